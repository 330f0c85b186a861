import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from benchmarks import trees_joined
from spacy_crf_products.text.forest import (
    TREE_KEY,
    CrossingSpans,
    in_tree_order,
    nesting_order,
    parents_of,
)
from spacy_crf_products.variants.trees.grammar import TOP, Grammar
from spacy_crf_products.variants.trees.model import pick_nodes
from spacy_crf_products.variants.trees.nodes import Arcs, weigh_arcs
from spacy_crf_products.variants.trees.readings import Readings
from spacy_crf_products.variants.trees.representations import REPRESENTATIONS, represent

LENGTH, LABELS = 8, "ABC"


@st.composite
def forests(draw):
    """Random spans, less those that cross an earlier one."""
    spans = []
    edges = st.lists(st.integers(0, LENGTH), min_size=2, max_size=2, unique=True).map(sorted)
    for (a, b), label in draw(st.lists(st.tuples(edges, st.sampled_from(LABELS)), min_size=1)):
        if not any(a < c < b < d or c < a < d < b for c, d, _ in spans):
            spans.append((a, b, label))
    return in_tree_order(spans, LABELS)


def one_reading(grammar, leaves):
    terminals = np.array([grammar.terminals.index(name) for _, _, name in leaves])
    rows = np.array([leaf[:2] for leaf in leaves])
    return Readings(terminals, rows, np.array([0, len(leaves)]), np.zeros(1, int), np.ones(1))


def learn(trees, labels):
    leaves = [(t.start, t.end, t.symbol.terminal) for tree in trees for t in tree.leaves()]
    return Grammar.learn(trees, 0, labels, sorted({leaf[2] for leaf in leaves} - {""})), leaves


@pytest.mark.parametrize("name", REPRESENTATIONS)
@given(spans=forests())
def test_each_representation_is_reversible(name, spans, monkeypatch):
    trees = represent(spans, name)
    nodes = [node for tree in trees for node in tree.walk()]
    assert [(n.start, n.end, n.symbol.label) for n in nodes if n.symbol.label] == spans
    for node in (node for node in nodes if node.children):
        edges = [node.start, *(e for c in node.children for e in (c.start, c.end)), node.end]
        assert edges[::2] == edges[1::2]

    # From the terminals alone, the grammar derives every node under its own parent.
    monkeypatch.setattr("spacy_crf_products.variants.trees.nodes._FLOOR", 0.0)
    grammar, leaves = learn(trees, LABELS)
    derived = weigh_arcs(grammar, one_reading(grammar, leaves), best=False).arcs.tolist()
    for (start, end, label), parent in zip(spans, parents_of(spans)):
        above = TOP if parent < 0 else LABELS.index(spans[parent][2])
        assert [start, end, LABELS.index(label), above] in derived


@given(forests())
def test_picking_gives_back_a_sure_tree(spans):
    parents = [TOP if p < 0 else LABELS.index(spans[p][2]) for p in parents_of(spans)]
    arcs = np.array([(a, b, LABELS.index(label), p) for (a, b, label), p in zip(spans, parents)])
    # A wider node is the likelier child, where two have a parent of the same label.
    odds = 0.9 + (arcs[:, 1] - arcs[:, 0]) / 100 - arcs[:, 2] / 1000
    assert pick_nodes(Arcs(arcs, odds, odds)).spans.tolist() == arcs[:, :3].tolist()


@given(forests())
def test_the_flat_peers_labels_lose_nothing(spans):
    doc = Doc(Vocab(), ["w"] * LENGTH)
    doc.spans[TREE_KEY] = [Span(doc, *span) for span in spans]
    found = trees_joined.nodes(trees_joined.joined(doc))
    assert [(a // 2, (b + 1) // 2, label) for a, b, label, _ in found] == spans


@pytest.mark.parametrize(
    ("name", "terminals"),
    [
        ("baseline", ["b", "", "", "l"]),
        ("filler-parent", ["b", "P", "l"]),
        ("parent-context", ["b", "@P", "l"]),
        ("parent-node", ["b@P", "@P", "l@P"]),
        ("parent-node-filler", ["b@P", "@", "l@P"]),
    ],
)
def test_terminals(name, terminals):
    (tree,) = represent([(0, 4, "P"), (0, 1, "b"), (3, 4, "l")], name)
    assert [leaf.symbol.terminal for leaf in tree.leaves()] == terminals


def test_components_survive_where_no_entity_can_be_derived():
    """With one child only, P would have to hold a later label than its own."""
    grammar, _ = learn(represent([(0, 2, "P"), (0, 1, "a"), (1, 2, "b")], "baseline"), "abP")
    nodes = pick_nodes(weigh_arcs(grammar, one_reading(grammar, [(0, 1, "b")]), best=False))
    assert nodes.spans.tolist() == [[0, 1, 1]] and nodes.raw == pytest.approx(1)
    assert grammar.entity_labels.tolist() == [False, False, True]


def test_readings_count_by_their_weights():
    grammar, _ = learn(represent([(0, 1, "a"), (1, 2, "b")], "baseline"), "ab")
    rows, starts = np.array([[0, 1]] * 3), np.arange(4)
    readings = Readings(np.array([1, 2, 0]), rows, starts, np.zeros(3), np.array([0.5, 0.3, 0.2]))
    assert weigh_arcs(grammar, readings, best=False).raw == pytest.approx([0.5, 0.3])
    assert weigh_arcs(grammar, readings, best=True).odds.tolist() == [1, 0]


def test_the_corpus_says_which_of_two_equal_spans_is_outside():
    whole_and_part = [(0, 2, "PRODUCT"), (0, 1, "BRAND")]
    part_listed_first = [(0, 1, "BRAND"), (0, 1, "PRODUCT")]
    assert nesting_order([whole_and_part] * 2 + [part_listed_first]) == ["PRODUCT", "BRAND"]


def test_crossing_spans_are_refused():
    with pytest.raises(CrossingSpans, match="cross"):
        parents_of([(0, 2, "A"), (1, 3, "B")])
