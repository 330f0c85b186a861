"""Many arrays as one argument. At each call, numba types and unpacks every field of a tuple: for a
whole model, that takes longer than tagging a sentence.
"""

from types import SimpleNamespace
from typing import Any

from numba import config, types
from numba.experimental import structref

from . import kernel


@structref.register
class _BoxType(types.StructRef):
    pass


class _Box(structref.StructRefProxy):
    value: Any


structref.define_proxy(_Box, _BoxType, ["value"])


@kernel
def _box(value: Any) -> _Box:
    return _Box(value)


del _box._compile_for_args  # there is no uncompiled box


def boxed(value: Any) -> Any:
    """A kernel reads it as `box.value`, compiled or not."""
    box = SimpleNamespace() if config.DISABLE_JIT else _box(value)  # type: ignore[attr-defined]
    box.value = value
    return box
