"""The day, week or month of a record's date."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta, timezone
from email.utils import parsedate
from functools import lru_cache
from typing import Any

PERIODS = ("day", "week", "month")
ISO_DATE = re.compile(r"\s*(\d{4})[-/](\d\d?)[-/](\d\d?)(?:$|[T\s])")
_SECONDS = re.compile(r"\d{9,10}(?:\.\d*)?|\d{12,13}(?:\.0*)?")
_WRITTEN = (
    "%Y%m%d",
    "%d.%m.%Y",
    "%d.%m.%Y %H:%M",
    "%d.%m.%Y %H:%M:%S",
    "%B %d, %Y",
    "%b %d, %Y",
    "%d %B %Y",
    "%d %b %Y",
)


@lru_cache(maxsize=10_000)
def _parse(text: str, date_format: str | None) -> date:
    if date_format:
        return datetime.strptime(text, date_format).date()
    if found := ISO_DATE.match(text):
        return date(*map(int, found.groups()))
    if _SECONDS.fullmatch(text):
        seconds = float(text)
        return datetime.fromtimestamp(
            seconds / 1000 if seconds > 1e11 else seconds, timezone.utc
        ).date()
    for layout in _WRITTEN:
        with suppress(ValueError):
            return datetime.strptime(text, layout).date()
    if mail := parsedate(re.sub(r"(?<=:\d\d) [+-]\d{4}(?= \d{4}$)", "", text)):
        return date(*mail[:3])
    raise ValueError(text)


def period_of(value: Any, period: str, date_format: str | None = None) -> str:
    """2024-03-05, 2024-W10 or 2024-03, for the date as written. Unix time is read as UTC.

    Raises ValueError for anything else, and for 3/5/2024, which has two readings.
    """
    return _label(
        value if isinstance(value, date) else _parse(str(value).strip(), date_format), period
    )


def _label(day: date, period: str) -> str:
    if period == "week":
        return "{:04}-W{:02}".format(*day.isocalendar())
    return day.isoformat()[: 7 if period == "month" else 10]


def periods_between(first: str, last: str, period: str) -> list[str]:
    """Every period from one to another, so that a trend shows the empty ones too."""
    if period == "week":
        start, end = (date.fromisocalendar(int(p[:4]), int(p[6:]), 1) for p in (first, last))
    else:
        start, end = (date.fromisoformat(f"{p}-01"[:10]) for p in (first, last))
    days = (start + timedelta(n) for n in range((end - start).days + 1))
    return list(dict.fromkeys(_label(day, period) for day in days))
