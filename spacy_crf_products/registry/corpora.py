"""The product tokenizer and the corpus reader."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.training import Example
from spacy.util import registry


@registry.tokenizers("crf_products.ProductTokenizer.v1")
def product_tokenizer() -> Callable[[Language], Any]:
    """A tokenizer that frees names from markup and punctuation, and keeps model codes whole."""
    from ..text.tokenizer import make_tokenizer

    return make_tokenizer


@registry.tokenizers("crf_products.ProductTokenizer.v2")
def scanning_tokenizer() -> Callable[[Language], Any]:
    """A compiled tokenizer that frees names from any markup, emoji or sign that touches them."""
    from ..text.scanning_tokenizer import make_tokenizer

    return make_tokenizer


@registry.readers("crf_products.Corpus.v1")
def corpus(
    path: Path | None,
    format: str | None = None,
    own_tokens: bool = False,
    labels: list[str] | None = None,
    label_map: dict[str, str] | None = None,
    on_problem: str = "repair",
    offsets: str = "auto",
    text_field: str | None = None,
    columns: dict[str, Any] | None = None,
    tag_names: list[str] | None = None,
    sentences: int = 1,
    restore_spacing: bool = False,
    nested: bool = False,
    part: str | None = None,
    dev_share: float = 0.2,
    seed: int = 0,
    unknown_label: str | None = None,
    encoding: str | None = None,
    skip_bad_rows: bool = False,
) -> Callable[[Language], Iterable[Example]]:
    """Examples from a file or folder in any format that `crf-products convert` reads."""
    options = dict(locals())
    from ..corpora import Corpus

    return Corpus(options.pop("path"), options)
