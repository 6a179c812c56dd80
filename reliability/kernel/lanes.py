"""A Numba type for eight numbers at once. LLVM maps it to whatever vector unit the processor has.

The kernels put eight epochs in the eight lanes, so one walk over the failure states serves them all.
Arithmetic and comparisons work lane by lane, and a plain number stands for itself in every lane. A vector has the
precision of the array that it was loaded from: double or single.
"""

import operator
from collections.abc import Callable
from itertools import accumulate, pairwise
from typing import Any, TypeAlias, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from reliability.arrays import Floats, Ints
from reliability.kernel.compiler import IS_INTERPRETED

LANES = 8
Lanes: TypeAlias = Any
_INDEX = ir.IntType(32)


class _VectorType(types.Type):  # type: ignore[misc]
    """Numba's name for an LLVM vector: of numbers, or of the bits that comparing them gives."""


_doubles = _VectorType("Lanes")
_singles = _VectorType("SingleLanes")
_mask = _VectorType("LaneMask")
_ELEMENTS = {_doubles: ir.DoubleType(), _singles: ir.FloatType(), _mask: ir.IntType(1)}
_VECTORS = {kind: ir.VectorType(element, LANES) for kind, element in _ELEMENTS.items()}
register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTORS[kind])
)


def allocate(*counts: int, dtype: type = np.float64) -> list[Floats]:
    """Unset arrays of so many vectors, none of which straddles a cache line."""
    room: Floats = np.empty((sum(counts) + 1) * LANES, dtype)
    skip = -room.ctypes.data % (room.itemsize * LANES) // room.itemsize
    ends = accumulate((count * LANES for count in counts), initial=skip)
    return [room[start:stop] for start, stop in pairwise(ends)]


def _lanes_of(number: Any) -> Any:
    return _singles if number == types.float32 else _doubles


def _common(*kinds: Any) -> Any:
    """As in NumPy, the wider vector decides the precision, and a plain number follows it."""
    return next((kind for kind in _VECTORS if kind in kinds), _doubles)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    if kind == wanted:
        return value
    if isinstance(kind, _VectorType):
        return (builder.fpext if wanted == _doubles else builder.fptrunc)(value, _VECTORS[wanted])
    number = context.cast(
        builder, value, kind, types.float64 if wanted == _doubles else types.float32
    )
    first = builder.insert_element(_VECTORS[wanted](ir.Undefined), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)([0] * LANES))


def _as_vectors(context: Any, builder: Any, values: Any, kinds: Any) -> list[Any]:
    pairs = zip(values, kinds, strict=True)
    return [_as_vector(context, builder, value, kind, _common(*kinds)) for value, kind in pairs]


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = _VECTORS[_lanes_of(kind.dtype)]
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [index], source_etype=vector)


def _define(function: Any, emit: Callable[[Any, Any, Any], Any], result: Any = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, _VectorType) or isinstance(right, _VectorType):
            return result or _common(left, right)
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_as_vectors(context, builder, values, signature.args))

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
_define(operator.eq, lambda code, a, b: code.fcmp_ordered("==", a, b), _mask)
_define(operator.and_, lambda code, a, b: code.and_(a, b), _mask)


def _load(typing: Any, array: Any, index: Any) -> Any:
    """Vector number `index` of a flat array."""
    kind = _lanes_of(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4, typ=_VECTORS[kind])

    return kind(array, types.intp), emit


def _store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write vector number `index` of a flat array, in the array's precision."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _as_vector(context, builder, values[2], value, _lanes_of(array.dtype))
        builder.store(vector, _address(context, builder, array, *values[:2]), align=4)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), emit


def _pick(typing: Any, array: Any, indices: Any, index: Any) -> Any:
    """The elements of a flat array at vector number `index` of the indices. A negative index gives 0."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data, all_indices = (
            context.make_array(kind)(context, builder, value).data
            for kind, value in zip((array, indices), values, strict=False)
        )
        whole = ir.VectorType(ir.IntType(64), LANES)
        address = builder.gep(
            builder.bitcast(all_indices, whole.as_pointer()), [values[2]], source_etype=whole
        )
        given = builder.load(address, align=8, typ=whole)
        is_used = builder.icmp_signed(">=", given, whole(None))
        safe = builder.select(is_used, given, whole(None))
        vector = _VECTORS[_doubles](None)
        for number in map(_INDEX, range(LANES)):
            element = builder.load(builder.gep(data, [builder.extract_element(safe, number)]))
            vector = builder.insert_element(vector, element, number)
        return builder.select(is_used, vector, _VECTORS[_doubles](None))

    return _doubles(array, indices, types.intp), emit


def _spread(typing: Any, value: Any) -> Any:
    """The same number in every lane."""
    kind = _lanes_of(value)
    return kind(value), lambda context, builder, _, values: _as_vector(
        context, builder, values[0], value, kind
    )


def _where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    """`yes` in the lanes where the mask is set, `no` in the others."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(values[0], *_as_vectors(context, builder, values[1:], (yes, no)))

    return _common(yes, no)(mask, yes, no), emit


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
        _doubles, types.intp
    ), lambda context, builder, _, values: builder.extract_element(*values)


def _root(typing: Any, vector: Any) -> Any:
    """The square root."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = ir.FunctionType(_VECTORS[_doubles], [_VECTORS[_doubles]])
        return builder.call(
            cgutils.get_or_insert_function(builder.module, shape, f"llvm.sqrt.v{LANES}f64"), values
        )

    return _doubles(_doubles), emit


def _plain_load(array: Floats, index: int) -> Lanes:
    return array[index * LANES : (index + 1) * LANES].copy()


def _plain_pick(array: Floats, indices: Ints, index: int) -> Lanes:
    own = indices[index * LANES : (index + 1) * LANES]
    return np.where(own >= 0, array[own], 0.0)


def _plain_spread(value: float) -> Lanes:
    return np.full(LANES, value, np.float32 if isinstance(value, np.float32) else float)


def _plain_store(array: Floats, index: int, value: Lanes) -> None:
    array[index * LANES : (index + 1) * LANES] = value


# Each operation as machine code, and as plain NumPy for when Numba is switched off. There, a vector is an array.
load, store, pick, spread, where, some, lane, root = (
    cast(Any, plain if IS_INTERPRETED else intrinsic(machine))
    for machine, plain in (
        (_load, _plain_load),
        (_store, _plain_store),
        (_pick, _plain_pick),
        (_spread, _plain_spread),
        (_where, np.where),
        (_some, np.any),
        (_lane, operator.getitem),
        (_root, np.sqrt),
    )
)
