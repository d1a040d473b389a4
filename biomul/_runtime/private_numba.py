"""All that biomul uses of Numba's private parts. They cut start-up, and nothing needs them."""

from __future__ import annotations

import contextlib
import functools
import importlib
import pickle
from collections.abc import Callable
from typing import Any

import numba

from biomul._runtime import code_cache, interpreter, sources

_HOOKS = (
    "codegen:CPUCodeLibrary._optimize_final_module",
    "codegen:CPUCodeLibrary.enable_object_caching",
    "codegen:JITCPUCodegen.create_library",
    "codegen:JITCPUCodegen.magic_tuple",
    "compiler:CompileResult._rebuild",
    "compiler:CompileResult._reduce",
    "compiler:Compiler.define_pipelines",
    "dispatcher:Dispatcher._compile_for_args",
    "dispatcher:Dispatcher.get_call_template",
    "runtime:rtsys.initialize",
    "serialize:dumps",
    "types.misc:unliteral",
)


def _hook(path: str) -> Any:
    module, names = path.split(":")
    try:
        top = importlib.import_module(f"numba.core.{module}")
        return functools.reduce(getattr, names.split("."), top)
    except (ImportError, AttributeError):
        return None


def has_option(name: str) -> bool:
    return _hook(f"cpu:CPUTargetOptions.{name}") is not None


def missing_hooks() -> list[str]:
    """What this version of Numba lacks of the parts that the rest of this module uses."""
    cache = getattr(numba.njit(lambda: None), "_cache", None)
    methods = [x for x in ("load_overload", "save_overload") if not hasattr(cache, x)]
    return methods + [path for path in _HOOKS if _hook(path) is None]


class _Cache:
    """Stands in for Numba's disk cache.

    That one minds only the file of the cached function, and not those of the routines that it
    calls. And before a load it imports the whole compiler, which takes as long as importing Numba.
    """

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._digest = function, sources.digest(function.__code__.co_filename)

    def _name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        facts = function.__module__, str(signature), codegen.magic_tuple()
        return f"{function.__name__}-{code_cache.file_name(*facts)}"

    def _code(self, signature: Any, context: Any) -> bytes | None:
        return code_cache.load(self._name(signature, context.codegen()), self._digest)

    def has(self, signature: Any, context: Any) -> bool:
        return self._code(signature, context) is not None

    def load_overload(self, signature: Any, context: Any) -> Any:
        with contextlib.suppress(Exception):  # code that cannot be loaded is compiled again
            if code := self._code(signature, context):
                _hook("runtime:rtsys").initialize(context)
                return _hook("compiler:CompileResult")._rebuild(context, *pickle.loads(code))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            if not compiled.library.has_dynamic_globals:  # their addresses die with the process
                code = _hook("serialize:dumps")(compiled._reduce())
                code_cache.save(self._name(signature, compiled.codegen), self._digest, code)

    def flush(self) -> None:
        """Nothing is ever stale."""


@functools.cache
def _compiler(prepare: Callable[[Any], None]) -> Any:
    """Numba's compiler, on a library of machine code that is first adjusted."""
    base = _hook("compiler:Compiler")

    def define_pipelines(self: Any) -> Any:
        self.state.library = self.state.targetctx.codegen().create_library("biomul")
        prepare(self.state.library)
        return base.define_pipelines(self)

    return type("Compiler", (base,), {"define_pipelines": define_pipelines})


def _skip_optimising(library: Any) -> None:
    """Leave that to the kernels that link a routine in, and not to every level of calls."""
    library._optimize_final_module = lambda: None


def _own_the_routines(library: Any) -> None:
    """Otherwise a kernel's calls would go to the routines' first copies, which are unoptimised."""
    optimize = library._optimize_final_module

    def privately() -> None:
        for function in (
            library._final_module.functions if hasattr(library, "_final_module") else ()
        ):
            if function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        optimize()

    library.enable_object_caching()
    library._optimize_final_module = privately


def kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    compiled = numba.njit(pipeline_class=_compiler(_own_the_routines), **options)(function)
    compiled._cache = _Cache(function)
    _offer_to_interpreter(compiled)
    return compiled


def _offer_to_interpreter(kernel: Any) -> None:
    """Numba asks for a function to call only if it has none loaded, so other calls pay nothing."""
    compile_for = kernel._compile_for_args

    def interpret_or_compile(*args: Any) -> Any:
        signature = tuple(map(numba.typeof, args))
        if not kernel._cache.has(signature, kernel.targetctx):
            result = interpreter.INTERPRETER.attempt(kernel, signature, args)
            if result is not interpreter.DECLINED:
                return result
        return compile_for(*args)(*args)

    def function_for(*args: Any) -> Any:
        return interpret_or_compile if interpreter.INTERPRETER.is_on() else compile_for(*args)

    kernel._compile_for_args = function_for


def routine(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    compiled = numba.njit(pipeline_class=_compiler(_skip_optimising), **options)(function)
    # Compile once for all integers, and not once more for each constant that is passed.
    template, unliteral = compiled.get_call_template, _hook("types.misc:unliteral")
    compiled.get_call_template = lambda args, kws: template(tuple(map(unliteral, args)), kws)
    return compiled
