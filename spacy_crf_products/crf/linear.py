"""From feature weights to lattice scores, and gradients the other way.

The weights of word features fold into a table `[type, window row, tag]`, so a token's word scores
are one vector addition for each row of the window, however many features there are.
"""

import numpy as np

from .._jit import aligned, inline, leaf_kernel, prefetch
from .encoded import Encoded
from .lattice import NO_EDGES, Chain, Edges, Lattice, make_chain
from .layout import Layout
from .scheme import Scheme, ranges
from .scoring import add_scores
from .simd import LANES, add_to, load, load_wide, splat, store

_AHEAD = 12  # rows: far enough for memory to answer, which takes longer than the arithmetic


@inline
def _prefetch_row(table: np.ndarray, types: np.ndarray, t: int, per_line: int) -> None:
    at = types[np.uint64(min(t + _AHEAD, len(types) - 1))] * table.shape[1]
    last = at + min(table.shape[1], 256) - 1
    while at < last:
        prefetch(table, at)
        at += per_line
    prefetch(table, last)


@leaf_kernel
def _sum_windows(table: np.ndarray, types: np.ndarray, reach: int, scores: np.ndarray) -> None:
    """scores[t] = sum over d in -reach..reach of table[types[t - d], reach + d]."""
    width, stride, size = scores.shape[1], table.shape[1], scores.size
    for at in range(0, size, LANES):
        store(scores, at, splat(0.0))
    for t in range(len(types)):
        _prefetch_row(table, types, t, 16)
        row, origin = types[t] * stride, (t - reach) * width
        b, stop = max(0, -origin), min(stride, size - origin)
        while b < stop:
            add_to(scores, origin + b, load(table, row + b))
            b += LANES


@leaf_kernel
def gather_windows(
    d_table: np.ndarray, types: np.ndarray, reach: int, d_scores: np.ndarray
) -> None:
    """The transpose of `_sum_windows`, into float64 `d_table`."""
    width, stride = d_scores.shape[1], d_table.shape[1]
    for t in range(len(types)):
        _prefetch_row(d_table, types, t, 8)
        row, origin = types[t] * stride, (t - reach) * width
        b, stop = max(0, -origin), min(stride, d_scores.size - origin)
        while b < stop:
            add_to(d_table, row + b, load(d_scores, origin + b))
            b += LANES


@leaf_kernel
def drain(sums: np.ndarray, rounded: np.ndarray) -> None:
    """Move float64 sums into a float32 array of the same shape, and leave zeros."""
    for at in range(0, sums.size, LANES):
        store(rounded, at, load_wide(sums, at))
        store(sums, at, splat(0.0))


def edge_terms(layout: Layout, edge_ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each row's edge terms start, and the weight that each term is."""
    ids = edge_ids.ravel().clip(0)
    lo, hi = layout.starts[ids], np.where(ids > 0, layout.starts[ids + 1], 0)
    ends = np.cumsum((hi - lo).reshape(edge_ids.shape).sum(axis=1))
    return np.append(0, ends).astype(np.int64), ranges(lo, hi)


class Linear:
    """A weight vector, ready to score. It does not change once made."""

    def __init__(self, scheme: Scheme, layout: Layout, weights: np.ndarray) -> None:
        self.scheme, self.layout = scheme, layout
        self.weights = np.asarray(weights, np.float32)
        self.blocks = layout.spread(self.weights)
        transitions = np.zeros((scheme.width, scheme.width), np.float32)
        transitions.ravel()[layout.places[: layout.starts[1]]] = self.weights[: layout.starts[1]]
        self.chain: Chain = make_chain(scheme, transitions)
        self.masks = scheme.masks()

    def fold(
        self,
        reach: int,
        ids: np.ndarray,
        value_ids: np.ndarray,
        values: np.ndarray,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """The table rows of some word types, float32[types, window * width], perhaps in `out`."""
        width = self.scheme.width
        if out is None:
            out = aligned((len(ids), (2 * reach + 1) * width), np.float32)
        else:
            out.fill(0)
        add_scores(self.layout, self.blocks, ids, value_ids, values, reach * width, out)
        return out

    def table(self, encoded: Encoded) -> np.ndarray:
        windows = encoded.windows
        return self.fold(
            windows.reach, encoded.word_ids, windows.word_value_ids, encoded.word_values
        )

    def lattice(self, encoded: Encoded, table: np.ndarray) -> Lattice:
        """The scores of `encoded`, with every tag allowed. `table` has a row for each type."""
        windows, ids, values = encoded.windows, encoded.token_ids, encoded.token_values
        scores = aligned((len(encoded.types), self.scheme.width), np.float32, np.empty)
        _sum_windows(table, encoded.types, windows.reach, scores)
        if ids.size or values.size:
            add_scores(self.layout, self.blocks, ids, windows.token_value_ids, values, 0, scores)
        edges = NO_EDGES
        if encoded.edge_ids.size:
            starts, terms = edge_terms(self.layout, encoded.edge_ids)
            edges = Edges(starts, self.layout.places[terms].astype(np.int64), self.weights[terms])
        free = np.full(len(scores), self.scheme.free, np.int32)
        return Lattice(scores, encoded.bounds, free, self.masks, edges)
