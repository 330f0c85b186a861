"""Our components beside those of others."""

import warnings

import pytest
import spacy
from spacy.language import Language
from spacy.tokens import DocBin, Span

from spacy_crf_products.text.language import LanguageWatch, looks_foreign
from tests.support import ROOT

TEXT = "My Canon EOS 550D died, so I bought a Nikon D750"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


class Greedy:
    """Stands for a pretrained model, which takes a brand for a company."""

    is_trainable, labels = True, ("ORG",)

    def __call__(self, doc):
        doc.ents = (
            [Span(doc, 1, 2, "ORG", span_id="canon-inc", kb_id="Q1")] if not doc.ents else doc.ents
        )
        return doc


Language.factory("test_greedy", assigns=["doc.ents"], func=lambda nlp, name: Greedy())
FINDERS = [("crf_products", {}), ("mention_lookup", {"phrases": ["Canon EOS 550D"]})]


@pytest.mark.parametrize(("factory", "config"), FINDERS)
def test_a_component_that_a_model_crowds_out_warns_once(factory, config):
    nlp = spacy.blank("en")
    nlp.add_pipe("test_greedy", "ner")
    nlp.add_pipe(factory, config=config)
    with pytest.warns(UserWarning, match='before="ner".*existing="replace"') as caught:
        nlp(TEXT), list(nlp.pipe([TEXT]))
    assert len(caught) == 1
    for placing in (
        {"before": "ner", "config": config},
        {"config": config | {"existing": "replace"}},
    ):
        nlp.remove_pipe(factory)
        nlp.add_pipe(factory, **placing)
        first = nlp(TEXT).ents[0]
        assert (first.text, first.id_, first.kb_id_) == ("Canon EOS 550D", "", "")


@pytest.mark.parametrize(("factory", "config"), FINDERS)
def test_ids_of_removed_entities_go_and_those_of_kept_ones_stay(factory, config):
    nlp = spacy.blank("en")
    pipe = nlp.add_pipe(factory, config=config)
    for kept in [], ["died"]:
        doc = Greedy()(nlp.make_doc(TEXT))
        doc.ents = [Span(doc, 4, 5, "EVENT", span_id=name) for name in kept]
        assert [ent.id_ for ent in pipe(doc).ents if ent.start < 5] == ["", *kept]


def test_a_score_belongs_to_the_label_that_was_scored():
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_products")
    ruler = nlp.add_pipe("entity_ruler", config={"overwrite_ents": True})
    ruler.add_patterns([{"label": "SHIP", "pattern": "Nikon D750"}])
    stored = DocBin(docs=[nlp(TEXT)], store_user_data=True).to_bytes()
    (doc,) = DocBin(store_user_data=True).from_bytes(stored).get_docs(nlp.vocab)
    ours, theirs = doc.ents
    assert doc[1:4]._.confidence == ours._.confidence > 0.5
    assert theirs._.confidence is theirs._.raw_confidence is None
    theirs._.confidence = 0.25
    assert (theirs._.confidence, theirs._.raw_confidence) == (0.25, None)


def test_an_extension_of_the_users_own_is_named_and_steers_nothing():
    Span.set_extension("confidence", getter=lambda span: "high", force=True)
    try:
        nlp = spacy.blank("en")
        with pytest.warns(UserWarning, match=r"span\._\.confidence is already registered"):
            nlp.add_pipe("crf_products")
            nlp.add_pipe("mention_filter", "half", config={"min_confidence": 0.5})
            nlp.add_pipe("mention_filter", "all", config={"min_confidence": 1.0})
        assert (len(nlp(TEXT, disable=["all"]).ents), len(nlp(TEXT).ents)) == (2, 0)
    finally:
        Span.remove_extension("confidence")
        spacy.blank("en").add_pipe("mention_filter")


def test_a_filter_whose_labels_match_nothing():
    nlp = spacy.blank("en")
    nlp.add_pipe("mention_lookup", config={"phrases": ["Nikon D750"], "label": "CAMERA"})
    nlp.add_pipe("mention_filter", "right", config={"labels": ["CAMERA"]})
    nlp(TEXT)
    nlp.add_pipe("mention_filter")
    with pytest.warns(UserWarning, match=r"`labels` are \['PRODUCT'\].*\['CAMERA'\]"):
        nlp(TEXT)


FOREIGN = [
    "Mein Drucker ist seit gestern kaputt und ich finde die Rechnung nicht mehr.",
    "J'ai acheté une Nikon D750 pour mon frère mais elle est trop lourde.",
    "Compré una cámara para mi hermano pero es muy pesada.",
    "Мой Galaxy S3 сломался через неделю",
    "昨日買ったNexus 4がもう壊れてしまいました",
]


@pytest.mark.parametrize("text", FOREIGN)
def test_another_language_gets_one_warning(text):
    nlp = spacy.blank("en")
    nlp.add_pipe("crf_products")
    with pytest.warns(UserWarning, match="does not look English") as caught:
        list(nlp.pipe([text] * 3, batch_size=1))
    assert len(caught) == 1


def test_english_and_bare_names_get_none_and_a_later_change_does():
    lines = (ROOT / "assets/text/dev.txt").read_text("utf8").splitlines()
    assert not any(map(looks_foreign, [*lines, "Dolce & Gabbana Eau de Parfum 50 ml Los Angeles"]))
    watch = LanguageWatch()
    watch.see(lines * 5, str)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(40):
            watch.see(FOREIGN[:1] * 700, str)
    assert len(caught) == 1
