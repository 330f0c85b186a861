"""The table that `summarize` gives, as text, CSV, JSON and HTML."""

import csv
import io
import json
from collections.abc import Mapping
from html import escape
from itertools import groupby, islice
from pathlib import Path
from typing import Any

from .._files import open_output
from .._tables.cells import guard_cell
from .table import ProductCount, Tally

_SHOWN, _WIDEST = 20, 48


def listed(counts: Mapping[str, int], most: int | None = None) -> str:
    """As in "PS3 (12); Playstation 3 (4)"."""
    parts = [f"{name} ({n})" for name, n in islice(counts.items(), most)]
    return "; ".join(parts + [f"{len(counts) - len(parts)} more"] * (len(parts) < len(counts)))


def _on_one_line(value: Any) -> str:
    """A post must not send escape codes to the terminal."""
    text = (
        listed(value, 3) if isinstance(value, dict) else "-" if value in (None, "") else str(value)
    )
    return "".join(c if c.isprintable() else "\ufffd" for c in " ".join(text.split()))


class ProductTable(list[ProductCount]):
    """The rows of `summarize`, by group and then by falling mentions."""

    def __init__(self, tally: Tally, by: str | None, period: str | None) -> None:
        super().__init__(tally.rows())
        self._examples, self._group_sizes = dict(tally.examples), tally.group_sizes
        self._per, self._by, self._period = tally.per, by, period
        self._linked = bool(tally.listed) or any(row.id for row in self)

    def _columns(self) -> dict[str, str]:
        """From each heading to its field of a row."""
        names = [self._per, "mentions", "texts", "products"]
        if self._per == "product":
            names = ["product", "brand", "kind", "mentions", "texts", "spellings"]
            names = ["id", *names] if self._linked else names
        group = f"input_{self._by}" if self._by in names else self._by
        return ({group: "group"} if group else {}) | {name: name for name in names}

    def _top(self, most: int | None) -> list[ProductCount]:
        groups = groupby(self, lambda row: row.group)
        return [row for _, rows in groups for row in islice(rows, most or None)]

    def to_json(self, *, top: int | None = None) -> list[dict[str, Any]]:
        """The rows as plain values, fit for a data frame. `top` keeps each group's first."""
        columns = self._columns().items()
        return [{name: getattr(row, field) for name, field in columns} for row in self._top(top)]

    def to_csv(self, path: str | Path, *, top: int | None = None, delimiter: str = ",") -> None:
        """Write the rows. A cell that a spreadsheet would run gets an apostrophe before it."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(guard_cell, self._columns()))
        for row in self.to_json(top=top):
            cells = (listed(v) if isinstance(v, dict) else v or "" for v in row.values())
            writer.writerow(
                c if isinstance(c, int) else guard_cell(c.replace("\0", "\ufffd")) for c in cells
            )
        # Excel takes a file without a byte-order mark for Windows-1252.
        write_text(path, "\ufeff" * (str(path) != "-") + text.getvalue())

    def to_html(self, path: str | Path, *, top: int | None = None) -> None:
        """Write one page that needs nothing else, with a chart, trends and example sentences."""
        from .report import report_page

        parts = self._per, self._by, self._period, self._group_sizes, self._examples
        write_text(path, report_page(self, *parts, top))

    def _text(self, top: int | None) -> str:
        rows = self.to_json(top=top)
        table = [list(self._columns()), *(list(row.values()) for row in rows)]
        cells = [[_on_one_line(value) for value in row] for row in table]
        cells = [
            [c if len(c) <= _WIDEST else c[: _WIDEST - 1] + "…" for c in row[:-1]] + row[-1:]
            for row in cells
        ]
        widths = [max(map(len, column)) for column in zip(*cells)]
        sides = [">" if name in ("mentions", "texts") else "<" for name in self._columns()]
        lines = ["  ".join(map("{:{}{}}".format, row, sides, widths)).rstrip() for row in cells]
        more = len(self) - len(rows)
        return "\n".join(lines + [f"and {more:,} more"] * (more > 0))

    def __str__(self) -> str:
        return self._text(_SHOWN)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        rows = [self._columns(), *(row.values() for row in self.to_json(top=_SHOWN))]
        lines = (
            "".join(f"<{tag}>{escape(_on_one_line(value))}</{tag}>" for value in row)
            for tag, row in zip(["th"] + ["td"] * len(rows), rows)
        )
        return f"<table><tr>{'</tr><tr>'.join(lines)}</tr></table>"

    def _write(self, path: str, format: str, top: int | None) -> None:
        if format == "html":
            self.to_html(path, top=top)
        elif format in ("csv", "tsv"):
            self.to_csv(path, top=top, delimiter="," if format == "csv" else "\t")
        elif format == "text":
            write_text(path, self._text(_SHOWN if top is None and path == "-" else top) + "\n")
        else:
            lines = list(map(json.JSONEncoder(ensure_ascii=False).encode, self.to_json(top=top)))
            whole = "[\n" + ",\n".join(lines) + "\n]\n"
            write_text(path, whole if format == "json" else "".join(f"{line}\n" for line in lines))


def write_text(path: str | Path, text: str) -> None:
    with open_output(path) as stream:
        stream.write(text.encode("utf-8", errors="replace"))  # a post may hold half an emoji
