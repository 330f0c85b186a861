"""`crf_ensemble`: several CRFs and rules, trained together and pooled."""

from collections.abc import Iterable, Sequence
from typing import Any

from spacy.language import Language
from spacy.training import Example

from ..._archive import State
from ...model.samples import Sample, samples_of
from ...model.training.rejected import with_rejected
from ...pipeline.span_component import Tagger
from .config import EnsembleRecipe
from .model import Ensemble


class CrfEnsemble(Tagger[Ensemble]):
    _kind = "crf_ensemble"
    _explainable = True

    def __init__(self, nlp: Language, name: str, recipe: EnsembleRecipe, **output: Any) -> None:
        super().__init__(nlp, name, threads=recipe.shared.threads, **output)
        self._recipe = recipe

    def _samples(self, examples: Iterable[Example]) -> list[Sample]:
        examples, key = list(examples), self._recipe.shared.incorrect_spans_key
        return [with_rejected(*pair, key) for pair in zip(samples_of(examples), examples)]

    def _needs_upstream(self) -> bool:
        shared = self._recipe.shared
        return shared.split == "sentences" or shared.features.reads_annotations

    def _fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> Ensemble:
        return Ensemble.fit(self._recipe, self._nlp, samples, dev, self._labels)

    def _revive(self, state: State) -> Ensemble:
        return Ensemble.from_state(state, self._recipe, self._nlp)
