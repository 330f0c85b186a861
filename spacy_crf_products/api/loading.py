"""Opening a pipeline."""

from collections.abc import Mapping
from pathlib import Path

import spacy
from spacy.language import Language

from ..corpora.records import MAX_DOCUMENT
from ..errors import CrfProductsError, ModelError, SettingError
from ..pipeline.sources import BUNDLED
from .arguments import ArgumentError, check_threshold
from .catalogue import LINKER, linker_settings

Model = str | Path | Language
"""A pipeline, or its folder or package, or "crf_products" for the bundled model."""

_PRODUCT_TOKENIZER = {"nlp": {"tokenizer": {"@tokenizers": "crf_products.ProductTokenizer.v1"}}}


def load(
    model: str | Path = BUNDLED,
    *,
    threshold: float | None = None,
    catalogue: str | Path | None = None,
    catalogue_columns: Mapping[str, str] | None = None,
) -> Language:
    """Open a spaCy pipeline: by default the bundled English model, with the product tokenizer.

    model: a pipeline's folder or package, or the output folder of `spacy train`.
    threshold: keep entities with at least this confidence, in place of the model's own threshold.
    catalogue: a file of ids and names. Entities get the id of their product in it.
    catalogue_columns: the file's own names for its columns, such as {"id": "SKU"}.
    """
    check_threshold(threshold)
    if isinstance(model, Language):
        raise ArgumentError("`model` is a pipeline already; load takes its folder or package")
    linking = linker_settings(catalogue, catalogue_columns)
    if is_bundled(model):
        nlp = blank_pipeline()
        nlp.add_pipe(BUNDLED)
    else:
        nlp = _open(str(model))
    if threshold is not None:
        from ..evaluation.thresholds import set_threshold

        set_threshold(nlp, threshold, str(model))
    if linking:
        if LINKER in nlp.component_names:
            nlp.remove_pipe(LINKER)
        nlp.add_pipe(LINKER, config=linking).initialize()  # type: ignore[attr-defined]
    lift_length_limit(nlp)
    return nlp


def as_pipeline(model: Model) -> Language:
    return model if isinstance(model, Language) else load(model)


def is_bundled(model: Model) -> bool:
    return model == BUNDLED


def name_of(model: Model) -> str:
    """For messages and reports."""
    if isinstance(model, Language):
        return f"the pipeline [{', '.join(model.pipe_names)}]"
    return "the bundled model" if is_bundled(model) else str(model)


def blank_pipeline(lang: str = "en") -> Language:
    """A pipeline with the product tokenizer and no components."""
    try:
        return spacy.blank(lang, config=_PRODUCT_TOKENIZER)
    except ImportError as error:
        raise SettingError(f"cannot load the language {lang!r}: {error}") from None


def lift_length_limit(nlp: Language) -> None:
    """spaCy's lower limit guards the memory of neural components, so they keep it."""
    if not has_network(nlp):
        nlp.max_length = MAX_DOCUMENT


def has_network(nlp: Language) -> bool:
    return any(getattr(pipe, "model", None) is not None for _, pipe in nlp.pipeline)


def _open(model: str) -> Language:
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
