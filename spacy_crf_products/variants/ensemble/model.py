"""CRFs and rules whose opinions are pooled, with one calibrator and threshold."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ..._threads import cached_property
from ...confidence.calibration import Evidence, Policy, Threshold
from ...confidence.decoders import Beliefs
from ...crf.scheme import Scheme
from ...errors import ModelError
from ...features.batch import Batch
from ...features.encoder import in_batches
from ...features.featureset import FeatureSet
from ...model.crf import Crf
from ...model.recogniser import Found, Members, Reading, hold_entities
from ...model.samples import Sample
from ...model.training.dataset import gold_rows, judge
from ...model.training.fitting import labels_of
from .config import EnsembleRecipe
from .fitting import EnsembleFitting, listed
from .members import Rule
from .pooling import Graded, Opinion, Pool, pool
from .stack import Stack


def _has_entities(batch: Batch) -> np.ndarray:
    """For each token, whether it is in an entity or blocked."""
    return (batch.tokens["ENT_IOB"] & np.uint64(1)).astype(bool)


@dataclass(frozen=True)
class Ensemble:
    """`crfs` and `rules` are in the recipe's order, and the CRFs have one feature set."""

    recipe: EnsembleRecipe
    crfs: Mapping[str, Crf]
    rules: Mapping[str, Rule]
    policy: Policy
    loss: float = 0.0  # summed over the CRFs; not saved
    tuned: ClassVar[bool] = True

    @classmethod
    def fit(
        cls,
        recipe: EnsembleRecipe,
        nlp: Language,
        samples: Sequence[Sample],
        dev: Sequence[Sample] = (),
        labels: Sequence[str] = (),
    ) -> "Ensemble":
        """Calibrates on `dev`, or else by cross-validation unless `folds` is 0."""
        labels = labels or labels_of(samples)
        recipe.shared.prepare(nlp, samples)
        fitting = EnsembleFitting(recipe, samples, labels)
        rules = {name: member.fit(nlp, samples, labels) for name, member in recipe.rules.items()}
        crfs = {name: member.crf() for name, member in fitting.members.items()}
        model = cls(recipe, crfs, rules, Policy(), sum(m.loss for m in fitting.members.values()))
        if dev:
            return model.calibrated(dev)
        return model._taught(fitting.evidence(nlp, rules)) if recipe.shared.folds else model

    def _taught(self, evidence: Evidence) -> "Ensemble":
        return replace(self, policy=Policy.fit(evidence, self.recipe.shared.decoder.precision))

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
            beliefs = Beliefs.infer(lattice, crf.linear.chain, crf.scheme)
            opinions.append(Graded(beliefs, self.recipe.crfs[name].threshold))
        for rule in self.rules.values():
            spans, whole = batch.to_rows(listed(rule.find(docs), self.labels))
            opinions.append(spans[whole])
        return batch, opinions

    def _pool(self, opinions: Sequence[Opinion], least: float = 0.0) -> Pool:
        return pool(opinions, self.recipe.priors, self.recipe.pooling, least)

    def calibrated(self, samples: Sequence[Sample]) -> "Ensemble":
        """The same members with a calibrator and threshold from held-out samples."""
        parts, done = [], 0
        for docs in in_batches((sample.doc for sample in samples), self.batch_tokens):
            batch, opinions = self.opinions(docs)
            gold = gold_rows(batch, samples[done : done + len(docs)], self._scheme)
            pooled = self._pool(opinions).settled()
            parts.append(judge(pooled.spans, pooled.raw, gold, self._scheme))
            done += len(docs)
        return self._taught(Evidence.join(parts))

    def read(
        self, docs: Sequence[Doc], threshold: Threshold, *, hold: bool, candidates: bool
    ) -> Reading:
        batch, opinions = self.opinions(docs, hold=hold)
        taken = _has_entities(batch)
        annotated = bool(taken.any())
        thresholds = self.policy.thresholds(self.labels, threshold, self.tuned)
        pooled = self._pool(opinions, 0.99 * self.policy.calibrator.inverse(thresholds.min()))
        if hold and annotated:
            before = np.append(0, np.cumsum(taken))
            first, last = batch.sources[pooled.spans[:, 0]], batch.sources[pooled.spans[:, 1] - 1]
            pooled = pooled.select(before[last + 1] == before[first])
        pooled = pooled.settled()
        pooled = pooled.select(self.policy.calibrator(pooled.raw) >= thresholds[pooled.spans[:, 2]])

        def found(pooled: Pool) -> Found:
            confidence = self.policy.calibrator(pooled.raw)
            return Found(batch.to_docs(pooled.spans), confidence, pooled.raw)

        others = None
        if candidates:
            others = found(self._pool(self.opinions(docs)[1] if hold and annotated else opinions))
        return Reading(found(pooled), others, annotated)

    def members(self, doc: Doc, *, hold: bool) -> Members:
        (batch, opinions), recipe = self.opinions([doc], hold=hold), self.recipe

        def score(spans: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            pooled = pool(opinions, recipe.priors, recipe.pooling, asked=spans)
            return pooled.raw, pooled.given

        beliefs = {n: o.beliefs for n, o in zip(self.crfs, opinions) if isinstance(o, Graded)}
        return Members(batch, dict(zip(recipe.names, recipe.priors.tolist())), beliefs, score)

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
            "policy": self.policy.state(),
        }

    @classmethod
    def from_state(cls, state: State, recipe: EnsembleRecipe, nlp: Language) -> "Ensemble":
        if [list(state["crfs"]), list(state["rules"])] != [list(recipe.crfs), list(recipe.rules)]:
            raise ModelError(
                f"it was saved with the members {', '.join([*state['crfs'], *state['rules']])}, "
                f"but the config has {', '.join(recipe.names)}."
            )
        features = recipe.shared.features.restored(state["features"], nlp)
        none = FeatureSet({}, [])
        crfs = {
            name: Crf.from_state(saved | {"features": none.state()}, none, nlp)
            for name, saved in state["crfs"].items()
        }
        for crf in crfs.values():
            crf.features = features
        rules = {name: member.revive(state["rules"][name]) for name, member in recipe.rules.items()}
        return cls(recipe, crfs, rules, Policy.from_state(state["policy"]))
