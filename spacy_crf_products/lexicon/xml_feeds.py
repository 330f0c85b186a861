"""The products of an XML feed: Google Merchant's RSS and Atom, or any list of like elements."""

from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn, TextIO
from xml.parsers import expat

from ..errors import InputError
from .columns import key_of

_RECORDS = ("item", "entry", "product", "offer", "shopitem", "article", "record", "row")
_BLOCK = 1 << 16


def _local(tag: str) -> str:
    return key_of(tag.rpartition(":")[2])


class _Feed:
    """Gathers each outermost record element: its attributes, and the text of its children."""

    def __init__(self, path: Path) -> None:
        self.path, self.parser = path, expat.ParserCreate()
        self.rows: list[tuple[int, dict[str, str]]] = []
        self._row: dict[str, str] = {}
        self._open: list[str] = []  # the record's element, and those inside it
        self._text: list[str] = []
        self._line = 0
        self.parser.buffer_text = True
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text.append
        self.parser.EntityDeclHandler = self._refuse_entity

    def _refuse_entity(self, name: str, *_: object) -> NoReturn:
        cause = f"the XML declares the entity {name!r}; export the feed without entities"
        raise InputError(self.path, self.parser.CurrentLineNumber, cause)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        if not self._open:
            if _local(tag).replace("_", "") not in _RECORDS:
                return
            self._row = {_local(name): value for name, value in attributes.items()}
            self._line = self.parser.CurrentLineNumber
        elif len(self._open) == 1 and attributes.get("rel", "alternate") == "alternate":
            self._text.append(attributes.get("href", ""))
        self._open.append(_local(tag))

    def _end(self, tag: str) -> None:
        text = "".join(self._text).strip()
        self._text.clear()
        if len(self._open) == 1:
            self.rows.append((self._line, self._row or {"name": text}))
        elif self._open and self._open[2:] in ([], ["name"]):  # <brand><name>...
            key = self._open[1]
            if key in ("alias", "aliases") and self._row.get(key):
                self._row[key] += f"|{text}"
            else:
                self._row[key] = self._row.get(key) or text
        elif self._open[1:] == ["aliases", "alias"]:
            self._row["aliases"] = f"{self._row.get('aliases', '')}|{text}"
        del self._open[-1:]


def xml_records(stream: TextIO, path: Path) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield (line number, row), with keys as `key_of` spells them and no namespaces."""
    feed, found, block = _Feed(path), 0, stream.read(_BLOCK).lstrip()
    while True:
        try:
            feed.parser.Parse(block, not block)
        except expat.ExpatError as error:
            cause = f"the XML is malformed: {expat.ErrorString(error.code)}"
            raise InputError(path, error.lineno, cause) from None
        found += len(feed.rows)
        yield from feed.rows
        feed.rows.clear()
        if not block:
            break
        block = stream.read(_BLOCK)
    if not found:
        elements = ", ".join(f"<{name}>" for name in _RECORDS)
        raise InputError(path, None, f"this XML has none of {elements}; export the products as CSV")
