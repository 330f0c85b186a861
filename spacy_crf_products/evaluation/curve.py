"""What other thresholds would give."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..metrics import Curve, precision_recall_curve
from .records import ScoredText, keys


class Point(NamedTuple):
    """The scores of the spans at or above a threshold."""

    threshold: float
    precision: float
    recall: float
    f1: float

    @classmethod
    def at(cls, curve: Curve, index: int | np.integer) -> "Point":
        return cls(*(float(column[index]) for column in curve))


def threshold_curve(records: Iterable[ScoredText]) -> Curve | None:
    """Sweep the candidates, or the predictions where there are none. None without confidence.

    Spans that no model scored, such as an entity ruler's, pass every threshold.
    """
    confidence, right, n_gold, scored = [], [], 0, False
    for record in records:
        gold = set(keys(record.gold))
        n_gold += len(gold)
        for mention in record.predicted if record.candidates is None else record.candidates:
            scored |= mention.confidence is not None
            confidence.append(1.0 if mention.confidence is None else mention.confidence)
            right.append(mention.key in gold)
    return precision_recall_curve(np.array(confidence), np.array(right), n_gold) if scored else None


def recall_at_precision(curve: Curve, precision: float) -> Point | None:
    """The point of greatest recall with at least that precision, or None if none has it."""
    reached = np.flatnonzero(curve.precision >= precision)
    return Point.at(curve, reached[np.argmax(curve.recall[reached])]) if len(reached) else None


def best_f1(curve: Curve) -> Point:
    """The highest threshold that gives the greatest F1."""
    return Point.at(curve, np.argmax(curve.f1))
