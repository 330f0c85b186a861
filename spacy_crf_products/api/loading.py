"""Opening a pipeline."""

from collections.abc import Mapping, Sequence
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

_PRODUCT_TOKENIZER = {"nlp": {"tokenizer": {"@tokenizers": "crf_products.ProductTokenizer.v2"}}}


def load(
    model: str | Path = BUNDLED,
    *,
    threshold: float | None = None,
    labels: Sequence[str] | None = None,
    join_lines: bool = False,
    catalogue: str | Path | None = None,
    catalogue_columns: Mapping[str, str] | None = None,
) -> Language:
    """Open a spaCy pipeline: by default the bundled English model, with the product tokenizer.

    model: a pipeline's folder or package, or the output folder of `spacy train`.
    threshold: keep entities with at least this confidence, in place of the model's own threshold.
    labels: which of the bundled model's labels to give, such as ["PRODUCT", "BRAND"].
    join_lines: take a single line break for a space, as in hard-wrapped mail.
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
    if labels is not None or join_lines:
        _set_reading(nlp, name_of(model), labels, join_lines)
    if linking:
        if LINKER in nlp.component_names:
            nlp.remove_pipe(LINKER)
        nlp.add_pipe(LINKER, config=linking).initialize()  # type: ignore[attr-defined]
    lift_length_limit(nlp)
    return nlp


def _set_reading(nlp: Language, model: str, labels: Sequence[str] | None, join_lines: bool) -> None:
    from ..pipeline.crf_ner import CrfNer

    if isinstance(labels, str):
        raise ArgumentError("`labels` is a list of names, not one string")
    pipes = [pipe for _, pipe in nlp.pipeline if isinstance(pipe, CrfNer)]
    if not pipes or (join_lines and not all(p._trained().crf.features.normalizes for p in pipes)):
        wanted = "`join_lines` needs" if join_lines else "`labels` needs"
        raise ArgumentError(f"{wanted} a CRF that reads the normal form, and {model} has none")
    for pipe in pipes:
        pipe._shown = pipe._shown if labels is None else list(labels)
        pipe._join_lines |= join_lines
        if pipe._kind == BUNDLED:  # so that a saved copy reads the same way
            nlp.get_pipe_config(pipe.name).update(labels=pipe._shown, join_lines=pipe._join_lines)
        pipe._trained()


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
