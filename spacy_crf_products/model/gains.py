"""How much a template adds to a CRF on held-out text, without training the CRF again.

The CRF's out-of-fold marginals q[row, tag] stay fixed. A template's features get weights w, fitted
on the other folds, and a row's new belief is proportional to q * exp(w). The gain is the rise in
the log-probability of the right tags.
"""

import numpy as np

from .._jit import inline, kernel

_PENALTY = 10.0  # the inverse variance of the weights' prior: a template is one voice among many
_STEPS = 2
_MAX_STEP = 1.5
_BIAS_ROUNDS = 5
_POWERS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0, 1.2)


@inline
def _reweigh(beliefs: np.ndarray, row: int, factors: np.ndarray, at: int, out: np.ndarray) -> None:
    total = 0.0
    for tag in range(len(out)):
        out[tag] = beliefs[row, tag] * factors[at, tag]
        total += out[tag]
    for tag in range(len(out)):
        out[tag] /= total


@kernel
def _fold_gain(
    beliefs: np.ndarray, gold: np.ndarray, features: np.ndarray, held: np.ndarray
) -> float:
    """Fit on the rows that are not `held`, and return the gain of the others.

    `beliefs` is float64[rows, tags]. Feature 0 is none. The weights take damped Newton steps from
    0: w += (right - sum p - penalty w) / (2 sum p (1 - p) + penalty); 2, as rival tags move too.
    """
    shape = (features.max() + 1, beliefs.shape[1])
    weights, factors, p = np.zeros(shape), np.ones(shape), np.empty(shape[1])
    for _ in range(_STEPS):
        slope, curve = np.zeros(shape), np.zeros(shape)
        for row in range(len(gold)):
            feature = features[row]
            if feature and not held[row]:
                _reweigh(beliefs, row, factors, feature, p)
                slope[feature, gold[row]] += 1
                for tag in range(len(p)):
                    slope[feature, tag] -= p[tag]
                    curve[feature, tag] += p[tag] * (1 - p[tag])
        for feature in range(1, shape[0]):
            for tag in range(len(p)):
                pull = slope[feature, tag] - _PENALTY * weights[feature, tag]
                step = pull / (2 * curve[feature, tag] + _PENALTY)
                weights[feature, tag] += min(max(step, -_MAX_STEP), _MAX_STEP)
                factors[feature, tag] = np.exp(weights[feature, tag])
    gain = 0.0
    for row in range(len(gold)):
        if features[row] and held[row]:
            _reweigh(beliefs, row, factors, features[row], p)
            gain += np.log(p[gold[row]] / beliefs[row, gold[row]])
    return gain


def held_out_gain(
    beliefs: np.ndarray, gold: np.ndarray, features: np.ndarray, folds: np.ndarray
) -> float:
    """The gain, in nats, of the template that gives each row one of `features`."""
    return sum(_fold_gain(beliefs, gold, features, folds == f) for f in range(folds.max() + 1))


def softened(marginals: np.ndarray, gold: np.ndarray) -> np.ndarray:
    """The marginals under the temperature and the bias that make the right tags likeliest.

    A CRF is too sure of itself, and any template at all would gain by putting that right.
    """
    logs, rows = np.log(np.maximum(marginals, 1e-12), dtype=float), np.arange(len(gold))

    def under(power: float) -> np.ndarray:
        beliefs = np.exp(power * logs)
        for _ in range(_BIAS_ROUNDS):
            beliefs /= beliefs.sum(axis=1, keepdims=True)
            beliefs *= (np.bincount(gold, None, logs.shape[1]) + 1) / (beliefs.sum(axis=0) + 1)
        return beliefs / beliefs.sum(axis=1, keepdims=True)

    return max(map(under, _POWERS), key=lambda beliefs: np.log(beliefs[rows, gold]).sum())
