"""How every kernel is compiled."""

import ctypes
import inspect
import math
import re
import sys
import time
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, overload

# No flag here lets the compiler assume finite numbers: masks are minus infinity.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_PATIENCE_SECONDS = 0.5
_LINE = 64  # bytes
_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.M)


@cache
def _read(path: Path) -> tuple[int, list[Path]]:
    """A source file's checksum, and the package's files that it imports at its top level."""
    source, imported = path.read_bytes(), []
    for dots, module, names in _IMPORT.findall(source.decode()):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        file = base.with_suffix(".py")
        if module and file.is_file():
            imported.append(file)
        else:  # a package, from which the names may be modules
            files = (base / f"{name}.py" for name in ["__init__", *re.findall(r"\w+", names)])
            imported += filter(Path.is_file, files)
    return zlib.crc32(source), imported


@cache
def _digest(file: str) -> tuple[int, ...]:
    """Of a kernel's file and all that it imports, where its helpers and constants may lie."""
    seen, waiting = set(), [Path(file)]
    while waiting:
        if (path := waiting.pop()) not in seen:
            seen.add(path)
            waiting += _read(path)[1]
    return tuple(_read(path)[0] for path in sorted(seen))


def kernel(function: Callable[..., Any], **options: Any) -> Any:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS | options)(function)
    except RuntimeError:  # numba found no writable cache folder
        return numba.njit(**_OPTIONS | options)(function)
    # numba stamps a cached kernel with its own file alone. After an upgrade, it would go on using
    # the old copies of helpers from other files, and give wrong results without a word.
    index = getattr(getattr(compiled, "_cache", None), "_cache_file", None)
    if index is not None and hasattr(index, "_source_stamp"):
        index._source_stamp = index._source_stamp, _digest(inspect.getfile(function))
    return compiled


def leaf_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that makes no arrays, and so needs no reference counting.

    Counting is atomic, and numba does it for each array handed to a helper: in an inner loop that
    costs ten times the arithmetic.
    """
    return kernel(function, _nrt=False)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, so that they use vector instructions."""
    return kernel(function, fastmath={"contract", "reassoc"})


def inline(function: Callable[..., Any]) -> Any:
    """A small helper of kernels, which LLVM pastes into its callers. It makes no arrays."""
    options: dict[str, Any] = {"forceinline": True, "_nrt": False}
    return numba.njit(**_OPTIONS | options)(function)


def prefetch(array: Any, at: int) -> None:
    """Ask for the cache line of a C-contiguous array's flat element `at`, which may not exist."""


@intrinsic
def _emit_prefetch(typing: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        address = builder.bitcast(builder.gep(data, [values[1]]), cgutils.voidptr_t)
        read_keep_data = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [address.type, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, *read_keep_data])
        return context.get_dummy_value()

    return numba.none(array, numba.intp), emit


@overload(prefetch, jit_options={"forceinline": True}, strict=False)
def _compile_prefetch(array: Any, at: Any) -> Any:
    return lambda array, at: _emit_prefetch(array, at)  # type: ignore[call-arg]


def scratch(size: int) -> np.ndarray:
    """Unset int64[size] on the kernel's stack, for leaf kernels. `size` is a small constant."""
    return np.empty(size, np.int64)


@intrinsic(prefer_literal=True)
def _emit_scratch(typing: Any, size: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, ir.IntType(64), size=size.literal_value)

    literal = isinstance(size, numba.types.IntegerLiteral)
    return (numba.types.CPointer(numba.int64)(size), emit) if literal else None


@overload(scratch, inline="always", prefer_literal=True, strict=False)
def _compile_scratch(size: Any) -> Any:
    return lambda size: _emit_scratch(size)  # type: ignore[call-arg]


def aligned(shape: tuple[int, ...], dtype: Any, make: Any = np.zeros) -> np.ndarray:
    """Starts on a cache line, as numpy's arrays do not: no vector or bucket straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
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
