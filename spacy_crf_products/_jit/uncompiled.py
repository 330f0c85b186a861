"""A process's first few sentences run as Python, unless their kernels are in the cache.

That takes a fraction of a second, and compiling takes most of a minute.
"""

import threading
from collections.abc import Callable
from functools import cache, wraps
from types import FunctionType, SimpleNamespace
from typing import Any, TypeVar

import numpy as np
from numba.core.dispatcher import Dispatcher

from .digest import is_own_module, names_in

_Result = TypeVar("_Result")
_LEAST = 50  # characters that any call counts for


class _Thread(threading.local):
    interprets = False


_thread = _Thread()
allowance = 5000
"""How many more characters may pass uncompiled. Tokenizing and tagging each count them."""


def always_compile() -> None:
    global allowance
    allowance = 0


def if_short(characters: int, work: Callable[..., _Result], *arguments: Any) -> _Result:
    """`work(*arguments)`, which reads so many characters; uncompiled while the allowance lasts."""
    global allowance
    if allowance <= 0 or _thread.interprets:
        return work(*arguments)
    allowance -= max(characters, _LEAST)
    _thread.interprets = allowance >= 0
    try:
        return work(*arguments)
    finally:
        _thread.interprets = False


def _plain(value: Any, names: list[str]) -> Any:
    if isinstance(value, Dispatcher):
        return _twin(value)
    if is_own_module(value):
        members = vars(value)
        return SimpleNamespace(**{n: _plain(members[n], []) for n in names if n in members})
    return getattr(value, "plain", value)  # that of an intrinsic


@cache
def _twin(kernel: Any) -> Callable[..., Any]:
    """A kernel's Python function, calling those of its helpers."""
    function = kernel.py_func
    names, scope = names_in(function.__code__), function.__globals__
    own = {name: _plain(scope[name], names) for name in names if name in scope}
    return FunctionType(function.__code__, own, None, function.__defaults__, function.__closure__)


def interpreted(kernel: Any) -> Callable[..., Any]:
    @wraps(kernel.py_func)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # hashes overflow on purpose
            return _twin(kernel)(*arguments)

    return run


def compile_or_interpret(kernel: Any, *arguments: Any) -> Callable[..., Any]:
    """numba asks for this when it has no machine code in memory for such arguments."""
    if _thread.interprets and not kernel._cache.read([*map(kernel.typeof_pyval, arguments)]):
        return interpreted(kernel)
    return type(kernel)._compile_for_args(kernel, *arguments)
