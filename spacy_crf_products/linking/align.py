"""Lining a mention up with a row, and judging the numbers in both.

A *run* is a stretch that both sides spell alike, however they space it, and that starts and ends
between pieces on both. A *code* is a number with all that is glued to it: "S3", "i7-2600K", "10.1".
"""

from typing import NamedTuple

import numpy as np

from .._jit import inline, kernel
from ..lexicon.keytable import KeyTable, find
from ..lexicon.pieces import (
    GLUED,
    HYPHEN,
    START,
    is_digit,
    pack_letters,
    spelling_key,
    spelling_keys,
)
from ..lexicon.units import UNITS

WORD, NUMBER, UNIT, VARIANT, FOR, ACCESSORY = range(6)
"""The role of a piece."""
MODEL, QUANTITY, YEAR = range(3)
"""The kind of a code."""

_VARIANTS = "mini pro plus max ultra lite air edge super neo nano slim mark mk ti xt xtx xl fe se"
_ACCESSORIES = """case cases cover covers skin sleeve protector charger chargers battery batteries
cable cables dock adapter mount holder controller controllers strap"""
_ROLES = {
    **dict.fromkeys(_ACCESSORIES.split(), ACCESSORY),
    **dict.fromkeys(sorted(UNITS), UNIT),
    **dict.fromkeys(_VARIANTS.split(), VARIANT),
    **dict.fromkeys(("for", "fits", "compatible", "replaces"), FOR),
}
ROLE_SLOTS = KeyTable(spelling_keys(*pack_letters(list(_ROLES)))).slots
ROLE_VALUES = np.array(list(_ROLES.values()), np.uint8)


class Side(NamedTuple):
    """A mention or a row, of n pieces and c codes."""

    letters: np.ndarray  # uint32
    bounds: np.ndarray  # int64[n + 1]
    gaps: np.ndarray  # uint8[n + 1]
    keys: np.ndarray  # uint64[n]
    roles: np.ndarray  # uint8[n]
    joined: np.ndarray  # bool[n + 1]: piece i belongs to the same code or word as piece i - 1
    codes: np.ndarray  # int64[c, 3]: start, end and kind


@inline
def size(side: Side, start: int, end: int) -> int:
    """The characters in some pieces."""
    return int(side.bounds[end] - side.bounds[start])


@kernel
def describe(
    letters: np.ndarray, bounds: np.ndarray, gaps: np.ndarray, slots: np.ndarray, values: np.ndarray
) -> Side:
    """Find the roles and codes of pieces. `slots` and `values` are ROLE_SLOTS and ROLE_VALUES."""
    n = len(bounds) - 1
    keys, roles, joined = np.empty(n, np.uint64), np.zeros(n, np.uint8), np.zeros(n + 1, np.bool_)
    for i in range(n):
        keys[i] = spelling_key(letters, bounds[i], bounds[i + 1])
        listed = find(slots, keys[i])
        if is_digit(letters[bounds[i]]):
            roles[i] = NUMBER
        elif listed >= 0:
            roles[i] = values[listed]
        between_numbers = i > 0 and roles[i] == NUMBER and roles[i - 1] == NUMBER
        joined[i] = gaps[i] == GLUED or (gaps[i] == HYPHEN and between_numbers)
    codes, count, start = np.empty((n, 3), np.int64), 0, 0
    while start < n:
        end, numbers = start + 1, int(roles[start] == NUMBER)
        while joined[end]:
            numbers += roles[end] == NUMBER
            end += 1
        if numbers:
            kind, at = MODEL, bounds[start]
            if numbers == end - start:
                century = (letters[at] - 48) * 10 + letters[min(at + 1, len(letters) - 1)] - 48
                if end < n and roles[end] == UNIT and gaps[end] != START:
                    kind, end = QUANTITY, end + 1 - joined[end + 1]
                elif numbers == 1 and bounds[end] - at == 4 and 19 <= century <= 20:
                    kind = YEAR if century == 19 or letters[at + 2] < 52 else MODEL
            elif numbers == end - start - 1 and roles[end - 1] == UNIT:
                kind = QUANTITY
            codes[count, 0], codes[count, 1], codes[count, 2] = start, end, kind
            count += 1
        start = end
    return Side(letters, bounds, gaps, keys, roles, joined, codes[:count])


@inline
def _run(a: Side, b: Side, i: int, j: int) -> tuple[int, int]:
    """The ends of the longest run from piece i of `a` and piece j of `b`.

    Only a number of four digits or more may be broken on one side alone: 3.0 is not 30.
    """
    x, y, end_a, end_b = a.bounds[i], b.bounds[j], i, j
    while a.letters[x] == b.letters[y]:
        x, y = x + 1, y + 1
        a_breaks, b_breaks = x == a.bounds[i + 1], y == b.bounds[j + 1]
        if a_breaks != b_breaks and is_digit(a.letters[x - 1]):
            unbroken = size(b, j, j + 1) if a_breaks else size(a, i, i + 1)
            if unbroken < 4:
                break
        i, j = i + a_breaks, j + b_breaks
        if a_breaks and b_breaks:
            end_a, end_b = i, j
        if (a_breaks and a.gaps[i] == START) or (b_breaks and b.gaps[j] == START):
            break
    return end_a, end_b


@kernel
def find_runs(a: Side, b: Side) -> np.ndarray:
    """[run, 4]: start and end in `a`, start and end in `b`.

    A run inside another is left out, and so is one of under three characters within a code.
    """
    runs, count = np.empty((len(a.keys) * len(b.keys), 4), np.int64), 0
    for i in range(len(a.keys)):
        for j in range(len(b.keys)):
            if i > 0 and j > 0 and b.gaps[j] != START and a.keys[i - 1] == b.keys[j - 1]:
                continue
            end_a, end_b = _run(a, b, i, j)
            whole = not (a.joined[i] or a.joined[end_a] or b.joined[j] or b.joined[end_b])
            if end_a > i and (whole or size(a, i, end_a) >= 3):
                runs[count, 0], runs[count, 1], runs[count, 2], runs[count, 3] = i, end_a, j, end_b
                count += 1
    return runs[:count]


@inline
def holding_run(other: Side, runs: np.ndarray, start: int, end: int, length: int) -> int:
    """The longest run that holds a code as the other side's own code, or -1.

    `runs` has the code's side in its first two columns. The other side may put something before
    a code of three characters or more (9100 is i9100), and nothing after it (4 is not 4S).
    """
    best = -1
    for r in range(len(runs)):
        if runs[r, 0] > start or runs[r, 1] < end:
            continue
        if runs[r, 1] == end and other.joined[runs[r, 3]]:
            continue
        if runs[r, 0] == start and other.joined[runs[r, 2]] and length < 3:
            continue
        if best < 0 or runs[r, 1] - runs[r, 0] > runs[best, 1] - runs[best, 0]:
            best = r
    return best


@inline
def rival_tags(a: Side, i: int, b: Side, j: int) -> bool:
    """Whether the few letters before two pieces name different series: WF- and WH-, GTX and RTX."""
    if a.gaps[i] == START or b.gaps[j] == START or NUMBER in (a.roles[i - 1], b.roles[j - 1]):
        return False
    length, other = size(a, i - 1, i), size(b, j - 1, j)
    if max(length, other) > 3:
        return False
    differences = 0
    for k in range(1, min(length, other) + 1):
        differences += a.letters[a.bounds[i] - k] != b.letters[b.bounds[j] - k]
    attached = a.gaps[i] <= HYPHEN and b.gaps[j] <= HYPHEN
    return bool(differences > 0 if attached else differences == 1 and length == other)


@inline
def extends(a: Side, code: int, b: Side, runs: np.ndarray, is_name: bool) -> bool:
    """Whether a code of `a` is one of `b` with a shop's additions: VER97185, LAPST110BLACK.

    In a name, a short ending makes another model: D300S, 6800XT.
    """
    start, end = a.codes[code, 0], a.codes[code, 1]
    for r in range(len(runs)):
        first, last, j = max(runs[r, 0], start), min(runs[r, 1], end), runs[r, 2]
        if last <= first or b.joined[runs[r, 3]] or size(a, first, last) < 4:
            continue
        if last - first == 1 and a.roles[first] != NUMBER:
            continue
        if first > start and b.joined[j]:
            continue
        shared, ending = size(a, first, last), size(a, last, end)
        if ending == 0 or (shared >= 7 and ending >= 2):
            return True
        letters_only = last + 1 == end and a.roles[last] == WORD
        if letters_only and (ending >= 4 or (shared >= 5 and not is_name)):
            return True
    return False


@inline
def forks(a: Side, code: int, b: Side, runs: np.ndarray) -> bool:
    """Whether a code of `a` and one of `b` agree to their number's end, then part: 24T and 24U."""
    for r in range(len(runs)):
        i, j = runs[r, 1], runs[r, 3]
        inside = runs[r, 0] <= a.codes[code, 0] < i < a.codes[code, 1]
        numbered = inside and b.joined[j] and a.roles[i - 1] == NUMBER
        if numbered and a.letters[a.bounds[i]] != b.letters[b.bounds[j]]:
            return True
    return False


@inline
def swaps(a: Side, b: Side, runs: np.ndarray, hit_a: np.ndarray, hit_b: np.ndarray) -> int:
    """The runs after which each side has one piece of its own, and then agrees again or ends."""
    count = 0
    for r in range(len(runs)):
        i, j = runs[r, 1], runs[r, 3]
        if a.gaps[i] == START or b.gaps[j] == START or hit_a[i] or hit_b[j]:
            continue
        if a.letters[a.bounds[i]] == b.letters[b.bounds[j]] and a.roles[i] != NUMBER:
            continue  # most likely two forms of one word
        a_ends, b_ends = a.gaps[i + 1] == START, b.gaps[j + 1] == START
        count += (a_ends or hit_a[i + 1]) and (b_ends or hit_b[j + 1])
    return count


@inline
def _spelt(side: Side, code: int, digits: bool) -> np.uint64:
    """A hash of the digits of a code, or of its letters; 0 if it has none."""
    key = np.uint64(0)
    for x in range(side.bounds[side.codes[code, 0]], side.bounds[side.codes[code, 1]]):
        if is_digit(side.letters[x]) == digits:
            key = key * np.uint64(1_000_003) + np.uint64(side.letters[x])
    return key


@inline
def _lead(side: Side, code: int) -> np.uint64:
    """The key of the piece before a code's first number; 0 if it has none."""
    i = side.codes[code, 0]
    i += side.roles[i] != NUMBER
    return np.uint64(0) if side.gaps[i] == START else side.keys[i - 1]


@inline
def are_rivals(a: Side, code_a: int, b: Side, code_b: int, is_name: bool) -> bool:
    """Whether two codes that differ stand for the same thing: S3 and S4, Nexus 4 and Nexus 7.

    They do if they have the same letters or follow the same word. Long codes with the same digits
    are no rivals, since shops add letters for colour and region.
    """
    kind_a, kind_b = a.codes[code_a, 2], b.codes[code_b, 2]
    size_a = size(a, a.codes[code_a, 0], a.codes[code_a, 1])
    size_b = size(b, b.codes[code_b, 0], b.codes[code_b, 1])
    if _spelt(a, code_a, True) == _spelt(b, code_b, True):
        return kind_a == kind_b == MODEL and size_a <= 5 and size_b <= 5
    letters = _spelt(a, code_a, False)
    same_letters = letters != 0 and letters == _spelt(b, code_b, False)
    if kind_a == QUANTITY or kind_b == QUANTITY:
        return kind_a == kind_b and same_letters
    same_lead = _lead(a, code_a) != 0 and _lead(a, code_a) == _lead(b, code_b)
    i, j = a.codes[code_a, 0], b.codes[code_b, 0]
    if is_name and a.gaps[i] != START and b.gaps[j] != START:
        same_lead = same_lead or a.keys[i - 1] == b.keys[j - 1]
    alike = size_a == size_b or (kind_a == kind_b and (is_name or abs(size_a - size_b) <= 2))
    return same_letters or (same_lead and alike)
