"""The one span scorer: a prediction is right when its boundaries and label match exactly."""

from collections import Counter, defaultdict, deque
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np


class Counts(NamedTuple):
    """What precision, recall and F1 are made of. A ratio with nothing below the line is 0."""

    right: float
    predicted: float
    gold: float

    @property
    def precision(self) -> float:
        return self.right / self.predicted if self.predicted else 0.0

    @property
    def recall(self) -> float:
        return self.right / self.gold if self.gold else 0.0

    @property
    def f1(self) -> float:
        return 2 * self.right / (self.predicted + self.gold) if self.right else 0.0


def count_matches(predicted: Iterable[Hashable], gold: Iterable[Hashable]) -> Counts:
    """Compare two collections of spans, such as (document, start, end, label) tuples."""
    found, wanted = set(predicted), set(gold)
    return Counts(len(found & wanted), len(found), len(wanted))


class Curve(NamedTuple):
    """Scores of the spans at or above each distinct confidence, from the highest down."""

    thresholds: np.ndarray
    precision: np.ndarray
    recall: np.ndarray
    f1: np.ndarray

    @property
    def average_precision(self) -> float:
        return float(np.diff(self.recall, prepend=0.0) @ self.precision)


def precision_recall_curve(confidence: np.ndarray, right: np.ndarray, n_gold: int) -> Curve:
    """Sweep a threshold over spans that do not overlap; `right` says which match a gold span."""
    order = np.argsort(-confidence, kind="stable")
    ranked = confidence[order]
    last_of_tie = np.flatnonzero(np.diff(ranked, append=-np.inf))
    hits, kept = np.cumsum(right[order])[last_of_tie], last_of_tie + 1
    return Curve(
        ranked[last_of_tie], hits / kept, hits / max(n_gold, 1), 2 * hits / (kept + n_gold)
    )


# (start, end, label), with the end excluded. Offsets may count tokens or characters.
LabelledSpan = tuple[int, int, str]

# What each outcome of `align` adds to the Slot Error Rate.
SLOT_COSTS = {
    "right": 0.0,
    "label": 0.5,
    "boundary": 0.5,
    "both": 1.0,
    "spurious": 1.0,
    "missed": 1.0,
}


class Pairing(NamedTuple):
    """A key of SLOT_COSTS, and the indexes of the two spans (None for the absent one)."""

    kind: str
    predicted: int | None
    gold: int | None


def align(predicted: Sequence[LabelledSpan], gold: Sequence[LabelledSpan]) -> list[Pairing]:
    """Pair one document's spans one to one. They may nest, cross or repeat.

    Exact matches are always paired, so that every score agrees on what is right. The spans left
    over are paired, where they overlap, in the way that gives the least slot error.
    """
    waiting: dict[LabelledSpan, list[int]] = defaultdict(list)
    for p, span in enumerate(predicted):
        waiting[span].append(p)
    pairings, open_gold = [], []
    for g, span in enumerate(gold):
        if waiting.get(span):
            pairings.append(Pairing("right", waiting[span].pop(), g))
        else:
            open_gold.append(g)
    open_predicted = [p for indexes in waiting.values() for p in indexes]

    # A pair saves the two errors that its spans would cost apart, less its own cost.
    savings: dict[int, dict[int, float]] = defaultdict(dict)
    for p, g in _overlaps(
        [(predicted[p], p) for p in open_predicted], [(gold[g], g) for g in open_gold]
    ):
        savings[g][p] = 2 - SLOT_COSTS[_substitution(predicted[p], gold[g])]
    owner = _heaviest_matching(savings)

    pairings += [Pairing(_substitution(predicted[p], gold[g]), p, g) for p, g in owner.items()]
    pairings += [Pairing("spurious", p, None) for p in open_predicted if p not in owner]
    paired = set(owner.values())
    return pairings + [Pairing("missed", None, g) for g in open_gold if g not in paired]


def _substitution(predicted: LabelledSpan, gold: LabelledSpan) -> str:
    if predicted[:2] == gold[:2]:
        return "label"
    return "boundary" if predicted[2] == gold[2] else "both"


def _overlaps(
    left: list[tuple[LabelledSpan, int]], right: list[tuple[LabelledSpan, int]]
) -> Iterable[tuple[int, int]]:
    """The (left, right) indexes of spans that overlap, by one sweep from the start."""
    active: list[list[tuple[int, int]]] = [[], []]
    for (start, end, _), side, index in sorted(
        (span, side, index) for side, spans in enumerate((left, right)) for span, index in spans
    ):
        active[1 - side] = [other for other in active[1 - side] if other[0] > start]
        for _, other in active[1 - side]:
            yield (other, index) if side else (index, other)
        active[side].append((end, index))


def _heaviest_matching(weights: dict[int, dict[int, float]]) -> dict[int, int]:
    """The {column: row} matching of greatest weight in a sparse table `weights[row][column]`.

    Rows join one at a time, each by its best alternating path. The matching so far is optimal,
    so moving a displaced row never gains, and a path no better than the best one is dropped.
    """
    owner: dict[int, int] = {}
    for new in weights:
        gain, held = {new: 0.0}, dict[int, int]()
        taker: dict[int, int] = {}
        best, ending = 0.0, None
        queue = deque([new])
        while queue:
            row = queue.popleft()
            for column, weight in weights[row].items():
                total, displaced = gain[row] + weight, owner.get(column)
                if total <= best:
                    continue
                if displaced is not None:
                    total -= weights[displaced][column]
                    if total <= gain.get(displaced, -np.inf):
                        continue
                    gain[displaced], held[displaced] = total, column
                    queue.append(displaced)
                taker[column] = row
                if total > best:
                    best, ending = total, column
        while ending is not None:
            owner[ending] = taker[ending]
            ending = held.get(taker[ending])
    return owner


class SlotErrors(NamedTuple):
    """How many spans met each outcome of `align`."""

    right: int = 0
    label: int = 0
    boundary: int = 0
    both: int = 0
    spurious: int = 0
    missed: int = 0

    @property
    def errors(self) -> float:
        return sum(SLOT_COSTS[kind] * count for kind, count in zip(self._fields, self))

    @property
    def gold(self) -> int:
        return sum(self) - self.spurious

    @property
    def rate(self) -> float:
        """Errors per gold span, which can pass 1. With no gold span, the errors themselves."""
        return self.errors / max(self.gold, 1)


def count_slot_errors(
    predicted: Sequence[LabelledSpan], gold: Sequence[LabelledSpan]
) -> SlotErrors:
    """One document's slot errors: a wrong label alone or wrong boundaries alone cost a half."""
    return SlotErrors(**Counter(pairing.kind for pairing in align(predicted, gold)))


def count_partial_matches(
    predicted: Sequence[LabelledSpan], gold: Sequence[LabelledSpan]
) -> Counts:
    """One document's counts with MUC's partial credit: half for an overlap with the right label."""
    credit = 0.0
    for label in {span[2] for span in predicted} & {span[2] for span in gold}:
        slots = count_slot_errors(
            [span for span in predicted if span[2] == label],
            [span for span in gold if span[2] == label],
        )
        credit += slots.right + slots.boundary / 2
    return Counts(credit, len(predicted), len(gold))
