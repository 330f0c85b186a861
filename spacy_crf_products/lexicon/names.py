"""An index of names that ignores case, and the spaces and hyphens between their words.

A name's key is a polynomial hash of its characters, so the key of several tokens follows from
their own: "GalaxyS3", "Galaxy S3" and "galaxy s-3" have one key. Saved models depend on the keys.
"""

from typing import Any

import numpy as np

from .._jit import inline, kernel, leaf_kernel, prefetch
from .keytable import SPREAD, KeyTable, expect, find

_BASE = 0x9E3779B97F4A7C15
_LENGTH = np.uint64(63)  # the low bits of a key count its characters
_SHIFT = np.uint64(6)
_POWERS = np.array([pow(_BASE, n, 2**64) for n in range(64)], np.uint64)
_MOST_TOKENS = 16
_AHEAD = 8  # starts: far enough for memory to answer
_SIEVE_BITS = 12  # for each key, at least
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


@inline
def _sieve_bits(sieve: np.ndarray, key: np.uint64) -> tuple[np.uint64, np.uint64]:
    """A key's word in a Bloom filter, and its two bits there."""
    spread, one = key * SPREAD, np.uint64(1)
    bits = one << (spread >> np.uint64(58)) | one << (spread >> np.uint64(52) & _LENGTH)
    return spread >> np.uint64(28) & np.uint64(len(sieve) - 1), bits


@inline
def _expect_bits(sieve: np.ndarray, key: np.uint64) -> None:
    word: Any = np.int64(_sieve_bits(sieve, key)[0])
    prefetch(sieve, word)


@inline
def _passes(sieve: np.ndarray, key: np.uint64) -> bool:
    word, bits = _sieve_bits(sieve, key)
    return bool(sieve[word] & bits == bits)


@leaf_kernel
def _all_matches(
    slots: np.ndarray,
    size: int,
    sieve: np.ndarray,
    keys: np.ndarray,
    bounds: np.ndarray,
    pairs: np.ndarray,
    starts: np.ndarray,
    out: np.ndarray,
) -> int:
    """Most words begin some name, but few are one, or begin one with the next word. The sieve,
    which is far smaller than the table, rules the rest out. `pairs` and `starts` are working
    space, as long as `keys`.
    """
    following, count = np.uint64(0), 0
    for start in range(len(keys) - 1, -1, -1):
        key = keys[np.uint64(start)]
        pair = pairs[np.uint64(start)] = joined(key, following)
        following = key if key else following
        _expect_bits(sieve, pair)
        _expect_bits(sieve, ~key)
    for start in range(len(keys)):
        key = keys[start]
        starts[start] = (key != 0) & (_passes(sieve, ~key) | _passes(sieve, pairs[start]))
    for start in range(len(keys)):
        passed, starts[count] = starts[start], start
        count += passed
    n = sequence = 0
    for k in range(count):
        start, ahead = starts[k], starts[min(k + _AHEAD, count - 1)]
        expect(slots, keys[ahead])
        expect(slots, pairs[ahead])
        while sequence < len(bounds) and bounds[sequence, 1] <= start:
            sequence += 1
        if sequence == len(bounds) or start < bounds[sequence, 0]:
            continue
        key = np.uint64(0)
        for end in range(start, min(bounds[sequence, 1], start + _MOST_TOKENS)):
            if keys[end]:
                key = joined(key, keys[end])
                row = find(slots, key) if _passes(sieve, key) else -1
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
        self.table, self.size = KeyTable(keys, tight=True), size
        words = (len(keys) + size) * _SIEVE_BITS // 64
        self.sieve = np.zeros(1 << words.bit_length(), np.uint64)
        for marked in self.table.keys, ~self.table.keys[:size]:  # a name also has its inverse
            np.bitwise_or.at(self.sieve, *_sieve_bits(self.sieve, marked))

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
        room, space = len(keys) + 1, (np.empty(len(keys), kind) for kind in (np.uint64, np.int64))
        given = self.table.slots, self.size, self.sieve, keys, bounds, *space
        while True:
            out = np.empty((room, 3), np.int32)
            room = _all_matches(*given, out)
            if room <= len(out):
                return out[:room]
