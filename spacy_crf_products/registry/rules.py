"""`mention_lookup`, `product_rules`, `mention_filter` and its filters."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .crf import DECLARATIONS


@Language.factory(
    "mention_lookup",
    **DECLARATIONS,
    default_config={
        "phrases": None,
        "label": "PRODUCT",
        "ignore_case": False,
        "min_precision": 0.0,
        "existing": "keep",
        "spans_key": None,
    },
)
def make_mention_lookup(
    nlp: Language,
    name: str,
    phrases: str | list[str] | None,
    label: str,
    ignore_case: bool,
    min_precision: float,
    existing: str,
    spans_key: str | None,
) -> Any:
    """Tags every match of a list of phrases or of the training mentions. See docs/rules.md."""
    from ..pipeline.mention_lookup import MentionLookup
    from ..pipeline.neighbours import placed

    component = MentionLookup(
        nlp,
        name,
        phrases=phrases,
        label=label,
        ignore_case=ignore_case,
        min_precision=min_precision,
        existing=existing,
        spans_key=spans_key,
    )
    return placed(nlp, component)


@Language.factory(
    "product_rules",
    **DECLARATIONS,
    default_config={
        "catalogue": None,
        "columns": None,
        "methods": None,
        "word_lists": None,
        "label": "PRODUCT",
        "min_entries": 3,
        "max_frequency": 0.0001,
        "existing": "keep",
        "spans_key": None,
    },
)
def make_product_rules(
    nlp: Language,
    name: str,
    catalogue: str | None,
    columns: dict[str, str] | None,
    methods: list[str] | None,
    word_lists: dict[str, str] | None,
    label: str,
    min_entries: int,
    max_frequency: float,
    existing: str,
    spans_key: str | None,
) -> Any:
    """Finds products by model words, brands and a catalogue, untrained. See docs/rules.md."""
    from ..pipeline.neighbours import placed
    from ..pipeline.product_rules import ProductRulesComponent

    component = ProductRulesComponent(
        name,
        catalogue=catalogue,
        columns=columns,
        methods=methods,
        word_lists=word_lists,
        label=label,
        min_entries=min_entries,
        max_frequency=max_frequency,
        existing=existing,
        spans_key=spans_key,
    )
    return placed(nlp, component)


@Language.factory(
    "mention_filter",
    assigns=DECLARATIONS["assigns"],
    default_config={
        "preset": "mild",
        "filters": None,
        "labels": ["PRODUCT"],
        "min_confidence": 0.0,
        "word_lists": None,
        "removed_key": None,
    },
)
def make_mention_filter(
    nlp: Language,
    name: str,
    preset: str | None,
    filters: dict[str, Any] | None,
    labels: list[str] | None,
    min_confidence: float,
    word_lists: dict[str, str] | None,
    removed_key: str | None,
) -> Any:
    """Removes unlikely entities, whichever component found them. See docs/rules.md."""
    from ..pipeline.mention_filter import MentionFilter
    from ..pipeline.neighbours import placed

    component = MentionFilter(
        name,
        preset=preset,
        filters=filters,
        labels=labels,
        min_confidence=min_confidence,
        word_lists=word_lists,
        removed_key=removed_key,
    )
    return placed(nlp, component)


@registry.misc("crf_products.MentionLengthFilter.v1")
def mention_length_filter(
    min_length: int = 3, max_length: int | None = None, max_token_length: int | None = 20
) -> Callable:
    """Removes a mention with too few or too many characters, or with a very long token."""
    from ..rules.filters import MentionLengthFilter

    return MentionLengthFilter(min_length, max_length, max_token_length)


@registry.misc("crf_products.SpecialCharacterFilter.v1")
def special_character_filter(characters: str | None = None) -> Callable:
    """Removes a mention that holds one of the `characters`."""
    from ..rules.filters import SpecialCharacterFilter

    return SpecialCharacterFilter() if characters is None else SpecialCharacterFilter(characters)


@registry.misc("crf_products.TokenFilter.v1")
def token_filter() -> Callable:
    """Removes a mention of common words only, with a banned word, or led by punctuation."""
    from ..rules.filters import TokenFilter

    return TokenFilter()


@registry.misc("crf_products.PrecedingWordsFilter.v1")
def preceding_words_filter(whitelist: bool = False) -> Callable:
    """Removes a mention after a bad word or, as a `whitelist`, after any but a good one."""
    from ..rules.filters import PrecedingWordsFilter

    return PrecedingWordsFilter(whitelist)


@registry.misc("crf_products.FirstTokenFilter.v1")
def first_token_filter() -> Callable:
    """Removes a mention that starts with a number or punctuation."""
    from ..rules.filters import FirstTokenFilter

    return FirstTokenFilter()


@registry.misc("crf_products.BrandnameFilter.v1")
def brandname_filter() -> Callable:
    """Removes a mention that is a brand alone, or that holds two."""
    from ..rules.filters import BrandnameFilter

    return BrandnameFilter()


@registry.misc("crf_products.BlacklistFilter.v1")
def blacklist_filter() -> Callable:
    """Removes a known non-product, a quantity, or a mention with a web or mail address."""
    from ..rules.filters import BlacklistFilter

    return BlacklistFilter()
