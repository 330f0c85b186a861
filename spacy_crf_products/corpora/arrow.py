"""Texts and mentions as Arrow arrays, and tables as Parquet. pyarrow is an extra."""

import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from ..errors import CrfProductsError, import_extra
from ..text.mentions import Mention

ENTITIES = "ents"
_GROUP_BYTES = 2**25  # of a row group, in memory


def pyarrow(module: str = "") -> Any:
    return import_extra(f"pyarrow.{module}".rstrip("."), "parquet")


@cache
def mentions_type() -> Any:
    pa = pyarrow()
    number, score = pa.int32(), pa.float64()
    kinds = {"start": number, "end": number, "confidence": score, "link_confidence": score}
    return pa.list_(pa.struct([(name, kinds.get(name, pa.string())) for name in Mention._fields]))


def holds_strings(kind: Any) -> bool:
    kind = kind.value_type if pyarrow().types.is_dictionary(kind) else kind
    return str(kind) in ("string", "large_string", "string_view", "null")


def string_at(column: Any, row: int) -> str:
    """Whatever can be read of it."""
    return str(column[row].as_buffer() or b"", "utf-8", "replace")


def joined_strings(column: Any) -> tuple[str, np.ndarray]:
    """An array's strings end to end, decoded from its own buffer, and where each one starts."""
    pa = pyarrow()
    column = column.cast(pa.large_string())  # new offsets, and the same bytes
    column = column.fill_null("") if column.null_count else column
    _, offsets, data = column.buffers()
    lo, hi = np.frombuffer(offsets, np.int64)[[column.offset, column.offset + len(column)]]
    starts = np.zeros(len(column) + 1, np.int64)
    np.cumsum(pyarrow("compute").utf8_length(column).to_numpy(), out=starts[1:])
    return str(memoryview(data or b"")[lo:hi], "utf-8"), starts


def mentions_array(cuts: np.ndarray, columns: Sequence[Any], nulls: Any) -> Any:
    """Row t has the mentions `cuts[t]` to `cuts[t + 1]`, whose first fields are in `columns`."""
    pa, fields = pyarrow(), list(mentions_type().value_type)
    given = [pa.array(column, field.type) for column, field in zip(columns, fields)]
    unset = [pa.nulls(cuts[-1], field.type) for field in fields[len(given) :]]
    structs = pa.StructArray.from_arrays(given + unset, fields=fields)
    return pa.ListArray.from_arrays(
        pa.array(cuts, pa.int32()), structs, mentions_type(), mask=nulls
    )


def with_entities(table: Any, entities: Any) -> Any:
    """They replace an earlier column of that name."""
    kept = [i for i, name in enumerate(table.column_names) if name != ENTITIES]
    return table.select(kept).append_column(ENTITIES, entities)


def _column(values: list[Any], as_text: Callable[[Any], str]) -> Any:
    pa = pyarrow()
    with suppress(pa.ArrowException, OverflowError, UnicodeEncodeError):
        if "struct<>" not in str((column := pa.array(values)).type):  # which Parquet lacks
            return column
    return pa.array([None if value is None else as_text(value) for value in values], pa.string())


def table_of(rows: list[dict[str, Any]], as_text: Callable[[Any], str]) -> Any:
    """Records with `ents` as a table. A field whose values have no one type becomes text."""
    pa = pyarrow()
    names = [name for name in {name: 0 for row in rows for name in row} if name != ENTITIES]
    columns = [_column([row.get(name) for row in rows], as_text) for name in names]
    entities = pa.array([row[ENTITIES] for row in rows], mentions_type())
    return pa.table([*columns, entities], [*map(as_text, names), ENTITIES])


def _conformed(table: Any, schema: Any, mixed: set[str], as_text: Callable[[Any], str]) -> Any:
    pa = pyarrow()
    for name in mixed.intersection(table.column_names):
        texts = [None if value is None else as_text(value) for value in table[name].to_pylist()]
        table = table.set_column(table.column_names.index(name), name, pa.array(texts, pa.string()))
    if table.schema == schema:
        return table
    try:
        return pa.concat_tables([schema.empty_table(), table], promote_options="permissive")
    except pa.ArrowException as error:
        raise CrfProductsError(f"the records do not fit in one Parquet table: {error}") from None


def _groups(tables: Iterable[Any]) -> Iterator[Any]:
    held, size = [], 0
    for table in tables:
        held.append(table)
        if (size := size + table.nbytes) >= _GROUP_BYTES:
            yield pyarrow().concat_tables(held)
            held, size = [], 0
    if held:
        yield pyarrow().concat_tables(held)


def write_parquet(stream: BinaryIO, tables: Iterable[Any], as_text: Callable[[Any], str]) -> None:
    """The last table may bring a new column or type, so all wait on disk for their schema."""
    pa, fields, mixed, sizes, metadata = pyarrow(), dict[str, Any](), set[str](), [], None
    with tempfile.TemporaryFile() as waiting:
        for table in tables:
            if len(set(table.column_names)) < table.num_columns:
                raise CrfProductsError("two columns have one name; rename one, to write Parquet")
            for field in table.schema:
                both = [pa.schema([one]) for one in (fields.get(field.name, field), field)]
                try:
                    fields[field.name] = pa.unify_schemas(both, promote_options="permissive")[0]
                except pa.ArrowException:
                    mixed.add(field.name)
            sink, metadata = pa.BufferOutputStream(), metadata or table.schema.metadata
            with pa.ipc.new_stream(sink, table.schema) as packer:
                packer.write_table(table)
            sizes.append(waiting.write(sink.getvalue()))
        fields |= {name: pa.field(name, pa.string()) for name in mixed}
        fields.pop(ENTITIES, None)
        columns = [field.with_nullable(True) for field in fields.values()] or [("text", "string")]
        schema = pa.schema([*columns, (ENTITIES, mentions_type())], metadata)
        waiting.seek(0)
        stored = (pa.ipc.open_stream(waiting.read(size)).read_all() for size in sizes)
        with pyarrow("parquet").ParquetWriter(stream, schema) as writer:
            for group in _groups(_conformed(table, schema, mixed, as_text) for table in stored):
                writer.write_table(group)
