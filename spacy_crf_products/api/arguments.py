"""Checks of the arguments that several functions take."""

import os
from collections.abc import Iterable, Iterator
from itertools import count

from ..errors import SettingError


class ArgumentError(SettingError):
    """Its message names arguments in backticks, which the command line shows as its flags."""


def check_threshold(threshold: float | None) -> None:
    if threshold is not None and not 0 <= threshold <= 1:
        raise SettingError(f"the threshold is {threshold}; it must be from 0 to 1")


def check_positive(name: str, value: int) -> None:
    if value < 1:
        raise ArgumentError(f"`{name}` must be 1 or more, not {value}")


def process_count(n_process: int) -> int:
    if n_process == 0 or n_process < -1:
        raise ArgumentError(f"`n_process` must be 1 or more, or -1 for one a core; not {n_process}")
    return n_process if n_process > 0 else os.cpu_count() or 1


def strings(name: str, texts: Iterable[str]) -> Iterator[str]:
    """Refuses one bare string at once, and any other kind of item when it is reached."""
    if isinstance(texts, str | bytes | os.PathLike):
        raise ArgumentError(f"`{name}` is a list or stream of strings; for one text, pass [text]")

    def checked(text: str, number: int) -> str:
        if not isinstance(text, str):
            raise ArgumentError(f"`{name}` must hold strings, but item {number} is {text!r:.60}")
        return text

    return map(checked, texts, count())
