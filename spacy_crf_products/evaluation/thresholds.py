"""Reading, and for a while lowering, the thresholds of a pipeline's scored components."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from numbers import Real
from typing import Any

from spacy.language import Language

Threshold = float | dict[str, float]

SWEEP_FLOOR = 0.01


def chosen_thresholds(nlp: Language) -> dict[str, Threshold]:
    """The threshold in force, by component name. Those that decode by Viterbi have none."""
    found: dict[str, Threshold] = {}
    for name, component in nlp.pipeline:
        # spaCy's entity linker has a `threshold` too, which is no cut on span confidence.
        if type(component).__module__.startswith("spacy."):
            continue
        value = getattr(component, "threshold", None)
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


def _restore(component: Any, value: Threshold) -> None:
    # None brings back the tuned threshold; only a user's own value is pinned again.
    component.threshold = None
    if component.threshold != value:
        component.threshold = value
