"""Several CRFs over one feature set, scored in one pass.

Their tags are laid side by side as those of one wide model. So a token is encoded once, a word
has one row in one table, and a feature is looked up once, however many CRFs there are.
"""

from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc

from ...crf.lattice import Edges, Lattice
from ...crf.layout import make_layout
from ...crf.linear import Linear, edge_terms
from ...crf.scheme import Scheme
from ...features.batch import Batch
from ...features.encoder import Encoder, empty_index
from ...model.crf import Crf, parted


class Stack:
    def __init__(self, crfs: Sequence[Crf]) -> None:
        self._linears = [crf.linear for crf in crfs]
        self._starts = np.cumsum([0, *(crf.scheme.width for crf in crfs)]).tolist()
        index, width = empty_index(), self._starts[-1]
        shared_ids = [index.add(crf.index.keys) for crf in crfs]
        parts = []
        for linear, ids, start in zip(self._linears, shared_ids, self._starts):
            rows, tags = np.divmod(linear.layout.places, linear.scheme.width)
            parts.append((ids[linear.layout.features], rows * width + start + tags, linear.weights))
        features, places, weights = map(np.concatenate, zip(*parts))
        order = np.lexsort((places, features))[(features == 0).sum() :]  # without transitions
        layout = make_layout(features[order], places[order], len(index))
        room = Scheme("iob", [""] * (width // 2 - 1))  # only its width matters
        self._wide = Linear(room, layout, weights[order])
        self._encoder = Encoder(crfs[0].features, index, crfs[0].split, fold=self._wide.fold)
        self._own_ids = np.zeros((len(crfs), len(index)), np.int32)
        for own, ids in zip(self._own_ids, shared_ids):
            own[ids] = np.arange(len(ids))

    def lattices(self, docs: Sequence[Doc]) -> tuple[Batch, list[Lattice]]:
        """What each CRF's own `lattice` would give."""
        batch, encoded, table = self._encoder.encode(docs)
        wide = self._wide.lattice(encoded._replace(edge_ids=encoded.edge_ids[:, :0]), table)
        lattices = []
        for linear, own, start in zip(self._linears, self._own_ids, self._starts):
            scores = np.ascontiguousarray(wide.scores[:, start : start + linear.scheme.width])
            free = np.full(len(scores), linear.scheme.free, np.int32)
            lattice = Lattice(scores, wide.bounds, free, linear.masks)
            if encoded.edge_ids.size:
                starts, terms = edge_terms(linear.layout, own[encoded.edge_ids.clip(0)])
                if len(terms):
                    pairs = linear.layout.places[terms].astype(np.int64)
                    lattice = lattice._replace(edges=Edges(starts, pairs, linear.weights[terms]))
            lattices.append(parted(batch, lattice, linear.scheme))
        return batch, lattices
