"""Finding the few rows that are worth comparing with a mention, at a bounded cost."""

import numpy as np

from .._jit import kernel
from ..lexicon.catalogue import Arrays, pair_places

CANDIDATES = 40
_PLACES_PER_TERM = 3_000
_PLACES_IN_ALL = 20_000


@kernel
def _slices(index: Arrays, terms: np.ndarray) -> np.ndarray:
    """[term, 2], the slice of places of each term; empty for one that starts with -1."""
    slices = np.zeros((len(terms), 2), np.int64)
    for t in range(len(terms)):
        first, second = terms[t, 0], terms[t, 1]
        if first >= 0 and second >= 0:
            slices[t, 0], slices[t, 1] = pair_places(index, first, second)
        elif first >= 0:
            slices[t, 0], slices[t, 1] = index.first_place[first], index.first_place[first + 1]
    return slices


def term_counts(index: Arrays, terms: np.ndarray) -> np.ndarray:
    """How often the catalogue has each term: a pair of pieces, or a piece and -1."""
    slices = _slices(index, terms)
    return slices[:, 1] - slices[:, 0]


@kernel
def _gather(index: Arrays, slices: np.ndarray, weights: np.ndarray, size: int) -> np.ndarray:
    """The best rows by score[row] = sum over its terms of weight / (1 + text length / 50).

    slices: [term, 2]; weights: [term]; size: a power of two, over twice the places to visit.
    """
    rows, last_term = np.full(size, -1, np.int32), np.zeros(size, np.int32)
    scores = np.zeros(size)
    for t in range(len(slices)):
        for place in range(slices[t, 0], slices[t, 1]):
            row = index.place_rows[place]
            at = (row * 2654435761 >> 8) & (size - 1)
            while rows[at] != row and rows[at] >= 0:
                at = (at + 1) & (size - 1)
            if last_term[at] != t + 1:
                rows[at], last_term[at] = row, t + 1
                scores[at] += weights[t] / (1 + index.place_lengths[place] / 50)
    best, best_scores = np.full(CANDIDATES, -1, np.int32), np.zeros(CANDIDATES)
    for at in range(size):
        k = CANDIDATES
        while k > 0 and scores[at] > best_scores[k - 1]:
            k -= 1
            if k + 1 < CANDIDATES:
                best[k + 1], best_scores[k + 1] = best[k], best_scores[k]
            best[k], best_scores[k] = rows[at], scores[at]
    return best


def retrieve(index: Arrays, terms: np.ndarray) -> np.ndarray:
    """Up to CANDIDATES rows, as int32. Rare terms are read first, and frequent ones in part."""
    slices = _slices(index, terms)
    slices = slices[np.argsort(slices[:, 1] - slices[:, 0], kind="stable")]
    counts = slices[:, 1] - slices[:, 0]
    read = np.minimum(counts, _PLACES_PER_TERM)
    read[np.cumsum(read) > _PLACES_IN_ALL] = 0
    slices[:, 1] = slices[:, 0] + read
    weights = np.log1p(len(index.rows) / (counts + 1.0))
    best = _gather(index, slices, weights, 2 << int(read.sum()).bit_length())
    return best[best >= 0]
