"""How every kernel is compiled."""

import ctypes
import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.core import event

from .cache import KernelCache
from .intrinsics import prefetch, scratch
from .uncompiled import compile_or_interpret, interpreted

__all__ = [
    "aligned",
    "inline",
    "kernel",
    "leaf_kernel",
    "loading_kernel",
    "prefetch",
    "scratch",
    "summing_kernel",
]

# No flag here lets the compiler assume finite numbers: masks are minus infinity.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}
_PATIENCE_SECONDS = 3
_LINE = 64  # bytes
_SMALL = 2**14  # bytes, below which aligning takes longer than it saves


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    compiled: Any = numba.njit(**_OPTIONS | options)(function)
    compiled._cache = KernelCache(compiled)
    compiled._compile_for_args = partial(compile_or_interpret, compiled)
    return compiled


def leaf_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that makes no arrays, and so needs no reference counting.

    Counting is atomic, and numba does it for each array handed to a helper: in an inner loop that
    costs ten times the arithmetic.
    """
    return kernel(function, _nrt=False)


def loading_kernel(function: Callable[..., Any]) -> Any:
    """A leaf kernel that runs over a whole model, and so is compiled however short the input."""
    compiled = leaf_kernel(function)
    del compiled._compile_for_args
    return compiled


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, so that they use vector instructions."""
    return kernel(function, fastmath={"contract", "reassoc"})


def inline(function: Callable[..., Any]) -> Any:
    """A small helper of kernels, which LLVM pastes into its callers. It makes no arrays."""
    options: dict[str, Any] = {"forceinline": True, "_nrt": False, "no_cpython_wrapper": True}
    helper: Any = numba.njit(**_OPTIONS | options)(function)
    # Python gets no way into its machine code, which would take longer to compile than the rest.
    helper._insert = lambda *_: None
    helper._compile_for_args = lambda *_: interpreted(helper)
    return helper


def aligned(shape: tuple[int, ...], dtype: Any, make: Any = np.zeros) -> np.ndarray:
    """Starts on a cache line, as numpy's arrays do not: no vector or bucket straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < _SMALL:
        return make(shape, dtype)
    raw = make(size + _LINE, np.uint8)
    start = -ctypes.addressof(ctypes.c_char.from_buffer(raw)) % _LINE
    return raw[start : start + size].view(dtype).reshape(shape)


class _CompileNotice(event.Listener):
    """Tells a waiting user, once, why the first run is slow."""

    def __init__(self) -> None:
        self._first: float | None = None
        self._told = False

    def on_start(self, started: Any) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self._told or not module.startswith(__name__.partition(".")[0]):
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
