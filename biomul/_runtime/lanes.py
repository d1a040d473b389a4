"""Sixteen 32-bit integers as one value, which the processor handles in a few instructions.

The compiler does not vectorise short loops over many arrays by itself. Values come from `load`,
and have the operators ``+``, ``-``, ``*`` and ``|``, also with an integer on the right. In
Python they are NumPy arrays.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, models, overload, register_model

from biomul._runtime.jit import primitive

LANES = 16

Lanes = Any

_WORD = ir.IntType(32)
_VECTOR = ir.VectorType(_WORD, LANES)


class _LanesType(numba.types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(
    context: Any, builder: Any, kind: Any, array: Any, row: Any
) -> Any:  # pragma: no cover
    data = context.make_array(kind)(context, builder, array).data
    first = builder.gep(data, [builder.mul(row, row.type(LANES))])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _vector(builder: Any, value: Any) -> Any:  # pragma: no cover
    """An integer is put in every lane."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _WORD), _WORD(0))
    return builder.shuffle_vector(first, first, _VECTOR(None))


@intrinsic
def _load(_: Any, array: Any, row: Any) -> Any:  # pragma: no cover
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, array, *args), align=4)

    return _LANES(array, numba.int64), generate


@intrinsic
def _store(_: Any, array: Any, row: Any, value: Any) -> Any:  # pragma: no cover
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _address(context, builder, array, *args[:2]), align=4)
        return context.get_dummy_value()

    return numba.void(array, numba.int64, _LANES), generate


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:  # pragma: no cover
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit(builder, args[0], _vector(builder, args[1]))

        return _LANES(_LANES, _LANES if b == _LANES else numba.int64), generate

    return intrinsic(typed)


def _define(operation: Any, instruction: str) -> None:
    compiled = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b))
    overload(operation)(lambda a, b: (lambda a, b: compiled(a, b)) if a == _LANES else None)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.or_, "or_")

_least = _binary(lambda do, a, b: do.select(do.icmp_signed("<", a, b), a, b))
_equal = _binary(lambda do, a, b: do.zext(do.icmp_signed("==", a, b), _VECTOR))

#: A row of a contiguous ``int32`` array that is `LANES` wide.
load: Callable[[Any, int], Lanes] = primitive(_load, lambda array, row: array[row].copy())
store: Callable[[Any, int, Lanes], None] = primitive(_store, operator.setitem)
least: Callable[[Lanes, Lanes], Lanes] = primitive(_least, np.minimum)
#: 1 where two values are equal, and 0 elsewhere.
equal: Callable[[Lanes, Lanes], Lanes] = primitive(_equal, lambda a, b: (a == b).astype(np.int32))
