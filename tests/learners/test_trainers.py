"""The trainers against finite differences, plain twins and each other."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
import spacy

from spacy_crf_products.crf.linear import Linear
from spacy_crf_products.crf.paths import best_paths
from spacy_crf_products.crf.problem import Objective, Prior
from spacy_crf_products.crf.trainers.hmm import Hmm
from spacy_crf_products.crf.trainers.lbfgs import Lbfgs
from spacy_crf_products.crf.trainers.online import Perceptron, Sgd, in_pieces
from spacy_crf_products.crf.trainers.steps import WEIGHT, Rule, Steps, fresh_state
from spacy_crf_products.crf.trainers.temperature import best_scale
from spacy_crf_products.errors import SettingError
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.features.featurizer import WordFeaturizer
from spacy_crf_products.features.featurizers.spelling import shape, word
from spacy_crf_products.model.config import TrainingConfig
from spacy_crf_products.model.samples import samples_of
from spacy_crf_products.model.training.fitting import Fitting, labels_of
from spacy_crf_products.variants.semi_markov.features import Segments
from spacy_crf_products.variants.semi_markov.model import SegmentFitting

TRAINERS = ["Sgd", "Perceptron", "Ssvm", "Hmm"]
TEMPLATES = ["lower[-1:1]", "shape[0] & shape[1]", "edge: shape[0]", "size.numbers[0:1]"]


class Size(WordFeaturizer):
    parts, dimensions = (), 1

    def numbers(self, words):
        return np.array([[len(word) / 4 - 1] for word in words.strings], np.float32)


def quiet(share, loss):
    pass


def fitting_of(toy, n=12, templates=TEMPLATES, rough=True, **settings):
    """Every kind of feature. With `rough`: unknown tokens, rejected spans and unequal weights."""
    samples = samples_of(toy.examples(spacy.blank("en"), n))
    for i in range(0, n if rough else 0, 3):
        unknown, kept = np.arange(len(samples[i].doc)) < 3, samples[i].mentions
        rest = {"unknown": unknown, "rejected": [(0, 2, "CITY"), (1, 2, "PHONE")], "weight": 1.5}
        samples[i] = replace(samples[i], mentions=[m for m in kept if m[0] >= 3], **rest)
    features = FeatureSet({"lower": word(True), "shape": shape(1), "size": Size()}, templates)
    kind = SegmentFitting if "segments" in settings else Fitting
    return kind(TrainingConfig(features, **settings), samples, labels_of(samples))


def problem_of(toy, **settings):
    fitting = fitting_of(toy, **settings)
    return fitting.problem(fitting.data)


def random_weights(problem, seed=0):
    return np.random.default_rng(seed).normal(0, 0.3, len(problem.layout.places)).astype("f4")


def steps_from(problem, rule, weights):
    paid = np.zeros(len(problem.layout.starts) - 1, np.int64)
    return Steps(problem, rule, fresh_state(weights), paid, 0)


@pytest.mark.parametrize(
    "settings", [{}, {"scheme": "iob"}, {"segments": Segments(2), "recall_cost": 0.5}]
)
def test_gradient_by_finite_differences(toy, settings):
    problem = problem_of(toy, **settings)
    assert len(problem.rejections.spans) == 8
    give = 2 * random_weights(problem, 2).clip(-0.3) + np.float32(0.6)
    objective = Objective(replace(problem, prior=Prior(random_weights(problem, 1), give)))
    weights = random_weights(problem)
    gradient = objective(weights)[1]
    for k in np.linspace(0, len(weights) - 1, 80).astype(int):
        nudge = 0.02 * (np.arange(len(weights)) == k)
        slope = (objective(weights + nudge)[0] - objective(weights - nudge)[0]) / 0.04
        assert gradient[k] == pytest.approx(slope, abs=3e-3, rel=1e-3)


def test_an_sgd_step_follows_the_batch_gradient(toy):
    problem = problem_of(toy, recall_cost=0.5)
    weights = random_weights(problem)
    for s in range(4):
        alone = problem.importance * (np.arange(len(problem.importance)) == s)
        loss, gradient = Objective(replace(problem, importance=alone))(weights)
        steps = steps_from(problem, Rule(False, 0.0, 0.2, True, 0.0, 0.0, 0), weights)
        assert steps.learn(np.array([s]), faint=0.0) == pytest.approx(loss, rel=1e-4)
        wanted = weights - 0.2 * gradient / np.sqrt(0.1 + gradient**2)
        np.testing.assert_allclose(steps.state()[:, WEIGHT], wanted, atol=1e-4)


@pytest.mark.parametrize(("l1", "l2"), [(0.0, 0.3), (0.2, 0.1)])
def test_sgd_reaches_the_optimum_of_lbfgs(toy, l1, l2):
    problem = problem_of(toy, n=30, rough=False)
    start = np.zeros(len(problem.layout.places))
    exact = Lbfgs(l1, l2, 300, 0.0)(problem, start, quiet)
    online = Sgd(400, 0.2, l1, l2)(problem, start, quiet)
    best, reached = (
        Objective(problem)(w)[0] + l1 * np.abs(w).sum() + l2 * w @ w for w in (exact, online)
    )
    assert reached == pytest.approx(best, rel=0.01)
    assert not l1 or np.mean(online == 0) > 0.5 * np.mean(exact == 0) > 0


def test_perceptron_equals_its_plain_twin(toy):
    """The twin keeps every weight vector, and gets a path's features from the batch gradient."""
    problem = problem_of(toy, rough=False)
    start = random_weights(problem)  # no ties
    weights, history, rng = start, [], np.random.default_rng(problem.seed)
    for s in np.concatenate([rng.permutation(12) for _ in range(3)]):
        linear = Linear(problem.scheme, problem.layout, weights)
        lattice = linear.lattice(problem.encoded, linear.table(problem.encoded))
        alone = replace(problem, importance=1.0 * (np.arange(12) == s))
        guessed = replace(alone, gold=best_paths(lattice, linear.chain)[0][0])
        change = Objective(guessed)(start)[1] - Objective(alone)(start)[1]
        weights = weights + np.sqrt(0.1) * change
        history.append(weights)
    averaged = Perceptron(3).scores(problem, start, quiet)
    np.testing.assert_allclose(averaged, np.mean(history, axis=0), atol=1e-4)
    assert np.abs(averaged - start).max() > 0.2


def test_pieces_cover_each_token_once_and_cut_no_mention(toy):
    nlp, frame = spacy.blank("en"), ["a", "b", "c", "d", "e", "Zento", "X5", "f", "g", "h", "i"]
    spans = [(11 * i + 5, 11 * i + 7, "PHONE") for i in range(20)]
    long, short = toy.example(nlp, 20 * frame, spans), toy.example(nlp, frame, spans[:1])
    samples = samples_of([short, long, short])
    samples[1] = replace(samples[1], weight=3.0, rejected=[(11, 40, "PHONE")])
    fitting = Fitting(TrainingConfig(FeatureSet({"w": word(True)}, ["w[0]"])), samples, ["PHONE"])
    problem = in_pieces(fitting.problem(fitting.data))
    bounds = problem.encoded.bounds
    assert len(bounds) > 8 and [r for lo, hi in bounds for r in range(lo, hi)] == [*range(242)]
    assert not problem.gold[bounds[:, 0]].any() and not any(22 < lo < 51 for lo in bounds[:, 0])
    assert problem.importance.tolist() == [1, *[3] * (len(bounds) - 2), 1]


def test_hmm_scores_are_the_logarithms_of_smoothed_counts(toy):
    fitting = fitting_of(toy, templates=["lower[-1:1]"], rough=False, trainer=Hmm())
    problem, scheme = fitting.problem(fitting.data), fitting.scheme
    weights = Hmm(1.0).scores(problem, np.zeros(len(problem.layout.places)), quiet)
    linear = Linear(scheme, problem.layout, weights)
    scores = linear.lattice(problem.encoded, linear.table(problem.encoded)).scores
    rows = [row for lo, hi in problem.encoded.bounds for row in range(lo, hi)]
    words = [token.lower_ for sample in fitting.samples for token in sample.doc]
    pairs, seen = list(zip(words, problem.gold[rows].tolist())), Counter(words)
    counts = Counter(pairs + [(None, tag) for word, tag in pairs if seen[word] == 1])
    for tag in range(scheme.n_tags):
        own = [n for (_, y), n in counts.items() if y == tag]
        strength = max(len(own), 1)
        for row, text in zip(rows, words):
            share = seen[text] / (sum(counts.values()) + 1)
            p = (counts[text, tag] + strength * share) / (sum(own) + strength)
            assert scores[row, tag] == pytest.approx(math.log(p), abs=1e-4)
    np.testing.assert_allclose(np.exp(linear.chain.moves[: scheme.n_tags]).sum(1), 1, atol=1e-5)


@pytest.mark.parametrize("factor", [0.3, 5.0])
def test_the_temperature_is_the_likeliest_one(toy, factor):
    problem = problem_of(toy, n=300, rough=False)
    fitted = Lbfgs(l2=30.0)(problem, np.zeros(len(problem.layout.places)), quiet)
    weights = factor * (fitted + random_weights(problem))
    scales = np.exp(np.arange(-4, 4, 0.05))
    best = scales[np.argmin([Objective(problem)(scale * weights)[0] for scale in scales])]
    assert best_scale(problem, weights, np.arange(300)) == pytest.approx(best, rel=0.08)


@pytest.mark.parametrize("trainer", TRAINERS)
def test_each_trainer_learns_repeats_itself_and_loads(toy, trainer, tmp_path):
    nlp = toy.trained(trainer, folds=2)
    assert toy.f1(nlp) > 0.95
    pipes = [p.get_pipe("crf_ner") for p in (nlp, toy.trained(trainer, folds=2))]
    assert pipes[0].to_bytes() == pipes[1].to_bytes()
    nlp.to_disk(tmp_path)
    assert toy.ents(spacy.load(tmp_path)) == toy.ents(nlp) != []


@pytest.mark.filterwarnings("ignore:.*not calibrated")
@pytest.mark.parametrize("trainer", TRAINERS)
def test_one_short_text_is_enough(toy, trainer):
    nlp = toy.pipeline(trainer, folds=5)
    examples = [toy.example(nlp, ["Orbix"], [(0, 1, "PHONE")]), toy.example(nlp, [], [])]
    nlp.initialize(lambda: examples)
    nlp.update(examples)
    assert all(0 <= ent._.confidence <= 1 for ent in nlp("Orbix or not").ents)
    assert nlp.get_pipe("crf_ner").labels == ("PHONE",)


@pytest.mark.parametrize(
    ("trainer", "name", "value"),
    [("Sgd", "rate", 0), ("Sgd", "l1", -1), ("Perceptron", "epochs", 0), ("Hmm", "smoothing", 0)],
)
def test_senseless_settings_are_refused(trainer, name, value):
    with pytest.raises(SettingError, match=name):
        spacy.registry.misc.get(f"crf_products.{trainer}.v1")(**{name: value})
