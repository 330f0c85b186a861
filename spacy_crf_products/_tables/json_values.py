"""JSON and JSON Lines, one record at a time.

The standard library parses each record. Streaming parsers refuse the NaN that pandas writes,
alter a text that ends in half an emoji, and give no line numbers.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TextIO

from .._files import BadRow, open_text, stop
from ..errors import InputError

MAX_RECORD = 200_000_000  # characters; some formats hold a whole corpus in one object
MAX_DEPTH = 100
_BLOCK = 1 << 16
_SPACE, _SEPARATOR = re.compile(r"[\s\ufeff]*"), re.compile(r"[\s\ufeff,]*")
_PAIR = re.compile(r'\[\s*"[^"\\]*(?:\\.[^"\\]*)*"\s*,\s*\{')  # ["text", {...}] is one record
_LINE_END = re.compile(r"[\r\n]")
_TOO_DEEP = f"the JSON is nested over {MAX_DEPTH} levels deep"
_decode = json.JSONDecoder().raw_decode


def _depth(value: Any) -> int:
    inside = value.values() if isinstance(value, dict) else value
    return 1 + max((_depth(item) for item in inside if isinstance(item, dict | list)), default=0)


def _line_ends(text: str, start: int, end: int) -> int:
    return text.count("\n", start, end) or text.count("\r", start, end)


def _parse(text: str, at: int) -> tuple[Any, int, str | None]:
    """(value, its end, None), or (None, the place of a fault, its cause)."""
    try:
        value, end = _decode(text, at)
        short = end - at <= 2 * MAX_DEPTH
        brackets = 0 if short else text.count("[", at, end) + text.count("{", at, end)
        deep = brackets > MAX_DEPTH and not isinstance(value, str) and _depth(value) > MAX_DEPTH
        return value, end, _TOO_DEEP if deep else None
    except json.JSONDecodeError as error:
        near = text[max(at, error.pos - 30) : error.pos + 30]
        return None, error.pos, f"invalid JSON near {near!r}: {error.msg.removesuffix(' at')}"
    except RecursionError:
        return None, at, _TOO_DEEP
    except ValueError:
        return None, at, "a number has too many digits"


def _next_line(stream: TextIO) -> str:
    """Or a block of it, which never ends inside a CR LF."""
    text = stream.readline(_BLOCK)
    return text + stream.readline(1) if len(text) == _BLOCK and text[-1] == "\r" else text


def _whole_line(text: str) -> Any:
    """The object, if the text is one sound object and its line end, as in JSON Lines. Else None."""
    if not text.startswith("{"):
        return None
    value, end, fault = _parse(text, 0)
    return value if fault is None and text[end:] in ("\n", "\r\n") else None


def json_records(
    stream: TextIO, path: str | Path, bad_row: BadRow = stop
) -> Iterator[tuple[int, Any]]:
    """Like `read_json`, on a stream that is already open."""
    text, at, line, in_list = "", 0, 1, False
    while True:
        gap: Any = (_SEPARATOR if in_list else _SPACE).match(text, at)
        line, at = line + _line_ends(text, at, gap.end()), gap.end()
        if at == len(text):
            text, at = _next_line(stream), 0
            while not in_list and (record := _whole_line(text)) is not None:
                yield line, record
                text, line = _next_line(stream), line + 1
            if not text:
                break
            continue
        if text[at] == "[]"[in_list] and (in_list or not _PAIR.match(text, at)):
            at, in_list = at + 1, not in_list
            continue
        value, end, fault = _parse(text, at)
        # No token spans lines, so a fault or a number before a line end is not for want of text.
        open_ended = fault or (isinstance(value, int | float) and len(text) - end < 3)
        if open_ended and fault != _TOO_DEEP and not _LINE_END.search(text, end):
            held = len(text) - at
            if held > MAX_RECORD:
                raise InputError(path, line, f"the record has over {MAX_RECORD:,} characters")
            more = stream.read(min(max(3 * held, _BLOCK), MAX_RECORD + 1 - held))
            if more:
                text, at = text[at:] + more + _next_line(stream), 0
                continue
        if fault is None:
            yield line, value
        else:
            line_end = found.start() if (found := _LINE_END.search(text, at)) else len(text)
            # Only where a record is a line is it known where the next one starts.
            indented = text[line_end:end].lstrip("\r\n")[:1].isspace()
            if in_list or indented or (end > line_end and text[at:line_end].strip() == "{"):
                place = line + _line_ends(text, at, end)
                start = "" if place == line else f", in the record from line {line}"
                raise InputError(path, place, fault + start)
            bad_row(InputError(path, line, fault))
            end = line_end
        line, at = line + _line_ends(text, at, end), end
    if in_list:
        raise InputError(path, line, "the file ends before its JSON list does")


def read_json(
    path: str | Path, encoding: str | None = None, bad_row: BadRow = stop
) -> Iterator[tuple[int, Any]]:
    """Yield (line number, value) for each line of JSON Lines, or each item of a top-level list.

    A file that holds one object yields that object. The content decides, not the file's name.
    """
    with open_text(path, encoding, bad_row) as stream:
        yield from json_records(stream, path, bad_row)
