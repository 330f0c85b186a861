"""The semi-Markov CRF, as a chain whose tags count.

A path scores what it does in the plain chain, plus `segments[start, length - 1, label]` for each
mention of up to `longest` tokens. Longer mentions are possible, and have the chain's score alone.

Each BILUO tag is split by how far into its mention the token is. A mention's last tag then tells
its length, so the segment's score is a node score there, and the one engine does the rest:
forward-backward, Viterbi, masks and partial labels. A segment's probability is that tag's marginal.
"""

from dataclasses import dataclass

import numpy as np

from .._jit import leaf_kernel
from .encoded import Encoded
from .lattice import Chain, Edges, Lattice, make_chain
from .linear import Linear
from .loss import Gradient
from .posterior import Posterior
from .problem import Problem, Share
from .rejections import Rejections
from .scheme import BEGIN, INSIDE, LAST, OUTSIDE, UNIT, Scheme, ranges
from .scoring import add_gradients, add_scores
from .simd import padded
from .spans import likely_spans, span_scores

_NO_IDS, _NO_VALUES = np.zeros(0, np.int32), np.zeros((0, 0), np.float32)


class CountingScheme(Scheme):
    """`opens[label, j]` tags token j of a mention that goes on, and `closes[label, j]` one that
    ends there; j stops at `longest`. `plain[tag]` is the BILUO tag that each stands for.

    `roles` spell a mention from its token `longest - 1` on, where it is a plain chain again.
    """

    def __init__(self, base: Scheme, longest: int) -> None:
        self.base, self.longest = base, longest
        self.name, self.labels, n = base.name, base.labels, len(base.labels)
        later = 1 + 2 * n + np.arange(2 * n * longest).reshape(2, n, longest)
        self.closes = np.column_stack([base.roles[:, UNIT], later[0]])
        self.opens = np.column_stack([base.roles[:, BEGIN], later[1]])
        self.roles = np.column_stack([self.opens[:, -2:], self.closes[:, :-3:-1]])
        self.n_tags = 1 + 2 * n * (longest + 1)
        self.width = padded(self.n_tags)
        self.plain = np.arange(self.n_tags)
        self.plain[later] = base.roles[:, [LAST, INSIDE]].T[:, :, None]
        self.tags = [base.tags[tag] for tag in self.plain]
        self.first, self.last = base.first[self.plain], base.last[self.plain]
        self.legal = np.outer(self.last, self.first)
        onward = np.minimum(np.arange(longest + 1) + 1, longest)
        self.legal[self.opens, self.opens[:, onward]] = True
        self.legal[self.opens, self.closes[:, onward]] = True

    def write(self, tags: np.ndarray, spans: np.ndarray) -> None:
        start, end, label = spans.T
        rows, sizes = ranges(start, end), end - start
        into = np.minimum(rows - np.repeat(start, sizes), self.longest)
        tags[rows] = self.opens[np.repeat(label, sizes), into]
        tags[end - 1] = self.closes[label, np.minimum(sizes - 1, self.longest)]

    def read(self, tags: np.ndarray) -> np.ndarray:
        return self.base.read(self.plain[tags])

    def widened(self, masks: np.ndarray) -> np.ndarray:
        """`self.masks()` up to row `n_tags`, and from there the plain chain's own table."""
        return np.delete(self.masks(masks[:, self.plain]), self.free, axis=0)

    def gold(self, gold: np.ndarray) -> np.ndarray:
        """The rows of `widened` masks that stand for the plain chain's `gold`."""
        rows = np.where(gold == OUTSIDE, OUTSIDE, gold + self.n_tags).astype(np.int32)
        self.write(rows, self.base.read(np.where(gold < self.base.n_tags, gold, OUTSIDE)))
        return rows


@leaf_kernel
def _spread(
    scores: np.ndarray, segments: np.ndarray, plain: np.ndarray, closes: np.ndarray, out: np.ndarray
) -> None:
    """out[t, tag] = scores[t, plain[tag]], and where the tag closes a mention of j + 1 tokens,
    + segments[t - j, j, the label's UNIT tag].
    """
    for t in range(len(out)):
        for tag in range(out.shape[1]):
            out[t, tag] = scores[t, plain[tag]] if tag < len(plain) else 0.0
        for j in range(min(segments.shape[1], t + 1)):
            for label in range(len(closes)):
                out[t, closes[label, j]] += segments[t - j, j, closes[label, 0]]


@leaf_kernel
def _gather(
    scores: np.ndarray,
    segments: np.ndarray,
    plain: np.ndarray,
    closes: np.ndarray,
    wide: np.ndarray,
) -> None:
    """The transpose of `_spread`, into arrays of zeros."""
    for t in range(len(wide)):
        for tag in range(len(plain)):
            scores[t, plain[tag]] += wide[t, tag]
        for j in range(min(segments.shape[1], t + 1)):
            for label in range(len(closes)):
                segments[t - j, j, closes[label, 0]] = wide[t, closes[label, j]]


class SemiMarkov:
    """A plain chain's transitions under a counting scheme, and the way there and back."""

    def __init__(self, scheme: CountingScheme, chain: Chain) -> None:
        self.scheme, plain = scheme, scheme.plain
        moves = chain.moves[np.ix_(plain, plain)]
        self.chain = make_chain(scheme, np.where(scheme.legal, moves, 0))
        source, target = np.nonzero(scheme.legal)
        pairs = plain[source] * scheme.base.width + plain[target]
        order = np.argsort(pairs, kind="stable")
        self._plain_pairs, self._pairs = pairs[order], (source * scheme.width + target)[order]

    def no_segments(self, rows: int) -> np.ndarray:
        """Segment scores are float32[start row, length - 1, the label's UNIT tag]."""
        width = padded(1 + 2 * len(self.scheme.labels))
        return np.zeros((rows, self.scheme.longest, width), np.float32)

    def segments(self, linear: Linear, ids: np.ndarray) -> np.ndarray:
        """The scores of features `ids[start row, length - 1, any]`."""
        scores, flat = self.no_segments(len(ids)), ids.reshape(-1, ids.shape[2])
        out = scores.reshape(len(flat), scores.shape[2])
        add_scores(linear.layout, linear.blocks, flat, _NO_IDS, _NO_VALUES, 0, out)
        return scores

    def _copies(self, edges: Edges) -> tuple[np.ndarray, np.ndarray]:
        """Each edge term holds for several counting pairs: the range of them."""
        sides = np.searchsorted(self._plain_pairs, [edges.pairs, edges.pairs + 1])
        return sides[0], sides[1]

    def lattice(self, plain: Lattice, segments: np.ndarray) -> Lattice:
        scheme, edges = self.scheme, plain.edges
        scores = np.empty((len(plain.scores), scheme.width), np.float32)
        _spread(plain.scores, segments, scheme.plain, scheme.closes, scores)
        if len(edges.starts):
            lo, hi = self._copies(edges)
            starts = np.append(0, np.cumsum(hi - lo))[edges.starts]
            edges = Edges(starts, self._pairs[ranges(lo, hi)], np.repeat(edges.scores, hi - lo))
        allowed = plain.allowed + np.int32(scheme.n_tags)
        return Lattice(scores, plain.bounds, allowed, scheme.widened(plain.masks), edges)

    def folded(self, wide: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Gradients or marginals of counting tags, as those of plain tags and of segments."""
        scores = np.zeros((len(wide), self.scheme.base.width), np.float32)
        segments = self.no_segments(len(wide))
        _gather(scores, segments, self.scheme.plain, self.scheme.closes, wide)
        return scores, segments

    def gradient(self, plain: Lattice, d: Gradient) -> tuple[Gradient, np.ndarray]:
        """The transpose of `lattice`: the gradients of the plain chain and of the segments."""
        width, (d_scores, d_segments) = self.scheme.base.width, self.folded(d.scores)
        d_moves = np.bincount(self._plain_pairs, d.moves.ravel()[self._pairs], width * width)
        lo, hi = self._copies(plain.edges)
        d_edges = np.bincount(np.repeat(np.arange(len(lo)), hi - lo), d.edges, len(lo))
        return Gradient(d_scores, d_moves.reshape(width, width), d_edges), d_segments


def likely_segments(
    lattice: Lattice, chain: Chain, post: Posterior, scheme: CountingScheme, floor: float
) -> tuple[np.ndarray, np.ndarray]:
    """`spans.likely_spans` under a counting scheme."""
    long, long_odds = likely_spans(lattice, chain, post, scheme, floor)
    long[:, 0] -= scheme.longest - 1
    rows = ranges(*lattice.bounds.T)
    rows = rows[post.marginals[rows, OUTSIDE] <= 1 - floor + 1e-6]
    odds = post.marginals[rows[:, None, None], scheme.closes[:, :-2]].astype(float).clip(0, 1)
    at, label, j = np.nonzero(odds >= floor)
    spans = np.concatenate([np.stack([rows[at] - j, rows[at] + 1, label], axis=1), long])
    order = np.argsort(spans[:, 0], kind="stable")
    return spans[order], np.append(odds[at, label, j], long_odds)[order]


def segment_odds(
    lattice: Lattice, chain: Chain, post: Posterior, scheme: CountingScheme, spans: np.ndarray
) -> np.ndarray:
    """The exact probability of any `spans[n, (start, end, label)]`."""
    start, end, label = spans.T
    closing = scheme.closes[label, np.minimum(end - start - 1, scheme.longest)]
    odds, long = post.marginals[end - 1, closing].astype(float), end - start > scheme.longest
    tails = spans[long] + np.array([scheme.longest - 1, 0, 0])
    odds[long] = span_scores(lattice, chain, post, scheme, tails)
    return odds.clip(0, 1)


@dataclass(frozen=True, kw_only=True)
class SegmentProblem(Problem):
    """Segment features are in the layout like any others, paired with a label's UNIT tag."""

    segment_ids: np.ndarray  # int32[start row, length - 1, any]

    def share(self, chunks: list[tuple[Encoded, slice, slice]]) -> Share:
        return _SegmentShare(self, chunks)


class _SegmentShare(Share):
    def __init__(self, problem: SegmentProblem, chunks: list[tuple[Encoded, slice, slice]]) -> None:
        super().__init__(problem, chunks)
        self._ids = problem.segment_ids
        self._scheme = scheme = CountingScheme(problem.scheme, self._ids.shape[1])
        plays = np.zeros((*problem.scheme.roles.shape, scheme.width), bool)
        plays[:, :, : scheme.n_tags] = problem.scheme.roles[:, :, None] == scheme.plain
        self.gold = scheme.gold(problem.gold)
        self.rejections = Rejections(problem.rejections.spans, plays)

    def run(self, linear: Linear, sizes: bool) -> tuple[float, np.ndarray]:
        self._linear, self._sizes = linear, sizes
        self._model = SemiMarkov(self._scheme, linear.chain)
        return super().run(linear, sizes)

    def loss(
        self, lattice: Lattice, chain: Chain, sequences: slice, rows: slice
    ) -> tuple[float, Gradient]:
        model, ids = self._model, self._ids[rows]
        wide = model.lattice(lattice, model.segments(self._linear, ids))
        loss, d = super().loss(wide, model.chain, sequences, rows)
        d, d_segments = model.gradient(lattice, d)
        flat = ids.reshape(-1, ids.shape[2])
        d_flat = (np.abs(d_segments) if self._sizes else d_segments).reshape(len(flat), -1)
        add_gradients(self.problem.layout, self.d_blocks, flat, _NO_IDS, _NO_VALUES, 0, d_flat)
        return loss, d
