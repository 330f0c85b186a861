"""The rows of one catalogue file, whatever its format. Formats that we cannot read are refused."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TextIO

from .._files import notify_once, numbered_lines, open_text, peek, suffix
from .._tables import Table, json_records
from ..errors import InputError
from .columns import ROLES, find_column, key_of
from .xml_feeds import xml_records

Record = tuple[int, Mapping[str, Any] | str]

JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*([{"\]]|\Z))')
_XML_START = re.compile(r"\s*<(\?xml|!--|[A-Za-z].*?(</|/>))", re.S)
_SQL = r"""^\s*(CREATE\s+(TABLE|DATABASE|SCHEMA)\s+[^\n]*[(;]|(INSERT|REPLACE)\s+(\w+\s+)?INTO\s+\S+
(\s*\(|\s+VALUES)|DROP\s+TABLE\s[^\n]*;|COPY\s[^\n]*FROM\s+stdin|BEGIN(\s+TRANSACTION)?;
|--\s+(MySQL|MariaDB|PostgreSQL|phpMyAdmin)\s)"""
_UNREADABLE = {
    "SQL": ((".sql",), re.compile(_SQL, re.I | re.M | re.X)),
    "HTML": (
        (".html", ".htm"),
        re.compile(r"\A\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|head|body|table|div|ul)\b", re.I),
    ),
    "YAML": ((), re.compile(r"^( *)- \w+: .*\n\1  \w+:|^\w+:\s*\n *- \S", re.M)),
    "TOML": ((), re.compile(r"^\[\[?[\w.]+\]\]?\s*\n\w+ *= *\S", re.M)),
    "RTF": ((".rtf",), re.compile(r"\A\{\\rtf")),
    "PDF": ((".pdf",), re.compile(r"\A%PDF-")),
    "program code": (
        (),
        re.compile(r"\A\s*(<\?php|(export |const |var |let )*\w+ *= *[\[{]|\[?\s*\{\s*'\w+':)"),
    ),
}
_CELL_BORDER = re.compile("[\t,;|]")
_HEADER_LINES = 10


def _json_rows(stream: TextIO, path: Path, chosen: Mapping[str, str]) -> Iterator[Record]:
    for line, record in json_records(stream, path):
        for row in _unwrapped(record, chosen):
            if not isinstance(row, dict | str):
                raise InputError(path, line, f"expected an object or a string, not {row!r:.60}")
            yield line, row if isinstance(row, str) else {key_of(k): v for k, v in row.items()}


def _unwrapped(record: Any, chosen: Mapping[str, str]) -> list[Any]:
    """The rows of {"products": [...]}, however deep; any other record is one row."""
    if not isinstance(record, dict):
        return [record]
    row = {key_of(key): value for key, value in record.items()}
    if name := find_column("name", row, chosen):
        if isinstance(row[name], list) and not find_column("id", row, chosen):
            return row[name]
        return row["products"] if isinstance(row.get("products"), list) else [record]
    inside = [value for value in row.values() if value and isinstance(value, list)]
    if len(inside) == 1 and (isinstance(inside[0][0], dict) or len(row) == 1):
        return inside[0]
    only = next(iter(row.values())) if len(row) == 1 else None
    return _unwrapped(only, chosen) if isinstance(only, dict) else [record]


def _wanted_columns(lines: list[str], chosen: Mapping[str, str]) -> list[str]:
    """The cells of a file's first lines that could head its names or ids."""
    found = []
    for line in lines:
        cells = {key_of(cell.strip(' "')): cell.strip(' "') for cell in _CELL_BORDER.split(line)}
        keys = [find_column(role, cells, chosen) for role in ("name", "code", "id")]
        found += [cells[key] for key in keys if key]
    return found


def _refuse_unreadable(path: Path, start: str) -> None:
    for name, (suffixes, pattern) in _UNREADABLE.items():
        if suffix(path) in suffixes or pattern.search(start):
            cause = f"this is {name}, which cannot be read as a catalogue or a list of names; "
            raise InputError(path, None, cause + "export the products as CSV, JSON or an XML feed")


def _is_table(path: Path, lines: list[str], chosen: Mapping[str, str]) -> bool:
    """By its name, its tabs, or a header: the first line, or a later one with two roles."""
    tabs = {line.strip().count("\t") for line in lines[:-1] or lines}
    if suffix(path) in (".csv", ".tsv", ".xlsx") or (len(tabs) == 1 and min(tabs) > 1):
        return True
    for number, line in enumerate(lines):
        keys = [key_of(cell.strip(' "')) for cell in _CELL_BORDER.split(line)]
        roles = {role for role in ROLES if find_column(role, keys, chosen)}
        if len(keys) > 1 and roles & {"name", "id"} and (number == 0 or len(roles) > 1):
            return True
    return False


def read_records(path: Path, chosen: Mapping[str, str]) -> Iterator[Record]:
    """Yield (line number, row by column key or bare name). `chosen` is the `columns` setting."""
    with open_text(path) as stream:
        start = peek(stream)
        lines = start.splitlines()[:_HEADER_LINES]
        if JSON_START.match(start) or suffix(path) in (".json", ".jsonl", ".ndjson"):
            yield from _json_rows(stream, path, chosen)
            return
        is_xml = bool(_XML_START.match(start)) or suffix(path) == ".xml"
        headed = is_xml or _wanted_columns(lines[:1], chosen)  # then a cell may hold anything
        _refuse_unreadable(path, start[:200] if is_xml else lines[0] if headed else start)
        if is_xml:
            yield from xml_records(stream, path)
        elif _is_table(path, lines, chosen):
            usual = [chosen.get("name", "name"), chosen.get("id", "id")]
            table = Table(stream, path, dict.fromkeys(usual + _wanted_columns(lines, chosen)))
            keys = [key_of(c) if c else key for c, key in zip(table.columns, table.keys)]
            keys = keys if len(set(keys)) == len(keys) else table.keys
            for line, cells in table:
                yield line, dict(zip(keys, cells))
        else:
            if len(lines) > 1 and all("\t" in line.strip() for line in lines[:-1]):
                advice = "if it has columns, add a header such as id<tab>name"
                notify_once(path, f"each whole line is taken for a name, tab and all; {advice}")
            for line, text in numbered_lines(stream, path):
                if text.strip() and not text.startswith("# "):
                    yield line, text
