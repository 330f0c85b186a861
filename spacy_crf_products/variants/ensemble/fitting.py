"""Fitting an ensemble's CRFs on one encoding of the text, and its evidence from folds."""

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace

import numpy as np
from spacy.language import Language

from ...confidence.calibration import HeldOutScores
from ...crf.encoded import Encoded
from ...crf.scheme import Scheme, ranges
from ...features.featureset import FeatureSet
from ...features.templates import Template
from ...model.samples import Sample
from ...model.training.dataset import Dataset, judge
from ...model.training.fitting import Fitting
from ...model.training.folds import sample_folds
from ...rules.lookup import Matches
from .config import EnsembleConfig
from .members import Rule
from .pooling import Graded, Opinion, pool


def listed(found: Sequence[Matches], labels: Sequence[str]) -> np.ndarray:
    """A rule's mentions as `[n, (doc, start, end, label)]`."""
    number = {label: i for i, label in enumerate(labels)}
    rows = [(d, a, b, number[label]) for d, spans in enumerate(found) for a, b, label in spans]
    return np.array(rows, np.int64).reshape(-1, 4)


def _narrowed(encoded: Encoded, shared: FeatureSet, own: FeatureSet) -> Encoded:
    """Only the columns that `own` reads, and only at its offsets."""

    def masks(patterns: Sequence[Template]) -> np.ndarray:
        shifts = (own.shifts.get(pattern, ()) for pattern in patterns)
        return np.array([sum(1 << shared.reach - s for s in each) for each in shifts], np.int64)

    def kept(array: np.ndarray, by: np.ndarray) -> np.ndarray:
        return array if by.all() else np.ascontiguousarray(array[..., by != 0])

    word, token, edge = (masks(p.patterns) for p in (shared.word, shared.token, shared.edge))
    word_real = masks([pattern for pattern, _ in shared.word_numbers])
    token_real = masks([pattern for pattern, _ in shared.token_numbers])
    words, tokens = np.append(word, word_real), np.append(token, token_real)
    return encoded._replace(
        windows=encoded.windows._replace(
            word_masks=kept(words, words),
            token_masks=kept(tokens, tokens),
            word_value_ids=kept(encoded.windows.word_value_ids, word_real),
            token_value_ids=kept(encoded.windows.token_value_ids, token_real),
        ),
        word_ids=kept(encoded.word_ids, word),
        word_values=kept(encoded.word_values, word_real),
        token_ids=kept(encoded.token_ids, token),
        token_values=kept(encoded.token_values, token_real),
        edge_ids=kept(encoded.edge_ids, edge),
    )


def _respelled(gold: np.ndarray, biluo: Scheme, scheme: Scheme) -> np.ndarray:
    tags = np.zeros(biluo.free + 1, np.int32)
    tags[biluo.roles], tags[biluo.free] = scheme.roles, scheme.free
    return tags[gold]


def _rows(spans: np.ndarray, data: Dataset) -> np.ndarray:
    """From `[n, (sample, start, end, label)]` to rows, for the spans that lie in one sequence."""
    lo, hi = data.encoded.bounds.T
    rows, sequences = ranges(lo, hi), np.repeat(np.arange(len(lo)), hi - lo)
    places = data.owners[sequences] << 32 | data.positions[rows]
    first, stop = np.searchsorted(places, spans[:, :1] << 32 | spans[:, 1:3]).T
    first, last, label = (column[stop > first] for column in (first, stop - 1, spans[:, 3]))
    whole = sequences[first] == sequences[last]
    return np.stack([rows[first], rows[last] + 1, label], axis=1)[whole]


class EnsembleFitting:
    """`members` are views of one `Fitting`. The config's features must be prepared."""

    def __init__(
        self, config: EnsembleConfig, samples: Sequence[Sample], labels: Sequence[str]
    ) -> None:
        self._config, self._samples = config, samples
        extra: list[tuple[int, Sample]] = []
        makers = [-1] * len(samples)
        for maker, own in enumerate(config.configs.values()):
            rng = np.random.default_rng(own.seed)
            extra += [pair for augment in own.augmenters for pair in augment(samples, rng)]
            makers += [maker] * (len(samples) + len(extra) - len(makers))
        shared = Fitting(replace(config.shared, augmenters=[lambda *_: extra]), samples, labels)
        self.members: dict[str, Fitting] = {}
        for maker, (name, own) in enumerate(config.configs.items()):
            member = self.members[name] = copy(shared)
            member.config = replace(own, features=config.shared.features)
            member.scheme = Scheme(own.scheme, labels)
            data = replace(
                shared.data,
                encoded=_narrowed(shared.data.encoded, config.shared.features, own.features),
                gold=_respelled(shared.data.gold, shared.scheme, member.scheme),
            )
            member.data = data.select(np.isin(makers, (-1, maker))) if extra else data

    def out_of_fold(
        self, nlp: Language, rules: Mapping[str, Rule]
    ) -> Iterator[tuple[Dataset, Scheme, list[Opinion]]]:
        """Each fold's samples, with the opinions of members that have not seen their labels."""
        config, samples = self._config, self._samples
        fold_of = sample_folds(samples, config.shared.folds, config.shared.seed)
        if not fold_of.any():
            return
        for fold, results in enumerate(
            zip(*(member.out_of_fold(fold_of) for member in self.members.values()))
        ):
            held, scheme = results[0][0], results[0][1].scheme
            opinions: list[Opinion] = [
                Graded(span_posterior, member.threshold)
                for (_, span_posterior), member in zip(results, config.crfs.values())
            ]
            inside = np.flatnonzero(fold_of == fold)
            others = [samples[i] for i in np.flatnonzero(fold_of != fold).tolist()]
            for name, member in config.rules.items():
                rule = member.refit(rules[name], nlp, others, scheme.labels)
                spans = listed(rule.find([samples[i].doc for i in inside.tolist()]), scheme.labels)
                spans[:, 0] = inside[spans[:, 0]]
                opinions.append(_rows(spans, held))
            yield held, scheme, opinions

    def held_out_scores(self, nlp: Language, rules: Mapping[str, Rule]) -> HeldOutScores:
        parts = [HeldOutScores(np.zeros(0), np.zeros(0, bool), 0)]
        for held, scheme, opinions in self.out_of_fold(nlp, rules):
            pooled = pool(opinions, self._config.priors, self._config.pooling).settled()
            parts.append(judge(pooled.spans, pooled.raw, held.gold, scheme))
        return HeldOutScores.join(parts)
