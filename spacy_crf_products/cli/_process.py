"""Making a command behave in any terminal, and under a job scheduler."""

import gc
import io
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Terminated(KeyboardInterrupt):
    """Unwinds the command as Ctrl-C does, so that no partial file is left."""


def _terminate(number: int, frame: object) -> None:
    signal.signal(number, signal.SIG_IGN)  # `timeout` sends it twice
    raise Terminated(number)


def _one_line(message: Warning | str, *_: Any, **__: Any) -> str:
    return f"crf-products: warning: {message}\n"


def spare_imports() -> None:
    """Until the command ends, the garbage collector passes over what has been made so far. One
    walk through spaCy's modules takes as long as tagging half a million words.
    """
    gc.freeze()


@contextmanager
def as_command() -> Iterator[None]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Windows gives redirected output a code page that lacks most letters.
        encoding = sys.stdout.encoding if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    names = ("SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    before, warnings.formatwarning = warnings.formatwarning, _one_line  # type: ignore[assignment]
    try:
        for number in numbers:
            signal.signal(number, _terminate)
        yield
    finally:
        gc.unfreeze()
        warnings.formatwarning = before
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
