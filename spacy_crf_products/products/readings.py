"""What a spelling may mean, before its text is looked at."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from .._archive import State
from ..lexicon.products import LIKELY, Product, ProductNames, joined
from .spelling import PIECE, TYPO_LETTERS, Typos, normal_form, rotations, singulars, trimmed

_MOST_WORDS = 12
_PLURAL_OF_CODE = re.compile(r"\d{3}[a-z]*s$|\d[a-z]+s$")

Readings = list[tuple[int, float]]


class Unlisted(NamedTuple):
    """A name as if no list had it. The kind of its `product` is that of its line, or "".

    `words` and `pieces` leave out a brand that is `shown`. The brand is `doubtful` if it comes from
    the line, or is an ordinary word.
    """

    product: Product
    words: list[str]
    pieces: list[str]
    shown: str
    doubtful: bool


class NameReader:
    def __init__(self, state: State) -> None:
        self.products, self._state = ProductNames(state["products"]), state
        self.plain = frozenset(state["plain"].split())
        self.cases = {word.lower(): word for word in state["cases"].split()}

    @cached_property
    def _lines(self) -> ProductNames:
        """The beginnings that several products' names share, such as ThinkPad and GeForce GTX."""
        return ProductNames(self._state["lines"])

    @cached_property
    def _words(self) -> frozenset[str]:
        """Those that are spelt right."""
        return self.plain.union(self._state["words"].split())

    @cached_property
    def _typos(self) -> Typos:
        return Typos(self._state["mistyped"].split())

    def _exact(self, words: list[str]) -> Readings:
        products = self.products
        found = products.readings(joined(words))
        if found and found[0][1] >= LIKELY:
            return found
        for brand, size in products.leading_brands(words[:-1]):
            rest = products.readings(joined(words[size:]))
            own = [(p, weight) for p, weight in rest if products.makers[p] == brand]
            if own:
                return [(p, weight * max(1, 5 / own[0][1])) for p, weight in own]
        return found

    def _variants(self, spelling: str, words: list[str]) -> Iterator[tuple[list[str], bool]]:
        """Each with whether it may be another model of an electronic product: 5 and 5s."""
        short = trimmed(words)
        if short != words:
            yield short, False
        last = short[-1]
        if last.isalpha() or (spelling.endswith("s") and _PLURAL_OF_CODE.search(last)):
            yield from ((form, False) for form in singulars(short))
        elif spelling.endswith("s"):
            yield [*short[:-1], last[:-1]], True
        if last.isalpha() and len(last) > 3:
            yield [*short[:-1], last + "s"], False
        if last == "1" and len(short) > 1:
            yield short[:-1], True
        yield from ((form, False) for form in rotations(short))
        for i, word in enumerate(short):
            if len(word) >= TYPO_LETTERS and word.isalpha() and word not in self._words:
                for right in self._typos.mended(word):
                    yield [*short[:i], right, *short[i + 1 :]], False

    def readings(self, spelling: str, words: list[str]) -> Readings:
        """The known products that a spelling may name, heaviest first."""
        found = self._exact(words)
        if (found and found[0][1] >= LIKELY) or not 0 < len(words) <= _MOST_WORDS:
            return found
        for form, risky in self._variants(spelling, words):
            others = self._exact(form) if all(form) else []
            if others and risky:
                others = [row for row in others if self.products.kinds[row[0]]]
            if others and (others[0][1] >= LIKELY or (not found and len(form) == 1)):
                return others
        return found

    def _line(self, pieces: list[str], brand: str) -> Product | None:
        """The name as a known product or line, and then more."""
        for size in range(min(len(pieces), _MOST_WORDS), 0, -1):
            key, rest = joined(pieces[:size]), pieces[size:]
            if key in self.plain and not brand:
                continue
            for table, least in ((self.products, 2), (self._lines, 0), (self.products, 0)):
                rows = [(table.product(p), w) for p, w in table.readings(key) if w >= least]
                fitting = [product for product, _ in rows if product.brand == brand and brand]
                if not fitting and rows and rows[0][1] >= 1 and len(key) > 2 and not key.isdigit():
                    fitting = [rows[0][0]] if rows[0][1] > 0.7 * sum(w for _, w in rows) else []
                if fitting:
                    line = fitting[0]
                    name = normal_form(rest, self.cases, line.name)
                    return Product(brand or line.brand, name, line.kind)
        return None

    def normal_form(self, words: list[str]) -> str:
        return normal_form(PIECE.findall(" ".join(words)), self.cases)

    def unlisted(self, words: list[str]) -> Unlisted:
        pieces = PIECE.findall(" ".join(words))
        for number, size in self.products.leading_brands(words):
            brand, rest = self.products.brands[number], words[size:]
            key, own = joined(words[:size]), PIECE.findall(" ".join(rest))
            doubtful = key in self.plain or len(key) <= 2
            if (doubtful and self._line(pieces, "")) or (len(key) <= 3 and not rest):
                break
            name = normal_form(own, self.cases) or brand
            product = self._line(own, brand) or Product(brand, name, "")
            return Unlisted(product, rest or words, own, brand, doubtful)
        product = self._line(pieces, "") or Product("", normal_form(pieces, self.cases), "")
        return Unlisted(product, words, pieces, "", bool(product.brand))

    def first_word_as_brand(self, words: list[str]) -> str:
        """As in "Zorblax ZX20", where it is a word of no other use."""
        first = words[0]
        strange = first.isalpha() and len(first) > 3 and first not in self._words
        return self.normal_form([first]) if strange and len(words) > 1 else ""
