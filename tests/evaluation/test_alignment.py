"""The slot aligner and partial credit, against enumeration and worked examples."""

from collections import Counter

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_crf_products.metrics import SlotErrors, align, count_partial_matches, count_slot_errors

spans = st.lists(
    st.builds(
        lambda a, n, label: (a, a + n, label),
        st.integers(0, 7),
        st.integers(1, 4),
        st.sampled_from("AB"),
    ),
    max_size=6,
)


def least_cost(predicted, gold):
    """Try every one-to-one pairing."""
    if not gold:
        return len(predicted)
    (start, end, label), rest = gold[0], gold[1:]
    costs = [1 + least_cost(predicted, rest)]
    for i, span in enumerate(predicted):
        if span[0] < end and start < span[1]:
            cost = (span[:2] != (start, end)) / 2 + (span[2] != label) / 2
            costs.append(cost + least_cost(predicted[:i] + predicted[i + 1 :], rest))
    return min(costs)


@settings(max_examples=500)
@given(spans, spans)
def test_alignment_is_the_cheapest_and_uses_each_span_once(predicted, gold):
    found, wanted = Counter(predicted), Counter(gold)
    slots = count_slot_errors(predicted, gold)
    assert slots.right == (found & wanted).total()
    assert slots.errors == least_cost(
        list((found - wanted).elements()), list((wanted - found).elements())
    )
    pairings = align(predicted, gold)
    assert sorted(p.gold for p in pairings if p.gold is not None) == list(range(len(gold)))
    assert sorted(p.predicted for p in pairings if p.predicted is not None) == list(
        range(len(predicted))
    )


def test_each_kind_of_slot_error_has_its_cost():
    gold = [(0, 2, "A"), (3, 5, "A"), (6, 8, "A"), (9, 11, "A"), (12, 14, "A")]
    predicted = [(0, 2, "A"), (3, 5, "B"), (6, 7, "A"), (9, 10, "B"), (14, 16, "A")]
    slots = count_slot_errors(predicted, gold)
    assert slots == SlotErrors(right=1, label=1, boundary=1, both=1, spurious=1, missed=1)
    assert slots.rate == pytest.approx(4 / 5)


def test_nested_spans_pair_with_their_own_level():
    gold = [(0, 4, "product"), (0, 1, "brand"), (1, 4, "model")]
    predicted = [(0, 3, "product"), (0, 1, "brand"), (1, 3, "model")]
    assert count_slot_errors(predicted, gold) == SlotErrors(right=1, boundary=2)


def test_partial_credit_is_given_once_and_needs_the_label():
    gold = [(0, 10, "A"), (20, 30, "A")]
    assert count_partial_matches([(0, 4, "A"), (5, 10, "A"), (20, 30, "B")], gold) == (0.5, 3, 2)


def test_a_long_chain_of_overlaps_is_paired_in_full():
    gold = [(2 * i, 2 * i + 2, "A") for i in range(5000)]
    shifted = [(start + 1, end + 1, label) for start, end, label in gold]
    assert count_slot_errors(shifted, gold) == SlotErrors(boundary=5000)
