"""Viterbi, and the n best paths."""

import numpy as np

from .._jit import inline, kernel, leaf_kernel
from .lattice import GROUP, Chain, Edges, Lattice
from .posterior import require_paths
from .simd import LANES, largest, load, maximum, splat, spread, store


@inline
def _set_edges(chain: Chain, edges: Edges, t: int, moves: np.ndarray, on: bool) -> None:
    if len(edges.starts):
        for term in range(edges.starts[t], edges.starts[t + 1]):
            i, j = divmod(edges.pairs[term], moves.shape[1])
            moves[i, j] = moves[i, j] + edges.scores[term] if on else chain.moves[i, j]


@leaf_kernel
def _fill_best(
    lattice: Lattice, chain: Chain, moves: np.ndarray, lo: int, hi: int, delta: np.ndarray
) -> float:
    """delta_t(j) = node_t(j) + max_i (delta_(t-1)(i) + moves(i, j)), less its row's maximum, which
    keeps float32 exact enough on long sequences. Returns the best path's score.
    """
    scores, allowed, masks, edges = lattice.scores, lattice.allowed, lattice.masks, lattice.edges
    ends, link_starts, links = chain.ends, chain.link_starts, chain.links
    width, has_edges, score = scores.shape[1], len(edges.starts) > 0, 0.0
    for t in range(lo, hi):
        if has_edges:
            _set_edges(chain, edges, t, moves, True)
        best = splat(-np.inf)
        for block in range(width // LANES):
            b = block * LANES
            value = load(ends, b) if t == lo else splat(-np.inf)
            if t > lo:
                for link in range(link_starts[block], link_starts[block + 1]):
                    for step in range(GROUP):
                        i = links[link] + step
                        before = spread(delta, (t - 1) * width + i)
                        value = maximum(value, before + load(moves, i * width + b))
            value = value + load(scores, t * width + b) + load(masks, allowed[t] * width + b)
            if t == hi - 1:
                value = value + load(ends, width + b)
            store(delta, t * width + b, value)
            best = maximum(best, value)
        if has_edges:
            _set_edges(chain, edges, t, moves, False)
        top = largest(best)
        score += top
        if not np.isfinite(top):
            return score
        for b in range(t * width, (t + 1) * width, LANES):
            store(delta, b, load(delta, b) - splat(top))
    return score


@leaf_kernel
def _trace_back(
    edges: Edges,
    chain: Chain,
    moves: np.ndarray,
    delta: np.ndarray,
    lo: int,
    start: int,
    hi: int,
    path: np.ndarray,
) -> None:
    """Fill `path[lo:start]` with the best way to the tags from `start` on."""
    has_edges = len(edges.starts) > 0
    for t in range(start - 1, lo - 1, -1):
        if has_edges and t + 1 < hi:
            _set_edges(chain, edges, t + 1, moves, True)
        best, top = 0, np.float32(-np.inf)
        for i in range(chain.n_tags):
            value = delta[t, i] + moves[i, path[t + 1]] if t + 1 < hi else delta[t, i]
            if value > top:
                best, top = i, value
        path[t] = best
        if has_edges and t + 1 < hi:
            _set_edges(chain, edges, t + 1, moves, False)


@kernel
def decode_sequences(
    lattice: Lattice, chain: Chain, delta: np.ndarray, path: np.ndarray, totals: np.ndarray
) -> None:
    """Write each sequence's best tags to int32 `path[rows]` and their score to float64 `totals`.
    `delta` is working space in the shape of the scores.
    """
    moves = chain.moves.copy() if len(lattice.edges.starts) else chain.moves
    for s in range(len(lattice.bounds)):
        lo, hi = lattice.bounds[s, 0], lattice.bounds[s, 1]
        totals[s] = _fill_best(lattice, chain, moves, lo, hi, delta)
        if np.isfinite(totals[s]):
            _trace_back(lattice.edges, chain, moves, delta, lo, hi, hi, path)


@kernel
def _runners_up(
    lattice: Lattice, chain: Chain, delta: np.ndarray, paths: np.ndarray, totals: np.ndarray
) -> None:
    """Read from the end, each next path leaves an earlier one at one token, before the token where
    that one left its own parent, and then takes the best way back. `delta` prices every such turn.
    """
    edges, moves, n = lattice.edges, chain.moves.copy(), len(paths)
    queue, turns = np.empty(n), np.zeros((n, 3), np.int64)  # score; parent, row and tag
    for s in range(len(lattice.bounds)):
        lo, hi = lattice.bounds[s, 0], lattice.bounds[s, 1]
        for k in range(n):
            queue[k] = -np.inf
        turned = hi
        for k in range(1, n):
            parent = paths[k - 1]
            for t in range(lo, turned):
                if t + 1 < hi:
                    _set_edges(chain, edges, t + 1, moves, True)
                for i in range(chain.n_tags):
                    loss = np.float64(delta[t, parent[t]]) - delta[t, i]
                    if t + 1 < hi:
                        loss += (
                            np.float64(moves[parent[t], parent[t + 1]]) - moves[i, parent[t + 1]]
                        )
                    score, at = totals[k - 1, s] - max(loss, 0.0), n - 1
                    if i == parent[t] or not score > queue[at]:
                        continue
                    while at > k and queue[at - 1] < score:
                        queue[at] = queue[at - 1]
                        for field in range(3):
                            turns[at, field] = turns[at - 1, field]
                        at -= 1
                    queue[at], turns[at, 0], turns[at, 1], turns[at, 2] = score, k - 1, t, i
                if t + 1 < hi:
                    _set_edges(chain, edges, t + 1, moves, False)
            if queue[k] == -np.inf:
                break
            totals[k, s], turned = queue[k], turns[k, 1]
            for t in range(turned + 1, hi):
                paths[k, t] = paths[turns[k, 0], t]
            paths[k, turned] = turns[k, 2]
            _trace_back(edges, chain, moves, delta, lo, turned, hi, paths[k])


def best_paths(lattice: Lattice, chain: Chain, n: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The n best legal paths of each sequence, best first: `tags[n, rows]`, `scores[n, sequences]`.

    A sequence with fewer paths has minus infinity for the rest. Rows outside sequences get tag 0.
    """
    delta = np.empty_like(lattice.scores)
    paths = np.zeros((n, len(delta)), np.int32)
    totals = np.full((n, len(lattice.bounds)), -np.inf)
    decode_sequences(lattice, chain, delta, paths[0], totals[0])
    require_paths(totals[0])
    if n > 1:
        _runners_up(lattice, chain, delta, paths, totals)
    return paths, totals
