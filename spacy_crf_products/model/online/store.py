"""A CRF's weights in a form that can grow: by features, by pairs and by labels.

A batch of text has features of its own, numbered from 0. It borrows their weights and hands them
back, so learning from it costs what the batch costs, however large the model is.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._threads import cached_property
from ...crf.layout import Layout, make_layout
from ...crf.linear import Linear
from ...crf.scheme import Scheme, ranges
from ...crf.trainers.steps import WEIGHT, fresh_state
from ...features.encoder import empty_index
from ...features.featureset import FeatureSet
from ...features.names import Namer
from ...lexicon.keytable import KeyTable
from ..crf import Crf

_FIRST, _SIZE, _PAID = range(3)
_PLACE_BITS = 32
_PLACE_ZERO = 1 << _PLACE_BITS - 1


class WeightSlice(NamedTuple):
    """Weights under a batch's own feature numbers."""

    layout: Layout
    state: np.ndarray  # float32[weights, 4], as `trainers.steps` has it
    paid: np.ndarray  # int64[features]


def _with_room(array: np.ndarray, size: int) -> np.ndarray:
    if size <= len(array):
        return array
    grown = np.zeros((size + size // 2, *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    return grown


def pair_keys(features: np.ndarray, places: np.ndarray) -> np.ndarray:
    """One number for each pair, in a layout's order."""
    return (features << _PLACE_BITS) + places + _PLACE_ZERO


def distinct(keys: np.ndarray) -> np.ndarray:
    """`np.unique`, but quick on keys that come in sorted runs."""
    keys = np.sort(keys, kind="stable")
    return keys[np.diff(keys, prepend=-1) > 0]


def layout_of(keys: np.ndarray, n_features: int) -> Layout:
    features, places = np.divmod(keys, 1 << _PLACE_BITS)
    return make_layout(features, places - _PLACE_ZERO, n_features)


class WeightStore:
    """Each feature's weights are a run of `_places` and `_state`. A run that grows moves to the
    end, and the gaps are closed when they take up half the room.
    """

    def __init__(self, features: FeatureSet, split: str, scheme: Scheme) -> None:
        self.features, self.split, self.scheme = features, split, scheme
        self.index, self._names = empty_index(), ["transition"]
        self._runs = np.zeros((1, 3), np.int64)
        self._places, self._state = np.zeros(0, np.int32), fresh_state(np.zeros(0))
        self._used = self._gaps = 0

    @classmethod
    def of(cls, crf: Crf) -> "WeightStore":
        """A model does not record how often it saw a feature. The number of tags that the
        feature has weights for is a fair sign of it, and makes those weights stiffer.
        """
        store = cls(crf.features, crf.split, crf.scheme)
        store.index, store._names = KeyTable(crf.index.keys), list(crf.names)
        paid = np.zeros(len(crf.index), np.int64)
        layout = crf.linear.layout
        rows = pair_keys(layout.features, layout.places // crf.scheme.width)
        tags = np.diff(np.flatnonzero(np.diff(rows, prepend=-1, append=-1)))
        give = 1 / np.repeat(tags, tags)
        store.replace(WeightSlice(layout, fresh_state(crf.linear.weights, give), paid))
        return store

    def whole(self) -> WeightSlice:
        """Every weight, under the store's own feature numbers."""
        first, sizes, paid = self._runs[: len(self.index)].T
        at = ranges(first, first + sizes)
        owners = np.repeat(np.arange(len(sizes)), sizes)
        return WeightSlice(
            make_layout(owners, self._places[at], len(sizes)), self._state[at], paid.copy()
        )

    def replace(self, whole: WeightSlice) -> None:
        starts = whole.layout.starts
        self._runs = np.stack([starts[:-1], np.diff(starts), whole.paid], axis=1)
        self._places, self._state = whole.layout.places.copy(), whole.state
        self._used, self._gaps = len(self._places), 0

    def add_labels(self, labels: Sequence[str]) -> None:
        """New labels renumber the tags, and so every place."""
        old, new = self.scheme, Scheme(self.scheme.name, sorted({*self.scheme.labels, *labels}))
        if set(new.labels) == set(old.labels):
            return
        layout, state, paid = self.whole()
        renumbered = np.array([new.tags.index(tag) for tag in old.tags])
        moves = np.array([name.startswith("edge: ") for name in self._names])
        moves[0] = True
        owners, (rows, tags) = layout.features, np.divmod(layout.places, old.width)
        rows[moves[owners]] = renumbered[rows[moves[owners]]]
        places = rows * new.width + renumbered[tags]
        order = np.argsort(pair_keys(owners, places), kind="stable")
        self.scheme = new
        self.replace(WeightSlice(make_layout(owners, places[order], len(paid)), state[order], paid))

    def lend(self, index: KeyTable, wanted: Layout, clock: int = 0) -> WeightSlice:
        """What the store has for the features of `index`, and at 0 the other `wanted` pairs."""
        ids = self.index.find(index.keys)
        first, sizes, paid = np.where(ids[:, None] >= 0, self._runs[ids], [0, 0, clock]).T
        at = ranges(first, first + sizes)
        held = pair_keys(np.repeat(np.arange(len(ids)), sizes), self._places[at])
        keys = distinct(np.append(held, pair_keys(wanted.features, wanted.places)))
        state = fresh_state(np.zeros(len(keys), np.float32))
        state[np.searchsorted(keys, held)] = self._state[at]
        return WeightSlice(layout_of(keys, len(ids)), state, paid.copy())

    def take_back(self, index: KeyTable, namer: Namer, weight_slice: WeightSlice) -> None:
        sizes, known = np.diff(weight_slice.layout.starts), len(self.index)
        local = np.flatnonzero(sizes)
        ids, sizes = self.index.add(index.keys[local]), sizes[local]
        if len(self.index) > known:
            self._names += namer.names(local[ids >= known])
        self._runs = runs = _with_room(self._runs, len(self.index))
        grown = sizes > runs[ids, _SIZE]
        self._gaps += int(runs[ids[grown], _SIZE].sum())
        runs[ids[grown], _FIRST] = self._used + np.cumsum(sizes[grown]) - sizes[grown]
        runs[ids, _SIZE], runs[ids, _PAID] = sizes, weight_slice.paid[local]
        self._used += int(sizes[grown].sum())
        self._places = _with_room(self._places, self._used)
        self._state = _with_room(self._state, self._used)
        at = ranges(runs[ids, _FIRST], runs[ids, _FIRST] + sizes)
        self._places[at], self._state[at] = weight_slice.layout.places, weight_slice.state
        if 2 * self._gaps > self._used:
            self.replace(self.whole())

    def crf(self) -> Crf:
        layout, state, _ = self.whole()
        linear = Linear(self.scheme, layout, state[:, WEIGHT].copy())
        return Crf.pruned(self.features, self.split, self.index, linear, Namer(self._names))


class LazyCrf(Crf):
    """A store's CRF, which is only built if it is used before the next update."""

    def __init__(self, store: WeightStore) -> None:
        self.features, self.split, self.scheme = store.features, store.split, store.scheme
        self.store = store

    @cached_property
    def _built(self) -> Crf:
        return self.store.crf()

    def __getattr__(self, name: str) -> object:
        if name not in ("index", "linear", "_names"):
            raise AttributeError(name)
        return getattr(self._built, name)
