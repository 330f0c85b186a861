"""The word lists behind rules and filters: our own, or a user's files in their place."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from spacy.lang.en.stop_words import STOP_WORDS

from .._archive import State
from .._settings import absolute
from ..errors import SettingError
from .files import read_word_list

NAMES = (
    "brands",
    "common_words",
    "banned_words",
    "non_products",
    "bad_preceding",
    "good_preceding",
)
_TYPES = {"brands": ["BRANDNAME"], "common_words": ["ENCOMMONWORD", "GRAMMATICALWORD"]}
_ENDINGS = ("s", "es", "d", "ed", "ing", "ly", "er", "est")
_LONGEST_BRAND = 5  # tokens
_PUNCTUATION = re.compile(r"[\W_]+")


def squash(text: str) -> str:
    """The spelling under which brands and whole mentions are compared: "D-Link" is "dlink"."""
    return _PUNCTUATION.sub("", text.lower())


def check_names(files: Mapping[str, str] | None) -> dict[str, str]:
    """The `word_lists` setting, with paths that outlast a change of working folder."""
    unknown = sorted(set(files or {}) - set(NAMES))
    if unknown:
        raise SettingError(f"`word_lists` has {unknown[0]!r}; the lists are {', '.join(NAMES)}.")
    return {name: str(absolute(path)) for name, path in (files or {}).items()}


class WordLists:
    """Each list is a frozenset of lower-case entries, under its name: `words["brands"]`."""

    def __init__(self, lists: Mapping[str, Sequence[str]]) -> None:
        self._lists = {name: frozenset(lists[name]) for name in NAMES}
        self._brands = frozenset(map(squash, self["brands"])) - {""}

    @classmethod
    def read(cls, files: Mapping[str, str] | None = None) -> "WordLists":
        files, lists = check_names(files), {}
        for name in NAMES:
            path = files.get(name, Path(__file__).with_name("words") / f"{name}.txt")
            lists[name] = [word.lower() for word in read_word_list(path, _TYPES.get(name))]
        if "common_words" not in files:
            stems = lists["common_words"]
            forms = [stem + ending for stem in stems if len(stem) > 2 for ending in _ENDINGS]
            dropped_e = [stem[:-1] + "ing" for stem in stems if stem.endswith("e")]
            lists["common_words"] = [*stems, *forms, *dropped_e, *STOP_WORDS]
        lists["non_products"] = list(map(squash, lists["non_products"]))
        return cls(lists)

    def __getitem__(self, name: str) -> frozenset[str]:
        return self._lists[name]

    def is_brand(self, text: str) -> bool:
        return squash(text) in self._brands

    def is_common(self, word: str) -> bool:
        """Whether a word is an everyday one and no brand."""
        return word.lower() in self["common_words"] and not self.is_brand(word)

    def brands_in(self, words: Sequence[str]) -> list[tuple[int, int]]:
        """The (start, end) of each brand among a few words, leftmost and longest first."""
        parts, found, start = list(map(squash, words)), [], 0
        while start < len(parts):
            ends = range(min(start + _LONGEST_BRAND, len(parts)), start, -1) if parts[start] else ()
            fits = (e for e in ends if parts[e - 1] and "".join(parts[start:e]) in self._brands)
            end = next(fits, None)
            if end:
                found.append((start, end))
            start = end or start + 1
        return found

    def state(self) -> State:
        return {name: sorted(words) for name, words in self._lists.items()}
