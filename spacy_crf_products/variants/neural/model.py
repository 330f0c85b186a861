"""A CRF whose node scores are those of its features plus those of a network."""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from thinc.api import Model

from ...crf.encoded import Encoded
from ...crf.lattice import Lattice
from ...crf.layout import make_layout
from ...crf.linear import Linear
from ...crf.loss import likelihood
from ...crf.problem import Objective, Problem
from ...crf.scheme import Scheme
from ...features.batch import Batch
from ...features.encoder import Encoder, empty_index
from ...features.names import pack_names
from ...model.config import TrainingConfig
from ...model.crf import Crf
from ...model.samples import Sample
from ...model.training.dataset import gold_rows
from ...model.training.fitting import Fitting
from ...text.tokens import Tokens
from .network import add_linear_gradient, linear_weights
from .transformer_windows import of_like_length

_PADDED_TOKENS = 2048  # that the network is given at once, when tagging
_MOST_TYPES = 2**18  # of words that training remembers


def untrained_crf(
    config: TrainingConfig, nlp: Language, samples: Sequence[Sample], labels: Sequence[str]
) -> Crf:
    """Zero weights for the transitions, and for the features that the samples show."""
    if config.features.templates:
        config.prepare(nlp, samples)
        fitting = Fitting(config, samples, labels)
        scheme, index, layout = fitting.scheme, fitting.index, fitting.problem(fitting.data).layout
        names = fitting.namer.names(np.arange(len(index)))
    else:
        scheme, index, names = Scheme(config.scheme, labels), empty_index(), ["transition"]
        source, target = np.nonzero(scheme.legal)
        layout = make_layout(np.zeros(len(source), int), source * scheme.width + target, 1)
    linear = Linear(scheme, layout, np.zeros(len(layout.places)))
    return Crf(config.features, config.split, index, linear, pack_names(names))


def _key(doc: Doc) -> bytes:
    return doc.to_array(["ORTH", "SPACY", "NORM", "SENT_START"]).tobytes()


class NeuralCrf(Crf):
    """The features of `crf` with the network's present weights. Make another when they change."""

    def __init__(self, crf: Crf, network: Model) -> None:
        linear = Linear(crf.scheme, crf.linear.layout, linear_weights(network))
        super().__init__(crf.features, crf.split, crf.index, linear, crf._names)
        self._network = network
        self._remembered: dict[bytes, np.ndarray] = {}

    @property
    def batch_tokens(self) -> int:
        return 16 * _PADDED_TOKENS

    def remember(self, docs: Sequence[Doc]) -> None:
        """Keep these texts' scores: spaCy evaluates on the text that we have just calibrated on."""
        self._remembered = dict(zip(map(_key, docs), self._scores(docs)))

    def _scores(self, docs: Sequence[Doc]) -> list[np.ndarray]:
        """The network's float32[tokens, tags] for each Doc."""
        nothing, known = np.zeros((0, self.scheme.n_tags), np.float32), self._remembered
        scores = [known.get(_key(doc), nothing) if known else nothing for doc in docs]
        new = [i for i, part in enumerate(scores) if part is nothing]
        for group in of_like_length([len(docs[i]) for i in new], _PADDED_TOKENS):
            chosen = [docs[new[i]] for i in group]
            cuts = np.cumsum([len(doc) for doc in chosen])[:-1]
            for i, part in zip(group, np.split(self._network.predict(chosen), cuts)):
                scores[new[i]] = part
        return scores

    def lattice(self, docs: Sequence[Doc] | Tokens) -> tuple[Batch, Lattice]:
        batch, lattice = super().lattice(docs)
        lattice.scores[:, : self.scheme.n_tags] += batch.per_row(
            np.concatenate(self._scores(batch.docs))
        )
        return batch, lattice


class Learner:
    """Backpropagation through forward-backward. `crf` lends its features, not its weights."""

    def __init__(self, crf: Crf, network: Model) -> None:
        self._crf, self._network = crf, network
        self._encoder: Encoder | None = None

    def _encode(self, docs: Sequence[Doc]) -> tuple[Batch, Encoded]:
        """With only these Docs' word types, since each step folds their weights afresh."""
        crf = self._crf
        encoder = self._encoder or Encoder(crf.features, crf.index, crf.split)
        batch, encoded, _ = encoder.encode(docs)
        self._encoder = encoder if len(encoded.word_ids) < _MOST_TYPES else None
        used, types = np.unique(encoded.types, return_inverse=True)
        return batch, encoded._replace(
            types=types.astype(np.int32),
            word_ids=encoded.word_ids[used],
            word_values=encoded.word_values[used],
        )

    def step(self, samples: Sequence[Sample]) -> float:
        """The samples' negative log-likelihood. Its gradient is added to the network's."""
        docs, scheme, layout = [s.doc for s in samples], self._crf.scheme, self._crf.linear.layout
        if not any(map(len, docs)):
            return 0.0
        batch, encoded = self._encode(docs)
        gold = gold_rows(batch, samples, scheme)
        importance = np.ones(len(batch.bounds))

        scores, backprop = self._network.begin_update(docs)
        row_scores = batch.per_row(scores)
        linear = Linear(scheme, layout, linear_weights(self._network))
        lattice = linear.lattice(encoded, linear.table(encoded))
        lattice.scores[:, : scheme.n_tags] += row_scores
        loss, gradient = likelihood(lattice, linear.chain, gold, importance)
        d_scores, tokens = np.zeros_like(scores), batch.sources >= 0
        d_scores[batch.sources[tokens]] = gradient.scores[tokens, : scheme.n_tags]
        backprop(d_scores)

        # To the linear weights, the network's scores are a fixed cost: one mask for each row.
        own = np.arange(len(batch), dtype=np.int32) + np.int32(scheme.free + 1)
        labelled = np.where(gold == scheme.free, own, gold)
        masks = scheme.masks(row_scores)
        problem = Problem(scheme, encoded, layout, masks, labelled, own, importance)
        add_linear_gradient(self._network, Objective(problem)(linear.weights)[1])
        return loss
