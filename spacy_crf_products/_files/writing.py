"""Writing files whole or not at all."""

import os
import shutil
import sys
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .unpacking import compression


@contextmanager
def atomic_write(path: str | Path) -> Iterator[BinaryIO]:
    """Write beside `path` and rename on success, so a failure leaves an existing file untouched."""
    path = Path(path)
    if path.is_dir():
        raise InputError(path, None, "this is a folder; name a file to write")
    if path.exists() and not path.is_file():  # a device or a pipe must not be replaced
        with path.open("wb") as stream:
            yield stream
        return
    path = Path(os.path.realpath(path))  # write through a link
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        with partial.open("wb") as stream:
            if path.exists():
                shutil.copymode(path, partial)
            yield stream
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def open_output(path: str | Path) -> Iterator[BinaryIO]:
    """Like `atomic_write`, with `-` for standard output, and compressed if the name says so."""
    if str(path) == "-":
        sys.stdout.flush()
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
        return
    with atomic_write(path) as stream:
        if ending := compression(path):
            from xopen import xopen

            with xopen(stream, "wb", compresslevel=4, threads=0, format=ending[1:]) as packed:
                yield packed
        else:
            yield stream
