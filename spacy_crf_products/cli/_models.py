"""The --model and --threshold flags, and loading the pipeline that they describe."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import CrfProductsError, ModelError, SettingError

if TYPE_CHECKING:
    from spacy.language import Language

_PRODUCT_TOKENIZER = {"nlp": {"tokenizer": {"@tokenizers": "crf_products.ProductTokenizer.v1"}}}


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        metavar="DIR",
        help="a spaCy pipeline's folder or package (default: crf_products, the bundled model)",
    )
    parser.add_argument(
        "--threshold",
        type=float,
        metavar="X",
        help="keep entities with at least this confidence (default: the model's own)",
    )


def blank_pipeline(lang: str = "en") -> "Language":
    """A pipeline with the product tokenizer and no components."""
    import spacy

    try:
        return spacy.blank(lang, config=_PRODUCT_TOKENIZER)
    except ImportError as error:
        raise SettingError(f"cannot load the language {lang!r}: {error}") from None


def _load(model: str) -> "Language":
    import spacy

    path = Path(model)
    if path.is_dir() and not (path / "config.cfg").is_file():
        if not (path / "model-best" / "config.cfg").is_file():
            raise ModelError(f"{model} is not a spaCy pipeline: it has no config.cfg")
        model = str(path / "model-best")  # the output folder of `spacy train`
    elif not path.is_dir() and model not in spacy.util.get_installed_models():
        raise ModelError(f"{model} is neither a folder nor an installed spaCy pipeline")
    try:
        return spacy.load(model)
    except CrfProductsError:
        raise
    except Exception as error:  # each component and file format fails in its own way
        raise ModelError(f"cannot load {model}: {type(error).__name__}: {error}") from None


def check_threshold_flag(threshold: float | None) -> None:
    if threshold is not None and not 0 <= threshold <= 1:
        raise SettingError(f"the threshold is {threshold}; it must be from 0 to 1")


def lift_length_limit(nlp: "Language") -> None:
    """spaCy's lower limit guards the memory of neural components, so they keep it."""
    from ..corpora.records import MAX_DOCUMENT

    if all(getattr(pipe, "model", None) is None for _, pipe in nlp.pipeline):
        nlp.max_length = MAX_DOCUMENT


def is_bundled(model: str | None) -> bool:
    return model in (None, "crf_products")


def load_model(model: str | None = None, threshold: float | None = None) -> "Language":
    """Load a pipeline, or the bundled model for None or "crf_products", and set its threshold."""
    check_threshold_flag(threshold)
    if is_bundled(model):
        nlp = blank_pipeline()
        nlp.add_pipe("crf_products")
    else:
        nlp = _load(str(model))
    if threshold is not None:
        from ..evaluation.thresholds import set_threshold

        set_threshold(nlp, threshold, str(model))
    lift_length_limit(nlp)
    return nlp
