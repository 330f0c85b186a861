"""Precision, recall, F1 and Slot Error Rate with intervals, and the paired test."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..errors import SettingError
from ..metrics import Counts, SlotErrors, count_matches, count_partial_matches, count_slot_errors
from .records import ScoredText, keys
from .resampling import SAMPLES, Estimate, bootstrap_sums, half_sums, ratio


class Scores(NamedTuple):
    """Micro-averaged scores, each with its 95% bootstrap interval over documents."""

    precision: Estimate
    recall: Estimate
    f1: Estimate
    right: float
    predicted: int
    gold: int

    def __str__(self) -> str:
        precision, recall = 100 * self.precision.value, 100 * self.recall.value
        return f"P {precision:.1f}  R {recall:.1f}  F1 {self.f1}"


def score(
    records: Iterable[ScoredText], *, partial: bool = False, samples: int = SAMPLES, seed: int = 0
) -> Scores:
    """Score exact matches or, with `partial`, give half for an overlap with the right label."""
    return score_table(_table(records, partial), samples=samples, seed=seed)


def score_by_label(
    records: Sequence[ScoredText], *, partial: bool = False, samples: int = SAMPLES, seed: int = 0
) -> dict[str, Scores]:
    """The scores of each label that is gold or predicted, in alphabetical order."""
    rows: dict[str, list[Counts]] = defaultdict(list)
    for record in records:
        for label in {mention.label for mention in record.gold + record.predicted}:
            rows[label].append(_count(record.only([label]), partial))
    scores = {}
    for label in sorted(rows):
        table = np.zeros((len(records), 3))
        table[: len(rows[label])] = rows[label]
        scores[label] = score_table(table, samples=samples, seed=seed)
    return scores


def score_table(table: np.ndarray, *, samples: int = SAMPLES, seed: int = 0) -> Scores:
    """Scores from one row of (right, predicted, gold) a document."""
    total, draws = Counts(*table.sum(axis=0).tolist()), bootstrap_sums(table, samples, seed)
    return Scores(
        Estimate.of(total.precision, ratio(draws[:, 0], draws[:, 1])),
        Estimate.of(total.recall, ratio(draws[:, 0], draws[:, 2])),
        Estimate.of(total.f1, _f1(draws)),
        total.right,
        int(total.predicted),
        int(total.gold),
    )


class SlotScores(NamedTuple):
    """The Slot Error Rate with its interval, and the counts behind it."""

    rate: Estimate
    counts: SlotErrors


def slot_error_rate(
    records: Iterable[ScoredText], *, samples: int = SAMPLES, seed: int = 0
) -> SlotScores:
    """Errors per gold span; a wrong label alone, or wrong boundaries alone, cost a half."""
    slots = _slots(records)
    total = SlotErrors(*map(sum, zip(*slots)))
    draws = bootstrap_sums(_slot_table(slots), samples, seed)
    return SlotScores(Estimate.of(total.rate, _slot_rate(draws)), total)


class Comparison(NamedTuple):
    """Two models on the same documents. `difference` is the first's score less the second's."""

    first: float
    second: float
    difference: Estimate
    p_value: float

    def __str__(self) -> str:
        return (
            f"{100 * self.first:.1f} against {100 * self.second:.1f}: "
            f"difference {self.difference}, p = {self.p_value:.2g}"
        )


def paired_test(
    first: Sequence[ScoredText],
    second: Sequence[ScoredText],
    *,
    measure: str = "f1",
    samples: int = 10_000,
    seed: int = 0,
) -> Comparison:
    """Compare exact "f1" or "ser": a paired bootstrap interval and a two-sided p-value.

    The p-value is by approximate randomization: how often the models differ at least as much
    when each document's two outputs are swapped at random.
    """
    _check_same_gold(first, second)
    if measure == "f1":
        a, b, statistic = _table(first, False), _table(second, False), _f1
    elif measure == "ser":
        a, b, statistic = _slot_table(_slots(first)), _slot_table(_slots(second)), _slot_rate
    else:
        raise SettingError(f'The measure must be "f1" or "ser", not {measure!r}.')
    sum_a, sum_b = a.sum(axis=0), b.sum(axis=0)
    observed = statistic(sum_a) - statistic(sum_b)
    drawn_a, drawn_b = np.hsplit(bootstrap_sums(np.hstack([a, b]), samples, seed), 2)
    moved = half_sums(a - b, samples, seed)
    shuffled = statistic(sum_a - moved) - statistic(sum_b + moved)
    as_large = int(np.count_nonzero(np.abs(shuffled) >= abs(observed) - 1e-12))
    return Comparison(
        float(statistic(sum_a)),
        float(statistic(sum_b)),
        Estimate.of(observed, statistic(drawn_a) - statistic(drawn_b)),
        (as_large + 1) / (samples + 1),
    )


def _check_same_gold(first: Sequence[ScoredText], second: Sequence[ScoredText]) -> None:
    need = "A paired test needs the same documents in the same order"
    if len(first) != len(second):
        raise SettingError(f"{need}, but got {len(first)} and {len(second)}.")
    for number, (a, b) in enumerate(zip(first, second), 1):
        if a.text != b.text or a.gold != b.gold:
            what = "text" if a.text != b.text else "gold spans"
            raise SettingError(f"{need}, but document {number} differs in its {what}.")


def _count(record: ScoredText, partial: bool) -> Counts:
    count = count_partial_matches if partial else count_matches
    return count(keys(record.predicted), keys(record.gold))


def _table(records: Iterable[ScoredText], partial: bool) -> np.ndarray:
    return np.array([_count(record, partial) for record in records], dtype=float).reshape(-1, 3)


def _slots(records: Iterable[ScoredText]) -> list[SlotErrors]:
    return [count_slot_errors(keys(record.predicted), keys(record.gold)) for record in records]


def _slot_table(slots: list[SlotErrors]) -> np.ndarray:
    return np.array([(row.errors, row.gold) for row in slots], dtype=float).reshape(-1, 2)


def _f1(sums: np.ndarray) -> np.ndarray:
    return ratio(2 * sums[..., 0], sums[..., 1] + sums[..., 2])


def _slot_rate(sums: np.ndarray) -> np.ndarray:
    return sums[..., 0] / np.maximum(sums[..., 1], 1)
