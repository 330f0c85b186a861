"""Forward-backward: the normaliser, tag marginals and expected move counts."""

from typing import NamedTuple

import numpy as np

from .._jit import aligned, inline, kernel, leaf_kernel
from ..errors import ModelError
from .lattice import GROUP, Chain, Edges, Lattice
from .simd import (
    FLOAT32_RUN,
    LANES,
    Vector,
    add_to,
    exp_above,
    largest,
    load,
    maximum,
    splat,
    spread,
    store,
    total,
)

# Scaled float32 raises whatever would underflow to about _FLOOR. Mass added at (t, j) changes Z
# by at most _FLOOR * beta_t(j) / c_t, so the result stands while that ratio is under _TRUSTED.
_LOG_FLOOR = -41.0
_FLOOR = 1e-18
_TRUSTED = 1e11
_DRIFT = 1e-6


class Posterior(NamedTuple):
    """P(y_t = j | y_(t-1) = i, x) is proportional to exp(move i to j) * ahead[t, j]."""

    marginals: np.ndarray  # float32[rows, width]
    ahead: np.ndarray  # float32[rows, width]; its logarithm where `in_logs`
    behind: np.ndarray  # float32[rows, width]: scaled forward values, working space
    inverses: np.ndarray  # float32[rows]: 1 / c_t, working space
    log_z: np.ndarray  # float64[sequences]
    in_logs: np.ndarray  # bool[sequences]: float32 was not enough


def empty_posterior(lattice: Lattice) -> Posterior:
    three = aligned((3, *lattice.scores.shape), np.float32, np.empty)
    n = len(lattice.bounds)
    inverses = np.empty(len(lattice.scores), np.float32)
    return Posterior(three[0], three[1], three[2], inverses, np.zeros(n), np.zeros(n, bool))


@inline
def _set_edges(chain: Chain, edges: Edges, t: int, factors: np.ndarray, on: bool) -> float:
    """Put row t's edge terms into `factors`, or take them out. Returns the largest factor."""
    width, top = factors.shape[1], 1.0
    for term in range(edges.starts[t], edges.starts[t + 1]):
        i, j = divmod(edges.pairs[term], width)
        factor = factors[0, i, j] * np.exp(edges.scores[term]) if on else chain.factors[0, i, j]
        factors[0, i, j] = factors[1, j, i] = factor
        tiny = on and factor < 1e-30 and chain.moves[i, j] > -np.inf
        top = max(top, factor) if factor < 1e30 and not tiny else np.inf
    return top


@inline
def _times_rows(vector: np.ndarray, at: int, matrix: np.ndarray, first: int, width: int) -> Vector:
    """The sum of a GROUP of matrix rows, from flat `first`, times the vector's values from `at`."""
    a = spread(vector, at) * load(matrix, first)
    b = spread(vector, at + 1) * load(matrix, first + width)
    a = a + spread(vector, at + 2) * load(matrix, first + 2 * width)
    return a + (b + spread(vector, at + 3) * load(matrix, first + 3 * width))


@inline
def _inflow(
    chain: Chain, link: int, vector: np.ndarray, at: int, matrix: np.ndarray, first: int, width: int
) -> Vector:
    """A row of `vector` times a block of the matrix's columns, over the groups of one link list."""
    if width == LANES:
        rest = _times_rows(vector, at + GROUP, matrix, first + GROUP * width, width)
        return _times_rows(vector, at, matrix, first, width) + rest
    flow = splat(0.0)
    for k in range(chain.link_starts[link], chain.link_starts[link + 1]):
        i = chain.links[np.uint64(k)]
        flow = flow + _times_rows(vector, at + i, matrix, first + i * width, width)
    return flow


@leaf_kernel
def _scaled_pass(
    lattice: Lattice, chain: Chain, factors: np.ndarray, lo: int, hi: int, out: Posterior
) -> float:
    """One label and no edge terms is the usual case, and gets code without loops over tags."""
    width, has_edges = lattice.scores.shape[1], len(lattice.edges.starts) > 0
    if width == LANES and not has_edges:
        return _scaled_steps(lattice, chain, factors, lo, hi, out, LANES, False)
    return _scaled_steps(lattice, chain, factors, lo, hi, out, width, has_edges)


@inline
def _scaled_steps(
    lattice: Lattice,
    chain: Chain,
    factors: np.ndarray,
    lo: int,
    hi: int,
    out: Posterior,
    width: int,
    has_edges: bool,
) -> float:
    """With E_t = exp(node scores), M = exp(moves), and c_t such that alpha_t sums to 1:

        alpha_t = (alpha_(t-1) M) * E_t / c_t     ahead_t = E_t * beta_t / c_t
        beta_(t-1) = M ahead_t                    marginals_t = alpha_t * beta_t

    Returns log Z, or NaN where float32 cannot be trusted.
    """
    scores, allowed, masks, edges = lattice.scores, lattice.allowed, lattice.masks, lattice.edges
    alpha, ahead, marginals = out.behind, out.ahead, out.marginals
    ends, blocks = chain.ends, width // LANES
    log_z = (hi - lo - 1) * np.float64(chain.shift[0])

    for t in range(lo, hi):
        best, mask = splat(-np.inf), allowed[np.uint64(t)] * width
        for block in range(blocks):
            b = block * LANES
            node = load(scores, t * width + b) + load(masks, mask + b)
            if t == lo:
                node = node + load(ends, b)
            if t == hi - 1:
                node = node + load(ends, width + b)
            store(ahead, t * width + b, node)
            best = maximum(best, node)
        top = largest(best)
        if top == -np.inf:
            return np.nan
        log_z += top
        for block in range(blocks):
            at = t * width + block * LANES
            store(ahead, at, exp_above(load(ahead, at) - splat(top), _LOG_FLOOR))

    # Each step reads the last one's values before their division by c, which `marginals` holds
    # for the while, so that the product with M need not wait for the sum and the division.
    product, boost, inverse = 1.0, 1.0, np.float32(1)
    for t in range(lo, hi):
        if has_edges and t > lo:
            boost = max(boost, _set_edges(chain, edges, t, factors, True))
        mass = splat(0.0)
        for block in range(blocks):
            at, inflow = t * width + block * LANES, splat(1.0)
            if t > lo:
                flow = _inflow(
                    chain, block, marginals, (t - 1) * width, factors, block * LANES, width
                )
                inflow = flow * splat(inverse) + splat(_FLOOR)
            inflow = inflow * load(ahead, at)
            store(marginals, at, inflow)
            mass = mass + inflow
        if has_edges and t > lo:
            _set_edges(chain, edges, t, factors, False)
        c = total(mass)
        if not (c * _TRUSTED > 1 and boost < _TRUSTED):
            return np.nan
        inverse = out.inverses[np.uint64(t)] = np.float32(1) / c
        for block in range(blocks):
            at = t * width + block * LANES
            store(alpha, at, load(marginals, at) * splat(inverse))
        product *= np.float64(c)
        if not 1e-200 < product < 1e200:
            log_z, product = log_z + np.log(product), 1.0

    for t in range(hi - 1, lo - 1, -1):
        inverse = out.inverses[np.uint64(t)]
        if has_edges and t < hi - 1:
            _set_edges(chain, edges, t + 1, factors, True)
        mass, size = splat(0.0), splat(0.0)
        for block in range(blocks):
            at, beta = t * width + block * LANES, splat(1.0)
            if t < hi - 1:
                first = width * width + block * LANES
                beta = _inflow(chain, blocks + block, ahead, (t + 1) * width, factors, first, width)
            store(ahead, at, beta * (load(ahead, at) * splat(inverse)))
            store(marginals, at, beta * load(alpha, at))
            mass, size = mass + load(marginals, at), size + beta
        if has_edges and t < hi - 1:
            _set_edges(chain, edges, t + 1, factors, False)
        one = total(mass)
        if not (abs(one - 1) < 1e-3 and total(size) * inverse * boost < _TRUSTED):
            return np.nan
        if abs(one - 1) > _DRIFT:  # rounding, which would pile up along a long sequence
            for block in range(blocks):
                at = t * width + block * LANES
                store(marginals, at, load(marginals, at) * splat(np.float32(2) - one))
                store(ahead, at, load(ahead, at) * splat(np.float32(2) - one))
    return log_z + np.log(product)


@leaf_kernel
def _count_moves(
    edges: Edges,
    chain: Chain,
    factors: np.ndarray,
    lo: int,
    hi: int,
    out: Posterior,
    weight: float,
    d_moves: np.ndarray,
    d_edges: np.ndarray,
) -> None:
    """P(y_(t-1) = i, y_t = j | x) = alpha_(t-1)(i) M(i, j) ahead_t(j), summed over t."""
    alpha, ahead, link_starts, links = out.behind, out.ahead, chain.link_starts, chain.links
    width, has_edges = alpha.shape[1], len(edges.starts) > 0
    run = 1 if has_edges else FLOAT32_RUN
    for start in range(lo + 1, hi, run):
        stop = min(start + run, hi)
        if has_edges:
            _set_edges(chain, edges, start, factors, True)
            for term in range(edges.starts[start], edges.starts[start + 1]):
                i, j = divmod(edges.pairs[term], width)
                d_edges[term] += weight * alpha[start - 1, i] * factors[0, i, j] * ahead[start, j]
        for block in range(width // LANES):
            b = block * LANES
            for link in range(link_starts[block], link_starts[block + 1]):
                i = links[link]
                f0 = f1 = f2 = f3 = splat(0.0)
                for at in range((start - 1) * width + i, (stop - 1) * width + i, width):
                    onward = load(ahead, at - i + width + b)
                    f0, f1 = f0 + spread(alpha, at) * onward, f1 + spread(alpha, at + 1) * onward
                    f2, f3 = (
                        f2 + spread(alpha, at + 2) * onward,
                        f3 + spread(alpha, at + 3) * onward,
                    )
                at = i * width + b
                for flow in (f0, f1, f2, f3):
                    add_to(d_moves, at, flow * load(factors, at) * splat(weight))
                    at += width
        if has_edges:
            _set_edges(chain, edges, start, factors, False)


@leaf_kernel
def exact_moves(chain: Chain, edges: Edges, t: int, moves: np.ndarray) -> None:
    """Fill float64 `moves[i, j]` with the score of each move into row t."""
    for i in range(chain.n_tags):
        for j in range(chain.n_tags):
            moves[i, j] = chain.moves[i, j]
    if len(edges.starts):
        for term in range(edges.starts[t], edges.starts[t + 1]):
            i, j = divmod(edges.pairs[term], chain.moves.shape[1])
            moves[i, j] += edges.scores[term]


@inline
def _log_add(a: float, b: float) -> float:
    return max(a, b) + np.log1p(np.exp(-abs(a - b))) if min(a, b) > -np.inf else max(a, b)


@kernel
def _log_pass(
    lattice: Lattice,
    chain: Chain,
    lo: int,
    hi: int,
    out: Posterior,
    weight: float,
    d_moves: np.ndarray,
    d_edges: np.ndarray,
) -> float:
    """The same recurrences on float64 logarithms: slow, and safe for any finite scores."""
    n, width, edges, length = chain.n_tags, lattice.scores.shape[1], lattice.edges, hi - lo
    node, alpha, beta = np.empty((length, n)), np.empty((length, n)), np.empty((length, n))
    moves = np.empty((n, n))
    for t in range(length):
        if t:
            exact_moves(chain, edges, lo + t, moves)
        for j in range(n):
            score = (
                np.float64(lattice.scores[lo + t, j]) + lattice.masks[lattice.allowed[lo + t], j]
            )
            node[t, j] = score + (chain.ends[1, j] if t == length - 1 else 0.0)
            inflow = -np.inf if t else np.float64(chain.ends[0, j])
            for i in range(n if t else 0):
                inflow = _log_add(inflow, alpha[t - 1, i] + moves[i, j])
            alpha[t, j] = inflow + node[t, j]
            beta[t, j] = 0.0 if t == length - 1 else -np.inf
    log_z = -np.inf
    for j in range(n):
        log_z = _log_add(log_z, alpha[length - 1, j])
    if not np.isfinite(log_z):
        return log_z

    for t in range(length - 1, -1, -1):
        top = -np.inf
        for j in range(n):
            node[t, j] += beta[t, j]
            top = max(top, node[t, j])
        for j in range(width):
            out.marginals[lo + t, j] = np.exp(alpha[t, j] + beta[t, j] - log_z) if j < n else 0.0
            out.ahead[lo + t, j] = node[t, j] - top if j < n else -np.inf
        if t == 0:
            break
        exact_moves(chain, edges, lo + t, moves)
        for i in range(n):
            for j in range(n):
                onward = moves[i, j] + node[t, j]
                beta[t - 1, i] = _log_add(beta[t - 1, i], onward)
                if weight != 0:
                    moves[i, j] = weight * np.exp(alpha[t - 1, i] + onward - log_z)
                    d_moves[i, j] += moves[i, j]
        if weight != 0 and len(edges.starts):
            for term in range(edges.starts[lo + t], edges.starts[lo + t + 1]):
                i, j = divmod(edges.pairs[term], width)
                d_edges[term] += moves[i, j]
    return log_z


@kernel
def infer_sequences(
    lattice: Lattice,
    chain: Chain,
    out: Posterior,
    weights: np.ndarray,
    d_moves: np.ndarray,
    d_edges: np.ndarray,
) -> None:
    """Fill `out`. Given float64 `weights[sequence]`, skip sequences of weight 0, and add each
    other one's weighted expected counts to float64 `d_moves[width, width]` and `d_edges[terms]`.
    """
    factors = chain.factors.copy() if len(lattice.edges.starts) else chain.factors
    for s in range(len(lattice.bounds)):
        lo, hi = lattice.bounds[s, 0], lattice.bounds[s, 1]
        weight = weights[s] if len(weights) else 0.0
        out.log_z[s], out.in_logs[s] = 0.0, False
        if lo == hi or (len(weights) and weight == 0):
            continue
        out.log_z[s] = _scaled_pass(lattice, chain, factors, lo, hi, out)
        if np.isnan(out.log_z[s]):
            out.in_logs[s] = True
            out.log_z[s] = _log_pass(lattice, chain, lo, hi, out, weight, d_moves, d_edges)
        elif weight != 0:
            _count_moves(lattice.edges, chain, factors, lo, hi, out, weight, d_moves, d_edges)


def require_paths(scores: np.ndarray) -> None:
    """Raise unless every sequence's total or best score is finite."""
    if np.count_nonzero(np.isfinite(scores)) < scores.size:
        raise ModelError(
            "A sequence has no legal tagging: its fixed tags contradict each other, "
            "or its scores are not finite numbers."
        )


def forward_backward(lattice: Lattice, chain: Chain) -> Posterior:
    out = empty_posterior(lattice)
    infer_sequences(lattice, chain, out, np.zeros(0), np.zeros((0, 0)), np.zeros(0))
    require_paths(out.log_z)
    return out
