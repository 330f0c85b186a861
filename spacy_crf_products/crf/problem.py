"""What a trainer is given, and the batch objective."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from .._jit import kernel
from .encoded import Encoded
from .lattice import Chain, Lattice
from .layout import Layout
from .linear import Linear, add_gradients, drain, edge_terms, gather_windows
from .loss import Gradient, likelihood
from .rejections import NO_REJECTIONS, Rejections, add_rejections
from .scheme import Scheme
from .simd import LANES

_In = TypeVar("_In")
_Out = TypeVar("_Out")


class Prior(NamedTuple):
    """Old weights. A trainer finds, and penalises, the change from them in units of `give`."""

    weights: np.ndarray  # float32[weights]
    give: np.ndarray  # float32[weights]: 1 for a new weight, 0 for a frozen one


@dataclass(frozen=True)
class Problem:
    scheme: Scheme
    encoded: Encoded
    layout: Layout
    masks: np.ndarray  # float32[any, width]: `scheme.masks(...)`
    gold: np.ndarray  # int32[rows]: the row of `masks` that the labels allow
    rivals: np.ndarray  # int32[rows]: the row that all paths get; `scheme.free`, or one with a cost
    importance: np.ndarray  # float64[sequences]: each one's weight in the loss
    seed: int = 0
    threads: int = 1
    rejections: Rejections = NO_REJECTIONS
    prior: Prior | None = None

    def weights(self, found: np.ndarray) -> np.ndarray:
        """The weights that a trainer's result stands for."""
        return found if self.prior is None else self.prior.weights + self.prior.give * found

    def share(self, chunks: list[tuple[Encoded, slice, slice]]) -> "Share":
        return Share(self, chunks)


class Trainer(Protocol):
    """Returns float[weights] in the order of `problem.layout`. `start` is where to begin.

    `report(share, loss)` tells how much of the work is done, from 0 to 1.
    """

    def __call__(
        self, problem: Problem, start: np.ndarray, report: Callable[[float, float], None]
    ) -> np.ndarray: ...


def side_by_side(work: Callable[[_In], _Out], items: Iterable[_In], threads: int) -> list[_Out]:
    """`map` on threads. The pool is made per call: one that outlived a fork would hang."""
    if threads <= 1:
        return [work(item) for item in items]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, items))


@kernel
def _collect(d_blocks: np.ndarray, lanes: np.ndarray, gradient: np.ndarray) -> None:
    """Move the sums of the lanes that are weights; the other lanes are never read."""
    flat = d_blocks.ravel()
    for k in range(len(lanes)):
        gradient[k] += flat[lanes[k]]
        flat[lanes[k]] = 0.0


class Share:
    """One thread's sequences, with sums of its own."""

    def __init__(self, problem: Problem, chunks: list[tuple[Encoded, slice, slice]]) -> None:
        self.problem, self.chunks = problem, chunks
        self.gold, self.rejections = problem.gold, problem.rejections
        window = (2 * problem.encoded.windows.reach + 1) * problem.scheme.width
        self.d_table = np.zeros((len(problem.encoded.word_ids), window))
        self.rounded = np.empty(self.d_table.shape, np.float32)
        self.d_blocks = np.zeros((len(problem.layout.block_places), LANES))

    def loss(
        self, lattice: Lattice, chain: Chain, sequences: slice, rows: slice
    ) -> tuple[float, Gradient]:
        """Of one chunk."""
        labels = self.gold[rows], self.problem.importance[sequences]
        loss, d = likelihood(lattice, chain, *labels)
        if len(self.rejections.spans):
            loss += add_rejections(lattice, chain, *labels, self.rejections.within(rows), d)
        return loss, d

    def run(self, linear: Linear, table: np.ndarray, sizes: bool) -> tuple[float, np.ndarray]:
        problem, layout, encoded = self.problem, self.problem.layout, self.problem.encoded
        windows, d_blocks = encoded.windows, self.d_blocks
        loss, gradient = 0.0, np.zeros(len(layout.places))
        d_moves = np.zeros(linear.chain.moves.shape)
        for chunk, sequences, rows in self.chunks:
            lattice = linear.lattice(chunk, table)
            lattice = lattice._replace(allowed=problem.rivals[rows], masks=problem.masks)
            part, d = self.loss(lattice, linear.chain, sequences, rows)
            if sizes:
                tags = np.abs(d.scores, out=d.scores).sum(axis=0, dtype=float)
                d = Gradient(d.scores, np.minimum.outer(tags, tags), np.abs(d.edges))
            loss, d_moves = loss + part, d_moves + d.moves
            gather_windows(self.d_table, chunk.types, windows.reach, d.scores)
            values = chunk.token_values**2 if sizes else chunk.token_values
            add_gradients(
                layout, d_blocks, chunk.token_ids, windows.token_value_ids, values, 0, d.scores
            )
            if len(d.edges):
                np.add.at(gradient, edge_terms(layout, chunk.edge_ids)[1], d.edges)
        drain(self.d_table, self.rounded)
        ids, value_ids = encoded.word_ids, windows.word_value_ids
        values = encoded.word_values**2 if sizes else encoded.word_values
        origin = windows.reach * problem.scheme.width
        add_gradients(layout, d_blocks, ids, value_ids, values, origin, self.rounded)
        _collect(d_blocks, layout.lanes, gradient)
        gradient[: layout.starts[1]] = d_moves.ravel()[layout.places[: layout.starts[1]]]
        return loss, gradient


class Objective:
    """The summed negative log-likelihood, without a penalty. The same threads give the same sum."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        chunks = list(problem.encoded.chunks(problem.scheme.width))
        n = max(min(problem.threads, len(chunks)), 1)
        self._shares = [problem.share(chunks[i::n]) for i in range(n)]

    def __call__(self, weights: np.ndarray) -> tuple[float, np.ndarray]:
        """The loss and its gradient."""
        return self._run(weights, False)

    def curvature(self, weights: np.ndarray) -> np.ndarray:
        """A rough diagonal of the Hessian: a token's p * (1 - p) is about its gradient's size."""
        return self._run(weights, True)[1]

    def _run(self, weights: np.ndarray, sizes: bool) -> tuple[float, np.ndarray]:
        weights = self.problem.weights(weights)
        linear = Linear(self.problem.scheme, self.problem.layout, weights)
        table, shares = linear.table(self.problem.encoded), self._shares
        parts = side_by_side(lambda share: share.run(linear, table, sizes), shares, len(shares))
        loss, gradient = parts[0]
        for more_loss, more in parts[1:]:
            loss += more_loss
            gradient += more
        if self.problem.prior is not None:
            gradient *= self.problem.prior.give ** (2 if sizes else 1)
        return loss, gradient
