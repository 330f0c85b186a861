"""Feature induction, and the featurizers that its published set-up needs."""

from typing import Any

from spacy.util import registry


@registry.misc("crf_products.Ripper.v1")
def ripper(
    columns: list[str] | None = None,
    window: int = 2,
    negation: bool = True,
    passes: int = 2,
    runs: int = 1,
    check: bool = True,
) -> Any:
    """Induce conjunctions of features by RIPPER before the fit. See docs/variants/induction.md."""
    from ..variants.induction.templates import Induction

    return Induction(columns, window, negation, passes, runs, check)


@registry.misc("crf_products.Fields.v1")
def fields(name: str, patterns: dict[str, str]) -> Any:
    """Parts of a token attribute, such as the case in a tag: what each pattern first matches."""
    from ..variants.induction.derived import Fields

    return Fields(name, patterns)


@registry.misc("crf_products.Agreement.v1")
def agreement(columns: list[str]) -> Any:
    """Whether the token has the same values in `columns` as the one before it."""
    from ..variants.induction.derived import Agreement

    return Agreement(columns)
