"""A scorer of spans with its calibrator and threshold: what a component runs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from .._archive import State
from .._jit.uncompiled import if_short
from .._threads import cached_property
from ..confidence.calibration import Calibration, HeldOutScores, Threshold
from ..confidence.decoders import FLOOR, SpanDecoder, SpanPosterior
from ..crf.bounds import Gains, move_gains, promising
from ..crf.lattice import Lattice
from ..crf.scheme import OUTSIDE, Scheme, ranges
from ..crf.simd import LANES
from ..features.batch import Batch
from ..features.encoder import in_batches
from ..text.tokens import Tokens
from .config import TrainingConfig
from .crf import Crf
from .fused import Fused
from .samples import Sample, entity_tokens
from .training.dataset import gold_rows, judge, shown
from .training.fitting import Fitting, labels_of


class ScoredSpans(NamedTuple):
    spans: np.ndarray  # int64[n, (doc, start token, end token, label)], in order of doc and start
    confidence: np.ndarray
    raw: np.ndarray


_NO_SPANS = ScoredSpans(np.zeros((0, 4), np.int64), np.zeros(0), np.zeros(0))


class Prediction(NamedTuple):
    """What a recogniser makes of some Docs."""

    entities: ScoredSpans
    candidates: ScoredSpans | None  # overlapping, and heedless of earlier entities
    annotated: bool  # whether any Doc came with an entity or a blocked token


_NOTHING = Prediction(_NO_SPANS, None, False)


class Members(NamedTuple):
    """What the parts of a model make of one Doc. A plain CRF is its own only member."""

    batch: Batch
    priors: Mapping[str, float]
    span_posterior: Mapping[str, SpanPosterior]  # of the members that are CRFs
    score: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]  # spans -> raw, raw by member


def hold_entities(batch: Batch, lattice: Lattice, scheme: Scheme) -> Lattice:
    """Fix the tags of the Docs' own entities: as they are if the label is ours, else outside."""
    start, end = entity_tokens(batch.tokens["ENT_IOB"])
    doc = np.searchsorted(batch.tokens.starts, start, side="right") - 1
    start, end = start - batch.tokens.starts[doc], end - batch.tokens.starts[doc]
    number = {label: i for i, label in enumerate(scheme.labels)}
    label = [
        number.get(batch.docs[d][t].ent_type_, -1) for d, t in zip(doc.tolist(), start.tolist())
    ]
    spans, whole = batch.to_rows(np.stack([doc, start, end, np.array(label, np.int64)], axis=1))
    allowed = lattice.allowed.copy()
    allowed[ranges(*spans[:, :2].T)] = OUTSIDE
    scheme.write(allowed, spans[whole & (spans[:, 2] >= 0)])
    return lattice._replace(allowed=allowed)


@dataclass(frozen=True)
class Recogniser:
    config: TrainingConfig
    crf: Crf
    calibration: Calibration
    loss: float = 0.0  # of the training that made it; not saved
    hidden: tuple[str, ...] = ()  # labels that compete for the tokens, but are never given
    fitting: ClassVar[type[Fitting]] = Fitting

    @classmethod
    def fit(
        cls,
        config: TrainingConfig,
        nlp: Language,
        samples: Sequence[Sample],
        dev: Sequence[Sample] = (),
        labels: Sequence[str] = (),
    ) -> "Recogniser":
        """Calibrates on `dev`, or else by cross-validation unless `config.folds` is 0."""
        config.prepare(nlp, samples, labels or labels_of(samples))
        if config.induction is not None:
            config = config.induction.extended(config, samples, labels or labels_of(samples))
        fitting = cls.fitting(config, samples, labels or labels_of(samples))
        scores = fitting.try_looser() if config.folds and not dev else None
        crf, start = fitting.crf(), fitting.start_calibration
        model = cls(config, crf, start or Calibration(), fitting.loss)
        scores = model.held_out_scores(dev) if dev else scores
        if scores is None:
            return model
        calibrate = start.revised if start else Calibration.fit
        return replace(model, calibration=calibrate(scores, config.decoder.precision))

    @property
    def labels(self) -> tuple[str, ...]:
        return self.crf.scheme.labels

    @property
    def tuned(self) -> bool:
        """Whether the calibration's threshold applies by default."""
        return self.config.decoder.tuned

    @property
    def batch_tokens(self) -> int:
        return self.crf.batch_tokens

    def _span_posterior(self, batch: Batch, lattice: Lattice) -> SpanPosterior:
        return SpanPosterior.infer(lattice, self.crf.linear.chain, self.crf.scheme)

    def _givable(self, batch: Batch, spans: np.ndarray) -> np.ndarray:
        return batch.whole(spans) & shown(self.labels, self.hidden)[spans[:, 2]]

    @cached_property
    def _last_cutoffs(self) -> list[Any]:
        return [None]

    def _cutoffs(self, threshold: Threshold) -> tuple[np.ndarray, float]:
        """Each label's least confidence, infinite if it is hidden; and the least raw score."""
        last = self._last_cutoffs[0]
        if last is None or last[0] != threshold:
            thresholds = self.calibration.thresholds(self.labels, threshold, self.tuned)
            least = 0.99 * self.calibration.calibrator.inverse(thresholds.min(initial=1.0))
            thresholds[~shown(self.labels, self.hidden)] = np.inf
            asked = dict(threshold) if isinstance(threshold, Mapping) else threshold
            last = self._last_cutoffs[0] = asked, (thresholds, least)
        return last[1]

    def calibrated(self, samples: Sequence[Sample]) -> "Recogniser":
        """The same weights with a calibrator and threshold from held-out samples."""
        scores, precision = self.held_out_scores(samples), self.config.decoder.precision
        return replace(self, calibration=Calibration.fit(scores, precision))

    def held_out_scores(self, samples: Sequence[Sample]) -> HeldOutScores:
        parts, done, decoder = [], 0, self.config.decoder
        for docs in in_batches((sample.doc for sample in samples), self.batch_tokens):
            batch, lattice = self.crf.lattice(docs)
            gold = gold_rows(batch, samples[done : done + len(docs)], self.crf.scheme)
            span_posterior = self._span_posterior(batch, lattice)
            spans, raw = decoder.propose(span_posterior, self.config.confidence, 0.0)
            parts.append(judge(spans, raw, gold, self.crf.scheme, self.hidden))
            done += len(docs)
        return HeldOutScores.join(parts)

    def predict(
        self, docs: Sequence[Doc] | Tokens, threshold: Threshold, *, hold: bool, candidates: bool
    ) -> Prediction:
        """With `hold`, new entities make room for those that the Docs have."""
        tokens = len(docs) if isinstance(docs, Tokens) else sum(map(len, docs))
        effort = 5 * tokens * (self.crf.scheme.width // LANES) ** 2
        return if_short(effort, self._predict, docs, threshold, hold, candidates)

    @property
    def _is_usual(self) -> bool:
        exact = type(self.config.decoder) is SpanDecoder and self.config.confidence == "exact"
        return exact and type(self) is Recogniser

    @cached_property
    def _fused(self) -> Fused | None:
        return Fused.of(self.crf) if self._is_usual else None

    @cached_property
    def _gains(self) -> Gains:
        return move_gains(self.crf.linear.chain, self.crf.scheme, shown(self.labels, self.hidden))

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in vars(self).items() if k not in ("_fused", "_last_cutoffs")}

    def _entities(self, spans: np.ndarray, raw: np.ndarray, thresholds: np.ndarray) -> ScoredSpans:
        if not len(spans):
            return _NO_SPANS
        confidence = self.calibration.calibrator(raw)
        keep = confidence >= thresholds.take(spans[:, 3])
        return ScoredSpans(spans.compress(keep, axis=0), confidence[keep], raw[keep])

    def _predict(
        self, docs: Sequence[Doc] | Tokens, threshold: Threshold, hold: bool, candidates: bool
    ) -> Prediction:
        (thresholds, least), others = self._cutoffs(threshold), None
        fused = None if candidates else self._fused
        if fused and (found := fused.spans(docs, max(least, FLOOR))) is not None:
            if not len(found):
                return _NOTHING
            entities = self._entities(found[:, :4].astype(np.int64), found[:, 4], thresholds)
            return Prediction(entities, None, False)
        tokens, estimator = self.crf.tokens(docs), self.config.confidence
        annotated = bool(np.count_nonzero(tokens["ENT_IOB"] & 1))
        batch, lattice = self.crf.lattice(tokens)
        held = hold_entities(batch, lattice, self.crf.scheme) if hold and annotated else lattice
        skips = self._is_usual and held is lattice and not candidates
        needed = promising(lattice, self._gains, max(least, FLOOR)) if skips else held
        span_posterior = self._span_posterior(batch, needed)
        spans, raw = self.config.decoder.propose(span_posterior, estimator, least)
        keep = batch.whole(spans)
        if held is not lattice:
            keep &= held.allowed[spans[:, 0]] == self.crf.scheme.free
        entities = self._entities(batch.to_docs(spans[keep]), raw[keep], thresholds)
        if candidates:
            spans, raw = (
                span_posterior if held is lattice else self._span_posterior(batch, lattice)
            ).candidates(estimator)
            keep = self._givable(batch, spans)
            spans, raw = spans[keep], raw[keep]
            others = ScoredSpans(batch.to_docs(spans), self.calibration.calibrator(raw), raw)
        return Prediction(entities, others, annotated)

    @property
    def crfs(self) -> Mapping[str, Crf]:
        return {"crf": self.crf}

    def members(self, doc: Doc, *, hold: bool) -> Members:
        batch, lattice = self.crf.lattice([doc])
        lattice = hold_entities(batch, lattice, self.crf.scheme) if hold else lattice
        span_posterior = self._span_posterior(batch, lattice)

        def score(spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            raw = span_posterior.score(spans, self.config.confidence)
            return raw, raw[None]

        return Members(batch, {"crf": 1.0}, {"crf": span_posterior}, score)

    def state(self) -> State:
        state = {"crf": self.crf.state(), "policy": self.calibration.state()}
        return state | {"hidden": list(self.hidden)} if self.hidden else state

    @classmethod
    def from_state(cls, state: State, config: TrainingConfig, nlp: Language) -> "Recogniser":
        crf = Crf.from_state(state["crf"], config.features, nlp)
        hidden = tuple(state.get("hidden", ()))
        return cls(config, crf, Calibration.from_state(state["policy"]), hidden=hidden)
