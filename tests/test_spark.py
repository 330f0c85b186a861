"""On a real local Spark with two workers."""

import shutil
import sys

import pytest

from spacy_crf_products.api.loading import load
from spacy_crf_products.errors import SettingError
from spacy_crf_products.spark import add_entities
from tests.support import marked_lines

pytestmark = pytest.mark.extra


@pytest.fixture(scope="module")
def session():
    sql = pytest.importorskip("pyspark.sql", reason="needs the spark extra")
    if not shutil.which("java"):
        pytest.skip("Spark needs Java")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        builder = sql.SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false")
        with builder.config(
            "spark.sql.execution.arrow.maxRecordsPerBatch", "40"
        ).getOrCreate() as made:
            yield made


def test_it_equals_nlp_pipe_and_reports_bad_rows(session):
    texts = [
        "😀 my Galaxy S3",
        "",
        *(line.replace("{{", "").replace("}}", "") for line in marked_lines()),
    ]
    rows = [*enumerate(texts), (-1, None), (-2, "x" * 501)]
    docs = list(load().pipe(texts))
    frame = session.createDataFrame(rows, "n int, post string").repartition(4)
    tagged = {row.n: row for row in add_entities(frame, "post", max_length=500).collect()}
    assert len(tagged) == len(rows)
    for n, doc in enumerate(docs):
        wanted = [(e.start_char, e.end_char, e.label_, e.text, e._.confidence) for e in doc.ents]
        assert [tuple(ent)[:5] for ent in tagged[n].ents] == wanted
        assert (tagged[n].post, tagged[n].ents_error) == (doc.text, None)
    assert tagged[0].ents[0].text == "Galaxy S3"
    assert (tagged[-1].ents, tagged[-1].ents_error) == (None, "the text is null")
    assert "501 characters" in tagged[-2].ents_error

    with pytest.raises(SettingError, match="no column 'text', only n, post"):
        add_entities(frame)
    with pytest.raises(SettingError, match="does not hold strings"):
        add_entities(frame, "n")


def test_names_are_compared_as_spark_compares_them(session):
    names = ["id", "id", "shop.name", "Text"]
    frame = session.createDataFrame([(1, 2, "north", "my Galaxy S3")]).toDF(*names)
    tagged = add_entities(frame, output="found.all")
    assert tagged.columns == [*names, "found.all", "found.all_error"]
    (row,) = tagged.collect()
    assert (*row[:4], row[4][0].text) == (1, 2, "north", "my Galaxy S3", "Galaxy S3")
    with pytest.raises(SettingError, match="'Ents' is taken"):
        add_entities(frame.toDF("a", "b", "Ents", "text"))
    with pytest.raises(SettingError, match="2 columns are named 'id'"):
        add_entities(frame, "id")
