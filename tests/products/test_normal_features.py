"""Dictionaries and the variants in a feature set that reads the normal form."""

import pytest
import spacy

from spacy_crf_products.features.encoder import Encoder, empty_index
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.features.featurizers.dictionary import Dictionary
from spacy_crf_products.features.names import Namer
from spacy_crf_products.features.normal_form import NormalForm
from spacy_crf_products.text.scanner import Scan
from spacy_crf_products.text.tokens import TextTokens
from tests.support import example, texts

FEATURES = {"@misc": "crf_products.Features.v1", "base": "products.v2"}
MEMBERS = {
    "crf": {"@misc": "crf_products.CrfMember.v1", "base": "products.v2"},
    "seen": {"@misc": "crf_products.LookupMember.v1"},
}
LINES = [
    "my {{Galaxy S3}} broke &amp; so did the {{Sony DSC-W55}}",
    "is the “{{Nexus 4}}” any good?",
    "nothing/here to see",
]


def test_a_dictionary_matches_the_normal_form_and_needs_no_docs():
    featurizers = {"gap": NormalForm(), "listed": Dictionary(None, ["Miller's DX-5 Thé"])}
    features, namer = FeatureSet(featurizers, ["listed[0]"]), Namer()
    features.prepare(spacy.blank("en"), [])
    text = "a <b>MILLER’S</b>  dx\u20115 The\u0301 b"
    for given in ([spacy.blank("en")(text)], TextTokens(Scan.of([text]))):
        batch, *_ = Encoder(features, empty_index(), "doc", namer=namer).encode(given)
        values = featurizers["listed"].values(batch)[:, 0]
        places = [namer.glossary.get(value) for value in values.tolist()]
        assert places == [None, "first", "inside", "inside", "last", None]


@pytest.mark.parametrize(
    ("factory", "settings"),
    [
        ("crf_ner", {"features": FEATURES}),
        ("crf_ner", {"features": FEATURES, "segments": {"@misc": "crf_products.Segments.v1"}}),
        ("crf_ner", {"features": FEATURES, "trainer": {"@misc": "crf_products.Sgd.v1"}}),
        ("crf_ensemble", {"members": MEMBERS}),
        ("crf_tree", {"features": FEATURES}),
    ],
)
def test_spans_are_whole_tokens_of_the_doc(factory, settings):
    nlp = spacy.blank("en")
    pipe = nlp.add_pipe(factory, config=settings | {"folds": 0})
    pipe.fit([example(nlp, line) for line in LINES * 5])
    doc = nlp("my Galaxy\u00a0S3 broke &amp; so did the Sony DSC-W55, and <b>Nexus 4</b>")
    assert "4</b" in [token.text for token in doc]
    assert texts(doc) == ["Galaxy\u00a0S3", "Sony DSC-W55"]
