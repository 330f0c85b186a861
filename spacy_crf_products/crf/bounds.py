"""Which sequences can hold a likely span, known without forward-backward.

Turning one span's tags into outside tags maps the paths that have it, one to one, onto other legal
paths. So its odds are at most exp(gain): the most by which it can outscore those tags.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import leaf_kernel
from .lattice import Chain, Lattice
from .scheme import BEGIN, INSIDE, LAST, OUTSIDE, UNIT, Scheme

_ROUNDING = 0.05  # of a score: far more than float32 loses


class Gains(NamedTuple):
    """For each label of interest, its tags, and the most that moves add to a span's gain."""

    roles: np.ndarray  # int64[labels, 4]
    borders: np.ndarray  # float32[labels]: the moves into it and out of it
    steps: np.ndarray  # float32[labels]: each move inside it


def move_gains(chain: Chain, scheme: Scheme, wanted: np.ndarray) -> Gains:
    """`wanted` is bool[labels]."""
    roles, moves = scheme.roles[wanted], chain.moves[: scheme.n_tags, : scheme.n_tags]
    into = (moves[scheme.last] - moves[scheme.last, OUTSIDE, None]).max(axis=0).clip(0)
    out_of = (moves[:, scheme.first] - moves[OUTSIDE, scheme.first]).max(axis=1).clip(0)
    borders = into[roles[:, [BEGIN, UNIT]]].max(axis=1) + out_of[roles[:, [LAST, UNIT]]].max(axis=1)
    inner = moves[roles[:, [BEGIN, INSIDE], None], roles[:, None, [INSIDE, LAST]]]
    return Gains(roles, borders, inner.max(axis=(1, 2)) - moves[OUTSIDE, OUTSIDE])


@leaf_kernel
def _keep_gaining(
    scores: np.ndarray, bounds: np.ndarray, gains: Gains, least: float, out: np.ndarray
) -> int:
    n = 0
    for s in range(len(bounds)):
        for label in range(len(gains.roles)):
            tags = gains.roles[label]
            begin, inside = np.uint64(tags[BEGIN]), np.uint64(tags[INSIDE])
            last, unit = np.uint64(tags[LAST]), np.uint64(tags[UNIT])
            step, needed = gains.steps[label], least - gains.borders[label]
            t, hi, gain = bounds[s, 0], bounds[s, 1], np.float32(-np.inf)
            while t < hi:  # `gain` is the best of the spans that end with row t
                row = scores[np.uint64(t)]
                opened = max(row[begin], row[unit]) - row[OUTSIDE]
                gain = max(opened, gain + (max(row[inside], row[last]) - row[OUTSIDE] + step))
                if not gain < needed:
                    break
                t += 1
            if t < hi:
                out[n, 0], out[n, 1], n = bounds[s, 0], hi, n + 1
                break
    return n


def promising(lattice: Lattice, gains: Gains, floor: float) -> Lattice:
    """The lattice without the sequences in which no span of those labels can have the probability
    `floor`, which is above 0. Every tag must be allowed.
    """
    if len(lattice.edges.starts) or floor >= 1:
        return lattice
    least, kept = math.log(floor / (1 - floor)) - _ROUNDING, np.empty_like(lattice.bounds)
    n = _keep_gaining(lattice.scores, lattice.bounds, gains, least, kept)
    return lattice._replace(bounds=kept[:n])
