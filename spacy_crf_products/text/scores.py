"""Where a span's scores are kept: in `doc.user_data`, under the keys that `span._` uses.

Those keys hold offsets and no label, so the label that was scored is kept beside the scores.
"""

from numbers import Real
from typing import Any

from spacy.tokens import Span

SCORED_LABEL = "scored_label"
LABEL_SCORES = ("confidence", "raw_confidence")  # which hold for one label only
RESOLVED = ("product", "brand", "kind")


def stored_value(span: Span, name: str) -> Any:
    """What was stored for a span, or None if it was stored for another label at those offsets."""
    data: dict[Any, Any] = span.doc.user_data
    start, end = span.start_char, span.end_char
    scored = data.get(("._.", SCORED_LABEL, start, end)) if name in LABEL_SCORES else None
    if scored is not None and span.label and scored != span.label_:
        return None
    return data.get(("._.", name, start, end))


def store_value(span: Span, value: Any, name: str) -> None:
    data: dict[Any, Any] = span.doc.user_data
    start, end = span.start_char, span.end_char
    if span.label and data.get(("._.", SCORED_LABEL, start, end), span.label_) != span.label_:
        for other in LABEL_SCORES:
            data.pop(("._.", other, start, end), None)
        data["._.", SCORED_LABEL, start, end] = span.label_
    data["._.", name, start, end] = value


def stored_score(span: Span, name: str = "confidence") -> float | None:
    """Our score for a span, whatever is registered as the extension of that name."""
    value = stored_value(span, name)
    return float(value) if isinstance(value, Real) else None


def stored_answer(span: Span) -> dict[str, str | None]:
    """What a resolver has set on a span, if it has."""
    data: dict[Any, Any] = span.doc.user_data
    start, end = span.start_char, span.end_char
    if not isinstance(data.get(("._.", "kind", start, end)), str):
        return {}
    answer = {name: data.get(("._.", name, start, end)) for name in RESOLVED}
    return answer if isinstance(answer["product"], str) else {}
