"""`crf_ner`: the trainable linear-chain CRF."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from spacy.language import Language
from spacy.training import Example

from .._archive import State
from ..errors import ModelError, SettingError
from ..model.bundled import LABELS
from ..model.config import TrainingConfig
from ..model.recogniser import Recogniser
from ..model.samples import Sample, samples_of
from ..model.training.rejected import with_rejected
from .learnt import SEEN_SHARE, texts_of
from .sources import adopt_settings, find_source
from .span_component import SpanComponent, run_by_spacy

_STREAM_TOKENS = 100_000


class CrfNer(SpanComponent[Recogniser]):
    """What only learning needs is imported when it is needed, so that loading stays quick."""

    _kind = "crf_ner"
    _explainable = True
    _maybe_seen = False  # the last fit went on from a model that does not say what it learnt
    _showing: tuple[Recogniser, Recogniser] | None = None  # a model, and it with `_shown` labels

    def __init__(
        self,
        nlp: Language,
        name: str,
        config: TrainingConfig,
        semi_markov: Callable[[], type[Recogniser]],
        **output: Any,
    ) -> None:
        """`semi_markov()` gives the class of a model with `segments`."""
        super().__init__(nlp, name, threads=config.threads, **output)
        self._config, self._semi_markov = config, semi_markov
        self._shown: Sequence[str] | None = None  # of the bundled model's labels
        self._join_lines = False
        self._only: list[str] = []
        self._declared: set[str] = set()
        self._start: Recogniser | None = None
        self._stream: Callable[[Language], Iterable[Example]] | None = None

    @property
    def labels(self) -> tuple[str, ...]:
        hidden = () if self._model is None else self._trained().hidden
        return tuple(label for label in super().labels if label not in hidden)

    def _trained(self) -> Recogniser:
        model = super()._trained()
        if self._join_lines:
            model.crf.join_lines = True
        if self._shown is None:
            return model
        for label in (label for label in self._shown if label not in model.labels):
            known = ", ".join(model.labels)
            raise SettingError(f"labels names {label!r}; {self.name!r} has {known}.")
        hidden = tuple(sorted((set(LABELS) & set(model.labels)) - set(self._shown)))
        if hidden == model.hidden:
            return model
        showing = self._showing
        if showing is None or showing[0] is not model or showing[1].hidden != hidden:
            showing = self._showing = model, replace(model, hidden=hidden)
        return showing[1]

    def add_label(self, label: str) -> int:
        """Also says that the text of later updates is marked for this label."""
        self._declared.add(label)
        return super().add_label(label)

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: list[str] | None = None,
        dev: Callable | None = None,
        from_model: str | None = None,
        stream: Callable | None = None,
    ) -> None:
        """`from_model` names a pipeline to go on from. `stream(nlp)` gives the examples afresh
        for each epoch, in place of `get_examples`.
        """
        if from_model is not None and stream is not None:
            raise SettingError("from_model and stream cannot be combined.")
        start = None
        if from_model is not None:
            source = find_source(from_model, self.name, CrfNer)
            start, self._learnt = source._trained(), source._learnt
            adopt_settings(self, source)
        super().initialize(list if stream else get_examples, labels=labels, dev=dev)
        self._only, self._start, self._stream = list(labels or ()), start, stream
        if stream is not None:
            self._waiting = [], dev if getattr(dev, "path", True) else None
            self._whole_run = run_by_spacy(get_examples)
        elif self._waiting is None:  # no batch fit will come: updates go on from the model
            self._model, self._start = start, None

    def _begin_run(self) -> None:
        self._only, self._start, self._stream = [], None, None

    def _end_run(self) -> None:
        super()._end_run()
        self._only, self._start, self._stream = [], None, None

    def _warm_start(self, train: Callable, dev: Callable | None, labels: list[str] | None) -> None:
        """Fit this component's own model to more examples, as `from_model` does with another's."""
        samples = self._prepared(self._samples(train(self._nlp)))
        held_out = self._prepared(self._samples(dev(self._nlp))) if dev else []
        self._start, self._only = self._trained(), list(labels or ())
        self._model = self._checked_fit(samples, held_out)
        self._labels = list(self._model.labels)

    def _goes_on(self) -> bool:
        return self._start is not None

    def _induce(self) -> Sequence[Any]:
        """What the config's induction finds in the examples that `initialize` was given."""
        config, samples = self._config, self._prepared(self._waiting[0] if self._waiting else [])
        if config.induction is None:
            raise SettingError(f"The component {self.name!r} has no `induction`.")
        config.prepare(self._nlp, samples)
        return config.induction(config, samples, self._labels)

    def _summary(self) -> str:
        line, calibration = super()._summary(), self._trained().calibration
        if (
            calibration.held_out is None
            and (calibration.calibrator.heights != calibration.calibrator.knots).any()
        ):
            return line.replace("not calibrated", "calibration and threshold are as they were")
        if self._maybe_seen and calibration.held_out is not None:
            return f"{line} (too high if the earlier model learnt from these texts)"
        return line

    def _samples(self, examples: Iterable[Example]) -> list[Sample]:
        examples, key = list(examples), self._config.incorrect_spans_key
        return [with_rejected(*pair, key) for pair in zip(samples_of(examples), examples)]

    def _needs_upstream(self) -> bool:
        model = self._start or self._model
        read = self._config if model is None else model.crf
        return read.split == "sentences" or read.features.reads_annotations

    def _batches(self, stream: Callable[[Language], Iterable[Example]]) -> Iterator[Any]:
        batch, size = [], 0
        for example in stream(self._nlp):
            batch.append(example)
            size += len(example) + 1
            if size >= _STREAM_TOKENS:
                yield self._prepared(self._samples(batch))
                batch, size = [], 0
        yield self._prepared(self._samples(batch))

    def _fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> Recogniser:
        from ..model.online.learner import fit_stream
        from ..model.online.warm_start import warm_start

        config, stream = self._config, self._stream
        if stream is not None:
            return fit_stream(config, self._nlp, lambda: self._batches(stream), dev, self._only)
        if self._start is not None:
            self._maybe_seen = not dev and not len(self._learnt.checksums)
            if (
                not dev
                and config.folds
                and (share := self._learnt.share(texts_of(samples))) > SEEN_SHARE
            ):
                warnings.warn(
                    f"{self.name!r} has already learnt from {share:.0%} of these texts, so none of "
                    "them can be held out: it keeps its calibration and threshold. For new ones, "
                    "and for a score, give dev text.",
                    stacklevel=2,
                )
                config = replace(config, folds=0)
            model, self._start = warm_start(self._start, config, samples, dev, self._only), None
            return model
        return (self._semi_markov() if config.segments else Recogniser).fit(
            config, self._nlp, samples, dev, self._labels
        )

    def _step(self, samples: Sequence[Sample]) -> Recogniser:
        from ..model.online.learner import step

        if self._stream is not None and self._nlp.config["training"].get("max_epochs") == -1:
            return self._trained()  # spaCy's loop is showing the streamed corpus once more
        if (self._model.config if self._model else self._config).segments:
            raise ModelError(
                f"{self.name!r} has segments, so it cannot learn from single batches. Go on from "
                "it with `from_model` or `train --from`, or list it in `frozen_components`."
            )
        declared = self._declared.union(self._labels if self._model is None else ())
        declared = declared & set(self._only or declared)
        return step(self._model, self._config, self._nlp, samples, declared, self._only)

    def _from_state(self, state: State) -> Recogniser:
        self._only, self._start, self._stream = [], None, None
        if "segments" in state:
            return self._semi_markov().from_state(state, self._config, self._nlp)
        return Recogniser.from_state(state, replace(self._config, segments=None), self._nlp)

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_start": None, "_stream": None}
