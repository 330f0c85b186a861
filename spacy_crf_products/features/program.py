"""Templates compiled to arrays, and the kernel that runs them.

Templates that differ only by a shift are one pattern: its features are found once, at the row of
its first atom, and `Windows` masks say which rows they score.
"""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np

from .._jit import leaf_kernel
from ..lexicon.keytable import mix
from .templates import Template
from .words import intern

_TESTS = ("", "==", "!=")


@leaf_kernel
def _run(
    seeds: np.ndarray,
    starts: np.ndarray,
    atoms: np.ndarray,
    wanted: np.ndarray,
    types: np.ndarray,
    word_values: np.ndarray,
    token_values: np.ndarray,
    keys: np.ndarray,
) -> None:
    """keys[row, pattern] = the pattern's seed mixed with its atoms' values; 0 if one is absent or
    a test fails. `atoms[a]` is (offset, column, test), and token columns follow the word columns.
    """
    rows, n_word = len(types), word_values.shape[1]
    for row in range(rows):
        for pattern in range(len(seeds)):
            key, present = seeds[pattern], True
            for a in range(starts[pattern], starts[pattern + 1]):
                at, column, test = row + atoms[a, 0], atoms[a, 1], atoms[a, 2]
                present &= 0 <= at < rows
                at = min(max(at, 0), rows - 1)
                if column < n_word:
                    value = word_values[types[at], column]
                else:
                    value = token_values[at, column - n_word]
                if test == 0:
                    key, present = mix(key, value), present & (value != 0)
                else:
                    present &= (value == wanted[a]) == (test == 1)
            keys[row, pattern] = key | np.uint64(1) if present else np.uint64(0)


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
        self._seeds = intern([str(pattern) for pattern in self.patterns])
        self._starts = np.cumsum([0, *(len(p.atoms) for p in self.patterns)], dtype=np.int64)
        self._atoms = np.array(atoms, np.int64).reshape(-1, 3)
        self._wanted = intern([atom.text or None for p in self.patterns for atom in p.atoms])

    def keys(self, types: np.ndarray, words: np.ndarray, tokens: np.ndarray) -> np.ndarray:
        """uint64[rows, patterns], from the values of the word types and of the rows."""
        keys = np.empty((len(types), len(self.patterns)), np.uint64)
        if keys.size:
            _run(self._seeds, self._starts, self._atoms, self._wanted, types, words, tokens, keys)
        return keys

    def values(
        self,
        column: int,
        rows: np.ndarray,
        types: np.ndarray,
        words: np.ndarray,
        tokens: np.ndarray,
    ) -> list[np.ndarray]:
        """What each atom of one column of keys read, at some anchor rows."""
        n_word = words.shape[1]
        return [
            words[types[rows + offset], slot]
            if slot < n_word
            else tokens[rows + offset, slot - n_word]
            for offset, slot, _ in self._atoms[self._starts[column] : self._starts[column + 1]]
        ]
