"""Stopping the tasks of a process pool, which has no way of its own to end one that has begun."""

from __future__ import annotations

import contextlib
import os
import secrets
import tempfile
import threading
import time
from collections.abc import Collection
from concurrent import futures
from typing import Any

_LOOK_SECONDS, _WAIT_SECONDS = 0.05, 2.0


class StopFile(threading.Event):
    """An event that the other processes of this machine can see. It is set while a file exists."""

    def __init__(self, path: str | None = None) -> None:
        super().__init__()
        if path is None:
            path = os.path.join(tempfile.gettempdir(), f"biomul-stop-{secrets.token_hex(8)}")
        self._path, self._next_look = path, 0.0

    def __reduce__(self) -> tuple[Any, ...]:
        return StopFile, (self._path,)

    def is_set(self) -> bool:
        if time.monotonic() >= self._next_look:
            self._next_look = time.monotonic() + _LOOK_SECONDS
            if os.path.exists(self._path):
                self.set()
        return super().is_set()

    def end(self, running: Collection[futures.Future[Any]]) -> None:
        """Tell these tasks to stop, and give them a moment to notice."""
        with contextlib.suppress(OSError):
            open(self._path, "x").close()
            try:
                futures.wait(running, _WAIT_SECONDS)
            finally:
                os.unlink(self._path)
