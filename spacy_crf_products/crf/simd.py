"""Eight float32 lanes as one value in a kernel.

A tag axis is too short for LLVM's loop vectoriser, whose set-up costs more than the work. So it
is padded to a multiple of `LANES`, and kernels spell out their vector steps. LLVM lowers these to
whatever the processor has. Each function's Python body is its meaning, and runs under
`NUMBA_DISABLE_JIT=1`. Arrays are C-contiguous and indexed flat, with no bounds check.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

LANES = 8
FLOAT32_RUN = 64  # terms summed in float32 before the sum moves to float64
Vector = Any

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_INTS = ir.VectorType(ir.IntType(32), LANES)
_FUSABLE = ("contract",)


def padded(n_tags: int) -> int:
    """The width of a tag axis."""
    return -(-n_tags // LANES) * LANES


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="crf_products.Vector")


_VECTOR = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _compiled(result: Any, *kinds: Any, emit: Callable[..., Any]) -> Callable[[Any], Any]:
    """Have kernels run `emit(builder, *arguments)` in place of the decorated function."""

    def accept(*given: Any) -> Any:
        fits = len(given) == len(kinds) and all(map(isinstance, given, kinds))
        dense = all(kind.layout == "C" for kind in given if isinstance(kind, types.Array))
        return result if fits and dense else None

    def convert(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        if isinstance(kind, types.Array):
            return context.make_array(kind)(context, builder, value).data
        if isinstance(kind, types.Integer):
            return context.cast(builder, value, kind, types.intp)
        if isinstance(kind, types.Float):
            return context.cast(builder, value, kind, types.float32)
        return value

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [convert(context, builder, *pair) for pair in zip(signature.args, values)]
        value = emit(builder, *arguments)
        return context.get_dummy_value() if result is types.none else value

    def decorate(function: Any) -> Any:
        typer = (lambda a: accept(a), lambda a, b: accept(a, b), lambda a, b, c: accept(a, b, c))
        type_callable(function)(lambda context: typer[len(kinds) - 1])
        lower_builtin(function, *kinds)(lower)
        return function

    return decorate


def _address(builder: Any, data: Any, at: Any, vector: Any) -> Any:
    if data.type != vector.element.as_pointer():
        raise TypeError(f"expected an array of {vector.element}")
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _emit_load(builder: Any, data: Any, at: Any) -> Any:
    return builder.load(_address(builder, data, at, _FLOATS), align=4)


def _emit_store(builder: Any, data: Any, at: Any, value: Any) -> None:
    if data.type == ir.DoubleType().as_pointer():
        value = builder.fpext(value, _DOUBLES)
    builder.store(value, _address(builder, data, at, value.type), align=4)


def _emit_add_to(builder: Any, data: Any, at: Any, value: Any) -> None:
    wide = data.type == ir.DoubleType().as_pointer()
    address = _address(builder, data, at, _DOUBLES if wide else _FLOATS)
    value = builder.fpext(value, _DOUBLES) if wide else value
    builder.store(builder.fadd(builder.load(address, align=4), value, flags=_FUSABLE), address, 4)


def _emit_load_wide(builder: Any, data: Any, at: Any) -> Any:
    if data.type != ir.DoubleType().as_pointer():
        return _emit_load(builder, data, at)
    return builder.fptrunc(builder.load(_address(builder, data, at, _DOUBLES), align=8), _FLOATS)


def _emit_splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTS(None))


def _emit_spread(builder: Any, data: Any, at: Any) -> Any:
    return _emit_splat(builder, builder.load(builder.gep(data, [at])))


def _emit_maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _emit_fold(builder: Any, value: Any, combine: Callable[..., Any]) -> Any:
    for step in (4, 2, 1):
        other = builder.shuffle_vector(value, value, _INTS([i ^ step for i in range(LANES)]))
        value = combine(builder, value, other)
    return builder.extract_element(value, ir.IntType(32)(0))


def _emit_exp(builder: Any, x: Any, floor: Any) -> Any:
    """e**x = 2**n * e**r, with n the nearest integer to x / ln 2 and e**r by its series."""

    def every(number: float) -> Any:
        return _FLOATS([float(np.float32(number))] * LANES)

    def step(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=_FUSABLE), c, flags=_FUSABLE)

    possible = builder.fcmp_ordered(">", x, every(-math.inf))
    x = _emit_maximum(builder, x, _emit_splat(builder, floor))
    whole = builder.fptosi(step(x, every(1 / math.log(2)), every(-0.5)), _INTS)
    n = builder.sitofp(whole, _FLOATS)
    coarse = 355 / 512  # ln 2 in two parts, so that n times the first is exact
    r = step(n, every(coarse - math.log(2)), step(n, every(-coarse), x))
    series = every(1 / math.factorial(7))
    for power in range(6, -1, -1):
        series = step(series, r, every(1 / math.factorial(power)))
    exponent = builder.shl(builder.add(whole, _INTS([127] * LANES)), _INTS([23] * LANES))
    return builder.select(
        possible, builder.fmul(series, builder.bitcast(exponent, _FLOATS)), every(0)
    )


def _emit_sqrt(builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32")
    return builder.call(root, [x])


def _window(array: np.ndarray, at: int) -> np.ndarray:
    if not 0 <= at <= array.size - LANES:
        raise IndexError(at)
    return array.reshape(-1)[at : at + LANES]


@_compiled(_VECTOR, types.Array, types.Integer, emit=_emit_load)
def load(array: np.ndarray, at: int) -> Vector:
    return _window(array, at).copy()


@_compiled(_VECTOR, types.Array, types.Integer, emit=_emit_load_wide)
def load_wide(array: np.ndarray, at: int) -> Vector:
    """As `load`, but the array may be float64, whose values are rounded."""
    return _window(array, at).astype(np.float32)


@_compiled(types.none, types.Array, types.Integer, _VectorType, emit=_emit_store)
def store(array: np.ndarray, at: int, value: Vector) -> None:
    """The array may be float32 or float64."""
    _window(array, at)[:] = value


@_compiled(types.none, types.Array, types.Integer, _VectorType, emit=_emit_add_to)
def add_to(array: np.ndarray, at: int, value: Vector) -> None:
    """The array may be float32 or float64."""
    _window(array, at)[:] += value


@_compiled(_VECTOR, types.Float, emit=_emit_splat)
def splat(value: float) -> Vector:
    return np.full(LANES, value, np.float32)


@_compiled(_VECTOR, types.Array, types.Integer, emit=_emit_spread)
def spread(array: np.ndarray, at: int) -> Vector:
    """One element of a float32 array in every lane."""
    return splat(array.reshape(-1)[at])


@_compiled(_VECTOR, _VectorType, _VectorType, emit=_emit_maximum)
def maximum(a: Vector, b: Vector) -> Vector:
    return np.maximum(a, b)


@_compiled(_VECTOR, _VectorType, emit=_emit_sqrt)
def square_root(value: Vector) -> Vector:
    return np.sqrt(value)


@_compiled(types.float32, _VectorType, emit=lambda b, v: _emit_fold(b, v, ir.IRBuilder.fadd))
def total(value: Vector) -> float:
    return value.sum()


@_compiled(types.float32, _VectorType, emit=lambda b, v: _emit_fold(b, v, _emit_maximum))
def largest(value: Vector) -> float:
    return value.max()


@_compiled(_VECTOR, _VectorType, types.Float, emit=_emit_exp)
def exp_above(x: Vector, floor: float) -> Vector:
    """exp(max(x, floor)) for x <= 0 and floor >= -87, but exactly 0 where x is minus infinity."""
    return np.where(x > -np.inf, np.exp(np.maximum(x, np.float32(floor))), np.float32(0))


for _operator, _instruction in (
    (operator.add, ir.IRBuilder.fadd),
    (operator.sub, ir.IRBuilder.fsub),
    (operator.mul, ir.IRBuilder.fmul),
    (operator.truediv, ir.IRBuilder.fdiv),
):
    _compiled(
        _VECTOR,
        _VectorType,
        _VectorType,
        emit=lambda b, x, y, instruction=_instruction: instruction(b, x, y, flags=_FUSABLE),
    )(_operator)
