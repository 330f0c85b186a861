"""RIPPER (Cohen, 1995): rules that tell classes apart, by a description-length criterion."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log2
from typing import NamedTuple

import numpy as np

from .growing import depths, grow

_SURPLUS_BITS = 64  # no rule is added once the description is this much longer than its best
_EMPTY = np.zeros((0, 4), np.int64)


class Rule(NamedTuple):
    conditions: np.ndarray  # as in `growing`
    target: int
    right: int  # of the examples that no earlier rule took
    wrong: int


class _Cover(NamedTuple):
    conditions: np.ndarray
    examples: np.ndarray  # the indices of those that meet them all


def subset_bits(total: float, chosen: float, share: float) -> float:
    """The bits that name `chosen` of `total` things to someone who expects `share` of them."""
    share = min(max(share, 1e-12), 1 - 1e-12)
    return -chosen * log2(share) - (total - chosen) * log2(1 - share)


def rule_bits(size: int, possible: int) -> float:
    """Half the cost of naming `size` conditions, since many sets of them mean the same."""
    if not size:
        return 0.0
    count = log2(size) + (2 * log2(log2(size)) if size > 2 else 0)
    return (count + subset_bits(possible, size, size / possible)) / 2


def exception_bits(covered: int, uncovered: int, false: int, missed: int, prior: float) -> float:
    """The cost of naming a rule set's errors, of which the share `prior` should be `false` ones."""
    if covered > uncovered:
        return exception_bits(uncovered, covered, missed, false, 1 - prior)
    larger = subset_bits(uncovered, missed, (1 - prior) * (false + missed) / uncovered)
    smaller = subset_bits(covered, false, false / max(covered, 1))
    return log2(covered + uncovered + 1) + larger + smaller


@dataclass(frozen=True)
class Ripper:
    """Learns over `codes` as `growing` describes them; `column_of[code]` is each code's column."""

    codes: np.ndarray
    column_of: np.ndarray
    reach: int
    negation: bool
    passes: int

    def learn(self, rows: np.ndarray, classes: np.ndarray, rng: np.random.Generator) -> list[Rule]:
        """An ordered list, from the rarest class to the commonest. Class 0 is the default."""
        sizes, rules = np.bincount(classes, minlength=1), []
        for target in (1 + np.argsort(sizes[1:], kind="stable")).tolist():
            wanted = classes == target
            if not wanted.any() or wanted.all():
                continue
            free = np.ones(len(rows), bool)
            for conditions, examples in _OneClass(self, rows, wanted, rng).learn():
                taken = wanted[examples[free[examples]]]
                rules.append(Rule(conditions, target, int(taken.sum()), int((~taken).sum())))
                free[examples] = False
            rows, classes = rows[free], classes[free]
        return rules

    def predict(self, rules: Sequence[Rule], rows: np.ndarray) -> np.ndarray:
        """The class of the first rule that covers each row."""
        classes = np.zeros(len(rows), np.int64)
        for rule in reversed(rules):
            classes[depths(self.codes, rows, rule.conditions) == len(rule.conditions)] = rule.target
        return classes


class _OneClass:
    """Rules for the `wanted` examples against the rest."""

    def __init__(
        self, ripper: Ripper, rows: np.ndarray, wanted: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.ripper, self.rows, self.wanted, self.rng = ripper, rows, wanted, rng
        self.positives = int(wanted.sum())
        self.possible = len(ripper.column_of) * (2 * ripper.reach + 1) * (1 + ripper.negation)

    def learn(self) -> list[_Cover]:
        rules = self.compressed(self.extended([]))
        for _ in range(self.ripper.passes):
            for index in range(len(rules)):
                rules[index] = self.optimised(rules, index)
            rules = self.compressed(self.extended(rules))
        return rules

    def covered(self, rules: Sequence[_Cover]) -> np.ndarray:
        covered = np.zeros(len(self.rows), bool)
        for rule in rules:
            covered[rule.examples] = True
        return covered

    def bits(self, rules: Sequence[_Cover]) -> float:
        """The description length: the rules, and the examples that they get wrong."""
        covered = self.covered(rules)
        n, right = np.count_nonzero(covered), np.count_nonzero(covered & self.wanted)
        counts = int(n), len(covered) - int(n), int(n - right), self.positives - int(right)
        errors = exception_bits(*counts, self.positives / len(covered))
        return errors + sum(rule_bits(len(rule.conditions), self.possible) for rule in rules)

    def split(self, free: np.ndarray) -> list[list[np.ndarray]]:
        """The positive and the negative rows to grow on, and the third of each to prune on."""
        positives = self.rng.permutation(self.rows[free & self.wanted])
        negatives = self.rows[free & ~self.wanted]
        third, held = len(positives) // 3, self.rng.random(len(negatives), np.float32) < 1 / 3
        return [[positives[third:], negatives[~held]], [positives[:third], negatives[held]]]

    def attempt(self, parts: list[list[np.ndarray]], start: np.ndarray, *, alone: bool) -> _Cover:
        """Grow a rule and cut off its end, for its own precision or the whole set's accuracy."""
        given, (growing, pruning) = self.ripper, parts
        sides = (rows.copy() for rows in growing)
        rule = grow(given.codes, given.column_of, given.reach, given.negation, *sides, start)
        if not len(rule):
            return _Cover(rule, np.zeros(0, np.int64))
        reached = (np.bincount(depths(given.codes, r, rule), None, len(rule) + 1) for r in pruning)
        p, n = (np.cumsum(counts[::-1])[-2::-1] for counts in reached)  # by conditions kept - 1
        rule = rule[: 1 + np.argmax((p + 1) / (p + n + 2) if alone else p - n)]
        return _Cover(rule, np.flatnonzero(depths(given.codes, self.rows, rule) == len(rule)))

    def extended(self, rules: list[_Cover]) -> list[_Cover]:
        """Add rules until one is mostly wrong, or the description has grown too long."""
        free, shortest = ~self.covered(rules), self.bits(rules)
        while (free & self.wanted).any():
            rule = self.attempt(self.split(free), _EMPTY, alone=True)
            new, bits = self.wanted[rule.examples[free[rule.examples]]], self.bits([*rules, rule])
            if 2 * new.sum() <= len(new) or bits > shortest + _SURPLUS_BITS:
                break
            rules, shortest = [*rules, rule], min(shortest, bits)
            free[rule.examples] = False
        return rules

    def optimised(self, rules: list[_Cover], index: int) -> _Cover:
        """The best of a rule, a replacement grown afresh, and a revision grown on from it."""
        own, others = rules[index], rules[:index] + rules[index + 1 :]
        parts = self.split(~self.covered(others))
        rivals = (self.attempt(parts, start, alone=False) for start in (_EMPTY, own.conditions))
        choices = [own, *(rule for rule in rivals if len(rule.conditions))]
        return min(choices, key=lambda rule: self.bits([*others, rule]))

    def compressed(self, rules: list[_Cover]) -> list[_Cover]:
        """Without the rules that lengthen the description or are mostly wrong, last one first."""
        for index in reversed(range(len(rules))):
            others, own = rules[:index] + rules[index + 1 :], rules[index].examples
            alone = self.wanted[own[~self.covered(others)[own]]]
            if 2 * alone.sum() <= len(alone) or self.bits(others) <= self.bits(rules):
                rules = others
        return rules
