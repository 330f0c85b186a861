"""What a mention and a row each have that the other lacks. Sister products differ in little."""

import re

from ..lexicon.products import joined
from .readings import KnownProducts, same_maker
from .rows import Row
from .titles import CLASSES, CODE, EDITION, FILLER, NUMBER, TRAIT, WORD, Title, pieces_of

FEATURES = (
    *(f"lacks_{name}" for name in CLASSES[TRAIT:]),
    *("holds_all", "share_held", "share_of_row", "same_brand", "brands_differ"),
    *("both_edition", "both_number", "both_code", "both_word", "both_trait", "one_edition"),
    *("like_codes", "amounts_differ", "shared_codes", "shared_numbers", "twin", "mention_words"),
)
_AMOUNT = re.compile(r"(?<![\w.])(\d+(?: \d)?) ?(gb|tb|mm|ghz|mhz|inch|ml|oz|w|mp|pack|port)\b")
_CAPACITY = ("gb", "tb")


def _amounts(title: Title) -> dict[str, set[str]]:
    found: dict[str, set[str]] = {}
    for number, unit in _AMOUNT.findall(" ".join(title.words)):
        for amount in {number, number.rpartition(" ")[2]}:
            found.setdefault("bytes" if unit in _CAPACITY else unit, set()).add(amount + unit)
    return found


def amounts_differ(a: Title, b: Title) -> int:
    """The units in which both give an amount, and not the same."""
    ours, others = _amounts(a), _amounts(b)
    return sum(not ours[unit] & others[unit] for unit in ours if unit in others)


def _shape(word: str) -> str:
    return "".join("9" if piece.isdigit() else "a" for piece in pieces_of(word))


def _alike(a: str, b: str) -> bool:
    """Whether two codes are of one series."""
    close = abs(len(a) - len(b)) <= 1 and _shape(a) == _shape(b)
    return close and not a.isdigit() and not (a.startswith(b) or b.startswith(a))


def _left_over(title: Title, others: str, held: set[int]) -> dict[int, list[str]]:
    """By class, the words that were not found, nor stand in `others` as part of a longer word."""
    left: dict[int, list[str]] = {}
    for w, (word, found) in enumerate(zip(title.words, title.classes)):
        if found > FILLER and w not in held and not (len(word) > 3 and word in others):
            left.setdefault(found, []).append(word)
    return left


def compare_titles(
    mention: Title,
    held: set[int],
    row: Row,
    found: frozenset[int],
    known: KnownProducts,
    out: dict[str, float],
) -> None:
    """Add FEATURES to `out`. `held` and `found` are the words that each side shares."""
    title, lead = row.title, known.brand_size(mention.words)
    mine, theirs = "".join(mention.words), "".join(title.words)
    if lead and row.maker:
        brand = joined(mention.words[:lead])
        out["same_brand"] = same_maker(brand, row.maker)
        out["brands_differ"] = not (out["same_brand"] or brand in theirs or row.maker in mine)
    if lead < len(mention.words):
        held = held | set(range(lead))
    whole = {w for w in found if title.words[w] in mine}
    lacked, spare = _left_over(mention, theirs, held), _left_over(title, mine, whole)
    for kind, words in lacked.items():
        out[f"lacks_{CLASSES[kind]}"] = len(words)
    for kind in (EDITION, NUMBER, CODE, WORD, TRAIT):
        out[f"both_{CLASSES[kind]}"] = min(len(lacked.get(kind, ())), len(spare.get(kind, ())))
    out["one_edition"] = EDITION in lacked or EDITION in spare
    codes = [[*side.get(NUMBER, ()), *side.get(CODE, ())] for side in (lacked, spare)]
    out["like_codes"] = any(_alike(a, b) for a in codes[0] for b in codes[1])
    out["amounts_differ"] = amounts_differ(mention, title)
    missing, extra = (sum(map(len, side.values())) for side in (lacked, spare))
    out["holds_all"] = not missing
    out["share_held"] = 1 - missing / max(len(mention.words), 1)
    out["share_of_row"] = 1 - extra / max(len(title.words), 1)
    out["shared_codes"] = sum(mention.classes[w] == CODE for w in held)
    out["shared_numbers"] = sum(mention.classes[w] == NUMBER for w in held)
    out["twin"] = 0 < missing <= 2 and 0 < extra <= 2 and len(held) > 3
    out["mention_words"] = len(mention.words) / 8
