"""Tagging Arrow tables for the Parquet writer, with their own columns untouched."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from ..corpora.arrow import with_entities
from ..corpora.text_tables import TextTable
from .workers import Column, Result, Workers


def tagged_tables(tables: Iterable[TextTable], pool: Workers) -> Iterator[Result]:
    waiting = deque[Any]()

    def columns() -> Iterator[Column]:
        for table, texts, path, first in tables:
            waiting.append(table)
            yield Column(texts, path, first)

    for result in pool.map(columns()):
        yield result._replace(chunk=with_entities(waiting.popleft(), result.chunk))
