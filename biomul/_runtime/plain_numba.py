"""Kernels and routines through Numba's documented interface alone."""

from __future__ import annotations

import contextlib
import types
from collections.abc import Callable
from typing import Any

import numba
from numba.extending import typeof_impl

from biomul._runtime import code_cache, sources


class _Kernel:
    """Compiles a copy of the function for each signature, named by it and by the sources.

    Numba names its cache files after the function. So whatever happens to a write, a file can
    only hold code for this signature from these sources.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        self.py_func, self._options = function, options
        self._digest = sources.digest(function.__code__.co_filename)
        self._compiled: dict[Any, Any] = {}
        self.uncached = numba.njit(**options)(function)

    def __call__(self, *args: Any) -> Any:
        signature = tuple(map(numba.typeof, args))
        if signature not in self._compiled:
            self._compiled[signature] = self._compile(signature)
        return self._compiled[signature](*args)

    def _compile(self, signature: Any) -> Any:
        function = self.py_func
        copy = types.FunctionType(function.__code__, function.__globals__)
        copy.__qualname__ += "_" + code_cache.file_name(self._digest, str(signature), self._options)
        for repair in (False, True):
            with contextlib.suppress(Exception):  # a damaged cache, or none that can be written
                compiled = numba.njit(cache=True, **self._options)(copy)
                if repair:
                    compiled.recompile()  # empties the index
                compiled.compile(signature)
                return compiled
        return self.uncached


@typeof_impl.register(_Kernel)
def _as_routine(value: _Kernel, _: Any) -> Any:
    """One kernel may call another."""
    return numba.typeof(value.uncached)


def kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return _Kernel(function, options)


def routine(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return numba.njit(**options)(function)
