"""`crf_ner`, with its batch trainer, decoders and scorer."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from spacy.language import Language
from spacy.util import registry

OUTPUT_DEFAULTS: dict[str, Any] = {
    "threshold": None,
    "label_thresholds": {},
    "existing": "keep",
    "spans_key": None,
    "scorer": {"@scorers": "crf_products.Scorer.v1"},
    "never": [],
    "always": [],
}
"""The settings of `pipeline.span_component.SpanComponent`."""

DECLARATIONS: dict[str, Any] = {
    "assigns": ["doc.ents", "token.ent_iob", "token.ent_type"],
    "default_score_weights": {"ents_f": 1.0, "ents_p": 0.0, "ents_r": 0.0, "ents_per_type": None},
}


def bound(augmenters: Iterable[Callable], nlp: Language) -> tuple[Callable, ...]:
    """A registered augmenter takes the pipeline first; `model.samples.Augmenter` does not."""
    return tuple(partial(augment, nlp) for augment in augmenters)


def semi_markov() -> Any:
    """The model that `segments` call for. A saved state may do so though its config has none."""
    from ..variants.semi_markov.model import SegmentRecogniser

    return SegmentRecogniser


def split_output(arguments: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """A factory's `locals()`, as the model's settings and the arguments of `SpanComponent`."""
    settings = dict(arguments)
    output = {key: settings.pop(key) for key in ("nlp", "name", *OUTPUT_DEFAULTS)}
    return settings, output


@Language.factory(
    "crf_ner",
    default_config={
        "features": {"@misc": "crf_products.Features.v1"},
        "trainer": {"@misc": "crf_products.Lbfgs.v1"},
        "decoder": {"@misc": "crf_products.SpanDecoder.v1"},
        "scheme": "biluo",
        "split": "doc",
        "confidence": "exact",
        "all_pairs": False,
        "min_count": 1,
        "recall_cost": 0.0,
        "augmenters": {},
        "folds": 5,
        "seed": 0,
        "threads": 1,
        "incorrect_spans_key": "incorrect_spans",
        "segments": None,
        "induction": None,
        **OUTPUT_DEFAULTS,
    },
    **DECLARATIONS,
)
def crf_ner(
    nlp: Language,
    name: str,
    features: Any,
    trainer: Any,
    decoder: Any,
    scheme: str,
    split: str,
    confidence: str,
    all_pairs: bool,
    min_count: int,
    recall_cost: float,
    augmenters: dict[str, Any],
    folds: int,
    seed: int,
    threads: int,
    incorrect_spans_key: str | None,
    segments: Any,
    induction: Any,
    threshold: float | None,
    label_thresholds: dict[str, float],
    existing: str,
    spans_key: str | None,
    scorer: Callable | None,
    never: list[str] | None = None,
    always: list[str | list[str]] | None = None,
) -> Any:
    """A trainable CRF that sets `doc.ents`, with calibrated confidence. See docs/settings.md."""
    settings, output = split_output(locals())
    from ..model.config import TrainingConfig
    from ..pipeline.crf_ner import CrfNer

    settings["augmenters"] = bound(augmenters.values(), nlp)
    return CrfNer(config=TrainingConfig(**settings), semi_markov=semi_markov, **output)


@registry.misc("crf_products.Lbfgs.v1")
def lbfgs(
    l1: float = 0.0, l2: float = 0.1, max_iterations: int = 100, tolerance: float = 0.03
) -> Any:
    """The default trainer: L-BFGS on the log-likelihood, with L1 and L2 penalties."""
    from ..crf.trainers.lbfgs import Lbfgs

    return Lbfgs(l1, l2, max_iterations, tolerance)


@registry.misc("crf_products.SpanDecoder.v1")
def span_decoder(precision: float | None = None) -> Any:
    """The likeliest spans, over a threshold tuned for F1 or for a wanted `precision`."""
    from ..confidence.decoders import SpanDecoder

    return SpanDecoder(precision)


@registry.misc("crf_products.ViterbiDecoder.v1")
def viterbi_decoder() -> Any:
    """The spans of the best path. They face a threshold only if one is set."""
    from ..confidence.decoders import ViterbiDecoder

    return ViterbiDecoder()


@registry.scorers("crf_products.Scorer.v1")
def scorer() -> Callable[..., dict[str, Any]]:
    """Precision, recall and F1 of `doc.ents`, and of the component's own labels alone."""
    from ..pipeline.scoring import score_entities

    return score_entities
