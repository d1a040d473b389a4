"""Nested work without recursion."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

#: A generator that yields the tasks that must be finished before it can go on.
Task = Iterator[Any]


def finish(task: Task) -> None:
    """Run a task and all that it needs, however deeply they nest."""
    stack = [task]
    while stack:
        needed = next(stack[-1], None)
        if needed is None:
            stack.pop()
        else:
            stack.append(needed)
