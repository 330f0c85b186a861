"""What is known about each word type, worked out at its first sight."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc

from ..lexicon.keytable import KeyTable

Describe = Callable[[list[str] | None], tuple[np.ndarray, ...]]
"""Gives arrays with a row for each word; for None, with the one row of padding."""


def _strings(orths: list[int], docs: Sequence[Doc]) -> list[str]:
    try:
        return list(map(docs[0].vocab.strings.__getitem__, orths))
    except KeyError:
        stores: Any = {id(doc.vocab): doc.vocab.strings for doc in docs}.values()
        return [next(store[orth] for store in stores if orth in store) for orth in orths]


class TypeCache:
    """Keyed by orth id, which is the same in every vocab and outlives a memory zone.

    Rows are only ever appended, and a cache over `max_bytes` is swapped for an empty one, so what
    one thread was handed stays valid whatever the others do.
    """

    def __init__(self, describe: Describe, max_bytes: float) -> None:
        self._describe, self._max_bytes = describe, max_bytes
        self._pid, self._lock = os.getpid(), threading.Lock()
        self._index: KeyTable | None = None
        self._arrays: list[np.ndarray] = []
        self._max_rows = 0.0

    def look_up(
        self, orths: np.ndarray, docs: Sequence[Doc]
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The row of each orth id, and the arrays that those rows are in."""
        if self._pid != os.getpid():  # a fork may have caught another thread at work
            self._pid, self._lock = os.getpid(), threading.Lock()
        with self._lock:
            index, self._index = self._index, None  # a featurizer that raises leaves no half state
            if index is None or len(index) > self._max_rows:
                index = KeyTable(np.zeros(1, np.uint64), capacity=1024)
                self._arrays = list(self._describe(None))
                self._max_rows = self._max_bytes / (48 + sum(a.nbytes for a in self._arrays))
            known = len(index)
            rows = index.add(orths)
            if len(index) > known:
                self._append(known, self._describe(_strings(index.keys[known:].tolist(), docs)))
            self._index = index
            return rows, [array[: len(index)] for array in self._arrays]

    def _append(self, known: int, described: tuple[np.ndarray, ...]) -> None:
        size = known + len(described[0])
        for i, (array, more) in enumerate(zip(self._arrays, described)):
            if size > len(array):  # untouched pages cost nothing, so reserve generously
                room = max(size + size // 4, int(min(16 * size, 1.25 * self._max_rows)))
                self._arrays[i] = np.empty((room, *array.shape[1:]), array.dtype)
                self._arrays[i][:known] = array[:known]
            self._arrays[i][known:size] = more
