"""The lattice kernels against a list of every path."""

import itertools
import os
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.crf.bounds import move_gains, promising
from spacy_crf_products.crf.lattice import NO_EDGES, Edges, Lattice, make_chain
from spacy_crf_products.crf.loss import likelihood
from spacy_crf_products.crf.paths import best_paths
from spacy_crf_products.crf.posterior import forward_backward
from spacy_crf_products.crf.scheme import Scheme
from spacy_crf_products.crf.spans import likely_spans, span_scores
from spacy_crf_products.errors import ModelError

LO = 2  # the sequence under test does not start at row 0


def spans_of(names):
    """The spans that tag names spell, or None if ill-formed. Shares nothing with Scheme."""
    spans, start = [], None
    for t, name in enumerate(names):
        if name[0] in "IL":
            if start is None or names[start][2:] != name[2:]:
                return None
            spans[-1][1] = t + 1
        elif name != "O":
            start = t
            spans.append([t, t + 1, name[2:]])
        if name[0] in "OLU":
            start = None
    return spans


def legal_paths(scheme, length):
    for path in itertools.product(range(scheme.n_tags), repeat=length):
        names = [scheme.tags[tag] for tag in path]
        spans = spans_of(names)
        if spans is not None and (
            scheme.name == "iob" or all(names[end - 1][0] in "LU" for _, end, _ in spans)
        ):
            yield path, {(a + LO, b + LO, scheme.labels.index(label)) for a, b, label in spans}


class Case:
    def __init__(self, name, n_labels, length, scale, with_edges, masked, seed):
        rng = np.random.default_rng(seed)
        self.scheme = scheme = Scheme(name, "ABCD"[:n_labels])
        n, rows = scheme.n_tags, length + LO + 1
        self.tolerance = 2e-5 * max(scale, 1)
        self.paths = list(legal_paths(scheme, length))
        self.moves = (scale * rng.normal(size=(n, n))).astype(np.float32)
        self.chain = make_chain(scheme, self.moves)
        self.anchor = np.array(self.paths[rng.integers(len(self.paths))][0])
        extra = np.where(rng.random((length, n)) < 0.4, -np.inf, 0)
        extra[np.arange(length), self.anchor] = 0
        allowed = np.full(rows, scheme.free, np.int32)
        if masked:
            allowed[LO:-1] += 1 + np.arange(length, dtype=np.int32)
        edges = NO_EDGES
        if with_edges:
            pairs = rng.integers(n, size=4 * rows) * scheme.width + rng.integers(n, size=4 * rows)
            terms = (scale * rng.normal(size=4 * rows)).astype(np.float32)
            edges = Edges(4 * np.arange(rows + 1), pairs, terms)
        scores = (scale * rng.normal(size=(rows, scheme.width))).astype(np.float32)
        bounds = np.array([[0, 0], [LO, LO + length]])
        self.lattice = Lattice(scores, bounds, allowed, scheme.masks(extra), edges)

    def counts(self, path):
        """How often a path uses each node score, move and edge term."""
        nodes, moves = np.zeros(self.lattice.scores.shape), np.zeros(self.chain.moves.shape)
        edges = self.lattice.edges
        terms = np.zeros(len(edges.pairs))
        for t, tag in enumerate(path):
            nodes[LO + t, tag] = 1
            if t:
                moves[path[t - 1], tag] += 1
                own = slice(4 * (LO + t), 4 * (LO + t + 1))
                terms[own] = edges.pairs[own] == path[t - 1] * self.scheme.width + tag
        return nodes, moves, terms

    def score(self, path, allowed):
        nodes, moves, terms = self.counts(path)
        n = self.scheme.n_tags
        return (
            (nodes * self.lattice.scores).sum()
            + (moves[:n, :n] * self.moves).sum()
            + terms @ self.lattice.edges.scores
            + sum(self.lattice.masks[allowed[LO + t], tag] for t, tag in enumerate(path))
        )

    def enumerate(self, allowed=None):
        allowed = self.lattice.allowed if allowed is None else allowed
        scores = np.array([self.score(path, allowed) for path, _ in self.paths])
        log_z = np.logaddexp.reduce(scores)
        return scores, log_z, np.exp(scores - log_z)

    def expected(self, odds):
        parts = zip(*(self.counts(path) for path, _ in self.paths))
        return [np.tensordot(odds, np.array(part), 1) for part in parts]


cases = st.builds(
    lambda shape, *rest: Case(*shape, *rest),
    st.sampled_from(
        [
            ("iob", 1, 5),
            ("iob", 2, 4),
            ("iob", 4, 3),
            ("biluo", 1, 5),
            ("biluo", 2, 4),
            ("biluo", 4, 3),
            ("biluo", 1, 1),
            ("iob", 1, 1),
        ]
    ),
    st.sampled_from([0.5, 3, 15, 200]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 10**6),
)


@given(cases)
def test_normaliser_and_marginals(case):
    _, log_z, odds = case.enumerate()
    post = forward_backward(case.lattice, case.chain)
    assert post.log_z == pytest.approx([0, log_z], abs=case.tolerance)
    assert post.marginals[LO:-1] == pytest.approx(case.expected(odds)[0][LO:-1], abs=case.tolerance)


@given(cases)
def test_n_best_are_the_best_legal_paths_in_order(case):
    scores, _, _ = case.enumerate()
    wanted = np.append(np.sort(scores)[::-1], np.full(7, -np.inf))[:7]
    paths, totals = best_paths(case.lattice, case.chain, 7)
    assert totals[:, 1] == pytest.approx(wanted, abs=case.tolerance)
    found = [tuple(path[LO:-1]) for path in paths[np.isfinite(wanted)]]
    assert len(set(found)) == len(found)
    assert set(found) <= {path for path, _ in case.paths}
    own = [case.score(path, case.lattice.allowed) for path in found]
    assert own == pytest.approx(wanted[: len(found)], abs=case.tolerance)


@given(cases)
def test_span_probabilities(case):
    _, _, odds = case.enumerate()
    wanted = {}
    for (_, spans), p in zip(case.paths, odds):
        for span in spans:
            wanted[span] = wanted.get(span, 0) + p
    parts = case.lattice, case.chain, forward_backward(case.lattice, case.chain), case.scheme
    found = span_scores(*parts, np.array(list(wanted)))
    assert found == pytest.approx(list(wanted.values()), abs=case.tolerance)
    spans, found = likely_spans(*parts, 0.01)
    walked = dict(zip(map(tuple, spans.tolist()), found))
    assert {span for span, p in wanted.items() if p > 0.01 + case.tolerance} <= walked.keys()
    assert walked == pytest.approx({span: wanted[span] for span in walked}, abs=case.tolerance)


@given(cases)
def test_gamma_estimators(case):
    marginals = case.expected(case.enumerate()[2])[0]
    parts = case.lattice, case.chain, forward_backward(case.lattice, case.chain), case.scheme
    path, spans = case.paths[-1]
    gammas = [[marginals[t, path[t - LO]] for t in range(a, b)] for a, b, _ in spans]
    for estimator, combine in (("gamma_product", np.prod), ("gamma_average", np.mean)):
        found = span_scores(*parts, np.array(list(spans)), estimator)
        assert found == pytest.approx(list(map(combine, gammas)), abs=case.tolerance)


@given(cases, st.booleans())
def test_likelihood_and_gradient(case, partial):
    gold = case.lattice.allowed.copy()
    gold[LO : -1 : 1 + partial] = case.anchor[:: 1 + partial]
    (_, log_z, odds), (_, log_gold, gold_odds) = case.enumerate(), case.enumerate(gold)
    loss, gradient = likelihood(case.lattice, case.chain, gold, np.array([1.0, 0.5]))
    assert loss == pytest.approx(0.5 * (log_z - log_gold), abs=case.tolerance)
    for found, wanted in zip(gradient, case.expected(0.5 * (odds - gold_odds))):
        assert found == pytest.approx(wanted, abs=case.tolerance)


@given(cases)
def test_tags_and_spans_round_trip(case):
    for path, spans in case.paths[::7]:
        read = case.scheme.read(np.array([0] * LO + list(path)))
        assert set(map(tuple, read.tolist())) == spans
        written = np.zeros(LO + len(path), int)
        case.scheme.write(written, read)
        assert tuple(written[LO:]) == path


def plain_lattice(scheme, scores):
    free = np.full(len(scores), scheme.free, np.int32)
    return Lattice(scores.astype(np.float32), np.array([[0, len(scores)]]), free, scheme.masks())


@pytest.mark.parametrize("name", ["iob", "biluo"])
def test_span_probability_equals_a_plain_constrained_pass(name):
    scheme, rng = Scheme(name, "AB"), np.random.default_rng(0)
    lattice = plain_lattice(scheme, rng.normal(size=(20_000, scheme.width)))
    chain = make_chain(scheme, rng.normal(size=(scheme.n_tags, scheme.n_tags)))
    post, span = forward_backward(lattice, chain), np.array([[700, 704, 1]])
    assert not post.in_logs.any()
    allowed = lattice.allowed.copy()
    scheme.write(allowed, span)
    allowed[704] = scheme.free + 1
    ends_it = np.where([tag == "I-B" for tag in scheme.tags], -np.inf, 0)
    fixed = lattice._replace(allowed=allowed, masks=scheme.masks(ends_it[None]))
    wanted = np.exp(forward_backward(fixed, chain).log_z - post.log_z)
    assert span_scores(lattice, chain, post, scheme, span) == pytest.approx(wanted, rel=1e-3)


def test_a_long_span_behind_two_underflowing_tags_is_still_found():
    scheme = Scheme("biluo", "A")
    scores = np.zeros((60, scheme.width))
    scores[:, [scheme.tags.index("B-A"), scheme.tags.index("L-A")]] = -150
    scores[:, scheme.tags.index("I-A")] = 10
    scores[:, scheme.tags.index("U-A")] = -20
    lattice, chain = plain_lattice(scheme, scores), make_chain(scheme)
    spans, odds = likely_spans(lattice, chain, forward_backward(lattice, chain), scheme, 0.5)
    assert spans.tolist() == [[0, 60, 0]]
    assert odds == pytest.approx([1], abs=1e-3)


@pytest.mark.parametrize("run", [forward_backward, best_paths])
def test_contradictory_masks_are_an_error(run):
    scheme = Scheme("biluo", "A")
    lattice = plain_lattice(scheme, np.zeros((3, scheme.width)))
    lattice.allowed[:2] = scheme.tags.index("O"), scheme.tags.index("L-A")
    with pytest.raises(ModelError, match="no legal tagging"):
        run(lattice, make_chain(scheme))


def test_the_kernels_give_the_same_answers_uncompiled():
    """Plain Python also checks every index that compiled code does not."""
    chosen = "normaliser or n_best or span_probabilities or likelihood"
    command = [sys.executable, "-m", "pytest", "-q", __file__, "-k", chosen]
    run = subprocess.run(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout


@given(
    st.sampled_from([("iob", 1, 5), ("iob", 2, 4), ("biluo", 1, 4), ("biluo", 2, 3)]),
    st.sampled_from([0.1, 1, 4]),
    st.integers(0, 10**6),
)
def test_a_sequence_is_skipped_only_if_no_span_of_the_label_is_so_likely(shape, scale, seed):
    case = Case(*shape, scale, False, False, seed)
    case.lattice.scores[:, 0] += seed % 6
    spans = Counter()
    for (_, own), p in zip(case.paths, case.enumerate()[2]):
        spans.update({span: p for span in own if span[2] == shape[1] - 1})
    gains = move_gains(case.chain, case.scheme, np.arange(shape[1]) == shape[1] - 1)
    kept = promising(case.lattice, gains, max(spans.values()))
    assert [LO, LO + shape[2]] in kept.bounds.tolist()
    case.lattice.scores[:, 0] += 30 * max(scale, 1)
    assert not len(promising(case.lattice, gains, 0.001).bounds)
