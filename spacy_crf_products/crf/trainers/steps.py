"""The online step that SGD, the perceptron and the SVM share: one sequence, one update.

With g the gradient of the sequence's loss, and G the sum of each weight's squared gradients,

    v = w - anchor - r g        r = rate / sqrt(G)     (AdaGrad; G stays 1 without `adaptive`)
    w = anchor + sign(v) max(|v| - r k l1, 0) / (1 + 2 r k l2)

Only the sequence's own features are touched. The penalty is lazy: a feature pays for the k steps
since its last update all at once. The average of w over the steps is lazy too:
`w - sums / clock**power`, where `sums` adds up each change times the clock at which it was made.
"""

from typing import NamedTuple

import numpy as np

from ..._jit import inline, kernel, leaf_kernel, prefetch
from ..encoded import Encoded
from ..lattice import Chain, Edges, Lattice, refresh_factors
from ..layout import Layout
from ..linear import Linear
from ..loss import Gradient, add_likelihood, add_path
from ..paths import decode_sequences
from ..posterior import Posterior, require_paths
from ..problem import Problem
from ..rejections import Rejections, add_rejection
from ..scoring import add_scores
from ..simd import LANES, add_to, largest, load, maximum, splat, square_root, store

WEIGHT, SQUARES, SUMS, ANCHOR = range(4)
"""The columns of a learner's state, float32[weights, 4]."""

_GRADIENT = WEIGHT  # its place among a block's notes; the weights lie apart, for `add_scores`
_FIRST_SQUARES = 0.1
_AHEAD = 4  # rows
_FAINT = 0.05  # rows with a smaller gradient are sampled


class Rule(NamedTuple):
    margin: bool  # the loss is the best rival's lead over the labels, not the likelihood
    cost: float  # the head start of each wrong tag
    rate: float
    adaptive: bool
    l1: float  # for each step
    l2: float
    power: int  # 0: no average; 1: of all steps alike; 2: later steps count more


class _Memory(NamedTuple):
    blocks: np.ndarray  # float32[blocks, LANES]
    notes: np.ndarray  # float32[blocks, 4, LANES]; a lane that is no weight has infinite squares
    paid: np.ndarray  # int64[features]: the clock up to which the penalty is paid
    due: np.ndarray  # int32[features]: those with a gradient
    is_due: np.ndarray  # bool[features]


def fresh_state(weights: np.ndarray, give: np.ndarray | float = 1.0) -> np.ndarray:
    """Learning begins at `weights`, and the penalty pulls back towards them. A weight's first
    steps shrink with the square of its `give`, as they would in the units of a `Prior`.
    """
    state = np.zeros((len(weights), 4), np.float32)
    state[:, WEIGHT] = state[:, ANCHOR] = weights
    state[:, SQUARES] = _FIRST_SQUARES / np.maximum(give, 1e-6) ** 4
    return state


def give_of(state: np.ndarray) -> np.ndarray:
    return (_FIRST_SQUARES / state[:, SQUARES]) ** 0.25


def averaged(state: np.ndarray, clock: int, power: int) -> np.ndarray:
    if not power or not clock:
        return state[:, WEIGHT]
    return state[:, WEIGHT] - state[:, SUMS] / np.float32(float(clock) ** power)


@leaf_kernel
def _update(layout: Layout, memory: _Memory, count: int, rule: Rule, clock: int) -> None:
    """Step the first `count` due features, and charge their penalty up to `clock`."""
    blocks, notes, block_starts = memory.blocks, memory.notes, layout.block_starts
    zero, one, rate = splat(0.0), splat(1.0), splat(rule.rate)
    age = splat(float(max(clock - 1, 0)) ** rule.power)
    for feature in memory.due[:count]:
        owed = clock - memory.paid[feature]
        memory.paid[feature], memory.is_due[feature] = clock, False
        l1, l2 = splat(rule.l1 * owed), splat(2 * rule.l2 * owed)
        for b in range(block_starts[feature], block_starts[feature + 1]):
            at = b * 4 * LANES
            g, squares = load(notes, at + _GRADIENT * LANES), load(notes, at + SQUARES * LANES)
            store(notes, at + _GRADIENT * LANES, zero)
            if rule.adaptive:
                squares = squares + g * g
                store(notes, at + SQUARES * LANES, squares)
            r = rate / square_root(squares)
            old, anchor = load(blocks, b * LANES), load(notes, at + ANCHOR * LANES)
            v = old - anchor - r * g
            v = maximum(v - r * l1, zero) - maximum(zero - v - r * l1, zero)
            new = anchor + v / (one + r * l2)
            store(blocks, b * LANES, new)
            add_to(notes, at + SUMS * LANES, (new - old) * age)


@inline
def _mark(memory: _Memory, feature: int, count: int) -> int:
    if memory.is_due[feature]:
        return count
    memory.due[count], memory.is_due[feature] = feature, True
    return count + 1


@leaf_kernel
def _scatter(
    layout: Layout,
    memory: _Memory,
    count: int,
    ids: np.ndarray,
    value_ids: np.ndarray,
    values: np.ndarray,
    d_scores: np.ndarray,
    active: np.ndarray,
    reach: int,
) -> int:
    """`scoring.add_gradients` for the rows that are `active`, noting which features it touches."""
    block_starts, block_places, notes = layout.block_starts, layout.block_places, memory.notes
    rows, width = d_scores.shape
    for r in range(rows):
        ahead = min(r + _AHEAD, rows - 1)
        for column in range(ids.shape[1] if active[ahead] else 0):
            feature = max(ids[ahead, column], 0)
            for b in range(block_starts[feature], block_starts[feature + 1] if feature else 0):
                prefetch(notes, b * 4 * LANES)
                prefetch(notes, (b * 4 + 2) * LANES)
        near = False
        for t in range(max(r - reach, 0), min(r + reach + 1, rows)):
            near |= active[t]
        for column in range(ids.shape[1] + len(value_ids) if near else 0):
            number = column - ids.shape[1]
            feature = ids[r, column] if number < 0 else value_ids[number]
            value = np.float32(1) if number < 0 else values[r, number]
            if feature <= 0 or value == 0:
                continue
            size = splat(0.0)
            for b in range(block_starts[feature], block_starts[feature + 1]):
                at = r * width + block_places[b]
                if 0 <= at < rows * width:
                    g = load(d_scores, at) * splat(value)
                    add_to(notes, (b * 4 + _GRADIENT) * LANES, g)
                    size = size + g * g
            if largest(size) > 0:
                count = _mark(memory, feature, count)
    return count


@leaf_kernel
def _thin(d_scores: np.ndarray, active: np.ndarray, faint: float, carried: float) -> float:
    """Most rows are already right, and their gradient is faint. Keep one in so many of these,
    scaled up, so that the expected gradient stays the same and the others cost nothing.
    """
    width = d_scores.shape[1]
    for t in range(len(d_scores)):
        top = splat(0.0)
        for at in range(t * width, (t + 1) * width, LANES):
            top = maximum(top, maximum(load(d_scores, at), splat(0.0) - load(d_scores, at)))
        size, scale = np.float64(largest(top)), 1.0
        if 0 < size < faint:
            carried, scale = carried + size, 0.0
            if carried >= faint:
                carried, scale = carried - faint, min(faint / size, 1e30)
            for at in range(t * width, (t + 1) * width, LANES):
                store(d_scores, at, load(d_scores, at) * splat(scale))
        active[t] = size * scale > 0
    return carried


@kernel
def _edges(layout: Layout, blocks: np.ndarray, ids: np.ndarray) -> tuple[Edges, np.ndarray]:
    """The edge terms of some rows, and the feature and the lane of each."""
    starts = np.zeros(len(ids) + 1 if ids.shape[1] else 0, np.int64)
    for r in range(len(starts) - 1):
        starts[r + 1] = starts[r]
        for feature in ids[r]:
            if feature > 0:
                starts[r + 1] += layout.starts[feature + 1] - layout.starts[feature]
    n, flat = starts[-1] if len(starts) else 0, blocks.ravel()
    pairs, scores = np.empty(n, np.int64), np.empty(n, np.float32)
    owners, term = np.empty((n, 2), np.int64), 0
    for feature in ids.ravel():
        if feature > 0:
            for k in range(layout.starts[feature], layout.starts[feature + 1]):
                pairs[term], scores[term] = layout.places[k], flat[layout.lanes[k]]
                owners[term, 0], owners[term, 1] = feature, layout.lanes[k]
                term += 1
    return Edges(starts, pairs, scores), owners


@kernel
def add_margin(
    lattice: Lattice,
    chain: Chain,
    gold: np.ndarray,
    weight: float,
    delta: np.ndarray,
    out: Gradient,
) -> float:
    """weight * (best score under the lattice's masks and their costs - best that `gold` allows).

    The lattice has one sequence. Overwrites `out.scores`, and adds to the rest of `out`.
    """
    lo, hi = lattice.bounds[0, 0], lattice.bounds[0, 1]
    for at in range(0, out.scores.size, LANES):
        store(out.scores, at, splat(0.0))
    rival, best = np.zeros(len(gold), np.int32), np.zeros(2)
    decode_sequences(lattice, chain, delta, rival, best[:1])
    target, partial, wrong = gold, False, False
    for t in range(lo, hi):
        partial |= gold[t] >= chain.n_tags
        wrong |= lattice.masks[gold[t], rival[t]] < 0
    if not np.isfinite(best[0]):
        return np.nan
    if not wrong:
        return 0.0
    if partial:
        target = np.zeros(len(gold), np.int32)
        labelled = Lattice(lattice.scores, lattice.bounds, gold, lattice.masks, lattice.edges)
        decode_sequences(labelled, chain, delta, target, best[1:])
    add_path(lattice, chain, rival, 0, weight, out)
    return weight * (best[0] - add_path(lattice, chain, target, 0, -weight, out))


@inline
def _add_at_lane(notes: np.ndarray, lane: int, value: float) -> None:
    notes[lane // LANES, _GRADIENT, lane % LANES] += value


@kernel
def _learn(
    encoded: Encoded,
    layout: Layout,
    chain: Chain,
    masks: np.ndarray,
    gold: np.ndarray,
    rivals: np.ndarray,
    importance: np.ndarray,
    rejections: Rejections,
    first_rejection: np.ndarray,
    order: np.ndarray,
    rule: Rule,
    faint: float,
    memory: _Memory,
    clock: int,
) -> float:
    """A step for each sequence of `order`. Returns the sum of their losses."""
    windows, blocks, width = encoded.windows, memory.blocks, masks.shape[1]
    reach, room, loss, carried = windows.reach, 0, 0.0, 0.0
    for s in order:
        room = max(room, encoded.bounds[s, 1] - encoded.bounds[s, 0] + 2 * reach)
    space, active = np.empty((5, room, width), np.float32), np.empty(room, np.bool_)
    word_ids = np.empty((room, encoded.word_ids.shape[1]), np.int32)
    word_values = np.empty((room, encoded.word_values.shape[1]), np.float32)
    bounds, d_moves = np.empty((1, 2), np.int64), np.zeros((width, width))
    inverses = np.empty(room, np.float32)
    post = Posterior(space[2], space[3], space[4], inverses, np.zeros(1), np.zeros(1, np.bool_))
    flat, flat_moves, flat_d_moves = blocks.ravel(), chain.moves.ravel(), d_moves.ravel()

    for s in order:
        lo, hi = encoded.bounds[s, 0] - reach, encoded.bounds[s, 1] + reach
        n, clock = hi - lo, clock + 1
        bounds[0, 0], bounds[0, 1] = reach, n - reach
        scores, d_scores = space[0, :n], space[1, :n]
        for at in range(0, n * width, LANES):
            store(scores, at, splat(0.0))
        for t in range(n):
            for column in range(word_ids.shape[1]):
                word_ids[t, column] = encoded.word_ids[encoded.types[lo + t], column]
            for column in range(word_values.shape[1]):
                word_values[t, column] = encoded.word_values[encoded.types[lo + t], column]
        sides = (
            (word_ids[:n], windows.word_value_ids, word_values[:n]),
            (encoded.token_ids[lo:hi], windows.token_value_ids, encoded.token_values[lo:hi]),
        )
        for ids, value_ids, values in sides:
            add_scores(layout, blocks, ids, value_ids, values, 0, scores)
        edges, owners = _edges(layout, blocks, encoded.edge_ids[lo:hi])

        lattice = Lattice(scores, bounds, rivals[lo:hi], masks, edges)
        out = Gradient(d_scores, d_moves, np.zeros(len(owners)))
        if rule.margin:
            loss += add_margin(lattice, chain, gold[lo:hi], importance[s], space[2], out)
        if not rule.margin or first_rejection[s] < first_rejection[s + 1]:
            refresh_factors(chain)
        if not rule.margin:
            loss += add_likelihood(lattice, chain, gold[lo:hi], importance[s : s + 1], post, out)
        for k in range(first_rejection[s], first_rejection[s + 1]):
            labelled = Lattice(scores, bounds, gold[lo:hi], masks, edges)
            start, end = rejections.spans[k, 0] - lo, rejections.spans[k, 1] - lo
            plays = rejections.plays[rejections.spans[k, 2]]
            loss += add_rejection(labelled, chain, 0, start, end, plays, importance[s], out)
        if not np.isfinite(loss):
            break

        carried = _thin(d_scores, active, faint * importance[s], carried)
        count = _mark(memory, 0, 0)
        for ids, value_ids, values in sides:
            count = _scatter(layout, memory, count, ids, value_ids, values, d_scores, active, reach)
        for term in range(len(owners)):
            count = _mark(memory, owners[term, 0], count)
            _add_at_lane(memory.notes, owners[term, 1], out.edges[term])
        for k in range(layout.starts[1]):
            _add_at_lane(memory.notes, layout.lanes[k], flat_d_moves[layout.places[k]])
            flat_d_moves[layout.places[k]] = 0
        _update(layout, memory, count, rule, clock)
        for k in range(layout.starts[1]):
            flat_moves[layout.places[k]] = flat[layout.lanes[k]]
    return loss


def with_costs(problem: Problem, cost: float) -> tuple[np.ndarray, np.ndarray]:
    """The masks and the rivals' rows, with a head start for each tag that the labels forbid."""
    masks, size = problem.masks, len(problem.masks)
    if not cost:
        return masks, problem.rivals
    pairs, rows = np.unique(problem.gold.astype(np.int64) * size + problem.rivals, False, True)
    extra = masks[pairs % size] + np.where(masks[pairs // size] < 0, np.float32(cost), 0)
    return np.concatenate([masks, extra], dtype=np.float32), (size + rows).astype(np.int32)


class Steps:
    """Online learning on one problem. `state` and `paid` may come from earlier problems."""

    def __init__(
        self, problem: Problem, rule: Rule, state: np.ndarray, paid: np.ndarray, clock: int
    ) -> None:
        self.problem, self.rule, self.paid, self.clock = problem, rule, paid, clock
        layout = problem.layout
        linear = Linear(problem.scheme, layout, state[:, WEIGHT])
        notes = np.zeros((len(linear.blocks), 4, LANES), np.float32)
        notes[:, SQUARES] = np.inf
        self._at = layout.lanes // LANES * 4 * LANES + layout.lanes % LANES
        for column in (SQUARES, SUMS, ANCHOR):
            notes.ravel()[self._at + column * LANES] = state[:, column]
        self._frozen = np.flatnonzero([] if problem.prior is None else problem.prior.give == 0)
        self._frozen_squares = state[self._frozen, SQUARES]
        notes.ravel()[self._at[self._frozen] + SQUARES * LANES] = np.inf
        due, is_due = np.empty(len(paid), np.int32), np.zeros(len(paid), bool)
        self._memory, self._chain = _Memory(linear.blocks, notes, paid, due, is_due), linear.chain
        self._masks, self._rivals = with_costs(problem, rule.cost)

    def learn(self, order: np.ndarray, faint: float = _FAINT) -> float:
        """Step through some sequences. Returns their loss, each as it was before its step."""
        problem, rejections = self.problem, self.problem.rejections
        starts = np.append(problem.encoded.bounds[:, 0], len(problem.gold))
        loss = _learn(
            *(problem.encoded, problem.layout, self._chain, self._masks, problem.gold),
            *(self._rivals, problem.importance),
            *(rejections, np.searchsorted(rejections.spans[:, 0], starts)),
            *(order, self.rule, faint, self._memory, self.clock),
        )
        require_paths(np.array(loss))
        self.clock += len(order)
        return loss

    def settle(self) -> None:
        """Charge every feature the penalty that it owes."""
        if self.rule.l1 or self.rule.l2:
            self._memory.due[:] = np.arange(len(self.paid))
            _update(self.problem.layout, self._memory, len(self.paid), self.rule, self.clock)

    def state(self) -> np.ndarray:
        state = self._memory.notes.ravel()[self._at[:, None] + LANES * np.arange(4)]
        state[:, WEIGHT] = self._memory.blocks.ravel()[self.problem.layout.lanes]
        state[self._frozen, SQUARES] = self._frozen_squares
        return state
