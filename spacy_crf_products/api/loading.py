"""Opening a pipeline."""

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import spacy
from spacy.language import Language

from ..corpora.records import MAX_DOCUMENT
from ..errors import CrfProductsError, ModelError, SettingError
from ..pipeline.sources import BUNDLED
from .arguments import ArgumentError, check_threshold
from .catalogue import LINKER, linker_settings
from .saving import is_saved

Model = str | Path | Language
"""A pipeline, or its folder or package, or "crf_products" for the bundled model."""

RESOLVER = "product_resolver"
_PRODUCT_TOKENIZER = {"nlp": {"tokenizer": {"@tokenizers": "crf_products.ProductTokenizer.v2"}}}


def load(
    model: str | Path = BUNDLED,
    *,
    threshold: float | None = None,
    labels: Sequence[str] | None = None,
    join_lines: bool = False,
    never: Iterable[str] = (),
    always: Iterable[str | Sequence[str]] = (),
    resolve: bool = False,
    catalogue: str | Path | None = None,
    catalogue_columns: Mapping[str, str] | None = None,
) -> Language:
    """Open a spaCy pipeline: by default the bundled English model, with the product tokenizer.

    model: a pipeline's folder or package, or the output folder of `spacy train`.
    threshold: keep entities with at least this confidence, in place of the model's own threshold.
    labels: which of the bundled model's labels to give, such as ["PRODUCT", "BRAND"].
    join_lines: take a single line break for a space, as in hard-wrapped mail.
    never: names that are no product, whatever the model says.
    always: names that are one wherever they stand, or pairs of a name and its label.
    resolve: give each product its full name, brand and kind, with `product_resolver`.
    catalogue: a file of ids and names. Entities get the id of their product in it.
    catalogue_columns: the file's own names for its columns, such as {"id": "SKU"}.
    """
    check_threshold(threshold)
    if isinstance(model, Language):
        raise ArgumentError("`model` is a pipeline already; load takes its folder or package")
    linking = linker_settings(catalogue, catalogue_columns)
    if is_bundled(model):
        nlp = blank_pipeline()
        nlp.add_pipe(BUNDLED, config={"linker": LINKER if linking else None})
    else:
        nlp = _open(str(model))
    if threshold is not None:
        from ..evaluation.thresholds import set_threshold

        set_threshold(nlp, threshold, str(model))
    if labels is not None or join_lines:
        _set_reading(nlp, name_of(model), labels, join_lines)
    if never or always:
        _correct(nlp, name_of(model), never, always)
    if resolve and RESOLVER not in nlp.pipe_factories.values():
        nlp.add_pipe(RESOLVER).initialize()  # type: ignore[attr-defined]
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


def _correct(
    nlp: Language, model: str, never: Iterable[str], always: Iterable[str | Sequence[str]]
) -> None:
    """Add to each recogniser's lists, in its config too, so that a saved copy has them."""
    from ..products.corrections import Corrections

    added = Corrections(never, always)
    pipes: list[Any] = [p for name, p in nlp.pipeline if "never" in nlp.get_pipe_config(name)]
    if not pipes:
        raise ArgumentError(f"`never` and `always` need one of our CRFs, and {model} has none")
    for pipe in pipes:
        pipe._corrections = added.after(pipe._corrections) if pipe._corrections else added
        nlp.get_pipe_config(pipe.name).update(pipe._corrections.settings())


def as_pipeline(model: Model) -> Language:
    return model if isinstance(model, Language) else load(model)


def is_bundled(model: Model) -> bool:
    return model == BUNDLED


def is_model(given: object) -> bool:
    """Whether it is plainly a pipeline, to tell of arguments in the wrong order."""
    if not isinstance(given, str | os.PathLike):
        return isinstance(given, Language)
    return given == BUNDLED or is_saved(given)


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
        hint = f"; the bundled model is {BUNDLED}" if re.search("crf.products$", model) else ""
        raise ModelError(f"{model} is neither a folder nor an installed spaCy pipeline{hint}")
    try:
        return spacy.load(model)
    except CrfProductsError:
        raise
    except Exception as error:  # each component and file format fails in its own way
        raise ModelError(f"cannot load {model}: {type(error).__name__}: {error}") from None
