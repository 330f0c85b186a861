"""Span extensions, and writing entities to a Doc."""

import warnings
from collections.abc import Iterable, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE  # type: ignore[attr-defined]
from spacy.tokens import Doc, Span

from ..crf.scheme import ranges
from ..text.docs import IOB_BEGIN, IOB_INSIDE, IOB_OUTSIDE
from ..text.scores import LABEL_SCORES, SCORED_LABEL, store_value, stored_value

if TYPE_CHECKING:
    from ..model.recogniser import ScoredSpans

_SHORT = 100  # tokens, for which `Doc.set_ents` is quicker than setting up the arrays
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
        if not Doc.has_extension(name):
            Doc.set_extension(name, default=None)
        if Span.has_extension(name):
            _warn_of_clash(name)
        elif name in LABEL_SCORES:
            getter, setter = partial(stored_value, name=name), partial(store_value, name=name)
            Span.set_extension(name, getter=getter, setter=setter)
        else:
            Span.set_extension(name, default=None)


def _warn_of_clash(name: str) -> None:
    _, method, getter, _ = Span.get_extension(name)
    if method or (getter and getattr(getter, "func", None) is not stored_value):
        warnings.warn(
            f"span._.{name} is already registered with a function of its own, which hides the "
            "scores of spacy-crf-products. Its components and commands still go by those scores. "
            "To see them in Python, give your extension another name.",
            stacklevel=1,
        )


def scored_span(doc: Doc, entity: tuple[int, int, str, float | None, float | None]) -> Span:
    """Make a span and store its scores, under the keys that `span._` reads."""
    start, end, label, confidence, raw_confidence = entity
    span = Span(doc, start, end, label)
    first, last = span.start_char, span.end_char
    data: dict[Any, Any] = doc.user_data
    data["._.", "confidence", first, last] = confidence
    data["._.", "raw_confidence", first, last] = raw_confidence
    data["._.", SCORED_LABEL, first, last] = label
    return span


def _clear_ids(spans: Iterable[Span]) -> None:
    """`Doc.set_ents` leaves the ids of the entity that the tokens were in before."""
    for span in spans:
        for token in span:
            token.ent_id = token.ent_kb_id = 0  # type: ignore[misc]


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
    _clear_ids(spans)
    if not annotated:
        doc.set_ents(spans)
        return
    missing = (doc.to_array("ENT_IOB") == 0).nonzero()[0].tolist()
    if len(missing) == len(doc):
        doc.set_ents(spans)
        return
    doc.set_ents([], outside=[doc[i : i + 1] for i in missing], default="unmodified")
    doc.set_ents(spans, default="unmodified")


def write_entities(docs: Sequence[Doc], found: "ScoredSpans", labels: Sequence[str]) -> None:
    """`add_entities` for a batch with no entity or block yet, and without making a Span.

    `Doc.set_ents` alone takes longer for a token than the CRF does.
    """
    if len(docs) == 1 and len(docs[0]) <= _SHORT:
        if not len(found.raw):
            docs[0].set_ents([])
            return
        listed = zip(found.spans.tolist(), found.confidence.tolist(), found.raw.tolist())
        entities = [(span[1], span[2], labels[span[3]], *scores) for span, *scores in listed]
        add_entities(docs[0], entities, annotated=False)
        return
    owner, start, end, label = found.spans.T
    edges = np.cumsum([0, *map(len, docs)])
    firsts = edges[owner] + start
    inside = ranges(firsts, firsts + end - start)
    marks: Any = np.zeros((2, edges[-1]), np.uint64)
    marks[0], marks[0, inside], marks[0, firsts] = IOB_OUTSIDE, IOB_INSIDE, IOB_BEGIN
    cuts = np.searchsorted(owner, np.arange(len(docs) + 1)).tolist()
    for vocab in {doc.vocab for doc, (a, b) in zip(docs, pairwise(cuts)) if a < b}:
        ids = np.array([vocab.strings.add(name) for name in labels], np.uint64)
        marks[1, inside] = ids[np.repeat(label, end - start)]
    rows = zip(*(part.tolist() for part in (start, end - 1, found.confidence, found.raw, label)))
    marks = marks.T
    for doc, (lo, hi), (a, b) in zip(docs, pairwise(edges.tolist()), pairwise(cuts)):
        doc.from_array([ENT_IOB, ENT_TYPE], marks[lo:hi])
        data: dict[Any, Any] = doc.user_data
        for first, at, confidence, raw, scored in islice(rows, b - a):
            token: Any = doc[at]
            ends = token.idx + len(token)
            token.ent_id = token.ent_kb_id = 0  # an entity that was removed leaves its ids
            while at > first:
                token = doc[at := at - 1]
                token.ent_id = token.ent_kb_id = 0
            begins = token.idx
            data["._.", "confidence", begins, ends] = confidence
            data["._.", "raw_confidence", begins, ends] = raw
            data["._.", SCORED_LABEL, begins, ends] = labels[scored]


def remove_entities(doc: Doc, spans: Iterable[Span]) -> None:
    """Turn entities into "outside", and leave every other token as it is."""
    doc.set_ents([], outside=list(spans), default="unmodified")
