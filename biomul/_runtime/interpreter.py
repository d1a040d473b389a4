"""Interpreting the kernels that have no machine code yet, for as long as the work stays small.

Compiling takes many seconds, and a small example far less than one in plain Python. But small
input is not always little work, so the interpreter counts the lines that it runs, against one
allowance for the whole process. It works on copies of the arguments. A call that is given up has
therefore changed nothing, and the compiled kernel starts from the same state.

Setting the environment variable ``BIOMUL_ALWAYS_COMPILE`` turns this off.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from types import FrameType
from typing import Any

import numpy as np

from biomul._runtime import twins
from biomul._runtime.copies import Copies, TooLarge

#: About a second, which is all that large work loses before it compiles.
_LINES = 1_000_000
_MOST_BYTES = 1 << 24
#: What a call costs beside its lines, in lines: finding no code on disk, and making the copies.
_LINES_PER_CALL, _BYTES_PER_LINE = 1000, 1000
#: Before version 2, NumPy turns some sums of its integers into floats.
_SCALARS_ARE_SAFE = int(np.__version__.split(".")[0]) >= 2

#: What `Interpreter.attempt` returns for a call that it did not make.
DECLINED: Any = object()


class _OutOfLines(Exception):
    """The allowance is spent."""


class Interpreter:
    def __init__(self, lines: int = _LINES) -> None:
        self._lines_left = lines
        #: For each kernel and signature that was interpreted, a function that compiles it.
        self._postponed: dict[Any, Callable[[], Any]] = {}

    def is_on(self) -> bool:
        """Lines are counted by a trace function, and a debugger's own must not be displaced."""
        wanted = self._lines_left > 0 and not os.environ.get("BIOMUL_ALWAYS_COMPILE")
        return wanted and _SCALARS_ARE_SAFE and sys.gettrace() is None

    def turn_off(self) -> None:
        """Compile from now on, and first all that was interpreted, so that no later run is."""
        self._lines_left = 0
        postponed, self._postponed = self._postponed, {}
        for compile_it in list(postponed.values()):
            compile_it()

    def attempt(self, kernel: Any, signature: Any, args: tuple[Any, ...]) -> Any:
        """Call a kernel's twin and return its result, or change nothing and return `DECLINED`."""
        copies = Copies(_MOST_BYTES)
        try:
            copied = copies.of(args)
            self._spend(_LINES_PER_CALL + copies.n_bytes // _BYTES_PER_LINE)
            result = self._counting_lines(twins.of(kernel), copied)
        except (TooLarge, _OutOfLines):
            self.turn_off()
            return DECLINED
        except Exception:  # such as a division by 0, which machine code lets pass
            return DECLINED
        copies.write_back()
        self._postponed[kernel, signature] = lambda: kernel.compile(signature)
        return _as_python(result)

    def _spend(self, lines: int) -> None:
        if self._lines_left <= lines:
            raise _OutOfLines
        self._lines_left -= lines

    def _counting_lines(self, twin: Callable[..., Any], args: tuple[Any, ...]) -> Any:
        def on_line(*_: Any) -> Any:
            self._spend(1)
            return on_line

        def on_call(frame: FrameType, *_: Any) -> Any:
            return on_line if twins.runs_in(frame) else None

        with np.errstate(all="ignore"):  # the hashes wrap around on purpose
            sys.settrace(on_call)
            try:
                return twin(*args)
            finally:
                sys.settrace(None)


def _as_python(result: Any) -> Any:
    """Machine code returns Python's numbers, and not NumPy's."""
    if type(result) is tuple:
        return tuple(map(_as_python, result))
    return result.item() if isinstance(result, np.generic) else result


INTERPRETER = Interpreter()
