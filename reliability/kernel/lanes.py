"""A Numba type for eight doubles at once. LLVM maps it to whatever vector unit the processor has.

The kernels put eight neighbouring epochs in the eight lanes, so one walk over the failure states serves
them all. Arithmetic and comparisons work lane by lane, and a plain number stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from reliability.arrays import Floats

LANES = 8
Lanes: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)
_BITS = ir.VectorType(ir.IntType(1), LANES)
_INDEX = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for an LLVM vector: of doubles, or of the bits that comparing them gives."""


_lanes, _mask = _VectorType("Lanes"), _VectorType("LaneMask")
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES if kind == _lanes else _BITS)
)


def allocate(count: int) -> Floats:
    """Zeroed room for `count` vectors, each on one cache line."""
    room = np.zeros((count + 1) * LANES)
    skip = -room.ctypes.data % (8 * LANES) // 8
    return room[skip : skip + count * LANES]


def widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _define(function: Any, operand: Any, result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return result if operand in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(widen(context, builder, value, kind) for value, kind in pairs))

    type_callable(function)(lambda context: typer)
    if operand == _lanes:
        lower_builtin(function, _VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, _VectorType)(lower)
    lower_builtin(function, _VectorType, _VectorType)(lower)


_FUSE = ("contract",)
_define(operator.add, _lanes, _lanes, lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_define(operator.iadd, _lanes, _lanes, lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_define(operator.sub, _lanes, _lanes, lambda code, a, b: code.fsub(a, b, flags=_FUSE))
_define(operator.mul, _lanes, _lanes, lambda code, a, b: code.fmul(a, b, flags=_FUSE))
_define(operator.truediv, _lanes, _lanes, lambda code, a, b: code.fdiv(a, b))
_define(operator.lt, _lanes, _mask, lambda code, a, b: code.fcmp_ordered("<", a, b))
_define(operator.gt, _lanes, _mask, lambda code, a, b: code.fcmp_ordered(">", a, b))
_define(operator.le, _lanes, _mask, lambda code, a, b: code.fcmp_ordered("<=", a, b))
_define(operator.ge, _lanes, _mask, lambda code, a, b: code.fcmp_ordered(">=", a, b))
_define(operator.and_, _mask, _mask, lambda code, a, b: code.and_(a, b))


def emit_load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [index]), align=8, typ=_DOUBLES)


def emit_store(builder: Any, data: Any, index: Any, vector: Any) -> None:
    builder.store(vector, builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [index]), align=8)


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit_load(builder, context.make_array(array)(context, builder, values[0]).data, values[1])

    return _lanes(array, types.intp), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        emit_store(builder, data, values[1], widen(context, builder, values[2], value))
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


def _spread(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _lanes(value), lambda context, builder, signature, values: widen(context, builder, *values, value)


def _where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where the mask is set, `no` in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        chosen, other = widen(context, builder, values[1], yes), widen(context, builder, values[2], no)
        return builder.select(values[0], chosen, other)

    return _lanes(mask, yes, no), emit


def _some(typing: Any, mask: Any) -> Any:
    """Whether the mask is set in any lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(LANES))
        return builder.icmp_unsigned("!=", bits, ir.IntType(LANES)(0))

    return types.boolean(mask), emit


def _lane(typing: Any, vector: Any, index: Any) -> Any:
    """One lane as a plain number."""
    return types.float64(vector, types.intp), lambda context, builder, _, values: builder.extract_element(*values)


def _root(typing: Any, vector: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_DOUBLES, [_DOUBLES])
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{LANES}f64"), values)

    return _lanes(vector), emit


load, store, spread, where, some, lane, root = map(intrinsic, (_load, _store, _spread, _where, _some, _lane, _root))
