"""Copying a block of distances between distinct trees to all the entries that it stands for."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.jit import kernel


@kernel
def scatter(block: Array, rows: Array, columns: Array, matrix: Array) -> None:
    """``rows`` and ``columns`` hold (index in the matrix, index in the block) in their two rows."""
    for i in range(rows.shape[1]):
        target, source = matrix[rows[0, i]], block[rows[1, i]]
        for j in range(columns.shape[1]):
            target[np.uint64(columns[0, np.uint64(j)])] = source[
                np.uint64(columns[1, np.uint64(j)])
            ]
