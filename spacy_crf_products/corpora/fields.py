"""Finding the text among a record's fields."""

import re
from collections.abc import Iterable, Iterator, Mapping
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
NAME_THE_FIELD = "Name the right one with --text-field"
_BODY_WORDS = {*TEXT_NAMES, "html", "markdown"} - {"title"}
_NOT_BODY = ("is", "has", "num", "n", "alt", "link", "author", "user", "error")
_ADDRESS = re.compile(
    r"\s*(?:[a-z][a-z0-9+-]*://\S+"
    r"|(?:(?:s3|gs|azure-blob|file)://|/data/(?:upload|local-files)/)(?:\S+|.+\.\w{2,5}))\s*"
)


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
    raise InputError(path, line, f"{cause}. {NAME_THE_FIELD}")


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
        if inner and outer in fields and fields[outer] is None:
            return key, ""
        # A number or a list is no rival to a text, whatever its name.
        names = [
            name
            for name, value in fields.items()
            if isinstance(value, str | bytes | None)
            or not _is_named_like_a_body(name)
            or column_key(name) in TEXT_NAMES
        ]
        key = text_key(fields if asked else names, asked, path, line, body)
    value = fields[key]
    if isinstance(value, bytes):  # older Parquet writers do not mark their strings
        try:
            return key, value.decode()
        except UnicodeDecodeError:
            cause = f"the field {key!r} is not UTF-8: {excerpt(value)}"
            raise InputError(path, line, cause) from None
    if isinstance(value, dict | list):
        raise InputError(path, line, f"the field {key!r} should be text, and is {excerpt(value)}")
    return key, "" if value is None else str(value)


def is_address(text: str) -> bool:
    """Whether a field holds only a URL, or the path of a file that was uploaded to a tool."""
    return bool(_ADDRESS.fullmatch(text))


def _inner_texts(fields: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """The strings one level down: those of an object that are named like a body, and of a list."""
    for name, value in fields.items():
        if isinstance(value, dict) and column_key(name) not in _NOT_BODY:
            bodies = ((inner, value[inner]) for inner in body_names(map(str, value)))
            yield from ((f"{name}.{inner}", text) for inner, text in bodies if type(text) is str)
        elif isinstance(value, list):
            for item in value[:20]:
                if isinstance(item, dict):
                    yield from ((name, text) for _, text in _inner_texts({name: item}))
                elif isinstance(item, str):
                    yield name, item


def rival_fields(fields: Mapping[str, Any], key: str, text: str) -> list[str]:
    """The other fields that could be the text.

    Beside a title, that is any prose. Beside `text` itself it is only longer prose, the whole of a
    text that was cut short, or a body where the text is empty.
    """
    default, title = column_key(key) == "text", column_key(key) == "title"

    def is_prose(value: str) -> bool:
        words = value.split()
        if title and len(words) > 3 and sum(word.islower() for word in words) > 2:
            return True  # and not a name or a category
        return sum(not word[-1].isdigit() for word in words) > 5 and len(value) > len(text)

    rivals = [
        name
        for name, value in fields.items()
        if name != key
        and isinstance(value, str)
        and value != text
        and not name.startswith("input_")
        and not value.startswith(("[", "{"))
        and (
            is_prose(value)
            or (not default and column_key(name) in TEXT_NAMES)
            or (_is_named_like_a_body(name) and not (default and (text or not value)))
        )
    ]
    cut = text.removesuffix("...").partition("…")[0]
    rivals += [
        name
        for name, value in _inner_texts(fields)
        if is_prose(value) and (title or (cut and cut != text and value.startswith(cut)))
    ]
    return list(dict.fromkeys(rivals))


def choice_made(key: str, rivals: list[str]) -> str:
    others = " or ".join(map(repr, rivals[:5]))
    return f"took the text from {key!r}" + (f", not {others}" if rivals else "")
