"""A Numba type for eight numbers at once. LLVM maps it to whatever vector unit the processor has.

The kernels put eight epochs in the eight lanes, so one walk over the failure states serves them all.
Arithmetic and comparisons work lane by lane, and a plain number stands for itself in every lane.
"""

import operator
from collections.abc import Callable
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from reliability.arrays import Floats
from reliability.kernel.compiler import IS_INTERPRETED

LANES = 8
Lanes: TypeAlias = Any
_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for an LLVM vector: of numbers, or of the bits that comparing them gives."""


_numbers = _VectorType("Lanes")
_mask = _VectorType("LaneMask")
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, _VECTOR if kind == _numbers else ir.VectorType(ir.IntType(1), LANES)
    )
)


def allocate(*counts: int) -> list[Floats]:
    """Unset arrays of so many vectors, none of which straddles a cache line."""
    room = np.empty((sum(counts) + 1) * LANES)
    skip = -room.ctypes.data % (room.itemsize * LANES) // room.itemsize
    ends = accumulate((count * LANES for count in counts), initial=skip)
    return [room[start:stop] for start, stop in pairwise(ends)]


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index], source_etype=_VECTOR)


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], result: Any = _numbers) -> None:
    def typer(left: Any, right: Any) -> Any:
        return result if isinstance(left, _VectorType) or isinstance(right, _VectorType) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, value, kind) for value, kind in pairs))

    type_callable(function)(lambda context: typer)
    for operands in (
        (_VectorType, types.Number),
        (types.Number, _VectorType),
        (_VectorType, _VectorType),
    ):
        lower_builtin(function, *operands)(lower)


def larger(left: Lanes, right: Lanes) -> Lanes:
    """Lane by lane; `right` where either is NaN."""
    return np.where(left > right, left, right)


def smaller(left: Lanes, right: Lanes) -> Lanes:
    """Lane by lane; `right` where either is NaN."""
    return np.where(left < right, left, right)


_FUSE = ("contract",)
_define(operator.add, lambda code, a, b: code.fadd(a, b, flags=_FUSE))
_define(operator.sub, lambda code, a, b: code.fsub(a, b, flags=_FUSE))
_define(operator.mul, lambda code, a, b: code.fmul(a, b, flags=_FUSE))
_define(operator.truediv, lambda code, a, b: code.fdiv(a, b))
_define(larger, lambda code, a, b: code.select(code.fcmp_ordered(">", a, b), a, b))
_define(smaller, lambda code, a, b: code.select(code.fcmp_ordered("<", a, b), a, b))
_define(operator.lt, lambda code, a, b: code.fcmp_ordered("<", a, b), _mask)
_define(operator.gt, lambda code, a, b: code.fcmp_ordered(">", a, b), _mask)
_define(operator.le, lambda code, a, b: code.fcmp_ordered("<=", a, b), _mask)
_define(operator.ge, lambda code, a, b: code.fcmp_ordered(">=", a, b), _mask)
_define(operator.and_, lambda code, a, b: code.and_(a, b), _mask)


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=8, typ=_VECTOR)

    return _numbers(array, types.intp), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write vector number `index` of a flat array."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], value)
        builder.store(vector, _address(context, builder, array, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


def _spread(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    return _numbers(value), lambda context, builder, signature, values: _as_vector(
        context, builder, values[0], value
    )


def _where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where the mask is set, `no` in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values[1:], (yes, no), strict=True)
        return builder.select(
            values[0], *(_as_vector(context, builder, value, kind) for value, kind in pairs)
        )

    return _numbers(mask, yes, no), emit


def _some(typing: Any, mask: Any) -> Any:
    """Whether the mask is set in any lane."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_unsigned(
            "!=", builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(LANES)(0)
        )

    return types.boolean(mask), emit


def _lane(typing: Any, vector: Any, index: Any) -> Any:
    """One lane as a plain number."""
    return types.float64(
        _numbers, types.intp
    ), lambda context, builder, _, values: builder.extract_element(*values)


def _root(typing: Any, vector: Any) -> Any:
    """The square root."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_VECTOR, [_VECTOR])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{LANES}f64"), values
        )

    return _numbers(_numbers), emit


def _plain_load(array: Floats, index: int) -> Lanes:
    return array[index * LANES : (index + 1) * LANES].copy()


def _plain_store(array: Floats, index: int, value: Lanes) -> None:
    array[index * LANES : (index + 1) * LANES] = value


# Each operation as machine code, and as plain NumPy for when Numba is switched off. There, a vector is an array.
load, store, spread, where, some, lane, root = (
    cast(Any, plain if IS_INTERPRETED else intrinsic(machine))
    for machine, plain in (
        (_load, _plain_load),
        (_store, _plain_store),
        (_spread, partial(np.full, LANES, dtype=float)),
        (_where, np.where),
        (_some, np.any),
        (_lane, operator.getitem),
        (_root, np.sqrt),
    )
)
