"""A batch of strings packed for kernels, and the hash that turns a string into a value.

Every feature value is a string, and the engine sees its 64-bit hash. Value 0 means "absent".
"""

import codecs
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import numpy as np

from .._jit import inline, leaf_kernel
from .._threads import cached_property
from ..lexicon.keytable import mix

_ENCODE = codecs.getencoder("utf-32-le")
_Result = TypeVar("_Result")
Glossary = dict[int, str]
"""The string behind each value. Training keeps one, to name the features; tagging does not."""

# A character's entry: its lower-case code point, and above that its kind.
UPPER, LOWER, DIGIT, SPACE, BREAK, OTHER = range(1, 7)
KIND_SHIFT = 24
CODE_MASK = (1 << KIND_SHIFT) - 1
_CHARACTERS = np.zeros(0x110000, np.uint32)  # filled as characters are first met


def _entry(character: str) -> int:
    if character.isspace():
        kind = SPACE if character.splitlines()[0] else BREAK
    elif character.isalpha():
        kind = UPPER if character.isupper() else LOWER
    else:
        kind = DIGIT if character.isdigit() else OTHER
    return kind << KIND_SHIFT | ord(character.lower()[0])


@cache
def _plain_letters() -> np.ndarray:
    """Each code point's letter without its accent, up to the end of the Latin alphabets."""
    bare = (unicodedata.normalize("NFD", chr(code))[0] for code in range(0x250))
    return np.array(list(map(ord, bare)), np.uint32)


def _without_accents(codes: np.ndarray) -> np.ndarray:
    plain = _plain_letters()
    codes = np.where(codes == ord("’"), np.uint32(ord("'")), codes)
    return np.where(codes < len(plain), plain.take(codes, mode="clip"), codes)


def unaccented(word: str) -> str:
    """The form that `Words.hashes(accents=False)` hashes."""
    return word if word.isascii() else "".join(map(chr, _without_accents(Words([word]).codes)))


HASH_START = np.uint64(0xCBF29CE484222325)


@inline
def hash_step(value: np.uint64, code: int) -> np.uint64:
    return (value ^ np.uint64(code)) * np.uint64(0x100000001B3)


@inline
def hash_end(value: np.uint64, length: int) -> np.uint64:
    return mix(value, np.uint64(length)) | np.uint64(1)


@inline
def hash_codes(codes: np.ndarray, lo: int, hi: int) -> np.uint64:
    """FNV-1a over code points, mixed with the length. Saved models depend on this function."""
    value = HASH_START
    for i in range(lo, hi):
        value = hash_step(value, codes[np.uint64(i)])
    return hash_end(value, hi - lo)


def code_points(text: str) -> np.ndarray:
    return np.frombuffer(_ENCODE(text, "surrogatepass")[0], np.uint32)


def running_sums(sizes: Iterable[int], n: int) -> np.ndarray:
    """int64[n + 1], from 0."""
    return np.fromiter(accumulate(sizes, initial=0), np.int64, n + 1)


@leaf_kernel
def _hash_all(codes: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        out[i] = hash_codes(codes, starts[i], starts[i + 1])


class Words:
    """Word i is `codes[starts[i] : starts[i + 1]]`."""

    def __init__(self, strings: Sequence[str], glossary: Glossary | None = None) -> None:
        self.strings, self.glossary = strings, glossary
        self.codes = code_points("".join(strings))
        self.starts = running_sums(map(len, strings), len(strings))
        self._shared: dict[Hashable, Any] = {}

    @classmethod
    def packed(cls, codes: np.ndarray, starts: np.ndarray, glossary: Glossary | None) -> "Words":
        """From code points. Strings are made only if somebody asks for them."""
        words = cls.__new__(cls)
        words.codes, words.starts, words.glossary, words._shared = codes, starts, glossary, {}
        codes.setflags(write=False)
        return words

    @cached_property
    def strings(self) -> Sequence[str]:
        text = self.codes.tobytes().decode("utf-32-le", "surrogatepass")
        return [text[start:end] for start, end in pairwise(self.starts.tolist())]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def shared(self, key: Hashable, work: Callable[["Words"], _Result]) -> _Result:
        """`work(self)`, done once for all who ask under the same key. Do not change the result."""
        if key not in self._shared:
            self._shared[key] = work(self)
        return self._shared[key]

    @cached_property
    def entries(self) -> np.ndarray:
        """The kind and lower-case form of each code point."""
        entries = _CHARACTERS.take(self.codes)
        if np.count_nonzero(entries) < len(entries):
            for code in set(self.codes[entries == 0].tolist()):
                _CHARACTERS[code] = _entry(chr(code))
            entries = _CHARACTERS.take(self.codes)
        return entries

    def hashes(self, *, lower: bool = False, accents: bool = True) -> np.ndarray:
        """The value of each word, or of its lower-case form, or of that without its accents."""
        codes = self.codes
        if lower:
            codes = self.entries & np.uint32(CODE_MASK)
            if not accents and len(foreign := (codes > 127).nonzero()[0]):
                codes[foreign] = _without_accents(codes[foreign])
            codes.setflags(write=False)  # as `self.codes` is, so that one kernel serves both
        out = np.empty(len(self), np.uint64)
        _hash_all(codes, self.starts, out)
        return out


def intern(texts: Sequence[str | None], glossary: Glossary | None = None) -> np.ndarray:
    """The value of each text, and 0 for None."""
    strings = [text or "" for text in texts]
    values = Words(strings).hashes()
    if glossary is not None:
        glossary.update(zip(values.tolist(), strings))
    if None in texts:
        values[[text is None for text in texts]] = 0
    return values


class Vocabulary:
    """A fixed list of strings, for featurizers whose kernels give small codes."""

    def __init__(self, texts: Sequence[str | None]) -> None:
        self._names: Glossary = {}
        self._values = intern(texts, self._names)

    def __call__(self, codes: np.ndarray, glossary: Glossary | None) -> np.ndarray:
        if glossary is not None:
            glossary.update(self._names)
        return self._values.take(codes)


@leaf_kernel
def _decode(
    table: np.ndarray, codes: np.ndarray, types: np.ndarray, padding: np.uint64, out: np.ndarray
) -> None:
    for part in range(len(out)):
        values, given, own = table[part], codes[part], out[part]
        for row in range(len(own)):
            value = values[given[row]]
            own[row] = value if types[row] else padding


class Vocabularies:
    """One for each part of a featurizer, read all at once."""

    def __init__(self, parts: Sequence[Vocabulary]) -> None:
        self._names = {value: text for part in parts for value, text in part._names.items()}
        self._table = np.zeros((len(parts), max(len(part._values) for part in parts)), np.uint64)
        for row, part in zip(self._table, parts):
            row[: len(part._values)] = part._values
        self._starts = self._table.shape[1] * np.arange(len(parts))[:, None]

    def __call__(self, codes: np.ndarray, glossary: Glossary | None) -> np.ndarray:
        """The values of `codes[part, row]`."""
        if glossary is not None:
            glossary.update(self._names)
        return self._table.take(codes + self._starts)

    def write(
        self, codes: np.ndarray, types: np.ndarray, padding: np.uint64, out: np.ndarray
    ) -> None:
        """The same into `out`, with `padding` in the rows of type 0."""
        _decode(self._table, codes, types, padding, out)
