"""Lists of (text, {"entities": [(start, end, label)]}), as JSON or as Python source."""

import ast
import warnings
from collections.abc import Iterator
from typing import Any

from ..._files import MAX_LINE, peek
from ..records import LabelledText, Source, excerpt
from .json_shapes import looks_like_json, mentions, values


def _python_values(source: Source) -> Iterator[tuple[int, Any]]:
    """The items of each top-level list of pairs. The source is parsed, never run."""
    with source.open() as stream:
        code = stream.read(MAX_LINE + 1)
    if len(code) > MAX_LINE:
        raise source.error(None, f"the Python source has over {MAX_LINE:,} characters; use JSON")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of stray backslashes in the texts
            statements = ast.parse(code).body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        line = getattr(error, "lineno", None)
        raise source.error(line, f"this is neither JSON nor Python: {error}") from None
    lists = [getattr(statement, "value", None) for statement in statements]
    found = [
        node.elts
        for node in lists
        if isinstance(node, ast.List)
        and any(isinstance(e, ast.Tuple | ast.List) for e in node.elts)
    ]
    if not found:
        raise source.error(None, 'found no list of (text, {"entities": [...]}) pairs')
    for item in (item for items in found for item in items):
        try:
            yield item.lineno, ast.literal_eval(item)
        except (ValueError, TypeError, RecursionError):
            raise source.error(item.lineno, "only plain values can be read, not code") from None


def read(source: Source) -> Iterator[LabelledText]:
    with source.open() as stream:
        head = peek(stream)
    is_json = looks_like_json(head) or head.lstrip("[ \t\r\n").startswith("null")
    for line, pair in values(source) if is_json else _python_values(source):
        with source.row():
            if pair is None:  # NER Annotator writes null for a text that was skipped
                source.note(line, "unlabelled", "a null in place of a text", "left out")
                continue
            if not (
                isinstance(pair, list | tuple)
                and len(pair) == 2
                and isinstance(pair[0], str)
                and isinstance(pair[1], dict)
            ):
                raise source.error(line, f'expected (text, {{"entities": [...]}}): {excerpt(pair)}')
            if pair[1].get("entities") is None:
                source.note(
                    line, "unlabelled", f"{excerpt(pair[0])} has no entities key", "left out"
                )
                continue
            spans = mentions(source, line, pair[1]["entities"])
            yield LabelledText(pair[0], spans, source.path, line, foreign_offsets=True)
