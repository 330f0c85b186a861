"""CSV and TSV with offsets: a row a mention, or a row a text with its mentions in one cell."""

import ast
import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..._files import open_text
from ..._tables import Table
from ..._tables.cells import unguard_cell
from ...errors import InputError
from ..fields import TEXT_NAMES, text_key
from ..records import LabelledText, Source, excerpt
from .json_shapes import (
    END_KEYS,
    LABEL_KEYS,
    START_KEYS,
    base_record,
    first_key,
    mention,
    mentions,
    quoting_field,
)
from .label_studio import BOOKKEEPING, read_tasks, text_field

_LIST_KEYS = ("ents", "entities", "spans", "annotations", "label", "labels")
_ID_KEYS = ("id", "doc_id", "document_id", "text_id", "post_id")
_QUOTE_KEYS = ("mention", "span", "span_text", "entity_text", "mention_text", "surface")
_WANTED = (*START_KEYS, *END_KEYS, *_LIST_KEYS)


def has_offsets(path: Path, encoding: str | None = None) -> bool:
    """Whether a file is a table with start and end columns, or with mentions in one cell."""
    try:
        with open_text(path, encoding, lambda error: None) as stream:
            table = Table(stream, path, _WANTED, lambda error: None)
            row = dict.fromkeys(table.keys)
            if first_key(row, START_KEYS) and first_key(row, END_KEYS):
                return True
            key = first_key(row, _LIST_KEYS)
            if key is None or len(row) < 2:
                return False
            cells = (cells[table.keys.index(key)].strip() for _, cells in table)
            return next(filter(None, cells), "[").startswith("[")
    except InputError:
        return False


def is_our_own(table: Table) -> bool:
    """Our writer adds these columns, and guards cells against being run as formulas."""
    return "ents" in table.keys and "mentions" in table.keys


def _listed(source: Source, line: int, cell: str) -> Any:
    """A list from a cell, where pandas may have put it in Python's notation."""
    for parse in json.loads, ast.literal_eval:
        try:
            return parse(cell.strip() or "[]")
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    raise source.error(line, f"expected a JSON list of mentions, found {excerpt(cell)}")


def _label_studio_tasks(source: Source, table: Table) -> Iterator[tuple[int, dict[str, Any]]]:
    """Label Studio's CSV is its JSON-MIN, with each list of regions in a cell."""
    names = [key if key in BOOKKEEPING else name for key, name in zip(table.keys, table.columns)]
    for line, cells in table:
        with source.row():
            yield (
                line,
                {
                    name: _listed(source, line, cell) if re.match(r"\s*\[\s*\{", cell) else cell
                    for name, key, cell in zip(names, table.keys, cells)
                    if key not in _LIST_KEYS or cell.strip(" []")
                },
            )


def _row_a_text(source: Source, table: Table, key: str) -> Iterator[LabelledText]:
    names = dict(zip(table.keys, table.columns))
    known = None
    for line, cells in table:
        with source.row():
            if is_our_own(table):
                cells = [unguard_cell(cell) for cell in cells]
            row: dict[str, Any] = dict(zip(table.keys, cells))
            spans = mentions(source, line, _listed(source, line, row.pop(key)))
            if is_our_own(table):
                del row["mentions"]
                for name in {"unknown", "rejected"}.intersection(row):
                    row[name] = _listed(source, line, row[name])
            if any(name in TEXT_NAMES for name in row):
                known = quoting_field(row, spans, known or "text") or known
            else:
                known = text_field(row, spans, known)
            record = base_record(source, line, row, (), known)
            record.spans, record.id = spans, record.id or None
            record.fields = {names.get(name) or name: cell for name, cell in record.fields.items()}
            yield record


def _row_a_mention(source: Source, table: Table) -> Iterator[LabelledText]:
    header = dict.fromkeys(table.keys)
    edges = [first_key(header, keys) for keys in (START_KEYS, END_KEYS)]
    # Beside a label or type, a column called entity holds the mention's text.
    label = first_key(header, [key for key in LABEL_KEYS if key != "entity"] + ["entity"])
    if label is None or None in edges:
        cause = f"needs columns start, end and label, and has {', '.join(table.columns[:20])}"
        raise source.error(table.header_line, cause)
    quote = first_key(header, _QUOTE_KEYS + (("entity",) if label != "entity" else ()))
    text = text_key(table.keys, source.options.text_field, source.path, table.header_line)
    identity = first_key(header, _ID_KEYS[1:] + _ID_KEYS[:1])
    records: dict[tuple[str, str], LabelledText] = {}
    key = None
    for line, cells in table:
        row = dict(zip(table.keys, cells))
        name = row[identity].strip() if identity else ""
        if row[text] or key is None or name not in ("", key[0]):  # else as in the row above
            # A column called just id may number the mentions, so it cannot tell texts apart.
            key = (name, row[text])
        group = ("" if identity == "id" else key[0], key[1])
        record = records.setdefault(
            group, LabelledText(key[1], [], source.path, line, name or None, foreign_offsets=True)
        )
        place = [row[column or ""].strip() for column in (*edges, label)]
        if any(place):
            try:
                found = mention(source, line, place)
            except InputError as error:
                source.bad_row(error)
                record.only_spans_are_known()  # the mention could be anywhere
                continue
            record.spans.append(found._replace(quoted=row[quote] or None if quote else None))
    yield from records.values()


def read(source: Source) -> Iterator[LabelledText]:
    with source.open() as stream:
        table = Table(stream, source.path, _WANTED, source.bad_row)
        header = dict.fromkeys(table.keys)
        listed = first_key(header, _LIST_KEYS)
        if listed and "annotation_id" in header and not is_our_own(table):
            yield from read_tasks(source, _label_studio_tasks(source, table))
        elif listed and (is_our_own(table) or not first_key(header, START_KEYS)):
            yield from _row_a_text(source, table, listed)
        elif table.keys:
            yield from _row_a_mention(source, table)
