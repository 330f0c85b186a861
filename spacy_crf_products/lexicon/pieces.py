"""How a product name is cut up, so that case, accents, spacing and hyphens stop mattering.

A *piece* is a run of letters or a run of digits: "GT-i9100" is gt, i, 9100. Each piece keeps the
kind of *gap* before it. Saved catalogues depend on this exact cutting.
"""

import re
import unicodedata
from array import array
from collections import defaultdict
from collections.abc import Iterable
from itertools import count, islice
from typing import NamedTuple

import numpy as np

from .._jit import inline, kernel
from .keytable import mix

GLUED, HYPHEN, SPACE, START = range(4)
"""Gaps: none ("i|9100"), punctuation alone ("GT-|i"), white space, and the start of a text."""

SEED = np.uint64(0x13198A2E03707344)
_GAPS = {"-": HYPHEN, " ": SPACE, "\n": START}
_BATCH = 20_000
_ROMAN = {"ii": "2", "iii": "3", "iv": "4", "vi": "6", "vii": "7", "viii": "8", "ix": "9"}

_MARKS = re.compile("[\u0300-\u036f\u00ad\u200b-\u200d\ufeff]")
_OTHER_DIGIT = re.compile(r"[^\D0-9]")
_SIGNS = re.compile("[™®©℠]")
_APOSTROPHE = re.compile(r"['’](?:s\b)?")
_PLUS = re.compile(r"\+(?<=\w\+)(?![\w+])")
_NUMERAL = re.compile(r"\b(?:(?P<n>vi{1,3}|i[vx]|iii?)|(?!wii)(?P<s>[a-z]|mk|mark)(?P<m>iii?))\b")
_GLUED_NUMERAL = re.compile(r"ii(?<=\dii)(i?)\b")
_IDLE_ZEROS = re.compile(r"\.(?<=\d\.)0(?!\w|\.\d)|0(?<![\w.,-]0)0*(?=[1-9]\d{3}(?![\w-]))")
_MARK_NUMBER = re.compile(r"mk(?<![a-z][a-z]mk)(?=[ -]?\d\b)")
_PUNCTUATION = re.compile(r"[^\w \n]+|_")
_PIECE = re.compile(r"[\n -]?(?:\d+|[^\W\d]+)|\n")
_WIDE_GAP = re.compile(r"[ -]{2,}")
_LEADING_GAP = re.compile(r"\n[ -]")


def _arabic(match: re.Match[str]) -> str:
    return (match["s"] or "") + _ROMAN[match["n"] or match["m"]]


def _fold(text: str) -> str:
    """Lower-case letters and digits, with at most one of space, hyphen or newline between."""
    if not text.isascii():
        text = unicodedata.normalize("NFKD", _SIGNS.sub(" ", text))
        text = unicodedata.normalize("NFC", _MARKS.sub("", text))
        text = _OTHER_DIGIT.sub(lambda match: str(int(match[0])), text)
    text = _PLUS.sub(" plus", _APOSTROPHE.sub("", text.casefold()))
    text = _GLUED_NUMERAL.sub(r" ii\1", _IDLE_ZEROS.sub("", text))
    text = _NUMERAL.sub(_arabic, _PUNCTUATION.sub("-", text))
    return _LEADING_GAP.sub("\n", _WIDE_GAP.sub(" ", _MARK_NUMBER.sub(" mark ", text)))


class Cut(NamedTuple):
    """Texts as pieces. Text t is `pieces[offsets[t]:offsets[t + 1]]`, numbers into `spellings`."""

    pieces: np.ndarray
    gaps: np.ndarray
    offsets: np.ndarray
    spellings: list[str]


def cut(texts: Iterable[str]) -> Cut:
    """Cut any number of texts, a batch to a pass of each pattern."""
    marked: dict[str, int] = defaultdict(count().__next__)
    found, texts = array("i"), iter(texts)
    while batch := [" ".join(text.split()) for text in islice(texts, _BATCH)]:
        found.extend(map(marked.__getitem__, _PIECE.findall(_fold("\n" + "\n".join(batch)))))
    plain: dict[str, int] = defaultdict(count().__next__)
    numbers = [-1 if piece == "\n" else plain[piece.lstrip("\n -")] for piece in marked]
    kinds = np.array([_GAPS.get(piece[0], GLUED) for piece in marked], np.uint8)
    order = np.asarray(found)
    pieces, gaps = np.array(numbers, np.int32)[order], kinds[order]
    real, firsts = pieces >= 0, np.flatnonzero(gaps == START)
    empty_before = np.concatenate([[0], np.cumsum(~real[firsts])])
    offsets = np.append(firsts, len(pieces)) - empty_before
    return Cut(pieces[real], gaps[real], offsets.astype(np.int64), list(plain))


def pack_letters(spellings: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """All code points as uint32, and where each spelling starts as int64[n + 1]."""
    letters = np.frombuffer("".join(spellings).encode("utf-32-le"), np.uint32).copy()
    return letters, np.cumsum([0, *map(len, spellings)], dtype=np.int64)


@inline
def is_digit(letter: np.uint32) -> bool:
    return bool(48 <= letter <= 57)


@inline
def spelling_key(letters: np.ndarray, start: int, stop: int) -> np.uint64:
    """The key of the piece `letters[start:stop]`."""
    key = SEED
    for i in range(start, stop):
        key = mix(key, np.uint64(letters[i]))
    return key


@kernel
def spelling_keys(letters: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """keys[v] = spelling_key(letters, bounds[v], bounds[v + 1])."""
    keys = np.empty(len(bounds) - 1, np.uint64)
    for v in range(len(keys)):
        keys[v] = spelling_key(letters, bounds[v], bounds[v + 1])
    return keys
