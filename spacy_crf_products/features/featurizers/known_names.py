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
from ...text.words import Vocabularies, Vocabulary, Words
from ..batch import Batch
from ..featurizer import CodedFeaturizer, WordFeaturizer
from .document import slot_of

CHANCES = np.array([0.02, 0.06, 0.15, 0.3, 0.5, 0.7, 0.85, 0.94])
"""A name's grade is how many of these its chance of being a product, or a brand, reaches."""

_FIRST, _INSIDE, _LAST, _ALONE = range(4)
_PLACES = ("the start of", "inside", "the end of", "all of")
_PRODUCT, _WEAK, _BRAND, _BEST, _ANY, _ELSEWHERE, _COUNT = range(7)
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
    """In the first lanes of `codes`, the leftmost longest match that has a grade there."""
    for lane in range(_ANY):
        start = free = -1
        for i in range(len(matches)):
            grade = _grade(lane, np.int64(grades[i, 0]), np.int64(grades[i, 1]))
            if grade and (matches[i, 0] >= free or matches[i, 0] == start):
                start, free = matches[i, 0], matches[i, 1]
                for row in range(start, free):
                    codes[lane, row] = 4 * grade + _INSIDE
                codes[lane, start] = 4 * grade + _FIRST
                codes[lane, free - 1] = 4 * grade + (_ALONE if free == start + 1 else _LAST)


@inline
def _is_in_longer(code: int) -> bool:
    return code >= 4 * _LIKELY and code % 4 != _ALONE


@leaf_kernel
def _mark_texts(
    words: np.ndarray, doc_rows: np.ndarray, seen: np.ndarray, codes: np.ndarray
) -> None:
    """The other lanes, which start as 0. That of `elsewhere` is for a word that is no part of a
    longer name: 1 + its place in one elsewhere in the text.
    """
    products, elsewhere, best, every = codes[_PRODUCT], codes[_ELSEWHERE], codes[_BEST], codes[_ANY]
    for row in range(len(best)):
        every[row] = best[row]
    for at in range(len(seen)):
        seen[at] = -1
    for doc in range(len(doc_rows) - 1):
        lo, hi, count, longer = doc_rows[doc], doc_rows[doc + 1], 0, False
        own, top = products[lo:hi], np.uint8(0)
        for i in range(len(own)):
            top = max(top, own[i])
        if top < 4 * _LIKELY:
            continue
        for row in range(lo, hi):
            count += int(products[row] >= 4 * _SURE and products[row] % 4 >= _LAST)
            if _is_in_longer(products[row]) and words[row] != 0:
                slot, longer = slot_of(seen, words, row, lo), True
                first = seen[slot] = seen[slot] if seen[slot] >= lo else row
                elsewhere[first] = max(elsewhere[first], products[row] % 4 + 1)
        for row in range(lo, hi if longer else lo):
            first = seen[slot_of(seen, words, row, lo)]
            elsewhere[row] = elsewhere[first] if first >= lo else 0
        for row in range(lo, hi):
            codes[_COUNT, row] = min(count, 5)
            elsewhere[row] = 0 if _is_in_longer(products[row]) else elsewhere[row]


class KnownNames(CodedFeaturizer):
    """The token's place in the longest name of the lexicon, and that name's grade.

    `product`, `weak` and `brand` each have their own longest match: among likely products, unlikely
    ones, and brands. `best` is the longest of any kind, and `any` is that with a value for none.
    `elsewhere` marks a word of a longer name in the same text, and `count` counts the text's known
    products. The lexicon comes with the bundled model, and is saved with the model.
    """

    parts = ("product", "weak", "brand", "best", "any", "elsewhere", "count")
    inputs = ("name_key", "lower")
    pretrained = True

    def __init__(self) -> None:
        self.index: NameIndex | None = None
        self.grades = np.zeros((0, 2), np.uint8)  # [names, (product, brand)]
        product, brand = (
            _graded([f"a name that is a {what} {chance:.0%}+ of the time" for chance in CHANCES])
            for what in ("product", "brand")
        )
        lanes = product, product, brand, _graded(_KINDS), _graded(_KINDS, "in no known name")
        counts = Vocabulary(["0", "1", "2", "3-4", "3-4", "5+"])
        self.names = Vocabularies([*lanes, Vocabulary([None, *_PLACES]), counts])

    def prepare(self, nlp: Language, docs: Sequence[Doc]) -> None:
        if self.index is None:
            raise SettingError("KnownNames has no lexicon.")

    def graded(self, batch: Batch, matches: np.ndarray) -> np.ndarray:
        return self.grades.take(matches[:, 2], axis=0)

    def codes(self, batch: Batch) -> np.ndarray:
        assert self.index is not None
        matches, rows = self.index.matches(batch.column("name_key"), batch.bounds), len(batch)
        codes = np.zeros((len(self.parts), rows), np.uint8)
        _mark_longest(matches, self.graded(batch, matches), codes)
        seen = np.empty(2 << rows.bit_length(), np.int32)
        _mark_texts(batch.column("lower"), batch.doc_rows, seen, codes)
        return codes

    def state(self) -> State:
        assert self.index is not None
        return {"keys": self.index.table.keys, "grades": self.grades}

    def restore(self, state: State, nlp: Language) -> None:
        self.index, self.grades = NameIndex(state["keys"], len(state["grades"])), state["grades"]
