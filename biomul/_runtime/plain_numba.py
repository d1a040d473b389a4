"""Kernels and routines through Numba's documented interface alone."""

from __future__ import annotations

import contextlib
import os
import pickle
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.extending import typeof_impl

from biomul._runtime import code_cache, sources

_SETTING = threading.Lock()  # held while Numba's cache folder is changed
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_SETTING.acquire, after_in_parent=_SETTING.release, after_in_child=_SETTING.release
    )


def _cached_in(folder: str, function: Callable[..., Any], options: dict[str, Any]) -> Any:
    """Numba reads its setting once for each function, when that is decorated."""
    decorate = numba.njit(cache=True, **options)
    with _SETTING:
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            return decorate(function)
        finally:
            numba.config.CACHE_DIR = usual


class _Kernel:
    """Lets Numba cache each signature in a temporary folder, whose files `code_cache` keeps.

    Left to itself, Numba writes into the package, overlooks changes to the routines that a kernel
    calls, and loads nothing from a folder that it cannot write.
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
        facts = function.__module__, str(signature), self._options
        name = f"{function.__name__}-{code_cache.file_name(*facts)}"
        with contextlib.suppress(Exception), tempfile.TemporaryDirectory() as scratch:
            compiled = _cached_in(scratch, function, self._options)
            folder = Path(compiled.stats.cache_path)
            if kept := code_cache.load(name, self._digest):
                for file, content in pickle.loads(kept).items():
                    (folder / file).write_bytes(content)
            compiled.compile(signature)
            if compiled.stats.cache_misses:
                files = {file.name: file.read_bytes() for file in folder.iterdir()}
                code_cache.save(name, self._digest, pickle.dumps(files))
            compiled.disable_compile()  # the folder is about to go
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
