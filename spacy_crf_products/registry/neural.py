"""`crf_neural` and its network."""

from collections.abc import Callable
from typing import Any

from spacy.language import Language
from spacy.util import registry
from thinc.api import Model

from .crf import DECLARATIONS, OUTPUT_DEFAULTS, split_output

_CNN = {
    "@architectures": "spacy.HashEmbedCNN.v2",
    "pretrained_vectors": None,
    "width": 96,
    "depth": 4,
    "embed_size": 2000,
    "window_size": 1,
    "maxout_pieces": 3,
    "subword_features": True,
}


@Language.factory(
    "crf_neural",
    default_config={
        "model": {"@architectures": "crf_products.Network.v1", "tok2vec": _CNN},
        "features": None,
        "decoder": {"@misc": "crf_products.SpanDecoder.v1"},
        "scheme": "biluo",
        "split": "doc",
        "confidence": "exact",
        "min_count": 1,
        **OUTPUT_DEFAULTS,
    },
    **DECLARATIONS,
)
def crf_neural(
    nlp: Language,
    name: str,
    model: Model,
    features: Any,
    decoder: Any,
    scheme: str,
    split: str,
    confidence: str,
    min_count: int,
    threshold: float | None,
    label_thresholds: dict[str, float],
    existing: str,
    spans_key: str | None,
    scorer: Callable | None,
    never: list[str] | None = None,
    always: list[str | list[str]] | None = None,
) -> Any:
    """A CRF trained together with a Thinc encoder. See docs/variants/neural.md."""
    settings, output = split_output(locals())
    from ..features.featureset import FeatureSet
    from ..model.config import TrainingConfig
    from ..variants.neural.component import CrfNeural

    del settings["model"]
    settings["features"] = features or FeatureSet({}, [])
    return CrfNeural(config=TrainingConfig(**settings), model=model, **output)


@registry.architectures("crf_products.Network.v1")
def network(tok2vec: Model, frozen: bool = False, head_rate: float = 1.0) -> Model:
    """Tag scores from any encoder. The CRF's own weights learn `head_rate` times as fast as it."""
    from ..variants.neural.network import make_network

    return make_network(tok2vec, frozen, head_rate)


@registry.architectures("crf_products.Transformer.v1")
def transformer(
    name: str, window: int = 128, max_pieces: int = 6, mixed_precision: bool = True
) -> Model:
    """A pretrained encoder, by its name on the Hugging Face hub or its folder."""
    from ..variants.neural.transformer import make_transformer

    return make_transformer(name, window, max_pieces, mixed_precision)
