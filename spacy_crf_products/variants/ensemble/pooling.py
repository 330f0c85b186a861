"""Several opinions about spans, pooled into one score for each.

With priors p_j that sum to 1, and c_j(s) what member j gives the span s:

    exact       sum of p_j * c_j(s), over all members
    proposed    the same, over the members that proposed s (Van Kuppevelt, 2013, equation 6.3)
    vote        sum of p_j, over the members that proposed s
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...confidence.decoders import FLOOR, SpanDecoder, SpanPosterior, ViterbiDecoder
from ...confidence.selection import pick
from ...errors import SettingError

POOLINGS = ("exact", "proposed", "vote")
_TIE_BREAK = 1e-9


def check_pooling(pooling: str) -> None:
    if pooling not in POOLINGS:
        raise SettingError(f"pooling is one of {', '.join(POOLINGS)}, not {pooling!r}.")


@dataclass(frozen=True)
class Graded:
    """A CRF's opinion. It proposes its best path, or else its spans from `threshold` up."""

    span_posterior: SpanPosterior
    threshold: float | None = None

    def proposals(self) -> tuple[np.ndarray, ...]:
        decoder = ViterbiDecoder() if self.threshold is None else SpanDecoder()
        return decoder.propose(self.span_posterior, "exact", self.threshold or 0.0)


Opinion = Graded | np.ndarray
"""A rule's opinion is its `spans[n, (start, end, label)]`, each with a score of 1."""


class Pool(NamedTuple):
    """Distinct spans in order of start. They may overlap."""

    spans: np.ndarray  # int64[n, (start, end, label)]
    raw: np.ndarray
    given: np.ndarray  # float64[members, n]: c_j(s), or 0 where the pooling does not count it
    rank: np.ndarray  # `raw`, with equal votes told apart by confidence

    def select(self, chosen: np.ndarray) -> "Pool":
        return Pool(self.spans[chosen], self.raw[chosen], self.given[:, chosen], self.rank[chosen])

    def settled(self) -> "Pool":
        """Without the spans that overlap a better one."""
        return self.select(pick(self.spans, self.rank))


def _offered(opinion: Opinion, exact: bool, least: float) -> tuple[np.ndarray, ...]:
    if not isinstance(opinion, Graded):
        return opinion, np.ones(len(opinion))
    return opinion.span_posterior.candidates("exact", least) if exact else opinion.proposals()


def _distinct(spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`np.unique` of rows with its inverse, several times as fast."""
    order = np.lexsort(spans.T[::-1])
    ordered, new, inverse = spans[order], np.ones(len(spans), bool), np.empty_like(order)
    new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    inverse[order] = np.cumsum(new) - 1
    return ordered[new], inverse


def pool(
    opinions: Sequence[Opinion],
    priors: np.ndarray,
    pooling: str,
    least: float = 0.0,
    asked: np.ndarray | None = None,
) -> Pool:
    """Every span that scores `least` or more, or else just the `asked` ones, however low.

    A mean never exceeds its largest term, so no span is missed by looking only at those to which
    some member gives `least`.
    """
    exact = pooling == "exact"
    offers = [_offered(opinion, exact, least) for opinion in opinions]
    listed = [spans for spans, _ in offers] + ([] if asked is None else [asked])
    spans, inverse = _distinct(np.concatenate(listed))
    places = np.split(inverse, np.cumsum([len(part) for part in listed[:-1]]))
    given, votes = np.zeros((2, len(opinions), len(spans)))
    for j, (opinion, (_, scores), at) in enumerate(zip(opinions, offers, places)):
        if exact and isinstance(opinion, Graded):
            given[j] = opinion.span_posterior.score(spans)
        else:
            given[j, at], votes[j, at] = scores, 1
    mean = (priors[:, None] * given).sum(axis=0).clip(0, 1)
    if pooling == "vote":
        raw = (priors[:, None] * votes).sum(axis=0).round(12)
        pooled = Pool(spans, raw, given, raw + _TIE_BREAK * mean)
    else:
        pooled = Pool(spans, mean, given, mean)
    return pooled.select(pooled.raw >= max(least, FLOOR) if asked is None else places[-1])
