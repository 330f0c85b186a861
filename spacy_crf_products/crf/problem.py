"""What a trainer is given, and the batch objective."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from .._jit import aligned, leaf_kernel
from .._threads import side_by_side
from .encoded import Encoded
from .lattice import Chain, Lattice
from .layout import Layout
from .linear import Linear, drain, edge_terms, gather_windows
from .loss import Gradient, likelihood
from .rejections import NO_REJECTIONS, Rejections, add_rejections
from .scheme import Scheme
from .scoring import add_gradients
from .simd import LANES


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


@leaf_kernel
def _collect(sums: np.ndarray, lanes: np.ndarray, gradient: np.ndarray) -> None:
    """Move the sums of the lanes that are weights; the other lanes are never read."""
    for k in range(len(lanes)):
        gradient[k] += sums[np.uint64(lanes[k])]
        sums[np.uint64(lanes[k])] = 0.0


class Share:
    """One thread's sequences. It has a table of its own word types, the most frequent first, and
    sums of its own, so threads meet only once for each gradient.
    """

    def __init__(self, problem: Problem, chunks: list[tuple[Encoded, slice, slice]]) -> None:
        self.problem, self.gold, self.rejections = problem, problem.gold, problem.rejections
        encoded = problem.encoded
        seen = np.concatenate([np.zeros(1, np.int32), *(chunk.types for chunk, _, _ in chunks)])
        counts = np.bincount(seen)
        used = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
        own = np.zeros(len(counts), np.int32)
        own[used] = np.arange(len(used))
        self.chunks = [(c._replace(types=own.take(c.types)), s, r) for c, s, r in chunks]
        self._word_ids, self._word_values = encoded.word_ids[used], encoded.word_values[used]
        window = (2 * encoded.windows.reach + 1) * problem.scheme.width
        self._table = aligned((len(used), window), np.float32)
        self._d_table = aligned((len(used), window), np.float64)
        self.d_blocks = aligned((len(problem.layout.block_places), LANES), np.float64)

    def loss(
        self, lattice: Lattice, chain: Chain, sequences: slice, rows: slice
    ) -> tuple[float, Gradient]:
        """Of one chunk."""
        labels = self.gold[rows], self.problem.importance[sequences]
        loss, d = likelihood(lattice, chain, *labels)
        if len(self.rejections.spans):
            loss += add_rejections(lattice, chain, *labels, self.rejections.within(rows), d)
        return loss, d

    def run(self, linear: Linear, sizes: bool) -> tuple[float, np.ndarray]:
        problem, layout, windows = self.problem, self.problem.layout, self.problem.encoded.windows
        ids, value_ids, origin = (
            self._word_ids,
            windows.word_value_ids,
            windows.reach * problem.scheme.width,
        )
        table = linear.fold(windows.reach, ids, value_ids, self._word_values, out=self._table)
        d_blocks = self.d_blocks
        loss, gradient = 0.0, np.zeros(len(layout.places))
        d_moves = np.zeros(linear.chain.moves.shape)
        for chunk, sequences, rows in self.chunks:
            lattice = linear.lattice(chunk, table)
            lattice = lattice._replace(allowed=problem.rivals[rows], masks=problem.masks)
            part, d = self.loss(lattice, linear.chain, sequences, rows)
            if sizes:
                tags = np.einsum("ij->j", np.abs(d.scores, out=d.scores)).astype(float)
                d = Gradient(d.scores, np.minimum.outer(tags, tags), np.abs(d.edges))
            loss, d_moves = loss + part, d_moves + d.moves
            gather_windows(self._d_table, chunk.types, windows.reach, d.scores)
            values = chunk.token_values**2 if sizes else chunk.token_values
            if chunk.token_ids.size or values.size:
                add_gradients(
                    layout, d_blocks, chunk.token_ids, windows.token_value_ids, values, 0, d.scores
                )
            if len(d.edges):
                np.add.at(gradient, edge_terms(layout, chunk.edge_ids)[1], d.edges)
        drain(self._d_table, table)
        values = self._word_values**2 if sizes else self._word_values
        add_gradients(layout, d_blocks, ids, value_ids, values, origin, table)
        _collect(d_blocks.ravel(), layout.lanes, gradient)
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
        parts = side_by_side(lambda share: share.run(linear, sizes), self._shares)
        loss, gradient = parts[0]
        for more_loss, more in parts[1:]:
            loss += more_loss
            gradient += more
        if self.problem.prior is not None:
            gradient *= self.problem.prior.give ** (2 if sizes else 1)
        return loss, gradient
