"""Differences in length, to the power p. A length that is NaN differs from no other."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, summation


@inlined
def penalty(difference: float, p: int) -> float:
    power = abs(difference) if p == 1 else difference * difference
    return power if power > 0 else 0.0


@summation
def difference_sum(x: Array, y: Array, p: int) -> float:
    """The sum of the penalties of ``x - y``."""
    total = 0.0
    if p == 1:
        for i in range(len(x)):
            total += penalty(x[np.uint64(i)] - y[np.uint64(i)], 1)
    else:
        for i in range(len(x)):
            total += penalty(x[np.uint64(i)] - y[np.uint64(i)], 2)
    return total
