"""Warnings about a component's place in its pipeline."""

import warnings
from collections.abc import Collection
from itertools import takewhile
from typing import Any, TypeVar

from spacy.language import Language

_Component = TypeVar("_Component")


def placed(nlp: Language, component: _Component) -> _Component:
    """Let a component that needs no pipeline to work see its neighbours."""
    vars(component)["_unchecked"] = nlp
    return component


def _earlier(nlp: Language | None, component: Any) -> dict[str, Any]:
    """The active components before this one that say they set entities."""
    if nlp is None or not any(pipe is component for _, pipe in nlp.pipeline):
        return {}
    before = takewhile(lambda pair: pair[1] is not component, nlp.pipeline)
    return {name: pipe for name, pipe in before if "doc.ents" in nlp.get_pipe_meta(name).assigns}


def warn_if_crowded(nlp: Language | None, component: Any) -> None:
    """Another package's model takes many product names for ORG or PERSON, and those stay."""
    for name, pipe in _earlier(nlp, component).items():
        ours = type(pipe).__module__.startswith(__name__.partition(".")[0])
        if getattr(pipe, "is_trainable", False) and not ours:
            warnings.warn(
                f"{component.name!r} runs after {name!r} and keeps its entities, so it loses each "
                f'mention that those overlap. Add it with before="{name}", or with the setting '
                'existing="replace".',
                stacklevel=2,
            )
            return


def warn_if_no_label(nlp: Language | None, component: Any, labels: Collection[str]) -> None:
    """For a component that acts on some labels only, of which the pipeline gives none."""
    known = [getattr(pipe, "labels", None) for pipe in _earlier(nlp, component).values()]
    given = {label for own in known for label in own or ()}
    if given and given.isdisjoint(labels):
        warnings.warn(
            f"{component.name!r} does nothing: its `labels` are {sorted(labels)}, and the "
            f"components before it give {sorted(given)}. Set `labels` to those, or to None.",
            stacklevel=2,
        )
