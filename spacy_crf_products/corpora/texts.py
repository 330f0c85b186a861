"""Streams of text to tag, each with the other fields of its record."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, TextIO

from spacy.language import Language
from spacy.tokens import Doc

from .._files import bare_line, numbered_lines, open_text, peek, suffix
from .._tables import Table, column_key, json_records
from ..errors import CrfProductsError, InputError, SettingError, import_extra
from ..text.forest import TREE_KEY
from .fields import TEXT_NAMES, text_key, text_of, unguard_cell
from .offsets import well_formed
from .readers.docbin import read_docs
from .readers.table import is_our_own
from .records import MAX_DOCUMENT, excerpt

TEXT_FORMATS = ("text", "document", "jsonl", "csv", "docbin", "parquet")
SUFFIXES = {
    ".txt": "text",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".csv": "csv",
    ".tsv": "csv",
    ".spacy": "docbin",
    ".parquet": "parquet",
}


class Item(NamedTuple):
    """A text and where it came from. `fields` is the whole input record, the text included."""

    text: str
    fields: dict[str, Any]
    path: str
    line: int | None
    tokenized: bytes | None = None  # `Doc.to_bytes`, for a text that arrived as a Doc

    def to_doc(self, nlp: Language) -> Doc:
        if self.tokenized is not None:
            return Doc(nlp.vocab).from_bytes(self.tokenized)
        if len(self.text) > nlp.max_length:
            cause = f"the text has over {nlp.max_length:,} characters, this model's limit"
            raise InputError(self.path, self.line, cause)
        return nlp.make_doc(well_formed(self.text))


def _sniff(head: str, path: str, text_field: str | None) -> str:
    """Tell JSON and tables from lines of text, where the name does not settle it."""
    first = head.lstrip().partition("\n")[0].partition("\r")[0]
    if re.match(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', head):
        return "jsonl"
    names = [column_key(cell.strip('" ')) for cell in re.split("[\t,;]", first)]
    if text_field or ("text" in names and len(names) > 1 and not re.search(r"\w \w+ \w", first)):
        return "csv"
    if suffix(path) != ".txt" and re.match(r'\s*\[\s*"', head):
        try:
            json.loads(head)
        except (ValueError, RecursionError):
            return "text"
        return "jsonl"
    return "text"


def _lines(stream: TextIO, path: str) -> Iterator[Item]:
    for number, line in numbered_lines(stream, path):
        text = bare_line(line)
        yield Item(text, {"text": text}, path, number)


def _json_items(stream: TextIO, path: str, text_field: str | None) -> Iterator[Item]:
    for line, value in json_records(stream, path):
        fields = {"text": value} if isinstance(value, str) else value
        if not isinstance(fields, dict):
            raise InputError(path, line, f"expected an object with a text: {excerpt(value)}")
        yield Item(text_of(fields, text_field, path, line)[1], fields, path, line)


def _table_items(stream: TextIO, path: str, text_field: str | None) -> Iterator[Item]:
    try:
        table = Table(stream, path, [text_field] if text_field else TEXT_NAMES)
    except InputError as error:
        if text_field or not error.cause.startswith("found no column"):
            raise
        header = error.cause.partition("; ")[2]
        cause = f"found no column 'text'; {header}. Name the right one with --text-field"
        raise InputError(path, error.line, cause) from None
    if not table.keys:
        return
    place = table.keys.index(text_key(table.keys, text_field, path, table.header_line))
    # A column without a name, or with that of an earlier one, goes by its key.
    names = [c if column_key(c) == key else key for c, key in zip(table.columns, table.keys)]
    for line, cells in table:
        fields = dict(zip(names, cells))
        if is_our_own(table):
            own = ("mentions", "ents")
            fields = {name: unguard_cell(cell) for name, cell in fields.items() if name not in own}
        yield Item(fields.get(names[place], cells[place]), fields, path, line)


def _docbin_items(path: str) -> Iterator[Item]:
    """Tokens and other annotation stay. Entities and their trees make way for the model's."""
    for doc in read_docs(path):
        doc.set_ents([], default="missing")
        doc.spans.pop(TREE_KEY, None)
        scores = ("confidence", "raw_confidence", "link_confidence", "link_candidates", "tree_node")
        data = doc.user_data
        doc.user_data = {
            k: v for k, v in data.items() if not (type(k) is tuple and k[1:2] and k[1] in scores)
        }
        fields = {key: value for key, value in data.items() if isinstance(key, str)}
        try:
            yield Item(doc.text, {**fields, "text": doc.text}, path, None, doc.to_bytes())
        except KeyError:
            raise InputError(path, None, "a document names a string that is missing") from None


def _parquet_items(path: str, text_field: str | None) -> Iterator[Item]:
    if path == "-":
        raise SettingError("Parquet is read from its end, so it cannot come from standard input")
    parquet = import_extra("pyarrow.parquet", "parquet")
    try:
        with open(path, "rb") as stream:  # given a name, pyarrow would also open a URL
            for batch in parquet.ParquetFile(stream).iter_batches(1000, use_threads=False):
                for fields in batch.to_pylist():
                    yield Item(text_of(fields, text_field, path, None)[1], fields, path, None)
    except CrfProductsError:
        raise
    except Exception as error:  # pyarrow has no one base for its errors
        raise InputError(path, None, f"cannot read this as Parquet ({error})") from None


def _is_parquet(path: str) -> bool:
    if not Path(path).is_file():
        return False
    with open(path, "rb") as stream:
        return stream.read(5) == b"PAR1\x15"


def _items(path: str, format: str | None, text_field: str | None) -> Iterator[Item]:
    named = SUFFIXES.get(suffix(path))
    if (format or named) == "docbin":
        yield from _docbin_items(path)
    elif (format or named) == "parquet" or (format is None and _is_parquet(path)):
        yield from _parquet_items(path, text_field)
    else:
        with open_text(path) as stream:
            if format is None:
                format = (
                    named if named in ("jsonl", "csv") else _sniff(peek(stream), path, text_field)
                )
            if format == "document":
                text = stream.read(MAX_DOCUMENT + 1)
                yield Item(text, {"path": path, "text": text}, path, None)
            elif format == "text":
                yield from _lines(stream, path)
            else:
                read = _json_items if format == "jsonl" else _table_items
                yield from read(stream, path, text_field)


def read_texts(
    path: str | Path, *, format: str | None = None, text_field: str | None = None
) -> Iterator[Item]:
    """Stream the texts of a file, or of standard input for `-`, in order."""
    format = {"json": "jsonl", "tsv": "csv"}.get(format or "", format)
    if format is not None and format not in TEXT_FORMATS:
        raise SettingError(f"there is no format {format!r}; choose from {', '.join(TEXT_FORMATS)}")
    for item in _items(str(path), format, text_field):
        if len(item.text) > MAX_DOCUMENT:
            raise InputError(path, item.line, f"the text has over {MAX_DOCUMENT:,} characters")
        yield item
