"""Finding the text among a record's fields, and keeping a cell from being run as a formula."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .._tables import column_key
from ..errors import InputError
from .records import excerpt

TEXT_NAMES = (
    *("text", "body", "content", "selftext", "full_text", "post", "comment", "message"),
    *("review", "review_text", "reviewtext", "tweet", "sentence", "description", "title"),
)
_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def guard_cell(cell: str) -> str:
    """Put an apostrophe before what a spreadsheet would run. `unguard_cell` undoes it."""
    return f"'{cell}" if _FORMULA.match(cell) else cell


def unguard_cell(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def text_key(names: Iterable[str], asked: str | None, path: str | Path, line: int | None) -> str:
    """The field that was asked for, or else "text", or else the only one named like a text."""
    names = list(names)
    wanted = [column_key(asked)] if asked else TEXT_NAMES
    found = [name for name in names if column_key(name) in wanted]
    found = [name for name in found if column_key(name) == wanted[0]] or found
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"the text could be in {' or '.join(map(repr, found))}"
    else:
        listed = ", ".join(map(excerpt, names[:20])) or "none"
        cause = f"found no field {asked or 'text'!r}; the fields are {listed}"
    raise InputError(path, line, f"{cause}. Name the right one with --text-field")


def text_of(
    fields: Mapping[str, Any], asked: str | None, path: str | Path, line: int | None
) -> tuple[str, str]:
    """(key, text) of a record. A dotted name reaches into an object; null is an empty text."""
    key = asked or "text"
    if key not in fields:
        outer, _, inner = key.partition(".")
        if inner and isinstance(fields.get(outer), dict):
            return key, text_of(fields[outer], inner, path, line)[1]
        key = text_key(fields, asked, path, line)
    value = fields[key]
    if isinstance(value, dict | list | bytes):
        raise InputError(path, line, f"the field {key!r} should be text, and is {excerpt(value)}")
    return key, "" if value is None else str(value)
