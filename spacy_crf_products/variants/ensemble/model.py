"""CRFs and rules whose opinions are pooled, with one calibrator and threshold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ..._threads import cached_property
from ...confidence.calibration import Calibration, HeldOutScores, Threshold
from ...confidence.decoders import SpanPosterior
from ...crf.scheme import Scheme
from ...errors import ModelError
from ...features.batch import Batch
from ...features.encoder import in_batches
from ...features.featureset import FeatureSet
from ...model.crf import Crf
from ...model.recogniser import Members, Prediction, ScoredSpans, hold_entities
from ...model.samples import Sample
from ...model.training.dataset import gold_rows, judge
from ...model.training.fitting import labels_of
from .config import EnsembleConfig
from .fitting import EnsembleFitting, listed
from .members import Rule
from .pooling import Graded, Opinion, Pool, pool
from .stack import Stack


def _has_entities(batch: Batch) -> np.ndarray:
    """For each token, whether it is in an entity or blocked."""
    return (batch.tokens["ENT_IOB"] & np.uint64(1)).astype(bool)


@dataclass(frozen=True)
class Ensemble:
    """`crfs` and `rules` are in the config's order, and the CRFs have one feature set."""

    config: EnsembleConfig
    crfs: Mapping[str, Crf]
    rules: Mapping[str, Rule]
    calibration: Calibration
    loss: float = 0.0  # summed over the CRFs; not saved
    tuned: ClassVar[bool] = True

    @classmethod
    def fit(
        cls,
        config: EnsembleConfig,
        nlp: Language,
        samples: Sequence[Sample],
        dev: Sequence[Sample] = (),
        labels: Sequence[str] = (),
    ) -> "Ensemble":
        """Calibrates on `dev`, or else by cross-validation unless `folds` is 0."""
        labels = labels or labels_of(samples)
        config.shared.prepare(nlp, samples, labels)
        fitting = EnsembleFitting(config, samples, labels)
        rules = {name: member.fit(nlp, samples, labels) for name, member in config.rules.items()}
        crfs = {name: member.crf() for name, member in fitting.members.items()}
        model = cls(
            config, crfs, rules, Calibration(), sum(m.loss for m in fitting.members.values())
        )
        if dev:
            return model.calibrated(dev)
        return model._taught(fitting.held_out_scores(nlp, rules)) if config.shared.folds else model

    def _taught(self, held_out_scores: HeldOutScores) -> "Ensemble":
        return replace(
            self, calibration=Calibration.fit(held_out_scores, self.config.shared.decoder.precision)
        )

    @property
    def _scheme(self) -> Scheme:
        return next(iter(self.crfs.values())).scheme

    @property
    def labels(self) -> tuple[str, ...]:
        return self._scheme.labels

    @property
    def batch_tokens(self) -> int:
        return min(crf.batch_tokens for crf in self.crfs.values())

    @cached_property
    def _stack(self) -> Stack:
        return Stack(list(self.crfs.values()))

    def opinions(self, docs: Sequence[Doc], *, hold: bool = False) -> tuple[Batch, list[Opinion]]:
        """With `hold`, members make room for the entities that the Docs have."""
        batch, lattices = self._stack.lattices(docs)
        hold = hold and bool(_has_entities(batch).any())
        opinions: list[Opinion] = []
        for (name, crf), lattice in zip(self.crfs.items(), lattices):
            lattice = hold_entities(batch, lattice, crf.scheme) if hold else lattice
            span_posterior = SpanPosterior.infer(lattice, crf.linear.chain, crf.scheme)
            opinions.append(Graded(span_posterior, self.config.crfs[name].threshold))
        for rule in self.rules.values():
            spans, whole = batch.to_rows(listed(rule.find(docs), self.labels))
            opinions.append(spans[whole])
        return batch, opinions

    def _pool(self, opinions: Sequence[Opinion], least: float = 0.0) -> Pool:
        return pool(opinions, self.config.priors, self.config.pooling, least)

    def calibrated(self, samples: Sequence[Sample]) -> "Ensemble":
        """The same members with a calibrator and threshold from held-out samples."""
        parts, done = [], 0
        for docs in in_batches((sample.doc for sample in samples), self.batch_tokens):
            batch, opinions = self.opinions(docs)
            gold = gold_rows(batch, samples[done : done + len(docs)], self._scheme)
            pooled = self._pool(opinions).settled()
            parts.append(judge(pooled.spans, pooled.raw, gold, self._scheme))
            done += len(docs)
        return self._taught(HeldOutScores.join(parts))

    def predict(
        self, docs: Sequence[Doc], threshold: Threshold, *, hold: bool, candidates: bool
    ) -> Prediction:
        batch, opinions = self.opinions(docs, hold=hold)
        taken = _has_entities(batch)
        annotated = bool(taken.any())
        thresholds = self.calibration.thresholds(self.labels, threshold, self.tuned)
        pooled = self._pool(opinions, 0.99 * self.calibration.calibrator.inverse(thresholds.min()))
        if hold and annotated:
            before = np.append(0, np.cumsum(taken))
            first, last = batch.sources[pooled.spans[:, 0]], batch.lasts[pooled.spans[:, 1] - 1]
            pooled = pooled.select(before[last + 1] == before[first])
        pooled = pooled.select(batch.whole(pooled.spans)).settled()
        pooled = pooled.select(
            self.calibration.calibrator(pooled.raw) >= thresholds[pooled.spans[:, 2]]
        )

        def found(pooled: Pool) -> ScoredSpans:
            pooled = pooled.select(batch.whole(pooled.spans))
            confidence = self.calibration.calibrator(pooled.raw)
            return ScoredSpans(batch.to_docs(pooled.spans), confidence, pooled.raw)

        others = None
        if candidates:
            others = found(self._pool(self.opinions(docs)[1] if hold and annotated else opinions))
        return Prediction(found(pooled), others, annotated)

    def members(self, doc: Doc, *, hold: bool) -> Members:
        (batch, opinions), config = self.opinions([doc], hold=hold), self.config

        def score(spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            pooled = pool(opinions, config.priors, config.pooling, asked=spans)
            return pooled.raw, pooled.given

        span_posterior = {
            n: o.span_posterior for n, o in zip(self.crfs, opinions) if isinstance(o, Graded)
        }
        return Members(
            batch, dict(zip(config.names, config.priors.tolist())), span_posterior, score
        )

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_stack"}

    def state(self) -> State:
        crfs = {name: crf.state() for name, crf in self.crfs.items()}
        for saved in crfs.values():
            features = saved.pop("features")  # the same for all
        return {
            "features": features,
            "crfs": crfs,
            "rules": {name: rule.state() for name, rule in self.rules.items()},
            "policy": self.calibration.state(),
        }

    @classmethod
    def from_state(cls, state: State, config: EnsembleConfig, nlp: Language) -> "Ensemble":
        if [list(state["crfs"]), list(state["rules"])] != [list(config.crfs), list(config.rules)]:
            raise ModelError(
                f"it was saved with the members {', '.join([*state['crfs'], *state['rules']])}, "
                f"but the config has {', '.join(config.names)}."
            )
        features = config.shared.features.restored(state["features"], nlp)
        none = FeatureSet({}, [])
        crfs = {
            name: Crf.from_state(saved | {"features": none.state()}, none, nlp)
            for name, saved in state["crfs"].items()
        }
        for crf in crfs.values():
            crf.features = features
        rules = {
            name: member.from_state(state["rules"][name]) for name, member in config.rules.items()
        }
        return cls(config, crfs, rules, Calibration.from_state(state["policy"]))
