"""The trained component that another one goes on from."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import spacy
from spacy.language import Language

from ..errors import CrfProductsError, ModelError, SettingError

BUNDLED = "crf_products"
_Pipe = TypeVar("_Pipe")


def only_pipe(nlp: Language, model: str, name: str, kind: type[_Pipe]) -> _Pipe:
    """The pipeline's component of that kind; of several, the one called `name`."""
    pipes = {own: pipe for own, pipe in nlp.components if isinstance(pipe, kind)}
    if name in pipes or len(pipes) == 1:
        return pipes.get(name) or next(iter(pipes.values()))
    found = f"several ({', '.join(pipes)}), and none called {name!r}" if pipes else "none"
    raise SettingError(
        f"Going on from a model needs its one component of this kind, and {model} has {found}."
    )


def find_source(model: str, name: str, kind: type[_Pipe]) -> _Pipe:
    """`model` is a pipeline's folder or package, or "crf_products" for the bundled model."""
    if model == BUNDLED:
        nlp = spacy.blank("en")
        nlp.add_pipe(BUNDLED)
        return only_pipe(nlp, model, name, kind)
    best = Path(model, "model-best")  # in the output folder of `spacy train`
    try:
        nlp = spacy.load(best if best.is_dir() else model)
    except CrfProductsError:
        raise
    except (OSError, ValueError) as error:
        raise ModelError(f"Cannot go on from {model}: {error}") from None
    return only_pipe(nlp, model, name, kind)


def adopt_settings(pipe: Any, source: Any) -> None:
    """Weights mean nothing without the featurizers that they were trained with. So `pipe` takes
    those of `source`, in its config and in the config that it will be loaded by.
    """
    own, crf = pipe._nlp.get_pipe_config(pipe.name), source._trained().crf
    if source._kind == BUNDLED:
        features = {"@misc": "crf_products.Features.v1", "base": source._base}
    else:
        features = source._nlp.config.interpolate()["components"][source.name]["features"]
    if pipe._kind != BUNDLED:
        own.update(features=features, scheme=crf.scheme.name, split=crf.split)
    elif source._kind == BUNDLED:
        pipe._base = source._base
    else:
        raise SettingError(f"To go on from a crf_ner, {pipe.name!r} needs the factory crf_ner.")
    pipe._config = replace(
        pipe._config, features=crf.features, scheme=crf.scheme.name, split=crf.split
    )
