"""The name lexicon as a hint to the CRF."""

from collections.abc import Sequence

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc

from ..._archive import State
from ..._jit import inline, leaf_kernel
from ...errors import SettingError
from ...lexicon.names import NameIndex
from ...text.name_keys import token_keys
from ...text.words import Vocabulary, Words
from ..batch import Batch
from ..featurizer import ContextFeaturizer, WordFeaturizer
from .document import link_repeats, per_doc_counts

CHANCES = np.array([0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94])
"""A name's grade is how many of these its chance of being a product, or a brand, reaches."""

_FIRST, _INSIDE, _LAST, _ALONE = range(4)
_PLACES = ("the start of", "inside", "the end of", "all of")
_PRODUCT, _WEAK, _BRAND, _BEST = range(4)
_LIKELY, _SURE = 5, 7  # grades
_KINDS = [
    f"a {how} {what}"
    for what in ("product name", "brand")
    for how in ("possible", "likely", "known")
]


def _graded(kinds: Sequence[str], none: str | None = None) -> Vocabulary:
    """A code is four times the grade, plus the place."""
    return Vocabulary([*[none] * 4, *(f"{place} {kind}" for kind in kinds for place in _PLACES)])


class NameKey(WordFeaturizer):
    """The word's key in `lexicon.names`, for `KnownNames` to read."""

    def values(self, words: Words) -> np.ndarray:
        return token_keys(words)[:, None]


@inline
def _grade(lane: int, product: int, brand: int) -> int:
    if lane == _BEST:
        return (
            0 if max(product, brand) < 3 else (max(product, brand) - 1) // 2 + 3 * (brand > product)
        )
    if lane == _BRAND:
        return brand * (brand >= 3)
    return product * ((product >= 4) == (lane == _PRODUCT))


@leaf_kernel
def _mark_longest(matches: np.ndarray, grades: np.ndarray, codes: np.ndarray) -> None:
    """In each lane of `codes`, the leftmost longest of the matches that have a grade there."""
    for lane in range(len(codes)):
        start = free = -1
        for i in range(len(matches)):
            grade = _grade(lane, np.int64(grades[i, 0]), np.int64(grades[i, 1]))
            if grade and (matches[i, 0] >= free or matches[i, 0] == start):
                start, free = matches[i, 0], matches[i, 1]
                for row in range(start, free):
                    codes[lane, row] = 4 * grade + _INSIDE
                codes[lane, start] = 4 * grade + _FIRST
                codes[lane, free - 1] = 4 * grade + (_ALONE if free == start + 1 else _LAST)


@leaf_kernel
def _mark_elsewhere(products: np.ndarray, firsts: np.ndarray, out: np.ndarray) -> None:
    """Where a word is no part of a longer name: 1 + its place in one elsewhere in the text."""
    for row in range(len(products)):
        if products[row] >= 4 * _LIKELY and products[row] % 4 != _ALONE:
            out[firsts[row]] = max(out[firsts[row]], products[row] % 4 + 1)
    for row in range(len(products) - 1, -1, -1):
        inside = products[row] >= 4 * _LIKELY and products[row] % 4 != _ALONE
        out[row] = 0 if inside else out[firsts[row]]


class KnownNames(ContextFeaturizer):
    """The token's place in the longest name of the lexicon, and that name's grade.

    `product`, `weak` and `brand` each have their own longest match: among likely products, unlikely
    ones, and brands. `best` is the longest of any kind, and `any` is that with a value for none.
    `elsewhere` marks a word of a longer name in the same text, and `count` counts the text's known
    products. The lexicon comes with the bundled model, and is saved with the model.
    """

    parts = ("product", "weak", "brand", "best", "any", "elsewhere", "count")
    inputs = ("name_key", "lower")

    def __init__(self) -> None:
        self.index: NameIndex | None = None
        self.grades = np.zeros((0, 2), np.uint8)  # [names, (product, brand)]
        product, brand = (
            _graded([f"a name that is a {what} {chance:.0%}+ of the time" for chance in CHANCES])
            for what in ("product", "brand")
        )
        self._names = (
            *(product, product, brand, _graded(_KINDS), _graded(_KINDS, "in no known name")),
            *(Vocabulary([None, *_PLACES]), Vocabulary(["0", "1", "2", "3-4", "3-4", "5+"])),
        )

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        if self.index is None:
            raise SettingError("KnownNames has no lexicon.")

    def graded(self, batch: Batch, matches: np.ndarray) -> np.ndarray:
        return self.grades.take(matches[:, 2], axis=0)

    def values(self, batch: Batch) -> np.ndarray:
        assert self.index is not None
        matches = self.index.matches(batch.column("name_key"), batch.bounds)
        lanes, elsewhere = np.zeros((4, len(batch)), np.uint8), np.zeros(len(batch), np.uint8)
        _mark_longest(matches, self.graded(batch, matches), lanes)
        products = lanes[_PRODUCT]
        _mark_elsewhere(products, link_repeats(batch, batch.column("lower"))[2], elsewhere)
        count = per_doc_counts(batch, (products >= 4 * _SURE) & (products % 4 >= _LAST))
        codes = *lanes, lanes[_BEST], elsewhere, np.minimum(count, 5)
        return np.stack([names(own, batch.glossary) for names, own in zip(self._names, codes)]).T

    def state(self) -> State:
        assert self.index is not None
        return {"keys": self.index.table.keys, "grades": self.grades}

    def restore(self, state: State, nlp: Language) -> None:
        self.index, self.grades = NameIndex(state["keys"], len(state["grades"])), state["grades"]
