"""L-BFGS, and OWL-QN when there is an L1 penalty (Andrew and Gao, 2007).

The objective is the negative log-likelihood + l1 * sum |w| + l2 * sum w**2, as in CRFsuite.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._jit import summing_kernel
from ...errors import SettingError
from ..problem import Objective, Problem

_MEMORY = 10  # steps remembered
_PERIOD = 10  # iterations over which progress is judged
_RESCALE = (0, 5, 12, 25, 50)  # iterations at which the curvature is estimated afresh
_ARMIJO = 1e-4
_MAX_HALVINGS = 30
_MAX_MOVE = 4.0  # of a weight in one step: a wild trial would send every sequence to log space


@summing_kernel
def _penalise(w: np.ndarray, g: np.ndarray, l1: float, l2: float) -> float:
    """Add the L2 term to the gradient, and return the whole penalty."""
    penalty = 0.0
    for k in range(len(w)):
        g[k] += 2 * l2 * w[k]
        penalty += l2 * w[k] * w[k] + l1 * abs(w[k])
    return penalty


@summing_kernel
def _steepest(w: np.ndarray, g: np.ndarray, l1: float, out: np.ndarray) -> None:
    """The direction of steepest descent, taking the kink of |w| at 0 into account."""
    for k in range(len(w)):
        right, left = g[k] + l1, g[k] - l1
        at_zero = min(right, 0.0) + max(left, 0.0)
        out[k] = -(right if w[k] > 0 else left if w[k] < 0 else at_zero)


@summing_kernel
def _add_then_dot(d: np.ndarray, factor: float, added: np.ndarray, other: np.ndarray) -> float:
    """d += factor * added, then d . other, in one trip through memory."""
    dot, narrow = 0.0, np.float32(factor)
    for k in range(len(d)):
        d[k] += narrow * added[k]
        dot += np.float64(d[k]) * other[k]
    return dot


@summing_kernel
def _step(
    w: np.ndarray, d: np.ndarray, size: float, down: np.ndarray, orthant: bool, out: np.ndarray
) -> float:
    """out = w + size * d; with `orthant`, no weight crosses 0 or leaves it uphill.

    Returns the decrease that the slope promises.
    """
    promised = 0.0
    for k in range(len(w)):
        moved = w[k] + np.float32(size) * d[k]
        side = w[k] if w[k] != 0 else down[k]
        out[k] = 0 if orthant and moved * side <= 0 else moved
        promised += np.float64(out[k] - w[k]) * down[k]
    return promised


@summing_kernel
def _remember(
    w: np.ndarray,
    new_w: np.ndarray,
    g: np.ndarray,
    new_g: np.ndarray,
    scale: np.ndarray,
    s: np.ndarray,
    y: np.ndarray,
) -> tuple[float, float]:
    """Store the changes of weights and gradient. Returns s . y and y . (scale * y)."""
    sy, yy = 0.0, 0.0
    for k in range(len(w)):
        s[k], y[k] = new_w[k] - w[k], new_g[k] - g[k]
        sy += np.float64(s[k]) * y[k]
        yy += np.float64(y[k]) * y[k] * scale[k]
    return sy, yy


def _direction(
    down: np.ndarray, history: list[tuple[np.ndarray, np.ndarray, float]], scale: np.ndarray
) -> np.ndarray:
    """The two-loop recursion over (s, y, s . y), oldest first, from the diagonal `scale`."""
    d, factor, added, alphas = down.copy(), 0.0, down, []
    for s, y, sy in reversed(history):
        alphas.append(_add_then_dot(d, factor, added, s) / sy)
        factor, added = -alphas[-1], y
    _add_then_dot(d, factor, added, added)
    d *= scale
    factor = 0.0
    for (s, y, sy), alpha in zip(history, reversed(alphas)):
        factor, added = alpha - _add_then_dot(d, factor, added, y) / sy, s
    _add_then_dot(d, factor, added, added)
    return d


@dataclass(frozen=True)
class Lbfgs:
    """Stops after `max_iterations`, or when ten of them gain less than the share `tolerance`."""

    l1: float = 0.0
    l2: float = 0.1
    max_iterations: int = 100
    tolerance: float = 0.03

    def __post_init__(self) -> None:
        if not (min(self.l1, self.l2, self.tolerance) >= 0 and self.max_iterations >= 1):
            raise SettingError(
                "l1, l2 and tolerance must be 0 or more, and max_iterations 1 or more."
            )

    def __call__(
        self, problem: Problem, start: np.ndarray, report: Callable[[float, float], None]
    ) -> np.ndarray:
        objective, l1 = Objective(problem), float(self.l1)

        def evaluate(weights: np.ndarray) -> tuple[float, np.ndarray]:
            loss, gradient = objective(weights)
            return loss + _penalise(weights, gradient, l1, float(self.l2)), gradient

        w = start.astype(np.float32)
        loss, g = evaluate(w)
        gamma, losses, down = 1.0, [loss], np.empty_like(w)
        history: list[tuple[np.ndarray, np.ndarray, float]] = []
        for iteration in range(self.max_iterations):
            if iteration in _RESCALE:
                scale = _inverse_curvature(objective, w, self.l2)
                if history:
                    _, y, sy = history[-1]
                    # Not `@`: that wakes BLAS's threads, which then spin on every other core.
                    gamma = sy / float((y * y * scale).sum(dtype=float))
            _steepest(w, g, l1, down)
            d, new_w = _direction(down, history, scale * np.float32(gamma)), np.empty_like(w)
            longest = _MAX_MOVE if history else 1.0
            size = longest / max(float(d.max()), -float(d.min()), longest)
            found = None
            for _ in range(_MAX_HALVINGS):
                promised = _step(w, d, size, down, l1 > 0, new_w)
                if not promised > 1e-7 * loss:  # nothing that float32 could measure
                    break
                trial = evaluate(new_w)
                if trial[0] <= loss - _ARMIJO * promised:
                    found = trial
                    break
                size /= 2
            if found is None:
                if not history:
                    break
                history, gamma = [], 1.0  # the remembered steps may be what misleads
                continue
            new_loss, new_g = found
            s, y = history.pop(0)[:2] if len(history) == _MEMORY else np.empty((2, len(w)), w.dtype)
            sy, yy = _remember(w, new_w, g, new_g, scale, s, y)
            if sy > 0:  # partial labels make the loss non-convex
                history.append((s, y, sy))
                gamma = sy / yy
            w, g, loss = new_w, new_g, new_loss
            losses.append(loss)
            report((iteration + 1) / self.max_iterations, loss)
            if len(losses) > _PERIOD and losses[-1 - _PERIOD] - loss < self.tolerance * loss:
                break
        return w


def _inverse_curvature(objective: Objective, w: np.ndarray, l2: float) -> np.ndarray:
    """The recursion's starting diagonal. Features differ in frequency by five orders of magnitude,
    and evening that out saves two iterations in three. Features overlap, so it goes only part way.
    """
    return ((2 * l2 + 0.01 + 0.3 * objective.curvature(w)) ** -0.6).astype(np.float32)
