"""`crf_products`, and what helps when labels are few."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from spacy.language import Language
from spacy.util import registry

from .crf import DECLARATIONS, OUTPUT_DEFAULTS, bound, semi_markov, split_output


@Language.factory(
    "crf_products",
    default_config={
        "trainer": {"@misc": "crf_products.Lbfgs.v1"},
        "decoder": {"@misc": "crf_products.SpanDecoder.v1"},
        "augmenters": {},
        "folds": 5,
        "seed": 0,
        "threads": 1,
        "labels": None,
        "join_lines": False,
        "linker": None,
        **OUTPUT_DEFAULTS,
    },
    **DECLARATIONS,
)
def crf_products(
    nlp: Language,
    name: str,
    trainer: Any,
    decoder: Any,
    augmenters: dict[str, Any],
    folds: int,
    seed: int,
    threads: int,
    threshold: float | None,
    label_thresholds: dict[str, float],
    existing: str,
    spans_key: str | None,
    scorer: Callable | None,
    labels: list[str] | None,
    join_lines: bool,
    linker: str | None,
    never: list[str] | None = None,
    always: list[str | list[str]] | None = None,
) -> Any:
    """`crf_ner` with the bundled English product model. See docs/bundled-model.md."""
    settings, output = split_output(locals())
    from ..pipeline.crf_products import CrfProducts

    settings["augmenters"] = bound(augmenters.values(), nlp)
    output |= {name: settings.pop(name) for name in ("labels", "join_lines", "linker")}
    return CrfProducts(settings=settings, semi_markov=semi_markov, **output)


@registry.misc("crf_products.BundledOpinion.v1")
def bundled_opinion() -> Any:
    """The bundled model's probabilities as features. A copy of that model is saved with yours."""
    from ..model.stacking.stacked_crf import BundledOpinion

    return BundledOpinion()


@registry.misc("crf_products.SecondPass.v1")
def second_pass(features: Any, trainer: Any = None) -> Any:
    """A first CRF's probabilities as features. It has these `features`, and learns your data."""
    from ..model.stacking.second_pass import SecondPass

    return SecondPass(features, trainer)


@registry.misc("crf_products.CaseNoise.v1")
def case_noise(style: str = "lower", weight: float = 0.5, share: float = 1.0) -> Any:
    """An augmenter: copies of the training text in lower, upper or title case."""
    from ..model.training.augmenters import CaseNoise

    return CaseNoise(style, weight, share)


@registry.misc("crf_products.MentionReplacement.v1")
def mention_replacement(
    catalogue: str | list[str], label: str | None = None, copies: int = 2, weight: float = 0.3
) -> Any:
    """An augmenter: excerpts around each mention, with a catalogue name in its place."""
    from ..model.training.augmenters import MentionReplacement

    return MentionReplacement(catalogue, label, copies, weight)


@registry.misc("crf_products.ExtraCorpus.v1")
def extra_corpus(corpus: Callable, weight: float = 1.0) -> Any:
    """An augmenter: another corpus reader's examples, at this `weight`."""
    from ..model.training.augmenters import ExtraCorpus

    return ExtraCorpus(corpus, weight)


@registry.readers("crf_products.CatalogueCorpus.v1")
def catalogue_corpus(path: Path, catalogue: str | list[str], label: str = "PRODUCT") -> Callable:
    """Partly labelled examples, made from unlabelled text and the names of a catalogue."""
    from ..corpora.distant import CatalogueCorpus

    return CatalogueCorpus(path, catalogue, label)
