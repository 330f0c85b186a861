"""The one phrase index: which listed phrase begins at each token.

It is a trie kept in a `KeyTable`. A node is the running hash of a phrase's first tokens, so a step
is one probe, and a phrase may be of any length.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from spacy.tokens import Doc

from .._archive import State
from .._jit import kernel
from ..errors import SettingError
from .keytable import KeyTable, find, mix

_ROOT = np.uint64(0x243F6A8885A308D3)
NO_VALUE = -1


@kernel
def _prefixes(keys: np.ndarray, offsets: np.ndarray, nodes: np.ndarray) -> None:
    """nodes[i] = mix(nodes[i - 1], keys[i]), starting from the root at each offset."""
    for phrase in range(len(offsets) - 1):
        node = _ROOT
        for i in range(offsets[phrase], offsets[phrase + 1]):
            node = mix(node, keys[i])
            nodes[i] = node


@kernel
def _longest(
    slots: np.ndarray,
    values: np.ndarray,
    keys: np.ndarray,
    starts: np.ndarray,
    disjoint: bool,
    length: np.ndarray,
    value: np.ndarray,
) -> None:
    """length[i] = max {n: keys[i:i + n] is a phrase}. keys, length, value: [N]; values: [nodes]."""
    for sequence in range(len(starts) - 1):
        i, stop = starts[sequence], starts[sequence + 1]
        while i < stop:
            node = _ROOT
            for j in range(i, stop):
                node = mix(node, keys[j])
                row = find(slots, node)
                if row < 0:
                    break
                if values[row] != NO_VALUE:
                    length[i], value[i] = j + 1 - i, values[row]
            i += max(length[i], 1) if disjoint else 1


@kernel
def _matches(slots: np.ndarray, values: np.ndarray, keys: np.ndarray, found: np.ndarray) -> None:
    """found[i, j] = whether keys[i:i + j + 1] is a phrase."""
    for i in range(len(keys)):
        node = _ROOT
        for j in range(min(found.shape[1], len(keys) - i)):
            node = mix(node, keys[i + j])
            row = find(slots, node)
            if row < 0:
                break
            found[i, j] = values[row] != NO_VALUE


def token_keys(docs: Iterable[Doc], attr: str | int = "ORTH") -> tuple[np.ndarray, np.ndarray]:
    """One attribute of all tokens as uint64[N], and where each Doc starts as int64[n + 1]."""
    columns = [doc.to_array(attr) for doc in docs]
    starts = np.zeros(len(columns) + 1, np.int64)
    np.cumsum([len(column) for column in columns], out=starts[1:])
    return np.concatenate([np.zeros(0, np.uint64), *columns]), starts


def _checked(keys: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The two arrays as the kernels take them, which check no bounds themselves."""
    keys, offsets = np.ascontiguousarray(keys, np.uint64), np.ascontiguousarray(offsets, np.int64)
    fits = keys.ndim == 1 and len(offsets) and offsets[0] == 0 and offsets[-1] == len(keys)
    if not fits or (offsets[1:] < offsets[:-1]).any():
        raise SettingError("Offsets must rise from 0 to the number of keys.")
    return keys, offsets


class PhraseIndex:
    """Phrases of token keys, each with a value of 0 or more."""

    def __init__(self, nodes: KeyTable, values: np.ndarray) -> None:
        self._nodes, self._values = nodes, values

    @classmethod
    def build(
        cls, keys: np.ndarray, offsets: np.ndarray, values: np.ndarray | None = None
    ) -> "PhraseIndex":
        """Phrase p is `keys[offsets[p]:offsets[p + 1]]`, and its value `values[p]`, or else p.

        Of equal phrases the first gives the value. An empty phrase matches nothing.
        """
        keys, offsets = _checked(keys, offsets)
        count = len(offsets) - 1
        given = np.arange(count, dtype=np.int32) if values is None else np.asarray(values, np.int32)
        if given.shape != (count,) or (given < 0).any():
            raise SettingError("Each phrase needs one value, of 0 or more.")
        hashes = np.empty(len(keys), np.uint64)
        _prefixes(keys, offsets, hashes)
        nodes = KeyTable()
        rows = nodes.add(hashes)
        filled = np.flatnonzero(np.diff(offsets))
        ends, first = np.unique(rows[offsets[filled + 1] - 1], return_index=True)
        node_values = np.full(len(nodes), NO_VALUE, np.int32)
        node_values[ends] = given[filled[first]]
        return cls(nodes, node_values)

    @classmethod
    def from_strings(
        cls,
        phrases: Iterable[str],
        tokenizer: Callable[[str], Doc],
        attr: str | int = "ORTH",
        values: Sequence[int] | np.ndarray | None = None,
    ) -> "PhraseIndex":
        """Split each phrase as running text is split, and index its tokens' `attr`."""
        docs = (tokenizer(" ".join(phrase.split())) for phrase in phrases)
        return cls.build(*token_keys(docs, attr), None if values is None else np.asarray(values))

    def __len__(self) -> int:
        """The number of distinct phrases."""
        return int(np.count_nonzero(self._values != NO_VALUE))

    def longest(
        self, keys: np.ndarray, starts: np.ndarray, *, disjoint: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Length and value, both int32[N], of the longest phrase that begins at each token.

        No phrase crosses one of `starts`. Where none begins, they are 0 and -1. With `disjoint`,
        only the leftmost longest matches that do not overlap are given.
        """
        keys, starts = _checked(keys, starts)
        length, value = np.zeros(len(keys), np.int32), np.full(len(keys), NO_VALUE, np.int32)
        _longest(self._nodes.slots, self._values, keys, starts, disjoint, length, value)
        return length, value

    def matches(self, keys: np.ndarray, most: int) -> np.ndarray:
        """bool[N, most]: whether the 1, 2, ... `most` tokens from each one on are a phrase."""
        found = np.zeros((len(keys), most), bool)
        _matches(self._nodes.slots, self._values, np.ascontiguousarray(keys, np.uint64), found)
        return found

    def state(self) -> State:
        return {"nodes": self._nodes.keys, "values": self._values}

    @classmethod
    def from_state(cls, state: State) -> "PhraseIndex":
        return cls(KeyTable(state["nodes"]), np.array(state["values"], np.int32))
