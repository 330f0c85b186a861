"""The CRF's n best readings, as weighted sentences of terminals.

The n best paths of a long text differ in a few places and agree on the rest. So the text is cut
into islands at words that are surely outside. Given those words the islands are independent, and
each gets n paths of its own.
"""

from typing import NamedTuple

import numpy as np

from ...crf.lattice import Chain, Lattice
from ...crf.paths import best_paths
from ...crf.scheme import OUTSIDE, Scheme, ranges

_SURE = 0.995
_MAX_ISLAND = 128  # words
_LEAST_WEIGHT = 5e-4


class Readings(NamedTuple):
    terminals: np.ndarray  # int64[terminals]: 0 for an outside word, else 1 + the CRF's label
    rows: np.ndarray  # int64[terminals, (start, end)]
    starts: np.ndarray  # int64[sentences + 1], into `terminals`
    islands: np.ndarray  # int64[sentences]
    weights: np.ndarray  # float64[sentences]: the CRF's probability, out of the island's readings


def _shortened(lo: int, hi: int, marginals: np.ndarray, scheme: Scheme) -> list[tuple[int, int]]:
    """Cut a long island before outside words if there are any, and else between components."""
    pieces = []
    while hi - lo > _MAX_ISLAND:
        window = marginals[lo + _MAX_ISLAND // 2 : lo + _MAX_ISLAND, : scheme.n_tags]
        cut = lo + _MAX_ISLAND // 2 + int(np.argmax(window @ scheme.first + window[:, OUTSIDE]))
        pieces.append((lo, cut))
        lo = cut
    return [*pieces, (lo, hi)]


def in_islands(lattice: Lattice, marginals: np.ndarray, scheme: Scheme, reach: int) -> Lattice:
    """Its sequences are the doubtful words, with `reach` more on each side for entities to take,
    and then one that is held outside. Two islands may share that last word.
    """
    rows = ranges(*lattice.bounds.T)
    sequence = np.repeat(lattice.bounds, lattice.bounds[:, 1] - lattice.bounds[:, 0], axis=0)
    doubtful = marginals[rows, OUTSIDE] < _SURE
    allowed = lattice.allowed.copy()
    allowed[rows[~doubtful]] = OUTSIDE
    rows, sequence = rows[doubtful], sequence[doubtful]
    opens = np.ones(len(rows), bool)
    opens[1:] = (np.diff(rows) > 2 * reach + 1) | (np.diff(sequence[:, 0]) != 0)
    lo = np.maximum(rows - reach - 1, sequence[:, 0])[opens]
    hi = np.minimum(rows + reach + 2, sequence[:, 1])[np.roll(opens, -1)]
    pieces = [
        p for ends in zip(lo.tolist(), hi.tolist()) for p in _shortened(*ends, marginals, scheme)
    ]
    return lattice._replace(bounds=np.array(pieces, np.int64).reshape(-1, 2), allowed=allowed)


def best_readings(islands: Lattice, chain: Chain, scheme: Scheme, n: int) -> Readings:
    paths, scores = best_paths(islands, chain, n)
    weights = np.exp(scores - scores[0])
    weights[weights < _LEAST_WEIGHT] = 0
    weights /= weights.sum(axis=0)
    island, rank = np.nonzero(weights.T)
    lo, hi = islands.bounds[island].T
    rows = ranges(lo, hi)
    tags = paths[np.repeat(rank, hi - lo), rows]
    terminal_of = np.zeros(scheme.n_tags, np.int64)
    terminal_of[scheme.roles] = 1 + np.arange(len(scheme.labels))[:, None]
    edges = np.append(np.flatnonzero(scheme.first[tags]), len(tags))
    return Readings(
        terminal_of[tags[edges[:-1]]],
        np.stack([rows[edges[:-1]], rows[edges[1:] - 1] + 1], axis=1),
        np.searchsorted(edges, np.append(0, np.cumsum(hi - lo))),
        island,
        weights[rank, island],
    )
