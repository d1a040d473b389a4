"""Copies of a kernel's arguments, so that a call can be given up without leaving a trace."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from biomul._runtime.arrays import Array


class TooLarge(Exception):
    """The arguments take more bytes than may be copied."""


class _Block(NamedTuple):
    """The bytes of an array that owns its memory: the real ones, as they were, and the copy."""

    real: Array
    before: Array
    copy: Array


class Copies:
    """Copies whole blocks of memory, so that views that overlap still do so in the copy."""

    def __init__(self, most_bytes: int) -> None:
        self.n_bytes, self._most_bytes = 0, most_bytes
        self._blocks: dict[int, _Block] = {}

    def of(self, value: Any) -> Any:
        """A number, an array, a record or a tuple of those. Anything else is a `TypeError`."""
        if isinstance(value, tuple):
            make = getattr(value, "_make", tuple)
            return make([self.of(item) for item in value])
        if isinstance(value, np.ndarray):
            return self._view(value)
        if isinstance(value, np.void):  # a record is a view of its array
            return self._view(np.asarray(value))[()]
        if value is None or isinstance(value, (int, float, np.number, np.bool_)):
            return value
        raise TypeError(f"cannot copy {type(value).__name__}")

    def _view(self, array: Array) -> Array:
        if array.size == 0:
            return array
        owner = _owner(array)
        if not owner.flags.forc or (array.flags.writeable and not owner.flags.writeable):
            raise TypeError("cannot reach the memory of an array")
        if id(owner) not in self._blocks:
            self.n_bytes += owner.nbytes
            if self.n_bytes > self._most_bytes:
                raise TooLarge
            real = owner.ravel("K").view(np.uint8)
            before = real.copy()
            self._blocks[id(owner)] = _Block(real, before, before.copy())
        offset = array.ctypes.data - owner.ctypes.data
        memory = self._blocks[id(owner)].copy
        view: Array = np.ndarray(array.shape, array.dtype, memory.data, offset, array.strides)
        view.flags.writeable = array.flags.writeable
        return view

    def write_back(self) -> None:
        """Only the bytes that changed, since other threads may be filling the rest of a block."""
        for real, before, copy in self._blocks.values():
            changed = copy != before
            if changed.any():
                np.copyto(real, copy, where=changed)


def _owner(array: Array) -> Array:
    """The last array in a chain of views. The chain may lead through a record."""
    owner, base = array, array.base
    while isinstance(base, (np.ndarray, np.void)):
        if isinstance(base, np.ndarray):
            owner = base
        base = base.base
    return owner
