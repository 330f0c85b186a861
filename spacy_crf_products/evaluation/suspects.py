"""Labels that are probably at fault, judged by predictions from models that never saw them."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from .mistakes import Mistake, find_mistakes
from .records import ScoredSpan, ScoredText

SUSPECT_NAMES = {
    "unlabelled": "not labelled",
    "label": "other label",
    "boundary": "other boundary",
    "both": "other span",
    "stray": "stray label",
}
LEAST_SCORE = 0.5

_KINDS = {"spurious": "unlabelled", "missed": "stray"}
_WORD = re.compile(r"\w+|[^\w\s]")
_BENEFIT = 10  # occurrences inside a mention that every word is credited with


class Suspect(NamedTuple):
    """A mistake that may be the data's. `kind` is a key of SUSPECT_NAMES."""

    kind: str
    score: float
    mistake: Mistake


def find_suspects(records: Sequence[ScoredText]) -> list[Suspect]:
    """The likeliest faults first. The records must be out-of-fold.

    Where the model reads a place differently, the score is its confidence. That it finds nothing
    at a label proves little, as it misses new names too. So such a label is a suspect only if
    the data itself nearly always leaves each of its words unlabelled.
    """
    everywhere, labelled = Counter[str](), Counter[str]()
    for record in records:
        everywhere.update(_WORD.findall(record.text))
        for start, end in (*(mention[:2] for mention in record.gold), *record.unknown):
            labelled.update(_WORD.findall(record.text, start, end))
    suspects = []
    for mistake in find_mistakes(records):
        record, score = records[mistake.document], mistake.confidence or 0.0
        if mistake.predicted is None:
            start, end = mistake.extent
            if any(m.start < end and start < m.end for m in record.predicted):
                continue  # the prediction that swallowed it speaks for this place
            words = _WORD.findall(record.text, start, end)
            plain = ((everywhere[w] - labelled[w]) / (everywhere[w] + _BENEFIT) for w in words)
            score = (1 - score) * min(plain, default=0.0)
        if score >= LEAST_SCORE:
            suspects.append(Suspect(_KINDS.get(mistake.kind, mistake.kind), score, mistake))
    return sorted(suspects, key=lambda suspect: -suspect.score)


def place_of(suspect: Suspect, records: Sequence[ScoredText]) -> str:
    """Where a reader finds the document, such as "posts.jsonl, line 7, id a41"."""
    number = suspect.mistake.document
    record = records[number]
    within = f"line {record.line}" if record.line else f"document {number + 1}"
    return ", ".join(filter(None, (record.path, within, record.id and f"id {record.id}")))


def describe_suspect(suspect: Suspect, records: Sequence[ScoredText]) -> dict[str, Any]:
    """As `evaluate --json` has it."""
    mistake = suspect.mistake
    record = records[mistake.document]

    def side(span: ScoredSpan | None) -> dict[str, Any] | None:
        if span is None:
            return None
        start, end, label = span.key
        return {"start": start, "end": end, "label": label, "text": record.text[start:end]}

    return {
        "kind": suspect.kind,
        "score": suspect.score,
        "document": mistake.document + 1,
        "id": record.id,
        "path": record.path,
        "line": record.line,
        "gold": side(mistake.gold),
        "predicted": side(mistake.predicted),
    }
