"""A mention's candidate rows, and what speaks for and against each, apart from the document."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..lexicon.catalogue import CatalogueIndex
from ..lexicon.pieces import GLUED, SPACE
from ..lexicon.products import LIKELY, joined, name_words
from . import compare, differences, rows
from .query import Query, prepare
from .readings import ALIAS, SINGULAR, USUAL, KnownProducts, Reading, Sense, same_maker
from .retrieve import retrieve
from .rows import Match, Row
from .titles import FILLER, NUMBER, WORD, Title, WordClasses, pieces_of

CONTEXT = (
    "maker_in_text",  # the row's brand, which the mention leaves out
    "words_in_text",  # the share of the other words of the row's name
    "linked_in_text",  # another mention is surely this product
    "longer_fits",  # and that mention holds this one
    "longer_differs",  # a mention that holds this one is not this product
    "rival_in_text",  # the brand of another known product of this name
    "own_kind_in_text",  # of the other mentions
    "other_kind_in_text",
)
_LEXICON = (
    *("by_singular", "by_usual_name", "by_alias", "reading_share", "unaligned"),
    *("mention_known", "mention_share", "mention_short", "mention_number", "mention_generic"),
    *("mention_one_word", "row_known", "same_product", "product_share", "product_weight"),
    *("other_product", "same_maker", "other_maker", "row_branded"),
)
FEATURES = (*compare.FEATURES[1:], *_LEXICON, *rows.FEATURES, *differences.FEATURES, *CONTEXT)
COLUMNS = {name: column for column, name in enumerate(FEATURES)}
_OWN = slice(len(compare.FEATURES) - 1, None)
_AGREEMENT = [
    compare.FEATURES.index(name)
    for name in ("covered", "contained", "exact", "code_length", "code_extended", "row_covered")
]
_ROWS_OF_NAME, _ROWS_OF_TITLE = 12, 8
_WORDY, _FEW_ROWS = 5, 30
_LEAST_COVERED = 0.6
_MOST_ALIASES = 3
_LONGEST_NAME = 10  # words of a mention that a row holds whole


class Fit(NamedTuple):
    """A candidate row. Rows with one `key` are one product. `rest` is its name less the mention."""

    row: int
    key: str
    maker: str
    kind: str | None
    rest: tuple[str, ...]
    products: frozenset[int]


class Evidence(NamedTuple):
    """`scorer` is "name"; "title" for a shop's title; or "listing" for an unknown name against a
    catalogue of long titles, where the words left over in a row say little.
    """

    mention: Title
    sense: Sense
    scorer: str
    fits: list[Fit]
    features: np.ndarray  # [fit, feature], with 0 for CONTEXT

    @property
    def is_name(self) -> bool:
        return self.scorer != "title"


def _words(query: Query) -> list[str]:
    """The words of a query, whose typos have been put right."""
    text, words = query.letters.tobytes().decode("utf-32-le"), list[str]()
    for start, end, gap in zip(query.bounds.tolist(), query.bounds[1:].tolist(), query.gaps):
        words += [(words.pop() if gap == GLUED else "") + text[start:end]]
    return words


def _is_wordy(index: CatalogueIndex) -> bool:
    """Whether three names in four have many words."""
    arrays = index.arrays
    words = np.append(0, np.cumsum(arrays.gaps >= SPACE))
    names = arrays.rows[:-1] + 1
    sizes = words[arrays.texts[names + 1]] - words[arrays.texts[names]]
    return len(index) >= _FEW_ROWS and bool(np.quantile(sizes, 0.25) >= _WORDY)


class Weigher:
    """`row` gives a row's title by its number, and `group` the group that its feed puts it in."""

    def __init__(
        self,
        index: CatalogueIndex,
        brands: np.ndarray,
        words: WordClasses,
        known: KnownProducts,
        row: Callable[[int], Row],
        group: Callable[[int], str],
    ) -> None:
        self._index, self._brands, self._words, self._known = index, brands, words, known
        self._row, self._group = row, group
        self._wordy = _is_wordy(index)

    def _searched(
        self, sense: Sense, written: Query
    ) -> Iterator[tuple[Reading, Query, np.ndarray]]:
        """Each reading that the catalogue may hold, with the terms to find its rows by."""
        yield sense.readings[0], written, written.terms
        aliases = 0
        for reading in sense.readings[1:]:
            if reading.origin == ALIAS:
                if aliases == _MOST_ALIASES or self._index.find(pieces_of(reading.text)).min() < 0:
                    continue
                aliases += 1
            query = prepare(self._index, reading.text)._replace(is_name=True)
            maker = self._known.maker(reading.product) if reading.product >= 0 else ""
            brand = np.array([[self._index.find([maker])[0], -1]], np.int32)
            yield reading, query, np.concatenate([query.terms, brand])

    def _compared(self, query: Query, terms: np.ndarray, own: bool) -> list[tuple[int, np.ndarray]]:
        """The rows that hold most of a reading. Of another name for the mention, they need much."""
        found = retrieve(self._index.arrays, terms)
        found, table = compare.compare(self._index.arrays, query, found, self._brands)
        held = table[:, _AGREEMENT].sum(axis=1)
        best = np.argsort(-held, kind="stable")[
            : _ROWS_OF_NAME if query.is_name else _ROWS_OF_TITLE
        ]
        least = 0 if own else _LEAST_COVERED
        covered = table[:, compare.FEATURES.index("covered")]
        return [(int(found[k]), table[k]) for k in best.tolist() if covered[k] >= least]

    def _may_be_slip(self, reading: Reading, corrected: Query) -> bool:
        """Not if the name is a known product's, and the correction another's: iPad and MiPad."""
        written, changed = name_words(reading.text), _words(corrected)
        meant = self._known.named_by(written)
        return not meant or not meant.keys().isdisjoint(self._known.named_by(changed))

    def evidence(self, text: str) -> Evidence:
        mention, written = self._words.title(text), prepare(self._index, text)
        corrected = _words(written) if written.typos else mention.words
        sense = self._known.read(text, mention, corrected)
        best: dict[int, tuple[tuple[float, ...], Fit, np.ndarray]] = {}
        for reading, query, terms in self._searched(sense, written):
            compared = self._compared(query, terms, reading.product < 0)
            spellings = [reading.text]
            slip = bool(query.typos) and self._may_be_slip(reading, query)
            spellings += [" ".join(_words(query))] * slip
            for spelt in spellings if compared else ():
                title = mention if spelt == text else self._words.title(spelt)
                pieces = [piece for word in title.words for piece in pieces_of(word)]
                for row, shared in compared:
                    if row in best and best[row][0][0]:
                        continue
                    out = defaultdict[str, float](float)
                    fit = self._judge(row, title, reading, sense, out)
                    unlike = (
                        query.typos > 0 and not slip and not all(self._row(row).find(pieces)[0])
                    )
                    foreign = bool(out["brands_differ"] and shared[COLUMNS["other_brand"] + 1])
                    stray = reading.origin == ALIAS and not out["same_product"]
                    if reading.product >= 0:
                        stray = (
                            stray or differences.amounts_differ(mention, self._row(row).title) > 0
                        )
                    if stray or (query.is_name and (unlike or foreign)):
                        continue
                    whole = out["holds_all"] and not (out["longer_name_after"] or out["after_word"])
                    rank = (whole, out["share_held"], out["share_of_row"], -reading.origin)
                    if row not in best or rank > best[row][0]:
                        self._describe_mention(mention, sense, out)
                        best[row] = rank, fit, self._vector(shared, out)
        ranked = [best[row] for row in sorted(best)]
        features = np.array([vector for _, _, vector in ranked]).reshape(-1, len(FEATURES))
        held = len(mention.words) <= _LONGEST_NAME and features[:, COLUMNS["contained"]].any()
        scorer = "listing" if written.is_name else "title"
        if sense.products or (not self._wordy and (written.is_name or held)):
            scorer = "name"
        return Evidence(mention, sense, scorer, [fit for _, fit, _ in ranked], features)

    @staticmethod
    def _vector(compared: np.ndarray, out: dict[str, float]) -> np.ndarray:
        vector = np.zeros(len(FEATURES))
        vector[: _OWN.start] = compared[1:]
        for name, value in out.items():
            vector[COLUMNS[name]] = value if value <= 1 else 1 + math.log(value)
        return vector

    def _judge(
        self, number: int, title: Title, reading: Reading, sense: Sense, out: dict[str, float]
    ) -> Fit:
        row = self._row(number)
        owners = [w for w, word in enumerate(title.words) for _ in pieces_of(word)]
        held, places = row.find([piece for word in title.words for piece in pieces_of(word)])
        words = set(owners) - {w for w, found in zip(owners, held) if not found}
        name = rows.match(row, places, self._known) if places else Match(0, 0, frozenset(), {})
        product = self._describe_products(row, name, reading, sense, out)
        kind = self._known.product(product).kind if product >= 0 else None
        if places:
            rows.describe(row, name, places, kind, out)
        differences.compare_titles(title, words, row, name.found, self._known, out)
        out["unaligned"], out["row_branded"] = not places, row.branded
        makers_own = reading.origin == ALIAS and out["same_maker"] and out["plain"]
        out["by_usual_name"] = reading.origin == USUAL or makers_own  # Sony's "PS3"
        out["by_alias"] = reading.origin == ALIAS and not makers_own
        out["by_singular"] = reading.origin == SINGULAR
        rest = tuple(
            word
            for w, word in enumerate(row.title.words[: name.end])
            if w >= row.lead and w not in name.found and row.title.classes[w] > FILLER
        )
        group = self._group(number)
        key = f"group {group}" if group else rows.product_key(row, name, kind)
        key += " accessory" * bool(out["category_accessory"])
        return Fit(number, key, row.maker, kind, rest, frozenset(name.products))

    def _describe_products(
        self, row: Row, name: Match, reading: Reading, sense: Sense, out: dict[str, float]
    ) -> int:
        """What the lexicon says of the pair. Returns the product that the row is about, or -1."""
        total = sum(sense.products.values())
        shared = [product for product in sense.products if product in name.products]
        out["row_known"], out["same_product"] = bool(name.products), bool(shared)
        out["other_product"] = bool(name.products and sense.products and not shared)
        out["reading_share"] = sense.products.get(reading.product, 0) / (total or 1)
        if shared:
            out["product_share"] = sum(sense.products[product] for product in shared) / total
            out["product_weight"] = min(sense.products[shared[0]] / LIKELY, 4) / 4
        meant = shared or ([reading.product] if reading.product >= 0 else list(sense.products))
        makers = [maker for maker in map(self._known.maker, meant) if maker]
        if makers and row.maker:
            out["same_maker"] = any(same_maker(maker, row.maker) for maker in makers)
            out["other_maker"] = not out["same_maker"]
        return next(iter([*shared, *name.products, *meant]), -1)

    @staticmethod
    def _describe_mention(mention: Title, sense: Sense, out: dict[str, float]) -> None:
        weights, key = list(sense.products.values()), joined(mention.words)
        out["mention_known"] = bool(weights) and weights[0] >= LIKELY
        out["mention_share"] = weights[0] / sum(weights) if weights else 0
        out["mention_short"], out["mention_number"] = len(key) <= 3, key.isdigit()
        out["mention_generic"] = all(found < NUMBER for found in mention.classes)
        out["mention_one_word"] = mention.classes == [WORD]
