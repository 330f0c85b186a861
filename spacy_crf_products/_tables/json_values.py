"""JSON and JSON Lines, one record at a time."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from .._files import open_text
from ..errors import InputError

MAX_RECORD = 200_000_000  # characters; some formats hold a whole corpus in one object
MAX_DEPTH = 100
_BLOCK = 1 << 16
_SPACE = re.compile(r"[\s\ufeff]*")
_PAIR = re.compile(r'\[\s*"[^"\\]*(?:\\.[^"\\]*)*"\s*,\s*\{')  # ["text", {...}] is one record
_decode = json.JSONDecoder().raw_decode


def _too_deep(value: Any) -> bool:
    level = [value] if isinstance(value, dict | list) else []
    for _ in range(MAX_DEPTH):
        level = [
            child
            for parent in level
            for child in (parent.values() if isinstance(parent, dict) else parent)
            if isinstance(child, dict | list)
        ]
        if not level:
            return False
    return True


class _Cursor:
    """A place in a stream of JSON, holding little more than the value that starts there."""

    def __init__(self, stream: TextIO, path: str | Path) -> None:
        self.stream, self.path = stream, path
        self.text, self.at, self.line = "", 0, 1
        self.newline = "\n"

    def advance(self, to: int) -> None:
        self.line += self.text.count(self.newline, self.at, to)
        self.at = to

    def next_character(self) -> str:
        """Skip white space. The empty string is the end."""
        while True:
            space = _SPACE.match(self.text, self.at)
            self.advance(space.end() if space else self.at)
            if self.at < len(self.text):
                return self.text[self.at]
            self.text, self.at = self.stream.readline(_BLOCK), 0
            if not self.text:
                return ""
            if self.line == 1 and self.text.endswith("\r") and len(self.text) < _BLOCK:
                self.newline = "\r"

    def _grow(self) -> bool:
        held = len(self.text) - self.at
        if held > MAX_RECORD:
            raise InputError(self.path, self.line, f"the record has over {MAX_RECORD:,} characters")
        more = self.stream.read(min(max(3 * held, _BLOCK), MAX_RECORD + 1 - held))
        if more:
            self.text, self.at = self.text[self.at :] + more, 0
        return bool(more)

    def value(self) -> tuple[int, Any]:
        line = self.line
        too_deep = f"the JSON is nested over {MAX_DEPTH} levels deep"
        while True:
            try:
                value, end = _decode(self.text, self.at)
            except json.JSONDecodeError as error:
                # No JSON token spans lines, so a fault before a line end is not for want of text.
                if self.text.find(self.newline, error.pos) < 0 and self._grow():
                    continue
                near = self.text[max(self.at, error.pos - 30) : error.pos + 30]
                self.advance(error.pos)
                start = "" if self.line == line else f", in the record from line {line}"
                cause = f"invalid JSON near {near!r}: {error.msg.removesuffix(' at')}{start}"
                raise InputError(self.path, self.line, cause) from None
            except RecursionError:
                raise InputError(self.path, line, too_deep) from None
            except InputError:
                raise
            except ValueError:
                raise InputError(self.path, line, "a number has too many digits") from None
            if isinstance(value, int | float) and len(self.text) - end < 3:
                ended = self.text.find(self.newline, end) >= 0
                if not ended and self._grow():
                    continue
            brackets = self.text.count("[", self.at, end) + self.text.count("{", self.at, end)
            if brackets > MAX_DEPTH and _too_deep(value):
                raise InputError(self.path, line, too_deep)
            self.advance(end)
            return line, value


def json_records(stream: TextIO, path: str | Path) -> Iterator[tuple[int, Any]]:
    """Like `read_json`, on a stream that is already open."""
    cursor = _Cursor(stream, path)
    while character := cursor.next_character():
        if character != "[" or _PAIR.match(cursor.text, cursor.at):
            yield cursor.value()
            continue
        cursor.advance(cursor.at + 1)
        while (character := cursor.next_character()) != "]":
            if not character:
                raise InputError(path, cursor.line, "the file ends before its JSON list does")
            yield cursor.value()
            character = cursor.next_character()
            if character == ",":
                cursor.advance(cursor.at + 1)
            elif character not in ("]", ""):
                raise InputError(path, cursor.line, f"invalid JSON: no comma before {character!r}")
        cursor.advance(cursor.at + 1)


def read_json(path: str | Path) -> Iterator[tuple[int, Any]]:
    """Yield (line number, value) for each line of JSON Lines, or each item of a top-level list.

    A file that holds one object yields that object. The content decides, not the file's name.
    """
    with open_text(path) as stream:
        yield from json_records(stream, path)
