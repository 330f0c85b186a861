"""Mining product names from a catalogue: what its accessories are "for"."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ..lexicon.catalogue import CatalogueIndex
from ..lexicon.phrases import PhraseIndex
from ..lexicon.pieces import SPACE, START
from ..lexicon.units import is_quantity
from ..lexicon.word_lists import WordLists

JOINERS = frozenset(
    {"a", "an", "the", "and", "or", "for", "with", "to", "in", "of", "on", "by", "from", "at", "is"}
)
"""Words that join a name to the rest of a title or a sentence, and are no part of it."""

_WINDOW = 32  # pieces
_Word = tuple[int, ...]


def _words_after(index: CatalogueIndex, at: int) -> list[_Word]:
    """The whole words that closely follow a position within its text."""
    window = slice(at + 1, at + 1 + _WINDOW)
    words: list[_Word] = []
    word: _Word = ()
    for piece, gap in zip(index.arrays.pieces[window].tolist(), index.arrays.gaps[window].tolist()):
        if gap >= SPACE and word:
            words.append(word)
            word = ()
        if gap == START or len(words) == 4:
            break
        word += (piece,)
    return words


def _phrases_after_for(index: CatalogueIndex) -> Iterator[tuple[int, tuple[_Word, ...]]]:
    """The (row, words) of the two and the three words after each "for" or "for a"."""
    marker, *articles = index.find(["for", "a", "an"]).tolist()
    if marker < 0:
        return
    places = slice(*index.arrays.first_place[marker : marker + 2])
    rows = index.arrays.place_rows[places].tolist()
    for at, row in zip(index.arrays.places[places].tolist(), rows):
        words = _words_after(index, at)
        if words and words[0] in [(article,) for article in articles]:
            del words[0]
        for size in range(2, min(len(words), 3) + 1):
            yield row, tuple(words[:size])


def mine_names(index: CatalogueIndex, words: WordLists, min_entries: int) -> PhraseIndex:
    """The phrases that follow "for" in at least `min_entries` rows, as an index of pieces.

    A phrase is left out if it holds a joiner, ends in a common word or a quantity, or has nothing
    but common words and numbers ("for men and women", "for ages 3").
    """
    counts = Counter(phrase for _, phrase in set(_phrases_after_for(index)))
    names = []
    for phrase in sorted(phrase for phrase, count in counts.items() if count >= min_entries):
        spelt = ["".join(map(index.spelling, word)) for word in phrase]
        if JOINERS.intersection(spelt) or words.is_common(spelt[-1]) or is_quantity(spelt[-1]):
            continue
        if not all(word.isdigit() or words.is_common(word) for word in spelt):
            names.append([piece for word in phrase for piece in word])
    keys = np.array([piece for name in names for piece in name], np.uint64)
    return PhraseIndex.build(keys, np.cumsum([0, *map(len, names)]))
