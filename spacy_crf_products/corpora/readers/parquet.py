"""The rows of a Parquet file as plain values, the same with and without pandas."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...errors import InputError, SettingError, import_extra


def is_parquet(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        return stream.read(5) == b"PAR1\x15"


def _without_nanoseconds(kind: Any) -> Any:
    """A type with integers in place of the times that are too fine for `datetime`."""
    import pyarrow as pa

    if getattr(kind, "unit", None) == "ns":
        return pa.int64()
    if pa.types.is_struct(kind):
        return pa.struct([part.with_type(_without_nanoseconds(part.type)) for part in kind])
    if pa.types.is_map(kind):
        inner = _without_nanoseconds(kind.item_type)
        return kind if inner == kind.item_type else pa.map_(kind.key_type, inner)
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        inner = _without_nanoseconds(kind.value_type)
        return kind if inner == kind.value_type else pa.large_list(inner)
    return kind


def _with_times(value: Any, kind: Any) -> Any:
    """Turn those integers into times, or into ISO 8601 text where the last digits matter."""
    import pyarrow as pa

    if value is None:
        return None
    if pa.types.is_struct(kind):
        return {part.name: _with_times(value[part.name], part.type) for part in kind}
    if pa.types.is_map(kind):
        return [(key, _with_times(item, kind.item_type)) for key, item in value]
    if pa.types.is_list(kind) or pa.types.is_large_list(kind):
        return [_with_times(item, kind.value_type) for item in value]
    if getattr(kind, "unit", None) != "ns":
        return value
    micro, nano = divmod(value, 1000)
    if pa.types.is_duration(kind):
        time = pa.scalar(micro, pa.duration("us")).as_py()
        return f"{time}{'' if time.microseconds else '.000000'}{nano:03}" if nano else time
    coarse = pa.timestamp("us", kind.tz) if pa.types.is_timestamp(kind) else pa.time64("us")
    time = pa.scalar(micro, coarse).as_py()
    whole, _, rest = time.isoformat(timespec="microseconds").partition(".")
    return f"{whole}.{rest[:6]}{nano:03}{rest[6:]}" if nano else time


def _cell(cell: Any) -> Any:
    """Of an array of one. What Python has no value for is kept as its bytes, or as text."""
    import pyarrow as pa

    try:
        return _sound_values(cell)[0]
    except UnicodeDecodeError:
        return cell.cast(pa.large_string()).cast(pa.large_binary())[0].as_py()
    except (OverflowError, ValueError):  # a date after the year 9999
        return cell.cast(pa.string())[0].as_py()


def _values(column: Any) -> list[Any]:
    try:
        return _sound_values(column)
    except (OverflowError, ValueError):
        return [_cell(column[row : row + 1]) for row in range(len(column))]


def _sound_values(column: Any) -> list[Any]:
    plain = _without_nanoseconds(column.type)
    if plain == column.type:
        return column.to_pylist()
    return [_with_times(value, column.type) for value in column.cast(plain).to_pylist()]


def read_tables(path: str, rows: int = 1000) -> Iterator[Any]:
    """The file as Arrow tables of so many rows. One without rows still gives its columns."""
    if path == "-":
        raise SettingError("Parquet is read from its end, so it cannot come from standard input")
    parquet, pa = import_extra("pyarrow.parquet", "parquet"), import_extra("pyarrow", "parquet")
    with _reading(path), open(path, "rb") as stream:  # given a name, pyarrow would also open a URL
        file = parquet.ParquetFile(stream)
        if not file.metadata.num_rows:
            yield file.schema_arrow.empty_table()
        for batch in file.iter_batches(rows, use_threads=False):
            yield pa.Table.from_batches([batch])


@contextmanager
def _reading(path: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # pyarrow has no one base for its errors
        raise InputError(path, None, f"cannot read this as Parquet ({error})") from None


def rows_of(table: Any, path: str) -> list[dict[str, Any]]:
    with _reading(path):
        return [dict(zip(table.column_names, row)) for row in zip(*map(_values, table.columns))]


def read_rows(path: str) -> Iterator[dict[str, Any]]:
    for table in read_tables(path):
        yield from rows_of(table, path)
