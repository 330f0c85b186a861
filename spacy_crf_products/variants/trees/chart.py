"""The chart parser: inside-outside and the best parse, over a band of bounded width.

A sentence is a row of terminals, and a parse is a row of top-level symbols that covers it. No
symbol covers more than `width` terminals, so time and memory are linear in the sentence's length.

    inside(i, j, A) = sum of w(A -> B) inside(i, j, B)
                    + sum over k of w(A -> B C) inside(i, k, B) inside(k, j, C)
    before(j)       = sum over i and A of before(i) root(A) inside(i, j, A)

The outside pass hands each symbol's posterior down to its children in proportion to those terms,
which is inside * outside / Z without the overflow. For the best parse, every sum is a maximum.
Cell (i, j) is at `[j, j - i - 1]`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._jit import inline, kernel

UNARY = -1
_NEGLIGIBLE = 1e-12
_TIE = 1 - 1e-9  # a term this close to the maximum is the one that gave it


class Rules(NamedTuple):
    """Terminals are the first symbols. A unary rule's parent is a later symbol than its child."""

    width: int
    root: np.ndarray  # float64[symbols]: the weight at the top level
    reported: np.ndarray  # bool[symbols]
    symbols: np.ndarray  # int64[rules, (parent, left or UNARY, right)], sorted by right
    weights: np.ndarray  # float64[rules]
    right_starts: np.ndarray  # int64[symbols + 1]
    by_parent: np.ndarray  # int64[rules]
    parent_starts: np.ndarray  # int64[symbols + 1], into `by_parent`


def make_rules(
    rules: Sequence[tuple[int, int, int, float]], root: np.ndarray, reported: np.ndarray, width: int
) -> Rules:
    """From (parent, left or UNARY, right, weight)."""
    table = np.array(sorted(rules, key=lambda rule: rule[2]), float).reshape(-1, 4)
    symbols, every = table[:, :3].astype(np.int64), np.arange(len(root) + 1)
    by_parent = np.argsort(symbols[:, 0], kind="stable")
    return Rules(
        width,
        root,
        reported,
        symbols,
        table[:, 3].copy(),
        np.searchsorted(symbols[:, 2], every),
        by_parent,
        np.searchsorted(symbols[by_parent, 0], every),
    )


class _Chart(NamedTuple):
    inside: np.ndarray  # float64[terminals + 1, width, symbols]; stale where not `alive`
    posterior: np.ndarray  # likewise
    alive: np.ndarray  # bool[terminals + 1, width]
    top: np.ndarray  # float64[terminals + 1, width]: sum of root * inside
    before: np.ndarray  # float64[terminals + 1], a logarithm
    reached: np.ndarray  # float64[terminals + 1]: P(a top-level symbol ends here)


@inline
def _plus(a: float, b: float, best: bool) -> float:
    return max(a, b) if best else a + b


@inline
def _share(term: float, whole: float, best: bool) -> float:
    return (1.0 if term >= whole * _TIE else 0.0) if best else term / whole


@inline
def _open(chart: _Chart, j: int, w: int) -> None:
    chart.alive[j, w] = True
    for symbol in range(chart.inside.shape[2]):
        chart.inside[j, w, symbol] = chart.posterior[j, w, symbol] = 0.0


@kernel
def _inside(rules: Rules, terminals: np.ndarray, best: bool, chart: _Chart) -> None:
    """Each finished cell is pushed, as a right child, into the wider cells with the same end."""
    inside, alive, before = chart.inside, chart.alive, chart.before
    symbols, weights, starts, width = rules.symbols, rules.weights, rules.right_starts, rules.width
    before[0] = 0.0
    for j in range(1, len(terminals) + 1):
        for w in range(min(width, j)):
            alive[j, w], chart.top[j, w] = False, 0.0
        _open(chart, j, 0)
        inside[j, 0, terminals[j - 1]], before[j] = 1.0, -np.inf
        for w in range(min(width, j)):
            k, top = j - w - 1, 0.0
            for right in range(inside.shape[2] if alive[j, w] else 0):
                value = inside[j, w, right]
                if value == 0:
                    continue
                top = _plus(top, rules.root[right] * value, best)
                for rule in range(starts[right], starts[right + 1]):
                    parent, left, term = symbols[rule, 0], symbols[rule, 1], weights[rule] * value
                    if left == UNARY:
                        inside[j, w, parent] = _plus(inside[j, w, parent], term, best)
                        continue
                    for v in range(min(width - w - 1, k)):
                        if alive[k, v] and inside[k, v, left] > 0:
                            both = v + w + 1
                            if not alive[j, both]:
                                _open(chart, j, both)
                            so_far = inside[j, both, parent]
                            inside[j, both, parent] = _plus(so_far, term * inside[k, v, left], best)
            if top > 0:
                chart.top[j, w], way = top, before[k] + np.log(top)
                before[j] = max(before[j], way) if best else np.logaddexp(before[j], way)


@kernel
def _hand_down(rules: Rules, best: bool, chart: _Chart, j: int, w: int, parent: int) -> None:
    inside, posterior = chart.inside, chart.posterior
    mass, whole = posterior[j, w, parent], inside[j, w, parent]
    for at in range(rules.parent_starts[parent], rules.parent_starts[parent + 1]):
        rule = rules.by_parent[at]
        left, right, weight = rules.symbols[rule, 1], rules.symbols[rule, 2], rules.weights[rule]
        if left == UNARY:
            share = _share(weight * inside[j, w, right], whole, best)
            posterior[j, w, right] += mass * share
            if best and share > 0:
                return
            continue
        for u in range(w):
            k, v = j - u - 1, w - u - 1
            if chart.alive[j, u] and chart.alive[k, v]:
                share = _share(weight * inside[j, u, right] * inside[k, v, left], whole, best)
                posterior[j, u, right] += mass * share
                posterior[k, v, left] += mass * share
                if best and share > 0:
                    return


@kernel
def _start_cell(rules: Rules, best: bool, chart: _Chart, j: int, w: int) -> None:
    """Give a cell's symbols the posterior of standing at the top level."""
    k, top, reached = j - w - 1, chart.top[j, w], chart.reached
    mass = reached[j] * _share(np.exp(chart.before[k] + np.log(top) - chart.before[j]), 1.0, best)
    if mass > 0:
        reached[k] += mass
        for symbol in range(len(rules.root)):
            share = _share(rules.root[symbol] * chart.inside[j, w, symbol], top, best)
            chart.posterior[j, w, symbol] += mass * share
            if best and share > 0:
                reached[j] = 0.0
                return


@kernel
def _parse(
    rules: Rules,
    terminals: np.ndarray,
    starts: np.ndarray,
    best: bool,
    floor: float,
    chart: _Chart,
    found: np.ndarray,
    odds: np.ndarray,
    totals: np.ndarray,
) -> int:
    """Returns how many nodes there are, which may be more than `found` had room for."""
    n = 0
    for s in range(len(totals)):
        lo, length = starts[s], starts[s + 1] - starts[s]
        _inside(rules, terminals[lo : lo + length], best, chart)
        totals[s] = chart.before[length]
        if totals[s] == -np.inf:
            continue
        for j in range(length + 1):
            chart.reached[j] = 1.0 if j == length else 0.0
        for j in range(length, 0, -1):
            for w in range(min(rules.width, j) - 1, -1, -1):
                if chart.top[j, w] > 0 and chart.reached[j] > 0:
                    _start_cell(rules, best, chart, j, w)
                for symbol in range(len(rules.root) - 1 if chart.alive[j, w] else -1, -1, -1):
                    mass = chart.posterior[j, w, symbol]
                    if mass > _NEGLIGIBLE:
                        _hand_down(rules, best, chart, j, w, symbol)
                        if rules.reported[symbol] and mass >= floor:
                            if n < len(odds):
                                found[n, 0], found[n, 1] = s, lo + j - w - 1
                                found[n, 2], found[n, 3], odds[n] = lo + j, symbol, mass
                            n += 1
    return n


class Parses(NamedTuple):
    nodes: np.ndarray  # int64[n, (sentence, first terminal, end terminal, symbol)]
    odds: np.ndarray  # float64[n]: P(node | sentence); 1 for the nodes of a best parse
    totals: np.ndarray  # float64[sentences]: log weight of all parses or the best; -inf for none


def parse(
    rules: Rules, terminals: np.ndarray, starts: np.ndarray, *, best: bool, floor: float = 0.0
) -> Parses:
    """Sentence s is `terminals[starts[s]:starts[s + 1]]`. Gives the reported symbols' nodes."""
    terminals, starts = terminals.astype(np.int64), starts.astype(np.int64)
    longest = int(np.diff(starts).max(initial=0))
    cells = longest + 1, min(rules.width, longest)
    inside, posterior = np.empty((2, *cells, len(rules.root)))
    before, reached = np.empty((2, longest + 1))
    chart = _Chart(inside, posterior, np.empty(cells, bool), np.empty(cells), before, reached)
    room, totals = 4 * len(terminals) + 16, np.empty(len(starts) - 1)
    while True:
        found, odds = np.empty((room, 4), np.int64), np.empty(room)
        n = _parse(rules, terminals, starts, best, floor, chart, found, odds, totals)
        if n <= room:
            return Parses(found[:n], odds[:n], totals)
        room = n
