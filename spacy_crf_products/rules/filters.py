"""The filters of Van Kuppevelt (2013), section 2.3.3, and its two presets.

A filter takes a span and the word lists, and returns why the span must go, or None.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from spacy.tokens import Span

from ..errors import SettingError
from ..lexicon.units import is_quantity
from ..lexicon.word_lists import WordLists, squash

Filter = Callable[[Span, WordLists], str | None]


def _words(span: Span) -> list[str]:
    return [token.text for token in span if not token.is_space]


def _has_alphanumeric(word: str) -> bool:
    return any(map(str.isalnum, word))


@dataclass(frozen=True)
class MentionLengthFilter:
    min_length: int = 3
    max_length: int | None = None
    max_token_length: int | None = 20

    def __post_init__(self) -> None:
        if self.max_length is not None and self.max_length < self.min_length:
            raise SettingError("`max_length` is below `min_length`, so no mention could stay.")

    def __call__(self, span: Span, words: WordLists) -> str | None:
        length = span.end_char - span.start_char
        if length < self.min_length:
            return f"shorter than {self.min_length} characters"
        if self.max_length is not None and length > self.max_length:
            return f"longer than {self.max_length} characters"
        if self.max_token_length is not None and max(map(len, span)) > self.max_token_length:
            return f"has a token longer than {self.max_token_length} characters"
        return None


@dataclass(frozen=True)
class SpecialCharacterFilter:
    characters: str = ",!&^?;:()[]{}<>|@#$%*=~"

    def __call__(self, span: Span, words: WordLists) -> str | None:
        found = next((character for character in span.text if character in self.characters), None)
        return None if found is None else f"holds the character {found!r}"


@dataclass(frozen=True)
class TokenFilter:
    def __call__(self, span: Span, words: WordLists) -> str | None:
        if not span[0].text[0].isalnum():
            return "starts with neither a letter nor a digit"
        tokens = list(filter(_has_alphanumeric, _words(span)))
        for token in tokens:
            if token.lower() in words["banned_words"]:
                return f"holds the banned word {token!r}"
        return "has only common words" if all(map(words.is_common, tokens)) else None


@dataclass(frozen=True)
class PrecedingWordsFilter:
    whitelist: bool = False

    def __call__(self, span: Span, words: WordLists) -> str | None:
        before: list[str] = []
        for i in range(span.start - 1, max(span.start - 6, -1), -1):
            token = span.doc[i]
            if "\n" in token.text or len(before) == 3:
                break
            if not token.is_space:
                before.insert(0, token.lower_)
        if not before:
            return None
        phrases, last = [" ".join(before[i:]) for i in range(len(before))], before[-1]
        if not self.whitelist:
            bad = next((phrase for phrase in phrases if phrase in words["bad_preceding"]), None)
            return None if bad is None else f"follows {bad!r}"
        if words["good_preceding"].intersection(phrases) or words.is_brand(last):
            return None
        is_word = any(map(str.isalpha, last)) or last in words["bad_preceding"]
        return f"follows {last!r}" if is_word else None


@dataclass(frozen=True)
class FirstTokenFilter:
    def __call__(self, span: Span, words: WordLists) -> str | None:
        first = span[0].text
        if not first[0].isalnum():
            return "starts with neither a letter nor a digit"
        return None if any(map(str.isalpha, first)) else "starts with a number"


@dataclass(frozen=True)
class BrandnameFilter:
    def __call__(self, span: Span, words: WordLists) -> str | None:
        tokens = _words(span)
        brands = words.brands_in(tokens)
        if brands == [(0, len(tokens))]:
            return "is a brand alone"
        return "holds more than one brand" if len(brands) > 1 else None


@dataclass(frozen=True)
class BlacklistFilter:
    """The paper names this filter without defining it. Ours judges the mention as a whole."""

    def __call__(self, span: Span, words: WordLists) -> str | None:
        text = span.text
        if squash(text) in words["non_products"]:
            return "is listed as no product"
        if is_quantity(text):
            return "is a quantity"
        if any(token.like_url or token.like_email for token in span):
            return "holds a web or e-mail address"
        return None


PRESETS: dict[str, dict[str, Filter]] = {
    "none": {},
    "mild": {
        "preceding_words": PrecedingWordsFilter(),
        "token": TokenFilter(),
        "special_character": SpecialCharacterFilter(),
        "mention_length": MentionLengthFilter(min_length=3),
    },
    "strict": {
        "preceding_words": PrecedingWordsFilter(whitelist=True),
        "first_token": FirstTokenFilter(),
        "mention_length": MentionLengthFilter(min_length=4),
        "brandname": BrandnameFilter(),
        "blacklist": BlacklistFilter(),
        "token": TokenFilter(),
        "special_character": SpecialCharacterFilter(),
    },
}


def choose_filters(
    preset: str | None, changes: Mapping[str, Filter | None] | None = None
) -> dict[str, Filter]:
    """A preset's filters by name. A change adds one, replaces one, or with None drops one."""
    if preset is not None and preset not in PRESETS:
        raise SettingError(f"Unknown preset {preset!r}; choose from {', '.join(PRESETS)}.")
    chosen = dict(PRESETS[preset or "none"])
    for name, change in (changes or {}).items():
        if callable(change):
            chosen[name] = change
        elif change is not None:
            raise SettingError(f'The filter {name!r} must be a block such as {{"@misc": "..."}}.')
        elif chosen.pop(name, None) is None:
            raise SettingError(f"The preset {preset!r} has no filter {name!r} to drop.")
    return chosen


def objection(span: Span, filters: Mapping[str, Filter], words: WordLists) -> str | None:
    """The first reason to remove a span, after the name of the filter that gave it."""
    for name, check in filters.items():
        if reason := check(span, words):
            return f"{name}: {reason}"
    return None
