"""From the CRF's readings to the nodes of trees, each with its probability.

P(node) = sum over readings r of P_crf(r) * P_grammar(node | r)
"""

from typing import NamedTuple

import numpy as np

from .chart import parse
from .grammar import Grammar
from .readings import Readings

_FLOOR = 1e-4


class Arcs(NamedTuple):
    """Nodes under a parent of some label. One node may have several arcs."""

    arcs: np.ndarray  # int64[n, (start row, end row, label, parent's label or TOP)]
    odds: np.ndarray  # float64[n]: the probability of the arc
    raw: np.ndarray  # float64[n]: the probability of its node, under any parent


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows in rising order, and which of them each row is."""
    order = np.lexsort(rows.T[::-1])
    opens = np.ones(len(rows), bool)
    opens[1:] = np.diff(rows[order], axis=0).any(axis=1)
    which = np.empty(len(rows), np.int64)
    which[order] = np.cumsum(opens) - 1
    return rows[order[opens]], which


def weigh_arcs(grammar: Grammar, readings: Readings, *, best: bool) -> Arcs:
    """With `best`, `odds` is 1 on the likeliest tree of each island and 0 elsewhere."""
    rules, names = grammar.binary
    sentences = readings.terminals, readings.starts
    parses = parse(rules, *sentences, best=False, floor=_FLOOR)
    nodes = parses.nodes
    mass = chosen = parses.odds * readings.weights[nodes[:, 0]]
    if best:
        single = parse(rules, *sentences, best=True)
        order = np.lexsort(
            (parses.totals - single.totals - np.log(readings.weights), readings.islands)
        )
        winners = order[np.diff(readings.islands[order], prepend=-1) != 0]
        tree = single.nodes[np.isin(single.nodes[:, 0], winners)]
        chosen = np.append(np.zeros(len(nodes)), np.ones(len(tree)))
        nodes, mass = np.concatenate([nodes, tree]), np.append(mass, np.zeros(len(tree)))
    starts, ends = readings.rows[nodes[:, 1], 0], readings.rows[nodes[:, 2] - 1, 1]
    arcs, arc = _distinct(np.column_stack([starts, ends, names[nodes[:, 3]]]))
    _, node = _distinct(arcs[:, :3])
    raw = np.bincount(node[arc], mass)[node].clip(0, 1)
    return Arcs(arcs, np.bincount(arc, chosen), raw)
