"""Opening files as people save them, and writing files whole or not at all."""

from .decoding import (
    MAX_LINE,
    bare_line,
    check_encoding,
    numbered_lines,
    open_text,
    peek,
    read_lines,
)
from .notices import BadRow, logger, notify_once, shown_as, stop, stop_and_advise
from .unpacking import compression, is_archive, is_litter, open_bytes, suffix, unzipped
from .writing import atomic_write, open_output

__all__ = [
    "MAX_LINE",
    "BadRow",
    "atomic_write",
    "bare_line",
    "check_encoding",
    "compression",
    "is_archive",
    "is_litter",
    "logger",
    "notify_once",
    "numbered_lines",
    "open_bytes",
    "open_output",
    "open_text",
    "peek",
    "read_lines",
    "shown_as",
    "stop",
    "stop_and_advise",
    "suffix",
    "unzipped",
]
