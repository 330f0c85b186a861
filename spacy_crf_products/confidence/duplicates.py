"""Telling near-duplicate texts apart from the rest, by MinHash over runs of characters."""

import re
import unicodedata

import numpy as np

SIMILAR = 0.6
"""Two texts are near-duplicates when they share this part of all their runs (Jaccard's index)."""

_RUN = 5  # characters, so that scripts without spaces work too
_HASHES, _BAND = 96, 3  # a pair at SIMILAR shares a band 999 times in 1,000
_BLOCK = 4096
_MULTIPLIERS = np.frombuffer(np.random.RandomState(0).bytes(8 * _HASHES), "<u8") | np.uint64(1)
_NOT_A_WORD = re.compile(r"[\W_]+")


def plain(text: str) -> str:
    """The words of a text, without case, punctuation or odd spacing."""
    return _NOT_A_WORD.sub(" ", unicodedata.normalize("NFKC", text).casefold()).strip()


def sketch(text: str) -> np.ndarray:
    """uint32[hashes]. Two sketches agree in about the share of runs that their texts have alike."""
    codes = np.frombuffer(f" {plain(text)} ".ljust(_RUN).encode("utf-32-le"), "<u4")
    runs = np.zeros(len(codes) - _RUN + 1, np.uint64)
    for offset in range(_RUN):
        runs = (runs ^ codes[offset : offset + len(runs)]) * _MULTIPLIERS[offset]
        runs ^= runs >> np.uint64(32)
    blocks = (runs[at : at + _BLOCK, None] for at in range(0, len(runs), _BLOCK))
    least = np.min([(block * _MULTIPLIERS).min(axis=0) for block in blocks], axis=0)
    return (least >> np.uint64(16)).astype(np.uint32)


class Sketches:
    """A set of texts, in which `sketch(text) in sketches` finds near-duplicates too."""

    def __init__(self) -> None:
        self._bands: dict[bytes, list[np.ndarray]] = {}

    @staticmethod
    def _keys(found: np.ndarray) -> list[bytes]:
        packed, size = found.tobytes(), _BAND * found.itemsize
        return [packed[at : at + size] for at in range(0, len(packed), size)]

    def add(self, found: np.ndarray) -> None:
        for key in self._keys(found):
            self._bands.setdefault(key, []).append(found)

    def __contains__(self, found: np.ndarray) -> bool:
        buckets = filter(None, map(self._bands.get, self._keys(found)))
        return any((np.array(b) == found).mean(axis=1).max() >= SIMILAR for b in buckets)
