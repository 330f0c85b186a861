"""`crf_neural`: a CRF fed by a Thinc encoder, and trained with it by spaCy's optimizer."""

import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.training import Example
from spacy.util import dot_to_object, resolve_dot_names
from thinc.api import Model, PyTorchShim, set_dropout_rate

from ..._archive import State
from ...confidence.calibration import Calibration
from ...errors import ModelError
from ...metrics import Counts
from ...model.config import TrainingConfig
from ...model.recogniser import Recogniser
from ...model.samples import Sample
from ...model.training.fitting import labels_of
from ...pipeline.learnt import Learnt, texts_of, warn_if_not_held_out
from ...pipeline.sources import adopt_settings, find_source
from ...pipeline.span_component import SpanComponent
from . import network
from .model import Learner, NeuralCrf, untrained_crf

_CATCHING_UP = threading.RLock()


def _list_requirements(nlp: Language, model: Model) -> None:
    """`spacy package` finds the distribution of each registered function, but not its extras."""
    needed = []
    for node in model.walk():
        if any(isinstance(shim, PyTorchShim) for shim in node.shims):
            needed += ["torch>=2.2", *["transformers>=4.40"] * (node.name == "crf_transformer")]
    if needed:
        nlp.meta["requirements"] = list(dict.fromkeys([*nlp.meta.get("requirements", ()), *needed]))


class CrfNeural(SpanComponent[Recogniser]):
    """`model` has the weights. `_model` is a reader of them, which is made anew, and calibrated
    on the dev examples, when it is next needed after they have changed.
    """

    _kind = "crf_neural"
    model: Any

    def __init__(
        self, nlp: Language, name: str, model: Model, config: TrainingConfig, **output: Any
    ) -> None:
        super().__init__(nlp, name, **output)
        network.check_network(model)
        self.model, self._config = model, config
        self._forget()
        _list_requirements(nlp, model)

    def _forget(self) -> None:
        self._training: list[Sample] | None = None  # from `initialize` to the first `update`
        self._dev_reader: Callable | None = None
        self._dev: list[Example] | None = None
        self._learner: Learner | None = None
        self._ignored: set[str] | None = set()  # labels already warned of; None: never warn
        self._steps, self._averaged = 0, False
        self._read_at = (self._steps, self._averaged)

    def _features_need_upstream(self) -> bool:
        return self._config.split == "sentences" or self._config.features.reads_annotations

    def _needs_upstream(self) -> bool:
        return self._features_need_upstream() or network.listens(self.model)

    def _for_training(self, samples: Sequence[Sample]) -> Sequence[Sample]:
        """While training, spaCy feeds a listener itself."""
        return self._prepared(samples) if self._features_need_upstream() else samples

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: list[str] | None = None,
        dev: Callable | None = None,
        from_model: str | None = None,
    ) -> None:
        """`dev(nlp)` gives examples to calibrate on; by default, the config's dev corpus does.
        `from_model` names a pipeline whose weights, features and labels to go on from.
        """
        if from_model is not None:
            source = find_source(from_model, self.name, CrfNeural)
            adopt_settings(self, source)
            self._load(source.to_bytes(), from_model)
        else:
            samples = self._samples(get_examples())
            self._labels = list(labels or sorted({*self._labels, *labels_of(samples)}))
            self._forget()
            self._model, self._training = None, samples
            self._learnt = Learnt().plus(texts_of(samples))
            docs = [sample.doc for sample in samples if len(sample.doc)][:10]
            network.start_encoder(self.model, docs or [self._nlp.make_doc("x")])
        self._ignored = None if labels else set()
        self._dev_reader = dev if dev and getattr(dev, "path", True) else self._configured_dev()

    def fit(self, examples: Iterable[Any], *, dev: Iterable[Any] | None = None) -> "CrfNeural":
        """A network learns by many steps of an optimizer, so this always refuses."""
        raise ModelError(
            f"{self.name!r} has a network, which has no single fit. Use "
            '`spacy_crf_products.train(data, dev=dev, config="cnn")`, or `nlp.update` in a loop.'
        )

    def _configured_dev(self) -> Callable | None:
        config = self._nlp.config.interpolate()
        name = config["training"]["dev_corpus"]
        path = dot_to_object(config, name).get("path", ".")  # a reader may need none
        return resolve_dot_names(config, [name])[0] if path and Path(path).exists() else None

    def _start(self, samples: Sequence[Sample], batch: Sequence[Sample]) -> None:
        """Collect the features, which has to wait until the earlier components can run."""
        if not self._labels:
            raise ModelError(
                f"There is nothing to learn: {self.name!r} was initialized with no labelled "
                "mention. Pass the examples to `nlp.initialize`, with entities in `doc.ents`."
            )
        if self._config.features.templates:
            samples = self._for_training(samples)
            if self._nlp.config["training"].get("max_epochs") == -1:
                warnings.warn(
                    f"The corpus is streamed, so {self.name!r} has hand-built features from "
                    f"its first {len(samples)} texts only.",
                    stacklevel=2,
                )
        crf = untrained_crf(self._config, self._nlp, samples, self._labels)
        tokens = sum(len(sample.doc) for sample in samples)
        odds = (tokens + 1) / (sum(len(sample.mentions) for sample in samples) + 1)
        docs = [sample.doc for sample in batch if len(sample.doc)][:1]
        network.start_head(self.model, docs, crf.scheme.n_tags, len(crf.linear.weights), odds)
        self._model, self._training = Recogniser(self._config, crf, Calibration()), None

    def _read_dev(self) -> list[Example]:
        if self._dev_reader is None and super()._trained().calibration.held_out is not None:
            warnings.warn(
                f"{self.name!r} has no dev examples, so its calibration will not follow its "
                "weights. Call its `calibrate` afterwards or, in a config, go on from a model "
                f"with [initialize.components.{self.name}] from_model in place of `source`.",
                stacklevel=2,
            )
        return list(self._dev_reader(self._nlp)) if self._dev_reader else []

    def _warn_of_new_labels(self, samples: Sequence[Sample]) -> None:
        if self._ignored is None:
            return
        for label in sorted({*labels_of(samples)} - {*self.labels} - self._ignored):
            self._ignored.add(label)
            warnings.warn(
                f"{self.name!r} was not initialized with the label {label!r}, so it learns those "
                "mentions as plain text. To learn a new label, initialize it again.",
                stacklevel=2,
            )

    def update(
        self,
        examples: Iterable[Example],
        *,
        drop: float = 0.0,
        sgd: Any = None,
        losses: dict[str, float] | None = None,
    ) -> dict[str, float]:
        losses = {} if losses is None else losses
        losses.setdefault(self.name, 0.0)
        samples = self._samples(examples)
        if not any(len(sample.doc) for sample in samples):
            return losses
        if self._training is not None:
            self._start(self._training, samples)
        if self._dev is None:
            self._dev = self._read_dev()
        self._learner = self._learner or Learner(super()._trained().crf, self.model)
        self._warn_of_new_labels(samples)
        set_dropout_rate(self.model, drop)
        losses[self.name] += self._learner.step(self._for_training(samples))
        if sgd not in (None, False):
            self.finish_update(sgd)
        return losses

    def finish_update(self, sgd: Any) -> None:
        self.model.finish_update(sgd)
        self._steps += 1

    def use_params(self, params: dict) -> Iterator[None]:
        """A plain generator, which is how `Language.use_params` drives it."""
        with self.model.use_params(params):
            self._averaged = True
            try:
                yield
            finally:
                self._averaged = False

    def _catch_up(self, examples: Iterable[Example]) -> None:
        """Read the present weights. Without examples, the calibration stays as it was."""
        model = super()._trained()
        crf, samples = NeuralCrf(model.crf, self.model), self._prepared(self._samples(examples))
        warn_if_not_held_out(self.name, self._learnt, samples)
        if self._nlp.pipe_names[:1] == [self.name]:  # or else a text's scores depend on others
            crf.remember([sample.doc for sample in samples])
        model = replace(model, crf=crf, calibration=replace(model.calibration, held_out=None))
        self._model = model.calibrated(samples) if samples else model
        self._read_at = (self._steps, self._averaged)

    def _trained(self) -> Recogniser:
        with _CATCHING_UP:
            if self._read_at != (self._steps, self._averaged):
                with warnings.catch_warnings():
                    if self._steps == 1:  # spaCy evaluates here, before anything is learnt
                        warnings.filterwarnings("ignore", "The model found none")
                    self._catch_up(self._dev or ())
        return super()._trained()

    def calibrate(self, examples: Iterable[Example]) -> None:
        examples = list(examples)
        if not examples:
            raise ModelError("There are no examples to calibrate on.")
        self._catch_up(examples)

    def _state(self) -> State:
        if self._model is None:
            return super()._state()
        held_out = self._trained().calibration.held_out
        return super()._state() | {
            "network": np.frombuffer(self.model.to_bytes(), np.uint8),
            "held_out": held_out and [int(count) for count in held_out],
        }

    def _from_state(self, state: State) -> Recogniser:
        return Recogniser.from_state(state, self._config, self._nlp)

    def _restore(self, state: State) -> None:
        super()._restore(state)
        self._forget()
        if self._model is None:
            return
        frozen = self.model.attrs["frozen"]  # the config's, so that a loaded model can thaw
        try:
            self.model.from_bytes(state["network"].tobytes())
        except (ValueError, RuntimeError) as error:
            raise ModelError(f"the saved network is not the config's ({error}).") from error
        self.model.attrs["frozen"] = frozen
        held_out = state["held_out"] and Counts(*state["held_out"])
        calibration = replace(self._model.calibration, held_out=held_out)
        self._model = Recogniser(self._config, NeuralCrf(self._model.crf, self.model), calibration)

    def __getstate__(self) -> dict[str, Any]:
        if self._model is not None:
            self._trained()
        dropped = dict.fromkeys(["_training", "_dev_reader", "_dev", "_learner"])
        return super().__getstate__() | dropped
