"""The array type, and ways to make arrays of integers and of records."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def offsets(counts: Array | list[int]) -> Array:
    """Running totals from 0, one longer than ``counts``."""
    totals = np.zeros(len(counts) + 1, np.int64)
    np.cumsum(counts, out=totals[1:])
    return totals


def ints(*shape: int, fill: int = 0) -> Array:
    """A new ``int64`` array."""
    return np.full(shape, fill, np.int64) if fill else np.zeros(shape, np.int64)


def record(integers: str, floats: str = "") -> np.dtype[Any]:
    """The type of a record with these ``int64`` and ``float64`` fields.

    No field may be named like an attribute of NumPy arrays, such as ``size``.
    """
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype((np.record, np.dtype(fields, align=True)))


def records(n: int, kind: np.dtype[Any]) -> Array:
    """A new array of records. The fields of each are attributes, with the JIT on or off."""
    return np.zeros(n, kind)
