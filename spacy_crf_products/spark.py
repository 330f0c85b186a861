"""Tagging a Spark DataFrame."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from .api.arguments import check_threshold
from .api.columns import tagged_column
from .api.workers import BatchTagger, Workers
from .errors import SettingError, import_extra
from .pipeline.sources import BUNDLED

__all__ = ["add_entities"]

_FIELDS = ("start", "end", "label", "text", "confidence", "id", "link_confidence")
_ENTITY = (
    "array<struct<start: int, `end`: int, label: string, text: string, confidence: double, "
    "id: string, link_confidence: double>>"
)


@cache
def _tagger(model: str | None, threshold: float | None, stamp: int) -> BatchTagger:
    """One for each worker process, which Spark reuses. `stamp` tells a re-saved model apart."""
    return BatchTagger(model or BUNDLED, {"threshold": threshold})


def _problem(text: bytes | None, max_length: int) -> str | None:
    if text is None:
        return "the text is null"
    try:
        size = len(text.decode("utf8"))
    except UnicodeDecodeError as error:
        return f"the text is not UTF-8 at byte {error.start}"
    if size > max_length:
        return f"the text has {size:,} characters; the limit is {max_length:,}"
    return None


def _screened(texts: Any, max_length: int) -> tuple[Any, list[str | None]]:
    """The column with nulls for the texts that cannot be tagged, and each row's reason."""
    arrow, compute = import_extra("pyarrow", "spark"), import_extra("pyarrow.compute", "spark")
    raw = texts.cast(arrow.large_binary())
    if (
        not texts.null_count
        and (compute.max(compute.binary_length(raw)).as_py() or 0) <= max_length
    ):
        with suppress(arrow.ArrowInvalid):
            return raw.cast(arrow.large_string()), [None] * len(texts)
    cells = raw.to_pylist()
    problems = [_problem(cell, max_length) for cell in cells]
    kept = [None if problem else cell for cell, problem in zip(cells, problems)]
    return arrow.array(kept, arrow.large_string()), problems


def _tag(
    tables: Iterator[Any], key: tuple[Any, ...], column: str, output: str, max_length: int
) -> Iterator[Any]:
    arrow, pool = import_extra("pyarrow", "spark"), Workers(_tagger(*key), None, 1)
    for table in tables:
        texts, problems = _screened(table[column], min(max_length, pool.tagger.nlp.max_length))
        found = tagged_column(arrow.chunked_array([texts]), pool, column).combine_chunks()
        structs = arrow.StructArray.from_arrays(list(map(found.values.field, _FIELDS)), _FIELDS)
        entities = arrow.ListArray.from_arrays(found.offsets, structs, mask=found.is_null())
        added = entities, arrow.array(problems, arrow.string())
        names = [*table.schema.names, output, f"{output}_error"]
        yield arrow.RecordBatch.from_arrays([*table.columns, *added], names)


def _matches(names: list[str], name: str, exact: bool) -> list[int]:
    """Unless told otherwise, Spark ignores the case of a name."""
    return [i for i, n in enumerate(names) if (n == name if exact else n.lower() == name.lower())]


def _place(names: list[str], column: str, exact: bool) -> int:
    found = _matches(names, column, True) or _matches(names, column.strip("`"), exact)
    if not found:
        raise SettingError(f"There is no column {column!r}, only {', '.join(names)}.")
    if len(found) > 1:
        raise SettingError(f"{len(found)} columns are named {column!r}; rename the one to tag.")
    return found[0]


def add_entities(
    frame: Any,
    column: str = "text",
    *,
    model: str | Path | None = None,
    output: str = "ents",
    threshold: float | None = None,
    max_length: int = 1_000_000,
) -> Any:
    """The DataFrame with two more columns: `output`, the entities of each row's text, and
    `output` + "_error", which says why a row has none (null) if it could not be tagged.

    `model` is a pipeline's folder or package that every worker can reach; None is the bundled one.
    """
    types = import_extra("pyspark.sql.types", "spark")
    check_threshold(threshold)
    names, outputs = list(frame.columns), [output, f"{output}_error"]
    exact = str(frame.sparkSession.conf.get("spark.sql.caseSensitive")).lower() == "true"
    place = _place(names, column, exact)
    if not isinstance(frame.schema[place].dataType, types.StringType):
        raise SettingError(f"The column {column!r} does not hold strings.")
    for taken in (names[i] for name in outputs for i in _matches(names, name, exact)):
        raise SettingError(f"The column {taken!r} is taken; choose another `output`.")
    # `mapInArrow` looks each column up by its name, and fails on a dotted or a repeated one.
    frame, column, output = frame.toDF(*(f"c{i}" for i in range(len(names)))), f"c{place}", "ents"
    added = frame.sparkSession.createDataFrame([], f"a {_ENTITY}").schema[0].dataType
    schema = (
        types.StructType(list(frame.schema)).add(output, added).add(f"{output}_error", "string")
    )
    config = Path(model or "", "config.cfg")
    local = model is not None and config.is_file()
    name = str(config.parent.resolve()) if local else model and str(model)
    key = name, threshold, config.stat().st_mtime_ns if local else 0
    work = partial(_tag, key=key, column=column, output=output, max_length=max_length)
    return frame.mapInArrow(work, schema).toDF(*names, *outputs)
