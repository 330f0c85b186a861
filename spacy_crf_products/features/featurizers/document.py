"""Context featurizers that look at the rest of the document."""

from collections.abc import Sequence

import numpy as np

from ..._jit import inline, leaf_kernel
from ...errors import SettingError
from ...lexicon.keytable import SPREAD
from ...text.words import Vocabulary, intern
from ..batch import Batch
from ..featurizer import ContextFeaturizer
from ..templates import MAX_OFFSET

_STEPS = np.array([1, 2, 3, 5, 9, 17, 33])
COUNTS = ("0", "1", "2", "3-4", "5-8", "9-16", "17-32", "33+")
_LEVELS = np.searchsorted(_STEPS, np.arange(_STEPS[-1] + 1), side="right")


def count_levels(counts: np.ndarray) -> np.ndarray:
    """Indexes of COUNTS."""
    return _LEVELS.take(counts, mode="clip")


@inline
def slot_of(seen: np.ndarray, keys: np.ndarray, row: int, first: int) -> np.uint64:
    """Where a hash table of rows has one with this row's key, or else room for it. Rows before
    `first`, those of earlier Docs, are void.
    """
    last = np.uint64(len(seen) - 1)
    at = (keys[row] * SPREAD >> np.uint64(32)) & last
    while seen[at] >= first and keys[seen[at]] != keys[row]:
        at = (at + np.uint64(1)) & last
    return at


@leaf_kernel
def _link(
    keys: np.ndarray, types: np.ndarray, doc_rows: np.ndarray, seen: np.ndarray, links: np.ndarray
) -> None:
    """links[0 or 1, row] = the row before or after it in the Doc with the same key; links[2, row]
    = the first such row.
    """
    for doc in range(len(doc_rows) - 1):
        for row in range(doc_rows[doc], doc_rows[doc + 1]):
            if types[row] == 0 or keys[row] == 0:
                continue
            at = slot_of(seen, keys, row, doc_rows[doc])
            before = seen[at]
            if before >= doc_rows[doc]:
                links[0, row], links[1, before], links[2, row] = before, row, links[2, before]
            seen[at] = row


def link_repeats(batch: Batch, keys: np.ndarray) -> np.ndarray:
    """int32[(previous, next, first), rows] among a Doc's rows of equal key; -1 for none."""
    links = np.full((3, len(batch)), -1, np.int32)
    links[2] = np.arange(len(batch))
    longest = int(np.diff(batch.doc_rows).max(initial=1))
    seen = np.full(4 << longest.bit_length(), -1, np.int32)
    _link(np.ascontiguousarray(keys), batch.types, batch.doc_rows, seen, links)
    return links


def per_doc_counts(batch: Batch, marked: np.ndarray) -> np.ndarray:
    """For each row, how many rows of its Doc are marked."""
    limits = np.append(0, batch.doc_rows[1:])
    before = np.searchsorted(np.flatnonzero(marked), limits)
    return np.repeat(np.diff(before), np.diff(limits))


@leaf_kernel
def _read_elsewhere(
    column: np.ndarray, links: np.ndarray, offset: int, part: int, out: np.ndarray
) -> None:
    for row in range(len(out)):
        for side in range(2):
            at = links[side, row] + offset
            if links[side, row] >= 0 and 0 <= at < len(out):
                out[row, part + side] = column[at]
        if out[row, part] == out[row, part + 1]:
            out[row, part + 1] = 0


class Elsewhere(ContextFeaturizer):
    """What stands at the word's nearest other occurrence on either side, and how often it occurs.

    `look` maps a part's name to a column and an offset from that occurrence. Rows are the same
    word if they agree in the column `key`. Words for which the column `unless` has one of the
    values `skip` get no features, which saves the time that frequent words would take.
    """

    def __init__(
        self, key: str, look: dict[str, tuple[str, int]], unless: str | None, skip: Sequence[str]
    ) -> None:
        if "count" in look:
            raise SettingError('The part "count" is always there; give yours another name.')
        self._key, self._look, self._unless, self._skip = key, look, unless, intern(skip)
        self.parts = ("count", *(part for part in look for _ in range(2)))
        self.inputs = (key, *(column for column, _ in look.values()), *filter(None, [unless]))
        self.reach = max((abs(offset) for _, offset in look.values()), default=0)
        if self.reach > MAX_OFFSET:
            raise SettingError(f"An offset of `look` must stay within {MAX_OFFSET} tokens.")
        self._counts = Vocabulary(COUNTS)

    def values(self, batch: Batch) -> np.ndarray:
        keys = batch.column(self._key).copy()
        for value in self._skip if self._unless else ():
            keys *= batch.column(self._unless or "") != value
        links, out = link_repeats(batch, keys), np.zeros((len(batch), len(self.parts)), np.uint64)
        counts = np.bincount(links[2], minlength=len(batch))[links[2]]
        out[:, 0] = self._counts(count_levels(counts), batch.glossary) * (keys != 0)
        for i, (column, offset) in enumerate(self._look.values()):
            _read_elsewhere(
                np.ascontiguousarray(batch.column(column)), links, offset, 1 + 2 * i, out
            )
        return out


class Tally(ContextFeaturizer):
    """How many of the Doc's tokens have one of some values in a column."""

    def __init__(self, column: str, values: Sequence[str]) -> None:
        self.inputs, self._wanted, self._counts = (column,), intern(values), Vocabulary(COUNTS)

    def values(self, batch: Batch) -> np.ndarray:
        column, marked = batch.column(self.inputs[0]), np.zeros(len(batch), bool)
        for value in self._wanted:
            marked |= column == value
        return self._counts(count_levels(per_doc_counts(batch, marked)), batch.glossary)[:, None]
