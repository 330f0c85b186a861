"""The groups that `summarize` counts apart: the values of a field, or the periods of a date."""

import json
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

from .._files import BadRow
from .._tables import column_key
from ..corpora.records import excerpt
from ..corpora.texts import Item
from ..errors import InputError
from ..products.periods import ISO_DATE, PERIODS, period_of
from .arguments import ArgumentError

SKIPPED = "\0skipped"
"""The group of a record whose date cannot be read."""


class Grouping:
    """The group of each record. A field of ISO dates goes by day unless a period is given."""

    def __init__(self, by: str | None, period: str | None, date_format: str | None) -> None:
        if period not in (None, *PERIODS):
            raise ArgumentError(f"`period` is day, week or month, not {period!r}")
        if by is None and (period or date_format):
            raise ArgumentError(
                f"`{'period' if period else 'date_format'}` needs `by`, the field with the date"
            )
        self.by, self._format, self._checked = by, date_format, False
        self.period = period or ("day" if date_format else None)

    def _value(self, fields: Any, name: str) -> Any:
        if not isinstance(fields, Mapping):
            raise KeyError(name)
        if name in fields:
            return fields[name]
        for key in fields:
            if column_key(str(key)) == column_key(name):
                return fields[key]
        outer, dot, inner = name.partition(".")
        return self._value(self._value(fields, outer) if dot else None, inner)

    def _check(self, batch: list[Item], values: list[Any]) -> None:
        if all(value is KeyError for value in values):
            names = ", ".join(map(excerpt, list(batch[0].fields)[:20])) or "none"
            raise InputError(
                batch[0].path, batch[0].line, f"found no field {self.by!r}; the fields are {names}"
            )
        filled = [value for value in values if not _is_empty(value)]
        if filled and all(isinstance(v, date) or ISO_DATE.match(str(v)) for v in filled):
            self.period = self.period or "day"
        self._checked = True

    def _group(self, item: Item, value: Any, bad_row: BadRow) -> str:
        if _is_empty(value):
            return ""
        if self.period is None:
            return (
                value.strip()
                if isinstance(value, str)
                else json.dumps(value, ensure_ascii=False, default=str)
            )
        try:
            return period_of(value, self.period, self._format)
        except ValueError:
            advice = (
                f"which does not fit {self._format!r}"
                if self._format
                else ("which is no date, or could be two; give its layout: --date-format %d/%m/%Y")
            )
            bad_row(InputError(item.path, item.line, f"{self.by!r} is {excerpt(value)}, {advice}"))
            return SKIPPED

    def groups(self, batch: list[Item], bad_row: BadRow) -> Sequence[str | None]:
        if self.by is None:
            return [None] * len(batch)
        values = []
        for item in batch:
            try:
                values.append(self._value(item.fields, self.by))
            except KeyError:
                values.append(KeyError)
        if not self._checked:
            self._check(batch, values)
        return [self._group(item, value, bad_row) for item, value in zip(batch, values)]


def _is_empty(value: Any) -> bool:
    """NaN and NaT differ from themselves."""
    return value is None or value is KeyError or value != value or not str(value).strip()
