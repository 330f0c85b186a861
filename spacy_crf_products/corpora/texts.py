"""Streams of text to tag, each with the other fields of its record."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TextIO
from urllib.parse import unquote

from spacy.language import Language
from spacy.tokens import Doc

from .._files import (
    BadRow,
    bare_line,
    is_archive,
    notify_once,
    numbered_lines,
    open_text,
    peek,
    stop,
    suffix,
    unzipped,
)
from .._tables import Table, column_key, json_records
from .._tables.cells import unguard_cell
from ..errors import InputError, SettingError
from ..text.forest import TREE_KEY
from ..text.scores import LABEL_SCORES, RESOLVED, SCORED_LABEL
from .fields import (
    NAME_THE_FIELD,
    NOT_FETCHED,
    TEXT_NAMES,
    body_names,
    choice_made,
    is_address,
    rival_fields,
    text_key,
    text_of,
)
from .formats import visible_files
from .offsets import well_formed
from .readers.docbin import read_docs
from .readers.parquet import is_parquet, read_rows
from .readers.table import is_our_own
from .records import MAX_DOCUMENT, excerpt
from .writers import entity_dict

TEXT_FORMATS = ("text", "document", "jsonl", "csv", "docbin", "parquet")
SAMPLE = 50  # records that are checked for a likelier text field
_MOST_NAMES = 1000  # so is a later record with a new field, up to so many fields
_MARKED_UP = {"<?xml": "XML", "{\\rtf": "RTF"}
SUFFIXES = {
    ".txt": "text",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".csv": "csv",
    ".tsv": "csv",
    ".xlsx": "csv",
    ".xlsm": "csv",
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
            raise too_long(self, nlp.max_length)
        return nlp.make_doc(well_formed(self.text))


def too_long(item: Item, longest: int) -> InputError:
    whose = "" if longest == MAX_DOCUMENT else ", this model's limit"
    return InputError(item.path, item.line, f"the text has over {longest:,} characters{whose}")


def _sniff(head: str, path: str, text_field: str | None) -> str:
    """Tell JSON and tables from lines of text, where the name does not settle it."""
    first = head.lstrip().partition("\n")[0].partition("\r")[0]
    if re.match(r'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', head):
        return "jsonl"
    names = [column_key(cell.strip('" ')) for cell in re.split("[\t,;]", first)]
    if text_field or ("text" in names and len(names) > 1 and not re.search(r"\w \w+ \w", first)):
        return "csv"
    for start, name in _MARKED_UP.items():
        if head.lstrip().startswith(start):
            advice = "to tag its records or its prose, save it as JSON Lines, CSV or plain text"
            notify_once(path, f"this is {name}, and each line is taken for a text; {advice}")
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


def _field_items(
    records: Iterable[tuple[int | None, Any]], path: str, asked: str | None, bad_row: BadRow
) -> Iterator[Item]:
    """Take each record's text, and say so where the first records leave room for doubt."""
    told, seen = set[str](), set[str]()
    count = addresses = 0

    def check_addresses() -> None:
        if addresses == count > 0:
            notify_once(path, f"the field {key!r} {NOT_FETCHED}, so the addresses were tagged")

    key, names = "", set[str]()
    for line, value in records:
        # Most records are like the one before.
        if (
            count == SAMPLE
            and type(value) is dict
            and value.keys() == names
            and type(text := value.get(key)) is str
        ):
            yield Item(text, value, path, line)
            continue
        fields = {"text": value} if isinstance(value, str) else value
        try:
            if not isinstance(fields, dict):
                raise InputError(path, line, f"expected an object with a text: {excerpt(value)}")
            key, text = text_of(fields, asked, path, line, body=True)
        except InputError as error:
            bad_row(error)
            continue
        if isinstance(fields.get(key), bytes):
            fields[key] = text
        if count < SAMPLE or (len(seen) < _MOST_NAMES and not seen.issuperset(fields)):
            seen.update(fields)
            rivals = [] if asked else rival_fields(fields, key, text)
            if key not in told and (rivals or not (asked or column_key(key) in TEXT_NAMES)):
                told.add(key)
                notify_once(path, f"{choice_made(key, rivals)}; --text-field names another")
        if count < SAMPLE:
            count, addresses = count + 1, addresses + is_address(text)
            if count == SAMPLE:
                check_addresses()
        names = set(fields)
        yield Item(text, fields, path, line)
    if count < SAMPLE:
        check_addresses()


def parquet_items(
    rows: Iterable[dict[str, Any]], path: str, asked: str | None, bad_row: BadRow, first: int = 0
) -> Iterator[Item]:
    """An item's line is its row, from 1. `first` rows came before these."""

    def refuse(error: InputError) -> None:
        if error.cause.endswith(NAME_THE_FIELD):  # all rows have the same columns
            raise InputError(path, None, error.cause) from None
        bad_row(error)

    return _field_items(enumerate(rows, first + 1), path, asked, refuse)


def _table_records(
    stream: TextIO, path: str, asked: str | None, bad_row: BadRow, keep_entities: bool
) -> Iterator[tuple[int, dict[str, str]]]:
    top = "\t".join(peek(stream)[:20_000].splitlines()[:5])
    early = [cell.strip() for cell in re.split('[\t,;|"]', top)]
    usual = any(column_key(cell) in TEXT_NAMES for cell in early)
    wanted = [asked] if asked else [*TEXT_NAMES, *([] if usual else body_names(early))]
    try:
        table = Table(stream, path, wanted, bad_row)
    except InputError as error:
        if asked or not error.cause.startswith("found no column"):
            raise
        header = error.cause.partition("; ")[2]
        cause = f"found no column 'text'; {header}. {NAME_THE_FIELD}"
        raise InputError(path, error.line, cause) from None
    # A column without a name, or with that of an earlier one, goes by its key.
    names = [c if column_key(c) == key else key for c, key in zip(table.columns, table.keys)]
    if names:
        text_key(names, asked, path, table.header_line, body=True)  # no row's fault, if it fails
    own = (
        {"mentions", "mentions" if keep_entities else "ents"} - {asked} if is_our_own(table) else ()
    )
    for line, cells in table:
        fields = dict(zip(names, cells))
        yield (
            line,
            {k: unguard_cell(v) for k, v in fields.items() if k not in own} if own else fields,
        )


def _docbin_items(path: str, keep_entities: bool) -> Iterator[Item]:
    """Tokens and other annotation stay. Entities and their trees make way for the model's."""
    for doc in read_docs(path):
        tagged = keep_entities and doc.has_annotation("ENT_IOB")
        found = {"ents": list(map(entity_dict, doc.ents))} if tagged else {}
        doc.set_ents([], default="missing")
        doc.spans.pop(TREE_KEY, None)
        scores = {*LABEL_SCORES, SCORED_LABEL, "link_confidence", "link_candidates", "tree_node"}
        scores.update(RESOLVED)
        data = doc.user_data
        doc.user_data = {
            k: v for k, v in data.items() if not (type(k) is tuple and k[1:2] and k[1] in scores)
        }
        fields = {key: value for key, value in data.items() if isinstance(key, str)} | found
        try:
            yield Item(doc.text, {**fields, "text": doc.text}, path, None, doc.to_bytes())
        except KeyError:
            raise InputError(path, None, "a document names a string that is missing") from None


def _archive_items(path: str, reading: "_Reading") -> Iterator[Item]:
    """A zip archive is read as a folder, under the name that the user knows it by."""
    with unzipped(path) as folder:

        def name(inner: str) -> str:
            return inner.replace(str(folder), path, 1)

        def renamed(error: InputError) -> InputError:
            return InputError(name(error.path), error.line, error.cause)

        inside = reading._replace(bad_row=lambda error: reading.bad_row(renamed(error)))
        files = visible_files(folder)
        if not files:
            raise InputError(path, None, "the archive holds no file")
        for file in files:
            try:
                for item in _items(str(file), inside, folder):
                    if reading.format == "document":
                        item.fields["path"] = name(item.path)
                    yield item._replace(path=name(item.path))
            except InputError as error:
                if not error.path.startswith(str(folder)):  # `bad_row` raised it
                    raise
                inside.bad_row(error)


class _Reading(NamedTuple):
    format: str | None
    text_field: str | None
    encoding: str | None
    bad_row: BadRow
    keep_entities: bool
    longest: int


def _file_items(path: str, reading: _Reading) -> Iterator[Item]:
    format, asked, encoding, bad_row, keep_entities, _ = reading
    named = SUFFIXES.get(suffix(path))
    if (format or named) == "docbin":
        yield from _docbin_items(path, keep_entities)
    elif (format or named) == "parquet" or (format is None and is_parquet(path)):
        yield from parquet_items(read_rows(path), path, asked, bad_row)
    else:
        with open_text(path, encoding, stop if format == "document" else bad_row) as stream:
            if format is None:
                format = named if named in ("jsonl", "csv") else _sniff(peek(stream), path, asked)
            if format == "document":
                text = stream.read(MAX_DOCUMENT + 1)
                yield Item(text, {"path": path, "text": text}, path, None)
            elif format == "text":
                yield from _lines(stream, path)
            elif format == "jsonl":
                yield from _field_items(json_records(stream, path, bad_row), path, asked, bad_row)
            else:
                rows = _table_records(stream, path, asked, bad_row, keep_entities)
                yield from _field_items(rows, path, asked, bad_row)


def partitions_of(path: str, folder: str | Path) -> dict[str, str | None]:
    """The fields that Hive and Spark keep in the names of folders, such as shop=north."""
    parts = (part.partition("=") for part in Path(path).parent.relative_to(folder).parts)
    return {
        unquote(key): None if value == "__HIVE_DEFAULT_PARTITION__" else unquote(value)
        for key, equals, value in parts
        if key and equals
    }


def _items(path: str, reading: _Reading, folder: str | Path | None) -> Iterator[Item]:
    partitions = {} if folder is None else partitions_of(path, folder)
    for item in _file_items(path, reading):
        if len(item.text) > reading.longest:
            reading.bad_row(too_long(item, reading.longest))
            continue
        for key, value in partitions.items():
            item.fields.setdefault(key, value)
        yield item


def read_texts(
    path: str | Path,
    *,
    format: str | None = None,
    text_field: str | None = None,
    encoding: str | None = None,
    bad_row: BadRow = stop,
    folder: str | Path | None = None,
    keep_entities: bool = False,
    longest: int = MAX_DOCUMENT,
) -> Iterator[Item]:
    """Stream the texts of a file, or of standard input for `-`, in order.

    `bad_row` gets the error of each faulty row. `folder` is the one that the file was found under.
    With `keep_entities`, a table or DocBin that `tag` wrote has the field `ents`, as JSON does.
    A text of over `longest` characters is a faulty row.
    """
    format = {"json": "jsonl", "tsv": "csv"}.get(format or "", format)
    if format is not None and format not in TEXT_FORMATS:
        raise SettingError(f"there is no format {format!r}; choose from {', '.join(TEXT_FORMATS)}")
    reading = _Reading(format, text_field, encoding, bad_row, keep_entities, longest)
    if is_archive(path):
        return _archive_items(str(path), reading)
    return _items(str(path), reading, folder)
