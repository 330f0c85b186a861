"""The two ways from a lattice to spans that do not overlap."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..crf.lattice import Chain, Lattice
from ..crf.paths import best_paths
from ..crf.posterior import Posterior, forward_backward
from ..crf.scheme import Scheme
from ..crf.spans import likely_spans, span_scores
from ..errors import SettingError
from .selection import pick

FLOOR = 0.001
"""No span of a lower probability is ever proposed."""


class SpanPosterior(NamedTuple):
    """A lattice after forward-backward: it can score any span."""

    lattice: Lattice
    chain: Chain
    posterior: Posterior
    scheme: Scheme

    @classmethod
    def infer(cls, lattice: Lattice, chain: Chain, scheme: Scheme) -> "SpanPosterior":
        return cls(lattice, chain, forward_backward(lattice, chain), scheme)

    def score(self, spans: np.ndarray, estimator: str = "exact") -> np.ndarray:
        return span_scores(*self, spans, estimator)

    def candidates(self, estimator: str, least: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        """Overlapping spans and their raw scores. Scores under `least` are of no interest."""
        if estimator == "exact":
            return likely_spans(*self, max(least, FLOOR))
        spans, _ = likely_spans(*self, FLOOR)
        return spans, self.score(spans, estimator)


def disjoint(spans: np.ndarray, odds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those that `pick` keeps."""
    if len(spans) < 2:
        return spans, odds
    kept = pick(spans, odds)
    return spans.compress(kept, axis=0), odds[kept]


@dataclass(frozen=True)
class SpanDecoder:
    """The likeliest spans, down to a threshold tuned for F1 or for a wanted `precision`."""

    precision: float | None = None
    tuned: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.precision is not None and not 0 < self.precision <= 1:
            raise SettingError(f"precision is above 0 and at most 1, not {self.precision!r}.")

    def propose(
        self, span_posterior: SpanPosterior, estimator: str, least: float
    ) -> tuple[np.ndarray, ...]:
        """Overlaps are always settled by exact probability: a gamma product favours prefixes."""
        exact = estimator == "exact"
        spans, odds = disjoint(*span_posterior.candidates("exact", least if exact else 0.0))
        return spans, odds if exact else span_posterior.score(spans, estimator)


@dataclass(frozen=True)
class ViterbiDecoder:
    """The spans of the best path. They face a threshold only if the user sets one."""

    precision: ClassVar[None] = None
    tuned: ClassVar[bool] = False

    def propose(
        self, span_posterior: SpanPosterior, estimator: str, least: float
    ) -> tuple[np.ndarray, ...]:
        spans = span_posterior.scheme.read(
            best_paths(span_posterior.lattice, span_posterior.chain)[0][0]
        )
        return spans, span_posterior.score(spans, estimator)


Decoder = SpanDecoder | ViterbiDecoder
