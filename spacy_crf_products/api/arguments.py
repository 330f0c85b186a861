"""Checks of the arguments that several functions take."""

import os
from collections.abc import Iterable, Iterator
from itertools import count
from numbers import Real

from ..errors import SettingError


class ArgumentError(SettingError):
    """Its message names arguments in backticks, which the command line shows as its flags."""


def check_threshold(threshold: float | None) -> None:
    if threshold is not None and not isinstance(threshold, Real):
        raise ArgumentError(f"`threshold` is one number, not {threshold!r}")
    if threshold is not None and not 0 <= threshold <= 1:
        raise SettingError(f"the threshold is {threshold}; it must be from 0 to 1")


def described(value: object) -> str:
    """For a message. A Doc or a Span prints as its text, so its type is named."""
    plain = value is None or isinstance(value, str | bytes | float | int | tuple | list | dict)
    return f"{value!r:.60}" if plain else f"of type {type(value).__name__}"


def check_positive(name: str, value: int) -> None:
    if value < 1:
        raise ArgumentError(f"`{name}` must be 1 or more, not {value}")


def process_count(n_process: int) -> int:
    if n_process == 0 or n_process < -1:
        raise ArgumentError(f"`n_process` must be 1 or more, or -1 for one a core; not {n_process}")
    return n_process if n_process > 0 else os.cpu_count() or 1


def strings(name: str, texts: Iterable[str]) -> Iterator[str]:
    """Refuses one bare string at once, and any other kind of item when it is reached."""
    wanted = f"`{name}` is a list or stream of strings"
    if isinstance(texts, str | bytes | os.PathLike):
        raise ArgumentError(f"{wanted}; for one text, pass [text], and for a file, its lines")
    try:
        items = iter(texts)
    except TypeError:
        raise ArgumentError(f"{wanted}, not {described(texts)}") from None

    def checked(text: str, number: int) -> str:
        if not isinstance(text, str):
            raise ArgumentError(
                f"`{name}` must hold strings, but item {number} is {described(text)}"
            )
        return text

    return map(checked, items, count())
