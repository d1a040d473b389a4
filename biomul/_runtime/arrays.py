"""The array type, and two ways to make integer arrays."""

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
