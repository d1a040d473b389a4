"""Sorting without memory or recursion."""

from __future__ import annotations

from biomul._runtime.arrays import Array
from biomul._runtime.jit import routine


@routine
def sort_by(keys: Array, order: Array) -> None:
    """Sort the indices in ``order`` by ascending key (Shell sort)."""
    n, gap = len(order), 1
    while 9 * gap < n:
        gap = 3 * gap + 1
    while gap > 0:
        for i in range(gap, n):
            index, j = order[i], i
            while j >= gap and keys[order[j - gap]] > keys[index]:
                order[j] = order[j - gap]
                j -= gap
            order[j] = index
        gap //= 3
