"""The scores that `spacy train` and `spacy evaluate` show."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from spacy.training import Example

from ..metrics import Counts, count_matches


def _figures(counts: Counts) -> dict[str, float]:
    return {"p": counts.precision, "r": counts.recall, "f": counts.f1}


def score_entities(examples: Iterable[Example], *, labels: Sequence[str]) -> dict[str, Any]:
    """Exact matches of the component's own labels, leaving out what touches unknown gold tokens.

    The figures stand under `crf_*` too, because a stock `ner` later in the pipeline takes `ents_*`.
    """
    found: dict[str, list[tuple[int, int, int]]] = {label: [] for label in labels}
    wanted: dict[str, list[tuple[int, int, int]]] = {label: [] for label in labels}
    for i, example in enumerate(examples):
        iob, start, length = example.reference.to_array(["ENT_IOB", "IDX", "LENGTH"]).T
        start, end = start[iob == 0], (start + length)[iob == 0]
        for ent in example.reference.ents:
            wanted.get(ent.label_, []).append((i, ent.start_char, ent.end_char))
        for ent in example.predicted.ents:
            if not np.any((start < ent.end_char) & (end > ent.start_char)):
                found.get(ent.label_, []).append((i, ent.start_char, ent.end_char))
    by_label = {label: count_matches(found[label], wanted[label]) for label in labels}
    total = Counts(*map(sum, zip((0, 0, 0), *by_label.values())))
    scores: dict[str, Any] = {
        f"{prefix}_{key}": value if total.predicted or total.gold else None
        for prefix in ("ents", "crf")
        for key, value in _figures(total).items()
    }
    return scores | {"ents_per_type": {label: _figures(c) for label, c in by_label.items()}}
