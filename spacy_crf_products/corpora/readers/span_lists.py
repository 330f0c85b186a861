"""JSON records with a text and a list of spans: our own output, doccano's and Prodigy's."""

from collections.abc import Callable, Iterator
from typing import Any

from ..nesting import flattened
from ..records import LabelledText, Source, Tokens, excerpt
from .json_shapes import (
    DOCCANO_KEYS,
    base_record,
    expect,
    mention,
    mentions,
    objects,
    span_list_key,
    values,
)
from .tagged import locate_words

# Prodigy's yes-or-no views ask about one span, and say nothing of the rest of the text.
_BINARY_VIEWS = ("ner", "spans")


def _read(source: Source, find: Callable[[dict[str, Any]], str | None]) -> Iterator[LabelledText]:
    for line, value in values(source):
        value = expect(source, line, value, dict, "a record")
        if "text" not in value and isinstance(value.get("data"), str):  # some doccano versions
            value = {"text" if name == "data" else name: item for name, item in value.items()}
        key = find(value)
        used = [key or "", *(name for name in DOCCANO_KEYS if value.get(name) == [])]
        record = base_record(source, line, value, used)
        if key is None or value[key] is None:
            source.note(line, "unlabelled", f"{excerpt(record.text)} has no span list", "left out")
            continue
        listed = value[key]
        if source.options.nested and record.fields.get("tree") is not None:
            listed = list(flattened(record.fields.pop("tree")))
        record.spans = mentions(source, line, listed)
        yield record


def read_jsonl(source: Source) -> Iterator[LabelledText]:
    return _read(source, lambda value: "ents" if "ents" in value else None)


def read_doccano(source: Source) -> Iterator[LabelledText]:
    return _read(source, span_list_key)


def _tokens(value: Any, text: str) -> Tokens | None:
    if not isinstance(value, list) or not value:
        return None
    words = [token.get("text") if isinstance(token, dict) else token for token in value]
    strings = [word for word in words if isinstance(word, str)]
    offsets = locate_words(strings, text)
    return None if offsets is None else Tokens(offsets)


def read_prodigy(source: Source) -> Iterator[LabelledText]:
    for line, value in values(source):
        value = expect(source, line, value, dict, "a record")
        record = base_record(source, line, value, ("spans", "tokens", "answer", "_view_id"))
        answer = value.get("answer", "accept")
        if answer not in ("accept", "reject", "ignore"):
            raise source.error(
                line, f"the answer {excerpt(answer)} is not accept, reject or ignore"
            )
        spans = objects(source, line, value.get("spans"), "spans")
        if answer == "ignore" or (answer == "reject" and not spans):
            detail = f"the answer to {excerpt(record.text)} is {answer}"
            source.note(line, "ignored", detail, "left out")
            continue
        for span in spans:
            found = mention(source, line, span)
            verdict = span.get("answer", answer)
            if verdict == "ignore":
                source.note(line, "ignored", f"the span {excerpt(span)}", "its tokens are unknown")
                record.unknown.append(found[:2])
            else:
                (record.rejected if verdict == "reject" else record.spans).append(found)
        if answer == "reject" or value.get("_view_id") in _BINARY_VIEWS:
            record.only_spans_are_known()
        if record.id is None and isinstance(value.get("_input_hash"), int):
            record.id = str(value["_input_hash"])
        record.tokens = _tokens(value.get("tokens"), record.text)
        yield record
