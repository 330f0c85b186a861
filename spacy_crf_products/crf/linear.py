"""From feature weights to lattice scores, and gradients the other way.

The weights of word features fold into a table `[type, window row, tag]`, so a token's word scores
are one vector addition for each row of the window, however many features there are.
"""

import numpy as np

from .._jit import inline, kernel, leaf_kernel, prefetch
from .encoded import Encoded
from .lattice import NO_EDGES, Chain, Edges, Lattice, make_chain
from .layout import Layout
from .scheme import Scheme, ranges
from .simd import LANES, add_to, load, load_wide, splat, store

_AHEAD = 12  # rows: far enough for memory to answer, which takes longer than the arithmetic


@inline
def _prefetch_row(table: np.ndarray, types: np.ndarray, t: int, per_line: int) -> None:
    row = types[min(t + _AHEAD, len(types) - 1)] * table.shape[1]
    for at in range(row, row + min(table.shape[1], 256) + per_line - 1, per_line):
        prefetch(table, at)


@inline
def _prefetch_features(layout: Layout, blocks: np.ndarray, ids: np.ndarray, r: int) -> None:
    """In two stages, since finding a feature's blocks is itself a trip to memory."""
    far, near = min(r + _AHEAD, len(ids) - 1), min(r + _AHEAD // 2, len(ids) - 1)
    for column in range(ids.shape[1]):
        prefetch(layout.block_starts, ids[far, column])
        first = layout.block_starts[max(ids[near, column], 0)]
        prefetch(layout.block_places, first)
        prefetch(blocks, first * LANES)
        prefetch(blocks, (first + 1) * LANES)


@leaf_kernel
def add_scores(
    layout: Layout,
    blocks: np.ndarray,
    ids: np.ndarray,
    value_ids: np.ndarray,
    values: np.ndarray,
    origin: int,
    out: np.ndarray,
) -> None:
    """out[r].flat[origin + place] += weight * value, over the features of each row r.

    `out` is float32[rows, any]. A place may lie in a neighbouring row; past the ends it is dropped.
    """
    block_starts, block_places = layout.block_starts, layout.block_places
    stride, size = out.shape[1], out.size
    for r in range(len(ids)):
        _prefetch_features(layout, blocks, ids, r)
        for column in range(ids.shape[1]):
            feature = ids[r, column]
            if feature > 0:
                for b in range(block_starts[feature], block_starts[feature + 1]):
                    at = r * stride + origin + block_places[b]
                    if 0 <= at < size:
                        add_to(out, at, load(blocks, b * LANES))
        for column in range(len(value_ids)):
            feature, value = value_ids[column], values[r, column]
            if feature > 0 and value != 0:
                for b in range(block_starts[feature], block_starts[feature + 1]):
                    at = r * stride + origin + block_places[b]
                    if 0 <= at < size:
                        add_to(out, at, load(blocks, b * LANES) * splat(value))


@leaf_kernel
def add_gradients(
    layout: Layout,
    d_blocks: np.ndarray,
    ids: np.ndarray,
    value_ids: np.ndarray,
    values: np.ndarray,
    origin: int,
    d_out: np.ndarray,
) -> None:
    """The transpose of `add_scores`, from float32 `d_out` into float64 `d_blocks`."""
    block_starts, block_places = layout.block_starts, layout.block_places
    stride, size = d_out.shape[1], d_out.size
    for r in range(len(ids)):
        _prefetch_features(layout, d_blocks, ids, r)
        for column in range(ids.shape[1]):
            feature = ids[r, column]
            if feature > 0:
                for b in range(block_starts[feature], block_starts[feature + 1]):
                    at = r * stride + origin + block_places[b]
                    if 0 <= at < size:
                        add_to(d_blocks, b * LANES, load(d_out, at))
        for column in range(len(value_ids)):
            feature, value = value_ids[column], values[r, column]
            if feature > 0 and value != 0:
                for b in range(block_starts[feature], block_starts[feature + 1]):
                    at = r * stride + origin + block_places[b]
                    if 0 <= at < size:
                        add_to(d_blocks, b * LANES, load(d_out, at) * splat(value))


@leaf_kernel
def _sum_windows(table: np.ndarray, types: np.ndarray, reach: int, scores: np.ndarray) -> None:
    """scores[t] = sum over d in -reach..reach of table[types[t - d], reach + d]."""
    width, stride, size = scores.shape[1], table.shape[1], scores.size
    for at in range(0, size, LANES):
        store(scores, at, splat(0.0))
    for t in range(len(types)):
        _prefetch_row(table, types, t, 16)
        row, origin = types[t] * stride, (t - reach) * width
        for b in range(max(0, -origin), min(stride, size - origin), LANES):
            add_to(scores, origin + b, load(table, row + b))


@leaf_kernel
def gather_windows(
    d_table: np.ndarray, types: np.ndarray, reach: int, d_scores: np.ndarray
) -> None:
    """The transpose of `_sum_windows`, into float64 `d_table`."""
    width, stride = d_scores.shape[1], d_table.shape[1]
    for t in range(len(types)):
        _prefetch_row(d_table, types, t, 8)
        row, origin = types[t] * stride, (t - reach) * width
        for b in range(max(0, -origin), min(stride, d_scores.size - origin), LANES):
            add_to(d_table, row + b, load(d_scores, origin + b))


@kernel
def drain(sums: np.ndarray, rounded: np.ndarray) -> None:
    """Move float64 sums into a float32 array of the same shape, and leave zeros."""
    flat = sums.ravel()
    for at in range(0, sums.size, LANES):
        store(rounded, at, load_wide(sums, at))
        for lane in range(LANES):
            flat[at + lane] = 0.0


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
        self, reach: int, ids: np.ndarray, value_ids: np.ndarray, values: np.ndarray
    ) -> np.ndarray:
        """The table rows of some word types, as float32[types, window * width]."""
        width = self.scheme.width
        table = np.zeros((len(ids), (2 * reach + 1) * width), np.float32)
        add_scores(self.layout, self.blocks, ids, value_ids, values, reach * width, table)
        return table

    def table(self, encoded: Encoded) -> np.ndarray:
        windows = encoded.windows
        return self.fold(
            windows.reach, encoded.word_ids, windows.word_value_ids, encoded.word_values
        )

    def lattice(self, encoded: Encoded, table: np.ndarray) -> Lattice:
        """The scores of `encoded`, with every tag allowed. `table` has a row for each type."""
        windows, ids, values = encoded.windows, encoded.token_ids, encoded.token_values
        scores = np.empty((len(encoded.types), self.scheme.width), np.float32)
        _sum_windows(table, encoded.types, windows.reach, scores)
        if ids.size or values.size:
            add_scores(self.layout, self.blocks, ids, windows.token_value_ids, values, 0, scores)
        edges = NO_EDGES
        if encoded.edge_ids.size:
            starts, terms = edge_terms(self.layout, encoded.edge_ids)
            edges = Edges(starts, self.layout.places[terms].astype(np.int64), self.weights[terms])
        free = np.full(len(scores), self.scheme.free, np.int32)
        return Lattice(scores, encoded.bounds, free, self.masks, edges)
