"""Tagging a Spark DataFrame."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

from .api.arguments import check_threshold
from .api.workers import BatchTagger, batches
from .corpora.texts import Item
from .corpora.writers import entity_dict
from .errors import SettingError, import_extra
from .pipeline.sources import BUNDLED

__all__ = ["add_entities"]

_BATCH_TEXTS = 1000
_ENTITY = (
    "array<struct<start: int, `end`: int, label: string, text: string, confidence: double, "
    "id: string, link_confidence: double>>"
)


@cache
def _tagger(model: str | None, threshold: float | None, stamp: int) -> BatchTagger:
    """One for each worker process, which Spark reuses. `stamp` tells a re-saved model apart."""
    return BatchTagger(model or BUNDLED, {"threshold": threshold})


def _problem(text: bytes | None, max_length: int) -> tuple[str, str | None]:
    if text is None:
        return "", "the text is null"
    try:
        decoded = text.decode("utf8")
    except UnicodeDecodeError as error:
        return "", f"the text is not UTF-8 at byte {error.start}"
    if len(decoded) > max_length:
        return "", f"the text has {len(decoded):,} characters; the limit is {max_length:,}"
    return decoded, None


def _tag(
    tables: Iterator[Any], key: tuple[Any, ...], column: str, output: str, max_length: int
) -> Iterator[Any]:
    arrow = import_extra("pyarrow", "spark")
    text, number, score = arrow.string(), arrow.int32(), arrow.float64()
    fields = dict(start=number, end=number, label=text, text=text, confidence=score)  # noqa: C408
    entities = arrow.list_(arrow.struct(fields | {"id": text, "link_confidence": score}))
    tagger = _tagger(*key)
    for table in tables:
        limit = min(max_length, tagger.nlp.max_length)
        cells = table.column(column).cast(arrow.large_binary()).to_pylist()
        rows = [_problem(cell, limit) for cell in cells]
        found = [
            [entity_dict(ent) for ent in doc.ents]
            for batch in batches((Item(text, {}, column, None) for text, _ in rows), _BATCH_TEXTS)
            for doc in tagger.docs(batch)
        ]
        added = [
            arrow.array([None if row[1] else ents for row, ents in zip(rows, found)], entities),
            arrow.array([problem for _, problem in rows], text),
        ]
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
