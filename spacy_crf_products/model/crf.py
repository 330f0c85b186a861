"""A trained CRF: features and their weights. It turns Docs into lattices."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from .._archive import State
from .._threads import cached_property
from ..crf.lattice import Lattice
from ..crf.layout import make_layout
from ..crf.linear import Linear
from ..crf.scheme import Scheme
from ..crf.simd import LANES
from ..errors import ModelError
from ..features.batch import Batch
from ..features.encoder import Encoder
from ..features.featureset import FeatureSet
from ..features.groups import LEAST_PATTERNS, Groups, add_group_scores, group
from ..features.names import Namer, pack_names, unpack_names
from ..lexicon.keytable import KeyTable
from ..text.tokens import Tokens

_BATCH_BYTES = 2**22
BARRIER = 30  # a score that rules a tag out, and leaves the lattice's numbers in range


def parted(batch: Batch, lattice: Lattice, scheme: Scheme) -> Lattice:
    """The lattice, changed so that no span runs on into a row of `batch.parted`."""
    if len(batch.parted):
        lattice.scores[np.ix_(batch.parted, np.flatnonzero(~scheme.first))] -= BARRIER
    return lattice


class Crf:
    """Feature i has the key `index.keys[i]` and the name `names[i]`."""

    join_lines = False

    def __init__(
        self, features: FeatureSet, split: str, index: KeyTable, linear: Linear, names: np.ndarray
    ) -> None:
        self.features, self.split, self.index, self.linear = features, split, index, linear
        self.scheme, self._names = linear.scheme, names

    @classmethod
    def pruned(
        cls, features: FeatureSet, split: str, index: KeyTable, linear: Linear, namer: Namer
    ) -> "Crf":
        """Without the weights that are 0 and the features that are left with none."""
        owners = linear.layout.features
        live = (linear.weights != 0) | (owners == 0)
        kept = np.flatnonzero(np.bincount(owners[live]))
        renumbered = np.searchsorted(kept, owners[live])
        layout = make_layout(renumbered, linear.layout.places[live], len(kept))
        linear = Linear(linear.scheme, layout, linear.weights[live])
        return cls(
            features, split, KeyTable(index.keys[kept]), linear, pack_names(namer.names(kept))
        )

    @cached_property
    def names(self) -> list[str]:
        return unpack_names(self._names)

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self.features, self.index, self.split, fold=self.linear.fold)

    @cached_property
    def groups(self) -> Groups | None:
        """None where they do not pay: with few patterns, or with many tags."""
        token = self.features.token
        pays = len(token.patterns) >= LEAST_PATTERNS and self.scheme.width == LANES
        return group(token, self.features.shifts) if pays else None

    @property
    def batch_tokens(self) -> int:
        """How many tokens to take at once, so that their lattice stays in the processor's cache."""
        return max(_BATCH_BYTES // (16 * self.scheme.width), 1024)

    def tokens(self, docs: Sequence[Doc] | Tokens) -> Tokens:
        return docs if isinstance(docs, Tokens) else self._encoder.tokens(docs, self.join_lines)

    def lattice(self, docs: Sequence[Doc] | Tokens) -> tuple[Batch, Lattice]:
        groups, linear = self.groups, self.linear
        batch, encoded, table = self._encoder.encode(self.tokens(docs), token_ids=groups is None)
        lattice = linear.lattice(encoded, table)
        if groups is not None:
            weights = self.index.slots, linear.layout, linear.blocks
            add_group_scores(groups, batch.values, *weights, lattice.scores)
        return batch, parted(batch, lattice, self.scheme)

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in self.__dict__.items() if k not in ("_encoder", "names")}

    def state(self) -> State:
        layout = self.linear.layout
        rows, tags = np.divmod(layout.places, self.scheme.width)
        return {
            "scheme": self.scheme.name,
            "labels": list(self.scheme.labels),
            "split": self.split,
            "features": self.features.state(),
            "keys": self.index.keys,
            "sizes": np.diff(layout.starts).astype(np.int32),
            "rows": rows.astype(np.int16),
            "tags": tags.astype(np.int16),
            "weights": self.linear.weights,
            "names": self._names,
        }

    @classmethod
    def from_state(cls, state: State, features: FeatureSet, nlp: Language) -> "Crf":
        scheme, index = Scheme(state["scheme"], state["labels"]), KeyTable(state["keys"])
        sizes, rows, tags, weights = (state[key] for key in ("sizes", "rows", "tags", "weights"))
        if not (
            len(index) == len(sizes) > 0
            and sizes.min() >= 0
            and sizes.sum() == len(rows) == len(tags) == len(weights)
            and 0 <= tags.min() <= tags.max() < scheme.n_tags
            and rows[: sizes[0]].max() < scheme.n_tags
            and np.isfinite(weights).all()
        ):
            raise ModelError("the saved model is damaged: its arrays do not fit together.")
        owners = np.repeat(np.arange(len(sizes)), sizes)
        layout = make_layout(owners, rows.astype(np.int32) * scheme.width + tags, len(sizes))
        features = features.restored(state["features"], nlp)
        return cls(features, state["split"], index, Linear(scheme, layout, weights), state["names"])
