"""Segments, rejections and the loss-augmented decoder, against a list of every labelling."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.crf.lattice import NO_EDGES, Edges, Lattice, make_chain
from spacy_crf_products.crf.loss import Gradient
from spacy_crf_products.crf.paths import best_paths
from spacy_crf_products.crf.rejections import Rejections, add_rejections
from spacy_crf_products.crf.scheme import Scheme
from spacy_crf_products.crf.segments import CountingScheme, SemiMarkov
from spacy_crf_products.crf.trainers.steps import add_margin, with_costs
from spacy_crf_products.variants.semi_markov.model import SegmentPosterior

seeds = st.integers(0, 10_000)
schemes = st.sampled_from(["iob", "biluo"])


def labellings(start, stop, labels):
    """Every set of spans that do not overlap."""
    if start == stop:
        yield ()
        return
    yield from labellings(start + 1, stop, labels)
    for end in range(start + 1, stop + 1):
        for label in range(labels):
            for rest in labellings(end, stop, labels):
                yield ((start, end, label), *rest)


class Case:
    """One sequence at rows 1 to `length`, with random scores and a partly known labelling."""

    def __init__(self, seed, name, length, labels, with_edges):
        self.rng = rng = np.random.default_rng(seed)
        self.scheme = scheme = Scheme(name, "AB"[:labels])
        n, rows, edges = scheme.n_tags, length + 2, NO_EDGES
        self.moves = rng.normal(size=(n, n)).astype(np.float32)
        self.chain = make_chain(scheme, self.moves)
        if with_edges:
            pairs = rng.integers(n, size=6 * rows) * scheme.width + rng.integers(n, size=6 * rows)
            edges = Edges(6 * np.arange(rows + 1), pairs, rng.normal(size=6 * rows).astype("f4"))
        scores = 2 * rng.normal(size=(rows, scheme.width)).astype(np.float32)
        free = np.full(rows, scheme.free, np.int32)
        self.lattice = Lattice(scores, np.array([[1, length + 1]]), free, scheme.masks(), edges)
        self.all = list(labellings(1, length + 1, labels))
        self.paths = np.array([self.tags(spans) for spans in self.all])
        self.scores = np.array([self.score(path) for path in self.paths])
        truth = self.paths[rng.integers(len(self.all))]
        self.gold = np.where(rng.random(rows) < rng.choice([0, 0.6, 1]), truth, free)
        self.gold = self.gold.astype(np.int32)
        self.wrong = ((self.paths != self.gold) & (self.gold < n))[:, 1:-1].sum(axis=1)

    def tags(self, spans):
        names = ["O"] * len(self.lattice.scores)
        for start, end, label in spans:
            letters = "B" + "I" * (end - start - 1)
            if self.scheme.name == "biluo":
                letters = letters[:-1] + ("L" if end - start > 1 else "U")
            names[start:end] = [f"{letter}-{'AB'[label]}" for letter in letters]
        return [self.scheme.tags.index(name) for name in names]

    def score(self, path):
        edges, total = self.lattice.edges, 0.0
        for t in range(1, len(path) - 1):
            total += float(self.lattice.scores[t, path[t]])
            if t > 1:
                own, pair = slice(6 * t, 6 * t + 6), path[t - 1] * self.scheme.width + path[t]
                total += self.moves[path[t - 1], path[t]]
                total += edges.scores[own][edges.pairs[own] == pair].sum()
        return total

    def marginals(self, scores):
        odds = np.exp(scores - np.logaddexp.reduce(scores))
        nodes = np.einsum("p,ptj->tj", odds, np.eye(self.scheme.width)[self.paths])
        return nodes[1:-1]

    def no_gradient(self):
        scores, edges = self.lattice.scores, self.lattice.edges
        return Gradient(0 * scores, np.zeros(self.chain.moves.shape), np.zeros(len(edges.pairs)))


@given(seeds, st.integers(1, 6), st.integers(1, 2), st.integers(1, 4), st.booleans(), st.booleans())
def test_semi_markov_model(seed, length, labels, longest, with_edges, masked):
    case = Case(seed, "biluo", length, labels, with_edges)
    model = SemiMarkov(CountingScheme(case.scheme, longest), case.chain)
    segments = model.no_segments(length + 2)
    segments[:] = 2 * case.rng.normal(size=segments.shape)
    unit = [case.scheme.tags.index(f"U-{label}") for label in case.scheme.labels]
    scores = case.scores + [
        sum(segments[a, b - a - 1, unit[k]] for a, b, k in spans if b - a <= longest)
        for spans in case.all
    ]
    lattice = case.lattice
    if masked:
        lattice, scores[case.wrong > 0] = lattice._replace(allowed=case.gold), -np.inf
    log_z = np.logaddexp.reduce(scores)
    spans = sorted({span for spans in case.all for span in spans})
    odds = [np.exp(scores - log_z)[[s in one for one in case.all]].sum() for s in spans]

    span_posterior = SegmentPosterior.infer(
        model.lattice(lattice, segments), model.chain, model.scheme
    )
    assert span_posterior.posterior.log_z[0] == pytest.approx(log_z, abs=1e-4)
    np.testing.assert_allclose(span_posterior.score(np.array(spans)), odds, atol=1e-5)
    found, raw = span_posterior.candidates("exact", 0.01)
    wanted = {span: p for span, p in zip(spans, odds) if p >= 0.01}
    assert dict(zip(map(tuple, found.tolist()), raw)) == pytest.approx(wanted, abs=1e-5)
    assert len(found) == len(wanted) and (np.diff(found[:, 0]) >= 0).all()
    best = model.scheme.read(best_paths(span_posterior.lattice, span_posterior.chain)[0][0])
    assert tuple(map(tuple, best.tolist())) == case.all[scores.argmax()]
    nodes = case.marginals(scores)
    gammas = [nodes[np.arange(s[0], s[1]) - 1, case.tags([s])[s[0] : s[1]]].prod() for s in spans]
    np.testing.assert_allclose(
        span_posterior.score(np.array(spans), "gamma_product"), gammas, atol=1e-5
    )


@given(seeds, schemes, st.integers(1, 5), st.integers(1, 2), st.booleans())
def test_a_rejection_rules_out_exactly_its_span(seed, name, length, labels, with_edges):
    case = Case(seed, name, length, labels, with_edges)
    start = int(case.rng.integers(1, length + 1))
    span = start, int(case.rng.integers(start, length + 1)) + 1, int(case.rng.integers(labels))
    allowed = np.where(case.wrong == 0, case.scores, -np.inf)
    without = np.where([span in spans for spans in case.all], -np.inf, allowed)
    if np.isinf(without).all():  # the labels insist on the span
        without = allowed
    out, rejections = case.no_gradient(), Rejections.of(np.array([span]), case.scheme)
    loss = add_rejections(case.lattice, case.chain, case.gold, np.array([2.0]), rejections, out)
    wanted = np.logaddexp.reduce(allowed) - np.logaddexp.reduce(without)
    assert loss == pytest.approx(2 * wanted, abs=1e-4)
    slope = case.marginals(allowed) - case.marginals(without)
    np.testing.assert_allclose(out.scores[1:-1], 2 * slope, atol=1e-4)


def test_a_rejection_moves_a_model_that_is_certain():
    case = Case(0, "biluo", 3, 1, False)
    case.lattice.scores[[1, 2], case.tags([(1, 3, 0)])[1:3]] += 60
    out, rejections = case.no_gradient(), Rejections.of(np.array([[1, 3, 0]]), case.scheme)
    free = case.lattice.allowed
    assert add_rejections(case.lattice, case.chain, free, np.ones(1), rejections, out) > 40
    assert out.scores.max() == pytest.approx(1, abs=1e-3)


@given(seeds, schemes, st.integers(1, 5), st.booleans(), st.sampled_from([0.0, 1.0, 4.0]))
def test_loss_augmented_decoder(seed, name, length, with_edges, cost):
    case = Case(seed, name, length, 2, with_edges)
    problem = SimpleNamespace(masks=case.lattice.masks, gold=case.gold, rivals=case.lattice.allowed)
    masks, rivals = with_costs(problem, cost)

    def hinge(scores):
        out, lattice = case.no_gradient(), case.lattice._replace(allowed=rivals, masks=masks)
        given = lattice._replace(scores=scores), case.chain, case.gold, 1.0, 0 * scores
        return add_margin(*given, out), out.scores

    rival = case.scores + cost * case.wrong
    target = np.where(case.wrong == 0, case.scores, -np.inf)
    loss, slope = hinge(case.lattice.scores)
    assert loss == pytest.approx(rival.max() - target.max(), abs=1e-4)
    tags = np.eye(case.scheme.width)[case.paths]
    np.testing.assert_array_equal(slope[1:-1], (tags[rival.argmax()] - tags[target.argmax()])[1:-1])
    nudge = case.rng.normal(size=slope.shape).astype(np.float32) / 1000
    change = hinge(case.lattice.scores + nudge)[0] - hinge(case.lattice.scores - nudge)[0]
    assert change == pytest.approx(2 * np.vdot(slope, nudge), abs=1e-4)
