"""What is known about each word type, worked out at its first sight."""

import os
import threading
from collections.abc import Callable

import numpy as np

from .._jit import aligned
from ..lexicon.keytable import KeyTable
from ..text.scanner import Scan
from ..text.tokens import Tokens
from ..text.words import Glossary, Words

_RESERVE = 2**27  # bytes, for one array

Describe = Callable[[Words | None], tuple[np.ndarray, ...]]
"""Gives arrays with a row for each word; for None, with the one row of padding."""


class TypeCache:
    """Keyed by a hash of the word, which is the same in every vocab and outlives a memory zone.

    Rows are only ever appended, and a cache over either limit is swapped for an empty one, so what
    one thread was handed stays valid whatever the others do.
    """

    def __init__(self, describe: Describe, max_bytes: float, max_words: float = np.inf) -> None:
        self._describe, self._max_bytes, self._max_words = describe, max_bytes, max_words
        self._pid, self._lock = os.getpid(), threading.Lock()
        self._index: KeyTable | None = None
        self._arrays: list[np.ndarray] = []
        self._filled: list[np.ndarray] = []
        self._max_rows = 0.0

    def look_up(
        self, tokens: Tokens | Scan, glossary: Glossary | None = None
    ) -> tuple[np.ndarray, list[np.ndarray]]:
        """The row of each token, and the arrays that those rows are in."""
        if self._pid != os.getpid():  # a fork may have caught another thread at work
            self._pid, self._lock = os.getpid(), threading.Lock()
        with self._lock:
            index, self._index = self._index, None  # a featurizer that raises leaves no half state
            if index is None or len(index) > self._max_rows:
                index = KeyTable(np.zeros(1, np.uint64), capacity=1024)
                self._filled = list(self._describe(None))
                self._arrays = self._filled.copy()
                row_bytes = 48 + sum(array.nbytes for array in self._arrays)
                self._max_rows = min(self._max_bytes / row_bytes, self._max_words)
            known = len(index)
            rows = index.add(tokens.keys)
            if len(index) > known:
                new = tokens.words(index.keys[known:], glossary)
                self._append(known, self._describe(new))
            self._index = index
            return rows, self._filled

    def _append(self, known: int, described: tuple[np.ndarray, ...]) -> None:
        size = known + len(described[0])
        for i, (array, more) in enumerate(zip(self._arrays, described)):
            if size > len(array):  # untouched pages cost nothing, so reserve generously
                most = min(64 * size, 1.25 * self._max_rows, _RESERVE // max(array[:1].nbytes, 1))
                room = max(size + size // 2, int(most))
                self._arrays[i] = aligned((room, *array.shape[1:]), array.dtype, np.empty)
                self._arrays[i][:known] = array[:known]
            self._arrays[i][known:size] = more
        self._filled = [array[:size] for array in self._arrays]
