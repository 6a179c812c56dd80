"""Numba types for eight numbers at once. LLVM maps them to whatever vector unit the processor has.

The kernels put eight neighbouring epochs in the eight lanes, so one walk over the failure states serves
them all. Arithmetic and comparisons work lane by lane, and a plain number stands for itself in every lane.
A vector has the precision of the array that it was loaded from.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

LANES = 8
Lanes: TypeAlias = Any
_INDEX = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for an LLVM vector: of numbers, or of the bits that comparing them gives."""


_doubles, _singles, _mask = _VectorType("Lanes"), _VectorType("SingleLanes"), _VectorType("LaneMask")
_OF_DTYPE = {types.float64: _doubles, types.float32: _singles}
_ELEMENTS = {_doubles: ir.DoubleType(), _singles: ir.FloatType(), _mask: ir.IntType(1)}
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(_ELEMENTS[kind], LANES))
)


def allocate(count: int, dtype: type = float) -> NDArray[Any]:
    """Zeroed room for `count` vectors, none of which straddles a cache line."""
    room: NDArray[Any] = np.zeros((count + 1) * LANES, dtype)
    skip = -room.ctypes.data % (room.itemsize * LANES) // room.itemsize
    return room[skip : skip + count * LANES]


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: Any = _doubles) -> Any:
    vector = ir.VectorType(_ELEMENTS[wanted], LANES)
    if isinstance(kind, _VectorType):
        return value if kind == wanted else builder.fptrunc(value, vector)
    number = context.cast(builder, value, kind, types.float64 if wanted == _doubles else types.float32)
    return emit_spread(builder, number)


def emit_spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(ir.VectorType(number.type, LANES)(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def emit_call(builder: Any, name: str, vector: Any) -> Any:
    """An LLVM intrinsic of one argument, such as sqrt."""
    shape, suffix = ir.FunctionType(vector.type, [vector.type]), vector.type.element.intrinsic_name
    return builder.call(
        cgutils.get_or_insert_function(builder.module, shape, f"llvm.{name}.v{LANES}{suffix}"), [vector]
    )


def emit_any(builder: Any, mask: Any) -> Any:
    return builder.icmp_unsigned("!=", builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(LANES)(0))


def emit_load(builder: Any, data: Any, index: Any) -> Any:
    vector = ir.VectorType(data.type.pointee, LANES)
    return builder.load(builder.gep(builder.bitcast(data, vector.as_pointer()), [index]), align=4, typ=vector)


def emit_store(builder: Any, data: Any, index: Any, vector: Any) -> None:
    builder.store(vector, builder.gep(builder.bitcast(data, vector.type.as_pointer()), [index]), align=4)


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], result: Any = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        kinds = {kind for kind in (left, right) if isinstance(kind, _VectorType)}
        return (result or kinds.pop()) if len(kinds) == 1 else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        wanted = next(kind for kind in signature.args if isinstance(kind, _VectorType))
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, value, kind, wanted) for value, kind in pairs))

    type_callable(function)(lambda context: typer)
    for operands in ((_VectorType, types.Number), (types.Number, _VectorType), (_VectorType, _VectorType)):
        lower_builtin(function, *operands)(lower)


FUSE = ("contract",)
_define(operator.add, lambda code, a, b: code.fadd(a, b, flags=FUSE))
_define(operator.sub, lambda code, a, b: code.fsub(a, b, flags=FUSE))
_define(operator.mul, lambda code, a, b: code.fmul(a, b, flags=FUSE))
_define(operator.truediv, lambda code, a, b: code.fdiv(a, b))
_define(operator.lt, lambda code, a, b: code.fcmp_ordered("<", a, b), _mask)
_define(operator.gt, lambda code, a, b: code.fcmp_ordered(">", a, b), _mask)
_define(operator.le, lambda code, a, b: code.fcmp_ordered("<=", a, b), _mask)
_define(operator.ge, lambda code, a, b: code.fcmp_ordered(">=", a, b), _mask)
_define(operator.and_, lambda code, a, b: code.and_(a, b))


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit_load(builder, context.make_array(array)(context, builder, values[0]).data, values[1])

    return _OF_DTYPE[array.dtype](array, types.intp), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        emit_store(builder, data, values[1], _as_vector(context, builder, values[2], value, _OF_DTYPE[array.dtype]))
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


def _spread(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _doubles(value), lambda context, builder, signature, values: _as_vector(context, builder, values[0], value)


def _where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where the mask is set, `no` in the others."""
    wanted = _singles if _singles in (yes, no) else _doubles

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (yes, no), strict=True)
        return builder.select(values[0], *(_as_vector(context, builder, value, kind, wanted) for value, kind in pairs))

    return wanted(mask, yes, no), emit


def _some(typing: Any, mask: Any) -> Any:
    """Whether the mask is set in any lane."""
    return types.boolean(mask), lambda context, builder, signature, values: emit_any(builder, *values)


def _lane(typing: Any, vector: Any, index: Any) -> Any:
    """One lane as a plain number."""
    return types.float64(_doubles, types.intp), lambda context, builder, _, values: builder.extract_element(*values)


def _root(typing: Any, vector: Any) -> Any:
    return vector(vector), lambda context, builder, signature, values: emit_call(builder, "sqrt", *values)


def _magnitude(typing: Any, vector: Any) -> Any:
    return vector(vector), lambda context, builder, signature, values: emit_call(builder, "fabs", *values)


load, store, spread, where, some, lane, root, magnitude = map(
    intrinsic, (_load, _store, _spread, _where, _some, _lane, _root, _magnitude)
)
