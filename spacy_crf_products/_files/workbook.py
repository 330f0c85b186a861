"""An Excel workbook's sheet as TSV, so that whatever reads a table reads a workbook."""

import csv
import datetime
import io
import warnings
import zipfile
from pathlib import Path
from typing import Any, BinaryIO

from ..errors import InputError
from .notices import notify_once

MAX_WORKBOOK = 200_000_000  # bytes of XML, and again of cells; a sheet is held in memory
_CELL = 8  # what an empty cell counts for
_OTHER_DOCUMENTS = {
    "word/document.xml": "a Word document; save it as plain text",
    "ppt/presentation.xml": "a PowerPoint file; save it as plain text",
    "xl/workbook.bin": "a binary Excel workbook; save it as .xlsx or CSV",
    "META-INF/manifest.xml": "an OpenDocument file; save it as .xlsx, CSV or plain text",
}


def is_workbook(path: str | Path, archive: zipfile.ZipFile) -> bool:
    """Office documents are zip archives. Those of other kinds are refused."""
    names = set(archive.namelist())
    for name in names.intersection(_OTHER_DOCUMENTS):
        raise InputError(path, None, f"this is {_OTHER_DOCUMENTS[name]}")
    return "xl/workbook.xml" in names


def _check_size(path: str | Path, size: int) -> None:
    if size > MAX_WORKBOOK:
        cause = f"the workbook unpacks to over {MAX_WORKBOOK:,} bytes; save the sheet as CSV"
        raise InputError(path, None, cause)


def _text(value: Any) -> str:
    from openpyxl.utils.escape import unescape

    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else unescape(str(value))  # Excel writes a CR as _x000D_


def _rows(path: str | Path, sheet: Any) -> list[list[str]]:
    rows, size, width = [], 0, 0
    for values in sheet.iter_rows(values_only=True):
        cells = ["" if value is None else _text(value) for value in values]
        size += sum(map(len, cells)) + _CELL * len(cells)
        while cells and not cells[-1]:
            cells.pop()
        rows.append(cells)
        width = max(width, len(cells))
        _check_size(path, max(size, _CELL * (width + 8) * len(rows)))
    return [cells and cells + [""] * (width - len(cells)) for cells in rows] if width else []


def sheet_as_tsv(path: str | Path, source: BinaryIO, archive: zipfile.ZipFile) -> bytes:
    """The fullest visible sheet: the first may be a cover. A formula gives its saved value."""
    import openpyxl

    _check_size(path, sum(member.file_size for member in archive.infolist()))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of styles and extensions, which are not read
        book = openpyxl.load_workbook(source, read_only=True, data_only=True)
        sizes = {
            sheet: _filled(sheet) for sheet in book.worksheets if sheet.sheet_state == "visible"
        }
        sheets = sorted(filter(sizes.get, sizes), key=lambda sheet: -sizes[sheet])
        rows = _rows(path, sheets[0]) if sheets else []
    if len(sheets) > 1:
        others = ", ".join(repr(sheet.title) for sheet in sheets[1:])
        advice = "to read another, save it alone"
        notify_once(path, f"read the sheet {sheets[0].title!r} and not {others}; {advice}")
    table = io.StringIO()
    csv.writer(table, delimiter="\t").writerows(rows)
    return table.getvalue().encode("utf-8-sig", "replace")


def _filled(sheet: Any) -> int:
    sheet.reset_dimensions()  # many programs state them wrongly
    rows = sheet.iter_rows(max_row=1000, values_only=True)
    return sum(len(row) - row.count(None) for row in rows)
