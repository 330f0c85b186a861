"""The semi-Markov CRF as a recogniser: a chain's features, and those of whole mentions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ..._threads import cached_property
from ...confidence.decoders import FLOOR, SpanPosterior
from ...crf.lattice import Lattice
from ...crf.layout import make_layout
from ...crf.linear import Linear
from ...crf.problem import Problem
from ...crf.scheme import OUTSIDE, UNIT, ranges
from ...crf.segments import (
    CountingScheme,
    SegmentProblem,
    SemiMarkov,
    likely_segments,
    segment_odds,
)
from ...crf.spans import span_scores
from ...errors import ModelError, SettingError
from ...features.batch import Batch
from ...lexicon.keytable import KeyTable
from ...model.config import TrainingConfig
from ...model.online.warm_start import WarmStart
from ...model.recogniser import Members, Recogniser
from ...model.samples import Sample
from ...model.training.dataset import Dataset
from ...model.training.fitting import Fitting
from ...model.training.rejected import rejections_of
from ...text.tokens import Tokens
from .features import Rows, Segments

_ROWS_AT_ONCE = 20_000


class SegmentPosterior(SpanPosterior):
    """A posterior whose scheme is a `CountingScheme`."""

    @classmethod
    def of(
        cls, model: SemiMarkov, linear: Linear, lattice: Lattice, ids: np.ndarray
    ) -> SpanPosterior:
        wide = model.lattice(lattice, model.segments(linear, ids))
        return cls.infer(wide, model.chain, model.scheme)

    def score(self, spans: np.ndarray, estimator: str = "exact") -> np.ndarray:
        lattice, chain, posterior, scheme = self
        assert isinstance(scheme, CountingScheme)
        if estimator == "exact":
            return segment_odds(lattice, chain, posterior, scheme, spans)
        plain = scheme.plain[:, None] == np.arange(scheme.base.n_tags)
        marginals, rows = np.zeros((len(lattice.scores), len(plain.T))), ranges(*lattice.bounds.T)
        marginals[rows] = posterior.marginals[rows, : scheme.n_tags] @ plain
        posterior = posterior._replace(marginals=marginals)
        return span_scores(lattice, chain, posterior, scheme.base, spans, estimator)

    def candidates(self, estimator: str, least: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
        lattice, chain, posterior, scheme = self
        assert isinstance(scheme, CountingScheme)
        floor = max(least, FLOOR) if estimator == "exact" else FLOOR
        spans, odds = likely_segments(lattice, chain, posterior, scheme, floor)
        return spans, odds if estimator == "exact" else self.score(spans, estimator)


class SegmentFitting(Fitting):
    """Only the features of labelled or rejected mentions get weights. `known` features have some
    already. The config's segments must be prepared.
    """

    def __init__(
        self, config: TrainingConfig, samples: Sequence[Sample], labels: Sequence[str]
    ) -> None:
        rng = np.random.default_rng(config.seed)
        extra = [pair for augment in config.augmenters for pair in augment(samples, rng)]
        super().__init__(replace(config, augmenters=[lambda *_: extra]), samples, labels)
        segments, data = config.segments, self.data
        assert isinstance(segments, Segments)
        self._counting = CountingScheme(self.scheme, segments.longest)
        docs = [sample.doc for sample in (*samples, *(s for _, s in extra))]
        tokens, (lo, hi) = Tokens(docs, ()), data.encoded.bounds.T
        sources = data.positions.copy()
        sources[ranges(lo, hi)] += np.repeat(tokens.starts[data.owners], hi - lo)
        columns = segments.columns(Rows(tokens, sources, data.encoded.bounds))
        segments.name_values(docs, self.namer.glossary)

        def pieces() -> Iterator[tuple[int, np.ndarray]]:
            for first in range(0, len(sources), _ROWS_AT_ONCE):
                keys = segments.keys(columns[:, first : first + _ROWS_AT_ONCE + segments.longest])
                yield first, keys[:_ROWS_AT_ONCE]

        start, length, _ = self._shown(data)
        first_new, known = len(self.index), self._known()
        for first, keys in pieces():
            here = (first <= start) & (start < first + len(keys))
            self.index.add(keys[start[here] - first, length[here] - 1])
            if known is not None:
                self.index.add(keys[known.find(keys) > 0])
        self._ids = np.concatenate([self.index.find(keys) for _, keys in pieces()])
        self.namer.note(segments.program, self._ids.reshape(len(sources), -1), first_new, columns)

    def _known(self) -> KeyTable | None:
        return None

    def _shown(self, data: Dataset) -> tuple[np.ndarray, ...]:
        """The start, length and label of each mention that has segment features."""
        spans = self.scheme.read(np.where(data.gold < self.scheme.n_tags, data.gold, OUTSIDE))
        rejected = rejections_of(data, self.samples, self.scheme).spans
        start, end, label = np.concatenate([spans, rejected]).T
        short = end - start <= self._counting.longest
        return start[short], (end - start)[short], label[short]

    def _ids_of(self, data: Dataset) -> np.ndarray:
        if data is self.data:
            return self._ids
        sequences = np.flatnonzero(np.isin(self.data.owners, data.owners))
        return self._ids[self.data.encoded.select(sequences)[1]]

    def observed(self, data: Dataset) -> Problem:
        problem, ids, width = super().observed(data), self._ids_of(data), self.scheme.width
        start, length, label = self._shown(data)
        features, tags = ids[start, length - 1].astype(np.int64), self.scheme.roles[label, UNIT]
        counts = np.bincount(features.ravel().clip(0))
        wanted = (features > 0) & (counts[features.clip(0)] >= self.config.min_count)
        features, tags = np.divmod(np.unique((features * width + tags[:, None])[wanted]), width)
        chain = problem.layout  # segment features come after all of its features
        pairs = np.append(chain.features, features), np.append(chain.places, tags)
        layout = make_layout(*pairs, len(self.index))
        return SegmentProblem(**vars(replace(problem, layout=layout)), segment_ids=ids)

    def span_posterior(self, linear: Linear, held: Dataset) -> SpanPosterior:
        lattice = linear.lattice(held.encoded, linear.table(held.encoded))
        model = SemiMarkov(self._counting, linear.chain)
        return SegmentPosterior.of(model, linear, lattice, self._ids_of(held))


class SegmentWarmStart(WarmStart, SegmentFitting):
    def _known(self) -> KeyTable:
        return self.store.index


@dataclass(frozen=True)
class SegmentRecogniser(Recogniser):
    """`crf` holds the weights of both kinds of feature, and `config.segments` is prepared."""

    fitting = SegmentFitting
    warm_fitting = SegmentWarmStart

    @classmethod
    def fit(cls, config: TrainingConfig, nlp: Language, *given: Any, **named: Any) -> Recogniser:
        assert isinstance(config.segments, Segments)
        config = replace(config, segments=config.segments.prepared(nlp))
        return super().fit(config, nlp, *given, **named)

    @property
    def _segments(self) -> Segments:
        assert isinstance(self.config.segments, Segments)
        return self.config.segments

    @cached_property
    def _model(self) -> SemiMarkov:
        scheme = CountingScheme(self.crf.scheme, self._segments.longest)
        return SemiMarkov(scheme, self.crf.linear.chain)

    def _span_posterior(self, batch: Batch, lattice: Lattice) -> SpanPosterior:
        columns = self._segments.columns(Rows(batch.tokens, batch.sources, batch.bounds))
        ids = self.crf.index.find(self._segments.keys(columns))
        return SegmentPosterior.of(self._model, self.crf.linear, lattice, ids)

    def members(self, doc: Doc, *, hold: bool) -> Members:
        raise SettingError("explain cannot take apart the spans of a model with `segments`.")

    def state(self) -> State:
        return super().state() | {"segments": self._segments.state()}

    @classmethod
    def from_state(cls, state: State, config: TrainingConfig, nlp: Language) -> Recogniser:
        if state["crf"]["scheme"] != "biluo":
            raise ModelError("the saved model is damaged: segments need BILUO tags.")
        segments = Segments.from_state(state["segments"])
        config = replace(config, segments=segments, scheme="biluo")
        return super().from_state(state, config, nlp)
