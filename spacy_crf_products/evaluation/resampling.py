"""Bootstrap and randomization over documents, on a table of counts `[document, column]`.

Every score here is a function of the column sums. Most documents have the same few rows, so a
draw is one multinomial or binomial over the distinct rows, and its cost does not grow with the
corpus.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..errors import SettingError

SAMPLES = 2000
_CELLS_AT_ONCE = 2_000_000


class Estimate(NamedTuple):
    """A figure and its 95% percentile interval."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, value: float | np.ndarray, draws: np.ndarray) -> "Estimate":
        low, high = np.percentile(draws, [2.5, 97.5])
        return cls(float(value), float(low), float(high))

    def __str__(self) -> str:
        """In percent, as "42.4 [38.1, 46.9]"."""
        return f"{100 * self.value:.1f} [{100 * self.low:.1f}, {100 * self.high:.1f}]"


def bootstrap_sums(table: np.ndarray, samples: int, seed: int) -> np.ndarray:
    """Column sums `[sample, column]` of corpora drawn from the documents with replacement."""
    rng = np.random.default_rng(seed)
    return _weighted_sums(
        table, samples, lambda counts, n: rng.multinomial(len(table), counts / len(table), size=n)
    )


def half_sums(table: np.ndarray, samples: int, seed: int) -> np.ndarray:
    """Column sums `[sample, column]` when each document is taken with probability one half."""
    rng = np.random.default_rng(seed)
    return _weighted_sums(
        table, samples, lambda counts, n: rng.binomial(counts, 0.5, size=(n, len(counts)))
    )


def _weighted_sums(
    table: np.ndarray, samples: int, draw: Callable[[np.ndarray, int], np.ndarray]
) -> np.ndarray:
    if samples < 1:
        raise SettingError(f"The number of samples must be at least 1, not {samples}.")
    if not len(table):
        return np.zeros((samples, table.shape[1]))
    rows, counts = np.unique(table, axis=0, return_counts=True)
    step = max(_CELLS_AT_ONCE // len(rows), 1)
    return np.concatenate(
        [draw(counts, min(step, samples - done)) @ rows for done in range(0, samples, step)]
    )


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Elementwise, and 0 where nothing is below the line, as in `metrics.Counts`."""
    return np.divide(above, below, out=np.zeros(np.shape(above)), where=np.asarray(below) > 0)
