"""Featurizers that are another CRF's opinion of each token, here and elsewhere in the Doc."""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ..._jit import leaf_kernel
from ...confidence.decoders import SpanPosterior
from ...crf.lattice import Lattice
from ...crf.posterior import forward_backward
from ...crf.scheme import OUTSIDE, Scheme, ranges
from ...errors import ModelError
from ...features.batch import Batch
from ...features.featurizer import ContextFeaturizer
from ...features.featurizers.document import COUNTS, count_levels, link_repeats, per_doc_counts
from ...text.tokens import Tokens
from ...text.words import Vocabulary
from ..bundled import bundled_from_state, bundled_state
from ..crf import Crf

_CUTS = np.array([0.01, 0.05, 0.2, 0.5, 0.8, 0.95], np.float32)
_LEVELS = (None, *(f"{cut:.2f}+" for cut in _CUTS))
_PRODUCTS = Scheme("biluo", ["PRODUCT"])
_FAINT = 0.002  # a lower probability counts as none


@leaf_kernel
def _summarise(
    marginals: np.ndarray,
    roles: np.ndarray,
    sources: np.ndarray,
    numbers: np.ndarray,
    levels: np.ndarray,
    tags: np.ndarray,
) -> None:
    """By token: the log of each role's probability over _FAINT, scaled to [0, 1]; the level of the
    probability of being in a mention; and the likeliest tag but "outside".
    """
    for row in range(len(sources)):
        token, inside = sources[row], 1 - marginals[row, OUTSIDE]
        if token < 0 or inside < _FAINT:
            continue
        for cut in _CUTS:
            levels[token] += inside >= cut
        best = roles[0, 0]
        for role in range(4):
            mass = 0.0
            for label in range(len(roles)):
                mass += marginals[row, roles[label, role]]
                if marginals[row, roles[label, role]] > marginals[row, best]:
                    best = roles[label, role]
            numbers[token, role] = np.log(max(mass / _FAINT, 1.0)) / -np.log(_FAINT)
        tags[token] = best if inside >= _CUTS[1] else OUTSIDE


@leaf_kernel
def _best_elsewhere(links: np.ndarray, levels: np.ndarray, out: np.ndarray) -> None:
    """out[0 or 1, row] = the row of the highest level among the word's earlier or later rows."""
    for step in range(len(levels)):
        for side in range(2):
            row = len(levels) - 1 - step if side else step
            near = links[side, row]
            if near >= 0:
                far = out[side, near]
                out[side, row] = far if far >= 0 and levels[far] > levels[near] else near


def summarised(
    marginals: np.ndarray, roles: np.ndarray, sources: np.ndarray, size: int
) -> list[np.ndarray]:
    """`_summarise`'s arrays, for `size` tokens."""
    out: list[np.ndarray] = [
        np.zeros((size, 4), np.float32),
        np.zeros(size, np.uint8),
        np.zeros(size, np.int32),
    ]
    _summarise(marginals, roles, sources, *out)
    return out


class StackedCrf(ContextFeaturizer):
    """`level` grades the chance that the token is in a mention, and `tag` is its likeliest tag
    there. `elsewhere` and `tag_elsewhere` are the same for the word's likeliest other occurrence,
    and `document` counts the Doc's likely mention tokens. The numbers grade each role in a span.
    """

    parts: tuple[str, ...] = ("level", "tag", "elsewhere", "tag_elsewhere", "document")
    dimensions = 4
    attributes: tuple[str, ...] = ("LOWER",)
    crf: Crf | None = None

    def __init__(self) -> None:
        self._levels, self._counts = Vocabulary(_LEVELS), Vocabulary(COUNTS)

    def _trained(self) -> Crf:
        if self.crf is None:
            raise ModelError("A featurizer has no model yet: train the component first.")
        return self.crf

    def judge(self, crf: Crf, docs: Sequence[Doc] | Tokens) -> list[np.ndarray]:
        """`_summarise`'s arrays, over all tokens of the Docs."""
        own, lattice = crf.lattice(docs)
        marginals, sources = self.marginals(crf, own, lattice)
        return summarised(marginals, self.scheme(crf).roles, sources, len(own.tokens))

    def scheme(self, crf: Crf) -> Scheme:
        """The tags in which a CRF's view is given."""
        return crf.scheme

    def marginals(self, crf: Crf, batch: Batch, lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
        """The probabilities of those tags, and the token that each row of them is for."""
        return forward_backward(lattice, crf.linear.chain).marginals, batch.sources

    def outputs(self, batch: Batch) -> list[np.ndarray]:
        return self.judge(self._trained(), batch.tokens)

    def values(self, batch: Batch) -> np.ndarray:
        numbers, levels, tags = map(batch.per_row, self.outputs(batch))
        batch.notes[id(self)] = numbers
        names = Vocabulary([None, *self.scheme(self._trained()).tags[1:]])
        return np.stack(self.columns(batch, levels, tags, batch.attribute("LOWER"), names)).T

    def columns(
        self,
        batch: Batch,
        levels: np.ndarray,
        tags: np.ndarray,
        words: np.ndarray,
        names: Vocabulary,
    ) -> list[np.ndarray]:
        """The five parts, from each row's level, tag and word. `names` are those of the tags."""
        glossary = batch.glossary
        others = np.full((2, len(batch)), -1, np.int32)
        _best_elsewhere(link_repeats(batch, words), levels, others)
        all_levels, all_tags = np.pad(levels, (0, 1)), np.pad(tags, (0, 1))  # row -1 is no row
        other = np.where(all_levels[others[0]] >= all_levels[others[1]], *others)
        likely = count_levels(per_doc_counts(batch, levels > np.searchsorted(_CUTS, 0.5)))
        return [
            *(self._levels(levels, glossary), names(tags, glossary)),
            *(self._levels(all_levels[other], glossary), names(all_tags[other], glossary)),
            self._counts(likely, glossary) * (levels > 0),
        ]

    def numbers(self, batch: Batch) -> np.ndarray:
        return batch.notes[id(self)]


class BundledOpinion(StackedCrf):
    """The bundled model's. A copy is saved, so a later release's model changes nothing.

    Of a model that reads the normal form, only the PRODUCT spans count.
    """

    def scheme(self, crf: Crf) -> Scheme:
        return _PRODUCTS if crf.features.normalizes else crf.scheme

    def marginals(self, crf: Crf, batch: Batch, lattice: Lattice) -> tuple[np.ndarray, np.ndarray]:
        if not crf.features.normalizes:
            return super().marginals(crf, batch, lattice)
        posterior = SpanPosterior.infer(lattice, crf.linear.chain, crf.scheme)
        spans, chances = posterior.candidates("exact")
        wanted = spans[:, 2] == crf.scheme.labels.index(_PRODUCTS.labels[0])
        start, end = batch.sources[spans[wanted, 0]], batch.lasts[spans[wanted, 1] - 1] + 1
        tokens, rows = np.unique(ranges(start, end), return_inverse=True)
        sizes, tags = end - start, np.empty(len(rows), np.int64)
        _PRODUCTS.write(tags, np.column_stack([sizes.cumsum() - sizes, sizes.cumsum(), 0 * sizes]))
        marginals = np.zeros((len(tokens), _PRODUCTS.width), np.float32)
        np.add.at(marginals, (rows, tags), np.repeat(chances[wanted], sizes))
        marginals[:, OUTSIDE] = 1 - marginals.sum(axis=1)
        return marginals.clip(0, 1), tokens

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        self.restore(bundled_state(), nlp)

    def state(self) -> State:
        return self._state

    def restore(self, state: State, nlp: Language) -> None:
        nameless = state["crf"] | {"names": np.zeros(0, np.uint8)}
        self._state = state | {"crf": nameless}
        self.crf = bundled_from_state(self._state, nlp).crf
