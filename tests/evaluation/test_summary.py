"""The curve, seen against unseen mentions, the list of mistakes, and their output."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.evaluation import ScoredText
from spacy_crf_products.evaluation.curve import best_f1, recall_at_precision, threshold_curve
from spacy_crf_products.evaluation.mistakes import find_mistakes
from spacy_crf_products.evaluation.novelty import score_seen_and_unseen
from spacy_crf_products.evaluation.report import write_report
from spacy_crf_products.evaluation.summary import build_evaluation
from spacy_crf_products.evaluation.tables import format_text


def test_recall_at_a_precision_looks_past_a_dip():
    found = [(i, i + 1, "A", p) for i, p in enumerate([None, 0.8, 0.7, 0.6, 0.5, 0.4])]
    gold = [(i, i + 1, "A") for i in (0, 2, 3, 9)]
    curve = threshold_curve([ScoredText.of("x" * 10, gold, found[:2]).with_candidates(found)])
    assert recall_at_precision(curve, 0.6) == best_f1(curve) == (0.6, 0.75, 0.75, 0.75)
    assert recall_at_precision(curve, 0.9)[:3] == (1, 1, 0.25)
    assert (
        recall_at_precision(threshold_curve([ScoredText.of("xx", gold, found[1:2])]), 0.1) is None
    )
    assert threshold_curve([ScoredText.of("x", gold, found[:1])]) is None


def test_seen_ignores_case_spacing_and_label():
    training = [ScoredText.of("NEXUS 4 Kindle", [(0, 7, "B")])]
    record = ScoredText.of(
        "nexus4 Kindle pie", [(0, 6, "A"), (7, 13, "A")], [(0, 6, "A"), (14, 17, "A")]
    )
    scores = score_seen_and_unseen([record], training)
    assert (scores["seen"][3:], scores["unseen"][3:]) == ((1, 1, 1), (0, 1, 1))


def test_mistakes_come_in_text_order_and_a_miss_has_its_low_score():
    gold = [(0, 2, "A"), (4, 6, "A"), (8, 9, "A"), (12, 14, "A")]
    record = ScoredText.of("x" * 20, gold, [(4, 7, "A", 0.9), (8, 9, "A", 0.8), (10, 11, "A", 0.7)])
    mistakes = find_mistakes([record.with_candidates([(0, 2, "A", 0.1)])])
    assert [(m.kind, m.extent, m.confidence) for m in mistakes] == [
        ("missed", (0, 2), 0.1),
        ("boundary", (4, 7), 0.9),
        ("spurious", (10, 11), 0.7),
        ("missed", (12, 14), None),
    ]


spans = st.builds(
    lambda start, length, label, confidence: (start, start + length, label, confidence),
    st.integers(0, 8),
    st.integers(1, 4),
    st.sampled_from("AB"),
    st.sampled_from([None, 0.0, 1.0]) | st.floats(0, 1),
)
records = st.builds(
    ScoredText.of,
    st.text(min_size=12, max_size=12),
    st.lists(spans.map(lambda span: span[:3]), max_size=3),
    st.lists(spans, max_size=3),
    st.sampled_from([[], [(3, 5)]]),
)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    return tmp_path_factory.mktemp("report") / "report.html"


@given(st.lists(records, max_size=3))
def test_any_records_give_finite_figures_in_every_output(page, found):
    summary = build_evaluation(
        found, model="m", data="d", training=found[:1], compare=("other", found)
    )
    figures = json.loads(json.dumps(summary.to_json(), allow_nan=False))
    assert figures["seen"]["gold"] + figures["unseen"]["gold"] == figures["exact"]["gold"]
    assert figures["partial"]["f1"]["value"] >= figures["exact"]["f1"]["value"]
    assert str(summary.exact.f1) in format_text(summary)
    write_report(page, summary)
    assert f"<b>{100 * summary.exact.f1.value:.1f}</b>" in page.read_text(encoding="utf-8")
