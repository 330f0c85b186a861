"""Reading, and for a while lowering, the thresholds of a pipeline's scored components."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from numbers import Real
from typing import Any

from spacy.language import Language

from ..errors import SettingError

Threshold = float | dict[str, float]

SWEEP_FLOOR = 0.01


def thresholded(nlp: Language) -> dict[str, Any]:
    """The components whose `threshold` is a cut on span confidence, by name.

    That of a linker, spaCy's or another that assigns ids, is a cut on something else.
    """
    return {
        name: component
        for name, component in nlp.pipeline
        if hasattr(component, "threshold")
        and not type(component).__module__.startswith("spacy.")
        and "token.ent_kb_id" not in nlp.get_pipe_meta(name).assigns
    }


def set_threshold(nlp: Language, threshold: float, model: str) -> None:
    """Give every scored component this threshold. `model` names the pipeline in an error."""
    components = thresholded(nlp)
    if not components:
        raise SettingError(f"no component of {model} has a threshold")
    for component in components.values():
        component.threshold = threshold


def chosen_thresholds(nlp: Language) -> dict[str, Threshold]:
    """The threshold in force, by component name. Those that decode by Viterbi have none."""
    found: dict[str, Threshold] = {}
    for name, component in thresholded(nlp).items():
        value = component.threshold
        if isinstance(value, Real):
            found[name] = float(value)
        elif isinstance(value, dict) and value:
            found[name] = {label: float(cut) for label, cut in value.items()}
    return found


@contextmanager
def lowered_thresholds(nlp: Language) -> Iterator[bool]:
    """Lower each threshold to SWEEP_FLOOR inside the block. Yields whether there was any."""
    thresholds = chosen_thresholds(nlp)
    with ExitStack() as stack:
        for name, value in thresholds.items():
            component: Any = nlp.get_pipe(name)
            lowest = min(value.values()) if isinstance(value, dict) else value
            component.threshold = min(lowest, SWEEP_FLOOR)
            stack.callback(_restore, component, value)
        yield bool(thresholds)


@contextmanager
def thresholds_at(nlp: Language, threshold: float, model: str) -> Iterator[None]:
    """`set_threshold`, inside the block only."""
    with ExitStack() as stack:
        for component in thresholded(nlp).values():
            stack.callback(_restore, component, component.threshold)
        set_threshold(nlp, threshold, model)
        yield


def _restore(component: Any, value: Threshold) -> None:
    # None brings back the tuned threshold; only a user's own value is pinned again.
    component.threshold = None
    if component.threshold != value:
        component.threshold = value
