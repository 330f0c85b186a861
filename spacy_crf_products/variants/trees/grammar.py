"""A PCFG learnt from entity trees, and its binary form for the chart.

A node's children are a Markov chain: P(X -> a b) = P(a | X, start) P(b | X, a) P(end | X, b), each
factor smoothed (Witten-Bell) towards how often X has that child at all. So known parts in a new
order still make an entity. Top-level symbols are drawn one by one, and any terminal may stand there
at a great cost: what the grammar cannot derive comes out as bare components.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from ..._archive import State
from ..._threads import cached_property
from ...errors import ModelError
from .chart import UNARY, Rules, make_rules
from .representations import OUTSIDE_WORD, Symbol, Tree

TOP = -1
"""The parent of a top-level node."""

MAX_WIDTH = 64
_EDGE = -1  # before the first child and after the last
_STRAY = 1e-9
_OUTSIDE = Symbol(None, OUTSIDE_WORD)


@dataclass(frozen=True)
class Grammar:
    labels: Sequence[str]  # in nesting order: an only child has a later label than its parent
    terminals: Sequence[str]  # OUTSIDE_WORD, then the CRF's labels
    symbols: Sequence[Symbol]  # the first is an outside word
    counts: np.ndarray  # float64[n, (parent or TOP, child or _EDGE, next child or _EDGE, count)]
    width: int  # the most terminals in one node
    reach: int  # how many outside words in a row an entity usually holds at the most

    @classmethod
    def learn(
        cls,
        trees: Iterable[Tree],
        outside_words: int,
        labels: Sequence[str],
        crf_labels: Sequence[str],
    ) -> "Grammar":
        """From top-level trees, and the number of words between them."""
        number, counts = {_OUTSIDE: 0}, Counter({(TOP, _EDGE, 0): outside_words + 1})
        width, runs = 1, [0]
        for top in trees:
            for tree in top.walk():
                number.setdefault(tree.symbol, len(number))
            counts[TOP, _EDGE, number[top.symbol]] += 1
            for tree in top.walk():
                if tree.children:
                    row = [_EDGE, *(number[child.symbol] for child in tree.children), _EDGE]
                    counts.update((number[tree.symbol], *pair) for pair in pairwise(row))
            outside = [leaf.symbol == _OUTSIDE for leaf in top.leaves()]
            width = max(width, len(outside))
            runs += [len(list(run)) for is_outside, run in groupby(outside) if is_outside]
        table = np.array([(*key, count) for key, count in counts.items()], float)
        reach = int(np.ceil(np.quantile(runs, 0.95)))
        terminals = OUTSIDE_WORD, *crf_labels
        return cls(tuple(labels), terminals, tuple(number), table, min(width + 4, MAX_WIDTH), reach)

    @cached_property
    def top_level(self) -> dict[int, float]:
        """The probability of each symbol that training saw at the top level."""
        _, _, symbol, count = self.counts[self.counts[:, 0] == TOP].T
        return dict(zip(symbol.astype(int).tolist(), (count / count.sum()).tolist()))

    @cached_property
    def entity_labels(self) -> np.ndarray:
        """bool[labels]: which were ever at the top level."""
        seen = {self.symbols[symbol].label for symbol in self.top_level}
        return np.array([label in seen for label in self.labels])

    @cached_property
    def chains(self) -> dict[int, tuple[list[int], np.ndarray]]:
        """For each inner symbol its children, and P[child, next child] with the edge last."""
        rows = defaultdict(list)
        for parent, *row in self.counts[self.counts[:, 0] != TOP].tolist():
            rows[int(parent)].append(row)
        chains = {}
        for parent, listed in rows.items():
            children = sorted({int(row[1]) for row in listed} - {_EDGE})
            place = {symbol: i for i, symbol in enumerate([*children, _EDGE])}
            seen = np.zeros((len(place), len(place)))
            for child, following, count in listed:
                seen[place[child], place[following]] = count
            odds = seen + (seen > 0).sum(axis=1, keepdims=True) * seen.sum(axis=0) / seen.sum()
            odds[-1, -1] = 0
            chains[parent] = children, odds / odds.sum(axis=1, keepdims=True)
        return chains

    @cached_property
    def binary(self) -> tuple[Rules, np.ndarray]:
        """The chart's rules, and int64[chart symbols, (label, parent's label or TOP)]."""
        return _Binariser(self).rules()

    def state(self) -> State:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def from_state(cls, state: State) -> "Grammar":
        symbols = tuple(Symbol(*symbol) for symbol in state["symbols"])
        fields: State = state | {"symbols": symbols, "labels": tuple(state["labels"])}
        grammar = cls(**fields)
        try:
            grammar.binary  # noqa: B018 (the kernels trust what this builds)
            sound = 1 <= grammar.width <= MAX_WIDTH and grammar.reach >= 0
        except (IndexError, KeyError, ValueError):
            sound = False
        if not sound:
            raise ModelError("the saved model is damaged: its grammar does not fit together.")
        return grammar


class _Binariser:
    """Chart symbols, in an order that every unary rule climbs:

    a terminal; ("slot", X, c), the symbol c as a child of X; ("run", X, c), two or more children of
    X that end in c; ("lead", X), two or more outside words that open X; ("node", X), all of X.
    """

    def __init__(self, grammar: Grammar) -> None:
        self.grammar, self.rank = grammar, {label: i for i, label in enumerate(grammar.labels)}
        self.terminal = {name: i for i, name in enumerate(grammar.terminals)}
        components = {i for i, s in enumerate(grammar.symbols) if s.terminal and s.label}
        self.top = dict.fromkeys(sorted(components), _STRAY) | grammar.top_level
        slots = [("slot", TOP, child) for child in self.top]
        runs: list[tuple] = []
        for parent, (children, _) in grammar.chains.items():
            slots += [("slot", parent, child) for child in children]
            runs += [("lead", parent), *(("run", parent, child) for child in children)]
        inner = [("node", parent) for parent in grammar.chains]
        self.slots, keys = slots, runs + sorted(inner + slots, key=self._height)
        self.number = {key: len(self.terminal) + i for i, key in enumerate(keys)}

    def _height(self, key: tuple) -> tuple[int, bool]:
        symbol = self.grammar.symbols[key[-1]]
        inner = symbol.terminal is None
        return len(self.rank) - self._label(key[-1]) if inner else 0, key[0] == "slot"

    def _label(self, symbol: int) -> int:
        label = None if symbol == TOP else self.grammar.symbols[symbol].label
        return TOP if label is None else self.rank[label]

    def _chain_rules(self, parent: int) -> Iterable[tuple[int, int, int, float]]:
        """Outside words alone never make a node."""
        children, odds = self.grammar.chains[parent]
        node, lead = self.number["node", parent], self.number["lead", parent]
        slots, runs = ([self.number[kind, parent, c] for c in children] for kind in ("slot", "run"))
        for a, child in enumerate(children):
            yield node, UNARY, runs[a], odds[a, -1]
            if child != 0 and not TOP < self._label(child) <= self._label(parent):
                yield node, UNARY, slots[a], odds[-1, a] * odds[a, -1]
            for b, following in enumerate(children):
                opened = lead if child == following == 0 else runs[b]
                yield opened, slots[a], slots[b], odds[-1, a] * odds[a, b]
                yield runs[b], runs[a], slots[b], odds[a, b]
                if child == 0:
                    yield opened, lead, slots[b], odds[a, b]

    def rules(self) -> tuple[Rules, np.ndarray]:
        size = len(self.terminal) + len(self.number)
        root, names = np.zeros(size), np.full((size, 2), TOP, np.int64)
        root[: len(self.terminal)] = _STRAY**2  # a filler that belongs to nothing
        rules = [rule for parent in self.grammar.chains for rule in self._chain_rules(parent)]
        for key in self.slots:
            (_, parent, child), slot = key, self.number[key]
            terminal = self.grammar.symbols[child].terminal
            below = self.number["node", child] if terminal is None else self.terminal[terminal]
            rules.append((slot, UNARY, below, 1.0))
            root[slot] = self.top[child] if parent == TOP else 0.0
            names[slot] = self._label(child), self._label(parent)
        return make_rules(rules, root, names[:, 0] != TOP, self.grammar.width), names
