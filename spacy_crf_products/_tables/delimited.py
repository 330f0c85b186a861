"""CSV and TSV as spreadsheets and people save them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from .._files import BadRow, notify_once, numbered_lines, open_text, stop
from ..errors import InputError
from .rows import Line, Row, split_rows

_DELIMITERS = "\t,;|"
_SAMPLE_LINES = 60
_TITLE_LINES = 4  # more than these above a header may be data
_NO_HEADER = ". If that is data, the file has no header: add a line of column names"


def column_key(name: str) -> str:
    """The spelling under which a column is looked up: " Product Name" is "product_name"."""
    return re.sub(r"[\s_-]+", "_", name.strip().casefold())


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"\S*\d\S*(?: \d\S*)?", cell.strip()))


def _is_data(rows: list[Row], index: int, wanted: set[str]) -> bool:
    """Whether a row that holds a wanted name, such as "review", is a row like those around it.

    It has numbers wherever they do. Also, either a like row stands above it, or the name is in a
    column of single words: then it recurs there, or the row has a sentence among sentences.
    """
    cells = rows[index][1]
    others = [row for i, (_, row) in enumerate(rows) if len(row) == len(cells) and i != index]
    if not others or len(cells) < 2:
        return False
    columns = list(zip(*others))
    numeric = [i for i, column in enumerate(columns) if all(map(_is_number, column[-5:]))]
    if not all(_is_number(cells[i]) for i in numeric):
        return False
    above = rows[index - 1][1] if index else []
    if numeric and len(above) == len(cells) and all(_is_number(above[i]) for i in numeric):
        return True
    words = [sum(len(cell.split()) for cell in column) / len(column) for column in columns]
    named = [i for i, cell in enumerate(cells) if column_key(cell) in wanted]
    if not all(0.5 < words[i] <= 1.5 for i in named):
        return False
    # A copy of the header is from joined files.
    if all(any(row[i] == cells[i] and row != cells for row in others) for i in named):
        return len(cells) > len(named) and max(words) > 1.5
    prose = any(len(cell.split()) > 3 and words[i] > 3 for i, cell in enumerate(cells))
    return prose and all(column_key(cells[i]) != "text" for i in named)


def _best_header(
    sample: list[Line], delimiter: str, wanted: set[str]
) -> tuple[tuple[float, ...], Row] | None:
    """The likeliest header under one delimiter, with a rank to compare delimiters by."""
    rows: list[Row] = []
    try:
        for row in split_rows("", iter(sample), delimiter, padded=True):
            rows.append(row)
    except InputError:
        pass  # the sample ends inside a quoted cell, or the delimiter is another
    if not rows:
        return None
    width = Counter(len(cells) for _, cells in rows[::-1]).most_common(1)[0][0]
    filled = [sum(bool(cell.strip()) for cell in cells) for _, cells in rows]
    hits = [len(wanted.intersection(map(column_key, cells))) for _, cells in rows]
    hits = [0 if hit and _is_data(rows, i, wanted) else hit for i, hit in enumerate(hits)]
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


def _may_be_a_row(header: list[str], around: list[str], delimiter: str) -> bool:
    """Whether the lines around a header have their numbers and gaps in the same columns.

    A header that names `text` is doubted only if a sentence stands above that cell.
    """
    rows = [next(csv.reader([line], delimiter=delimiter)) for line in around]
    kinds = [[(_is_number(cell), bool(cell[:1].strip())) for cell in row] for row in rows]
    if len(rows) < 2 or kinds[0] != kinds[1]:
        return False
    over_text = [above for above, name in zip(rows[0], header) if column_key(name) == "text"]
    return all(len(header) > 1 and len(cell.split()) > 3 for cell in over_text)


class Table:
    """An open table: its header, then its rows as (line number, one cell a column).

    The header is the early row that names most of the `wanted` columns, of which it must name
    one. With nothing wanted, it is the first row that is as wide as the table.
    """

    def __init__(
        self, stream: TextIO, path: str | Path, wanted: Iterable[str] = (), bad_row: BadRow = stop
    ) -> None:
        self.path, self._bad_row = path, bad_row
        self.columns: list[str] = []  # as the file spells them
        self.keys: list[str] = []  # as `column_key` spells them, each different
        self.delimiter = ","
        self.header_line = 1
        self._rows: Iterator[Row] = iter(())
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
            like_data = (
                _is_number(c) or len(c.split()) > 3 or column_key(c) in names for c in cells
            )
            raise InputError(
                path,
                self.header_line,
                f"found no column named {' or '.join(names)}; "
                f"the header has {', '.join(repr(cell[:40]) for cell in cells[:20])}"
                + _NO_HEADER
                * any(like_data),
            )
        body = [entry for entry in sample if entry[0] >= self.header_line]
        if len(cells) == 1:
            self.delimiter = "\t"  # one column: a comma is text
        padded = self.delimiter != "\t" and self.delimiter + " " in body[0][1]
        self._rows = split_rows(
            path, chain(body, lines), self.delimiter, padded, bad_row, self._notify
        )
        above = [line for number, line in sample if number < self.header_line and line.strip()]
        around = above[-1:] + [line for _, line in body[1:] if line.strip()][:1]
        if len(above) > _TITLE_LINES or _may_be_a_row(cells, around, self.delimiter):
            self._notify(
                self.header_line,
                f"taken for the header, so {len(above)} line(s) above it are left out{_NO_HEADER}",
            )
        self._name_columns(next(self._rows)[1], names)

    def _notify(self, line: int, message: str) -> None:
        notify_once(self.path, message, line)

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

    def __iter__(self) -> Iterator[Row]:
        width = len(self.columns)
        for number, cells in self._rows:
            if len(cells) != width:
                if any(map(str.strip, cells[width:])):
                    cause = (
                        f"the row has {len(cells)} cells and the header {width}; "
                        f"put quotes around a cell that holds {self.delimiter!r}"
                    )
                    self._bad_row(InputError(self.path, number, cause))
                    continue
                cells = (cells + [""] * width)[:width]
            if width == 1 or cells != self.columns:  # joined files repeat their header
                yield number, cells


def read_table(
    path: str | Path, wanted: Iterable[str] = (), encoding: str | None = None
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield (line number, row), with keys as `column_key` spells them and cells as they are."""
    with open_text(path, encoding) as stream:
        table = Table(stream, path, wanted)
        for number, cells in table:
            yield number, dict(zip(table.keys, cells))
