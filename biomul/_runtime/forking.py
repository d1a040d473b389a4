"""Forking, as a process pool does, while another thread compiles.

The child would inherit Numba's lock without the thread that holds it, and wait for ever at its
first kernel. So a fork waits for the compiler. The lock is private to Numba, and so optional.
"""

from __future__ import annotations

import contextlib
import os
from collections.abc import Callable


def guard(in_child: Callable[[], None]) -> None:
    """Make forks safe. ``in_child`` is to forget what the parent's other threads were doing."""
    if hasattr(os, "register_at_fork"):
        os.register_at_fork(after_in_child=in_child)
        with contextlib.suppress(ImportError, AttributeError):
            from numba.core.compiler_lock import global_compiler_lock as lock

            os.register_at_fork(
                before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
            )
