"""Finding the text among a record's fields."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

from .._tables import column_key
from ..errors import InputError
from .records import excerpt

TEXT_NAMES = (
    *("text", "body", "content", "selftext", "full_text", "post", "comment", "message"),
    *("review", "review_text", "reviewtext", "tweet", "sentence", "description", "title"),
)
NOT_FETCHED = "holds where the text is, and not the text; nothing is fetched"
_BODY_WORDS = {*TEXT_NAMES, "html", "markdown"} - {"title"}
_NOT_BODY = ("is", "has", "num", "n", "alt", "link", "author", "user", "error")
_ADDRESS = re.compile(r"\s*(?:[a-z][a-z0-9+-]*://|/data/(?:upload|local-files)/)\S+\s*")


@lru_cache(maxsize=1024)
def _is_named_like_a_body(name: str) -> bool:
    """As are review_body, bodyText and "Customer comment", but not review_id or content_type."""
    words = column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)).split("_")
    return words[-1] in _BODY_WORDS and words[0] not in _NOT_BODY


def body_names(names: Iterable[str]) -> list[str]:
    """Those of some names, of up to three words, that a body of text could go by."""
    return [name for name in names if 0 < len(name.split()) <= 3 and _is_named_like_a_body(name)]


def text_key(
    names: Iterable[str], asked: str | None, path: str | Path, line: int | None, body: bool = False
) -> str:
    """The field that was asked for, or else "text", or else the only one named like a text.

    With `body`, a title gives way to a field such as review_body.
    """
    names = list(names)
    wanted = [column_key(asked)] if asked else TEXT_NAMES
    found = [name for name in names if column_key(name) in wanted]
    found = [name for name in found if column_key(name) == wanted[0]] or found
    if not asked and (not found or (body and list(map(column_key, found)) == ["title"])):
        found = body_names(names) or found
    if len(found) == 1:
        return found[0]
    if found:
        cause = f"the text could be in {' or '.join(map(repr, found))}"
    else:
        listed = ", ".join(map(excerpt, names[:20])) or "none"
        cause = f"found no field {asked or 'text'!r}; the fields are {listed}"
    raise InputError(path, line, f"{cause}. Name the right one with --text-field")


def text_of(
    fields: Mapping[str, Any],
    asked: str | None,
    path: str | Path,
    line: int | None,
    body: bool = False,
) -> tuple[str, str]:
    """(key, text) of a record. A dotted name reaches into an object; null is an empty text."""
    key = asked or "text"
    if key not in fields:
        outer, _, inner = key.partition(".")
        if inner and isinstance(fields.get(outer), dict):
            return key, text_of(fields[outer], inner, path, line)[1]
        # A number or a list is no rival to a text, whatever its name.
        names = [
            name
            for name, value in fields.items()
            if isinstance(value, str | None)
            or not _is_named_like_a_body(name)
            or column_key(name) in TEXT_NAMES
        ]
        key = text_key(fields if asked else names, asked, path, line, body)
    value = fields[key]
    if isinstance(value, dict | list | bytes):
        raise InputError(path, line, f"the field {key!r} should be text, and is {excerpt(value)}")
    return key, "" if value is None else str(value)


def is_address(text: str) -> bool:
    """Whether a field holds only a URL, or the path of a file that was uploaded to a tool."""
    return bool(_ADDRESS.fullmatch(text))


def rival_fields(fields: Mapping[str, Any], key: str, text: str) -> list[str]:
    """The other fields that could be the text: beside `text` itself, only longer prose."""
    default = column_key(key) == "text"
    return [
        name
        for name, value in fields.items()
        if name != key
        and isinstance(value, str)
        and value != text
        and not name.startswith("input_")
        and not value.startswith(("[", "{"))
        and (
            (len(value) > len(text) and len(value.split()) > 5)
            or (not default and (column_key(name) in TEXT_NAMES or _is_named_like_a_body(name)))
        )
    ]


def choice_made(key: str, rivals: list[str]) -> str:
    others = " or ".join(map(repr, rivals[:5]))
    return f"took the text from {key!r}" + (f", not {others}" if rivals else "")
