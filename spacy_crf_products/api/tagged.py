"""The mentions of records, some of which `tag` may have written."""

import json
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, pairwise
from typing import TYPE_CHECKING, Any

from spacy.tokens import Doc
from spacy.util import filter_spans
from spacy.vocab import Vocab

from .._files import BadRow, stop
from ..corpora.offsets import well_formed
from ..corpora.records import excerpt
from ..corpora.texts import Item
from ..errors import InputError
from ..products.corrections import Corrections
from ..text.mentions import Mention
from .loading import Model
from .workers import BatchTagger, batches, workers

if TYPE_CHECKING:
    from ..pipeline.product_linker import ProductLinker

_BATCH = 1000
Batch = tuple[list[Item], Sequence[Sequence[Mention]]]


def _stored_mention(text: str, entity: Any) -> Mention:
    if isinstance(entity, Mention):
        return entity
    start, end, label = entity["start"], entity["end"], entity["label"]
    if not 0 <= start < end <= len(text) or entity.get("text", text[start:end]) not in (
        well_formed(text[start:end]),
        text[start:end],
    ):
        raise ValueError
    rest = [entity.get(name) for name in Mention._fields[4:]]
    scores, names = (rest[0], rest[-1]), (label, *rest[1:-1])
    if not all(isinstance(s, int | float | None) for s in scores) or not all(
        isinstance(n, str | None) for n in names
    ):
        raise ValueError
    return Mention(start, end, label, text[start:end], *rest)


def _stored_mentions(item: Item, bad_row: BadRow) -> list[Mention]:
    """The record's `ents`, which a table has as JSON in a cell."""
    entities = item.fields["ents"]
    try:
        listed = json.loads(entities or "[]") if isinstance(entities, str) else entities
        return [_stored_mention(item.text, entity) for entity in listed]
    except (KeyError, TypeError, ValueError, RecursionError):
        cause = (
            f"'ents' should list the start, end and label of spans of the text: {excerpt(entities)}"
        )
        bad_row(InputError(item.path, item.line, cause))
        return []


def _linked(linker: "ProductLinker", text: str, mentions: Sequence[Mention]) -> list[Mention]:
    """The linker takes Docs, so the text becomes one, in which each mention is a token."""
    cuts = sorted({0, len(text), *(at for mention in mentions for at in mention[:2])})
    words = [well_formed(text[start:end]) for start, end in pairwise(cuts)]
    doc = Doc(Vocab(), words, [False] * len(words))
    doc.ents = filter_spans(filter(None, (doc.char_span(*mention[:3]) for mention in mentions)))
    ids = {(span.start_char, span.end_char): span.kb_id_ for span in linker(doc).ents}
    return [mention._replace(id=ids.get(mention[:2]) or None) for mention in mentions]


def tagged_batches(
    items: Iterable[Item],
    model: Model,
    options: Mapping[str, Any],
    linker: "ProductLinker | None",
    count: int,
    bad_row: BadRow = stop,
) -> Iterator[Batch]:
    """Records that have `ents` keep them, and the model is opened only if some record has none."""
    corrections = (
        Corrections(options.get("never", ()), options.get("always", ()))
        if {"never", "always"} & set(options)
        else None
    )
    least = options.get("threshold") or 0

    def stored(batch: list[Item]) -> Batch:
        found = [
            [
                m
                for m in _stored_mentions(item, bad_row)
                if m.confidence is None or m.confidence >= least
            ]
            for item in batch
        ]
        if corrections:
            found = corrections.apply([item.text for item in batch], found)
        if linker:
            found = [own and _linked(linker, item.text, own) for item, own in zip(batch, found)]
        return batch, found

    def split(batch: list[Item]) -> tuple[list[Item], list[Item]]:
        done = [item for item in batch if item.fields.get("ents") is not None]
        return done, [item for item in batch if item.fields.get("ents") is None] if done else batch

    work = map(split, batches(items, _BATCH))
    for done, raw in work:
        if raw:
            break
        yield stored(done)
    else:
        return
    waiting = deque[tuple[list[Item], list[Item]]]()

    def bare(first: tuple[list[Item], list[Item]]) -> Iterator[list[Item]]:
        for parts in chain([first], work):
            waiting.append(parts)
            yield parts[1]

    with workers(BatchTagger(model, {**options, "resolve": True}, None, linker), count) as pool:
        for result in pool.map(bare((done, raw))):
            done, raw = waiting.popleft()
            yield raw + done, result.chunk + stored(done)[1] if done else result.chunk
