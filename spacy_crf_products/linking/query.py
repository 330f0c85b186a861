"""A mention, prepared for search: its pieces with typos put right, and the terms to look up."""

from collections.abc import Iterator
from itertools import pairwise
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from ..lexicon.catalogue import CatalogueIndex
from ..lexicon.pieces import SPACE, START, cut, pack_letters
from .retrieve import term_counts

_LONGEST_NAME = 5  # words
_LONGEST_WORD = 24  # letters; longer pieces are neither split nor corrected
_MOST_PIECES = 120
_RARE = 3  # a spelling that the catalogue has this seldom may be a typo there too


class Query(NamedTuple):
    """A mention of m pieces."""

    letters: np.ndarray  # uint32
    bounds: np.ndarray  # int64[m + 1], into letters
    gaps: np.ndarray  # uint8[m + 1], closed by START
    pieces: np.ndarray  # int32[m], in the catalogue's numbering, or -1
    terms: np.ndarray  # int32[n, 2]: a pair of pieces, or a piece and -1
    typos: int
    is_name: bool  # as people write one, rather than a shop's title


def _edits(word: str) -> list[str]:
    """The words one slip away. In four letters a changed one makes another word: iPod, iPad."""
    alphabet = sorted({*ascii_lowercase, *word} if word.isascii() else _script(word))
    halves = [(word[:i], word[i:]) for i in range(len(word) + 1)]
    edits = [a + letter + b for a, b in halves for letter in alphabet]
    edits += [a + b[1] + b[0] + b[2:] for a, b in halves[:-2]]
    if len(word) > 4:
        edits += [a + b[1:] for a, b in halves[:-1]]
        edits += [a + letter + b[1:] for a, b in halves[:-1] for letter in alphabet]
    return edits


def _script(word: str) -> set[str]:
    """The lower-case letters in the Unicode neighbourhood of a word's highest one."""
    block = ord(max(word)) & ~0x7F
    return {*word, *filter(str.islower, map(chr, range(block, block + 0x80)))}


def _respacings(words: list[str]) -> Iterator[tuple[range, str, str]]:
    """Other ways to space the words: which are respaced, and the one or two pieces they make."""
    for i, word in enumerate(words):
        for end in range(i + 2, min(i + 3, len(words)) + 1):
            joined = "".join(words[i:end])
            if joined.isalpha() or joined.isdigit():
                yield range(i, end), joined, ""
        if len(word) <= _LONGEST_WORD and (len(word) >= 4 or word.isalpha()):
            for k in range(1, len(word)):
                yield range(i, i + 1), word[:k], word[k:]


def _fragments(word: str) -> Iterator[tuple[str, str]]:
    """The first two and last two parts of a word that the catalogue may write in three or more."""
    for size in range(4, len(word)):
        for k in range(1, size):
            yield word[:k], word[k:size]
            yield word[-size : k - size], word[k - size :]


def _known_terms(index: CatalogueIndex, pairs: list[tuple[str, str]]) -> tuple[np.ndarray, ...]:
    """The pairs as terms, and whether the catalogue has each."""
    terms = index.find([part for pair in pairs for part in pair]).reshape(-1, 2)
    terms[(terms[:, 1] < 0) & np.array([bool(second) for _, second in pairs], bool), 0] = -1
    return terms, term_counts(index.arrays, terms) > 0


def _correct(index: CatalogueIndex, word: str, before: int, after: int, count: int) -> int:
    """The piece that `word` is a typo of, or -1. One that fits its neighbours goes first."""
    options = np.unique(index.find(_edits(word)))
    options = options[index.counts(options) > 10 * count]
    if not len(options):
        return -1
    fit = np.zeros(len(options))
    if before >= 0:
        fit += term_counts(index.arrays, np.stack([np.full_like(options, before), options], 1)) > 0
    if after >= 0:
        fit += term_counts(index.arrays, np.stack([options, np.full_like(options, after)], 1)) > 0
    best = np.lexsort((index.counts(options), fit))[-1]
    return int(options[best]) if fit[best] or not count else -1


def prepare(index: CatalogueIndex, mention: str) -> Query:
    parts = cut([mention])
    words = [parts.spellings[piece] for piece in parts.pieces[:_MOST_PIECES].tolist()]
    gaps = np.append(parts.gaps[:_MOST_PIECES], np.uint8(START))
    pieces = index.find(words)
    options = [(range(i, i + 2), *pair) for i, pair in enumerate(pairwise(words))]
    options += _respacings(words)
    terms, known = _known_terms(index, [(first, second) for _, first, second in options])
    explained = {i for option, found in zip(options, known.tolist()) if found for i in option[0]}
    fragments, typos = [], 0
    for i, (word, count) in enumerate(zip(words, index.counts(pieces).tolist())):
        if i in explained or count > _RARE or not 4 <= len(word) <= _LONGEST_WORD:
            continue
        fragments += [] if count else list(_fragments(word))
        in_code = (gaps[i] < SPACE and words[i - 1].isdigit()) or (
            gaps[i + 1] < SPACE and words[i + 1].isdigit() and len(word) < 6
        )
        if word.isalpha() and not in_code:
            around = [-1, *pieces.tolist(), -1]
            piece = _correct(index, word, around[i], around[i + 2], count)
            if piece >= 0:
                words[i], pieces[i], typos = index.spelling(piece), piece, typos + 1
    plain = [(word, "") for word in words] + list(pairwise(words))
    more, more_known = _known_terms(index, plain + fragments)
    distinct = dict.fromkeys(map(tuple, [*terms[known].tolist(), *more[more_known].tolist()]))
    is_name = np.count_nonzero(gaps[:-1] >= SPACE) <= _LONGEST_NAME
    terms = np.array(list(distinct), np.int32).reshape(-1, 2)
    return Query(*pack_letters(words), gaps, pieces, terms, typos, bool(is_name))
