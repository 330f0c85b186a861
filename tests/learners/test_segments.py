"""The semi-Markov CRF as a user has it."""

import pickle

import pytest
import spacy
from spacy.tokens import Span

from spacy_crf_products.cli import main
from spacy_crf_products.errors import ModelError, SettingError

SEGMENTS = {"@misc": "crf_products.Segments.v1", "max_length": 3}


@pytest.mark.parametrize("decoder", ["SpanDecoder", "ViterbiDecoder"])
def test_it_learns_saves_and_finds_mentions_longer_than_its_segments(toy, decoder, tmp_path):
    nlp = toy.trained(segments=SEGMENTS, folds=2, decoder={"@misc": f"crf_products.{decoder}.v1"})
    assert toy.f1(nlp) == 1
    assert toy.ents(nlp, "my Kaylo Max 300 Pro broke")[0][0] == "Kaylo Max 300 Pro"
    nlp.to_disk(tmp_path)
    for copy in (spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp))):
        assert toy.ents(copy) == toy.ents(nlp)


def test_explain_refuses_rather_than_leave_segments_out(toy, tmp_path, capsys):
    toy.trained(segments=SEGMENTS).to_disk(tmp_path)
    assert main(["explain", "my Orbix", "--model", str(tmp_path)])
    assert "segments" in capsys.readouterr().err


def test_batches_blank_text_and_earlier_entities(toy):
    nlp = toy.trained(segments=SEGMENTS)
    texts = ["", "Orbix", " \n", "my Zento  X5", "😀", "Oslo is sold"]
    together = [[(e.text, round(e._.confidence, 4)) for e in d.ents] for d in nlp.pipe(texts)]
    assert together == [[(e.text, round(e._.confidence, 4)) for e in nlp(t).ents] for t in texts]
    doc = nlp.make_doc("Anna bought the Zento X5 in Oslo .")
    doc.ents = [Span(doc, 4, 5, "CODE")]
    labels = {ent.text: ent.label_ for ent in nlp(doc).ents}
    assert (labels["X5"], labels["Oslo"]) == ("CODE", "CITY")


@pytest.mark.parametrize("kind", ["dictionary", "catalogue"])
def test_a_list_decides_what_no_token_can(toy, kind, tmp_path):
    """Only the pair of words is listed or not, and the model needs no file once it is saved."""
    words = [f"{a}{b}o" for a in "bdfgk" for b in "aeiu"]
    pairs = [(a, b) for a in words for b in words if a != b]
    listed = {pair for i, pair in enumerate(pairs) if i % 7 < 3}
    brand = "Acme " * (kind == "catalogue")
    (tmp_path / "names.txt").write_text("\n".join(f"{brand}{a.upper()} {b}" for a, b in listed))
    nlp = toy.pipeline(segments=SEGMENTS | {kind: str(tmp_path / "names.txt")})
    examples = [toy.example(nlp, ["the", *p], [(1, 3, "X")] * (p in listed)) for p in pairs]
    nlp.initialize(lambda: examples[::2])
    nlp.update(examples[:1])
    nlp.to_disk(tmp_path / "model")
    (tmp_path / "names.txt").unlink()
    assert spacy.load(tmp_path / "model").evaluate(examples[1::2])["ents_f"] > 0.97


def test_it_goes_on_from_a_saved_model_but_takes_no_steps(toy, tmp_path):
    old = toy.trained(labels=["PHONE", "CITY"], segments=SEGMENTS)
    old.to_disk(tmp_path / "old")
    nlp = toy.pipeline()
    examples = toy.examples(nlp, labels=["PERSON"], seed=2)
    nlp.get_pipe("crf_ner").initialize(lambda: examples, from_model=str(tmp_path / "old"))
    nlp.update(examples)
    nlp.to_disk(tmp_path / "new")
    nlp = spacy.load(tmp_path / "new")
    assert toy.f1(nlp) == 1 and len(nlp.get_pipe("crf_ner").labels) == 3
    with pytest.raises(ModelError, match="from_model"):
        nlp.update(examples)


@pytest.mark.parametrize(
    "settings", [{"scheme": "iob"}, {"trainer": "Sgd"}, {"segments": SEGMENTS | {"max_length": 0}}]
)
def test_settings_that_do_not_go_with_segments(toy, settings):
    with pytest.raises(SettingError, match=r"segments need|max_length"):
        toy.pipeline(**{"segments": SEGMENTS} | settings)
