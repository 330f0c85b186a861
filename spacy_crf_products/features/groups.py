"""Scoring many token patterns at once, for tagging.

Rows repeat: most are a lower-case word after a space, in no known name. So patterns are taken in
groups. A group's features are looked up and summed once for each distinct combination of the values
that it reads in a batch, and every row then adds that sum.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._jit import kernel, leaf_kernel
from ..crf.layout import Layout
from ..crf.scoring import add_scores
from ..crf.simd import LANES, add_to, load
from ..lexicon.keytable import SPREAD
from .program import TILE, Code, Program, all_ids
from .templates import Template

LEAST_PATTERNS = 12
"""With fewer, looking each one up in every row is as quick."""
_LEAST_SHARING = 3  # patterns that begin with one column, for a group of their own
_MOST_SEEN = 2**14  # combinations remembered at once, so that they stay in the processor's cache
_STEP = np.uint64(33)  # values are hashes already, so a shift and an addition mix them enough


class Groups(NamedTuple):
    """Group g has the reads and the patterns from row g of `starts` to the next."""

    starts: np.ndarray  # int64[groups + 1, (read, pattern)]
    reads: np.ndarray  # int64[reads, (offset, slot)]
    gates: np.ndarray  # int64[groups]: a slot that all its patterns need at offset 0, or -1
    windows: np.ndarray  # int64[groups, (first, stop)]: the rows that it scores, from its anchor
    code: Code  # an atom's slot is a read of its group, and its offset is 0


def group(program: Program, shifts: Mapping[Template, set[int]]) -> Groups:
    """The patterns of one row; those that begin with the same column; and the rest."""
    seeds, firsts, atoms, wanted = program.code
    own = [range(firsts[p], firsts[p + 1]) for p in range(len(seeds))]
    leads = [int(atoms[a[0], 1]) if atoms[a, 0].any() else -1 for a in own]
    sharing, members = Counter(leads), dict[int, list[int]]()
    for pattern, lead in enumerate(leads):
        members.setdefault(lead if sharing[lead] >= _LEAST_SHARING else -2, []).append(pattern)
    starts, reads, gates, windows, moved = [(0, 0)], list[tuple[int, int]](), [], [], atoms.copy()
    for patterns in members.values():
        places = [a for pattern in patterns for a in own[pattern]]
        read = list(dict.fromkeys((offset, slot) for offset, slot, _ in atoms[places].tolist()))
        for a in places:
            moved[a, :2] = 0, read.index(tuple(atoms[a, :2]))
        needed = [{s for o, s, test in atoms[own[p]].tolist() if o == test == 0} for p in patterns]
        gates.append(min(set.intersection(*needed), default=-1))
        scored = [-shift for pattern in patterns for shift in shifts[program.patterns[pattern]]]
        windows.append((min(scored), max(scored) + 1))
        reads += read
        starts.append((len(reads), starts[-1][1] + len(patterns)))
    order = [pattern for patterns in members.values() for pattern in patterns]
    places = [a for pattern in order for a in own[pattern]]
    firsts = np.cumsum([0, *(len(own[pattern]) for pattern in order)], dtype=np.int64)
    code = Code(seeds[order], firsts, moved[places], wanted[places])
    starts_, reads_, gates_, windows_ = (
        np.array(rows, np.int64) for rows in (starts, reads, gates, windows)
    )
    return Groups(starts_, reads_, gates_, windows_, code)


@leaf_kernel
def _combinations(
    reads: np.ndarray,
    gate: int,
    columns: np.ndarray,
    keys: np.ndarray,
    seen: np.ndarray,
    out: np.ndarray,
) -> tuple[int, int]:
    """Fill `out` with the rows that have the gate's value, the number of each one's combination,
    and each combination's first row. Returns how many rows and combinations there are.

    A combination that `seen` has forgotten gets a second number, which changes no score.
    """
    rows, numbers, firsts, size = out[0], out[1], out[2], columns.shape[1]
    n = distinct = np.uint64(0)
    for at in range(len(seen)):
        seen[at, 0] = 0
    for first in range(0, size, TILE):
        stop, begun = min(first + TILE, size), n
        for i in range(TILE):
            keys[i] = SPREAD
        for read in range(len(reads)):
            values = columns[reads[read, 1]][first + reads[read, 0] : stop + reads[read, 0]]
            for i in range(len(values)):
                keys[i] = keys[i] * _STEP + values[i]
            for i in range(len(values), stop - first):
                keys[i] *= _STEP
        needed = columns[max(gate, 0)][first:stop]
        for i in range(len(needed)):
            rows[n] = first + i
            n += np.uint64((gate < 0) | (needed[i] != 0))
        for k in range(begun, n):
            key = keys[np.uint64(rows[k] - first)]
            at = (key * SPREAD) >> np.uint64(40) & np.uint64(len(seen) - 1)
            if seen[at, 0] != key:
                seen[at, 0], seen[at, 1], firsts[distinct] = key, distinct, rows[k]
                distinct += np.uint64(1)
            numbers[k] = seen[at, 1]
    return int(n), int(distinct)


@leaf_kernel
def _read(reads: np.ndarray, columns: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    for read in range(len(reads)):
        offset, values, own = reads[read, 0], columns[reads[read, 1]], out[read]
        for i in range(len(own)):
            row = rows[i] + offset
            own[i] = values[np.uint64(row)] if row < len(values) else np.uint64(0)


@leaf_kernel
def _add_sums(
    sums: np.ndarray, rows: np.ndarray, numbers: np.ndarray, first: int, scores: np.ndarray
) -> None:
    width, stride, size = scores.shape[1], sums.shape[1], scores.size
    for k in range(len(rows)):
        own, origin = numbers[k] * stride, (rows[k] + first) * width
        b, stop = max(0, -origin), min(stride, size - origin)
        while b < stop:
            add_to(scores, origin + b, load(sums, own + b))
            b += LANES


@kernel
def add_group_scores(
    groups: Groups,
    columns: np.ndarray,
    slots: np.ndarray,
    layout: Layout,
    blocks: np.ndarray,
    scores: np.ndarray,
) -> None:
    """`add_scores` of `Program.ids`, up to rounding. `slots` are those of the features' index."""
    size, width, whole, room = len(scores), scores.shape[1], groups.code, 2
    while room < min(2 * size, _MOST_SEEN):
        room *= 2
    seen, found = np.zeros((room, 2), np.uint64), np.empty((3, size + 1), np.int64)
    space, no_ids = np.empty((2, TILE), np.uint64), np.empty(0, np.int32)
    for g in range(len(groups.gates)):
        reads = groups.reads[groups.starts[g, 0] : groups.starts[g + 1, 0]]
        n, distinct = _combinations(reads, groups.gates[g], columns, space[0], seen, found)
        values = np.empty((len(reads), distinct), np.uint64)
        _read(reads, columns, found[2], values)
        lo, hi, first = groups.starts[g, 1], groups.starts[g + 1, 1], groups.windows[g, 0]
        code = Code(whole.seeds[lo:hi], whole.starts[lo : hi + 1], whole.atoms, whole.wanted)
        ids = np.zeros((distinct, hi - lo), np.int32)
        all_ids(code, values, slots, space, ids)
        sums = np.zeros((distinct, (groups.windows[g, 1] - first) * width), np.float32)
        add_scores(layout, blocks, ids, no_ids, sums[:0], -first * width, sums)
        _add_sums(sums, found[0][:n], found[1], first, scores)
