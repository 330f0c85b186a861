"""Templates compiled to arrays, and the kernel that runs them.

Templates that differ only by a shift are one pattern: its features are found once, at the row of
its first atom, and `Windows` masks say which rows they score.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._jit import inline, leaf_kernel, scratch
from ..lexicon.keytable import KeyTable, find_all, mix
from ..text.words import intern
from .templates import Template

_TESTS = ("", "==", "!=")
TILE = 1024  # rows whose keys are made at once


class Code(NamedTuple):
    seeds: np.ndarray  # uint64[patterns]
    starts: np.ndarray  # int64[patterns + 1]: where each pattern's atoms are
    atoms: np.ndarray  # int64[atoms, (offset, slot, test)]
    wanted: np.ndarray  # uint64[atoms]: the value that a test names


@leaf_kernel
def _make_keys(
    code: Code, pattern: int, columns: np.ndarray, first: int, keys: np.ndarray, there: np.ndarray
) -> None:
    """The keys of one pattern from row `first` on: its seed mixed with its atoms' values, or 0 if
    one is absent or a test fails. Each loop runs down one column, without a branch.
    """
    n = len(keys)
    for i in range(n):
        keys[i], there[i] = code.seeds[pattern], 1
    for a in range(code.starts[pattern], code.starts[pattern + 1]):
        origin, test, wanted = first + code.atoms[a, 0], code.atoms[a, 2], code.wanted[a]
        lo = min(max(-origin, 0), n)
        hi = max(min(columns.shape[1] - origin, n), lo)
        for i in range(lo):
            there[i] = 0
        for i in range(hi, n):
            there[i] = 0
        values = columns[code.atoms[a, 1]][origin + lo : origin + hi]
        own, present = keys[lo:hi], there[lo:hi]
        if test == 0:
            for i in range(len(own)):
                own[i] = mix(own[i], values[i])
                present[i] &= values[i] != 0
        else:
            for i in range(len(own)):
                present[i] &= (values[i] == wanted) == (test == 1)
    for i in range(n):
        keys[i] = keys[i] | np.uint64(1) if there[i] else np.uint64(0)


@inline
def _tile(space: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    return space[0][:size], space[1][:size]


@leaf_kernel
def _all_keys(code: Code, columns: np.ndarray, space: np.ndarray, out: np.ndarray) -> None:
    for first in range(0, len(out), TILE):
        keys, there = _tile(space, len(out) - first)
        for pattern in range(out.shape[1]):
            _make_keys(code, pattern, columns, first, keys, there)
            for i in range(len(keys)):
                out[first + i, pattern] = keys[i]


@leaf_kernel
def all_ids(
    code: Code, columns: np.ndarray, slots: np.ndarray, space: np.ndarray, out: np.ndarray
) -> None:
    """Looks up only the keys that are there."""
    found = scratch(TILE)
    for first in range(0, len(out), TILE):
        keys, rows = _tile(space, len(out) - first)
        for pattern in range(out.shape[1]):
            _make_keys(code, pattern, columns, first, keys, rows)
            n = np.uint64(0)
            for i in range(len(keys)):
                key = keys[n] = keys[i]
                rows[n] = first + i
                n += np.uint64(key != 0)
            find_all(slots, keys[:n], found)
            for i in range(n):
                out[rows[i], pattern] = found[i]


class Program:
    """Gives one column of keys for each pattern, and for each column of a bag."""

    def __init__(self, patterns: Sequence[Template], slots: Mapping[str, list[int]]) -> None:
        self.patterns: list[Template] = []
        atoms: list[tuple[int, int, int]] = []
        for pattern in patterns:
            for chosen in itertools.product(*(slots[atom.column] for atom in pattern.atoms)):
                self.patterns.append(pattern)
                atoms += [
                    (a.offset, c, _TESTS.index(a.test)) for a, c in zip(pattern.atoms, chosen)
                ]
        self.code = Code(
            intern([str(pattern) for pattern in self.patterns]),
            np.cumsum([0, *(len(p.atoms) for p in self.patterns)], dtype=np.int64),
            np.array(atoms, np.int64).reshape(-1, 3),
            intern([atom.text or None for p in self.patterns for atom in p.atoms]),
        )

    def keys(self, columns: np.ndarray) -> np.ndarray:
        """uint64[rows, patterns], from the values in C-contiguous `columns[slot, row]`."""
        keys = np.empty((columns.shape[1], len(self.patterns)), np.uint64)
        if keys.size:
            _all_keys(self.code, columns, np.empty((2, TILE), np.uint64), keys)
        return keys

    def ids(self, columns: np.ndarray, index: KeyTable) -> np.ndarray:
        """`index.find(self.keys(columns))`, for an index in which key 0 has id 0."""
        ids = np.zeros((columns.shape[1], len(self.patterns)), np.int32)
        if ids.size:
            all_ids(self.code, columns, index.slots, np.empty((2, TILE), np.uint64), ids)
        return ids

    def values(self, pattern: int, rows: np.ndarray, columns: np.ndarray) -> list[np.ndarray]:
        """What each atom of one column of keys read, at some anchor rows."""
        _, starts, atoms, _ = self.code
        own = atoms[starts[pattern] : starts[pattern + 1]].tolist()
        return [columns[slot, rows + offset] for offset, slot, _ in own]
