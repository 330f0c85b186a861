"""The batch objective and its optimiser, against finite differences and CRFsuite."""

import numpy as np
import pytest
import spacy
from spacy.util import registry

from benchmarks import peers
from spacy_crf_products.crf.linear import Linear
from spacy_crf_products.crf.posterior import forward_backward
from spacy_crf_products.crf.problem import Objective
from spacy_crf_products.crf.trainers.lbfgs import Lbfgs
from spacy_crf_products.features.featureset import FeatureSet
from spacy_crf_products.features.functions import DocFunction
from spacy_crf_products.model.config import TrainingConfig
from spacy_crf_products.model.samples import sample_of
from spacy_crf_products.model.training.fitting import Fitting
from tests.support import example, marked_lines


@pytest.fixture(scope="module")
def docs():
    nlp = spacy.blank("en")
    return [example(nlp, line).reference for line in marked_lines()]


def every_kind_of_feature():
    featurizers = {
        "lower": str.lower,
        "upper": str.isupper,
        "size": lambda word: np.array([len(word) / 5, -word.count("e")]),
        "place": DocFunction(lambda doc: [[t.i / 9 - 1] for t in doc], 1),
    }
    templates = ["lower[-1:1]", "upper[-2:0] & lower[-1:1]", "size[-1:0]", "place[0:1]"]
    return FeatureSet(featurizers, [*templates, "edge: upper[0]", "edge: lower[-1]"])


@pytest.mark.parametrize("scheme", ["iob", "biluo"])
@pytest.mark.parametrize("all_pairs", [False, True])
def test_gradient_by_finite_differences(docs, scheme, all_pairs):
    samples = [sample_of(doc) for doc in docs[:6]]
    samples[1].unknown[:2] = True
    config = TrainingConfig(
        every_kind_of_feature(), scheme=scheme, all_pairs=all_pairs, recall_cost=0.7
    )
    fitting = Fitting(config, samples, ["OTHER", "PRODUCT"])
    problem = fitting.problem(fitting.data)
    objective, rng = Objective(problem), np.random.default_rng(0)
    weights = rng.normal(scale=0.3, size=len(problem.layout.places))
    _, gradient = objective(weights)
    names = np.array(fitting.namer.names(problem.layout.features))
    for kind in ("transition", "bias", "lower[0]", "upper[0]", "size", "place", "edge"):
        direction = rng.normal(size=len(weights)) * np.char.startswith(names, kind)
        direction /= np.linalg.norm(direction)
        ahead, behind = (objective(weights + step * direction)[0] for step in (0.01, -0.01))
        assert (ahead - behind) / 0.02 == pytest.approx(gradient @ direction, abs=5e-3), kind


@pytest.mark.parametrize(("l1", "l2"), [(0, 0.1), (0.3, 0), (0.1, 0.2)])
@pytest.mark.parametrize("scheme", ["iob", "biluo"])
def test_the_optimum_is_crfsuites(docs, tmp_path, scheme, l1, l2):
    strict = {"epsilon": 1e-7, "delta": 1e-7, "max_iterations": 2000}
    theirs = peers.trainer(
        docs, scheme=scheme, c1=l1, c2=l2, **strict, **{"feature.possible_transitions": True}
    )
    theirs.train(str(tmp_path / "model"))

    features = registry.resolve({"features": peers.FEATURES})["features"]
    config = TrainingConfig(features, Lbfgs(l1, l2, 2000, 1e-6), scheme=scheme)
    fitting = Fitting(config, [sample_of(doc) for doc in docs], ["PRODUCT"])
    for mask in (fitting.scheme.legal, fitting.scheme.first, fitting.scheme.last):
        mask[:] = True
    linear = fitting.weights(fitting.data, "")
    assert len(linear.weights) == theirs.logparser.featgen_num_features
    their_loss = theirs.logparser.last_iteration["loss"]
    if l1:
        assert (linear.weights == 0).mean() > 0.5
    if not l2:  # the optimum is then a long flat valley, and CRFsuite stops a little way up it
        assert 0.995 * their_loss < fitting.loss < 1.001 * their_loss
        return
    assert fitting.loss == pytest.approx(their_loss, rel=1e-3)

    encoded, tagger = fitting.data.encoded, peers.open_tagger(tmp_path / "model")
    ours = forward_backward(linear.lattice(encoded, linear.table(encoded)), linear.chain).marginals
    for doc, (lo, hi) in zip(docs, encoded.bounds):
        tagger.set(peers.items(doc))
        wanted = [[tagger.marginal(tag, t) for tag in fitting.scheme.tags] for t in range(hi - lo)]
        assert np.abs(ours[lo:hi, : fitting.scheme.n_tags] - wanted).max() < 0.01


def test_threads_share_the_work_and_repeat_exactly(docs):
    samples, results = [sample_of(doc) for doc in docs * 10], []
    for threads in (1, 2, 2):
        fitting = Fitting(
            TrainingConfig(every_kind_of_feature(), threads=threads), samples, ["PRODUCT"]
        )
        problem = fitting.problem(fitting.data)
        weights = np.random.default_rng(0).normal(size=len(problem.layout.places))
        assert len(list(problem.encoded.chunks(8))) > 2
        results.append(Objective(problem)(weights)[1])
    assert results[1] == pytest.approx(results[0], rel=1e-4, abs=1e-3)
    assert (results[1] == results[2]).all()


def test_a_selection_scores_as_it_did_in_the_whole(docs):
    fitting = Fitting(
        TrainingConfig(every_kind_of_feature()), [sample_of(d) for d in docs[:9]], ["PRODUCT"]
    )
    layout, whole = fitting.problem(fitting.data).layout, fitting.data.encoded
    linear = Linear(
        fitting.scheme, layout, np.random.default_rng(0).normal(size=len(layout.places))
    )
    part, _ = whole.select(np.array([7, 2]))
    log_z = [
        forward_backward(linear.lattice(e, linear.table(e)), linear.chain).log_z
        for e in (whole, part)
    ]
    assert log_z[1] == pytest.approx(log_z[0][[7, 2]])
