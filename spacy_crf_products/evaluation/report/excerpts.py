"""The errors in context, as the data that the page's script filters and shows."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from ..mistakes import Mistake, find_mistakes
from ..records import ScoredSpan, ScoredText
from ..suspects import SUSPECT_NAMES, Suspect, place_of
from ..tables import KIND_NAMES

_CONTEXT = 90  # characters on each side
_LONGEST = 300  # a longer stretch of a span loses its middle
_MOST_SUSPECTS = 1000


def error_browser(records: Sequence[ScoredText]) -> dict[str, Any]:
    """The context of `errors.html`."""
    mistakes = list(find_mistakes(records))
    counts = Counter(mistake.kind for mistake in mistakes)
    return {
        "kinds": [(kind, name, counts[kind]) for kind, name in KIND_NAMES.items() if counts[kind]],
        "labels": sorted({span.label for m in mistakes for span in (m.gold, m.predicted) if span}),
        "scored": any(mistake.confidence is not None for mistake in mistakes),
        "errors": [_row(mistake, records[mistake.document]) for mistake in mistakes],
    }


def suspect_list(suspects: Sequence[Suspect], records: Sequence[ScoredText]) -> dict[str, Any]:
    """The context of `suspects.html`."""
    rows = [
        _row(suspect.mistake, records[suspect.mistake.document])
        | {
            "name": SUSPECT_NAMES[suspect.kind],
            "score": suspect.score,
            "place": place_of(suspect, records),
        }
        for suspect in suspects[:_MOST_SUSPECTS]
    ]
    return {"rows": rows, "count": len(suspects)}


def _row(mistake: Mistake, record: ScoredText) -> dict[str, Any]:
    text = record.text

    def side(span: ScoredSpan | None) -> tuple[str, str] | None:
        return (_shortened(text[span.start : span.end]), span.label) if span else None

    return {
        "kind": mistake.kind,
        "document": record.id or mistake.document + 1,
        "start": mistake.extent[0],
        "confidence": mistake.confidence,
        "gold": side(mistake.gold),
        "found": side(mistake.predicted),
        "pieces": _pieces(mistake, text),
    }


def _pieces(mistake: Mistake, text: str) -> list[tuple[str, str]]:
    """The excerpt as (text, CSS classes) runs. It is cut here: JavaScript counts emoji as two."""
    spans = {"gold": mistake.gold, "found": mistake.predicted}
    cuts = sorted({edge for span in spans.values() if span for edge in span[:2]})
    marked = [
        (
            _shortened(text[start:end]),
            " ".join(
                name for name, span in spans.items() if span and span.start <= start < span.end
            ),
        )
        for start, end in pairwise(cuts)
    ]
    before, after = text[max(cuts[0] - _CONTEXT, 0) : cuts[0]], text[cuts[-1] : cuts[-1] + _CONTEXT]
    if cuts[0] > _CONTEXT:
        before = "…" + re.sub(r"^\S{0,20}(?=\s)", "", before)
    if cuts[-1] + _CONTEXT < len(text):
        after = re.sub(r"(?<=\s)\S{0,20}\Z", "", after) + "…"
    return [(before, ""), *marked, (after, "")]


def _shortened(text: str) -> str:
    half = _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[:half]} … {text[-half:]}"
