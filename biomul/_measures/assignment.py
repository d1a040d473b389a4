"""The linear assignment problem, by shortest augmenting paths."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import spent
from biomul._runtime.jit import routine


class Assignment(NamedTuple):
    """The answer and the scratch space. ``cost[i, j] >= row_dual[i] + column_dual[j]``."""

    column_of: Array
    row_of: Array
    row_dual: Array
    column_dual: Array
    reach: Array  # length of the shortest alternating path to each column
    via: Array  # the row before each column on that path
    open_columns: Array


def new_assignment(n: int) -> Assignment:
    return Assignment(ints(n), ints(n), np.zeros(n), np.zeros(n), np.zeros(n), ints(n), ints(n))


@routine
def assign(cost: Array, n: int, m: int, answer: Assignment, budget: Array) -> bool:
    """Give each of ``n`` rows one of ``m >= n`` columns at least total ``cost[i * m + j]``.

    Returns False if infinite costs make that impossible, or if the budget ran out.
    """
    column_of, row_of, row_dual, column_dual, reach, via, columns = answer
    for j in range(m):
        row_of[j], column_dual[j] = -1, 0.0
    for first in range(n):
        for j in range(m):
            reach[j], columns[j] = np.inf, j
        row_dual[first], left, i, shortest, j = 0.0, m, first, 0.0, 0
        while i >= 0:  # Dijkstra's algorithm on reduced costs, until a free column is reached
            base, shortest, nearest = shortest - row_dual[i], np.inf, 0
            for k in range(left):
                j = columns[k]
                length = base + cost[i * m + j] - column_dual[j]
                if length < reach[j]:
                    reach[j], via[j] = length, i
                if reach[j] < shortest or (reach[j] == shortest and row_of[j] < 0):
                    shortest, nearest = reach[j], k
            if shortest == np.inf or spent(budget, 2 * left):
                return False
            j, left = columns[nearest], left - 1
            columns[nearest], columns[left] = columns[left], j
            i = row_of[j]
        row_dual[first] = shortest
        for k in range(left + 1, m):
            row_dual[row_of[columns[k]]] += shortest - reach[columns[k]]
            column_dual[columns[k]] -= shortest - reach[columns[k]]
        while i != first:
            row_of[j] = i = via[j]
            column_of[i], j = j, column_of[i]
    return True
