"""From a raw score to the share of such spans that are right."""

from dataclasses import dataclass, field

import numpy as np

# The map is piecewise linear between these log-odds, and strictly increasing.
_KNOTS = np.array([-20.0, -4, -2, 0, 2, 4, 7, 20])
_LEAST_SLOPE = 0.05
# Gaussian priors, which keep a map fitted on few spans near the identity and nearly straight.
_OFFSET_PRIOR, _SLOPE_PRIOR, _BEND_PRIOR = 0.5, 0.5, 15.0


def _log_odds(p: np.ndarray) -> np.ndarray:
    p = np.minimum(np.maximum(p, 2.1e-9), 1 - 2.1e-9)
    return np.log(p) - np.log1p(-p)


def _odds_to_p(x: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-x))


def _ramps(x: np.ndarray) -> np.ndarray:
    """A constant, then how much of the way from 0 to x lies in each piece."""
    lo, hi = _KNOTS[:-1], _KNOTS[1:]
    return np.column_stack([np.ones(len(x)), x[:, None].clip(lo, hi) - np.clip(0, lo, hi)])


@dataclass(frozen=True)
class Calibrator:
    """Maps the log-odds `knots` to `heights`. The default is the identity."""

    knots: np.ndarray = field(default_factory=_KNOTS.copy)
    heights: np.ndarray = field(default_factory=_KNOTS.copy)

    def __call__(self, raw: np.ndarray) -> np.ndarray:
        return _odds_to_p(np.interp(_log_odds(raw), self.knots, self.heights))

    def inverse(self, confidence: float) -> float:
        x = np.interp(_log_odds(np.array(confidence)), self.heights, self.knots)
        return float(_odds_to_p(x))

    @classmethod
    def fit(cls, raw: np.ndarray, right: np.ndarray) -> "Calibrator":
        """Logistic regression on the ramps, by Newton steps that hold slopes to their bound."""
        x, y, n = _ramps(_log_odds(raw)), right.astype(float), len(_KNOTS)
        identity = np.append(0.0, np.ones(n - 1))
        bends = np.diff(np.eye(n)[1:], axis=0)
        prior = np.diag([_OFFSET_PRIOR] + [_SLOPE_PRIOR] * (n - 1)) + _BEND_PRIOR * bends.T @ bends
        least = np.append(-np.inf, np.full(n - 1, _LEAST_SLOPE))

        def loss(theta: np.ndarray) -> float:
            z, off = x @ theta, theta - identity
            return float(np.logaddexp(0, z).sum() - y @ z + off @ prior @ off / 2)

        theta = identity
        for _ in range(100):
            p = _odds_to_p(x @ theta)
            gradient = x.T @ (p - y) + prior @ (theta - identity)
            hessian = (x.T * (p * (1 - p))) @ x + prior
            free, step = (theta > least) | (gradient < 0), np.zeros(n)
            step[free] = np.linalg.solve(hessian[np.ix_(free, free)], gradient[free])
            before = loss(theta)
            trials = (np.maximum(theta - step / 2**k, least) for k in range(30))
            theta = next((trial for trial in trials if loss(trial) < before), theta)
            if before - loss(theta) < 1e-9:
                break
        return cls(heights=_ramps(_KNOTS) @ theta)
