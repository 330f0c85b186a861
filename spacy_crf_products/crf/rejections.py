"""Rejected spans as evidence: "not these boundaries with this label", and nothing more.

Each one adds -log P(not that span | the text, its other labels) to the loss. The paths without the
span fall into disjoint sets, by the first token at which they leave it. Each set is a mask, so the
engine sums it, and no digits are lost however sure of the span the model is.
"""

from typing import NamedTuple

import numpy as np

from .._jit import kernel
from .lattice import Chain, Edges, Lattice
from .loss import Gradient
from .posterior import Posterior, infer_sequences
from .scheme import BEGIN, INSIDE, LAST, UNIT, Scheme


class Rejections(NamedTuple):
    spans: np.ndarray  # int64[n, (start row, end row, label)], in order of start
    plays: np.ndarray  # bool[labels, 4, width]: whether a tag has that role for that label

    @classmethod
    def of(cls, spans: np.ndarray, scheme: Scheme) -> "Rejections":
        spans = np.unique(np.asarray(spans, np.int64).reshape(-1, 3), axis=0)
        return cls(spans, scheme.roles[:, :, None] == np.arange(scheme.width))

    def within(self, rows: slice) -> "Rejections":
        """Those that start in some rows, counted from the first of these."""
        first, stop = np.searchsorted(self.spans[:, 0], [rows.start, rows.stop])
        return self._replace(spans=self.spans[first:stop] - [rows.start, rows.start, 0])


NO_REJECTIONS = Rejections(np.zeros((0, 3), np.int64), np.zeros((0, 4, 0), bool))


@kernel
def _leave_at(masks: np.ndarray, plays: np.ndarray, start: int, end: int, turn: int) -> None:
    """Keep the paths that spell the span before row `turn` and not there. Leaving at `end` is
    running on past it, which only IOB's tags can do.
    """
    for t in range(start, turn + 1):
        role = BEGIN if t == start else INSIDE
        if t == end - 1:
            role = UNIT if t == start else LAST
        for tag in range(masks.shape[1]):
            if plays[role, tag] == (t == turn and t < end):
                masks[t, tag] = -np.inf


@kernel
def add_rejection(
    lattice: Lattice,
    chain: Chain,
    s: int,
    start: int,
    end: int,
    plays: np.ndarray,
    weight: float,
    out: Gradient,
) -> float:
    """weight * (log Z - log sum over turns of Z(paths that leave the span at that turn)).

    `lattice` allows what the labels of sequence s allow. The gradient is added to `out`.
    """
    lo, hi = lattice.bounds[s, 0], lattice.bounds[s, 1]
    n, width, edges = hi - lo, lattice.scores.shape[1], lattice.edges
    bounds, own = np.zeros((1, 2), np.int64), np.empty(n, np.int32)
    bounds[0, 1], masks = n, np.empty((n, width), np.float32)
    edges = Edges(edges.starts[lo : hi + 1], edges.pairs, edges.scores)
    part = Lattice(lattice.scores[lo:hi], bounds, own, masks, edges)
    space = np.empty((3, n, width), np.float32)
    post = Posterior(
        space[0], space[1], space[2], np.empty(n, np.float32), np.zeros(1), np.zeros(1, np.bool_)
    )
    iob = False
    for tag in range(width):
        iob |= plays[INSIDE, tag] and plays[LAST, tag]
    turns = end - start + (1 if iob and end < hi else 0)
    log_z, share, rest = np.empty(turns + 1), np.zeros(1), 0.0  # the last is without a turn

    for counting in range(2):
        for turn in range(turns + 1):
            if counting:
                share[0] = weight if turn == turns else -weight * np.exp(log_z[turn] - rest)
                if share[0] == 0:
                    continue
            for t in range(n):
                own[t] = t
                for tag in range(width):
                    masks[t, tag] = lattice.masks[lattice.allowed[lo + t], tag]
            if turn < turns:
                _leave_at(masks, plays, start - lo, end - lo, start - lo + turn)
            infer_sequences(part, chain, post, share[:counting], out.moves, out.edges)
            log_z[turn] = post.log_z[0]
            for t in range(n * counting):
                for tag in range(width):
                    out.scores[lo + t, tag] += share[0] * post.marginals[t, tag]
        top, mass = -np.inf, 0.0
        for turn in range(turns):
            top = max(top, log_z[turn])
        if top == -np.inf:  # the labels insist on this very span, and they win
            return 0.0
        for turn in range(turns):
            mass += np.exp(log_z[turn] - top)
        rest = top + np.log(mass)
    return weight * (log_z[turns] - rest)


def add_rejections(
    lattice: Lattice,
    chain: Chain,
    gold: np.ndarray,
    weights: np.ndarray,
    rejections: Rejections,
    out: Gradient,
) -> float:
    """The loss of all `rejections`, to go with `loss.likelihood`, whose gradient `out` is."""
    labelled, loss = lattice._replace(allowed=gold), 0.0
    sequences = np.searchsorted(lattice.bounds[:, 0], rejections.spans[:, 0], side="right") - 1
    for s, (start, end, label) in zip(sequences.tolist(), rejections.spans.tolist()):
        plays = rejections.plays[label]
        loss += add_rejection(labelled, chain, s, start, end, plays, weights[s], out)
    return loss
