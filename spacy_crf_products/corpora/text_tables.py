"""A Parquet file as Arrow tables, each with its texts, for a writer that keeps the columns."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

from .._files import BadRow, stop
from ..errors import InputError
from .arrow import holds_strings, pyarrow
from .fields import text_key
from .readers.parquet import read_tables, rows_of
from .records import MAX_DOCUMENT
from .texts import SAMPLE, parquet_items, partitions_of, too_long


class TextTable(NamedTuple):
    table: Any
    texts: Any  # an array of strings, one a row
    path: str
    first: int  # the row of the file that it starts at, from 0


def _sound_column(table: Any, asked: str | None, longest: int) -> Any:
    """The texts, if they are a column of their own and no row has a fault. Otherwise None."""
    pa, compute = pyarrow(), pyarrow("compute")
    with suppress(InputError, KeyError, pa.ArrowInvalid):
        column = table[text_key(table.column_names, asked, "", None, body=True)]
        if holds_strings(column.type):
            texts = column.cast(pa.large_string()).combine_chunks()
            texts.validate(full=True)
            if (compute.max(compute.binary_length(texts)).as_py() or 0) <= longest:
                return texts
    return None


def _sound_rows(
    table: Any, path: str, first: int, asked: str | None, bad_row: BadRow, longest: int
) -> tuple[Any, Any]:
    """The table without its bad rows, and their texts as `read_texts` gives them."""
    pa, rows, texts = pyarrow(), [], []
    for item in parquet_items(rows_of(table, path), path, asked, bad_row, first):
        assert item.line is not None
        if len(item.text) > longest:
            bad_row(too_long(item, longest))
        else:
            rows.append(item.line - 1 - first)
            texts.append(item.text)
    if len(rows) < len(table):  # `take` lacks some types
        table = pa.concat_tables([table[:0], *(table[row : row + 1] for row in rows)])
    return table.combine_chunks(), pa.array(texts, pa.large_string())


def read_text_tables(
    path: str,
    rows: int,
    *,
    text_field: str | None = None,
    bad_row: BadRow = stop,
    folder: str | None = None,
    longest: int = MAX_DOCUMENT,
) -> Iterator[TextTable]:
    """Like `read_texts`, so many `rows` at a time. The partitions under `folder` become columns."""
    pa, first = pyarrow(), 0
    partitions = {} if folder is None else partitions_of(path, folder)
    tables = read_tables(path, rows)
    head = next(tables)
    with suppress(InputError):  # only for the notices about the choice of a field
        list(parquet_items(rows_of(head[:SAMPLE], path), path, text_field, lambda error: None))
    for whole in chain([head], tables):
        table, texts = whole, _sound_column(whole, text_field, longest)
        if texts is None:
            table, texts = _sound_rows(whole, path, first, text_field, bad_row, longest)
        for name in (name for name in partitions if name not in whole.column_names):
            value = pa.scalar(partitions[name], pa.string())
            table = table.append_column(name, pa.repeat(value, len(table)))
        yield TextTable(table, texts, path, first)
        first += len(whole)
