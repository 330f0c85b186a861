"""What a few labels teach a model that starts from the bundled one, and what they leave alone."""

import numpy as np
import pytest

import spacy_crf_products as crf
from spacy_crf_products.api.loading import blank_pipeline
from spacy_crf_products.confidence.calibration import Calibration, HeldOutScores
from spacy_crf_products.text.scanner import Scan
from spacy_crf_products.text.tokens import TextTokens
from tests.support import ROOT, example, texts

WAYS = pytest.mark.parametrize("start", [None, "crf_products"])


def labelled(*lines):
    nlp = blank_pipeline()
    return [example(nlp, line).reference for line in lines]


@pytest.fixture(scope="module")
def posts():
    return [doc.text for doc in crf.read_corpus(ROOT / "assets/text/dev.txt")[:300]]


def products(nlp, posts):
    return {
        (i, ent.start_char, ent.end_char)
        for i, doc in enumerate(nlp.pipe(posts))
        for ent in doc.ents
        if ent.label_ == "PRODUCT"
    }


@pytest.fixture(scope="module")
def before(posts):
    return products(crf.load(), posts)


@WAYS
def test_one_sentence_teaches_a_name_and_changes_little_else(start, posts, before):
    lines = "my {{wuzzle}} broke again", "We tried the {{Gentle Evening}} last week"
    names, text = ["wuzzle", "Gentle Evening"], "my wuzzle broke, so we tried the Gentle Evening"
    assert texts(crf.load()(text)) != names
    nlp = crf.train(labelled(*lines), from_model=start)
    assert texts(nlp(text)) == names
    assert len(products(nlp, posts) ^ before) <= 0.03 * len(before)


def test_a_new_label_is_learnt_and_takes_no_products(posts, before):
    docs = labelled("My Kindle came from {{Argos}}", "We looked at {{Lidl}} first")
    for doc in docs:
        doc.ents = [doc.char_span(ent.start_char, ent.end_char, "SHOP") for ent in doc.ents]
    nlp = crf.train(docs, from_model="crf_products")
    assert [ent.label_ for ent in nlp("I got my iPad 2 at Argos").ents] == ["PRODUCT", "SHOP"]
    assert len(products(nlp, posts) ^ before) <= 0.01 * len(before)


@WAYS
def test_another_definition_is_learnt(start):
    makers = ["Nikon", "Canon", "Sony", "Dell", "Lenovo", "Samsung"]
    frames = ["I bought a %s {{%s}} today", "is the %s {{%s}} any good?", "my %s {{%s}} died"]
    lines = [frames[i % 3] % (makers[i % 5], f"{'DXT'[i % 3]}{300 + 7 * i}") for i in range(60)]
    text = "I sold my Panasonic GX85 last week"
    assert texts(crf.load()(text)) == ["Panasonic GX85"]
    assert texts(crf.train(labelled(*lines), from_model=start)(text)) == ["GX85"]


def test_the_default_features_need_no_docs():
    nlp = crf.train(labelled("my {{Galaxy S3}} broke"))
    model, text = nlp.get_pipe("crf_ner")._trained().crf, "is the Nexus 4 any good?"
    bare, full = (model.lattice(x)[1] for x in (TextTokens(Scan.of([text])), [nlp.make_doc(text)]))
    np.testing.assert_array_equal(bare.scores, full.scores)


def test_a_calibration_is_revised_only_on_clear_evidence():
    rng, old = np.random.default_rng(0), Calibration(threshold=0.4)
    raw, chance = rng.random((2, 400))
    agrees, differs = (HeldOutScores(raw, chance < p, 200) for p in (raw, raw / 3))
    assert old.revised(agrees).state() == old.state() and old.revised(agrees).held_out.gold == 200
    assert old.revised(differs).state() == Calibration.fit(differs).state() != old.state()
