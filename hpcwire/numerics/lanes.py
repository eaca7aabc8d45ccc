"""A short vector of numbers, as one value in compiled code.

numba keeps a running sum over a small array in memory, and checks for overlaps at every step. These
types stay in registers, which is three times as fast. LLVM fits them to any processor. One holds
LANES numbers in single precision, and the other, an octet, eight in double.
"""

import operator
from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

from hpcwire.numerics.compiled import Array, Function
from hpcwire.numerics.workspace import Workspace

LANES, OCTET = 32, 8
_INDEX = ir.IntType(32)


class _Lanes(types.Type):
    def __init__(self, name: str, element: Any, count: int) -> None:
        super().__init__(name)
        self.vector = ir.VectorType(element, count)


_LANES, _OCTET = _Lanes("Lanes", ir.FloatType(), LANES), _Lanes("Octet", ir.DoubleType(), OCTET)
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


def inlined(function: Function) -> Function:
    """For a helper of compiled functions. Its vectors never leave the registers."""
    options = {"error_model": "numpy", "fastmath": {"contract"}, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(forceinline=True, no_cfunc_wrapper=True, **options)(function))


def rows(values: Array, dtype: type = np.float32) -> Array:
    """A copy that `load` can read: rows of one vector, each starting a cache line."""
    copy = Workspace().array("", values.shape, dtype)
    copy[...] = values
    return copy


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [arguments[1]])


def _row_type(array: Any) -> _Lanes | None:
    kinds = {types.float32: _LANES, types.float64: _OCTET}
    return kinds.get(array.dtype) if array.layout == "C" else None


def _spread(builder: Any, number: Any, vector: Any) -> Any:
    first = builder.insert_element(vector(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, vector.count)(None))


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """A row, counted through all the axes but the last. It is not checked to exist."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = signature.return_type.vector
        return builder.load(_address(context, builder, signature, arguments, vector), align=4)

    return (kind(array, types.int64), code) if (kind := _row_type(array)) else None


@intrinsic
def element(typing: Any, array: Any, index: Any) -> Any:
    """One number, counted through all the axes. It is not checked to exist."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, ir.DoubleType()))

    return (types.float64(array, types.int64), code) if _row_type(array) == _OCTET else None


@intrinsic
def swapped(typing: Any, value: Any) -> Any:
    """An octet with each pair of neighbours exchanged, as for four complex numbers."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        mask = ir.VectorType(_INDEX, OCTET)([lane ^ 1 for lane in range(OCTET)])
        return builder.shuffle_vector(arguments[0], arguments[0], mask)

    return _OCTET(_OCTET), code


@intrinsic
def widened(typing: Any, array: Any, row: Any) -> Any:
    """As `load`, for an octet that is stored in single precision."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        stored = ir.VectorType(ir.FloatType(), OCTET)
        address = _address(context, builder, signature, arguments, stored)
        return builder.fpext(builder.load(address, align=4), _OCTET.vector)

    return (_OCTET(array, types.int64), code) if _row_type(array) == _LANES else None


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments, arguments[2].type)
        builder.store(arguments[2], address, align=4)

    return (types.void(array, types.int64, kind), code) if (kind := _row_type(array)) else None


@intrinsic
def repeated(typing: Any, number: Any) -> Any:
    """The number in every lane, in single precision."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _spread(builder, arguments[0], _LANES.vector)

    return _LANES(types.float32), code


@intrinsic
def octet(typing: Any, numbers: Any) -> Any:
    """From a tuple of floats, which is repeated to fill it."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _OCTET.vector(None)
        for lane in range(OCTET):
            number = builder.extract_value(arguments[0], lane % numbers.count)
            vector = builder.insert_element(vector, number, _INDEX(lane))
        return vector

    return _OCTET(types.UniTuple(types.float64, numbers.count)), code


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of an octet, by halves, so in the same order on every processor."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0]
        while half := vector.type.count // 2:
            masks = (ir.VectorType(_INDEX, half)(list(range(i, i + half))) for i in (0, half))
            vector = builder.fadd(*(builder.shuffle_vector(vector, vector, m) for m in masks))
        return builder.extract_element(vector, _INDEX(0))

    return types.float64(_OCTET), code


def _define(operation: Callable[[Any, Any], Any], instruction: str) -> None:
    """Between two vectors of one type, or between a float and an octet."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = arguments
            first = first if left == right else _spread(builder, first, second.type)
            return getattr(builder, instruction)(first, second, flags=["contract"])

        return right(left, right), code

    pairs = (_LANES, _LANES), (_OCTET, _OCTET), (types.float64, _OCTET)
    # numba wants the two signatures to be the same, annotations and all.
    overload(operation)(lambda a, b: (lambda a, b: apply(a, b)) if (a, b) in pairs else None)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
