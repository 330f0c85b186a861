"""Writing Docs with their entities.

A writer has two halves. `encode` turns a batch of (Doc, other fields) into a chunk that holds no
Doc, so it can run in a worker process. `write` puts the chunks into a stream. A format that shows
no tokens also has `encode_plain`, for text that never was a Doc.
"""

import base64
import json
import math
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, starmap
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from spacy.tokens import Doc, DocBin, Span

from .._files import open_output, suffix
from .._tables import column_key
from .._tables.cells import guard_cell
from ..errors import SettingError
from ..text.forest import TREE_KEY
from ..text.mentions import Mention
from ..text.scores import stored_answer, stored_score
from .align import REJECTED_KEY
from .arrow import pyarrow, table_of, write_parquet
from .nesting import outline_lines, tree_dicts
from .offsets import well_formed
from .readers.docbin import unknown_stretches

Tagged = tuple[Doc, dict[str, Any]]  # a Doc, and the fields that go with it
_NUMBER = re.compile(r"-\d+(?:\.\d+)?")
_NEEDS_QUOTES = re.compile('[",;|\t\r\n\ufeff]|^ | $')
_MARKS = ("\ufeff", "-DOCSTART")
_UNSAFE = re.compile("[\ud800-\udfff\x85\u2028\u2029]")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def entity_dict(span: Span) -> dict[str, Any]:
    """One entity as JSON Lines and CSV have it."""
    entity = {
        "start": span.start_char,
        "end": span.end_char,
        "label": span.label_,
        "text": span.text,
        "confidence": stored_score(span),
        **stored_answer(span),
    }
    if span.kb_id:
        entity |= {"id": span.kb_id_, "link_confidence": stored_score(span, "link_confidence")}
    return entity


def mention_dict(mention: Mention) -> dict[str, Any]:
    """Likewise, for a mention that is not linked."""
    start, end, label, text, confidence, product, brand, kind, _, _ = mention
    entity = {"start": start, "end": end, "label": label, "text": text, "confidence": confidence}
    return (
        entity if product is None else entity | {"product": product, "brand": brand, "kind": kind}
    )


class Plain(NamedTuple):
    """A tagged text without its tokens. `fields` hold the text already."""

    text: str
    fields: dict[str, Any]
    ents: list[dict[str, Any]]
    tree: list[Any] | None = None

    @classmethod
    def of(cls, doc: Doc, fields: dict[str, Any]) -> "Plain":
        tree = tree_dicts(doc) if TREE_KEY in doc.spans else None
        return cls(doc.text, fields, [entity_dict(span) for span in doc.ents], tree)

    def record(self) -> dict[str, Any]:
        record = {**self.fields, "ents": self.ents}
        return record if self.tree is None else record | {"tree": self.tree}


def partial_labels(doc: Doc) -> dict[str, Any]:
    """Fields that carry a gold Doc's unknown tokens and rejected spans through a text format."""
    rejected = [[s.start_char, s.end_char, s.label_] for s in doc.spans.get(REJECTED_KEY, ())]
    marks = {"unknown": unknown_stretches(doc), "rejected": rejected}
    return {name: value for name, value in marks.items() if value}


def _plain(value: Any) -> Any:
    """A value with only what strict JSON has. Parquet brings dates, bytes and NaN."""
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if value is None or isinstance(value, str | int):
        return value
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


_strict_json = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def _json(value: Any) -> str:
    try:
        text = _strict_json(value)
    except (TypeError, ValueError):
        text = _strict_json(_plain(value))
    if text.isascii():
        return text
    # Half an emoji cannot be UTF-8, and some programs take the others for line ends.
    return _UNSAFE.sub(lambda m: f"\\u{ord(m[0]):04x}", text)


def _with_text(doc: Doc, fields: dict[str, Any]) -> dict[str, Any]:
    text = doc.text
    if well_formed(str(fields.get("text") or text)) != text:  # another field was tagged
        fields = _renamed(fields, ["text"])
    return {**fields, "text": text}


def _renamed(fields: dict[str, Any], taken: Sequence[str]) -> dict[str, Any]:
    """Move a field out of the way where the output format has a use for its name."""
    return {f"input_{k}" if column_key(k) in taken else k: v for k, v in fields.items()}


def prodigy_task(doc: Doc, fields: dict[str, Any]) -> dict[str, Any]:
    """A task for ner.manual, with the entities highlighted and their scores."""
    spans = [
        {
            "start": span.start_char,
            "end": span.end_char,
            "token_start": span.start,
            "token_end": span.end - 1,
            "label": span.label_,
            "text": span.text,
            **({} if stored_score(span) is None else {"score": stored_score(span)}),
        }
        for span in doc.ents
    ]
    tokens = [
        {
            "text": t.text,
            "start": t.idx,
            "end": t.idx + len(t),
            "id": t.i,
            "ws": bool(t.whitespace_),
        }
        for t in doc
    ]
    fields = _renamed(fields, ("answer", "_view_id", "ents", "paragraphs", "data"))
    return {**_with_text(doc, fields), "tokens": tokens, "spans": spans}


def label_studio_task(doc: Doc, fields: dict[str, Any]) -> dict[str, Any]:
    """A task with one prediction, for <Labels name="label" toName="text"> over $text."""
    results = [
        {
            "id": f"span-{span.start_char}",
            "from_name": "label",
            "to_name": "text",
            "type": "labels",
            "value": {
                "start": span.start_char,
                "end": span.end_char,
                "text": span.text,
                "labels": [span.label_],
            },
            **({} if stored_score(span) is None else {"score": stored_score(span)}),
        }
        for span in doc.ents
    ]
    prediction: dict[str, Any] = {"model_version": "crf-products", "result": results}
    if scores := [score for span in doc.ents if (score := stored_score(span)) is not None]:
        prediction["score"] = min(scores)  # sorting by it brings up the most doubtful tasks
    return {"data": _with_text(doc, fields), "predictions": [prediction]}


def _json_lines(make: Callable[[Doc, dict[str, Any]], Any]) -> Callable[[Iterable[Tagged]], bytes]:
    return lambda batch: "".join(f"{_json(make(*tagged))}\n" for tagged in batch).encode()


def _encode_records(batch: Iterable[Plain]) -> bytes:
    return "".join([f"{_json(one.record())}\n" for one in batch]).encode()


def _write_bytes(stream: BinaryIO, chunks: Iterable[bytes]) -> None:
    for chunk in chunks:
        stream.write(chunk)
        stream.flush()


def _write_json_list(stream: BinaryIO, chunks: Iterable[bytes]) -> None:
    separator = b"\n"
    stream.write(b"[")
    for chunk in chunks:
        for line in chunk.splitlines():
            stream.write(separator + line)
            separator = b",\n"
    stream.write(b"\n]\n")


def _conll_sentence(doc: Doc, fields: dict[str, Any]) -> str:
    words, tags = [], []
    for token in doc:
        if not token.is_space:
            label = " ".join(token.ent_type_.split())
            words.append(re.sub(r"[\t\r\n\0]", "\ufffd", token.text))
            known = token.ent_iob == 2 or label
            tags.append((f"{token.ent_iob_}-{label}" if label else "O") if known else "-")
    # A space keeps a word from being read as a byte-order mark or a document's start.
    lines = [f"{' ' * w.startswith(_MARKS)}{w}\t{tag}" for w, tag in zip(words, tags)]
    text = doc.text.replace("\0", "\ufffd")
    if text != " ".join(words) or not words:
        lines.insert(0, f"# text_json = {_json(text)}")
    if isinstance(fields.get("id"), str | int):
        lines.insert(0, f"# id_json = {_json(fields['id'])}")
    return "\n".join(lines) + "\n\n"


def _encode_conll(batch: Iterable[Tagged]) -> bytes:
    return "".join(_conll_sentence(*tagged) for tagged in batch).encode()


def _cell(value: Any, is_text: bool) -> str:
    if value is None:
        return ""
    value = _plain(value)
    cell = well_formed(value if isinstance(value, str) else _json(value)).replace("\0", "\ufffd")
    return cell if not is_text and _NUMBER.fullmatch(cell) else guard_cell(cell)


def _table_row(one: Plain) -> dict[str, str]:
    row = {name: _cell(value, value == one.text) for name, value in one.fields.items()}
    row = _renamed(row, ["mentions"])
    row["mentions"] = _cell("; ".join(entity["text"] for entity in one.ents), is_text=True)
    row["ents"] = _json(one.ents).replace("\\u0000", "\ufffd")
    if one.tree is not None:
        row["tree"] = _json(one.tree).replace("\\u0000", "\ufffd")
    return row


def _table_writer(delimiter: str) -> Callable[[BinaryIO, Iterable[Any]], None]:
    def line(cells: Iterable[str]) -> bytes:
        quoted = ('"' + c.replace('"', '""') + '"' if _NEEDS_QUOTES.search(c) else c for c in cells)
        return (delimiter.join(quoted) + "\r\n").encode()

    def write(stream: BinaryIO, chunks: Iterable[list[dict[str, str]]]) -> None:
        # The last record may bring a new field, so the rows wait on disk for their header.
        columns: dict[str, None] = {}
        with tempfile.TemporaryFile("w+", encoding="ascii") as waiting:
            for rows in chunks:
                columns.update((name, None) for row in rows for name in row)
                waiting.write(json.dumps(rows) + "\n")
            own = ["mentions", "ents"]
            names = ([name for name in columns if name not in own] or ["text"]) + own
            # Excel takes a file without a byte-order mark for Windows-1252.
            stream.write("\ufeff".encode() + line(_cell(name, is_text=True) for name in names))
            waiting.seek(0)
            for stored in waiting:
                for row in json.loads(stored):
                    stream.write(line(row.get(name, "") for name in names))

    return write


def _encode_table(batch: Iterable[Plain]) -> list[dict[str, str]]:
    return list(map(_table_row, batch))


def _as_text(value: Any) -> str:
    return well_formed(value) if isinstance(value, str) else _json(value)


def _encode_arrow(batch: Iterable[Plain]) -> Any:
    return table_of([one.record() for one in batch], _as_text)


def _encode_docbin(batch: Iterable[Tagged]) -> DocBin:
    docs = DocBin(store_user_data=True)
    for doc, fields in batch:
        text = doc.text
        for name, value in fields.items():
            if name not in ("unknown", "rejected") and (value != text or name == "id"):
                doc.user_data.setdefault(well_formed(name), _storable(_plain(value)))
        docs.add(doc)
    return docs


def _storable(value: Any) -> Any:
    """msgpack has no half emoji and no integer beyond 64 bits."""
    if isinstance(value, dict):
        return {well_formed(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_storable(item) for item in value]
    if isinstance(value, int) and abs(value) >= 2**63:
        return str(value)
    return well_formed(value) if isinstance(value, str) else value


def _write_docbin(stream: BinaryIO, chunks: Iterable[DocBin]) -> None:
    docs = DocBin(store_user_data=True)
    for chunk in chunks:
        docs.merge(chunk)
    stream.write(docs.to_bytes())


def _highlighted(one: Plain, colour: bool) -> str:
    def shown(text: str) -> str:  # a post must not send escape codes to the terminal
        return _CONTROL.sub("\ufffd", text.replace("\r\n", "\n"))

    text, pieces, at = well_formed(one.text), [], 0
    for entity in one.ents:
        score = entity["confidence"]
        note = [entity["label"], "" if score is None else f"{score:.2f}", entity.get("id")]
        if "product" in entity:
            note.append(f"= {entity['product']}, {entity['kind']}")
        name, about = shown(entity["text"]), shown(" ".join(filter(None, note)))
        marked = f"\033[1;36m{name}\033[0m\033[2m [{about}]\033[0m"
        pieces += [shown(text[at : entity["start"]]), marked if colour else f"[{name} | {about}]"]
        at = entity["end"]
    outline = () if one.tree is None else outline_lines(one.tree)
    return "\n".join(["".join(pieces) + shown(text[at:]), *map(shown, outline), ""])


def _highlighter(colour: bool) -> Callable[[Iterable[Plain]], bytes]:
    return lambda batch: "".join(_highlighted(one, colour) for one in batch).encode()


class Writer(NamedTuple):
    suffix: str
    encode: Callable[[Iterable[Tagged]], Any]
    write: Callable[[BinaryIO, Iterable[Any]], None]
    encode_plain: Callable[[Iterable[Plain]], Any] | None = None


def _tokenless(
    suffix: str,
    encode: Callable[[Iterable[Plain]], Any],
    write: Callable[[BinaryIO, Iterable[Any]], None],
) -> Writer:
    return Writer(suffix, lambda batch: encode(starmap(Plain.of, batch)), write, encode)


WRITERS = {
    "jsonl": _tokenless(".jsonl", _encode_records, _write_bytes),
    "json": _tokenless(".json", _encode_records, _write_json_list),
    "docbin": Writer(".spacy", _encode_docbin, _write_docbin),
    "conll": Writer(".conll", _encode_conll, _write_bytes),
    "csv": _tokenless(".csv", _encode_table, _table_writer(",")),
    "tsv": _tokenless(".tsv", _encode_table, _table_writer("\t")),
    "parquet": _tokenless(".parquet", _encode_arrow, partial(write_parquet, as_text=_as_text)),
    "prodigy": Writer(".jsonl", _json_lines(prodigy_task), _write_bytes),
    "label-studio": Writer(".json", _json_lines(label_studio_task), _write_json_list),
    "text": _tokenless(".txt", _highlighter(colour=False), _write_bytes),
    "color": _tokenless(".txt", _highlighter(colour=True), _write_bytes),
}


def output_format(path: str | Path, asked: str | None = None) -> str:
    """The format that was asked for, or else the one that the file's name stands for."""
    if asked is None:
        ending = ".jsonl" if str(path) == "-" else suffix(path)
        ending = {".ndjson": ".jsonl", ".iob": ".conll"}.get(ending, ending)
        asked = next((name for name, writer in WRITERS.items() if writer.suffix == ending), None)
    if asked not in WRITERS:
        what = f"there is no output format {asked!r}" if asked else f"cannot tell what {path} is"
        raise SettingError(f"{what}; choose --to from {', '.join(WRITERS)}")
    if asked == "parquet":
        pyarrow()  # say at once if it is missing
    return asked


def write_chunks(path: str | Path, format: str, chunks: Iterable[Any]) -> None:
    """Write what a writer's `encode` gave, whole or not at all. `-` is standard output."""
    with open_output(path) as stream:
        WRITERS[format].write(stream, chunks)


def encoded(tagged: Iterable[Tagged], format: str) -> Iterator[Any]:
    items = iter(tagged)
    while batch := list(islice(items, 500)):
        yield WRITERS[format].encode(batch)


def write_docs(path: str | Path, tagged: Iterable[Tagged], format: str | None = None) -> None:
    """Write (Doc, fields) pairs. For JSON and tables, one of the fields is the text."""
    format = output_format(path, format)
    write_chunks(path, format, encoded(tagged, format))
