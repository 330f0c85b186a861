"""Scores that are no log-probabilities, divided by the temperature that makes them so.

On its own training text a perceptron is never wrong, so the temperature comes from unseen text.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..lattice import make_chain
from ..linear import Linear
from ..loss import likelihood
from ..problem import Problem, Trainer
from ..scheme import OUTSIDE

_ONE_IN = 5  # sequences that the pilot run leaves out
_LATTICE_BYTES = 2**26
_PRIOR = 0.5  # on the scale's logarithm: it keeps a few faultless sequences from giving infinity
_HALVINGS = 4


def best_scale(problem: Problem, weights: np.ndarray, sequences: np.ndarray) -> float:
    """The factor on `weights` that makes the labels of some sequences likeliest."""
    sizes = np.cumsum(np.diff(problem.encoded.bounds[sequences]))
    sequences = sequences[: np.searchsorted(sizes, _LATTICE_BYTES / 4 / problem.scheme.width) + 1]
    if not len(sequences):
        return 1.0
    encoded, rows = problem.encoded.select(sequences)
    linear = Linear(problem.scheme, problem.layout, weights)
    whole = linear.lattice(encoded, linear.table(encoded))._replace(masks=problem.masks)
    moves = np.where(np.isfinite(linear.chain.moves), linear.chain.moves, 0)
    gold, importance = problem.gold[rows], problem.importance[sequences]

    def slope(log_scale: float) -> float:
        scale = np.float32(np.exp(log_scale))
        edges = whole.edges._replace(scores=whole.edges.scores * scale)
        lattice = whole._replace(scores=whole.scores * scale, edges=edges)
        _, d = likelihood(lattice, make_chain(problem.scheme, moves * scale), gold, importance)
        nodes = np.einsum("ij,ij->i", d.scores, lattice.scores).sum(dtype=float)
        return nodes + scale * np.vdot(d.moves, moves) + d.edges @ edges.scores + _PRIOR * log_scale

    # Search upwards: at too high a scale the engine would fall back on its slow logarithms.
    low = -4.0
    while low < 5 and slope(low + 1) < 0:
        low += 1
    high = low + 1
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if slope(middle) < 0 else (low, middle)
    return float(np.exp((low + high) / 2))


def left_out(problem: Problem) -> np.ndarray:
    """A fifth of the sequences, with a fifth of those that hold a mention."""
    known = (problem.gold != OUTSIDE) & (problem.gold < problem.scheme.n_tags)
    counts = np.diff(np.append(0, np.cumsum(known))[problem.encoded.bounds])[:, 0]
    rng = np.random.default_rng(problem.seed)
    order = rng.permutation(len(counts))
    order = order[np.argsort(-counts[order], kind="stable")]
    return rng.permutation(order[_ONE_IN // 2 :: _ONE_IN])


def tempered(
    scores: Trainer, problem: Problem, start: np.ndarray, report: Callable[[float, float], None]
) -> np.ndarray:
    """Train twice: a pilot on most sequences to find the temperature, and then on all."""
    unseen, importance = left_out(problem), problem.importance.copy()
    importance[unseen] = 0
    pilot = replace(problem, importance=importance)
    weights = scores(pilot, start, lambda share, loss: report(share / 2, loss))
    scale = best_scale(problem, weights, unseen)
    return scale * scores(problem, start, lambda share, loss: report((1 + share) / 2, loss))
