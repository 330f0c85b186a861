"""Telling the user of a choice that was made for them, and of rows that cannot be read."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import NoReturn

from ..errors import InputError

BadRow = Callable[[InputError], None]  # raises the error, or returns to have the row skipped
logger = logging.getLogger("spacy_crf_products")
_shown: dict[str, str] = {}


def stop(error: InputError) -> NoReturn:
    raise error from None


def stop_and_advise(error: InputError) -> NoReturn:
    """For the readers whose callers offer the option."""
    cause = f"{error.cause} (--skip-bad-rows goes on without it)"
    raise InputError(error.path, error.line, cause) from None


@contextmanager
def shown_as(copy: str | Path, name: str) -> Iterator[None]:
    """Have notices about a temporary copy give the name that the user knows."""
    _shown[str(copy)] = name
    try:
        yield
    finally:
        del _shown[str(copy)]


def notify_once(path: str | Path, message: str, line: int | None = None) -> None:
    """Log a warning about a file, once however often that version of it is opened."""
    version = os.stat(path).st_mtime_ns if os.path.isfile(path) else object()
    for copy, name in reversed([*_shown.items()]):
        path = str(path).replace(copy, name, 1)
    _log(str(InputError(path, line, message)), version)


@lru_cache(maxsize=4096)
def _log(message: str, version: object) -> None:
    logger.warning(message)
