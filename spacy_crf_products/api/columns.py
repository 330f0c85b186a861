"""`tag_arrow`: an Arrow column in, and a column of mentions out."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..corpora.arrow import holds_strings, mentions_type, pyarrow
from ..pipeline.sources import BUNDLED
from .arguments import ArgumentError
from .loading import Model
from .workers import BATCH_CHARACTERS, Column, Workers, shared_tagger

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
