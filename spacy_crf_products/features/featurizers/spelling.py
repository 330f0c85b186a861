"""Word featurizers that look at characters: one kernel spells them all."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from ..._jit import inline, leaf_kernel
from ...errors import SettingError
from ...text.words import CODE_MASK, DIGIT, KIND_SHIFT, LOWER, OTHER, UPPER, Words, hash_codes
from ..featurizer import WordFeaturizer

# What a column holds. Each takes one whole number, `size`.
(
    WORD,  # the word as written
    LOWERED,  # in lower case
    PREFIX,  # the first `size` characters in lower case, if there are that many
    SUFFIX,  # likewise the last
    PATTERN,  # A, a, 0 and _ for each character; runs cut to `size` unless it is 0
    SHAPE,  # the same, but other characters stand for themselves
    FIRST,  # the first character's pattern
    FLAG,  # "yes", if test number `size` of FLAGS holds
    URL,  # "yes", if it looks like a web or mail address
    SKELETON,  # in lower case with 0 for each digit, if it has both a digit and a letter
    GRAM,  # the three characters from `size` on, of the lower-case word between < and >
    COUNT,  # COUNT + i: how many characters of kind i of COUNTED, `size` at the most
) = range(12)
FLAGS = ("title", "upper", "number", "has_digit")
COUNTED = ("characters", "digits", "uppers", "lowers", "dashes", "slashes", "periods")

_SYMBOLS = np.array([ord(symbol) for symbol in "_Aa0___"], np.uint32)  # by kind
_COUNTED_KINDS = np.array([-1, DIGIT, UPPER, LOWER, -1, -1, -1])
_COUNTED_CODES = np.array([-1, -1, -1, -1, *map(ord, "-/.")])
_YES = np.array([ord(letter) for letter in "yes"], np.uint32)
_MARKS = np.array([[ord(c) for c in mark] for mark in ("www.", "http", ".com", ".org", ".net")])
_SLACK = 8  # the most by which a value can be longer than its word


@inline
def _has_mark(entries: np.ndarray, at: int, lo: int, hi: int, mark: int) -> bool:
    found = lo <= at and at + 4 <= hi
    for i in range(4):
        found = found and entries[at + i] & CODE_MASK == _MARKS[mark, i]
    return found


@inline
def _is_url(entries: np.ndarray, lo: int, hi: int) -> bool:
    found = False
    for mark in range(4):
        found |= _has_mark(entries, lo if mark < 2 else hi - 4, lo, hi, mark)
    for at in range(lo, hi):
        found |= entries[at] & CODE_MASK == 64 or _has_mark(entries, at, lo, hi, 4)  # @ or .net
    return found


@inline
def _spell(
    codes: np.ndarray, entries: np.ndarray, lo: int, hi: int, what: int, size: int, out: np.ndarray
) -> int:
    """Write one value of one word. Returns its length, or -1 if it is absent."""
    length, n = hi - lo, 0
    if what <= SUFFIX:
        if what >= PREFIX and length < size:
            return -1
        lo, hi = hi - size if what == SUFFIX else lo, lo + size if what == PREFIX else hi
        for i in range(lo, hi):
            out[i - lo] = codes[i] if what == WORD else entries[i] & CODE_MASK
        return hi - lo
    if what <= FIRST:
        run = 0
        for i in range(lo, min(lo + 1, hi) if what == FIRST else hi):
            kind = entries[i] >> KIND_SHIFT
            symbol = codes[i] if what == SHAPE and kind == OTHER else _SYMBOLS[kind]
            run = run + 1 if n and out[n - 1] == symbol else 1
            if size == 0 or run <= size:
                out[n] = symbol
                n += 1
        return n
    if what >= COUNT:
        kind, code = _COUNTED_KINDS[what - COUNT], _COUNTED_CODES[what - COUNT]
        for i in range(lo, hi):
            n += what == COUNT or entries[i] >> KIND_SHIFT == kind or codes[i] == code
        n = min(n, size)
        out[0], out[1] = 48 + (n // 10 if n > 9 else n), 48 + n % 10
        return 2 if n > 9 else 1
    if what == GRAM:
        if size >= length:
            return -1
        for k in range(3):
            i = lo + size + k - 1
            out[k] = 60 if i < lo else 62 if i >= hi else entries[i] & CODE_MASK
        return 3

    uppers = lowers = digits = 0
    for i in range(lo, hi):
        kind = entries[i] >> KIND_SHIFT
        uppers, lowers = uppers + (kind == UPPER), lowers + (kind == LOWER)
        digits += kind == DIGIT
        out[i - lo] = 48 if kind == DIGIT else entries[i] & CODE_MASK
    if what == SKELETON:
        return length if digits and uppers + lowers else -1
    if what == URL:
        holds = _is_url(entries, lo, hi)
    elif size == 0:
        holds = uppers == 1 and entries[lo] >> KIND_SHIFT == UPPER
    elif size == 1:
        holds = uppers > 0 and lowers == 0
    else:
        holds = digits > 0 and (size == 3 or digits == length)
    for i in range(3):
        out[i] = _YES[i]
    return 3 if holds else -1


@leaf_kernel
def _spell_all(
    codes: np.ndarray,
    entries: np.ndarray,
    starts: np.ndarray,
    recipes: np.ndarray,
    spelled: np.ndarray,
    ends: np.ndarray,
    values: np.ndarray,
) -> None:
    """Hash each `recipes[column, (what, size)]` of each word into `values[column, word]`.

    With `ends[words]` and one recipe, the values' characters stay in `spelled`, end to end.
    """
    at = 0
    for column in range(len(recipes)):
        what, size = recipes[column, 0], recipes[column, 1]
        for word in range(values.shape[1]):
            n = _spell(codes, entries, starts[word], starts[word + 1], what, size, spelled)
            values[column, word] = hash_codes(spelled, 0, n) if n >= 0 else np.uint64(0)
            if len(ends):  # the front of `spelled` is working space, and the back half the record
                for i in range(n):
                    spelled[len(spelled) // 2 + at + i] = spelled[i]
                at = ends[word] = at + max(n, 0)


class Spelling(WordFeaturizer):
    """Columns by part name, each a (what, size) pair. `bag` makes them all one part."""

    def __init__(self, columns: Mapping[str, tuple[int, int]], *, bag: bool = False) -> None:
        if not columns or not all(0 <= size < 100 for _, size in columns.values()):
            raise SettingError("A featurizer needs at least one column, and sizes from 0 to 99.")
        self.parts = ("",) * len(columns) if bag else tuple(columns)
        self._recipes = np.array(list(columns.values()), np.int64)

    @classmethod
    def joined(cls, parts: Sequence["Spelling"]) -> "Spelling":
        """All their columns, side by side."""
        recipes = (tuple(recipe) for part in parts for recipe in part._recipes.tolist())
        return cls({str(i): recipe for i, recipe in enumerate(recipes)})

    def what(self, part: str) -> int:
        """What a part holds, such as PREFIX."""
        return int(self._recipes[self.parts.index(part), 0])

    def values(self, words: Words) -> np.ndarray:
        return words.shared(self._recipes.tobytes(), self._spell).T

    def _spell(self, words: Words) -> np.ndarray:
        values = np.empty((len(self.parts), len(words)), np.uint64)
        spelled, ends = np.empty(len(words.codes) + _SLACK, np.uint32), np.zeros(0, np.int64)
        _spell_all(words.codes, words.entries, words.starts, self._recipes, spelled, ends, values)
        if words.glossary is not None:
            for column, recipe in enumerate(self._recipes):
                distinct, firsts = np.unique(values[column], return_index=True)
                samples = Words([words.strings[i] for i in firsts.tolist()])
                words.glossary.update(zip(distinct.tolist(), _texts(samples, recipe)))
        return values


def _texts(words: Words, recipe: np.ndarray) -> list[str]:
    half = len(words.codes) + _SLACK * len(words)
    spelled, ends = np.empty(2 * half, np.uint32), np.zeros(len(words), np.int64)
    values = np.empty((1, len(words)), np.uint64)
    _spell_all(words.codes, words.entries, words.starts, recipe[None], spelled, ends, values)
    stops = [0, *ends.tolist()]
    text = spelled[half : half + stops[-1]].tobytes().decode("utf-32-le", "surrogatepass")
    return [text[a:b] for a, b in pairwise(stops)]


def word(lower: bool) -> Spelling:
    return Spelling({"": (LOWERED if lower else WORD, 0)})


def affixes(prefixes: Sequence[int], suffixes: Sequence[int]) -> Spelling:
    columns = {f"prefix{size}": (PREFIX, size) for size in prefixes}
    return Spelling(columns | {f"suffix{size}": (SUFFIX, size) for size in suffixes})


def pattern(compress: bool) -> Spelling:
    return Spelling({"": (PATTERN, int(compress))})


def shape(max_run: int) -> Spelling:
    return Spelling({"": (SHAPE, max_run)})


def flags() -> Spelling:
    return Spelling({name: (FLAG, number) for number, name in enumerate(FLAGS)})


def counts(caps: Mapping[str, int]) -> Spelling:
    for name in caps.keys() - COUNTED:
        raise SettingError(f"Cannot count {name!r}; choose from {', '.join(COUNTED)}.")
    return Spelling({name: (COUNT + COUNTED.index(name), cap) for name, cap in caps.items()})


def trigrams(most: int) -> Spelling:
    return Spelling({str(start): (GRAM, start) for start in range(most)}, bag=True)


def single(what: int) -> Spelling:
    return Spelling({"": (what, 0)})
