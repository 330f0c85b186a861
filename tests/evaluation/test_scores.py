"""Scores, intervals and the paired test, against plain twins and enumeration."""

from itertools import product

import numpy as np
import pytest

from spacy_crf_products.errors import SettingError
from spacy_crf_products.evaluation import (
    ScoredText,
    paired_test,
    score,
    score_by_label,
    slot_error_rate,
)


def noisy_records(n, recall, seed):
    """The same gold spans for every seed, with that share of them found, and some false ones."""
    sizes, rng = np.random.default_rng(0).integers(0, 5, n), np.random.default_rng(seed)
    records = []
    for size in sizes:
        gold = [(2 * i, 2 * i + 1, "AB"[i % 2]) for i in range(size)]
        found = [span for span in gold if rng.random() < recall]
        records.append(
            ScoredText.of("x" * 20, gold, found + [(15, 16, "A")] * (rng.random() < 0.3))
        )
    return records


def plain_f1(records):
    right = sum(len(set(r.gold) & set(r.predicted)) for r in records)
    return 2 * right / sum(len(r.gold) + len(r.predicted) for r in records)


def test_exact_and_partial_scores_of_a_worked_example():
    records = [
        ScoredText.of("x" * 30, [(0, 5, "A"), (10, 15, "B")], [(0, 5, "A"), (10, 13, "B")]),
        ScoredText.of("x" * 30, [(0, 5, "A"), (6, 9, "A")], [(20, 25, "C")]),
    ]
    exact = score(records)
    assert [e.value for e in exact[:3]] == pytest.approx([1 / 3, 1 / 4, 2 / 7])
    assert score(records, partial=True).f1.value == pytest.approx(3 / 7)
    by_label = score_by_label(records, partial=True)
    assert {k: s[3:] for k, s in by_label.items()} == {
        "A": (1, 1, 3),
        "B": (0.5, 1, 1),
        "C": (0, 1, 0),
    }
    assert slot_error_rate(records).rate.value == pytest.approx(3.5 / 4)


def test_the_interval_matches_a_plain_bootstrap():
    records, rng = noisy_records(60, 0.6, 1), np.random.default_rng(5)
    plain = [plain_f1([records[i] for i in rng.integers(0, 60, 60)]) for _ in range(3000)]
    assert score(records).f1[1:] == pytest.approx(np.percentile(plain, [2.5, 97.5]), abs=0.008)
    assert score(records) == score(records) != score(records, seed=1)


def test_a_labels_interval_counts_the_documents_without_it():
    records = noisy_records(60, 0.6, 1)
    assert score_by_label(records)["B"] == score([record.only(["B"]) for record in records])


@pytest.mark.parametrize("records", [[], [ScoredText.of("", [])]])
def test_nothing_to_score_gives_zeros(records):
    assert score(records).f1 == slot_error_rate(records).rate == (0, 0, 0)
    assert paired_test(records, records).p_value == 1


def test_the_p_value_matches_enumeration_of_all_swaps():
    a, b = noisy_records(10, 0.8, 1), noisy_records(10, 0.5, 2)
    gaps = [
        abs(
            plain_f1([p[s] for p, s in zip(zip(a, b), swap)])
            - plain_f1([p[s] for p, s in zip(zip(b, a), swap)])
        )
        for swap in product([0, 1], repeat=10)
    ]
    result = paired_test(a, b)
    assert result.difference.value == pytest.approx(plain_f1(a) - plain_f1(b))
    assert result.p_value == pytest.approx(np.mean(np.array(gaps) >= gaps[0] - 1e-12), abs=0.015)


def test_a_better_model_is_told_from_an_equal_one():
    good, poor = noisy_records(300, 0.8, 1), noisy_records(300, 0.5, 2)
    f1, ser = paired_test(good, poor), paired_test(good, poor, measure="ser")
    assert f1.difference.low > 0 > ser.difference.high
    assert max(f1.p_value, ser.p_value) < 0.001
    assert paired_test(good, good)[2:] == ((0, 0, 0), 1)


def test_a_paired_test_refuses_different_documents():
    records = noisy_records(3, 0.5, 1)
    with pytest.raises(SettingError, match="3 and 2"):
        paired_test(records, records[:2])
    with pytest.raises(SettingError, match="document 3 differs in its text"):
        paired_test(records, [*records[:2], ScoredText.of("other", [])])


def test_predictions_that_touch_unknown_regions_are_left_out():
    found = [(0, 5, "A"), (4, 6, "B"), (9, 12, "A"), (10, 12, "B"), (0, 20, "C")]
    record = ScoredText.of("x" * 20, [], found, unknown=[(7, 10), (5, 8)])
    assert record.unknown == ((5, 10),)
    assert [m.key for m in record.predicted] == [(0, 5, "A"), (10, 12, "B")]
    assert len(record.left_out) == 3
