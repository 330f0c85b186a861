"""The chart against enumeration: of every derivation, and of every tree that a grammar allows."""

from collections import Counter
from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_crf_products.text.forest import nesting_order
from spacy_crf_products.variants.trees.chart import UNARY, make_rules, parse
from spacy_crf_products.variants.trees.grammar import _STRAY, TOP, Grammar
from spacy_crf_products.variants.trees.representations import REPRESENTATIONS, represent


def rows_of(options, start, end):
    """Every way to cover start:end with a row of `options(i, j)`."""
    if start == end:
        yield ()
    for cut in range(start + 1, end + 1):
        for first in options(start, cut):
            for rest in rows_of(options, cut, end):
                yield first, *rest


def summed(parses):
    """The total weight of (weight, nodes) parses, and the posterior of each node."""
    total, nodes = sum(weight for weight, _ in parses), Counter()
    for weight, listed in parses:
        for node in listed:
            nodes[node] += weight / total
    return total, nodes


def joined(row):
    return np.prod([part[0] for part in row]), [node for part in row for node in part[1]]


def assert_same(found, expected):
    for node in found.keys() | expected.keys():
        assert found[node] == pytest.approx(expected[node], abs=1e-8), node


@given(st.integers(0, 10_000), st.integers(1, 5), st.integers(1, 5))
def test_random_rules_agree_with_every_derivation(seed, length, width):
    rng, size = np.random.default_rng(seed), 5
    rules = [
        (parent, left, right, rng.uniform(0.05, 1))
        for parent, left, right in product(range(2, size), range(UNARY, size), range(size))
        if (rng.random() < 0.5 and right < parent if left == UNARY else rng.random() < 0.12)
    ]
    root = rng.uniform(0.05, 1, size) * (rng.random(size) < 0.7)
    terminals = rng.integers(0, 2, length)

    @cache
    def derive(symbol, i, j):
        ways = [(1.0, [])] if j == i + 1 and symbol == terminals[i] else []
        for _, left, right, weight in (rule for rule in rules if rule[0] == symbol):
            if left == UNARY:
                ways += [(weight * w, nodes) for w, nodes in derive(right, i, j)]
                continue
            for k in range(i + 1, j):
                for pair in product(derive(left, i, k), derive(right, k, j)):
                    ways.append((weight * pair[0][0] * pair[1][0], pair[0][1] + pair[1][1]))
        return [(w, [(i, j, symbol), *nodes]) for w, nodes in ways]

    def top(i, j):
        symbols = np.flatnonzero(root) if j - i <= width else []
        return [(root[s] * w, nodes) for s in symbols for w, nodes in derive(s, i, j)]

    every = [joined(row) for row in rows_of(top, 0, length)]
    chart = make_rules(rules, root, np.ones(size, bool), width)
    # A longer sentence first leaves stale cells behind.
    sentences = np.append(rng.integers(0, 2, 7), terminals), np.array([0, 7, 7 + length])
    for best in (False, True):
        nodes, odds, totals = parse(chart, *sentences, best=best)
        found = Counter(
            {(i - 7, j - 7, x): p for (s, i, j, x), p in zip(nodes.tolist(), odds) if s}
        )
        if not every:
            assert totals[1] == -np.inf and not found
        elif best:
            most = max(weight for weight, _ in every)
            assert totals[1] == pytest.approx(np.log(most))
            assert found in [Counter(listed) for w, listed in every if w >= most * (1 - 1e-9)]
        else:
            total, expected = summed(every)
            assert totals[1] == pytest.approx(np.log(total))
            assert_same(found, expected)


FORESTS = [
    [(0, 4, "P"), (0, 1, "a"), (3, 4, "b")],
    [(0, 3, "P"), (2, 3, "b")],
    [(0, 4, "Q"), (0, 1, "a"), (1, 4, "P"), (1, 2, "b"), (2, 3, "a")],
    [(0, 1, "Q"), (0, 1, "P"), (0, 1, "a")],
    [(0, 1, "P"), (1, 3, "Q"), (1, 2, "Q")],
]


@pytest.mark.parametrize("name", REPRESENTATIONS)
def test_a_learnt_grammar_agrees_with_every_tree(name):
    """Trees are listed whole, with any number of children, so this checks the binary form too."""
    trees = [tree for forest in FORESTS for tree in represent(forest, name)]
    names = sorted({leaf.symbol.terminal for tree in trees for leaf in tree.leaves()} - {""})
    grammar = Grammar.learn(trees, 5, nesting_order(FORESTS), names)
    symbols, rank = grammar.symbols, {label: i for i, label in enumerate(grammar.labels)}
    rules, labels = grammar.binary
    rng = np.random.default_rng(0)
    sentences = [[leaf.symbol.terminal for leaf in tree.leaves()] for tree in trees]
    sentences += [rng.choice(grammar.terminals, 4).tolist() for _ in range(6)]

    for words in sentences:

        def placed(symbol, i, j, parent):
            label = symbols[symbol].label
            node = [(i, j, rank[label], parent)] if label else []
            return [(w, node + nodes, symbol) for w, nodes in derive(symbol, i, j)]

        @cache
        def derive(symbol, i, j, words=tuple(words)):
            if symbols[symbol].terminal is not None:
                return [(1.0, [])] if words[i:j] == (symbols[symbol].terminal,) else []
            (children, odds), own = grammar.chains[symbol], rank[symbols[symbol].label]

            def child(a, b):
                inner = [c for c in children if rank.get(symbols[c].label, np.inf) > own]
                allowed = inner if (a, b) == (i, j) else children
                return [way for c in allowed for way in placed(c, a, b, own)]

            ways = []
            for row in rows_of(child, i, j) if any(words[i:j]) else ():
                steps = pairwise([-1, *(children.index(part[2]) for part in row), -1])
                weight, nodes = joined(row)
                ways.append((weight * np.prod([odds[step] for step in steps]), nodes))
            return ways

        def top(i, j):
            strays = {s: _STRAY for s, x in enumerate(symbols) if x.label and x.terminal}
            ways = [(_STRAY**2, [])] if j == i + 1 else []
            for symbol, weight in (strays | grammar.top_level).items():
                ways += [(weight * w, nodes) for w, nodes, _ in placed(symbol, i, j, TOP)]
            return ways

        every = [joined(row) for row in rows_of(top, 0, len(words))]
        total, expected = summed(every)
        sentence = np.array([grammar.terminals.index(w) for w in words]), np.array([0, len(words)])
        nodes, odds, totals = parse(rules, *sentence, best=False)
        found = Counter()
        for (_, i, j, symbol), p in zip(nodes.tolist(), odds):
            found[(i, j, *labels[symbol].tolist())] += p
        assert totals[0] == pytest.approx(np.log(total))
        assert_same(found, expected)
        most = max(weight for weight, _ in every)
        assert parse(rules, *sentence, best=True).totals[0] == pytest.approx(np.log(most))


def test_children_follow_their_smoothed_counts():
    forests = [[(0, 2, "P"), (0, 1, "a"), (1, 2, "b")]] * 3 + [[(0, 1, "P"), (0, 1, "b")]]
    trees = [tree for forest in forests for tree in represent(forest, "parent-context")]
    grammar = Grammar.learn(trees, 0, ["P", "a", "b"], ["a", "b"])
    ((_, odds),) = grammar.chains.values()
    # P has a 3 times, b 4 times, and ends 4 times. Only b followed a, 3 times.
    assert odds[0] == pytest.approx(np.array([3 / 11, 3 + 4 / 11, 4 / 11]) / 4)
    assert odds.sum(axis=1) == pytest.approx(1)


def test_a_long_sentence_does_not_underflow():
    rules = make_rules([(1, 0, 0, 1e-30)], np.array([0, 1e-30]), np.array([False, True]), 2)
    nodes, odds, totals = parse(rules, np.zeros(2000), np.array([0, 2000]), best=False)
    assert totals[0] == pytest.approx(2000 * np.log(1e-30))
    assert len(nodes) == 1000 and odds == pytest.approx(1)
