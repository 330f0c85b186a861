"""Dealing texts into folds."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from ..samples import Sample


def stratified_folds(
    texts: Iterable[Hashable], mentions: Sequence[int], folds: int, seed: int
) -> np.ndarray:
    """A fold for each text. Equal texts share one, and those with most mentions are dealt first."""
    numbers: dict[Hashable, int] = {}
    groups = np.array([numbers.setdefault(text, len(numbers)) for text in texts])
    order, sizes = (
        np.random.default_rng(seed).permutation(len(numbers)),
        np.bincount(groups, mentions),
    )
    fold_of = np.empty(len(numbers), np.int64)
    fold_of[order[np.argsort(-sizes[order], kind="stable")]] = np.arange(len(numbers)) % folds
    return fold_of[groups]


def sample_folds(samples: Sequence[Sample], folds: int, seed: int) -> np.ndarray:
    texts = (sample.doc.to_array("ORTH").tobytes() for sample in samples)
    return stratified_folds(texts, [len(sample.mentions) for sample in samples], folds, seed)
