"""For each piece of jitted code, a twin that Python can run.

A kernel's own Python function will not do. The routines that it calls have no entry for Python,
and calling one crashes the process. So a twin has the same bytecode, and globals of its own in
which all jitted code is replaced by its twin.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FrameType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, TypeVar

T = TypeVar("T")

_MARK = "__twin__"
#: By the id of jitted code: the code itself, which keeps that id taken, and its maker of a twin.
_makers: dict[int, tuple[Any, Callable[[], Any]]] = {}


class Unavailable(Exception):
    """This code has no twin that is sure to give the same result."""


def from_source(jitted: T, function: Callable[..., Any]) -> T:
    """Note that ``jitted`` was compiled from this function."""
    _makers[id(jitted)] = jitted, functools.cache(lambda: _rebound(function))
    return jitted


def given(jitted: T, twin: Callable[..., Any]) -> T:
    """Note that ``twin`` does in Python what ``jitted`` does."""
    _makers[id(jitted)] = jitted, lambda: twin
    return jitted


def unavailable(*_: Any) -> Any:
    """The twin of code that must be compiled."""
    raise Unavailable


def of(value: Any) -> Any:
    """The twin of jitted code. Any other value stands for itself."""
    if id(value) in _makers:
        return _makers[id(value)][1]()
    return value


def runs_in(frame: FrameType) -> bool:
    """Is this the frame of a twin?"""
    return _MARK in frame.f_globals


def _rebound(function: Any) -> FunctionType:
    code, names = function.__code__, set(_names(function.__code__))

    def replaced(value: Any) -> Any:
        if isinstance(value, ModuleType) and value.__name__.startswith("biomul."):
            members = names & vars(value).keys()
            return SimpleNamespace(**{name: of(getattr(value, name)) for name in members})
        if type(value) is tuple:
            return tuple(map(of, value))
        return of(value)

    used = names & function.__globals__.keys()
    scope = {name: replaced(function.__globals__[name]) for name in used}
    scope[_MARK] = True
    cells = tuple(CellType(replaced(cell.cell_contents)) for cell in function.__closure__ or ())
    return FunctionType(code, scope, function.__name__, function.__defaults__, cells)


def _names(code: CodeType) -> Iterator[str]:
    """The globals and attributes that a function names, in its nested functions too."""
    todo = [code]
    while todo:
        code = todo.pop()
        yield from code.co_names
        todo += (constant for constant in code.co_consts if isinstance(constant, CodeType))
