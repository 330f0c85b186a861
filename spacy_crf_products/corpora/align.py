"""From a record to a gold Doc: tokenize, fit the mentions to the tokens, mark what is unknown."""

from bisect import bisect_left, bisect_right
from itertools import chain
from typing import Any

import numpy
from spacy.language import Language
from spacy.tokens import Doc, Span

from ..errors import InputError
from ..text.forest import TREE_KEY
from .nesting import tree_spans
from .offsets import well_formed
from .records import GoldSpan, LabelledText, Source, Tokens, describe, excerpt

REJECTED_KEY = "incorrect_spans"  # the key that spaCy's own `ner` is usually given
_DOC_ARGUMENTS = {"tag": "tags", "pos": "pos", "lemma": "lemmas", "morph": "morphs"}


def _own_doc(nlp: Language, record: LabelledText, tokens: Tokens) -> Doc:
    """A Doc of the corpus's tokens. Text between them, bar one space, becomes a token too."""
    text = record.text
    words: list[str] = []
    spaces: list[bool] = []
    origins: list[int | None] = []
    at = 0
    for index, (start, end) in chain(enumerate(tokens.offsets), [(None, (len(text), len(text)))]):
        if words and at < start and text[at] == " " and not spaces[-1]:
            spaces[-1], at = True, at + 1
        for piece, origin in (text[at:start], None), (text[start:end], index):
            if piece:
                words.append(piece)
                spaces.append(False)
                origins.append(origin)
        at = end
    attributes: dict[str, Any] = {
        _DOC_ARGUMENTS[name]: ["" if i is None else values[i] for i in origins]
        for name, values in tokens.attributes.items()
    }
    try:
        return Doc(nlp.vocab, words, spaces, **attributes)
    except ValueError as error:
        cause = f"{error} (a column with another tag set can be read as tag)"
        raise InputError(record.path, record.line, cause) from None


class _Grid:
    """The token boundaries of a Doc."""

    def __init__(self, doc: Doc) -> None:
        table = doc.to_array(["IDX", "LENGTH"]).reshape(-1, 2)
        self.starts: list[int] = table[:, 0].tolist()
        self.ends: list[int] = table.sum(axis=1).tolist()

    def touched(self, start: int, end: int) -> tuple[int, int]:
        """The range of tokens that share a character with start:end."""
        return bisect_right(self.ends, start), bisect_left(self.starts, end)


def _flat_entities(
    record: LabelledText, doc: Doc, grid: _Grid, unknown: numpy.ndarray, source: Source
) -> list[Span]:
    """Longest mention first; one that loses leaves its other tokens unknown."""
    repair = source.options.on_problem == "repair"
    owner = numpy.full(len(doc), -1)
    kept: list[tuple[GoldSpan, Span]] = []
    for mention in sorted(record.spans, key=lambda m: (m.start - m.end, m.start)):
        first, last = grid.touched(mention.start, mention.end)
        span = Span(doc, first, last, well_formed(mention.label))
        taken = int(owner[first:last].max())
        if taken >= 0:
            rival, winner = kept[taken]
            if rival[:3] == mention[:3]:
                source.note(
                    mention.line or record.line, "duplicate", describe(record, mention), "kept once"
                )
                continue
            action = "kept that one" if repair else "both are unknown"
            if repair and (first < winner.start or winner.end < last):
                action += ", and the rest of this one is unknown"
            why = f"overlaps {describe(record, rival)}"
            source.mention_problem(record, mention, "overlapping", action, why)
            unknown[first:last] = True
            continue
        if (span.start_char, span.end_char) != mention[:2]:
            action = f"widened to {excerpt(span.text)}" if repair else "its tokens are unknown"
            source.mention_problem(record, mention, "misaligned", action, "cuts through a token")
            if not repair:
                unknown[first:last] = True
                continue
        owner[first:last] = len(kept)
        kept.append((mention, span))
    entities = []
    for mention, span in kept:
        if not repair and unknown[span.start : span.end].any():
            unknown[span.start : span.end] = True
            continue
        entities.append(span)
        if mention.confidence is not None:
            key: Any = "._.", "confidence", span.start_char, span.end_char
            doc.user_data[key] = mention.confidence
    return entities


def to_doc(record: LabelledText, nlp: Language, source: Source) -> Doc:
    """The gold Doc of a record from `read_records`."""
    if source.options.own_tokens and record.tokens is not None:
        doc = _own_doc(nlp, record, record.tokens)
    else:
        doc = nlp.tokenizer(record.text)
        if doc.text != record.text:
            cause = "the pipeline's tokenizer changes this text, so its offsets would be wrong"
            raise InputError(record.path, record.line, cause)
    if record.id is not None:
        doc.user_data["id"] = record.id
    if not len(doc):
        return doc
    grid = _Grid(doc)
    unknown = numpy.zeros(len(doc), dtype=bool)
    if source.options.nested:
        doc.spans[TREE_KEY], entities = tree_spans(record, doc, grid.touched, unknown, source)
    else:
        entities = _flat_entities(record, doc, grid, unknown, source)
    rejected = [Span(doc, *grid.touched(m.start, m.end), m.label) for m in record.rejected]
    if rejected:
        doc.spans[REJECTED_KEY] = rejected
    for start, end in chain(record.unknown, (m[:2] for m in record.rejected)):
        unknown[slice(*grid.touched(start, end))] = True
    for span in entities:
        unknown[span.start : span.end] = False
    edges = numpy.flatnonzero(numpy.diff(unknown, prepend=False, append=False)).tolist()
    missing = [doc[start:end] for start, end in zip(edges[::2], edges[1::2])]
    doc.set_ents(entities, missing=missing, default="outside")
    if record.sentence_starts:
        opens: Any = numpy.full(len(doc) + 1, -1, dtype=numpy.int64)
        opens[[0, *(bisect_left(grid.starts, start) for start in record.sentence_starts)]] = 1
        doc.from_array(["SENT_START"], opens[:-1].view(numpy.uint64))
    return doc
