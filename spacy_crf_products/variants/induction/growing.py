"""The kernels of RIPPER: growing one rule, and matching it.

An example is a row of `codes`, int32[rows, columns], with the `reach` rows on each side of it.
Each code belongs to one column, and code 0 is a value that no condition may name. A rule is
int64[conditions, (offset, column, code, negated)].
"""

import numpy as np

from ..._jit import inline, kernel

MAX_CONDITIONS = 12
_LEAST_COVER = 2  # positive examples that a rule must keep


@inline
def _holds(codes: np.ndarray, row: int, rule: np.ndarray, k: int) -> bool:
    return (codes[row + rule[k, 0], rule[k, 1]] == rule[k, 2]) != (rule[k, 3] == 1)


@kernel
def depths(codes: np.ndarray, rows: np.ndarray, rule: np.ndarray) -> np.ndarray:
    """How many of the rule's leading conditions each row meets."""
    out = np.empty(len(rows), np.uint8)
    for i in range(len(rows)):
        k = 0
        while k < len(rule) and _holds(codes, rows[i], rule, k):
            k += 1
        out[i] = k
    return out


@kernel
def _keep(codes: np.ndarray, rows: np.ndarray, n: int, rule: np.ndarray, k: int) -> int:
    """Move those of `rows[:n]` that meet condition k to the front, and count them."""
    kept = 0
    for i in range(n):
        rows[kept] = rows[i]
        kept += _holds(codes, rows[i], rule, k)
    return kept


@kernel
def _count(codes: np.ndarray, rows: np.ndarray, n: int, counts: np.ndarray) -> None:
    """counts[reach + offset, code] = how many of `rows[:n]` have the code at that offset."""
    counts.fill(0)
    for i in range(n):
        for w in range(len(counts)):
            row = np.uint64(rows[i] + w - len(counts) // 2)
            for column in range(codes.shape[1]):
                counts[w, np.uint32(codes[row, column])] += 1


@kernel
def grow(
    codes: np.ndarray,
    column_of: np.ndarray,
    reach: int,
    negation: bool,
    positives: np.ndarray,
    negatives: np.ndarray,
    start: np.ndarray,
) -> np.ndarray:
    """Extend `start` until it covers no negative row, or no condition gains.

    A condition that narrows P positive and N negative rows to p and n gains, as in FOIL,
    p * (log((p + 1) / (p + n + 2)) - log((P + 1) / (P + N + 2))). Both row arrays are overwritten.
    """
    rule = np.zeros((MAX_CONDITIONS, 4), np.int64)
    good = np.empty((2 * reach + 1, len(column_of)), np.int32)
    bad = np.empty((2 * reach + 1, len(column_of)), np.int32)
    size, all_p, all_n = 0, len(positives), len(negatives)
    while size < MAX_CONDITIONS and (all_n > 0 or size < len(start)):
        if size < len(start):
            for field in range(4):
                rule[size, field] = start[size, field]
        else:
            _count(codes, positives, all_p, good)
            _count(codes, negatives, all_n, bad)
            before, best = (all_p + 1) / (all_p + all_n + 2), 0.0
            for negated in range(1 + negation):  # so that a tie goes to the plain condition
                for w in range(len(good)):
                    for code in range(1, len(column_of)):
                        if (bad[w, code] if negated else good[w, code]) == 0:
                            continue
                        p = all_p - good[w, code] if negated else good[w, code] + 0
                        n = all_n - bad[w, code] if negated else bad[w, code] + 0
                        ratio = (p + 1) / (p + n + 2) / before
                        if p < _LEAST_COVER or p * (ratio - 1) <= best:  # log x <= x - 1
                            continue
                        if p * np.log(ratio) > best + 1e-9:
                            best = p * np.log(ratio)
                            rule[size, 0], rule[size, 1] = w - reach, column_of[code]
                            rule[size, 2], rule[size, 3] = code, negated
            if best == 0:
                break
        all_p = _keep(codes, positives, all_p, rule, size)
        all_n = _keep(codes, negatives, all_n, rule, size)
        size += 1
    return rule[:size]
