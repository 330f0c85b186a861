"""Runs of like words, such as capitalised ones. Each word of a long name sees its ends."""

from collections.abc import Sequence

import numpy as np

from ..._jit import leaf_kernel
from ...text.words import Vocabulary, intern
from ..batch import LINE, START, Batch
from ..featurizer import ContextFeaturizer
from .dictionary import PLACES

_BAG = 4
_PARTS = ("first", "last", "before", "after", *(["words"] * _BAG), *(["left"] * _BAG))
_PARTS += ("right",) * _BAG


@leaf_kernel
def _describe_runs(
    member: np.ndarray,
    types: np.ndarray,
    gaps: np.ndarray,
    column: np.ndarray,
    places: np.ndarray,
    out: np.ndarray,
) -> None:
    """places[rows] indexes PLACES; out[rows, _PARTS] takes values of `column`. Padding (type 0)
    ends a run and its context, and a line break ends a run.
    """
    rows, stop = len(member), 0
    for start in range(rows):
        if start < stop or not member[start] or not types[start]:
            continue
        stop = start + 1
        while stop < rows and member[stop] and gaps[stop] != START and gaps[stop] != LINE:
            stop += 1
        left = right = 0
        while left < min(_BAG, start) and gaps[start - left] != START and types[start - left - 1]:
            left += 1
        while right < min(_BAG, rows - stop) and gaps[stop + right] != START:
            right += 1
        for row in range(start, stop):
            places[row] = 4 if stop == start + 1 else 1 if row == start else 2 + (row == stop - 1)
            out[row, 0], out[row, 1] = column[start], column[stop - 1]
            out[row, 2] = column[start - 1] if left else np.uint64(0)
            out[row, 3] = column[stop] if right else np.uint64(0)
            for i in range(min(_BAG, stop - start)):
                out[row, 4 + i] = column[start + i]
            for i in range(left):
                out[row, 4 + _BAG + i] = column[start - 1 - i]
            for i in range(right):
                out[row, 4 + 2 * _BAG + i] = column[stop + i]


class Run(ContextFeaturizer):
    """A run is a stretch of tokens whose column `within` has one of `values`.

    Its tokens get their `place` in it, and these values of `column`: the run's `first` and `last`,
    the ones just `before` and `after` it, and bags of four: `words` in it, `left` and `right`.
    """

    parts = ("place", *_PARTS)

    def __init__(self, column: str, within: str, values: Sequence[str]) -> None:
        self.inputs, self._wanted, self._places = (
            (column, within),
            intern(values),
            Vocabulary(PLACES),
        )

    def values(self, batch: Batch) -> np.ndarray:
        column, within = (np.ascontiguousarray(batch.column(name)) for name in self.inputs)
        places, out = np.zeros(len(batch), np.uint8), np.zeros((len(batch), len(_PARTS)), np.uint64)
        _describe_runs(np.isin(within, self._wanted), batch.types, batch.gaps, column, places, out)
        return np.column_stack([self._places(places, batch.glossary), out])
