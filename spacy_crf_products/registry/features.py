"""Featurizers, and the feature set that composes them."""

from collections.abc import Callable
from typing import Any

from spacy.util import registry

from ..errors import SettingError


@registry.misc("crf_products.Features.v1")
def features(
    base: str | None = "general",
    featurizers: dict[str, Any] | None = None,
    templates: list[str] | None = None,
    template_file: str | None = None,
    template_columns: list[str] | None = None,
) -> Any:
    """A ready-made `base` (or none), with more featurizers by name and more templates."""
    from ..features.featureset import FeatureSet
    from ..features.template_file import TemplateFileFeatures
    from ..model.presets import PRESETS

    if base is not None and base not in PRESETS:
        raise SettingError(f"base is null or one of {', '.join(PRESETS)}; not {base!r}.")
    own, lines = PRESETS[base]() if base else ({}, [])
    made = FeatureSet(own | (featurizers or {}), lines + (templates or []))
    if template_file is None:
        return made
    return TemplateFileFeatures(made, template_file, template_columns)


@registry.misc("crf_products.Word.v1")
def word(lower: bool = True) -> Any:
    """The word itself."""
    from ..features.featurizers import spelling

    return spelling.word(lower)


@registry.misc("crf_products.Affixes.v1")
def affixes(prefixes: list[int] | None = None, suffixes: list[int] | None = None) -> Any:
    """The word's first and last characters, in lower case; by default two and three of each."""
    from ..features.featurizers import spelling

    sizes = [[2, 3] if given is None else given for given in (prefixes, suffixes)]
    return spelling.affixes(*sizes)


@registry.misc("crf_products.Pattern.v1")
def pattern(compress: bool = False) -> Any:
    """The word's kinds of character: GT-i9100 is AA_a0000, or compressed A_a0."""
    from ..features.featurizers import spelling

    return spelling.pattern(compress)


@registry.misc("crf_products.Shape.v1")
def shape(max_run: int = 1) -> Any:
    """The word's pattern with its punctuation, and runs cut at `max_run`: GT-i9100 is A-a0."""
    from ..features.featurizers import spelling

    return spelling.shape(max_run)


@registry.misc("crf_products.FirstCharacter.v1")
def first_character() -> Any:
    """The kind of the word's first character: A, a, 0 or _."""
    from ..features.featurizers import spelling

    return spelling.single(spelling.FIRST)


@registry.misc("crf_products.Url.v1")
def url() -> Any:
    """Whether the word looks like a web or mail address."""
    from ..features.featurizers import spelling

    return spelling.single(spelling.URL)


@registry.misc("crf_products.Skeleton.v1")
def skeleton() -> Any:
    """A word of both letters and digits, with every digit as 0: gt-i0000."""
    from ..features.featurizers import spelling

    return spelling.single(spelling.SKELETON)


@registry.misc("crf_products.Flags.v1")
def flags() -> Any:
    """Whether the word is in title case, in capitals, a number, or has a digit."""
    from ..features.featurizers import spelling

    return spelling.flags()


@registry.misc("crf_products.Counts.v1")
def counts(caps: dict[str, int] | None = None) -> Any:
    """How many characters, digits, dashes and so on the word has, each up to its cap."""
    from ..features.featurizers import spelling

    return spelling.counts(caps or dict(zip(spelling.COUNTED, (13, 6, 5, 11, 2, 2, 2))))


@registry.misc("crf_products.Trigrams.v1")
def trigrams(most: int = 12) -> Any:
    """The bag of the word's first `most` character trigrams."""
    from ..features.featurizers import spelling

    return spelling.trigrams(most)


@registry.misc("crf_products.Dictionary.v1")
def dictionary(
    path: str | list[str] | None = None,
    phrases: list[str] | None = None,
    types: list[str] | None = None,
    ignore_case: bool = True,
) -> Any:
    """The token's place in the longest matching entry of a word list or catalogue."""
    from ..features.featurizers.dictionary import Dictionary

    return Dictionary(path, phrases or (), types, ignore_case)


@registry.misc("crf_products.Attribute.v1")
def attribute(name: str) -> Any:
    """A token attribute that an earlier component sets, such as POS or LEMMA."""
    from ..features.featurizers import context

    return context.Attribute(name)


@registry.misc("crf_products.Spacing.v1")
def spacing() -> Any:
    """What precedes the token: start, none, space, wide or line."""
    from ..features.featurizers import context

    return context.Spacing()


@registry.misc("crf_products.Enclosure.v1")
def enclosure() -> Any:
    """The token's place in a short run between quotes or brackets."""
    from ..features.featurizers import context

    return context.Enclosure()


@registry.misc("crf_products.PerToken.v1")
def per_token(function: Callable, dimensions: int = 0) -> Any:
    """Your own featurizer: `function(doc)` gives a value, or `dimensions` numbers, a token."""
    from ..features import functions

    return functions.DocFunction(function, dimensions)


@registry.misc("crf_products.EnglishWords.v1")
def english_words() -> Any:
    """What the shipped table knows of an English word: frequency, kind, clusters, a vector."""
    from ..features.featurizers import word_tables

    return word_tables.EnglishWords()


@registry.misc("crf_products.Elsewhere.v1")
def elsewhere(
    look: dict[str, Any],
    key: str = "lower",
    unless: str | None = None,
    skip: list[str] | None = None,
) -> Any:
    """The word's count in the Doc, and each [column, offset] of `look` at its other uses."""
    from ..features.featurizers import document

    for name, place in look.items():
        if not isinstance(place, list | tuple) or [*map(type, place)] != [str, int]:
            raise SettingError(f"look.{name} is [column, offset], not {place!r}.")
    return document.Elsewhere(
        key, {name: tuple(place) for name, place in look.items()}, unless, skip or []
    )


@registry.misc("crf_products.Tally.v1")
def tally(column: str, values: list[str]) -> Any:
    """How many of the Doc's tokens have one of the `values` in `column`."""
    from ..features.featurizers import document

    return document.Tally(column, values)


@registry.misc("crf_products.NormalForm.v1")
def normal_form() -> Any:
    """`Spacing`, with which every featurizer of the set reads the text's normal form."""
    from ..features.normal_form import NormalForm

    return NormalForm()
