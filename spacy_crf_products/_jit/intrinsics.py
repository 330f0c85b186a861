"""What kernels need and numba lacks. A Python body is the meaning, and runs uncompiled."""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic, overload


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
