"""The loss against enumeration, and its gradient against finite differences."""

import itertools

import numpy as np
import pytest
from spacy.ml.featureextractor import FeatureExtractor
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.util import registry
from thinc.api import HashEmbed, Mish, chain, expand_window, with_array

FEATURES = {
    "@misc": "crf_products.Features.v1",
    "base": "general",
    "templates": ["edge: shape[0]"],
}


@registry.architectures("tests.SmoothCnn.v1")
def smooth_cnn():
    """spaCy's own has maxout units, whose kinks upset finite differences."""
    layers = chain(
        HashEmbed(8, 50, column=0, seed=1), expand_window(1), Mish(8, 24, normalize=True)
    )
    return chain(FeatureExtractor(["LOWER"]), with_array(layers))


def awkward_examples(vocab):
    """White space, an empty Doc and unknown tokens."""
    first = Doc(vocab, ["my", "Zorba", "X1", "\n", "from", "Bigmart"])
    first.set_ents([Span(first, 1, 3, "PRODUCT"), Span(first, 5, 6, "SHOP")])
    second = Doc(vocab, [" ", "a", "Quill", "or", "not"])
    second.set_ents([Span(second, 2, 3, "PRODUCT")], missing=[second[3:5]])
    golds = [first, Doc(vocab, []), second]
    return [Example(Doc(vocab, [t.text for t in gold]), gold) for gold in golds]


def at_random_weights(toy, **settings):
    nlp = toy.pipeline(
        {"@architectures": "tests.SmoothCnn.v1"}, network={"head_rate": 2.0}, **settings
    )
    pipe, examples = nlp.get_pipe("crf_neural"), awkward_examples(nlp.vocab)
    nlp.initialize(lambda: examples)
    pipe.update(examples)
    rng = np.random.default_rng(0)
    for name in pipe.model.param_names:
        shape = pipe.model.get_param(name).shape
        pipe.model.set_param(name, rng.normal(0, 0.1, shape).astype(np.float32))
    for node in pipe.model.walk():
        for name in node.grad_names:
            node.get_grad(name).fill(0)
    return pipe, examples


@pytest.mark.parametrize(
    "settings",
    [{}, {"features": FEATURES}, {"features": FEATURES, "scheme": "iob", "split": "lines"}],
)
def test_every_gradient_matches_finite_differences(toy, settings):
    pipe, examples = at_random_weights(toy, **settings)
    pipe.update(examples)
    gradients = [
        (node, name, node.get_grad(name).copy())
        for node in pipe.model.walk()
        for name in node.param_names
    ]
    assert len(gradients) == 8
    rng, step = np.random.default_rng(1), 2e-3
    for node, name, gradient in gradients:
        size, start = float(np.linalg.norm(gradient)), node.get_param(name)
        assert size > 0.01, (node.name, name)
        noise = rng.normal(size=gradient.shape).astype(np.float32)
        for direction in (gradient / size, noise / np.linalg.norm(noise)):
            losses = []
            for sign in (1, -1):
                node.set_param(name, start + sign * step * direction)
                losses.append(pipe.update(examples)[pipe.name])
            slope, expected = (
                (losses[0] - losses[1]) / (2 * step),
                float((gradient * direction).sum()),
            )
            assert slope == pytest.approx(expected, abs=0.005 * size + 0.003), (node.name, name)
        node.set_param(name, start)


def test_training_loss_is_that_of_the_lattice_that_tags(toy):
    pipe, examples = at_random_weights(toy, features=FEATURES | {"templates": []})
    example = examples[2]
    loss = pipe.update([example])[pipe.name]
    pipe.finish_update(lambda key, weights, gradient: (weights, gradient))
    crf = pipe._trained().crf
    _, lattice = crf.lattice([example.predicted])
    scores, steps = lattice.scores[slice(*lattice.bounds[0])], crf.linear.chain
    labelled = (crf.scheme.tags.index("O"), crf.scheme.tags.index("U-PRODUCT"))
    everything = agreeing = 0.0
    for path in itertools.product(range(crf.scheme.n_tags), repeat=4):
        total = scores[range(4), path].sum() + steps.moves[path[:-1], path[1:]].sum()
        mass = np.exp(float(total + steps.ends[0, path[0]] + steps.ends[1, path[-1]]))
        everything, agreeing = everything + mass, agreeing + mass * (path[:2] == labelled)
    assert loss == pytest.approx(np.log(everything / agreeing), rel=1e-4)
