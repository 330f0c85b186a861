"""The one catalogue index: where each piece, and each pair of neighbouring pieces, occurs.

A row is a run of *texts*: its brand (which may be empty), its name, then its aliases. `places`
lists every position, sorted by the piece there and then by the piece after it. So the places of
one piece are a slice, and those of a pair are a slice of that, found by bisection. Within a pair
short texts come first, so that a search which stops early has seen the plainest names.
"""

import hashlib
from collections.abc import Iterator
from typing import NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from .._archive import State
from .._jit import inline
from .files import Catalogue
from .keytable import KeyTable
from .pieces import GLUED, START, cut, pack_letters, spelling_keys

_SAVED = ("pieces", "gaps", "texts", "rows", "letters", "bounds", "places")
_IN_USE: "WeakValueDictionary[str, CatalogueIndex]" = WeakValueDictionary()


class Arrays(NamedTuple):
    """What kernels read, for N positions, T texts, R rows and V distinct pieces."""

    pieces: np.ndarray  # int32[N + 1], closed by -1
    gaps: np.ndarray  # uint8[N + 1], closed by START
    texts: np.ndarray  # int64[T + 1], the first position of each text
    rows: np.ndarray  # int64[R + 1], the first text of each row
    letters: np.ndarray  # uint32, the spellings of all pieces
    bounds: np.ndarray  # int64[V + 1], into letters
    places: np.ndarray  # int32[N]
    first_place: np.ndarray  # int64[V + 1], into places
    place_rows: np.ndarray  # int32[N], the row of each of places
    place_lengths: np.ndarray  # uint8[N], the pieces in the text of each of places
    slots: np.ndarray  # a KeyTable from spelling keys to pieces


@inline
def _bisect(index: Arrays, low: int, high: int, follower: int) -> int:
    while low < high:
        middle = (low + high) // 2
        after = index.places[middle] + 1
        if index.gaps[after] == START or index.pieces[after] < follower:
            low = middle + 1
        else:
            high = middle
    return low


@inline
def pair_places(index: Arrays, first: int, second: int) -> tuple[int, int]:
    """The slice of `places` where `second` follows `first` within one text."""
    low, high = index.first_place[first], index.first_place[first + 1]
    low = _bisect(index, low, high, second)
    return low, _bisect(index, low, high, second + 1)


@inline
def contains(index: Arrays, pieces: np.ndarray, start: int, stop: int) -> bool:
    """Whether a text holds `pieces[start:stop]`, with nothing glued to either end."""
    for i in range(start, stop):
        if pieces[i] < 0:
            return False
    low, high = index.first_place[pieces[start]], index.first_place[pieces[start] + 1]
    shift = 0
    for i in range(start, stop - 1):
        pair_low, pair_high = pair_places(index, pieces[i], pieces[i + 1])
        if pair_high - pair_low <= high - low:
            low, high, shift = pair_low, pair_high, i - start
    size = stop - start
    for place in range(low, high):
        at = index.places[place] - shift
        if at < 0 or at + size >= len(index.pieces):
            continue
        same = index.gaps[at] != GLUED and index.gaps[at + size] != GLUED
        for i in range(size):
            same = same and index.pieces[at + i] == pieces[start + i]
            same = same and (i == 0 or index.gaps[at + i] != START)
        if same:
            return True
    return False


def _texts(catalogue: Catalogue) -> Iterator[str]:
    for brand, name, aliases in zip(catalogue.brands, catalogue.names, catalogue.aliases):
        yield brand
        yield name
        yield from aliases


def _text_lengths(texts: np.ndarray) -> np.ndarray:
    """At each position, the number of pieces in its text, up to 255."""
    sizes = np.diff(texts)
    return np.repeat(np.minimum(sizes, 255).astype(np.uint8), sizes)


class CatalogueIndex:
    """Read-only. Components that are given equal catalogues get the same object."""

    def __init__(self, state: State) -> None:
        self._digest = state["digest"]
        self._vocabulary = KeyTable(spelling_keys(state["letters"], state["bounds"]))
        counts = np.bincount(state["pieces"][:-1], minlength=len(self._vocabulary))
        sizes = np.diff(state["texts"][state["rows"]])
        row_at = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
        self.arrays = Arrays(
            **{name: state[name] for name in _SAVED},
            first_place=np.concatenate([[0], np.cumsum(counts)]).astype(np.int64),
            place_rows=row_at[state["places"]],
            place_lengths=_text_lengths(state["texts"])[state["places"]],
            slots=self._vocabulary.slots,
        )

    @classmethod
    def build(cls, catalogue: Catalogue) -> "CatalogueIndex":
        pieces, gaps, texts, spellings = cut(_texts(catalogue))
        pieces, gaps = np.append(pieces, np.int32(-1)), np.append(gaps, np.uint8(START))
        pairs = pieces[:-1].astype(np.int64)
        pairs <<= 28
        pairs += np.where(gaps[1:] == START, 0, pieces[1:] + 1)
        pairs <<= 8
        pairs += _text_lengths(texts)
        places = np.argsort(pairs, kind="stable").astype(np.int32)
        del pairs
        rows = np.cumsum([0, *(2 + len(aliases) for aliases in catalogue.aliases)], dtype=np.int64)
        state: State = dict(
            zip(_SAVED, (pieces, gaps, texts, rows, *pack_letters(spellings), places))
        )
        digest = hashlib.sha256()
        for name in _SAVED[:-1]:
            digest.update(state[name].data)
        return cls.from_state({**state, "digest": digest.hexdigest()})

    def __len__(self) -> int:
        return len(self.arrays.rows) - 1

    def find(self, spellings: list[str]) -> np.ndarray:
        """The int32 piece of each spelling, or -1 where the catalogue lacks it."""
        return self._vocabulary.find(spelling_keys(*pack_letters(spellings)))

    def counts(self, pieces: np.ndarray) -> np.ndarray:
        """How often each piece occurs; 0 for -1."""
        first = self.arrays.first_place
        return np.where(pieces < 0, 0, first[pieces + 1] - first[pieces])

    def spelling(self, piece: int) -> str:
        start, stop = self.arrays.bounds[piece : piece + 2]
        return self.arrays.letters[start:stop].tobytes().decode("utf-32-le")

    def state(self) -> State:
        return {"digest": self._digest, **{name: getattr(self.arrays, name) for name in _SAVED}}

    @classmethod
    def from_state(cls, state: State) -> "CatalogueIndex":
        index = _IN_USE.get(state["digest"])
        if index is None:
            index = _IN_USE[state["digest"]] = cls(state)
        return index
