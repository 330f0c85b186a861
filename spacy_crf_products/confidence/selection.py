"""The one span picker."""

import numpy as np

from .._jit import kernel


@kernel
def _take_free(spans: np.ndarray, order: np.ndarray, taken: np.ndarray, kept: np.ndarray) -> None:
    for k in order:
        free = True
        for t in range(spans[k, 0], spans[k, 1]):
            free &= not taken[t]
        for t in range(spans[k, 0], spans[k, 1] if free else 0):
            taken[t] = True
        kept[k] = free


def pick(spans: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Which of `spans[n, (start, end, ...)]` to keep, so that none overlap.

    They are taken by falling score, so dropping the low scores first changes none of the rest.
    """
    if len(spans) < 2:
        return np.ones(len(spans), bool)
    kept, taken = np.zeros(len(spans), bool), np.zeros(spans[:, 1].max(), bool)
    _take_free(np.ascontiguousarray(spans, np.int64), (-scores).argsort(kind="stable"), taken, kept)
    return kept
