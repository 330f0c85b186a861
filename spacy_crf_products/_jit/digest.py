"""What a kernel's machine code depends on, so that a change outdates only the kernels it affects.

numba goes by the kernel's own file, and would keep old copies of helpers and constants from others.
"""

import hashlib
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

_PACKAGE = __name__.partition(".")[0]


def is_own_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and value.__name__.startswith(_PACKAGE)


def names_in(code: CodeType) -> list[str]:
    """The globals and attributes that some code names."""
    inner = (name for c in code.co_consts if isinstance(c, CodeType) for name in names_in(c))
    return [*code.co_names, *inner]


@cache
def _source(file: str) -> bytes:
    return Path(file).read_bytes()


def _parts(value: Any) -> Iterator[Any]:
    if isinstance(value, Dispatcher):
        yield digest(value)
    elif isinstance(value, CodeType):
        shape = value.co_argcount, value.co_varnames, value.co_names
        yield from _parts((value.co_code, *shape, *value.co_consts))
    elif isinstance(value, np.ndarray):
        yield value.dtype.str, value.shape, value.tobytes()
    elif isinstance(value, tuple):
        yield len(value), getattr(value, "_fields", ())
        for item in value:
            yield from _parts(item)
    elif isinstance(value, set | frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, ModuleType):
        yield value.__name__
    elif isinstance(value, type):
        yield value.__name__, getattr(value, "_fields", ())
    elif callable(value):  # one of ours stands for instructions that its file spells out
        own = (getattr(value, "__module__", None) or "").startswith(_PACKAGE)
        yield _source(inspect.getfile(inspect.unwrap(value))) if own else value.__name__
    else:
        yield value


@cache
def digest(kernel: Any) -> str:
    """Of its options and code, and of every helper and constant that the code reaches."""
    function = kernel.py_func
    names = names_in(function.__code__)
    reached = [function.__globals__[name] for name in names if name in function.__globals__]
    for module in list(filter(is_own_module, reached)):
        reached += [getattr(module, name) for name in names if hasattr(module, name)]
    reached += [cell.cell_contents for cell in function.__closure__ or ()]
    options = tuple(sorted(kernel.targetoptions.items()))
    others = (value for value in reached if value is not kernel)
    parts = _parts((options, function.__code__, function.__defaults__, *others))
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()
