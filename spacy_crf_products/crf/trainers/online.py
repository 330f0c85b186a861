"""The trainers that learn a sequence at a time: SGD, the averaged perceptron and the SVM."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...errors import SettingError
from ..problem import Problem
from ..scheme import OUTSIDE, ranges
from .steps import WEIGHT, Rule, Steps, averaged, fresh_state
from .temperature import tempered

_PIECE_ROWS = 24


def in_pieces(problem: Problem) -> Problem:
    """Cut sequences to about a sentence, where two tokens on each side are known to be outside.

    A margin's step adds up all of a sequence's mistakes, and overshoots on a long one. Features
    still see across a cut.
    """
    (lo, hi), rejected = problem.encoded.bounds.T, problem.rejections.spans
    clear = problem.gold == OUTSIDE
    clear[ranges(rejected[:, 0], rejected[:, 1])] = False
    long = hi - lo > 2 * _PIECE_ROWS
    cuts = ranges(lo[long] + 2, hi[long] - 1)
    cuts = cuts[clear[cuts - 2] & clear[cuts - 1] & clear[cuts] & clear[cuts + 1]]
    cuts = cuts[np.diff(cuts // _PIECE_ROWS, prepend=-1) > 0]
    bounds = np.sort(np.append(problem.encoded.bounds, [cuts, cuts])).reshape(-1, 2)
    importance = problem.importance[np.searchsorted(lo, bounds[:, 0], side="right") - 1]
    return replace(problem, encoded=problem.encoded._replace(bounds=bounds), importance=importance)


@dataclass(frozen=True)
class Online:
    """A subclass gives the `rule` of a step."""

    epochs: int = 10
    likelihood: ClassVar[bool] = False  # whether its scores are log-probabilities as they come

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            positive = name in ("epochs", "rate")
            if not (np.isfinite(value) and (value > 0 if positive else value >= 0)):
                wanted = "above 0" if positive else "0 or more"
                raise SettingError(f"{name} must be {wanted}, not {value}.")

    def rule(self, sequences: int) -> Rule:
        """The penalty is shared out over an epoch of that many sequences."""
        raise NotImplementedError

    def stepwise(self, problem: Problem) -> Problem:
        """The problem with a sequence for each step."""
        return problem if self.likelihood else in_pieces(problem)

    def scores(
        self, problem: Problem, start: np.ndarray, report: Callable[[float, float], None]
    ) -> np.ndarray:
        """The averaged weights, before any temperature."""
        problem = self.stepwise(problem)
        old, give = problem.prior or (np.zeros(len(start)), np.ones(len(start)))
        sequences = np.flatnonzero(problem.importance)
        rule, state = self.rule(max(len(sequences), 1)), fresh_state(old, give)
        state[:, WEIGHT] += give * start
        steps = Steps(problem, rule, state, np.zeros(len(problem.layout.starts) - 1, np.int64), 0)
        rng = np.random.default_rng(problem.seed)
        for epoch in range(self.epochs):
            loss = steps.learn(rng.permutation(sequences))
            steps.settle()
            report((epoch + 1) / self.epochs, loss)
        change = averaged(steps.state(), steps.clock, rule.power) - old
        return np.divide(change, give, out=np.zeros(len(start)), where=give > 0)

    def __call__(
        self, problem: Problem, start: np.ndarray, report: Callable[[float, float], None]
    ) -> np.ndarray:
        if self.likelihood:
            return self.scores(problem, start, report)
        return tempered(self.scores, problem, start, report)


@dataclass(frozen=True)
class Sgd(Online):
    """AdaGrad on the objective of L-BFGS."""

    rate: float = 0.15
    l1: float = 0.0
    l2: float = 0.1
    likelihood: ClassVar[bool] = True

    def rule(self, sequences: int) -> Rule:
        l1, l2 = self.l1 / sequences, self.l2 / sequences
        return Rule(False, 0.0, float(self.rate), True, l1, l2, 0 if self.l1 else 2)


@dataclass(frozen=True)
class Perceptron(Online):
    """Collins (2002): add the labels' features, take away the best path's, and average."""

    epochs: int = 20

    def rule(self, sequences: int) -> Rule:
        return Rule(True, 0.0, 0.1, False, 0.0, 0.0, 1)


@dataclass(frozen=True)
class Ssvm(Online):
    """AdaGrad on the hinge loss: the labels must beat each path by 1 for each of its wrong tags."""

    rate: float = 0.1
    l2: float = 5.0

    def rule(self, sequences: int) -> Rule:
        return Rule(True, 1.0, float(self.rate), True, 0.0, self.l2 / sequences, 2)
