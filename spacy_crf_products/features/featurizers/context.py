"""Context featurizers for what stands around a token, and for other components' output."""

import warnings

import numpy as np
from spacy.strings import hash_string  # type: ignore[attr-defined]

from ..._jit import kernel, leaf_kernel
from ...errors import SettingError
from ...text.words import Vocabularies, Vocabulary, intern
from ..batch import GAPS, JOINED, LINE, START, Batch
from ..featurizer import CodedFeaturizer, ContextFeaturizer

ANNOTATIONS = ("POS", "TAG", "LEMMA", "MORPH", "DEP", "ENT_TYPE", "SENT_START")
"""Token attributes that an earlier component has to set."""


class Spacing(CodedFeaturizer):
    """What precedes the token: start, none, space, wide or line."""

    attributes = ("SPACY",)

    def __init__(self) -> None:
        self.names = Vocabularies([Vocabulary(GAPS)])

    def codes(self, batch: Batch) -> np.ndarray:
        return batch.gaps[None]


class Attribute(ContextFeaturizer):
    """A token attribute, such as the part of speech. An unset one gives no feature."""

    reads_annotations = True

    def __init__(self, name: str) -> None:
        if name.upper() not in (*ANNOTATIONS, "NORM"):
            raise SettingError(f"An attribute is NORM, {', '.join(ANNOTATIONS)}; not {name!r}.")
        self.attributes = (name.upper(),)

    def texts(self, batch: Batch) -> tuple[list[str], np.ndarray]:
        """The attribute's distinct strings ("" where unset), and which of them each row has."""
        name = self.attributes[0]
        ids, inverse = np.unique(batch.attribute(name), return_inverse=True)
        if name == "SENT_START":
            return ["yes" if i == 1 else "" for i in ids], inverse
        if not ids.any() and len(batch.bounds) and name not in ("ENT_TYPE", "MORPH"):
            warnings.warn(
                f"The CRF reads {name}, but no earlier component has set it.", stacklevel=1
            )
        strings = batch.docs[0].vocab.strings
        return [strings[i] for i in ids.tolist()], inverse

    def values(self, batch: Batch) -> np.ndarray:
        texts, inverse = self.texts(batch)
        return intern([text or None for text in texts], batch.glossary)[inverse, None]


_PAIRS = {"quote": ('"“„„„«»‘', '"”“”"»«’'), "bracket": ("([{", ")]}")}
_LONGEST_ENCLOSURE = 12  # tokens


@kernel
def _mark_enclosed(
    words: np.ndarray, gaps: np.ndarray, opening: np.ndarray, closing: np.ndarray, out: np.ndarray
) -> None:
    """1 on the first token between a pair of marks, 2 inside, 3 on the last, 4 on a lone one."""
    start = -1
    for row in range(len(words)):
        if gaps[row] == START or gaps[row] == LINE or row - start > _LONGEST_ENCLOSURE + 1:
            start = -1
        closes = False
        for pair in range(len(opening) if start >= 0 else 0):
            closes |= words[start] == opening[pair] and words[row] == closing[pair]
        if closes:
            for inner in range(start + 1, row):
                out[inner] = 2
            if row > start + 1:
                out[start + 1] = 1
                out[row - 1] = 3 if row > start + 2 else 4
            start = -1
            continue
        for pair in range(len(opening)):
            if words[row] == opening[pair]:
                closes_earlier = opening[pair] == closing[pair] and gaps[row] == JOINED
                if not (closes_earlier and row + 1 < len(words) and gaps[row + 1] != JOINED):
                    start = row


class Enclosure(ContextFeaturizer):
    """The token's place in a short run between quotation marks, and between brackets."""

    parts = tuple(_PAIRS)

    def __init__(self) -> None:
        self._names = Vocabulary([None, "first", "inside", "last", "alone"])
        self._marks = [
            [np.array([hash_string(mark) for mark in side], np.uint64) for side in pair]
            for pair in _PAIRS.values()
        ]

    def values(self, batch: Batch) -> np.ndarray:
        words, codes = batch.attribute("ORTH"), np.zeros((len(_PAIRS), len(batch)), np.uint8)
        for (opening, closing), out in zip(self._marks, codes):
            _mark_enclosed(words, batch.gaps, opening, closing, out)
        return self._names(codes.T, batch.glossary)


@leaf_kernel
def _mark_case(
    initials: np.ndarray, bounds: np.ndarray, letters: np.ndarray, out: np.ndarray
) -> None:
    for sequence in range(len(bounds)):
        lo, hi, capital, small = bounds[sequence, 0], bounds[sequence, 1], 0, 0
        for row in range(lo, hi):
            capital += initials[row] == letters[0]
            small += initials[row] == letters[1]
        for row in range(lo, hi):
            out[row] = int(capital > 0) + int(capital > small) + int(capital > 3 * small)


class LineCase(CodedFeaturizer):
    """How many of the sequence's words start with a capital, by the column `initial`. It says
    whether this word's case means anything.
    """

    inputs = ("initial",)

    def __init__(self) -> None:
        self.names = Vocabularies([Vocabulary(["no", "some", "mostly", "nearly all"])])
        self._letters = intern(["A", "a"])

    def codes(self, batch: Batch) -> np.ndarray:
        codes = np.zeros(len(batch), np.uint8)
        _mark_case(batch.column("initial"), batch.bounds, self._letters, codes)
        return codes[None]
