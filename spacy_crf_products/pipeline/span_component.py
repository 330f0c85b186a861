"""What the trainable components share: spaCy's training protocol, and writing what they find."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, takewhile
from typing import Any, Generic, Protocol, TypeVar

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span, SpanGroup
from spacy.training import Example
from spacy.training.initialize import init_nlp

from .._archive import State
from .._settings import replaces
from .._threads import ahead
from ..confidence.calibration import OTHER_LABELS, Calibration, Threshold, check_threshold
from ..errors import ModelError
from ..features.encoder import in_batches
from ..model.recogniser import Prediction, ScoredSpans
from ..model.samples import Sample, samples_of
from ..model.training.fitting import labels_of
from ..products.corrections import Always, Corrections
from .annotate import (
    add_entities,
    register_extensions,
    remove_entities,
    scored_span,
    write_entities,
)
from .corrected import corrected
from .handling import Handled
from .learnt import Learnt, texts_of, warn_if_not_held_out, warn_if_useless
from .neighbours import warn_if_crowded
from .saving import Saved

_Self = TypeVar("_Self", bound="SpanModel")


class SpanModel(Protocol):
    """A trained model, such as `model.recogniser.Recogniser`."""

    @property
    def labels(self) -> tuple[str, ...]: ...
    @property
    def calibration(self) -> Calibration: ...
    @property
    def tuned(self) -> bool: ...
    @property
    def batch_tokens(self) -> int: ...
    @property
    def loss(self) -> float: ...
    def calibrated(self: _Self, samples: Sequence[Sample]) -> _Self: ...
    def predict(
        self, docs: Sequence[Doc], threshold: Threshold, *, hold: bool, candidates: bool
    ) -> Prediction: ...
    def state(self) -> State: ...


_Model = TypeVar("_Model", bound=SpanModel)
_Component = TypeVar("_Component", bound="SpanComponent[Any]")


def _fingerprint(sample: Sample) -> int:
    return hash((sample.doc.to_array("ORTH").tobytes(), *sample.mentions, None, *sample.rejected))


def run_by_spacy(get_examples: Callable[[], Iterable[Example]]) -> bool:
    """Whether `spacy train` is the caller. The config cannot tell: it outlives the run."""
    return getattr(get_examples, "__module__", None) == init_nlp.__module__


def _by_doc(found: ScoredSpans, labels: Sequence[str], n_docs: int) -> Iterator[list[Any]]:
    """Each Doc's spans, as `annotate.Entity` tuples."""
    doc, start, end, label = found.spans.T
    names = map(labels.__getitem__, label.tolist())
    rows = list(
        zip(start.tolist(), end.tolist(), names, found.confidence.tolist(), found.raw.tolist())
    )
    cuts = np.searchsorted(doc, np.arange(n_docs + 1)).tolist()
    return (rows[lo:hi] for lo, hi in pairwise(cuts))


class SpanComponent(Saved, Handled, Generic[_Model]):
    """A subclass implements `_fit`, `_step` and `_from_state`.

    `fit` trains on all examples at once. Under spaCy's protocol, `initialize` only remembers them
    and the first `update` does that fit. Later updates take an online step on whatever examples
    the fit did not see.
    """

    is_trainable = True
    model = None  # spaCy's optimizer has nothing to update
    _place_checked = False
    _learnt = Learnt()
    _corrections: Corrections | None = None

    def __init__(
        self,
        nlp: Language,
        name: str,
        *,
        threshold: float | None,
        label_thresholds: Mapping[str, float],
        existing: str,
        spans_key: str | None,
        scorer: Callable[..., dict[str, Any]] | None,
        threads: int = 1,
        never: Iterable[str] | None = None,
        always: Always | None = None,
    ) -> None:
        register_extensions()
        self.name, self.vocab, self.scorer = name, nlp.vocab, scorer
        self._nlp, self._replace, self._spans_key = nlp, replaces(existing), spans_key
        self._threads = threads
        self._corrections = Corrections(never or (), always or ()) if never or always else None
        self._model: _Model | None = None
        others = {} if threshold is None else {OTHER_LABELS: threshold}
        self.threshold = {**label_thresholds, **others} if label_thresholds else threshold
        self._labels: list[str] = []
        self._waiting: tuple[list[Sample], Callable[..., Iterable[Example]] | None] | None = None
        self._fitted: set[int] | None = set()  # None: the whole training run is done
        self._whole_run = False  # whether later updates only repeat the corpus of the fit

    def _samples(self, examples: Iterable[Example]) -> list[Sample]:
        return samples_of(examples)

    def _fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> _Model:
        raise NotImplementedError

    def _step(self, samples: Sequence[Sample]) -> _Model:
        raise ModelError(
            f"{self.name!r} cannot learn from single batches. Call `nlp.initialize` with all the "
            "examples, or list it in `frozen_components`."
        )

    def _from_state(self, state: State) -> _Model:
        raise NotImplementedError

    def _needs_upstream(self) -> bool:
        """Whether training text has to go through the components before this one."""
        return False

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self._labels) if self._model is None else self._model.labels

    @property
    def label_data(self) -> list[str]:
        return list(self.labels)

    def add_label(self, label: str) -> int:
        """Training finds its labels in the examples, so this is never required."""
        if label in self._labels:
            return 0
        self._labels.append(label)
        return 1

    @property
    def threshold(self) -> Threshold:
        """The least confidence that is written. Assign None to go back to the tuned one."""
        if self._threshold is None and self._model is not None and self._model.tuned:
            return self._model.calibration.threshold
        return self._threshold

    @threshold.setter
    def threshold(self, value: Threshold) -> None:
        check_threshold(value)
        self._threshold = value

    def _summary(self) -> str:
        """A line about a fresh fit."""
        model = self._trained()
        line, counts = f"{self.name}: labels {', '.join(self.labels)}", model.calibration.held_out
        if counts is None:
            return f"{line}; not calibrated"
        if not model.tuned:
            return f"{line}; calibrated on {counts.gold} held-out mentions"
        return (
            f"{line}; threshold {model.calibration.threshold:.2f}; "
            f"on {counts.gold} held-out mentions "
            f"P {counts.precision:.1%}, R {counts.recall:.1%}, F1 {counts.f1:.1%}"
        )

    def _trained(self) -> _Model:
        if self._model is None:
            raise ModelError(
                f"The component {self.name!r} is not trained. Train it (`crf-products train`, or "
                "its `fit(examples)`), load a trained pipeline, "
                'or use "crf_products", which comes with a model.'
            )
        return self._model

    def __call__(self, doc: Doc) -> Doc:
        self._write([doc], *self._predict([doc]))
        return doc

    def pipe(self, stream: Iterable[Doc], *, batch_size: int = 1000) -> Iterator[Doc]:
        batches = in_batches(stream, self._trained().batch_tokens, batch_size)
        for docs, result in ahead(self._predict, batches, self._threads):
            try:
                self._write(docs, *result())
            except Exception as error:
                self._on_error(self.name, self, docs, error)
            else:
                yield from docs

    def _uncorrected(self, model: _Model, docs: Sequence[Doc], threshold: Threshold) -> Prediction:
        wanted = self._spans_key is not None
        return model.predict(docs, threshold, hold=not self._replace, candidates=wanted)

    def _predict(self, docs: Sequence[Doc]) -> tuple[Sequence[str], Prediction]:
        """Changes no Doc, and so may run on another thread."""
        model = self._trained()
        prediction = self._uncorrected(model, docs, self._threshold)
        if self._corrections is None:
            return model.labels, prediction
        labels, entities = corrected(self._corrections, docs, model.labels, prediction.entities)
        return labels, prediction._replace(entities=entities)

    def _write(self, docs: Sequence[Doc], labels: Sequence[str], prediction: Prediction) -> None:
        key = self._spans_key
        if prediction.annotated:
            if not (self._replace or self._place_checked):
                self._place_checked = True
                warn_if_crowded(self._nlp, self)
            for doc, entities in zip(docs, _by_doc(prediction.entities, labels, len(docs))):
                self._add_among_others(doc, entities)
        else:
            write_entities(docs, prediction.entities, labels)
        if key is not None and prediction.candidates is not None:
            for doc, rows in zip(docs, _by_doc(prediction.candidates, labels, len(docs))):
                self._offer(doc, key, rows)

    def _add_among_others(self, doc: Doc, entities: list[Any]) -> None:
        if self._replace:
            taken = {t for start, end, *_ in entities for t in range(start, end)}
            remove_entities(doc, [e for e in doc.ents if taken & set(range(e.start, e.end))])
        elif entities:
            # White space and markup have no row, so decoding cannot hold what lies on them.
            held = doc.to_array("ENT_IOB") % 2
            entities = [row for row in entities if not held[row[0] : row[1]].any()]
        add_entities(doc, entities)

    @staticmethod
    def _offer(doc: Doc, key: str, rows: list[Any]) -> None:
        """spaCy keys `span._` by offsets alone: an entity, or else the likeliest label, owns it."""
        owned = {(ent.start, ent.end) for ent in doc.ents}
        for row in sorted(rows, key=lambda row: row[3]):
            if row[:2] not in owned:
                scored_span(doc, row)
        spans = [Span(doc, *row[:3]) for row in rows]
        scores = [row[3] for row in rows]
        doc.spans[key] = SpanGroup(doc, name=key, attrs={"scores": scores}, spans=spans)

    def initialize(
        self,
        get_examples: Callable[[], Iterable[Example]],
        *,
        nlp: Language | None = None,
        labels: list[str] | None = None,
        dev: Callable | None = None,
    ) -> None:
        """`dev(nlp)` gives held-out examples to calibrate on; `labels` limits what is learnt."""
        samples = self._samples(get_examples())
        self._labels = list(labels or sorted({*self._labels, *labels_of(samples)}))
        self._model, self._waiting, self._fitted = None, None, set()
        self._whole_run = run_by_spacy(get_examples)
        # A bare `nlp.initialize()` gives one text with no labels.
        placeholder = len(samples) == 1 and samples[0].unknown.all() and not samples[0].rejected
        streamed = self._nlp.config["training"].get("max_epochs") == -1  # only a glimpse is given
        if not placeholder and not streamed:
            self._waiting = samples, dev if getattr(dev, "path", True) else None

    def _prepared(self, samples: Sequence[Sample]) -> Sequence[Sample]:
        """Run the earlier components, on copies: spaCy hands over text that is only tokenized."""
        earlier = [
            name for name, _ in takewhile(lambda pair: pair[1] is not self, self._nlp.pipeline)
        ]
        if not earlier or not self._needs_upstream():
            return samples
        later = [name for name in self._nlp.pipe_names if name not in earlier]
        docs = self._nlp.pipe((sample.doc.copy() for sample in samples), disable=later)
        return [replace(sample, doc=doc) for sample, doc in zip(samples, docs)]

    def fit(
        self: _Component,
        examples: Iterable[Example | Doc],
        *,
        dev: Iterable[Example | Doc] | None = None,
    ) -> _Component:
        """Train on all the examples at once, and return the component. No `initialize` is needed.

        Confidence is calibrated on `dev`, or without it by cross-validation. An earlier model is
        replaced, except that `crf_products` goes on from its own.
        """
        samples = self._samples(self._as_examples(examples))
        added = self._labels if self._model is None else ()
        self._labels = sorted({*added, *labels_of(samples)})
        self._begin_run()
        self._waiting = samples, None if dev is None else lambda _: self._as_examples(dev)
        try:
            self._fit_waiting()
        finally:
            self._end_run()
        return self

    def _as_examples(self, given: Iterable[Example | Doc]) -> list[Example]:
        return [
            Example(self._nlp.make_doc(one.text), one) if isinstance(one, Doc) else one
            for one in given
        ]

    def _begin_run(self) -> None:
        """Forget the settings of an earlier `initialize`."""

    def _end_run(self) -> None:
        """From here on, the component takes every update as a loaded one would."""
        self._waiting, self._fitted, self._whole_run = None, set(), False

    def _offer_dev(self, dev: Callable[..., Iterable[Example]]) -> None:
        """Held-out examples for the coming fit, unless `initialize` had some."""
        if self._waiting is not None:
            self._waiting = self._waiting[0], self._waiting[1] or dev

    def _fit_waiting(self) -> _Model:
        """The one batch fit, behind `fit`, `train` and the first `update`."""
        assert self._waiting is not None
        samples, dev = self._waiting
        held_out = self._prepared(self._samples(dev(self._nlp))) if dev else []
        self._model, self._waiting = self._checked_fit(self._prepared(samples), held_out), None
        return self._model

    def _goes_on(self) -> bool:
        """Whether the coming fit starts from a model, and keeps what that has learnt."""
        return False

    def _checked_fit(self, samples: Sequence[Sample], dev: Sequence[Sample]) -> _Model:
        learnt = (self._learnt if self._goes_on() else Learnt()).plus(texts_of(samples))
        warn_if_not_held_out(self.name, learnt, dev)
        model = self._fit(samples, dev)
        self._learnt = learnt
        warn_if_useless(self.name, model.calibration.held_out, samples)
        return model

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
        if self._waiting is not None:
            samples = self._waiting[0]
            losses[self.name] += self._fit_waiting().loss
            self._fitted = None if self._whole_run else set(map(_fingerprint, samples))
        if self._fitted is not None:
            unseen = [s for s in self._samples(examples) if _fingerprint(s) not in self._fitted]
            if unseen:
                self._model = self._step(self._prepared(unseen))
                losses[self.name] += self._model.loss
        return losses

    def calibrate(self, examples: Iterable[Example]) -> None:
        """Fit the calibrator and the threshold afresh, on examples that training never saw."""
        samples = self._prepared(self._samples(examples))
        if not samples:
            raise ModelError("There are no examples to calibrate on.")
        warn_if_not_held_out(self.name, self._learnt, samples)
        self._model = self._trained().calibrated(samples)

    def score(self, examples: Iterable[Example], **settings: Any) -> dict[str, Any]:
        return {} if self.scorer is None else self.scorer(examples, labels=self.labels)

    def _state(self) -> State:
        state = {"labels": self._labels, "model": self._model and self._model.state()}
        return state | {"learnt": self._learnt.checksums} if len(self._learnt.checksums) else state

    def _restore(self, state: State) -> None:
        self._model = state["model"] and self._from_state(state["model"])
        self._labels, self._waiting, self._fitted = state["labels"], None, set()
        self._learnt = Learnt(state["learnt"]) if "learnt" in state else Learnt()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_waiting": None, "_fitted": set()}
