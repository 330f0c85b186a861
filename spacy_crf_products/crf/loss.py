"""The negative log-likelihood of full or partial labels, and its gradient on the lattice."""

from typing import NamedTuple

import numpy as np

from .._jit import aligned, kernel, leaf_kernel
from .lattice import Chain, Lattice
from .posterior import Posterior, empty_posterior, infer_sequences, require_paths
from .scheme import OUTSIDE
from .simd import LANES, add_to, load, splat, store


class Gradient(NamedTuple):
    scores: np.ndarray  # float32[rows, width], 0 outside sequences
    moves: np.ndarray  # float64[width, width]
    edges: np.ndarray  # float64[terms]


@leaf_kernel
def add_path(
    lattice: Lattice, chain: Chain, path: np.ndarray, s: int, weight: float, out: Gradient
) -> float:
    """Add `weight` to the gradient along sequence s of `path`. Returns the path's score."""
    scores, moves, edges = lattice.scores, chain.moves, lattice.edges
    d_scores, d_moves = out.scores, out.moves
    lo, hi = lattice.bounds[s, 0], lattice.bounds[s, 1]
    score = np.float64(chain.ends[0, path[lo]]) + chain.ends[1, path[hi - 1]] if lo < hi else 0.0
    stays = 0  # moves from outside to outside, which are most
    for t in range(lo, hi):
        row, tag = np.uint64(t), np.uint32(path[np.uint64(t)])
        score += scores[row, tag]
        d_scores[row, tag] += weight
        if t > lo and tag == OUTSIDE and path[np.uint64(t - 1)] == OUTSIDE:
            stays += 1
        elif t > lo:
            score += moves[path[t - 1], tag]
            d_moves[path[t - 1], tag] += weight
    score += stays * np.float64(moves[OUTSIDE, OUTSIDE])
    d_moves[OUTSIDE, OUTSIDE] += stays * weight
    if len(edges.starts):
        for t in range(lo + 1, hi):
            for term in range(edges.starts[t], edges.starts[t + 1]):
                if edges.pairs[term] == path[t - 1] * scores.shape[1] + path[t]:
                    score += edges.scores[term]
                    out.edges[term] += weight
    return score


@kernel
def _add_expectation(
    lattice: Lattice, chain: Chain, weights: np.ndarray, post: Posterior, out: Gradient
) -> float:
    infer_sequences(lattice, chain, post, weights, out.moves, out.edges)
    d_scores, marginals, width, total = out.scores, post.marginals, out.scores.shape[1], 0.0
    for s in range(len(weights)):
        if weights[s] != 0:
            total += weights[s] * post.log_z[s]
            for at in range(lattice.bounds[s, 0] * width, lattice.bounds[s, 1] * width, LANES):
                add_to(d_scores, at, load(marginals, at) * splat(weights[s]))
    return total


@kernel
def add_likelihood(
    lattice: Lattice,
    chain: Chain,
    gold: np.ndarray,
    weights: np.ndarray,
    post: Posterior,
    out: Gradient,
) -> float:
    """sum_s weights[s] * (log Z(paths that the lattice allows) - log Z(paths that `gold` allows)).

    `gold` is int32[rows] of mask rows; one below `n_tags` is a known tag. Overwrites `out.scores`,
    and adds to the rest of `out`. `post` is working space.
    """
    for at in range(0, out.scores.size, LANES):
        store(out.scores, at, splat(0.0))
    loss = _add_expectation(lattice, chain, weights, post, out)
    partial = np.zeros(len(weights))
    for s in range(len(weights)):
        highest, own = np.int32(0), gold[lattice.bounds[s, 0] : lattice.bounds[s, 1]]
        for t in range(len(own)):
            highest = max(highest, own[t])
        if highest >= chain.n_tags:
            partial[s] = -weights[s]
        elif weights[s] != 0:
            loss -= weights[s] * add_path(lattice, chain, gold, s, -weights[s], out)
    labelled = Lattice(lattice.scores, lattice.bounds, gold, lattice.masks, lattice.edges)
    return loss + _add_expectation(labelled, chain, partial, post, out)


def likelihood(
    lattice: Lattice, chain: Chain, gold: np.ndarray, weights: np.ndarray
) -> tuple[float, Gradient]:
    """The loss of `add_likelihood`, with a gradient of its own."""
    out = Gradient(
        aligned(lattice.scores.shape, np.float32, np.empty),
        np.zeros(chain.moves.shape),
        np.zeros(len(lattice.edges.pairs)),
    )
    loss = add_likelihood(lattice, chain, gold, weights, empty_posterior(lattice), out)
    require_paths(np.array(loss))
    return loss, out
