"""Records from pipelines, the low-threshold pass and cross-validation."""

from collections import Counter

import pytest
import spacy
from spacy.tokens import Doc, Span

from spacy_crf_products.errors import ModelError, SettingError
from spacy_crf_products.evaluation import (
    ScoredSpan,
    assign_folds,
    cross_validate,
    make_records,
    score,
)

SCORES = {"Nexus": 0.9, "Kindle": 0.2, "apple": 0.6}


def ruler(patterns, factory="entity_ruler", **config):
    nlp = spacy.blank("xx")
    nlp.add_pipe(factory, config=config).add_patterns(
        [{"label": label, "pattern": text} for text, label in patterns]
    )
    return nlp


def test_a_record_has_character_offsets_and_the_gold_doc_is_untouched(scored_pipeline, gold):
    doc = gold("😀 [Nexus] or [Kindle] {an apple} apple")
    before = doc.to_bytes()
    (record,) = make_records(scored_pipeline(SCORES), [doc])
    assert record.gold == (ScoredSpan(2, 7, "PRODUCT"), ScoredSpan(11, 17, "PRODUCT"))
    assert record.predicted == ((2, 7, "PRODUCT", 0.9), (27, 32, "PRODUCT", 0.6))
    assert (record.unknown, record.left_out) == (((18, 26),), ((21, 26, "PRODUCT", 0.6),))
    assert doc.to_bytes() == before
    (raw,) = make_records(scored_pipeline(SCORES), [doc], confidence="raw_confidence")
    assert [m.confidence for m in raw.predicted] == [0.45, 0.3]


def test_gold_tokens_are_used_only_on_request(scored_pipeline):
    nlp = scored_pipeline(SCORES)
    doc = Doc(nlp.vocab, ["Nexus", "4"], [False, False], ents=["B-PRODUCT", "O"])
    assert score(make_records(nlp, [doc]))[3:] == (0, 0, 1)
    assert score(make_records(nlp, [doc], gold_tokens=True))[3:] == (1, 1, 1)
    assert score(make_records(spacy.blank("xx"), [doc], gold_tokens=True))[3:] == (0, 0, 1)


@pytest.mark.parametrize("tuned", [0.5, {"PRODUCT": 0.5}])
@pytest.mark.parametrize("override", [None, 0.7])
def test_the_sweep_adds_candidates_and_restores_the_threshold(
    scored_pipeline, gold, tuned, override
):
    nlp = scored_pipeline(SCORES, tuned)
    nlp.get_pipe("scores").threshold = override
    (record,) = make_records(nlp, [gold("[Nexus] [Kindle] {Kindle}")], sweep=True)
    assert [m.confidence for m in record.predicted] == [0.9]
    assert [m.confidence for m in record.candidates] == [0.9, 0.2]
    assert nlp.get_pipe("scores").override == override


def test_a_score_that_is_no_probability_is_refused_and_the_threshold_restored(
    scored_pipeline, gold
):
    nlp = scored_pipeline({"Nexus": 7.0}, tuned=8.0)
    with pytest.raises(ModelError, match=r"'Nexus' is 7\.0"):
        make_records(nlp, [gold("[Nexus]")], sweep=True)
    assert nlp.get_pipe("scores").override is None


def test_a_pipeline_without_confidence_and_a_choice_of_labels(gold):
    nlp, docs = (
        ruler([("Nexus", "PRODUCT"), ("Paris", "GPE")]),
        [gold("[Nexus] in Paris"), gold("")],
    )
    assert score(make_records(nlp, docs))[3:] == (1, 2, 1)
    record, _ = make_records(nlp, docs, labels=["PRODUCT"], sweep=True)
    assert (record.predicted, record.candidates) == (((0, 5, "PRODUCT", None),), None)


def test_nested_spans_come_from_a_span_group():
    nlp = ruler([("Nexus 4", "PRODUCT"), ("Nexus", "LINE")], "span_ruler", spans_key="parts")
    doc = nlp.make_doc("Nexus 4")
    doc.spans["parts"] = [Span(doc, 0, 2, "PRODUCT"), Span(doc, 1, 2, "MODEL")]
    assert score(make_records(nlp, [doc], spans_key="parts"))[3:] == (1, 2, 2)


def test_a_tokenizer_that_changes_the_text_is_refused(gold):
    nlp = spacy.blank("xx")
    nlp.tokenizer = lambda text: Doc(nlp.vocab, text.split())
    with pytest.raises(ModelError, match="changed the text of document 1"):
        make_records(nlp, [gold("my  [Nexus]")])


def test_folds_are_seeded_and_spread_the_documents_with_entities(gold):
    docs = [gold(f"[n{i}]" if i < 5 else f"n{i}") for i in range(40)]
    folds = assign_folds(docs, 5, seed=1)
    assert sorted(folds[:5]) == [0, 1, 2, 3, 4]
    assert set(Counter(folds).values()) == {8}
    assert folds == assign_folds(docs, 5, seed=1) != assign_folds(docs, 5, seed=2)
    for count, message in [(1, "at least 2 folds"), (41, "41 different documents")]:
        with pytest.raises(SettingError, match=message):
            assign_folds(docs, count)


def test_no_text_is_scored_by_a_pipeline_that_trained_on_it(gold):
    docs = [gold(f"[Nexus] and [n{i % 6}]") for i in range(12)]  # each text twice

    def memorize(train):
        return ruler({(span.text, span.label_) for doc in train for span in doc.ents})

    records = cross_validate(memorize, docs, folds=3)
    assert [record.text for record in records] == [doc.text for doc in docs]
    assert {record.predicted for record in records} == {((0, 5, "PRODUCT", None),)}


def test_gold_tokens_bring_their_tags_but_not_their_entities():
    doc = Doc(spacy.blank("xx").vocab, ["a", "b"], tags=["Nprop", "V"], ents=["O", "B-PRODUCT"])
    doc.user_data["id"] = 0
    nlp = spacy.blank("xx")
    nlp.add_pipe("entity_ruler").add_patterns([{"label": "NAME", "pattern": [{"TAG": "Nprop"}]}])
    (record,) = make_records(nlp, [doc], gold_tokens=True)
    assert (record.id, record.predicted) == ("0", ((0, 1, "NAME", None),))


def test_a_document_too_long_for_the_pipeline_is_named(gold):
    nlp = spacy.blank("xx")
    nlp.max_length = 5
    with pytest.raises(ModelError, match="Document 2 has 8 characters"):
        make_records(nlp, [gold("a"), gold("my [Nexus]")])
