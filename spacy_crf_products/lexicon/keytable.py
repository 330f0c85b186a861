"""An exact table from 64-bit keys to consecutive row numbers.

Open addressing with linear probing, at most half full. `slots` is uint64[2**k, 2]: a key and its
row plus one, side by side so that a probe costs one cache line. Every key is legal, 0 included.
"""

import numpy as np

from .._jit import inline, leaf_kernel

_SPREAD = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)


@inline
def mix(seed: np.uint64, value: np.uint64) -> np.uint64:
    """Fold a value into a running hash. Saved models depend on this exact function."""
    x = seed * _SPREAD + value
    x = (x ^ (x >> _HALF)) * _MULTIPLIER
    return x ^ (x >> _HALF)


@inline
def _probe(slots: np.ndarray, key: np.uint64) -> np.uint64:
    """The slot that holds `key`, or the empty one where it would go."""
    last = np.uint64(len(slots) - 1)
    at = ((key * _SPREAD) >> _HALF) & last
    while slots[at, 1] != 0 and slots[at, 0] != key:
        at = (at + np.uint64(1)) & last
    return at


@inline
def find(slots: np.ndarray, key: np.uint64) -> np.int64:
    """The row of `key`, or -1."""
    return np.int64(slots[_probe(slots, key), 1]) - 1


@leaf_kernel
def _find_all(slots: np.ndarray, keys: np.ndarray, rows: np.ndarray) -> None:
    for i in range(len(keys)):
        rows[i] = find(slots, keys[i])


@leaf_kernel
def _add_all(
    slots: np.ndarray, known: np.ndarray, size: int, keys: np.ndarray, rows: np.ndarray
) -> tuple[int, int]:
    """Add keys until `known` is full. Returns the new size and the number of keys done."""
    for i in range(len(keys)):
        at = _probe(slots, keys[i])
        if slots[at, 1] == 0:
            if size == len(known):
                return size, i
            known[size] = slots[at, 0] = keys[i]
            size += 1
            slots[at, 1] = size
        rows[i] = np.int64(slots[at, 1]) - 1
    return size, len(keys)


class KeyTable:
    """Numbers keys in the order of their first sight. Save `keys`; `KeyTable(keys)` restores."""

    def __init__(self, keys: np.ndarray | None = None, *, capacity: int = 0) -> None:
        self._reserve(max(capacity, 0 if keys is None else len(keys)))
        if keys is not None:
            self.add(keys)

    def _reserve(self, capacity: int) -> None:
        room = 1 << max(capacity - 1, 15).bit_length()
        self.slots = np.zeros((2 * room, 2), np.uint64)
        self._known = np.zeros(room, np.uint64)
        self._size = 0

    def __len__(self) -> int:
        return self._size

    @property
    def keys(self) -> np.ndarray:
        """The key of each row."""
        return self._known[: self._size]

    def find(self, keys: np.ndarray) -> np.ndarray:
        """The int32 row of each key, or -1, in the shape of `keys`."""
        rows = np.empty(keys.shape, np.int32)
        _find_all(self.slots, np.ascontiguousarray(keys, np.uint64).ravel(), rows.ravel())
        return rows

    def add(self, keys: np.ndarray) -> np.ndarray:
        """Like `find`, but a new key gets the next row."""
        rows = np.empty(keys.shape, np.int32)
        todo, out = np.ascontiguousarray(keys, np.uint64).ravel(), rows.ravel()
        while True:
            self._size, done = _add_all(self.slots, self._known, self._size, todo, out)
            if done == len(todo):
                return rows
            todo, out, held = todo[done:], out[done:], self.keys
            self._reserve(2 * len(held))
            self.add(held)
