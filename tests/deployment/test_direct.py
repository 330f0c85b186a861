"""`tag` without Docs gives what `nlp.pipe` gives."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st

import spacy_crf_products as crf
from spacy_crf_products.api import direct
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.api.workers import BatchTagger, mentions_of
from spacy_crf_products.cli import main
from spacy_crf_products.corpora.offsets import well_formed
from spacy_crf_products.corpora.writers import WRITERS
from spacy_crf_products.errors import InputError
from tests.support import example, marked_lines


def by_docs(nlp, texts):
    return [mentions_of(doc) for doc in nlp.pipe(map(well_formed, texts))]


def without_docs(nlp, texts, **arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr(BatchTagger, "docs")
        return list(crf.tag(texts, nlp, **arguments))


def test_any_unicode(nlp, odd_texts):
    @settings(max_examples=300)
    @given(st.lists(odd_texts, max_size=5))
    def check(texts):
        assert without_docs(nlp, texts) == by_docs(nlp, texts)

    check()


@pytest.mark.parametrize("ours", [True, False])
def test_one_text_alone_gives_what_it_does_in_a_batch(nlp, odd_texts, ours):
    tokenizer = nlp.tokenizer if ours else spacy.blank("en").tokenizer
    pipe = nlp.get_pipe("crf_products")

    @settings(max_examples=300)
    @given(odd_texts.map(well_formed))
    def check(text):
        alone = mentions_of(pipe(tokenizer(text)))
        assert alone == mentions_of(next(pipe.pipe(map(tokenizer, [text, "and another"]))))

    check()


def test_batches_chunks_and_threads_change_nothing(nlp, texts, monkeypatch):
    wanted = by_docs(nlp, texts)
    assert {mention.label for own in wanted for mention in own} == {"PRODUCT", "BRAND"}
    assert [mentions_of(nlp(text)) for text in texts] == wanted
    assert without_docs(nlp, texts, batch_size=1) == wanted
    monkeypatch.setattr(direct, "_CHUNK", 500)
    monkeypatch.setattr(nlp.get_pipe("crf_products"), "_threads", 3)
    assert without_docs(nlp, texts) == wanted
    fresh = crf.load(labels=["PRODUCT", "BRAND"], threshold=0.05)
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: list(crf.tag(texts, fresh)), range(4))) == [wanted] * 4


@pytest.mark.corpus
def test_real_text(nlp, data_dir):
    with gzip.open(data_dir / "real-labelled/dev.jsonl.gz", "rt", encoding="utf8") as lines:
        texts = [json.loads(line)["text"] for line in lines]
    assert without_docs(nlp, texts) == by_docs(nlp, texts)


def test_settings_are_read_at_each_call():
    nlp, texts = crf.load(join_lines=True), ["I sold my Samsung\nGalaxy S3 today"]
    assert without_docs(nlp, texts)[0][0].text == "Samsung\nGalaxy S3"
    nlp.get_pipe("crf_products").threshold = {"PRODUCT": 1.0}
    assert without_docs(nlp, texts) == [[]]
    nlp.max_length = 10
    with pytest.raises(InputError, match=r"texts\[0\]: the text has over 10 characters"):
        list(crf.tag(texts, nlp))


def test_another_component_gets_docs():
    nlp = crf.load()
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "SHOP", "pattern": "Argos"}])
    (found,) = crf.tag(["my Galaxy S3 is from Argos"], nlp)
    assert [mention.text for mention in found] == ["Galaxy S3", "Argos"]


@pytest.mark.parametrize("split", ["doc", "sentences"])
def test_a_trained_model_gets_docs_only_if_it_reads_them(split, texts):
    nlp = blank_pipeline()
    features = {"@misc": "crf_products.Features.v1", "base": "english.v2"}
    pipe = nlp.add_pipe("crf_ner", config={"features": features, "split": split, "folds": 0})
    pipe.fit([example(nlp, line) for line in marked_lines()[:60]])
    wanted = by_docs(nlp, texts)
    assert list(crf.tag(texts, nlp)) == wanted and any(wanted)
    if split == "doc":
        assert without_docs(nlp, texts) == wanted


@pytest.mark.parametrize("format", ["jsonl", "csv", "color"])
def test_the_command_writes_the_same_bytes(format, texts, tmp_path, monkeypatch):
    records = ({"id": i, "text": text} for i, text in enumerate([*texts, "\ud83d my PS4"]))
    (tmp_path / "in.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    command = ["tag", str(tmp_path / "in.jsonl"), "--to", format, "-o"]
    with monkeypatch.context() as patch:
        patch.delattr(BatchTagger, "docs")
        assert main([*command, str(tmp_path / "direct")]) == 0
    monkeypatch.setitem(WRITERS, format, WRITERS[format]._replace(encode_plain=None))
    assert main([*command, str(tmp_path / "docs")]) == 0
    assert (tmp_path / "direct").read_bytes() == (tmp_path / "docs").read_bytes()
