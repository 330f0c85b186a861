"""`crf_products`: `crf_ner` with the bundled English model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from .._archive import State
from .._threads import cached_property
from ..features.featureset import FeatureSet
from ..features.presets import PRESETS
from ..model.bundled import bundled_state
from ..model.config import TrainingConfig
from ..model.recogniser import Prediction, Recogniser
from ..text.language import LanguageWatch
from .crf_ner import CrfNer


class CrfProducts(CrfNer):
    """It is saved whole, so a saved pipeline keeps its model when the package brings a new one."""

    _kind = "crf_products"

    def __init__(
        self,
        nlp: Language,
        name: str,
        settings: dict[str, Any],
        labels: Sequence[str] | None,
        join_lines: bool,
        **output: Any,
    ) -> None:
        super().__init__(nlp, name, TrainingConfig(FeatureSet({}, []), **settings), **output)
        self._base = ""
        self._shown, self._join_lines = labels, join_lines
        self._language = LanguageWatch()
        del self._model

    @cached_property
    def _model(self) -> Recogniser:  # type: ignore[override]
        """Read at its first use, since `spacy.load` puts a saved one in its place."""
        model = self._from_state(bundled_state())
        self._labels = sorted({*self._labels, *model.labels})
        return model

    def _write(self, docs: Sequence[Doc], labels: Sequence[str], prediction: Prediction) -> None:
        self._language.see(docs, lambda doc: doc[:60].text)
        super()._write(docs, labels, prediction)

    def initialize(  # type: ignore[override]
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: list[str] | None = None,
        dev: Callable | None = None,
        from_model: str | None = None,
    ) -> None:
        """Never wipes the model: it goes on tagging, and training goes on from it."""
        model = self._trained()
        super().initialize(get_examples, labels=labels, dev=dev, from_model=from_model)
        if from_model is None:
            self._model, self._start = model, model if self._waiting else None
        self._labels = sorted({*self._labels, *model.labels})

    def _begin_run(self) -> None:
        super()._begin_run()
        self._start = self._trained()
        self._labels = sorted({*self._labels, *self._start.labels})

    def _state(self) -> State:
        self._trained()
        state = super()._state()
        return state | {"model": state["model"] and state["model"] | {"base": self._base}}

    def _from_state(self, state: State) -> Recogniser:
        self._base = state["base"]
        self._config = replace(self._config, features=FeatureSet(*PRESETS[self._base]()))
        return super()._from_state(state)
