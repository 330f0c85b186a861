"""How far a user's labels may move a model that rests on far more text than they do.

The starting model has not seen these labels, so they are held-out evidence about it. While it errs
on a label about as often as its own probabilities foretell, that label's weights hardly move. They
loosen with the errors beyond that: another definition, another domain, or a new label. The weights
of a word that the model gets wrong are always loose, so that one example teaches a name.
"""

from dataclasses import replace

import numpy as np

from ...crf.layout import make_layout
from ...crf.linear import Linear
from ...crf.posterior import forward_backward
from ...crf.problem import Prior, Problem, Trainer
from ...crf.scheme import OUTSIDE, ranges
from ...features.featureset import FeatureSet

_STIFF = 0.07  # the give of a weight while the labels agree with the model
_NAME, _NEW_NAME = 13.0, 28.0  # that of a taught word's own weights, for an old and a new label
_FADE = 4
_WRONG = 0.6  # a word is being taught if its tokens' mean error is above this
_L2 = 4.0  # those are for this penalty, and a weaker one does not loosen them
_BINS = np.array([0.1, 0.5, 0.9])
# What still counts as agreement: texts differ, and a name's tokens and repeats err together.
_DRIFT, _DEVIATIONS = 0.5, 5.0
_HALF_LOOSE = 30.0  # tokens in error beyond that
_SELDOM = -6.0  # the bias with which a new label starts, so that it takes nothing from the others


def _word_ids(features: FeatureSet, problem: Problem, pattern: str) -> np.ndarray:
    """Each word type's feature of that pattern, or 0 if the set has no such pattern."""
    ids, patterns = problem.encoded.word_ids, list(map(str, features.word.patterns))
    return ids[:, patterns.index(pattern)] if pattern in patterns else np.zeros_like(ids[:, 0])


def with_every_bias(features: FeatureSet, problem: Problem) -> Problem:
    """The problem with a bias for each tag, also for those that the labels never show."""
    layout, tags = problem.layout, np.arange(problem.scheme.n_tags)
    owners, bias = layout.features, _word_ids(features, problem, "bias").max()
    lo, hi = layout.starts[bias : bias + 2]
    owners = np.concatenate([owners[:lo], np.full(len(tags), bias), owners[hi:]])
    places = np.concatenate([layout.places[:lo], tags, layout.places[hi:]])
    return replace(problem, layout=make_layout(owners, places, len(layout.starts) - 1))


def start_weights(features: FeatureSet, problem: Problem) -> np.ndarray:
    """The weights that featurizers want their numbers to start from, and 0 for the others."""
    layout, ids = problem.layout, problem.encoded.windows.token_value_ids
    weights = np.zeros(len(layout.places), np.float32)
    if len(ids) != len(features.token_numbers):  # an ensemble's member that reads only some
        return weights
    for feature, (pattern, dimension) in zip(ids.tolist(), features.token_numbers):
        featurizer = features.used[pattern.atoms[0].column.partition(".")[0]]
        if hasattr(featurizer, "start_weights"):
            own = slice(*layout.starts[feature : feature + 2])
            rows, tags = np.divmod(layout.places[own], problem.scheme.width)
            weights[own] = featurizer.start_weights(problem.scheme)[dimension, tags] * (rows == 0)
    return weights


def _errors(problem: Problem, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many tokens of each label these weights get wrong beyond what they foretell, and each
    word type's mean error, from 0 to 1.

    Tokens are binned by their probability p of having the label. In a bin, the number that have it
    should be the sum of p, with a variance that is the sum of p(1 - p).
    """
    scheme, linear = problem.scheme, Linear(problem.scheme, problem.layout, weights)
    labels, table = np.arange(len(scheme.labels)), linear.table(problem.encoded)
    member = np.zeros((scheme.width, len(labels)), np.float32)
    member[scheme.roles, labels[:, None]] = 1
    allowed = np.isfinite(problem.masks)
    may, may_not = allowed @ member > 0, allowed @ (1 - member) > 0
    sums, by_word = np.zeros((2, (len(_BINS) + 1) * len(labels))), np.zeros((2, len(table)))
    for chunk, sequences, rows in problem.encoded.chunks(scheme.width):
        real = ranges(*chunk.bounds.T)
        gold = problem.gold[rows][real]
        p = forward_backward(linear.lattice(chunk, table), linear.chain).marginals[real] @ member
        importance = np.repeat(problem.importance[sequences], np.diff(chunk.bounds).ravel())
        counts = importance[:, None] * (may != may_not)[gold]
        errors = counts * (may[gold] - p)
        cells = (np.searchsorted(_BINS, p) * len(labels) + labels).ravel()
        for total, terms in zip(sums, (errors, counts * p * (1 - p))):
            total += np.bincount(cells, terms.ravel(), len(total))
        for total, terms in zip(by_word, (np.abs(errors), counts)):
            total += np.bincount(chunk.types[real], terms.max(axis=1), len(total))
    off, variance = np.abs(sums).reshape(2, -1, len(labels))
    excess = (off - _DRIFT * variance - _DEVIATIONS * variance**0.5).clip(0).sum(axis=0)
    return excess, by_word[0] / by_word[1].clip(1e-9)


def cautious_prior(
    features: FeatureSet, trainer: Trainer, problem: Problem, free: Prior, least: float
) -> Prior:
    """`free` has the starting weights, and their give where the labels clearly disagree. No label
    is less loose than `least`, from 0 to 1.
    """
    scheme, owners = problem.scheme, problem.layout.features
    rows, tags = np.divmod(problem.layout.places, scheme.width)
    weights = free.weights.copy()
    is_new = ~np.isin(scheme.roles, tags[weights != 0]).any(axis=1)
    of_new = np.isin(tags, scheme.roles[is_new])
    is_bias = owners == _word_ids(features, problem, "bias").max()
    weights[of_new & is_bias] = _SELDOM

    excess, word_errors = _errors(problem, weights)
    by_label = np.maximum(excess / (excess + _HALF_LOOSE), least)
    loose = np.zeros(scheme.width, np.float32)
    loose[scheme.roles], loose[OUTSIDE] = by_label[:, None], by_label.min()
    unit = min(getattr(trainer, "l2", _L2) / _L2, 1.0) ** 0.5 or 1.0
    give = np.maximum(_STIFF * unit, loose[tags] * free.give)

    taught = _word_ids(features, problem, "lower[0]")[word_errors > _WRONG]
    own = np.isin(owners, taught[taught > 0]) & (rows == 0)
    # Where a whole label is loose, its words must not explain away what the other features should.
    name = unit * np.where(of_new[own], _NEW_NAME, _NAME) * (1 - loose[tags[own]]) ** _FADE
    give[own] = np.maximum(give[own], name)
    return Prior(weights, (give * (free.give > 0)).astype(np.float32))
