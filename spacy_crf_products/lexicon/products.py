"""Known products and their makers, looked up by any spelling.

`assets/scripts/product_names.py` builds the shipped table. Saved resolvers hold their own copy, and
depend on `name_key`.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import _archive
from .pieces import _fold

KINDS = (
    *("electronics", "software", "game", "vehicle", "home"),
    *("leisure", "fashion", "care", "food", "other"),
)
SHIPPED = Path(__file__).parents[1] / "data" / "product-names.crf"
ARCHIVE_KIND = "product names"
LIKELY = 0.3
"""The least weight of a reading that a spelling can have on its own, with no brand beside it."""

_POSSESSIVE = re.compile(r"(?<=[^\W\d])['’]s\b", re.IGNORECASE)
_PLAIN = re.compile(r"[a-z0-9 -]*")
_NEEDS_FOLDING = re.compile(r"ii|mk|\b(?:vi|iv|ix)\b|\b0")
_BRAND_WORDS = 4


def name_words(text: str) -> list[str]:
    """The words of a name, without case, accents or punctuation, and with Arabic numerals."""
    if _PLAIN.fullmatch(lowered := text.lower()) and not _NEEDS_FOLDING.search(lowered):
        return lowered.replace("-", " ").split()
    text = _POSSESSIVE.sub("s", " ".join(text.replace("&", " and ").split()).replace(" +", "+"))
    return _fold(text).replace("-", " ").split()


def joined(words: Sequence[str]) -> str:
    """Gaps count only between digits, so that 10.6 is not 106."""
    if len(words) == 1:
        return words[0]
    key = ""
    for word in words:
        key += "." + word if word[:1].isdigit() and key[-1:].isdigit() else word
    return key


def name_key(text: str) -> str:
    """What "Galaxy S III", "galaxy s3" and "GalaxyS3" have in common."""
    return joined(name_words(text))


class Product(NamedTuple):
    """`name` is the usual one, without the brand. The brand is "" where there is none."""

    brand: str
    name: str
    kind: str

    @property
    def full_name(self) -> str:
        """With the brand, unless the name has it. A game goes by its title alone."""
        if self.kind == "game" or self.name.lower().startswith(self.brand.lower()):
            return self.name
        return f"{self.brand} {self.name}"


def _lines(text: str) -> list[str]:
    return text.split("\n") if text else []


class ProductNames:
    """Product p is `names[p]`, of `brands[makers[p]]` and `KINDS[kinds[p]]`. Brand 0 is "".

    Key k has the readings `starts[k] : starts[k + 1]` of `products` and `weights`, heaviest first.
    A weight is about 1 for a rare product's own name, and grows with use.
    """

    def __init__(self, state: _archive.State) -> None:
        self.state = state
        self.brands, self.names = state["brands"].split("\n"), _lines(state["names"])
        self.makers, self.kinds = state["makers"].tolist(), state["kinds"].tolist()
        self.brand_of: dict[str, int] = dict(
            zip(_lines(state["brand_keys"]), state["brand_numbers"].tolist())
        )
        self._keys = {key: k for k, key in enumerate(_lines(state["keys"]))}
        self._starts = np.append(0, np.cumsum(state["sizes"], dtype=np.int64)).tolist()
        self._products, self._weights = state["products"].tolist(), state["weights"].tolist()

    def __len__(self) -> int:
        return len(self.names)

    def product(self, number: int) -> Product:
        brand, kind = self.brands[self.makers[number]], KINDS[self.kinds[number]]
        return Product(brand, self.names[number], kind)

    def readings(self, key: str) -> list[tuple[int, float]]:
        """The number and weight of each product that a key may stand for."""
        k = self._keys.get(key)
        if k is None:
            return []
        lo, hi = self._starts[k], self._starts[k + 1]
        return list(zip(self._products[lo:hi], self._weights[lo:hi]))

    def leading_brands(self, words: Sequence[str]) -> Iterator[tuple[int, int]]:
        """Each brand that the words begin with, and how many words it takes, longest first."""
        for size in range(min(len(words), _BRAND_WORDS), 0, -1):
            if brand := self.brand_of.get(joined(words[:size])):
                yield brand, size

    def numbers(self, spelling: str) -> list[int]:
        """The products that a spelling, with or without their brand, names. Commonest first."""
        words = name_words(spelling)
        found = [p for p, weight in self.readings(joined(words)) if weight >= LIKELY]
        for brand, size in self.leading_brands(words):
            found += [p for p, _ in self.readings(joined(words[size:])) if self.makers[p] == brand]
        return list(dict.fromkeys(found))

    def find(self, spelling: str) -> list[Product]:
        """`numbers`, as products: "PS3" gives Sony's PlayStation 3, and "S3" several."""
        return [self.product(number) for number in self.numbers(spelling)]


@cache
def shipped_state() -> _archive.State:
    return _archive.unpack(ARCHIVE_KIND, SHIPPED.read_bytes(), SHIPPED)


@cache
def product_names() -> ProductNames:
    """The shipped table."""
    return ProductNames(shipped_state()["products"])
