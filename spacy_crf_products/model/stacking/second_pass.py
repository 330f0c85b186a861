"""A first CRF's opinion as the features of a second."""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language

from ..._archive import State
from ...crf.problem import Trainer
from ...crf.scheme import ranges
from ...features.batch import Batch
from ...features.featureset import FeatureSet
from ...text.tokens import text_id
from ..config import TrainingConfig
from ..crf import Crf
from ..samples import Sample
from ..training.fitting import Fitting, labels_of
from ..training.folds import sample_folds
from .stacked_crf import StackedCrf

_FOLDS = 3


class SecondPass(StackedCrf):
    """While the second CRF trains, each text is judged by a first CRF that never saw it.

    Otherwise the second would learn to trust an opinion that is only ever that good in training.
    """

    def __init__(self, features: FeatureSet, trainer: Trainer | None = None) -> None:
        super().__init__()
        self._config = (
            TrainingConfig(features) if trainer is None else TrainingConfig(features, trainer)
        )
        self.reads_annotations = features.reads_annotations
        self._strangers: dict[int, Crf] = {}

    def learn(self, nlp: Language, samples: Sequence[Sample]) -> None:
        config = self._config
        config.prepare(nlp, samples)
        fitting, fold_of = (
            Fitting(config, samples, labels_of(samples)),
            sample_folds(samples, _FOLDS, 0),
        )
        self.crf, self._strangers = fitting.crf(), {}
        for fold in range(fold_of.max() + 1 if fold_of.any() else 0):
            linear = fitting.weights(fitting.data.select(fold_of != fold), "First pass")
            crf = Crf(config.features, config.split, fitting.index, linear, np.zeros(0, np.uint8))
            self._strangers |= {
                text_id(samples[i].doc): crf for i in np.flatnonzero(fold_of == fold).tolist()
            }

    def outputs(self, batch: Batch) -> list[np.ndarray]:
        out = super().outputs(batch)
        if batch.glossary is None:  # only training keeps one
            return out
        judges, starts = (
            [self._strangers.get(text_id(doc)) for doc in batch.docs],
            batch.tokens.starts,
        )
        for crf in filter(None, dict.fromkeys(judges)):
            chosen = np.flatnonzero([judge is crf for judge in judges])
            tokens = ranges(starts[chosen], starts[chosen + 1])
            for whole, part in zip(out, self.judge(crf, [batch.docs[i] for i in chosen.tolist()])):
                whole[tokens] = part
        return out

    def state(self) -> State:
        return self._trained().state()

    def restore(self, state: State, nlp: Language) -> None:
        self.crf = Crf.from_state(state, self._config.features, nlp)
