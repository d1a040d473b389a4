"""The one place where Numba is configured.

Jitted code never allocates, so it is compiled without Numba's allocator. Passing a bundle of
arrays then costs no reference counting, and compilation is several times quicker.

Numba's private options and hooks are used only if they are there, and not at all if the
environment variable ``BIOMUL_PLAIN_NUMBA`` is set.

A kernel that has no machine code yet is interpreted while the work is small. `interpreter` decides
that, and runs the `twins` that are noted here. Plain Numba always compiles.
"""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

from biomul._runtime import plain_numba, private_numba, twins

F = TypeVar("F", bound=Callable[..., Any])

#: Widens a narrow integer from an array; Numba's ``int`` would leave it as it is.
wide: Callable[[Any], int] = cast(Any, np.int64)

_PLAIN = bool(os.environ.get("BIOMUL_PLAIN_NUMBA"))
_BACKEND: Any = plain_numba if _PLAIN or private_numba.missing_hooks() else private_numba


def _if_known(**options: Any) -> dict[str, Any]:
    return {name: x for name, x in options.items() if not _PLAIN and private_numba.has_option(name)}


_COMMON = {"error_model": "numpy"} | _if_known(_nrt=False, no_cfunc_wrapper=True, no_rewrites=True)
_ROUTINE = _COMMON | _if_known(no_cpython_wrapper=True)


def _overflowing(function: Callable[..., Any], args: tuple[Any, ...]) -> Any:
    with np.errstate(over="ignore"):
        return function(*args)


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:  # the hashes wrap around on purpose
        return cast(F, functools.wraps(function)(lambda *args: _overflowing(function, args)))
    compiled = _BACKEND.kernel(function, _COMMON | {"nogil": True})
    return cast(F, twins.from_source(compiled, function))


def _routine(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:
        return function
    return cast(F, twins.from_source(_BACKEND.routine(function, _ROUTINE | options), function))


def routine(function: F) -> F:
    """Compile a function that only jitted code may call."""
    return _routine(function)


def inlined(function: F) -> F:
    """Compile a small routine that is always merged into its caller."""
    return _routine(function, **_if_known(forceinline=True))


def summation(function: F) -> F:
    """Compile a routine whose floating-point sums may be reordered, and so vectorised.

    It has no twin, since the order changes the last bit, and a first run must equal later ones.
    """
    return twins.given(_routine(function, fastmath={"reassoc", "nsz"}), twins.unavailable)


def primitive(in_machine_code: Any, in_python: F) -> F:
    """An intrinsic, together with the function that stands in for it wherever Python runs."""
    if numba.config.DISABLE_JIT:
        return in_python
    return cast(F, twins.given(in_machine_code, in_python))


@intrinsic
def _atomic_first(typing_context: Any, array: Any) -> Any:  # pragma: no cover
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        return builder.load_atomic(data, "monotonic", 8)

    return array.dtype(array), generate


#: Read ``array[0]`` afresh, even in a loop that never writes it: another thread may have.
shared_first: Callable[[Any], int] = primitive(_atomic_first, lambda array: array[0])


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:  # pragma: no cover
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(array)(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(8).as_pointer())
        hints = [ir.IntType(32)(hint) for hint in (0, 3, 1)]  # to read, soon, as data
        kind = ir.FunctionType(ir.VoidType(), [address.type, *(hint.type for hint in hints)])
        builder.call(
            builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind),
            [address, *hints],
        )
        return context.get_dummy_value()

    return numba.void(array, index), generate


#: Start to load the cell at this flat index, which need not exist.
prefetch: Callable[[Any, int], None] = primitive(_prefetch, lambda array, index: None)
