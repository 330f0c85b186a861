"""A shop's title as words, each with its class: a colour, a kind of product, an accessory."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

from ..lexicon.products import joined, name_words
from ..lexicon.units import is_quantity

CLASSES = (
    *("with", "for", "filler", "trait", "platform", "noun", "either"),
    *("accessory", "edition", "year", "number", "code", "word"),
)
WITH, FOR, FILLER, TRAIT, PLATFORM, NOUN, EITHER = range(7)
ACCESSORY, EDITION, YEAR, NUMBER, CODE, WORD = range(7, 13)
"""A NOUN says what kind of product a row is. EITHER is a product, or an accessory for one:
a keyboard, a lens. A NUMBER is short, as a model's is, and a CODE long, as a part's is.
"""

_PHRASE = 4  # words
_MOST_WORDS = 60
_BREAK = re.compile(r"\s[-–—/+]\s|[|()\[\]]|[,;:](?!\d)")
_INCHES = re.compile(r"(?<=\d)(?:\"|''|”|″)")
_PIECE = re.compile(r"\d+|\D+")
_YEAR = re.compile(r"19[5-9]\d|20[0-3]\d")
_MODEL = re.compile(r"\d+(?:st|nd|rd|th)|\d{3}[kx]|\d+s")
_MEASURE = re.compile(r"\d{1,3}(?:g|l|m|v|wd|dr|core|cores|pc|x\d+gb)|g?ddr\d\w?|usb\d|x(?:64|86)")


@cache
def shipped_words() -> dict[str, str]:
    """The words of each heading of `title_words.txt`, separated by spaces."""
    text = Path(__file__).with_name("title_words.txt").read_text("utf-8")
    parts = re.split(r"^\[(.+)\]$", text, flags=re.M)
    return {heading: " ".join(words.split()) for heading, words in zip(parts[1::2], parts[2::2])}


def pieces_of(word: str) -> list[str]:
    return _PIECE.findall(word)


class Title(NamedTuple):
    """A row's title or a mention. `kinds` has the kinds of product that a noun stands for."""

    words: list[str]
    classes: list[int]
    kinds: list[frozenset[str]]
    breaks: frozenset[int]  # the words that follow a comma, a dash or a bracket

    def without(self, *classes: int) -> list[str]:
        return [word for word, found in zip(self.words, self.classes) if found not in classes]


class WordClasses:
    def __init__(self, lists: Mapping[str, str]) -> None:
        self._classes: dict[str, tuple[int, frozenset[str]]] = {}
        for heading, words in lists.items():
            name, *kind = heading.split()
            for word in words.split():
                first, kinds = self._classes.get(word, (CLASSES.index(name), frozenset[str]()))
                self._classes[word] = first, kinds.union(kind)

    def _listed(self, key: str) -> tuple[int, frozenset[str]] | None:
        if key[-1].isdigit():  # PS3
            found = self._classes.get(key.rstrip("0123456789"))
            return found if found and found[0] == PLATFORM else None
        if key in self._classes or len(key) < 4 or key[-1] != "s":
            return self._classes.get(key)
        found = self._classes.get(key[:-1]) or self._classes.get(key.removesuffix("es"))
        return found if found and found[0] in (NOUN, EITHER, ACCESSORY) else None

    def _phrase(self, words: Sequence[str]) -> tuple[int, int, frozenset[str]]:
        """The size, class and kinds of the phrase that the words open with."""
        first, none = words[0], frozenset[str]()
        for size in range(len(words), 0, -1):
            if size > 1 and first.isdigit() and is_quantity(joined(words[:size])):
                last = words[size - 1]
                if not last.isdigit() and (size == 2 or (size == 3 and words[1].isdigit())):
                    return size, TRAIT, none
            elif found := self._listed("".join(words[:size])):
                return size, *found
        if first.isalpha():
            return 1, EDITION if len(first) == 1 else WORD, none
        if _YEAR.fullmatch(first):
            return 1, YEAR, none
        if (is_quantity(first) and not _MODEL.fullmatch(first)) or _MEASURE.fullmatch(first):
            return 1, TRAIT, none
        return 1, NUMBER if len(first) < 5 else CODE, none

    def title(self, text: str) -> Title:
        title, breaks = Title([], [], [], frozenset()), set()
        for part in _BREAK.split(_INCHES.sub(" inch ", text)):
            words, at = name_words(part)[: _MOST_WORDS - len(title.words)], 0
            breaks.add(len(title.words))
            title.words.extend(words)
            while at < len(words):
                size, found, kinds = self._phrase(words[at : at + _PHRASE])
                title.classes.extend([found] * size)
                title.kinds.extend([kinds] * size)
                at += size
        return title._replace(breaks=frozenset(breaks))
