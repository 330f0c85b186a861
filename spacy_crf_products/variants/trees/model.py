"""A CRF for components and a grammar over them, with a calibrator and a threshold."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ...confidence.calibration import Calibration, HeldOutScores, Threshold
from ...confidence.decoders import FLOOR, SpanPosterior
from ...confidence.selection import pick
from ...crf.scheme import ranges
from ...errors import ModelError, SettingError
from ...features.batch import Batch
from ...features.encoder import in_batches
from ...model.config import TrainingConfig
from ...model.crf import Crf
from ...model.recogniser import Prediction, ScoredSpans
from ...model.samples import Sample
from ...model.training.fitting import Fitting, labels_of
from ...model.training.folds import sample_folds
from ...text.forest import TREE_KEY, nesting_order
from .grammar import TOP, Grammar
from .nodes import Arcs, weigh_arcs
from .readings import best_readings, in_islands
from .representations import check_representation
from .samples import Lesson, lesson_of

_ISLANDS_AT_ONCE = 256  # so that the readings of a long document stay in the processor's cache


@dataclass(frozen=True)
class TreeConfig:
    """`docs/variants/trees.md` explains each field."""

    crf: TrainingConfig
    representation: str
    n_best: int

    def __post_init__(self) -> None:
        check_representation(self.representation)
        if not 1 <= self.n_best <= 1000:
            raise SettingError(f"n_best is from 1 to 1000, not {self.n_best}.")


class Nodes(NamedTuple):
    """In tree order."""

    spans: np.ndarray  # int64[n, (start row, end row, label)]
    raw: np.ndarray
    depth: np.ndarray


def pick_nodes(weighed: Arcs) -> Nodes:
    """The span picker chooses among the top-level nodes, then among the children of each."""
    arcs, odds, raw = (column[weighed.odds >= FLOOR] for column in weighed)
    start, end, label, parent = arcs.T
    depth, owner = np.full(len(arcs), -1), np.empty(end.max(initial=0), np.int64)
    open_arcs, level = np.flatnonzero(parent == TOP), 0
    while len(open_arcs):
        chosen = open_arcs[pick(arcs[open_arcs], odds[open_arcs])]
        depth[chosen], level = level, level + 1
        owner.fill(-1)
        owner[ranges(start[chosen], end[chosen])] = np.repeat(chosen, (end - start)[chosen])
        above = owner[start]
        fits = (above >= 0) & (end <= end[above]) & (parent == label[above])
        # As in the grammar, a child as wide as its parent has a later label.
        fits &= (end - start < (end - start)[above]) | (label > parent)
        open_arcs = np.flatnonzero(fits)
    kept = np.flatnonzero(depth >= 0)
    kept = kept[np.lexsort((depth[kept], start[kept]))]
    return Nodes(arcs[kept, :3], raw[kept], depth[kept])


def propose(config: TreeConfig, grammar: Grammar, span_posterior: SpanPosterior) -> Nodes:
    islands = in_islands(
        span_posterior.lattice,
        span_posterior.posterior.marginals,
        span_posterior.scheme,
        grammar.reach,
    )
    parts = []
    for at in range(0, max(len(islands.bounds), 1), _ISLANDS_AT_ONCE):
        some = islands._replace(bounds=islands.bounds[at : at + _ISLANDS_AT_ONCE])
        readings = best_readings(some, span_posterior.chain, span_posterior.scheme, config.n_best)
        parts.append(weigh_arcs(grammar, readings, best=not config.crf.decoder.tuned))
    return pick_nodes(Arcs(*map(np.concatenate, zip(*parts))))


def _judge(
    found: np.ndarray, raw: np.ndarray, samples: Sequence[Sample], labels: Sequence[str]
) -> HeldOutScores:
    """`found` is `[n, (sample, start, end, label)]`. What touches an unknown token is left out."""
    gold = {
        (i, start, end, label)
        for i, sample in enumerate(samples)
        for start, end, label in sample.mentions
        if label in labels and not sample.unknown[start:end].any()
    }
    nodes = [(i, start, end, labels[label]) for i, start, end, label in found.tolist()]
    known = np.array([not samples[i].unknown[a:b].any() for i, a, b, _ in nodes], bool)
    return HeldOutScores(
        raw[known], np.array([node in gold for node in nodes], bool)[known], len(gold)
    )


def _grammar(lessons: Sequence[Lesson], order: Sequence[str], fitting: Fitting) -> Grammar:
    trees = (tree for lesson in lessons for tree in lesson.trees)
    outside = sum(lesson.outside_words for lesson in lessons)
    return Grammar.learn(trees, outside, order, fitting.scheme.labels)


@dataclass(frozen=True)
class TreeRecogniser:
    config: TreeConfig
    crf: Crf
    grammar: Grammar
    calibration: Calibration
    loss: float = 0.0  # of the training that made it; not saved

    @classmethod
    def fit(
        cls,
        config: TreeConfig,
        nlp: Language,
        samples: Sequence[Sample],
        dev: Sequence[Sample] = (),
        labels: Sequence[str] = (),
    ) -> "TreeRecogniser":
        """Calibrates on `dev`, or else by cross-validation unless there are no folds."""
        order = nesting_order(sample.mentions for sample in samples)
        order = [label for label in order if not labels or label in labels]
        lessons = [lesson_of(sample, order, config.representation) for sample in samples]
        flat = [lesson.terminals for lesson in lessons]
        config.crf.prepare(nlp, samples)
        fitting = Fitting(config.crf, flat, labels_of(flat))
        grammar = _grammar(lessons, order, fitting)
        if not grammar.chains:
            warnings.warn(
                "No training entity has parts, so every tree will be one node. Put the parts in "
                f"doc.spans[{TREE_KEY!r}], or read the corpus with nested = true.",
                stacklevel=2,
            )
        model = cls(config, fitting.crf(), grammar, Calibration(), fitting.loss)
        if dev:
            return model.calibrated(dev)
        if config.crf.folds:
            return model._with_policy(list(model._out_of_fold(fitting, samples, lessons)))
        return model

    def _out_of_fold(
        self, fitting: Fitting, samples: Sequence[Sample], lessons: Sequence[Lesson]
    ) -> Iterator[HeldOutScores]:
        """Neither the CRF nor the grammar has seen the fold that it is judged on."""
        fold_of = sample_folds(samples, self.config.crf.folds, self.config.crf.seed)
        for fold, (held, span_posterior) in enumerate(
            fitting.out_of_fold(fold_of) if fold_of.any() else ()
        ):
            rest = [lessons[i] for i in np.flatnonzero(fold_of != fold).tolist()]
            spans, raw, _ = propose(
                self.config, _grammar(rest, self.labels, fitting), span_posterior
            )
            start, end, label = spans.T
            own = np.flatnonzero(fold_of == fold)
            owners = held.owners[np.searchsorted(held.encoded.bounds[:, 0], start, "right") - 1]
            tokens = held.positions[start], held.positions[end - 1] + 1
            found = np.stack([np.searchsorted(own, owners), *tokens, label], axis=1)
            yield _judge(found, raw, [samples[i] for i in own.tolist()], self.labels)

    def _with_policy(self, parts: list[HeldOutScores]) -> "TreeRecogniser":
        held_out_scores = HeldOutScores.join(
            [HeldOutScores(np.zeros(0), np.zeros(0, bool), 0), *parts]
        )
        return replace(
            self, calibration=Calibration.fit(held_out_scores, self.config.crf.decoder.precision)
        )

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(self.grammar.labels)

    @property
    def tuned(self) -> bool:
        return self.config.crf.decoder.tuned

    @property
    def batch_tokens(self) -> int:
        return self.crf.batch_tokens

    def _nodes(self, docs: Sequence[Doc]) -> tuple[Batch, Nodes]:
        batch, lattice = self.crf.lattice(docs)
        span_posterior = SpanPosterior.infer(lattice, self.crf.linear.chain, self.crf.scheme)
        return batch, propose(self.config, self.grammar, span_posterior)

    def calibrated(self, samples: Sequence[Sample]) -> "TreeRecogniser":
        """The same CRF and grammar with a calibrator and threshold from held-out samples."""
        parts, done = [], 0
        for docs in in_batches((sample.doc for sample in samples), self.batch_tokens):
            batch, nodes = self._nodes(docs)
            own = samples[done : done + len(docs)]
            parts.append(_judge(batch.to_docs(nodes.spans), nodes.raw, own, self.labels))
            done += len(docs)
        return self._with_policy(parts)

    def predict(
        self, docs: Sequence[Doc], threshold: Threshold, *, hold: bool, candidates: bool
    ) -> Prediction:
        """The candidates are every node. With `hold`, no entity overlaps one that a Doc has."""
        batch, (spans, raw, depth) = self._nodes(docs)
        confidence, label = self.calibration.calibrator(raw), spans[:, 2]
        keep = confidence >= self.calibration.thresholds(self.labels, threshold, self.tuned)[label]
        keep &= batch.whole(spans)
        top = keep & (depth == 0) & self.grammar.entity_labels[label]
        taken = np.append(0, np.cumsum((batch.tokens["ENT_IOB"] & np.uint64(1)).astype(np.int64)))
        if hold:
            top &= taken[batch.sources[spans[:, 0]]] == taken[batch.lasts[spans[:, 1] - 1] + 1]
        entities, nodes = (
            ScoredSpans(batch.to_docs(spans[k]), confidence[k], raw[k]) for k in (top, keep)
        )
        return Prediction(entities, nodes if candidates else None, bool(taken[-1]))

    def state(self) -> State:
        return {
            "crf": self.crf.state(),
            "grammar": self.grammar.state(),
            "policy": self.calibration.state(),
        }

    @classmethod
    def from_state(cls, state: State, config: TreeConfig, nlp: Language) -> "TreeRecogniser":
        crf = Crf.from_state(state["crf"], config.crf.features, nlp)
        grammar = Grammar.from_state(state["grammar"])
        if tuple(grammar.terminals[1:]) != crf.scheme.labels:
            raise ModelError("the saved model is damaged: its grammar is not that of its CRF.")
        return cls(config, crf, grammar, Calibration.from_state(state["policy"]))
