"""What every measure reads: one light record a document, in character offsets."""

from bisect import bisect_right
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..metrics import LabelledSpan


class ScoredSpan(NamedTuple):
    """A span in character offsets. Gold spans, and those no model scored, have no confidence."""

    start: int
    end: int
    label: str
    confidence: float | None = None

    @property
    def key(self) -> LabelledSpan:
        return self.start, self.end, self.label


@dataclass(frozen=True, slots=True)
class ScoredText:
    """A document with its gold and predicted spans, which may nest.

    `unknown` holds the (start, end) regions whose gold labels are missing, in order and apart.
    `candidates` holds what a low threshold gives, if such a pass was made. Use `ScoredText.of`,
    which moves predictions that touch an unknown region to `left_out`.
    """

    text: str = field(repr=False)
    gold: tuple[ScoredSpan, ...] = ()
    predicted: tuple[ScoredSpan, ...] = ()
    unknown: tuple[tuple[int, int], ...] = ()
    left_out: tuple[ScoredSpan, ...] = ()
    candidates: tuple[ScoredSpan, ...] | None = None
    id: str | None = None
    path: str | None = None  # with `line`, where the document was read, if that is known
    line: int | None = None

    @classmethod
    def of(
        cls,
        text: str,
        gold: Iterable[tuple],
        predicted: Iterable[tuple] = (),
        unknown: Iterable[tuple[int, int]] = (),
    ) -> "ScoredText":
        """Build a record from (start, end, label) or (start, end, label, confidence) tuples."""
        regions: list[tuple[int, int]] = []
        for start, end in sorted(unknown):
            if regions and start <= regions[-1][1]:
                regions[-1] = regions[-1][0], max(end, regions[-1][1])
            else:
                regions.append((start, end))
        return cls(text, _distinct(gold), unknown=tuple(regions)).with_predictions(predicted)

    def with_predictions(self, predicted: Iterable[tuple]) -> "ScoredText":
        """The same gold document with other predictions."""
        judged, left_out = self._split(_distinct(predicted))
        return replace(self, predicted=judged, left_out=left_out, candidates=None)

    def with_candidates(self, candidates: Iterable[tuple]) -> "ScoredText":
        """The same record, with the spans of a pass at a low threshold."""
        return replace(self, candidates=self._split(_distinct(candidates))[0])

    def only(self, labels: Collection[str]) -> "ScoredText":
        """The same record without the spans of other labels."""

        def keep(mentions: tuple[ScoredSpan, ...]) -> tuple[ScoredSpan, ...]:
            return tuple(mention for mention in mentions if mention.label in labels)

        return replace(
            self,
            gold=keep(self.gold),
            predicted=keep(self.predicted),
            left_out=keep(self.left_out),
            candidates=None if self.candidates is None else keep(self.candidates),
        )

    def _split(
        self, mentions: tuple[ScoredSpan, ...]
    ) -> tuple[tuple[ScoredSpan, ...], tuple[ScoredSpan, ...]]:
        """The mentions that can be judged, and those that cannot. A gold span always can."""
        if not self.unknown:
            return mentions, ()
        gold, ends = set(keys(self.gold)), [end for _, end in self.unknown]
        judged: list[ScoredSpan] = []
        left_out: list[ScoredSpan] = []
        for mention in mentions:
            nearest = bisect_right(ends, mention.start)
            touches = nearest < len(ends) and self.unknown[nearest][0] < mention.end
            (left_out if touches and mention.key not in gold else judged).append(mention)
        return tuple(judged), tuple(left_out)


def keys(mentions: Iterable[ScoredSpan]) -> list[LabelledSpan]:
    """The spans as the scorer compares them."""
    return [mention.key for mention in mentions]


def _distinct(spans: Iterable[tuple]) -> tuple[ScoredSpan, ...]:
    """In text order, and a span that is given twice only once."""
    by_key = {tuple(span[:3]): ScoredSpan(*span) for span in spans}
    return tuple(by_key[key] for key in sorted(by_key))
