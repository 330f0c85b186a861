"""`tag_arrow`, and Parquet as output."""

import datetime
import decimal
import json
import re

import pytest

import spacy_crf_products as crf
from spacy_crf_products.api import columns
from spacy_crf_products.cli import main
from spacy_crf_products.corpora import records
from spacy_crf_products.errors import InputError, SettingError

pytestmark = pytest.mark.extra
pa = pytest.importorskip("pyarrow", reason="needs the parquet extra")
pq = pytest.importorskip("pyarrow.parquet", reason="needs the parquet extra")


def names(table):
    return [own and [mention["text"] for mention in own] for own in table["ents"].to_pylist()]


def run(*arguments):
    return main(["tag", *map(str, arguments)])


@pytest.mark.parametrize("kind", ["string", "large_string", "string_view", "dictionary"])
def test_it_equals_tag(kind, nlp, texts, monkeypatch):
    monkeypatch.setattr(columns, "_BATCH_ROWS", 70)
    monkeypatch.setattr(columns, "BATCH_CHARACTERS", 2000)
    wanted = [[mention._asdict() for mention in own] for own in crf.tag(texts, nlp)]
    array = pa.array(["é skipped", None, *texts])
    array = array.dictionary_encode() if kind == "dictionary" else array.cast(kind)
    found = crf.tag_arrow(pa.chunked_array([array[1:9], array[:0], array[9:]]), nlp)
    assert found.to_pylist() == [None, *wanted]


def test_a_pipeline_that_needs_docs(tmp_path):
    (tmp_path / "shop.csv").write_text("id,name\nA1,Samsung Galaxy S3\n")
    nlp = crf.load(catalogue=tmp_path / "shop.csv")
    found = crf.tag_arrow(["my Galaxy S3 broke", None, ""], nlp).to_pylist()
    assert (found[0][0]["id"], found[1:]) == ("A1", [None, []])
    assert crf.tag_arrow(["nothing here"], nlp).to_pylist() == [[]]


def test_odd_columns():
    assert crf.tag_arrow([]).to_pylist() == []
    assert crf.tag_arrow([None, None]).to_pylist() == [None, None]
    for wrong in ("my PS4", [1, 2], ["a", 1], pa.table({"text": ["a"]})):
        with pytest.raises(SettingError, match="column"):
            crf.tag_arrow(wrong)
    with pytest.raises(InputError, match="rows 1 to 2 is not UTF-8"):
        crf.tag_arrow(pa.array([b"fine", b"caf\xe9"]).view(pa.string()))


@pytest.mark.parametrize("processes", [1, 2])
def test_parquet_keeps_its_columns_and_their_types(processes, tmp_path):
    table = pa.table(
        {
            "n": pa.array([1, None, 3], pa.int8()),
            "review_body": ["my Galaxy S3 broke", None, "nothing"],
            "at": pa.array([1, 2, 3], pa.timestamp("ns", "UTC")),
            "price": [decimal.Decimal("1.10")] * 3,
            "shop": pa.array(["a", "b", "a"]).dictionary_encode(),
            "more": [{"day": datetime.date(2020, 1, 2), "raw": b"\xff"}] * 3,
        }
    )
    pq.write_table(table, source := tmp_path / "in.parquet")
    flags = "--batch-size", 2, "--n-process", processes
    assert run(source, "-o", tmp_path / "once.parquet", *flags) == 0
    assert run(tmp_path / "once.parquet", "-o", tmp_path / "twice.parquet") == 0
    tagged = pq.read_table(tmp_path / "twice.parquet")
    assert tagged.drop_columns("ents").equals(table)
    assert names(tagged) == [["Galaxy S3"], None, []]


def test_a_partitioned_folder(tmp_path):
    for shop, more in (("north", {}), ("south", {"stars": [5]})):
        (folder := tmp_path / "in" / f"shop={shop}").mkdir(parents=True)
        pq.write_table(pa.table({"text": ["my Nexus 4 died"], **more}), folder / "part.parquet")
    assert run(tmp_path / "in", "-o", tmp_path / "all.parquet") == 0
    assert run(tmp_path / "in", "-o", tmp_path / "out", "--to", "parquet") == 0
    for result in ("all.parquet", "out"):
        tagged = pq.read_table(tmp_path / result)
        assert tagged["shop"].to_pylist() == ["north", "south"]
        assert names(tagged) == [["Nexus 4"]] * 2
    assert pq.read_table(tmp_path / "all.parquet")["stars"].to_pylist() == [None, 5]


@pytest.mark.parametrize("batch_size", [1, 10])
def test_records_whose_fields_differ(batch_size, tmp_path):
    records = [
        {"text": "my Nexus 4 died", "id": 1, "score": 1, "user": {"a": 1}, "none": {}},
        {"text": "\ud83d", "id": "b", "score": 2.5, "user": {"b": "x"}, "tags": ["x"]},
    ]
    (tmp_path / "in.jsonl").write_text("\n".join(map(json.dumps, records)))
    assert run(tmp_path / "in.jsonl", "-o", tmp_path / "a.parquet", "--batch-size", batch_size) == 0
    tagged = pq.read_table(tmp_path / "a.parquet")
    assert names(tagged) == [["Nexus 4"], []]
    assert tagged.drop_columns("ents").to_pydict() == {
        "text": ["my Nexus 4 died", "\ufffd"],
        "id": ["1", "b"],
        "score": [1.0, 2.5],
        "user": [{"a": 1, "b": None}, {"a": None, "b": "x"}],
        "none": ["{}", None],
        "tags": [None, ["x"]],
    }


def test_no_rows_a_nested_text_and_no_text(tmp_path, capsys):
    source, result = tmp_path / "in.parquet", tmp_path / "out.parquet"
    table = pa.table({"post": [{"body": "my Nexus 4 died"}], "n": [1]})
    for given, wanted in ((table, [["Nexus 4"]]), (table[:0], [])):
        pq.write_table(given, source)
        assert run(source, "-o", result, "--text-field", "post.body") == 0
        assert names(pq.read_table(result)) == wanted
        assert pq.read_table(result).column_names == ["post", "n", "ents"]
    pq.write_table(table.select(["n"]), source)
    assert run(source, "-o", result) == 1
    assert "found no field 'text'" in capsys.readouterr().err


@pytest.mark.parametrize("result", ["out.parquet", "out.jsonl"])
def test_bad_rows_and_files_of_parquet_may_be_skipped(result, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(records, "MAX_DOCUMENT", 20)
    raw = pa.array([b"my Nexus 4 died", b"caf\xe9", b"x" * 21, b"my Galaxy S3 broke"])
    (folder := tmp_path / "in").mkdir()
    for name, column in ("a", raw.view(pa.string())), ("b", raw):
        pq.write_table(pa.table({"n": [1, 2, 3, 4], "text": column}), folder / f"{name}.parquet")
    (folder / "c.parquet").write_bytes(b"")
    flags = folder, "-o", tmp_path / result, "--batch-size", 2
    assert run(*flags) == 1
    assert re.search("a.parquet, line 2: .*not UTF-8.*--skip-bad-rows", capsys.readouterr().err)
    assert run(*flags, "--skip-bad-rows") == 0
    told = capsys.readouterr().err
    assert "b.parquet, line 3: the text has over 20" in told
    assert "skipped 4 bad rows and 1 bad file" in told
    read = pq.read_table if "parquet" in result else pytest.importorskip("pyarrow.json").read_json
    tagged = read(tmp_path / result)
    assert tagged["n"].to_pylist() == [1, 4] * 2
    assert names(tagged) == [["Nexus 4"], ["Galaxy S3"]] * 2


def test_a_date_that_python_lacks_and_a_choice_of_column(tmp_path, caplog):
    body, never = "my Nexus 4 died after just one week", pa.array([3_000_000], pa.date32())
    table = pa.table({"title": ["Bad"], "opinion": [body], "until": never})
    pq.write_table(table, source := tmp_path / "in.parquet")
    assert run(source, "-o", tmp_path / "out.parquet") == 0
    assert "took the text from 'title', not 'opinion'" in caplog.text
    assert run(source, "-o", tmp_path / "out.jsonl") == 0
    assert json.loads((tmp_path / "out.jsonl").read_text())["until"] == "10183-09-21"
