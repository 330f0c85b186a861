"""`crf_ensemble` and its members."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .crf import DECLARATIONS, OUTPUT_DEFAULTS, bound, split_output


@Language.factory(
    "crf_ensemble",
    default_config={
        "members": {},
        "featurizers": {},
        "pooling": "exact",
        "precision": None,
        "split": "doc",
        "folds": 5,
        "seed": 0,
        "threads": 1,
        "incorrect_spans_key": "incorrect_spans",
        **OUTPUT_DEFAULTS,
    },
    **DECLARATIONS,
)
def crf_ensemble(
    nlp: Language,
    name: str,
    members: dict[str, Any],
    featurizers: dict[str, Any],
    pooling: str,
    precision: float | None,
    split: str,
    folds: int,
    seed: int,
    threads: int,
    incorrect_spans_key: str | None,
    threshold: float | None,
    label_thresholds: dict[str, float],
    existing: str,
    spans_key: str | None,
    scorer: Callable | None,
    never: list[str] | None = None,
    always: list[str | list[str]] | None = None,
) -> Any:
    """Several CRFs and rules, pooled and calibrated. See docs/variants/ensembles.md."""
    settings, output = split_output(locals())
    from ..variants.ensemble.component import CrfEnsemble
    from ..variants.ensemble.config import EnsembleConfig

    settings["members"] = {
        key: _bound(m, nlp) for key, m in (members or _default_members()).items()
    }
    return CrfEnsemble(config=EnsembleConfig(**settings), **output)


def _bound(member: Any, nlp: Language) -> Any:
    augmenters = getattr(member, "settings", {}).get("augmenters")
    if not augmenters:
        return member
    return replace(member, settings={**member.settings, "augmenters": bound(augmenters, nlp)})


def _default_members() -> dict[str, Any]:
    """Not in `default_config`, where spaCy would add them to a user's own."""
    return {
        "all": crf_member(base="general"),
        "iob": crf_member(base="general", scheme="iob", without=["affix", "word"]),
        "spelling": crf_member(base="general", without=["lower", "word"]),
    }


@registry.misc("crf_products.CrfMember.v1")
def crf_member(
    base: str | None = None,
    templates: list[str] | None = None,
    without: list[str] | None = None,
    prior: float = 1.0,
    threshold: float | None = None,
    trainer: Any = None,
    scheme: str = "biluo",
    all_pairs: bool = False,
    min_count: int = 1,
    recall_cost: float = 0.0,
    augmenters: dict[str, Any] | None = None,
    seed: int = 0,
) -> Any:
    """A CRF in an ensemble: a preset's templates, less those `without`, and more `templates`."""
    from ..variants.ensemble.members import CrfMember

    settings = {
        "scheme": scheme,
        "all_pairs": all_pairs,
        "min_count": min_count,
        "recall_cost": recall_cost,
        "augmenters": tuple((augmenters or {}).values()),
        "seed": seed,
        **({} if trainer is None else {"trainer": trainer}),
    }
    return CrfMember(prior, base, templates or (), without or (), threshold, settings)


@registry.misc("crf_products.LookupMember.v1")
def lookup_member(
    prior: float = 1.0,
    label: str = "PRODUCT",
    phrases: str | list[str] | None = None,
    ignore_case: bool = False,
    min_precision: float = 0.0,
) -> Any:
    """`mention_lookup` over the training mentions and `phrases`, as a member of an ensemble."""
    settings = dict(locals())
    from ..variants.ensemble.members import LookupMember

    return LookupMember(**settings)


@registry.misc("crf_products.RulesMember.v1")
def rules_member(
    prior: float = 1.0,
    label: str = "PRODUCT",
    catalogue: str | None = None,
    columns: dict[str, str] | None = None,
    methods: list[str] | None = None,
    word_lists: dict[str, str] | None = None,
    min_entries: int = 3,
    max_frequency: float = 0.0001,
    preset: str | None = "mild",
) -> Any:
    """`product_rules` and then a `mention_filter` preset, as a member of an ensemble."""
    settings = dict(locals())
    from ..variants.ensemble.members import RulesMember

    return RulesMember(**settings)
