"""Eight numbers in one register, for kernels that do the same sums on eight things at once.

Compilers vectorise loops of eight poorly, so these functions tell LLVM outright; it splits the
vectors to suit the processor. Lanes take + - * / < > with lanes or a float, and `lanes[i]`.
The Python bodies say what each function means, and run when NUMBA_DISABLE_JIT is set.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from pricing_core.kernels.arrays import Floats
from pricing_core.kernels.checked import emit_bounds_check
from pricing_core.kernels.jit import hot, subroutine

WIDTH = 8
Lanes = Floats
Mask = NDArray[np.bool_]


def load(array: Floats, row: int) -> Lanes:
    """One row of an array [row, lane]."""
    lanes: Lanes = array[row].copy()
    return lanes


def store(array: Floats, row: int, lanes: Lanes) -> None:
    """Overwrite one row of an array [row, lane]."""
    array[row] = lanes


def load_from(array: Floats, first: int) -> Lanes:
    """Eight neighbours in an array of one axis."""
    return array[first : first + WIDTH].copy()


def store_from(array: Floats, first: int, lanes: Lanes) -> None:
    """Overwrite them."""
    array[first : first + WIDTH] = lanes


def pick(array: Floats, row: int, lane: int) -> float:
    """array[row, lane], without the test for negative indices."""
    return float(array[row, lane])


def put(array: Floats, row: int, lane: int, value: float) -> None:
    """array[row, lane] = value, likewise."""
    array[row, lane] = value


def splat(value: float) -> Lanes:
    """The same value in every lane."""
    return np.full(WIDTH, value)


def where(mask: Mask, chosen: Lanes | float, otherwise: Lanes | float) -> Lanes:
    """Lane by lane, `chosen` where the mask holds."""
    return np.where(mask, chosen, otherwise)


def bits(mask: Mask) -> int:
    """The mask as a number, with lane i in bit i."""
    return int(np.packbits(mask, bitorder="little")[0])


def lowest(number: int) -> int:
    """The first lane whose bit is set in a number from `bits`."""
    return (number & -number).bit_length() - 1


def mask(number: int) -> Mask:
    """The inverse of `bits`."""
    return (number >> np.arange(WIDTH) & 1).astype(np.bool_)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        super().__init__(name)


_LANES, _MASK = _Vector("Lanes"), _Vector("Mask")
_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_Emit = Callable[[Any, Any, Any, Any], Any]


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _DOUBLES if kind == _LANES else ir.VectorType(ir.IntType(1), WIDTH))


def _widen(builder: Any, value: Any) -> Any:
    if value.type == _DOUBLES:
        return value
    first = builder.insert_element(ir.Constant(_DOUBLES, ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None))


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    array, at = context.make_array(signature.args[0])(context, builder, values[0]), values[1]
    length = builder.extract_value(array.shape, 0)
    if signature.args[0].ndim == 1:
        emit_bounds_check(context, builder, at, builder.sub(length, length.type(WIDTH - 1)))
        return builder.bitcast(builder.gep(array.data, [at], inbounds=True), _DOUBLES.as_pointer())
    emit_bounds_check(context, builder, at, length)
    return builder.gep(builder.bitcast(array.data, _DOUBLES.as_pointer()), [at], inbounds=True)


def _lane_address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row = builder.bitcast(_address(context, builder, signature, values), ir.DoubleType().as_pointer())
    emit_bounds_check(context, builder, values[2], values[2].type(WIDTH))
    return builder.gep(row, [values[2]], inbounds=True)


def _emit_put(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[3], _lane_address(context, builder, signature, values))
    return context.get_dummy_value()


def _emit_load(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(_address(context, builder, signature, values), align=8)


def _emit_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    builder.store(values[2], _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _is_table(array: Any, axes: int = 2) -> bool:
    return bool(array.dtype == types.float64 and array.ndim == axes and array.layout == "C")


def _define(function: Any, typer: Callable[..., Any], emit: _Emit, *kinds: Any) -> None:
    type_callable(function)(lambda _: typer)
    lower_builtin(function, *kinds)(emit)


def _define_access(read: Any, write: Any, axes: int) -> None:
    def read_typer(array: Any, at: Any) -> Any:
        return _LANES if _is_table(array, axes) else None

    def write_typer(array: Any, at: Any, lanes: Any) -> Any:
        return types.none if _is_table(array, axes) and lanes == _LANES else None

    _define(read, read_typer, _emit_load, types.Array, types.Integer)
    _define(write, write_typer, _emit_store, types.Array, types.Integer, _Vector)


def _define_operator(function: Any, result: _Vector, instruction: Callable[[Any, Any, Any], Any]) -> None:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return instruction(builder, *(_widen(builder, value) for value in values))

    def typer(left: Any, right: Any) -> Any:
        return result if _LANES in (left, right) and {left, right} <= {_LANES, types.float64} else None

    _define(function, typer, emit, _Vector, _Vector)
    lower_builtin(function, _Vector, types.Float)(emit)
    lower_builtin(function, types.Float, _Vector)(emit)


for _function, _in_place, _name in (
    (operator.add, operator.iadd, "fadd"),
    (operator.sub, operator.isub, "fsub"),
    (operator.mul, operator.imul, "fmul"),
    (operator.truediv, operator.itruediv, "fdiv"),
):
    for _each in (_function, _in_place):
        _define_operator(_each, _LANES, partial(getattr(ir.IRBuilder, _name), flags=["contract"]))
_define_operator(operator.lt, _MASK, lambda builder, x, y: builder.fcmp_ordered("<", x, y))
_define_operator(operator.gt, _MASK, lambda builder, x, y: builder.fcmp_ordered(">", x, y))

_define(
    operator.getitem,
    lambda lanes, index: types.float64 if lanes == _LANES else None,
    lambda context, builder, signature, values: builder.extract_element(*values),
    _Vector,
    types.Integer,
)
_define_access(load, store, 2)
_define_access(load_from, store_from, 1)
_define(
    pick,
    lambda array, row, lane: types.float64 if _is_table(array) else None,
    lambda context, builder, signature, values: builder.load(
        _lane_address(context, builder, signature, values)
    ),
    types.Array,
    types.Integer,
    types.Integer,
)
_define(
    put,
    lambda array, row, lane, value: types.none if _is_table(array) and value == types.float64 else None,
    _emit_put,
    types.Array,
    types.Integer,
    types.Integer,
    types.Float,
)
_define(
    splat,
    lambda value: _LANES if value == types.float64 else None,
    lambda context, builder, signature, values: _widen(builder, values[0]),
    types.Float,
)
_define(
    where,
    lambda mask, chosen, otherwise: _LANES if mask == _MASK else None,
    lambda context, builder, signature, values: builder.select(
        values[0], _widen(builder, values[1]), _widen(builder, values[2])
    ),
    _Vector,
    types.Any,
    types.Any,
)
_define(
    lowest,
    lambda number: number,
    lambda context, builder, signature, values: builder.cttz(values[0], ir.IntType(1)(0)),
    types.Integer,
)
_define(
    mask,
    lambda number: _MASK,
    lambda context, builder, signature, values: builder.bitcast(
        builder.trunc(values[0], ir.IntType(WIDTH)), context.get_value_type(_MASK)
    ),
    types.Integer,
)
_define(
    bits,
    lambda mask: types.int64 if mask == _MASK else None,
    lambda context, builder, signature, values: builder.zext(
        builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64)
    ),
    _Vector,
)


@hot
def item(array: Floats, index: int) -> float:
    """array[index], without the test for a negative index."""
    return float(array[np.uint64(index)])


@hot
def entry_of(array: Floats, row: int, column: int) -> float:
    """The same for an array of two axes that is no table of lanes."""
    return float(array[np.uint64(row), np.uint64(column)])


@hot
def set_entry(array: Floats, row: int, column: int, value: float) -> None:
    """array[row, column] = value, likewise."""
    array[np.uint64(row), np.uint64(column)] = value


@hot
def total_of(p: Lanes) -> float:
    """The sum of all lanes."""
    return float(((p[0] + p[1]) + (p[2] + p[3])) + ((p[4] + p[5]) + (p[6] + p[7])))


@hot
def polynomial(powers: Lanes, at: float) -> Any:
    """The polynomial with coefficient i in lane i."""
    square = at * at
    low = (powers[0] + powers[1] * at) + (powers[2] + powers[3] * at) * square
    high = (powers[4] + powers[5] * at) + (powers[6] + powers[7] * at) * square
    return low + high * (square * square)


@hot
def polynomial_in(table: Floats, row: int, at: Lanes) -> Lanes:
    """The same for a row of a table, at lanes. Coefficients spread most cheaply from memory."""
    total = splat(pick(table, row, WIDTH - 1))
    for power in range(WIDTH - 2, -1, -1):
        total = total * at + pick(table, row, power)
    return total


@subroutine
def new_table(rows: int) -> Floats:
    """An array [row, lane] of zeros whose rows do not straddle cache lines."""
    memory = np.zeros((rows + 1) * WIDTH)
    skip = -np.int64(memory.ctypes.data // 8) % WIDTH
    return memory[skip : skip + rows * WIDTH].reshape((rows, WIDTH))
