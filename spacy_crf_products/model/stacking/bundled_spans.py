"""The bundled model's spans as features, from which a new CRF can start as that model's equal.

Under BILUO, a span is open or closed between two tokens, and a tag says which on both sides. A
chain with the scores log p(tag | the state before it) thus has exactly the given tag marginals.
"""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ...confidence.calibration import Calibration
from ...confidence.decoders import SpanPosterior
from ...crf.scheme import BEGIN, INSIDE, LAST, OUTSIDE, UNIT, Scheme, ranges
from ...features.batch import Batch
from ...features.normal_form import NormalBatch
from ...text.words import Vocabulary
from ..bundled import bundled_from_state, bundled_state
from .stacked_crf import StackedCrf, summarised

_LABELS = Scheme("biluo", ["PRODUCT", "BRAND"])
_SLIGHT = 4e-4  # added to every tag's probability, so that none is beyond learning
_SCALE = 8.0  # brings the scores to about [-1, 1]


def _scores(roles: np.ndarray, rivals: np.ndarray) -> np.ndarray:
    """From probabilities [row, label, role] to scores beside an "outside" of 0. Only the labels in
    bool `rivals` take their mass from "outside".
    """
    roles = roles + _SLIGHT
    outside = (1 - roles[:, rivals].sum(axis=(1, 2))).clip(0)[:, None, None] + _SLIGHT
    closed = outside + roles[:, rivals][..., [BEGIN, UNIT]].sum(axis=(1, 2), keepdims=True)
    going_on = roles[..., [INSIDE, LAST]]
    roles[..., [INSIDE, LAST]] = going_on * closed / going_on.sum(axis=2, keepdims=True)
    return np.log(roles / outside).reshape(-1, _LABELS.roles.size) / _SCALE


class BundledSpans(StackedCrf):
    """`StackedCrf`'s columns for PRODUCT, and `brand`, the likeliest tag in a brand. The numbers
    are each tag's score. It reads the normal form alone, and saves a copy of the model.
    """

    parts = (*StackedCrf.parts, "brand")
    dimensions = _LABELS.roles.size
    attributes, inputs = (), ("lower",)
    normalizes = pretrained = True

    def __init__(self) -> None:
        super().__init__()
        self.calibration, self._rivals = Calibration(), np.array([True, False])
        self._tags = Vocabulary([None, *_LABELS.tags[1:]])

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        self.restore(bundled_state() | {"rivals": self._rivals}, nlp)

    def expect(self, labels: Sequence[str]) -> None:
        """Hear which labels the new CRF will have."""
        own = np.isin(_LABELS.labels, labels)
        self._rivals = own if own.any() else self._rivals

    def start_weights(self, scheme: Scheme) -> np.ndarray:
        """float[dimension, tag]: the weights of the numbers that give the bundled model's spans."""
        weights = np.zeros((self.dimensions, scheme.width), np.float32)
        for k, label in enumerate(_LABELS.labels):
            if self._rivals[k] and label in scheme.labels and scheme.name == _LABELS.name:
                weights[4 * k + np.arange(4), scheme.roles[scheme.labels.index(label)]] = _SCALE
        return weights

    @property
    def start_calibration(self) -> Calibration:
        """The numbers are calibrated already."""
        return Calibration(threshold=self.calibration.threshold)

    def _marginals(self, batch: NormalBatch) -> tuple[np.ndarray, np.ndarray]:
        """The rows that are in any likely span, and their calibrated probabilities by tag."""
        crf = self._trained()
        own, lattice = crf.lattice(batch.tokens)
        assert isinstance(own, NormalBatch)
        spans, raw = SpanPosterior.infer(lattice, crf.linear.chain, crf.scheme).candidates("exact")
        label = np.array([_LABELS.labels.index(name) for name in crf.scheme.labels])[spans[:, 2]]
        start, sizes = own.normal[spans[:, 0]], spans[:, 1] - spans[:, 0]
        tokens, places = np.unique(ranges(start, start + sizes), return_inverse=True)
        tags, ends = np.empty(len(places), np.int64), sizes.cumsum()
        _LABELS.write(tags, np.column_stack([ends - sizes, ends, label]))
        chances = np.repeat(self.calibration.calibrator(raw), sizes)
        sums = np.bincount(places * _LABELS.width + tags, chances, len(tokens) * _LABELS.width)
        marginals = sums.reshape(-1, _LABELS.width).astype(np.float32)
        marginals /= marginals.sum(axis=1, keepdims=True).clip(1)
        return np.flatnonzero(batch.normal >= 0)[tokens], marginals

    def values(self, batch: Batch) -> np.ndarray:
        assert isinstance(batch, NormalBatch)
        rows, marginals = self._marginals(batch)
        roles = marginals[:, _LABELS.roles]
        numbers = np.empty((len(batch), self.dimensions), np.float32)
        numbers[:] = _scores(np.zeros((1, *_LABELS.roles.shape)), self._rivals)
        numbers[rows] = _scores(roles, self._rivals)
        batch.notes[id(self)] = numbers
        views = []
        for k in range(len(_LABELS.labels)):
            marginals[:, OUTSIDE] = 1 - roles[:, k].sum(axis=1)
            views.append(summarised(marginals, _LABELS.roles[k : k + 1], rows, len(batch)))
        (_, levels, tags), (_, _, brands) = views
        columns = self.columns(batch, levels, tags, batch.column("lower"), self._tags)
        return np.stack([*columns, self._tags(brands, batch.glossary)]).T

    def state(self) -> State:
        return self._state | {"rivals": self._rivals}

    def restore(self, state: State, nlp: Language) -> None:
        self._state = state | {"crf": state["crf"] | {"names": np.zeros(0, np.uint8)}}
        model = bundled_from_state(self._state, nlp)
        self.crf, self.calibration, self._rivals = model.crf, model.calibration, state["rivals"]
