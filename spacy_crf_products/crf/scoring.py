"""Adding features' weights to rows of scores, and the gradients of those rows to the weights."""

import numpy as np

from .._jit import inline, kernel, leaf_kernel, prefetch, scratch
from .layout import Layout
from .simd import FLOAT32_RUN, LANES, add_to, load, load_wide, splat, spread, store

_TILE = 512  # feature ids that are taken at once


@inline
def _move(blocks: np.ndarray, block: int, rows: np.ndarray, at: int, back: bool) -> None:
    if back:
        add_to(blocks, block, load(rows, at))
    else:
        add_to(rows, at, load_wide(blocks, block))


@inline
def _transfer(
    layout: Layout, blocks: np.ndarray, ids: np.ndarray, origin: int, rows: np.ndarray, back: bool
) -> None:
    """Add each feature's blocks to its places in `rows`, or with `back` the other way.

    Three short loops, since a feature's presence cannot be predicted, and finding its blocks and
    reading them are each a trip to memory.
    """
    block_starts, block_places, size = layout.block_starts, layout.block_places, rows.size
    firsts, stops, anchors = scratch(_TILE), scratch(_TILE), scratch(_TILE)
    columns = ids.shape[1]
    step = max(_TILE // max(columns, 1), 1)
    for top in range(0, len(ids), step):
        for left in range(0, columns, _TILE):
            n, right = 0, min(left + _TILE, columns)
            for r in range(top, min(top + step, len(ids))):
                for column in range(left, right):
                    feature = ids[np.uint64(r), np.uint64(column)]
                    firsts[n], anchors[n] = feature, r * rows.shape[1] + origin
                    prefetch(block_starts, feature)
                    n += feature > 0
            for k in range(n):
                own = np.uint64(firsts[k])
                firsts[k], stops[k] = block_starts[own], block_starts[own + np.uint64(1)]
                prefetch(block_places, firsts[k])
                prefetch(blocks, firsts[k] * LANES)
                prefetch(blocks, stops[k] * LANES - 1)
            for k in range(n):
                b, stop, anchor = firsts[k], stops[k], anchors[k]
                while b < stop:
                    at = anchor + block_places[np.uint64(b)]
                    if np.uint64(at) < np.uint64(size):
                        _move(blocks, b * LANES, rows, at, back)
                    b += 1


@inline
def _any(values: np.ndarray) -> bool:
    found = False
    for i in range(len(values)):
        found |= values[i] != 0
    return found


@kernel
def _dense(layout: Layout, blocks: np.ndarray, features: np.ndarray) -> tuple[np.ndarray, int]:
    """Some features' weights as float32[block, feature, LANES], and the first block's place."""
    starts, places, lo, hi = layout.block_starts, layout.block_places, 0, 0
    for feature in features:
        for b in range(starts[feature], starts[feature + 1] if feature > 0 else 0):
            lo, hi = min(lo, places[b]), max(hi, places[b])
    weights = np.zeros(((hi - lo) // LANES + 1, len(features), LANES), np.float32)
    for k, feature in enumerate(features):
        for b in range(starts[feature], starts[feature + 1] if feature > 0 else 0):
            store(weights, (places[b] - lo) * len(features) + k * LANES, load(blocks, b * LANES))
    return weights, lo


@leaf_kernel
def _add_products(weights: np.ndarray, values: np.ndarray, origin: int, out: np.ndarray) -> None:
    n = values.shape[1]
    for r in range(len(values)):
        for block in range(len(weights) if _any(values[r]) else 0):
            at, own = r * out.shape[1] + origin + block * LANES, block * n * LANES
            even = odd = splat(0.0)
            for k in range(n):
                even, odd = odd, even + spread(values, r * n + k) * load(weights, own + k * LANES)
            if 0 <= at < out.size:
                add_to(out, at, even + odd)


@kernel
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
    A score's terms are added in an order that does not depend on the rest of the batch.
    """
    _transfer(layout, blocks, ids, origin, out, False)
    if len(value_ids):
        weights, first = _dense(layout, blocks, value_ids)
        _add_products(weights, values, origin + first, out)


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
    _transfer(layout, d_blocks, ids, origin, d_out, True)
    block_starts, live, size = layout.block_starts, scratch(FLOAT32_RUN), len(value_ids)
    for top in range(0, len(values) if size else 0, FLOAT32_RUN):
        n = 0
        for r in range(top, min(top + FLOAT32_RUN, len(values))):
            live[n] = r
            n += _any(values[r])
        for column, feature in enumerate(value_ids):
            for b in range(block_starts[feature], block_starts[feature + 1] if feature > 0 else 0):
                even = odd = splat(0.0)
                for k in range(n):
                    at = live[k] * d_out.shape[1] + origin + layout.block_places[b]
                    if np.uint64(at) < np.uint64(d_out.size):
                        term = load(d_out, at) * spread(values, live[k] * size + column)
                        even, odd = odd, even + term
                add_to(d_blocks, b * LANES, even + odd)
