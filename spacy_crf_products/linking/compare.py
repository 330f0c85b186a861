"""The evidence for and against each candidate row, as a row of numbers."""

import numpy as np

from .._jit import inline, kernel
from ..lexicon.catalogue import Arrays
from ..lexicon.keytable import find
from ..lexicon.pieces import SPACE, START, is_digit
from .align import (
    ACCESSORY,
    FOR,
    MODEL,
    NUMBER,
    ROLE_SLOTS,
    ROLE_VALUES,
    VARIANT,
    YEAR,
    Side,
    are_rivals,
    describe,
    extends,
    find_runs,
    forks,
    holding_run,
    rival_tags,
    size,
    swaps,
)
from .query import Query

FEATURES = (
    "ruled_out",  # another model number, an accessory, or nothing shared but the brand
    "bias",
    "typos",  # words of the mention that were corrected
    "covered",  # the share of the mention, by rarity, that the row holds
    "held",  # log(1 + the rarity of that part)
    "lacked",  # and of the words that it lacks and other rows have
    "swapped",  # places where the row has another word: "Web Premium" for "Web Standard"
    "name_swapped",  # the same in a row with a brand column, whose words are likely all its name
    "contained",  # the row holds all of the mention
    "ends",  # and a name or alias ends where the mention does
    "exact",  # and begins there too, but for its brand
    "vague",  # the mention is one word that opens rows, such as a brand, or a small number
    "code_length",  # of the longest model number that both have
    "codes_missing",  # the mention's model numbers that the row lacks
    "other_number",  # in a title, 16 GB against 32 GB
    "code_extended",  # one side's model number is the other's with a shop's additions
    "variant_missing",  # the mention has "mini", "Ti" or the like, and the row does not
    "variant_follows",  # the row has such a word right after the mention's closing code
    "accessory",  # the row is for what the mention names
    "first_missing",  # the row lacks the mention's first word, often its brand
    "other_brand",  # that word is a known brand, and the row opens with another
    "name_covered",  # the row lacks words of the mention, which holds all of a name or alias
    "row_covered",  # the share of the row's best text that the mention holds
    "row_missing",  # log(1 + the rarity of the rest)
    "row_codes_missing",
    "codes_differ",  # each has a model number that the other lacks, and none is shared
    "row_first_missing",
    "row_variant",
    "code_overlap",  # the longest shared stretch of characters with a digit
)
(
    RULED_OUT,
    _BIAS,
    _TYPOS,
    _COVERED,
    _HELD,
    _LACKED,
    _SWAPPED,
    _NAME_SWAPPED,
    CONTAINED,
    _ENDS,
    EXACT,
    _VAGUE,
    _CODE_LENGTH,
    _CODES_MISSING,
    _OTHER_NUMBER,
    _CODE_EXTENDED,
    _VARIANT_MISSING,
    _VARIANT_FOLLOWS,
    _ACCESSORY,
    _FIRST_MISSING,
    _OTHER_BRAND,
    _NAME_COVERED,
    ROW_COVERED,
    _ROW_MISSING,
    _ROW_CODES_MISSING,
    _CODES_DIFFER,
    _ROW_FIRST_MISSING,
    _ROW_VARIANT,
    _CODE_OVERLAP,
) = range(len(FEATURES))
_WIDTH = len(FEATURES)
_ASIDE = 0.2  # how much a name's year or quantity counts when the row lacks it
_SMALLEST_CATALOGUE = 200  # rows; in fewer, counts say little about rarity


@inline
def _rarity(index: Arrays, piece: int, length: int) -> float:
    """About 1 for a long piece that occurs once or never, and near 0 for a short, frequent one."""
    count = index.first_place[piece + 1] - index.first_place[piece] if piece >= 0 else 0
    rows = len(index.rows) + _SMALLEST_CATALOGUE
    return float(np.log1p(rows / max(count, 1)) / np.log1p(rows) * min(length + 1, 5) / 5)


@inline
def _is_variant(side: Side, i: int) -> bool:
    return bool(side.roles[i] == VARIANT or (side.roles[i] == 0 and size(side, i, i + 1) <= 2))


@kernel
def _is_another_thing(
    a: Side, b: Side, runs: np.ndarray, hit_a: np.ndarray, hit_b: np.ndarray, is_name: bool
) -> bool:
    """Whether mention `a` is an accessory for row `b`, or another edition of it."""
    last, row_is_accessory = len(a.keys) - 1, False
    for j in range(len(b.keys)):
        row_is_accessory = row_is_accessory or b.roles[j] in (ACCESSORY, FOR)
    for i in range(last):  # "Tough case for S3"
        if hit_a[i] or row_is_accessory:
            break
        if a.roles[i] == ACCESSORY and a.roles[i + 1] == FOR:
            return True
    if not is_name:
        return False
    if not hit_a[last]:  # "S3 case", "Xbox One S"
        letter = a.gaps[last] == SPACE and a.roles[last] != NUMBER and size(a, last, last + 1) == 1
        return bool(letter or a.roles[last] in (ACCESSORY, VARIANT))
    goes_on = False
    for r in range(len(runs) if a.roles[last] == VARIANT else 0):  # "13 Pro" for "13 Pro Max"
        after = runs[r, 3]
        if runs[r, 1] > last:
            if b.gaps[after] == START or hit_b[after] or b.roles[after] != VARIANT:
                return False
            goes_on = True
    return goes_on


@kernel
def _judge_codes(
    a: Side,
    b: Side,
    runs: np.ndarray,
    hit_a: np.ndarray,
    hit_b: np.ndarray,
    is_name: bool,
    out: np.ndarray,
) -> None:
    """Fill in what the codes of mention `a` and row `b` say. hit: [piece], whether in a run."""
    flipped = np.empty_like(runs)
    for r in range(len(runs)):
        for k in range(4):
            flipped[r, k] = runs[r, (k + 2) % 4]
    spare, spare_models, extended = np.zeros(len(b.codes), np.bool_), 0, False
    for c in range(len(b.codes)):
        start, end = b.codes[c, 0], b.codes[c, 1]
        spare[c] = holding_run(a, flipped, start, end, size(b, start, end)) < 0
        if spare[c] and extends(b, c, a, flipped, is_name):
            spare[c], extended = False, True
        spare_models += spare[c] and b.codes[c, 2] == MODEL
    shared = missing = short_missing = models = 0
    rival = other_edition = False
    for c in range(len(a.codes)):
        start, end, kind = a.codes[c, 0], a.codes[c, 1], a.codes[c, 2]
        length = size(a, start, end)
        r = holding_run(b, runs, start, end, length)
        models += kind == MODEL
        if r < 0 and (extends(a, c, b, runs, is_name) or (extended and hit_a[start:end].all())):
            out[_CODE_EXTENDED] = 1
            continue
        stray = (
            r >= 0 and is_name and length <= 2 and size(a, runs[r, 0], runs[r, 1]) == end - start
        )
        if r < 0 or (stray and end - start == 1):
            for other in range(len(b.codes)):
                if not (spare[other] and are_rivals(a, c, b, other, is_name)):
                    continue
                if is_name or kind == YEAR or (kind == MODEL and models == 1):
                    out[RULED_OUT] = 1
                rival = rival or kind == MODEL
                out[_OTHER_NUMBER] = 1
        if kind != MODEL:
            continue
        if r < 0 and models == 1 and length < 5 and not hit_a[start:].any():
            for before in range(len(runs)):  # a title's "Galaxy S4" and the row "Galaxy Note"
                if runs[before, 1] == start and b.gaps[runs[before, 3]] != START:
                    out[RULED_OUT] = 1
        if r < 0 and forks(a, c, b, runs):
            out[_OTHER_NUMBER], out[RULED_OUT] = 1, max(out[RULED_OUT], is_name)
        if r < 0 or (stray and start > 0 and end - start == 1 and not hit_a[start - 1]):
            missing, short_missing = missing + 1, short_missing + (length < 5)
            continue
        shared = max(shared, length)
        after = runs[r, 3]
        if runs[r, 1] != end:
            continue
        if end < len(a.keys) and not hit_a[end] and _is_variant(a, end):
            edition = a.roles[end] == VARIANT or size(a, end, end + 1) == 1
            other_edition = other_edition or (edition and length <= 5)
        if b.gaps[after] != START and not hit_b[after] and _is_variant(b, after):
            edition = b.roles[after] == VARIANT and is_name and length <= 5
            out[_VARIANT_FOLLOWS] = 1 + edition
    for r in range(len(runs) if is_name else 0):
        i, j = runs[r, 0], runs[r, 2]
        numbered = NUMBER in (a.roles[i], a.roles[min(i + 1, runs[r, 1] - 1)])
        if numbered and rival_tags(a, i, b, j) and not (hit_a[i - 1] or hit_b[j - 1]):
            out[RULED_OUT] = 1
    if is_name and other_edition and shared <= 5:
        out[RULED_OUT] = 1
    unconfirmed = not shared and not out[_CODE_EXTENDED]
    if (is_name and short_missing and (spare_models or unconfirmed)) or (rival and shared < 5):
        out[RULED_OUT] = 1
    out[_CODE_LENGTH] = min(shared, 8) / 8
    out[_CODES_MISSING], out[_ROW_CODES_MISSING] = np.log1p(missing), np.log1p(spare_models)
    out[_CODES_DIFFER] = missing > 0 and spare_models > 0 and shared < 4


@kernel
def _code_overlap(a: Side, b: Side) -> int:
    """The longest shared stretch that ends in or just after a number, with no regard for pieces."""
    lengths, longest, since_digit = np.zeros(len(b.letters), np.int32), 0, len(a.letters)
    for x in range(len(a.letters)):
        since_digit = 0 if is_digit(a.letters[x]) else since_digit + 1
        best = diagonal = 0
        for y in range(len(b.letters)):
            length = diagonal + 1 if a.letters[x] == b.letters[y] else 0
            diagonal, lengths[y] = lengths[y], length
            best = max(best, length)
        if since_digit < min(best, 3):
            longest = max(longest, best)
    return longest


@kernel
def _judge_row(
    b: Side,
    texts: np.ndarray,
    rarity: np.ndarray,
    hit: np.ndarray,
    a: Side,
    branded: bool,
    out: np.ndarray,
) -> None:
    """How much of row `b` the mention holds. texts: [text + 1], the brand's first.

    `branded` says that the row opens with a known brand.
    """
    brand, whole_name, beyond_brand = texts[1], False, False
    words = 0
    for i in range(len(a.keys)):
        words += a.gaps[i] >= SPACE
    for t in range(1, len(texts) - 1):
        start, end = texts[t], texts[t + 1]
        repeats = 0 < brand < end - start
        for k in range(brand):
            repeats = repeats and b.keys[start + k] == b.keys[k]
        start += brand * repeats
        held = lacked = 0.0
        first, last, gapless = end, start - 1, True
        for j in range(start, end):
            if hit[j]:
                held, gapless = held + rarity[j], gapless and (first == end or last == j - 1)
                first, last = min(first, j), j
            else:
                lacked += rarity[j]
        if held == 0:
            continue
        beyond_brand = True
        if held / (held + lacked) > out[ROW_COVERED]:
            out[ROW_COVERED], out[_ROW_MISSING] = held / (held + lacked), np.log1p(lacked)
        whole_name = whole_name or lacked == 0
        for j in range(start, first + (first == start)):
            if b.roles[j] == FOR and not hit[j]:
                out[_ACCESSORY] = 1
        for j in range(start + 1, end):
            if b.roles[j] == FOR and not hit[j] and last > j and first == start == j - 1:
                out[_ACCESSORY] = 1
        if last + 1 < end and b.roles[last + 1] == ACCESSORY and out[_CODE_LENGTH] < 6 / 8:
            out[_ACCESSORY] = max(out[_ACCESSORY], out[CONTAINED])
        if out[CONTAINED] and last == end - 1 and not out[_ACCESSORY]:
            opening = start + 1
            while b.gaps[opening] < SPACE:
                opening += 1
            after_brand = brand == 0 and first == opening and (branded or words > 1)
            short_code = words == 1 and len(a.codes) > 0 and len(a.letters) < 5  # whose S3?
            if gapless and (first == start or after_brand) and not short_code:
                out[EXACT] = 1
            if out[EXACT] or words > 1 or len(a.codes):
                out[_ENDS] = 1
    for j in range(brand, texts[2]):
        out[_ROW_VARIANT] = max(out[_ROW_VARIANT], b.roles[j] == VARIANT and not hit[j])
    out[_NAME_COVERED] = whole_name and not out[CONTAINED]
    out[_ROW_FIRST_MISSING] = not hit[0]
    opens = hit[0] and len(a.codes) == 0 and (words == 1 or not beyond_brand)
    small_number = len(a.keys) == 1 and a.roles[0] == NUMBER and len(a.letters) < 3
    out[_VAGUE] = out[CONTAINED] and (opens or small_number)
    out[_VARIANT_FOLLOWS] *= not out[_ENDS]
    out[RULED_OUT] = max(out[RULED_OUT], not beyond_brand or out[_VARIANT_FOLLOWS] > 1)


@kernel
def _compare(
    index: Arrays,
    query: Query,
    rows: np.ndarray,
    brands: np.ndarray,
    slots: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """[row, feature], in the order of FEATURES."""
    table = np.zeros((len(rows), _WIDTH))
    a = describe(query.letters, query.bounds, query.gaps, slots, values)
    aside = np.zeros(len(a.keys), np.bool_)
    for c in range(len(a.codes)):
        aside[a.codes[c, 0] : a.codes[c, 1]] = query.is_name and a.codes[c, 2] != MODEL
    for k in range(len(rows)):
        out = table[k]
        texts = index.texts[index.rows[rows[k]] : index.rows[rows[k] + 1] + 1].copy()
        pieces, gaps = index.pieces[texts[0] : texts[-1]], index.gaps[texts[0] : texts[-1] + 1]
        for t in range(len(texts) - 1, -1, -1):
            texts[t] -= texts[0]
        bounds, rarity = np.zeros(len(pieces) + 1, np.int64), np.empty(len(pieces))
        for j in range(len(pieces)):
            length = index.bounds[pieces[j] + 1] - index.bounds[pieces[j]]
            bounds[j + 1], rarity[j] = bounds[j] + length, _rarity(index, pieces[j], length)
        letters = np.empty(bounds[-1], np.uint32)
        for j in range(len(pieces)):
            for x in range(bounds[j + 1] - bounds[j]):
                letters[bounds[j] + x] = index.letters[index.bounds[pieces[j]] + x]
        b = describe(letters, bounds, gaps, slots, values)
        runs = find_runs(a, b)
        hit_a, hit_b = np.zeros(len(a.keys), np.bool_), np.zeros(len(b.keys), np.bool_)
        for r in range(len(runs)):
            hit_a[runs[r, 0] : runs[r, 1]] = True
            hit_b[runs[r, 2] : runs[r, 3]] = True
        has_brand, branded = find(brands, a.keys[0]) >= 0, find(brands, b.keys[0]) >= 0
        if has_brand and not branded and texts[1] == 0 and hit_b[0]:
            hit_a[0] = True  # the catalogue leaves the brand out
        out[_OTHER_BRAND] = has_brand and branded and not (hit_a[0] or hit_b[0])
        out[RULED_OUT] = _is_another_thing(a, b, runs, hit_a, hit_b, query.is_name)
        held = lacked = elsewhere = 0.0
        for i in range(len(a.keys)):
            weight = _rarity(index, query.pieces[i], size(a, i, i + 1))
            if hit_a[i]:
                held += weight
            else:
                lacked += weight * (_ASIDE if aside[i] else 1.0)
                elsewhere += weight * (query.pieces[i] >= 0)
                variant = a.roles[i] == VARIANT or (query.is_name and i > 0 and _is_variant(a, i))
                out[_VARIANT_MISSING] = max(out[_VARIANT_MISSING], variant)
        out[_BIAS], out[_TYPOS] = 1, min(query.typos, 2)
        out[_FIRST_MISSING] = not (hit_a[0] or aside[0])
        out[_COVERED], out[_HELD] = held / (held + lacked), np.log1p(held)
        out[_LACKED] = np.log1p(elsewhere)
        out[_SWAPPED] = min(swaps(a, b, runs, hit_a, hit_b), 2)
        out[_NAME_SWAPPED], out[CONTAINED] = out[_SWAPPED] * (texts[1] > 0), lacked == 0
        _judge_codes(a, b, runs, hit_a, hit_b, query.is_name, out)
        _judge_row(b, texts, rarity, hit_b, a, branded, out)
        if query.is_name and out[CONTAINED] and out[_ACCESSORY] and not out[_ENDS]:
            out[RULED_OUT] = max(out[RULED_OUT], out[_CODE_LENGTH] < 6 / 8)
        if not out[RULED_OUT]:
            out[_CODE_OVERLAP] = min(_code_overlap(a, b), 10) / 10
    return table


def compare(
    index: Arrays, query: Query, rows: np.ndarray, brands: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The rows that are not ruled out, those the mention covers best first, and their features.

    Where a name is contained in a row, what else the row says is no evidence: all rows that hold
    "Galaxy" and go on fit it equally. `brands` is a KeyTable's slots of brands' first words.
    """
    table = _compare(index, query, rows, brands, ROLE_SLOTS, ROLE_VALUES)
    table[:, _VAGUE] = table[:, _VAGUE].any() * (1 - table[:, EXACT])
    order = np.lexsort((rows, -table[:, ROW_COVERED]))
    order = order[table[order, RULED_OUT] == 0]
    rows, table = rows[order], table[order]
    if query.is_name:
        table[table[:, CONTAINED] == 1, ROW_COVERED:] = 0
    return rows, table
