"""An exact table from 64-bit keys to consecutive row numbers.

Open addressing with linear probing, usually at most half full. `slots` is uint64[2**k, 2]: a key
and its row plus one. A probe starts at a bucket of four slots, which is one cache line and is
searched without a branch. Every key is legal, 0 included.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic

from .._jit import aligned, inline, leaf_kernel, loading_kernel, prefetch

SPREAD = np.uint64(0x9E3779B97F4A7C15)
_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_HALF = np.uint64(32)
_BUCKET = 4
_AHEAD = 24  # keys: far enough for memory to answer


@inline
def mix(seed: np.uint64, value: np.uint64) -> np.uint64:
    """Fold a value into a running hash. Saved models depend on this exact function."""
    x = seed * SPREAD + value
    x = (x ^ (x >> _HALF)) * _MULTIPLIER
    return x ^ (x >> _HALF)


@inline
def _bucket(slots: np.ndarray, key: np.uint64) -> np.uint64:
    return ((key * SPREAD) >> _HALF) & np.uint64(len(slots) - _BUCKET)


@inline
def _probe(slots: np.ndarray, key: np.uint64) -> np.uint64:
    """The slot that holds `key`, or the empty one where it would go."""
    at = _bucket(slots, key)
    while slots[at, 1] != 0 and slots[at, 0] != key:
        at = (at + np.uint64(1)) & np.uint64(len(slots) - 1)
    return at


def _plain_search(slots: np.ndarray, first: np.uint64, key: np.uint64) -> np.uint64:
    """What a bucket holds beside `key`, or 0. `_emit_search` is its compiled twin."""
    bucket = slots[int(first) : int(first) + _BUCKET].tolist()
    return np.uint64(max(row if held == key else 0 for held, row in bucket))


@intrinsic
def _emit_search(typing: Any, slots: Any, first: Any, key: Any) -> Any:
    """Written as a loop, LLVM makes branches of this, and the processor cannot predict them."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        line, half = (ir.VectorType(ir.IntType(64), n) for n in (2 * _BUCKET, _BUCKET))
        data = context.make_array(slots)(context, builder, values[0]).data
        address = builder.gep(data, [builder.add(values[1], values[1])])
        bucket = builder.load(builder.bitcast(address, line.as_pointer()), align=8)

        def lanes(vector: Any, *order: int) -> Any:
            picked = ir.VectorType(ir.IntType(32), len(order))(list(order))
            return builder.shuffle_vector(vector, vector, picked)

        wanted = builder.insert_element(half(None), values[2], ir.IntType(32)(0))
        same = builder.icmp_unsigned("==", lanes(bucket, 0, 2, 4, 6), lanes(wanted, 0, 0, 0, 0))
        rows = builder.select(same, lanes(bucket, 1, 3, 5, 7), half(None))
        for order in ((2, 3, 0, 1), (1, 0, 3, 2)):
            rows = builder.or_(rows, lanes(rows, *order))
        return builder.extract_element(rows, ir.IntType(32)(0))

    return types.uint64(slots, types.uint64, types.uint64), emit


_search: Any = _plain_search if config.DISABLE_JIT else _emit_search  # type: ignore[attr-defined]
_search.plain = _plain_search


@inline
def find(slots: np.ndarray, key: np.uint64) -> np.int64:
    """The row of `key`, or -1."""
    first = _bucket(slots, key)
    found: Any = _search(slots, first, key)
    last = slots[first + np.uint64(_BUCKET - 1), 1]
    if (found << _HALF) < last:  # not found, and the bucket is full: it may have overflowed
        found = slots[_probe(slots, key), 1]
    return np.int64(found) - 1


@inline
def expect(slots: np.ndarray, key: np.uint64) -> None:
    """Have memory fetch what a later `find` of `key` will read."""
    first: Any = np.int64(_bucket(slots, key))
    prefetch(slots, 2 * first)


@inline
def _look_ahead(slots: np.ndarray, keys: np.ndarray, i: int) -> None:
    expect(slots, keys[np.uint64(min(i + _AHEAD, len(keys) - 1))])


@leaf_kernel
def find_all(slots: np.ndarray, keys: np.ndarray, rows: np.ndarray) -> None:
    for i in range(len(keys)):
        _look_ahead(slots, keys, i)
        rows[i] = find(slots, keys[i])


@loading_kernel
def _add_all(
    slots: np.ndarray, known: np.ndarray, size: int, keys: np.ndarray, rows: np.ndarray
) -> tuple[int, int]:
    """Add keys until `known` is full. Returns the new size and the number of keys done."""
    for i in range(len(keys)):
        _look_ahead(slots, keys, i)
        rows[i] = find(slots, keys[i])
        if rows[i] < 0:
            if size == len(known):
                return size, i
            at = _probe(slots, keys[i])
            known[size] = slots[at, 0] = keys[i]
            rows[i], size = size, size + 1
            slots[at, 1] = size
    return size, len(keys)


class KeyTable:
    """Numbers keys in the order of their first sight. Save `keys`; `KeyTable(keys)` restores.

    A `tight` table starts up to two thirds full: it is smaller, and slower for keys that it lacks.
    """

    def __init__(
        self, keys: np.ndarray | None = None, *, capacity: int = 0, tight: bool = False
    ) -> None:
        self._reserve(max(capacity, 0 if keys is None else len(keys)), tight)
        if keys is not None:
            self.add(keys)

    def _reserve(self, capacity: int, tight: bool = False) -> None:
        room = 1 << max((capacity * 3 // 4 if tight else capacity) - 1, 15).bit_length()
        self.slots = aligned((2 * room, 2), np.uint64)
        self._known = np.zeros(max(room, capacity), np.uint64)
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
        find_all(self.slots, np.ascontiguousarray(keys, np.uint64).ravel(), rows.ravel())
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
