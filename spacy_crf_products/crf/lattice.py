"""What the engine takes: node scores, transitions, sparse edge terms and masks.

The score of a path y is the sum over its tokens t of

    scores[t, y_t] + masks[allowed[t], y_t] + moves[y_(t-1), y_t] + edge terms(t, y_(t-1), y_t)

A batch is flat: sequence s is rows `bounds[s, 0]` to `bounds[s, 1]`, and rows between sequences
are ignored. Tag axes are `simd.padded(n_tags)` wide; a pair (i, j) is the number `i * width + j`.
"""

from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .scheme import Scheme
from .simd import LANES

GROUP = 4  # tags that the kernels take in one unrolled step


class Edges(NamedTuple):
    """Terms `starts[t]` to `starts[t + 1]` belong to the move into row t. No starts, no terms."""

    starts: np.ndarray  # int64[rows + 1]
    pairs: np.ndarray  # int64[terms]
    scores: np.ndarray  # float32[terms]


NO_EDGES = Edges(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, np.float32))


class Lattice(NamedTuple):
    scores: np.ndarray  # float32[rows, width], finite
    bounds: np.ndarray  # int64[sequences, 2]
    allowed: np.ndarray  # int32[rows], a row of `masks`
    masks: np.ndarray  # float32[any, width]: 0, minus infinity, or a finite cost
    edges: Edges = NO_EDGES


class Chain(NamedTuple):
    """Transitions, in the forms that the kernels want."""

    n_tags: int
    moves: np.ndarray  # float32[width, width], minus infinity where forbidden
    ends: np.ndarray  # float32[2, width]: masks of a sequence's first and last token
    factors: np.ndarray  # float32[2, width, width]: exp(moves - shift), and its transpose
    shift: np.ndarray  # float32[1]: the best move
    # For each block of LANES tags, the first tag of each GROUP that has a legal move into the
    # block; then likewise for moves out of it. The kernels skip the rest.
    link_starts: np.ndarray  # int64[2 * blocks + 1]
    links: np.ndarray  # int64[any]


def make_chain(scheme: Scheme, transitions: np.ndarray | None = None) -> Chain:
    """`transitions[i, j]` scores tag j after tag i. The scheme's forbidden moves are ruled out."""
    n, width = scheme.n_tags, scheme.width
    legal = np.zeros((width, width), bool)
    legal[:n, :n] = scheme.legal
    ends = np.full((2, width), -np.inf, np.float32)
    ends[:, :n] = np.where([scheme.first, scheme.last], 0, -np.inf)
    linked = np.concatenate([legal.T, legal]).reshape(-1, LANES, width // GROUP, GROUP).any((1, 3))
    chain = Chain(
        n,
        np.where(legal, 0, -np.inf).astype(np.float32),
        ends,
        np.zeros((2, width, width), np.float32),
        np.zeros(1, np.float32),
        np.append(0, np.cumsum(linked.sum(1))).astype(np.int64),
        GROUP * np.nonzero(linked)[1].astype(np.int64),
    )
    if transitions is not None:
        chain.moves[:n, :n] += transitions[:n, :n]
    refresh_factors(chain)
    return chain


@kernel
def refresh_factors(chain: Chain) -> None:
    """Call after changing `chain.moves`."""
    moves, factors, n = chain.moves, chain.factors, chain.n_tags
    shift = moves[0, 0]
    for i in range(n):
        for j in range(n):
            shift = max(shift, moves[i, j])
    chain.shift[0] = shift
    for i in range(n):
        for j in range(n):
            factor = np.exp(moves[i, j] - shift) if moves[i, j] > -np.inf else np.float32(0)
            factors[0, i, j] = factors[1, j, i] = factor
