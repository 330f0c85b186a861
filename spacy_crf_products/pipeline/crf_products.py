"""`crf_products`: `crf_ner` with the bundled English model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from .._archive import State
from .._threads import cached_property
from ..confidence.calibration import Threshold
from ..errors import SettingError
from ..features.featureset import FeatureSet
from ..features.presets import PRESETS
from ..model.bundled import bundled_state
from ..model.config import TrainingConfig
from ..model.recogniser import Prediction, Recogniser, ScoredSpans
from ..text.language import LanguageWatch
from .crf_ner import CrfNer
from .learnt import Learnt

if TYPE_CHECKING:
    from .product_linker import ProductLinker

_NEAR_MISS = 0.3  # the least confidence of a span that a catalogue can speak for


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
        linker: str | None,
        **output: Any,
    ) -> None:
        super().__init__(nlp, name, TrainingConfig(FeatureSet({}, []), **settings), **output)
        self._base = ""
        self._shown, self._join_lines = labels, join_lines
        self._linker: str | ProductLinker | None = linker
        self._language = LanguageWatch()
        del self._model

    @cached_property
    def _model(self) -> Recogniser:  # type: ignore[override]
        """Read at its first use, since `spacy.load` puts a saved one in its place."""
        model = self._from_state(state := bundled_state())
        self._learnt = Learnt(state["learnt"])
        self._labels = sorted({*self._labels, *model.labels})
        return model

    def _active_linker(self) -> "ProductLinker | None":
        if not isinstance(self._linker, str):
            return self._linker
        if self._nlp.pipe_factories.get(self._linker, "product_linker") != "product_linker":
            raise SettingError(f"`linker` names {self._linker!r}, which is no product_linker.")
        return dict(self._nlp.pipeline).get(self._linker)  # type: ignore[return-value]

    def _uncorrected(
        self, model: Recogniser, docs: Sequence[Doc], threshold: Threshold
    ) -> Prediction:
        """Under the tuned threshold, a near miss counts if the linker is sure of its product."""
        linker = self._active_linker() if threshold is None else None
        tuned = model.calibration.threshold
        if linker is None or not model.tuned or tuned <= _NEAR_MISS:
            return super()._uncorrected(model, docs, threshold)
        prediction = super()._uncorrected(model, docs, _NEAR_MISS)
        found = prediction.entities
        kept = found.confidence >= tuned
        for k in (~kept).nonzero()[0]:
            doc, start, end, label = found.spans[k].tolist()
            kept[k] = linker._is_sure(docs[doc][start:end], model.labels[label])
        return prediction._replace(entities=ScoredSpans(*(part[kept] for part in found)))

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
