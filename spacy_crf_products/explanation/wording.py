"""A feature's name in words: `lower[-1]=="my"` is "the word before is 'my'"."""

import json
import re
from collections.abc import Mapping

from ..features.featureset import PADDING
from ..features.featurizer import Featurizer
from ..features.featurizers import spelling

_ATOM = re.compile(r'([\w.-]+)\[(-?\d+)\](?:(==|!=)("(?:[^"\\]|\\.)*"))?')
_PLACES = {0: "the word", -1: "the word before", 1: "the word after"}

# What follows the place in a sentence, by "Class.part=value", "Class.part" or "Class". The first
# that is there applies. {} stands for the value, and {!r} for the value in quotes.
_PHRASES = {
    "Spelling.title": "is in title case",
    "Spelling.upper": "is in capitals",
    "Spelling.number": "is a number",
    "Spelling.has_digit": "has a digit",
    "Spacing.=start": "opens the text",
    "Spacing.=none": "has no space before it",
    "Spacing.=space": "follows a space",
    "Spacing.=wide": "follows a wide gap",
    "Spacing.=line": "opens a line",
    "Enclosure.quote": "stands in quotes ({})",
    "Enclosure.bracket": "stands in brackets ({})",
    "LineCase": "is in a line where {} words have capitals",
    "KnownNames.elsewhere": "is {} a product name elsewhere in the text",
    "KnownNames.count": "is in a text with {} known product names",
    "KnownNames": "is {}",
    "Dictionary.=alone": "is an entry of the list '{name}'",
    "Dictionary": "is part of an entry of the list '{name}' ({})",
    "EnglishWords.kind=brand": "is a known brand",
    "EnglishWords.kind=name": "is a known product name",
    "EnglishWords.kind=maybe": "may be a product name",
    "EnglishWords.kind=proper": "is some other name",
    "EnglishWords.kind=common": "is a common word",
    "EnglishWords.kind=plain": "is an ordinary word",
    "EnglishWords.kind=rare": "is a rare word",
    "EnglishWords.frequency": "has a frequency of {} on a scale to 10",
    "EnglishWords.capitals=0": "is hardly ever written with capitals",
    "EnglishWords.capitals=1": "is seldom written with capitals",
    "EnglishWords.capitals": "is often written with capitals (grade {})",
    "EnglishWords.brand": "resembles known brands by {} out of 8",
    "EnglishWords.name": "resembles known product names by {} out of 8",
    "EnglishWords.entity": "resembles words of the kind {!r}",
    "EnglishWords.listed": "is on a list of other names ({})",
    "EnglishWords.numbers": "is like words that point this way (word vector)",
    "EnglishWords": "is in group {} of similar words ({part})",
    "Clusters": "is in group {} of words that are used alike",
    "Frequency.zipf": "has a Zipf frequency of {}",
    "Frequency.capitals": "is {} written with capitals",
    "Memory": "is labelled in other training texts as: {}",
    "Run.place": "stands in a run of like words ({})",
    "Run": "stands in a run of like words with {!r} ({part})",
    "Elsewhere.count": "occurs {} times in the text",
    "Elsewhere": "has {!r} as its {part} elsewhere in the text",
    "Tally": "is in a text with {} words that count as {name}",
    "StackedCrf.level": "is in a mention with a probability of {}, says {model}",
    "StackedCrf.tag": "is {}, says {model}",
    "StackedCrf.elsewhere": "is in a mention elsewhere with a probability of {}, says {model}",
    "StackedCrf.tag_elsewhere": "is {} elsewhere in the text, says {model}",
    "StackedCrf.document": "is in a text where {model} finds {} words of mentions",
    "BundledSpans.brand": "is {}, says {model}",
    "BundledSpans.numbers": "has these odds of being in a mention, says {model}",
    "StackedCrf.numbers": "may be in a mention, says {model}",
}
_SPELT = {
    spelling.WORD: "is written {!r}",
    spelling.LOWERED: "is {!r}",
    spelling.PREFIX: "starts with {!r}",
    spelling.SUFFIX: "ends with {!r}",
    spelling.PATTERN: "has the pattern {!r}",
    spelling.SHAPE: "has the shape {!r}",
    spelling.SKELETON: "is a code like {!r}",
    spelling.FIRST: "starts with a character like {!r}",
    spelling.URL: "is a web or mail address",
    spelling.GRAM: "contains {!r}",
}


def in_words(feature: str, featurizers: Mapping[str, Featurizer]) -> str:
    """Offsets count from the token that the feature scores."""
    if feature in ("transition", "edge: bias"):
        return "one tag following the other"
    by_place: dict[int, list[str]] = {}
    for column, offset, test, quoted in _ATOM.findall(feature):
        phrase = _phrase(column, test, json.loads(quoted or '""'), featurizers)
        by_place.setdefault(int(offset), []).append(phrase)
    clauses = [
        f"{_place(offset)} {' and '.join(dict.fromkeys(phrases))}"
        for offset, phrases in by_place.items()
    ]
    return ", and ".join(clauses) or "the tag's own frequency"


def _place(offset: int) -> str:
    return _PLACES.get(offset) or f"the word {abs(offset)} {'after' if offset > 0 else 'before'}"


def _phrase(column: str, test: str, value: str, featurizers: Mapping[str, Featurizer]) -> str:
    name, _, part = column.partition(".")
    featurizer = featurizers.get(name)
    if test == "!=":
        return f"does not have {column} {value!r}" if value else f"has some {column}"
    if test and value in (PADDING, ""):
        return "is beyond the text" if value else f"has no {column}"
    kinds = [kind.__name__ for kind in type(featurizer).__mro__]
    if value == "unknown" and "EnglishWords" in kinds:
        return "is not in the word table"
    keys = (key for kind in kinds for key in (f"{kind}.{part}={value}", f"{kind}.{part}", kind))
    phrase = next((_PHRASES[key] for key in keys if key in _PHRASES), None)
    if phrase is None and isinstance(featurizer, spelling.Spelling):
        phrase = _SPELT.get(featurizer.what(part), "has {} {part}")
    if phrase is None:
        phrase = "has {column} {!r}" if test else "is scored by {column}"
    model = (
        "the bundled model" if {"BundledOpinion", "BundledSpans"} & set(kinds) else "the first pass"
    )
    return phrase.format(value, name=name, part=part, column=column, model=model)
