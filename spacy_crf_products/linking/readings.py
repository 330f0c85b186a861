"""What a mention may stand for: itself, its singular, and the names of known products."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..lexicon.products import LIKELY, Product, ProductNames, joined, name_key
from .titles import FILLER, TRAIT, YEAR, Title

WRITTEN, SINGULAR, USUAL, ALIAS = range(4)
"""Where a reading comes from: the mention as written or in the singular, or a known product's
usual name or other spelling.
"""
_MOST_PRODUCTS = 4
_PLURAL = re.compile(r"(.*(?:ch|sh|x))es|(.*[^s])s")
_SHORTEST_PART = 3  # letters; "Ford" of "Ford Motor Company" is the same maker

_brand_key = lru_cache(maxsize=20_000)(name_key)


class Reading(NamedTuple):
    text: str
    origin: int
    product: int = -1


def same_maker(a: str, b: str) -> bool:
    """Whether two brands' keys name one maker."""
    return a == b or (
        min(len(a), len(b)) >= _SHORTEST_PART and (a.startswith(b) or b.startswith(a))
    )


class KnownProducts:
    """The name lexicon, as the linker asks it."""

    def __init__(self, table: ProductNames) -> None:
        self._table = table
        self._keys: np.ndarray | None = None

    def product(self, number: int) -> Product:
        return self._table.product(number)

    def maker(self, number: int) -> str:
        """The key of a product's brand."""
        return _brand_key(self._table.brands[self._table.makers[number]])

    def brand_size(self, words: Sequence[str]) -> int:
        """How many of the first words are a known brand."""
        return next((size for _, size in self._table.leading_brands(words)), 0)

    def weights(self, key: str) -> list[tuple[int, float]]:
        return self._table.readings(key)

    def named_by(self, words: Sequence[str]) -> dict[int, float]:
        """The weight of each product that the words, with or without its brand, may name."""
        found = dict(self.weights(joined(words)))
        for brand, size in self._table.leading_brands(words):
            for product, weight in self.weights(joined(words[size:])):
                if self._table.makers[product] == brand:
                    found[product] = max(weight, found.get(product, 0), 1.0)
        return dict(sorted(found.items(), key=lambda item: -item[1]))

    def aliases(self, product: int) -> list[str]:
        """The keys that name a product with no brand beside them, the shortest first."""
        state = self._table.state
        if self._keys is None:
            self._keys = np.repeat(np.array(state["keys"].split("\n"), object), state["sizes"])
        found = np.flatnonzero((state["products"] == product) & (state["weights"] >= LIKELY))
        return sorted((self._keys[i] for i in found.tolist()), key=len)

    def read(self, text: str, mention: Title, corrected: list[str]) -> "Sense":
        """`corrected` has the mention's words with the catalogue's spelling for any typo."""
        readings = [Reading(text, WRITTEN)]
        products = self.named_by(mention.words) or self.named_by(corrected)
        if not products and (plural := _PLURAL.fullmatch(text)) and len(mention.words) < 6:
            stem = plural[1] or plural[2]
            last = mention.words[-1][: len(stem) - len(text)] if mention.words else ""
            products = self.named_by([*mention.words[:-1], last])
            if products or stem[-3:].isalpha():
                readings.append(Reading(stem, SINGULAR))
        if not products and mention.classes[:1] in ([YEAR], [FILLER]):
            products = self.named_by(mention.words[1:])
        last = mention.words[-1] if mention.classes[-1:] == [TRAIT] else ""
        if not products and last[:1].isdigit():  # Galaxy S3 16GB
            products = self.named_by(mention.words[:-1])
        keys = {joined(mention.words)}
        for rank, product in enumerate(list(products)[:_MOST_PRODUCTS]):
            name = self.product(product).name
            aliases = self.aliases(product) if rank == 0 else []
            for spelling, origin in [(name, USUAL), *((alias, ALIAS) for alias in aliases)]:
                if name_key(spelling) not in keys:
                    keys.add(name_key(spelling))
                    readings.append(Reading(spelling, origin, product))
        return Sense(readings, products)


class Sense(NamedTuple):
    """A mention's readings, and the weight of each known product that it may name."""

    readings: list[Reading]
    products: dict[int, float]
