"""Span extensions, and writing entities to a Doc."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from spacy.tokens import Doc, Span

_EXTENSIONS = ("confidence", "raw_confidence", "link_confidence")


class Entity(NamedTuple):
    """A span to write, in token offsets. The scores are None where no model scored it."""

    start: int
    end: int
    label: str
    confidence: float | None = None
    raw_confidence: float | None = None


def register_extensions() -> None:
    """Safe to repeat. Components call it when they are made and when they are unpickled."""
    for name in _EXTENSIONS:
        # The Doc twin keeps `doc.to_json(underscore=[name])` working when there is no entity.
        for owner in (Span, Doc):
            if not owner.has_extension(name):
                owner.set_extension(name, default=None)


def scored_span(doc: Doc, entity: tuple[int, int, str, float | None, float | None]) -> Span:
    """Make a span and store its scores, under the keys that `span._` reads."""
    start, end, label, confidence, raw_confidence = entity
    span = Span(doc, start, end, label)
    first, last = span.start_char, span.end_char
    data: dict[Any, Any] = doc.user_data
    data["._.", "confidence", first, last] = confidence
    data["._.", "raw_confidence", first, last] = raw_confidence
    return span


def add_entities(
    doc: Doc,
    entities: Iterable[tuple[int, int, str, float | None, float | None]],
    *,
    annotated: bool = True,
) -> None:
    """Add entities that overlap neither each other nor those already in the Doc.

    Existing entities and blocked tokens stay; tokens without annotation become "outside".
    A caller who knows that no token has an entity or a block passes `annotated=False`.
    """
    spans = [scored_span(doc, entity) for entity in entities]
    if not annotated:
        doc.set_ents(spans)
        return
    missing = (doc.to_array("ENT_IOB") == 0).nonzero()[0].tolist()
    if len(missing) == len(doc):
        doc.set_ents(spans)
        return
    doc.set_ents([], outside=[doc[i : i + 1] for i in missing], default="unmodified")
    doc.set_ents(spans, default="unmodified")


def remove_entities(doc: Doc, spans: Iterable[Span]) -> None:
    """Turn entities into "outside", and leave every other token as it is."""
    doc.set_ents([], outside=list(spans), default="unmodified")
