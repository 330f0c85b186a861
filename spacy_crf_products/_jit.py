"""How every kernel is compiled."""

import sys
import time
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event

# No flag here lets the compiler assume finite numbers: masks are minus infinity.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_PATIENCE_SECONDS = 0.5


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    try:
        return numba.njit(cache=True, **_OPTIONS | options)(function)
    except RuntimeError:  # numba found no writable cache folder
        return numba.njit(**_OPTIONS | options)(function)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, so that they use vector instructions."""
    return kernel(function, fastmath={"contract", "reassoc"})


def inline(function: Callable[..., Any]) -> Any:
    """A small helper of kernels, which LLVM pastes into its callers."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


class _CompileNotice(event.Listener):
    """Tells a waiting user, once, why the first run is slow."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._told = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self._told or not module.startswith(__package__):
            return
        self._first = self._first or time.monotonic()
        if time.monotonic() - self._first > _PATIENCE_SECONDS:
            self._told = True
            print(
                "spacy-crf-products: compiling its kernels for this machine. "
                "Later runs load them from the disk cache.",
                file=sys.stderr,
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
