"""A hidden Markov model, by counting: P(tags, words) = product of P(y_t | y_(t-1)) P(word_t | y_t).

A tag emits each feature of its word (the word, its shape, its affixes) independently of the
others. Neighbours and context cannot be emitted twice, so the model does without them. With n the
counts of a template's values v, and T the number of different values that a tag was seen with,

    P(v | y) = (n(v, y) + smoothing T(y) P(v)) / (n(y) + smoothing T(y))        (Witten-Bell)

One more value, "none", stands for an absent feature and for one that training never saw. Values
seen once count towards it as well. Its logarithm goes to the bias, and each weight is the
difference from it, so the engine's scores are log P(tags, words).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...errors import SettingError
from ..encoded import Encoded
from ..problem import Problem
from ..scheme import ranges
from .temperature import tempered

_BIAS_COLUMN = 0


def _emitted(encoded: Encoded) -> np.ndarray:
    """Which word columns score their own row."""
    masks = encoded.windows.word_masks[: encoded.word_ids.shape[1]]
    return np.flatnonzero(masks >> encoded.windows.reach & 1)


def _bags(encoded: Encoded) -> list[list[int]]:
    """Columns that share features, such as a word's trigrams, are draws from one distribution."""
    bags: list[tuple[list[int], np.ndarray]] = []
    for column in _emitted(encoded).tolist():
        ids = np.unique(encoded.word_ids[:, column])
        columns, ids = [column], ids[ids > 0]
        for bag in [bag for bag in bags if np.isin(bag[1], ids).any()]:
            bags = [other for other in bags if other is not bag]
            columns, ids = bag[0] + columns, np.union1d(bag[1], ids)
        bags.append((columns, ids))
    return [columns for columns, _ in bags if columns != [_BIAS_COLUMN]]


@dataclass(frozen=True)
class Hmm:
    smoothing: float = 0.2
    likelihood: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if not 0 < self.smoothing < np.inf:
            raise SettingError(f"smoothing must be above 0, not {self.smoothing}.")

    def weighed(self, encoded: Encoded) -> Encoded:
        """The features that get weights, each for all tags."""
        windows = encoded.windows
        word_masks = np.zeros_like(windows.word_masks)
        word_masks[_emitted(encoded)] = 1 << windows.reach
        windows = windows._replace(word_masks=word_masks, token_masks=0 * windows.token_masks)
        return encoded._replace(windows=windows, edge_ids=encoded.edge_ids[:, :0])

    def scores(
        self, problem: Problem, start: np.ndarray, report: Callable[[float, float], None]
    ) -> np.ndarray:
        encoded, scheme, layout, n = problem.encoded, problem.scheme, problem.layout, len(start)
        tags, (lo, hi) = scheme.n_tags, encoded.bounds.T
        rows, amounts = ranges(lo, hi), np.repeat(problem.importance, hi - lo)
        known = problem.gold[rows] < tags
        follows = known & (problem.gold[rows - 1] < tags) & (rows != np.repeat(lo, hi - lo))

        pairs = problem.gold[rows[follows] - 1] * tags + problem.gold[rows[follows]]
        moves = np.bincount(pairs, amounts[follows], tags * tags).reshape(tags, tags)
        moves = moves + 0.1 * scheme.legal
        source, target = np.divmod(layout.places[: layout.starts[1]], scheme.width)
        weights = np.zeros(n)
        weights[: len(source)] = np.log(moves[source, target] / moves.sum(axis=1)[source])

        cells = encoded.types[rows[known]].astype(np.int64) * tags + problem.gold[rows[known]]
        cells, cell_of = np.unique(cells, return_inverse=True)
        (types, cell_tags), sizes = np.divmod(cells, tags), np.bincount(cell_of, amounts[known])
        has_weights = np.diff(layout.starts) > 0
        bias = layout.starts[encoded.word_ids[0, _BIAS_COLUMN]] + np.arange(tags)
        for columns in _bags(encoded) if has_weights[encoded.word_ids[0, _BIAS_COLUMN]] else ():
            ids = encoded.word_ids[types][:, columns].clip(0)
            ids = np.append(0, np.where(has_weights[ids], ids, 0))
            values, value_of = np.unique(ids, return_inverse=True)
            at = value_of[1:] * tags + np.repeat(cell_tags, len(columns))
            counts = np.bincount(at, np.repeat(sizes, len(columns)), len(values) * tags)
            logs = self._log_emissions(counts.reshape(-1, tags).astype(float))
            weights[layout.starts[values[1:], None] + np.arange(tags)] = logs[1:] - logs[0]
            weights[bias] += len(columns) * logs[0]
        report(1.0, 0.0)
        return weights

    def _log_emissions(self, counts: np.ndarray) -> np.ndarray:
        """From counts[value, tag], whose first value is "none". Unseen values get its figures."""
        totals = counts.sum(axis=1)
        counts[0] += counts[1:][totals[1:] <= 1].sum(axis=0)
        overall = counts.sum(axis=1) + (np.arange(len(counts)) == 0)
        strength = self.smoothing * np.maximum(np.count_nonzero(counts, axis=0), 1)
        odds = counts + strength * (overall / overall.sum())[:, None]
        odds /= counts.sum(axis=0) + strength
        return np.log(np.where(overall[:, None] > 0, odds, odds[0]))

    def __call__(
        self, problem: Problem, start: np.ndarray, report: Callable[[float, float], None]
    ) -> np.ndarray:
        return tempered(self.scores, problem, start, report)
