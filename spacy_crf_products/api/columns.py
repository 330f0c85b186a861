"""`tag_arrow`, and Parquet files tagged a column at a time."""

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from .._files import notify_once
from .._tables import column_key
from ..corpora.arrow import holds_strings, mentions_type, pyarrow, with_entities
from ..corpora.fields import TEXT_NAMES, choice_made, text_key, text_of
from ..corpora.readers.parquet import read_tables, rows_of
from ..corpora.texts import partitions_of
from ..errors import InputError
from ..pipeline.sources import BUNDLED
from .arguments import ArgumentError
from .loading import Model
from .workers import BATCH_CHARACTERS, Column, Result, Workers, shared_tagger

_BATCH_ROWS = 10_000


def _pieces(column: Any, name: str) -> Iterator[Column]:
    """Slices of a chunked array, small enough to keep the memory flat."""
    pa, row = pyarrow(), 0
    for chunk in column.chunks:
        for top in range(0, len(chunk), _BATCH_ROWS):
            some = chunk.slice(top, _BATCH_ROWS).cast(pa.large_string())
            ends = np.cumsum(pyarrow("compute").binary_length(some).fill_null(0).to_numpy())
            firsts = np.flatnonzero(np.diff(ends // BATCH_CHARACTERS, prepend=-1)).tolist()
            for lo, hi in zip(firsts, [*firsts[1:], len(some)]):
                yield Column(some.slice(lo, hi - lo), name, row + top + lo)
        row += len(chunk)


def tagged_column(column: Any, pool: Workers, name: str) -> Any:
    results = pool.map(_pieces(column, name))
    return pyarrow().chunked_array([result.chunk for result in results], mentions_type())


def tag_arrow(column: Any, model: Model = BUNDLED) -> Any:
    """The mentions of each string of an Arrow array, as a chunked array of lists of structs.

    A struct has the fields of `Mention`, and a null text gives a null. Needs the parquet extra.

    column: a `pyarrow` array or chunked array of strings, or what `pyarrow.array` makes one of.
    model: a pipeline, or its folder or package. For a threshold or a catalogue, pass `load(...)`.
    """
    pa = pyarrow()
    if isinstance(column, str | bytes | pa.Table | pa.RecordBatch):
        raise ArgumentError(f"`column` is one column of strings, not a {type(column).__name__}")
    try:
        column = column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column)
    except (pa.ArrowException, TypeError, UnicodeEncodeError) as error:
        raise ArgumentError(f"`column` must hold strings: {error}") from None
    if not holds_strings(column.type):
        raise ArgumentError(f"`column` must hold strings, not {column.type}")
    column = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    return tagged_column(column, Workers(shared_tagger(model), None, 1), "column")


def _texts(table: Any, path: str, asked: str | None) -> Any:
    """The column that `read_texts` would take, or else what it would make of each row."""
    with suppress(InputError):
        key = text_key(table.column_names, asked, path, None, body=True)
        if holds_strings(table[key].type):
            if not asked and column_key(key) not in TEXT_NAMES:
                notify_once(path, f"{choice_made(key, [])}; --text-field names another")
            return table[key]
    texts = [text_of(row, asked, path, None, body=True)[1] for row in rows_of(table, path)]
    return pyarrow().chunked_array([texts], "string")


def tagged_tables(
    files: Iterable[tuple[str, str | None]], text_field: str | None, rows: int, pool: Workers
) -> Iterator[Result]:
    """Parquet files for the Parquet writer, with their own columns untouched.

    A file may come with the folder that it was found under, whose partitions then become columns.
    """
    pa, waiting = pyarrow(), deque[Any]()

    def columns() -> Iterator[Column]:
        for path, folder in files:
            row, partitions = 0, {} if folder is None else partitions_of(path, folder)
            for table in read_tables(path, rows):
                texts = _texts(table, path, text_field).cast(pa.large_string()).combine_chunks()
                for name in (name for name in partitions if name not in table.column_names):
                    value = pa.scalar(partitions[name], pa.string())
                    table = table.append_column(name, pa.repeat(value, len(table)))
                waiting.append(table)
                yield Column(texts, path, row)
                row += len(table)

    for result in pool.map(columns()):
        yield result._replace(chunk=with_entities(waiting.popleft(), result.chunk))
