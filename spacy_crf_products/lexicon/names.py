"""An index of names that ignores case, and the spaces and hyphens between their words.

A name's key is a polynomial hash of its characters, so the key of several tokens follows from
their own: "GalaxyS3", "Galaxy S3" and "galaxy s-3" have one key. Saved models depend on the keys.
"""

import numpy as np

from .._jit import inline, kernel, leaf_kernel
from .keytable import KeyTable, expect, find

_BASE = 0x9E3779B97F4A7C15
_LENGTH = np.uint64(63)  # the low bits of a key count its characters
_SHIFT = np.uint64(6)
_POWERS = np.array([pow(_BASE, n, 2**64) for n in range(64)], np.uint64)
_MOST_TOKENS = 16
_AHEAD = 12  # tokens: far enough for memory to answer
NO_NAME = -1


@inline
def joined(left: np.uint64, right: np.uint64) -> np.uint64:
    """The key of two strings, one after the other. 0 is the key of the empty string."""
    length = min((left & _LENGTH) + (right & _LENGTH), _LENGTH)
    return ((left & ~_LENGTH) * _POWERS[right & _LENGTH] + (right & ~_LENGTH)) | length


@inline
def _is_digit(codes: np.ndarray, at: int, lo: int, hi: int) -> bool:
    return lo <= at < hi and bool(48 <= codes[at] <= 57)


@inline
def _character_key(codes: np.ndarray, at: int, lo: int, hi: int) -> np.uint64:
    """The point of 10.6 counts, and so does the apostrophe of 's: "iPhone 4's" is no iPhone 4s."""
    code = codes[at]
    idle = code in (45, 58, 33, 35, 95)
    idle |= code == 46 and not (
        _is_digit(codes, at - 1, lo, hi) and _is_digit(codes, at + 1, lo, hi)
    )
    idle |= code == 39 and not (at == lo and hi == lo + 2 and codes[at + 1] == 115)
    return np.uint64(0) if idle else np.uint64(code) << _SHIFT | np.uint64(1)


@leaf_kernel
def word_keys(lowered: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    """The key of each token `lowered[starts[i] : starts[i + 1]]`; 0 if none of it counts."""
    for word in range(len(out)):
        key = np.uint64(0)
        for at in range(starts[word], starts[word + 1]):
            key = joined(key, _character_key(lowered, at, starts[word], starts[word + 1]))
        out[word] = key


@kernel
def _stops(
    lowered: np.ndarray, seams: np.ndarray, starts: np.ndarray, names: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The key of each name, and of each of its beginnings that a token might end with."""
    keys, stops, n = np.zeros(len(names) - 1, np.uint64), np.empty(len(lowered), np.uint64), 0
    for name in range(len(keys)):
        for word in range(names[name], names[name + 1]):
            lo, hi = starts[word], starts[word + 1]
            for at in range(lo, hi):
                if at == lo or seams[at]:
                    stops[n], n = keys[name], n + 1
                keys[name] = joined(keys[name], _character_key(lowered, at, lo, hi))
    return keys, stops[:n]


def name_keys(
    lowered: np.ndarray, kinds: np.ndarray, starts: np.ndarray, names: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """`_stops` for names of the tokens `names[i]` to `names[i + 1]`. `kinds` are 1 for a capital
    and 2 for a small letter. People may put a space wherever else the kind changes: "Play Station".
    """
    seams = np.zeros(len(kinds), bool)
    seams[1:] = (kinds[1:] != kinds[:-1]) & ((kinds[:-1] != 1) | (kinds[1:] != 2))
    return _stops(lowered, seams, starts, names)


@leaf_kernel
def _all_matches(
    slots: np.ndarray, size: int, keys: np.ndarray, bounds: np.ndarray, out: np.ndarray
) -> int:
    n = 0
    for sequence in range(len(bounds)):
        hi = bounds[sequence, 1]
        for start in range(bounds[sequence, 0], hi):
            if start + _AHEAD + 1 < len(keys):
                key = keys[start + _AHEAD]
                expect(slots, key)
                expect(slots, joined(key, keys[start + _AHEAD + 1]))
            key = np.uint64(0)
            for end in range(start, min(hi, start + _MOST_TOKENS) if keys[start] else start):
                if keys[end]:
                    key = joined(key, keys[end])
                    row = find(slots, key)
                    if row < 0:
                        break
                    if row < size:
                        at = min(n, len(out) - 1)
                        out[at, 0], out[at, 1], out[at, 2] = start, end + 1, row
                        n += 1
    return n


class NameIndex:
    """The first `size` of `keys` are those of names, and the rest only begin one."""

    def __init__(self, keys: np.ndarray, size: int) -> None:
        self.table, self.size = KeyTable(keys), size

    @classmethod
    def build(cls, keys: np.ndarray, stops: np.ndarray) -> "NameIndex":
        """From what `name_keys` gives. Names are numbered in the order of their keys."""
        keys = np.unique(keys[keys != 0])
        return cls(np.append(keys, np.setdiff1d(stops[stops != 0], keys)), len(keys))

    def numbers(self, keys: np.ndarray) -> np.ndarray:
        """Each key's name, or NO_NAME."""
        rows = self.table.find(keys)
        return np.where(rows < self.size, rows, NO_NAME)

    def matches(self, keys: np.ndarray, bounds: np.ndarray) -> np.ndarray:
        """int32[n, (start, end, name)]: every run of tokens that spells a name, by start and then
        by end. `keys` are the tokens', and no match leaves its `bounds[sequence, (start, end)]`.
        """
        room = len(keys) + 1
        while True:
            out = np.empty((room, 3), np.int32)
            room = _all_matches(self.table.slots, self.size, keys, bounds, out)
            if room <= len(out):
                return out[:room]
