"""Every disagreement between the predictions and the gold spans."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..metrics import align
from .records import ScoredSpan, ScoredText, keys


class Mistake(NamedTuple):
    """One slot error in `records[document]`; `kind` is a key of `metrics.SLOT_COSTS`.

    `confidence` is the prediction's or, for a missed span, what it got below the threshold.
    """

    document: int
    kind: str
    predicted: ScoredSpan | None
    gold: ScoredSpan | None
    confidence: float | None

    @property
    def extent(self) -> tuple[int, int]:
        """The characters that either span covers."""
        spans = [span for span in (self.predicted, self.gold) if span]
        return min(span.start for span in spans), max(span.end for span in spans)


def find_mistakes(records: Sequence[ScoredText]) -> Iterator[Mistake]:
    """In the order of the text."""
    for document, record in enumerate(records):
        below = {mention.key: mention.confidence for mention in record.candidates or ()}
        found = []
        for kind, p, g in align(keys(record.predicted), keys(record.gold)):
            if kind != "right":
                predicted = None if p is None else record.predicted[p]
                gold = None if g is None else record.gold[g]
                confidence = below.get(gold.key) if gold else None
                if predicted:
                    confidence = predicted.confidence
                found.append(Mistake(document, kind, predicted, gold, confidence))
        yield from sorted(found, key=lambda mistake: mistake.extent)
