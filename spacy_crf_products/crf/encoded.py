"""Text as feature ids.

Rows are tokens, with `reach` rows of padding before, between and after the sequences, so that no
kernel tests for a sequence's edge. A feature is found once, at its anchor row, and has weights
for each row that its window reaches. Id 0 and negative ids mean "no feature".
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .scheme import ranges


class Windows(NamedTuple):
    """Which rows each column's features score: bit `reach + d` stands for the anchor's row + d.

    A mask array covers the id columns and then the real-valued ones. A mask of 0 turns one off.
    """

    reach: int
    word_masks: np.ndarray  # int64[word columns + word dimensions]
    token_masks: np.ndarray  # int64[token columns + token dimensions]
    word_value_ids: np.ndarray  # int32[word dimensions]: the feature that each dimension is
    token_value_ids: np.ndarray  # int32[token dimensions]


class Encoded(NamedTuple):
    windows: Windows
    bounds: np.ndarray  # int64[sequences, 2]
    types: np.ndarray  # int32[rows]: the word type; 0 is padding
    word_ids: np.ndarray  # int32[types, word columns]
    word_values: np.ndarray  # float32[types, word dimensions]
    token_ids: np.ndarray  # int32[rows, token columns]
    token_values: np.ndarray  # float32[rows, token dimensions]
    edge_ids: np.ndarray  # int32[rows, edge columns]: features of the move into the row

    def _with_rows(self, rows: slice | np.ndarray, bounds: np.ndarray) -> "Encoded":
        return self._replace(
            bounds=bounds,
            types=self.types[rows],
            token_ids=self.token_ids[rows],
            token_values=self.token_values[rows],
            edge_ids=self.edge_ids[rows],
        )

    def select(self, sequences: np.ndarray) -> tuple["Encoded", np.ndarray]:
        """A copy of some sequences, in the given order, and the row that each new row was."""
        reach, (lo, hi) = self.windows.reach, self.bounds[sequences].T
        rows = np.append(ranges(lo - reach, hi), np.arange(reach))
        ends = np.cumsum(hi - lo + reach)
        return self._with_rows(rows, np.stack([ends - (hi - lo), ends], axis=1)), rows

    def chunks(self, width: int) -> Iterator[tuple["Encoded", slice, slice]]:
        """Views of whole sequences whose lattices fit the cache, with their sequences and rows."""
        reach, first, size = self.windows.reach, 0, max(2**17 // width, 256)
        while first < len(self.bounds):
            start = self.bounds[first, 0] - reach
            last = max(int(np.searchsorted(self.bounds[:, 1], start + size)), first + 1)
            rows = slice(start, self.bounds[last - 1, 1] + reach)
            yield self._with_rows(rows, self.bounds[first:last] - start), slice(first, last), rows
            first = last
