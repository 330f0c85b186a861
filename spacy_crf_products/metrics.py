"""The one span scorer: a prediction is right when its boundaries and label match exactly."""

from collections.abc import Hashable, Iterable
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
    return Curve(ranked[last_of_tie], hits / kept, hits / max(n_gold, 1), 2 * hits / (kept + n_gold))
