"""Islands and their readings, against enumeration of every path of the whole text."""

from collections import Counter
from itertools import pairwise, product

import numpy as np
import pytest

from spacy_crf_products.confidence.decoders import SpanPosterior
from spacy_crf_products.crf.lattice import Lattice, make_chain
from spacy_crf_products.crf.scheme import Scheme
from spacy_crf_products.variants.trees import readings as module


def islands_of(scores, scheme, moves, reach):
    padded = np.zeros((len(scores), scheme.width), np.float32)
    padded[:, : scheme.n_tags] = scores
    allowed = np.full(len(scores), scheme.free, np.int32)
    lattice = Lattice(padded, np.array([[0, len(scores)]]), allowed, scheme.masks())
    chain = make_chain(scheme, moves)
    marginals = SpanPosterior.infer(lattice, chain, scheme).posterior.marginals
    return module.in_islands(lattice, marginals, scheme, reach), chain


@pytest.mark.parametrize(
    ("name", "reach", "count"), [("iob", 0, 2), ("biluo", 0, 2), ("iob", 1, 1)]
)
def test_readings_of_islands_give_the_whole_texts_span_probabilities(name, reach, count):
    rng, scheme = np.random.default_rng(1), Scheme(name, ["a"])
    scores, moves = rng.normal(size=(5, scheme.n_tags)), rng.normal(size=[scheme.n_tags] * 2)
    scores[2, 0] = 40
    expected, total = Counter(), 0.0
    for path in product(range(scheme.n_tags), repeat=5):
        steps = list(pairwise(path))
        if scheme.first[path[0]] and scheme.last[path[-1]] and all(scheme.legal[s] for s in steps):
            weight = np.exp(scores[range(5), path].sum() + sum(moves[s] for s in steps))
            total += weight
            expected.update({(a, b): weight for a, b, _ in scheme.read(np.array(path)).tolist()})
    islands, chain = islands_of(scores, scheme, moves, reach)
    readings, found = module.best_readings(islands, chain, scheme, 100), Counter()
    weights = np.repeat(readings.weights, np.diff(readings.starts))
    for terminal, rows, weight in zip(readings.terminals, readings.rows.tolist(), weights):
        found[tuple(rows)] += weight * (terminal > 0)
    assert len(islands.bounds) == count
    for span in found.keys() | expected.keys():
        assert found[span] == pytest.approx(expected[span] / total, abs=5e-3)


def test_a_text_without_a_sure_word_is_cut_between_components():
    scheme, scores = Scheme("iob", ["a"]), np.zeros((999, 3))
    scores[::3, 1] = scores[1::3, 2] = scores[2::3, 2] = 20
    bounds = islands_of(scores, scheme, None, 0)[0].bounds
    assert np.diff(bounds).max() <= module._MAX_ISLAND
    assert bounds.ravel()[1:-1:2].tolist() == bounds[1:, 0].tolist()
    assert bounds[0, 0] == 0 and bounds[-1, 1] == 999 and not (bounds % 3).any()
