"""`crf_ner`: the trainable linear-chain CRF."""

from collections.abc import Sequence
from typing import Any

from spacy.language import Language

from .._archive import State
from ..model.recipe import Recipe
from ..model.recogniser import Recogniser
from ..model.samples import Sample
from .tagger import Tagger


class CrfNer(Tagger[Recogniser]):
    kind = "crf_ner"

    def __init__(self, nlp: Language, name: str, recipe: Recipe, **output: Any) -> None:
        super().__init__(nlp, name, **output)
        self._recipe = recipe

    def _needs_upstream(self) -> bool:
        return self._recipe.split == "sentences" or self._recipe.features.reads_annotations

    def _fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> Recogniser:
        return Recogniser.fit(self._recipe, self._nlp, samples, dev, self._labels)

    def _revive(self, state: State) -> Recogniser:
        return Recogniser.from_state(state, self._recipe, self._nlp)
