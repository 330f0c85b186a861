"""`crf_ensemble`: several CRFs and rules, trained together and pooled."""

from collections.abc import Iterable, Sequence
from typing import Any

from spacy.language import Language
from spacy.training import Example

from ..._archive import State
from ...model.samples import Sample, samples_of
from ...model.training.rejected import with_rejected
from ...pipeline.span_component import SpanComponent
from .config import EnsembleConfig
from .model import Ensemble


class CrfEnsemble(SpanComponent[Ensemble]):
    _kind = "crf_ensemble"
    _explainable = True

    def __init__(self, nlp: Language, name: str, config: EnsembleConfig, **output: Any) -> None:
        super().__init__(nlp, name, threads=config.shared.threads, **output)
        self._config = config

    def _samples(self, examples: Iterable[Example]) -> list[Sample]:
        examples, key = list(examples), self._config.shared.incorrect_spans_key
        return [with_rejected(*pair, key) for pair in zip(samples_of(examples), examples)]

    def _needs_upstream(self) -> bool:
        shared = self._config.shared
        return shared.split == "sentences" or shared.features.reads_annotations

    def _fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> Ensemble:
        return Ensemble.fit(self._config, self._nlp, samples, dev, self._labels)

    def _from_state(self, state: State) -> Ensemble:
        return Ensemble.from_state(state, self._config, self._nlp)
