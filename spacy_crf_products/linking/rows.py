"""What a row is, as seen from a name that it holds: the product, or something made for it.

A reading of a mention is found in the row's title. The words left over are counted by their class
and their place. A word of no class is left for the network to judge, which has learnt that it more
often makes the row another thing, whatever the word is.
"""

from collections import defaultdict
from typing import NamedTuple

from ..lexicon.products import LIKELY, joined, name_words
from .readings import KnownProducts, same_maker
from .titles import (
    ACCESSORY,
    CLASSES,
    EITHER,
    FILLER,
    FOR,
    NOUN,
    PLATFORM,
    TRAIT,
    WITH,
    YEAR,
    Title,
    WordClasses,
    pieces_of,
)

_RUN = 6  # pieces that may be spaced differently on the two sides
_BEFORE, _AFTER = 3, 7  # words by which a known name may be longer than what was found
_COUNTED = (*CLASSES[TRAIT:], "own_noun", "other_noun", "own_either")
PLACES = ("before", "between", "next", "last", "after", "later")
"""Of a word beside the name. `next`, `last` and `after` are in the phrase that the name is in."""
FEATURES = (
    *(f"{place}_{name}" for place in PLACES for name in _COUNTED),
    *("for_before", "for_after", "with_before", "with_after", "glued_before", "glued_after"),
    *("bare", "plain", "in_order", "name_is_platform", "longer_name_before", "longer_name_after"),
    *("category_accessory", "category_own_noun", "category_other_noun", "category_either"),
)


class Row:
    """A row's title, its brand first. `maker` is the key of the brand, which has `lead` words."""

    def __init__(
        self, name: str, brand: str, category: str, words: WordClasses, known: KnownProducts
    ) -> None:
        self.title = words.title(name)
        self.branded, own = bool(brand), self.title.words
        self.lead = min(len(name_words(brand)), len(own)) if brand else known.brand_size(own)
        self.maker = joined(own[: self.lead])
        self.category = words.title(category.replace("|", ">").rpartition(">")[2])
        self.word_at = [w for w, word in enumerate(own) for _ in pieces_of(word)]
        self.pieces = [piece for word in own for piece in pieces_of(word)]
        self._starts: dict[str, list[int]] = defaultdict(list)
        for j, piece in enumerate(self.pieces):
            self._starts[piece[0]].append(j)

    def _run(self, pieces: list[str], i: int, j: int) -> tuple[int, int]:
        """How many pieces of each side, from i and j, are the shortest stretch spelt alike."""
        a, b, m, n = pieces[i], self.pieces[j], 1, 1
        while a != b:
            longer, side, at = (b, pieces, i + m) if len(a) < len(b) else (a, self.pieces, j + n)
            shorter = a if longer is b else b
            numbers = shorter[-1].isdigit() and len(longer) < 4
            if at == len(side) or m + n > _RUN or numbers or not longer.startswith(shorter):
                return 0, 0
            a, b, m, n = (a + side[at], b, m + 1, n) if longer is b else (a, b + side[at], m, n + 1)
        return m, n

    def find(self, pieces: list[str]) -> tuple[list[bool], list[int]]:
        """Which of the pieces the title holds, and where. The longest stretches are taken first."""
        held, places, i = [False] * len(pieces), list[int](), 0
        while i < len(pieces):
            best = (0, False, 0, 0)
            for start in self._starts.get(pieces[i][0], ()):
                end, j = i, start
                while end < len(pieces) and j < len(self.pieces) and j not in places:
                    m, n = self._run(pieces, end, j)
                    if not m:
                        break
                    end, j = end + m, j + n
                best = max(best, (end - i, not places or start > places[-1], -start, j))
            size, _, start, j = best
            held[i : i + size] = [True] * size
            places += range(-start, j) if size else ()
            i += size or 1
        return held, places


class Match(NamedTuple):
    """A name in a row. `start` and `end` count words, and take in the rest of a known name."""

    start: int
    end: int
    found: frozenset[int]
    products: dict[int, float]


def match(row: Row, places: list[int], known: KnownProducts) -> Match:
    """Around the pieces that were found, the longest name of a known product."""
    found, words = frozenset(row.word_at[j] for j in places), row.title.words
    own = [w for w in found if w >= row.lead] or list(found)
    first, last = min(own), max(own) + 1
    firsts = range(max(first - _BEFORE, min(row.lead, first)), first + 1)
    for end in range(min(last + _AFTER, len(words)), last - 1, -1):
        for start in firsts:
            weights = known.weights(joined(words[start:end]))
            ours = {p: w for p, w in weights if same_maker(known.maker(p), row.maker)}
            if products := ours or {p: w for p, w in weights if w >= LIKELY}:
                return Match(start, end, found, products)
    return Match(first, last, found, {})


def _class_name(title: Title, w: int, kind: str | None) -> str:
    found, own = title.classes[w], kind in title.kinds[w]
    if found == NOUN and kind:
        return "own_noun" if own else "other_noun"
    if found == EITHER and kind:
        return "own_either" if own else "accessory"
    return CLASSES[found]


def _after(row: Row, name: Match, kind: str | None, out: dict[str, float]) -> None:
    """The words that follow the name. What the product comes with says nothing of what it is."""
    title, phrase, place = row.title, list[str](), "after"
    for w in range(name.end, len(title.words)):
        found = title.classes[w]
        if found == WITH:
            out["with_after"] = 1
            break
        if found == FOR or w in title.breaks:
            platform = title.classes[w + 1 : w + 2] in ([PLATFORM], [TRAIT])
            out["for_after"] += found == FOR and not platform
            place = "later" if phrase or found == FOR else place
        if found > FILLER and w not in name.found:
            word = _class_name(title, w, kind)
            out[f"{place}_{word}"] += 1
            phrase += [word] if place == "after" and found != TRAIT else []
            if w == name.end:
                out[f"next_{word}"] = 1
    if phrase:
        out[f"last_{phrase[-1]}"] = 1


def describe(
    row: Row, name: Match, places: list[int], kind: str | None, out: dict[str, float]
) -> None:
    """Add FEATURES to `out`, which gives 0 for a missing key. `kind` is the product's, if known."""
    title, own = row.title, [w for w in name.found if name.start <= w < name.end]
    for w in range(row.lead, name.start):
        if w not in name.found and title.classes[w] > FILLER:
            out[f"before_{_class_name(title, w, kind)}"] += 1
        out["for_before"] += title.classes[w] == FOR
        out["with_before"] += title.classes[w] == WITH
    for w in range(name.start, name.end):
        if w in name.found or title.classes[w] <= FILLER:
            continue
        if name.products:
            out["longer_name_after" if w > max(own) else "longer_name_before"] += 1
        else:
            out[f"between_{_class_name(title, w, kind)}"] += 1
    _after(row, name, kind, out)
    for j, w in enumerate(row.word_at):
        if w in name.found and j not in places:
            out[
                "glued_after" if j - 1 in places and row.word_at[j - 1] == w else "glued_before"
            ] = 1
    left = [
        title.classes[w]
        for w in range(row.lead, len(title.words))
        if not (name.start <= w < name.end and (name.products or w in name.found))
    ]
    out["bare"] = all(found == FILLER for found in left)
    out["plain"] = all(found in (FILLER, TRAIT, PLATFORM) for found in left)
    out["in_order"] = places == sorted(places)
    out["name_is_platform"] = title.classes[name.start] == PLATFORM and name.start > row.lead
    _category(row.category, kind, out)


def _category(category: Title, kind: str | None, out: dict[str, float]) -> None:
    """ "Phone cases" are cases, and "Phones and accessories" may be either."""
    nouns = [w for w, found in enumerate(category.classes) if found in (NOUN, EITHER, ACCESSORY)]
    listed = "and" in category.words or len(category.breaks) > 1
    if nouns and not (listed and len({category.classes[w] for w in nouns}) > 1):
        name = _class_name(category, nouns[-1], kind)
        out[f"category_{ {'noun': 'own_noun', 'own_either': 'either'}.get(name, name) }"] = 1


def product_key(row: Row, name: Match, kind: str | None) -> str:
    """What the rows for one product's colours, sizes, conditions and platforms have in common."""
    title = row.title
    return joined(
        [
            word
            for w, (word, found) in enumerate(zip(title.words, title.classes))
            if w < row.lead
            or name.start <= w < name.end
            or not (
                found in (FOR, FILLER, TRAIT, PLATFORM, NOUN)
                or (found == YEAR and (w < name.start or kind == "vehicle"))
            )
        ]
    )
