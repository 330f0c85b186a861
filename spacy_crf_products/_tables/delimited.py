"""CSV and TSV as spreadsheets and people save them."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

from .._files import MAX_LINE, numbered_lines, open_text
from ..errors import InputError

MAX_ROW_LINES = 200_000  # an unclosed quote would swallow the rest of the file
_DELIMITERS = "\t,;|"
_SAMPLE_LINES = 60
_FENCE = re.compile(r"```\w*\s*")  # around a table that was copied from Markdown
_Line = tuple[int, str]
_Row = tuple[int, list[str]]


def column_key(name: str) -> str:
    """The spelling under which a column is looked up: " Product Name" is "product_name"."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _rows(
    path: str | Path, lines: Iterator[_Line], delimiter: str, padded: bool = False
) -> Iterator[_Row]:
    """Split lines into cells, without the blank rows. `padded` drops spaces after a delimiter."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE))
    waiting: deque[_Line] = deque()
    taken: list[_Line] = []

    def take() -> _Line | None:
        return waiting.popleft() if waiting else next(lines, None)

    def record_lines() -> Iterator[str]:
        yield taken[0][1]
        while len(taken) < MAX_ROW_LINES and (entry := take()):
            taken.append(entry)
            yield entry[1]

    while first := take():
        number, line = first[0], first[1].removeprefix("\ufeff")
        cells = None
        if '"' in line:
            taken[:] = [(number, line)]
            reader = csv.reader(
                record_lines(), delimiter=delimiter, strict=True, skipinitialspace=padded
            )
            try:
                cells = next(reader)
            except csv.Error as error:
                if delimiter != "\t":
                    cause = f'a quoted cell is malformed ({error}); write a " inside one as ""'
                    raise InputError(path, number, cause) from None
                waiting.extendleft(reversed(taken[1:]))  # many TSV files quote nothing
        if cells is None:
            cells = line.rstrip("\r\n").split(delimiter)
            if padded:
                cells = [cell.lstrip(" ") for cell in cells]
        if any(map(str.strip, cells)) and not (len(cells) == 1 and _FENCE.fullmatch(line)):
            yield number, cells


def _best_header(
    sample: list[_Line], delimiter: str, wanted: set[str]
) -> tuple[tuple[float, ...], _Row] | None:
    """The likeliest header under one delimiter, with a rank to compare delimiters by."""
    rows: list[_Row] = []
    try:
        for row in _rows("", iter(sample), delimiter, padded=True):
            rows.append(row)
    except InputError:
        pass  # the sample ends inside a quoted cell, or the delimiter is another
    if not rows:
        return None
    width = Counter(len(cells) for _, cells in rows[::-1]).most_common(1)[0][0]
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    hits = [len(wanted.intersection(map(column_key, cells))) for _, cells in rows]
    if any(hits):
        index = max(range(len(rows)), key=lambda i: (hits[i], filled[i] > 1 or width == 1, -i))
    else:
        # A title is narrower than the table, or is one cell padded with empty ones.
        usual = sorted(filled)[len(filled) // 2]
        fits = (
            i
            for i, (_, cells) in enumerate(rows)
            if len(cells) >= width and filled[i] >= min(usual, 2) and 2 * filled[i] >= usual
        )
        index = next(fits, 0)
    size = len(rows[index][1])
    agreeing = sum(len(cells) == size for _, cells in rows[index:]) / len(rows)
    return (hits[index], size > 1 and (hits[index] > 0 or agreeing > 0.5), agreeing), rows[index]


class Table:
    """An open table: its header, then its rows as (line number, one cell a column).

    The header is the early row that names most of the `wanted` columns, of which it must name
    one. With nothing wanted, it is the first row that is as wide as the table.
    """

    def __init__(self, stream: TextIO, path: str | Path, wanted: Iterable[str] = ()) -> None:
        self.path = path
        self.columns: list[str] = []  # as the file spells them
        self.keys: list[str] = []  # as `column_key` spells them, each different
        self.delimiter = ","
        self.header_line = 1
        self._rows: Iterator[_Row] = iter(())
        names = [column_key(name) for name in wanted]
        lines = numbered_lines(stream, path)
        sample = list(islice(lines, _SAMPLE_LINES))
        delimiters = _DELIMITERS
        if sample and (declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', sample[0][1], re.I)):
            delimiters, sample = declared[1], sample[1:]
        found = [(best, d) for d in delimiters if (best := _best_header(sample, d, set(names)))]
        if not found:
            return
        (rank, (self.header_line, cells)), self.delimiter = max(found, key=lambda f: f[0][0])
        if names and not rank[0]:
            raise InputError(
                path,
                self.header_line,
                f"found no column named {' or '.join(names)}; "
                f"the header has {', '.join(repr(cell[:40]) for cell in cells[:20])}",
            )
        body = [entry for entry in sample if entry[0] >= self.header_line]
        if len(cells) == 1:
            self.delimiter = "\t"  # one column: a comma is text
        padded = self.delimiter != "\t" and self.delimiter + " " in body[0][1]
        self._rows = _rows(
            path, (e for part in (body, lines) for e in part), self.delimiter, padded
        )
        self._name_columns(next(self._rows)[1], names)

    def _name_columns(self, cells: list[str], wanted: list[str]) -> None:
        self.columns = [cell.strip() for cell in cells]
        seen: set[str] = set()
        for place, column in enumerate(self.columns, 1):
            key = column_key(column) or f"column_{place}"
            if key in seen and key in wanted:
                raise InputError(self.path, self.header_line, f"two columns are named {column!r}")
            while key in seen:
                key = f"{key}_{place}"
            seen.add(key)
            self.keys.append(key)

    def __iter__(self) -> Iterator[_Row]:
        width = len(self.columns)
        for number, cells in self._rows:
            if len(cells) != width:
                if any(map(str.strip, cells[width:])):
                    raise InputError(
                        self.path,
                        number,
                        f"the row has {len(cells)} cells and the header {width}; "
                        f"put quotes around a cell that holds {self.delimiter!r}",
                    )
                cells = (cells + [""] * width)[:width]
            if width == 1 or cells != self.columns:  # joined files repeat their header
                yield number, cells


def read_table(
    path: str | Path, wanted: Iterable[str] = ()
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield (line number, row), with keys as `column_key` spells them and cells as they are."""
    with open_text(path) as stream:
        table = Table(stream, path, wanted)
        for number, cells in table:
            yield number, dict(zip(table.keys, cells))
