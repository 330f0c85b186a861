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
    from ..features.featurizers import spelling

    return spelling.word(lower)


@registry.misc("crf_products.Affixes.v1")
def affixes(prefixes: list[int] | None = None, suffixes: list[int] | None = None) -> Any:
    from ..features.featurizers import spelling

    sizes = [[2, 3] if given is None else given for given in (prefixes, suffixes)]
    return spelling.affixes(*sizes)


@registry.misc("crf_products.Pattern.v1")
def pattern(compress: bool = False) -> Any:
    from ..features.featurizers import spelling

    return spelling.pattern(compress)


@registry.misc("crf_products.Shape.v1")
def shape(max_run: int = 1) -> Any:
    from ..features.featurizers import spelling

    return spelling.shape(max_run)


@registry.misc("crf_products.FirstCharacter.v1")
def first_character() -> Any:
    from ..features.featurizers import spelling

    return spelling.single(spelling.FIRST)


@registry.misc("crf_products.Url.v1")
def url() -> Any:
    from ..features.featurizers import spelling

    return spelling.single(spelling.URL)


@registry.misc("crf_products.Skeleton.v1")
def skeleton() -> Any:
    from ..features.featurizers import spelling

    return spelling.single(spelling.SKELETON)


@registry.misc("crf_products.Flags.v1")
def flags() -> Any:
    from ..features.featurizers import spelling

    return spelling.flags()


@registry.misc("crf_products.Counts.v1")
def counts(caps: dict[str, int] | None = None) -> Any:
    from ..features.featurizers import spelling

    return spelling.counts(caps or dict(zip(spelling.COUNTED, (13, 6, 5, 11, 2, 2, 2))))


@registry.misc("crf_products.Trigrams.v1")
def trigrams(most: int = 12) -> Any:
    from ..features.featurizers import spelling

    return spelling.trigrams(most)


@registry.misc("crf_products.Dictionary.v1")
def dictionary(
    path: str | list[str] | None = None,
    phrases: list[str] | None = None,
    types: list[str] | None = None,
    ignore_case: bool = True,
) -> Any:
    from ..features.featurizers.dictionary import Dictionary

    return Dictionary(path, phrases or (), types, ignore_case)


@registry.misc("crf_products.Attribute.v1")
def attribute(name: str) -> Any:
    from ..features.featurizers import context

    return context.Attribute(name)


@registry.misc("crf_products.Spacing.v1")
def spacing() -> Any:
    from ..features.featurizers import context

    return context.Spacing()


@registry.misc("crf_products.Enclosure.v1")
def enclosure() -> Any:
    from ..features.featurizers import context

    return context.Enclosure()


@registry.misc("crf_products.PerToken.v1")
def per_token(function: Callable, dimensions: int = 0) -> Any:
    from ..features import functions

    return functions.DocFunction(function, dimensions)


@registry.misc("crf_products.EnglishWords.v1")
def english_words() -> Any:
    from ..features.featurizers import word_tables

    return word_tables.EnglishWords()


@registry.misc("crf_products.Elsewhere.v1")
def elsewhere(
    look: dict[str, tuple[str, int]],
    key: str = "lower",
    unless: str | None = None,
    skip: list[str] | None = None,
) -> Any:
    from ..features.featurizers import document

    return document.Elsewhere(key, look, unless, skip or [])


@registry.misc("crf_products.Tally.v1")
def tally(column: str, values: list[str]) -> Any:
    from ..features.featurizers import document

    return document.Tally(column, values)


@registry.misc("crf_products.NormalForm.v1")
def normal_form() -> Any:
    """`Spacing`, with which every featurizer of the set reads the text's normal form."""
    from ..features.normal_form import NormalForm

    return NormalForm()
