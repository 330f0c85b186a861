"""`crf_ensemble`: several CRFs and rules, trained together and pooled."""

from collections.abc import Sequence
from typing import Any

from spacy.language import Language

from .._archive import State
from ..model.ensemble import Ensemble
from ..model.ensemble_recipe import EnsembleRecipe
from ..model.samples import Sample
from .tagger import Tagger


class CrfEnsemble(Tagger[Ensemble]):
    kind = "crf_ensemble"

    def __init__(self, nlp: Language, name: str, recipe: EnsembleRecipe, **output: Any) -> None:
        super().__init__(nlp, name, **output)
        self._recipe = recipe

    def _needs_upstream(self) -> bool:
        shared = self._recipe.shared
        return shared.split == "sentences" or shared.features.reads_annotations

    def _fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> Ensemble:
        return Ensemble.fit(self._recipe, self._nlp, samples, dev, self._labels)

    def _revive(self, state: State) -> Ensemble:
        return Ensemble.from_state(state, self._recipe, self._nlp)
