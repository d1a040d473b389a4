"""The weighted RF distances of single-labelled trees, for a whole block of pairs.

The lengths of frequent clusters are a row for each tree, and are compared in vectors. Rare ones
count in full, and what a shared one saves is found through an index of the trees that have it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.differences import penalty
from biomul._measures.rf.kernels.overlap import link_holders
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel, summation

# A sum that is less than this part of its terms has lost digits, and is worked out again.
_CANCELLED = 1e-3
_LINE = 8  # floats in a line of the processor's cache


class Lengths(NamedTuple):
    frequent: Array  # per tree and frequent cluster
    rare_start: Array
    rare: Array  # per tree, a run of cluster numbers
    rare_length: Array
    rare_total: Array  # per tree, the sum of those lengths to the power p


class Index(NamedTuple):
    """Scratch. The first two have a 0 for each cluster, and are left so."""

    head: Array
    length: Array
    links: Array  # rows (tree, next link + 1) for the rare clusters of the block's columns


def index_lengths(start: Array, number: Array, length: Array, p: int) -> Lengths:
    """Index the edges of all the trees, given per node. The number -1 stands for no edge."""
    n_trees, holders = len(start) - 1, ints(number.max() + 2)
    np.add.at(holders, number, 1)
    holders[-1] = 0
    # A column costs every pair a fraction of a step, and an index entry its holders' pairs several.
    frequent = np.flatnonzero(holders > n_trees // 5)
    column = ints(len(holders), fill=-1)
    column[frequent] = np.arange(len(frequent))
    n_rare = holders[column < 0].sum()
    runs = ints(n_trees + 1), ints(n_rare), np.empty(n_rare), np.zeros(n_trees)
    lengths = Lengths(_rows_of_whole_lines(n_trees, len(frequent)), *runs)
    _distribute(start, number, length, column, p, lengths)
    return lengths


def _rows_of_whole_lines(height: int, width: int) -> Array:
    """Zeros, with each row padded and placed so that no vector straddles two lines of the cache."""
    width += -width % (2 * _LINE)
    cells = np.zeros(height * width + _LINE)
    first = -(cells.ctypes.data // cells.itemsize) % _LINE
    return cells[first : first + height * width].reshape(height, width)


@kernel
def _distribute(
    start: Array, number: Array, length: Array, column: Array, p: int, out: Lengths
) -> None:
    n = 0
    for tree in range(len(start) - 1):
        for k in range(start[tree], start[tree + 1]):
            if column[number[k]] >= 0:
                out.frequent[tree, column[number[k]]] = length[k]
            elif number[k] >= 0:
                out.rare[n], out.rare_length[n], n = number[k], length[k], n + 1
                out.rare_total[tree] += penalty(length[k], p)
        out.rare_start[tree + 1] = n


@inlined
def _rare_differences(lengths: Lengths, i: int, j: int, p: int, difference: Array) -> float:
    start, total = lengths.rare_start, 0.0
    for tree, sign in ((i, 1.0), (j, -1.0)):
        for k in range(start[tree], start[tree + 1]):
            difference[lengths.rare[k]] += sign * lengths.rare_length[k]
    for tree in (i, j):
        for cluster in lengths.rare[start[tree] : start[tree + 1]]:
            total, difference[cluster] = total + penalty(difference[cluster], p), 0.0
    return total


@summation
def _four_sums(x: Array, a: Array, b: Array, c: Array, d: Array, p: int) -> tuple[float, ...]:
    """The differences of ``x`` from four rows at once, which saves most of the loads."""
    s = t = u = v = 0.0
    if p == 1:
        for k in range(np.uint64(len(x))):
            s, t = s + abs(x[k] - a[k]), t + abs(x[k] - b[k])
            u, v = u + abs(x[k] - c[k]), v + abs(x[k] - d[k])
    else:
        for k in range(np.uint64(len(x))):
            e, f, g, h = x[k] - a[k], x[k] - b[k], x[k] - c[k], x[k] - d[k]
            s, t, u, v = s + e * e, t + f * f, u + g * g, v + h * h
    return s, t, u, v


@inlined
def _add_frequent(rows: Array, columns: Array, on_diagonal: bool, p: int, out: Array) -> None:
    last = len(columns) - 1
    for j in range(0, len(columns), 4):
        a, b = columns[j], columns[min(j + 1, last)]
        c, d = columns[min(j + 2, last)], columns[min(j + 3, last)]
        for i in range(min(j + 4, len(rows)) if on_diagonal else len(rows)):
            sums = _four_sums(rows[i], a, b, c, d, p)
            for k in range(min(4, len(columns) - j)):
                out[i, j + k] += sums[k]


@kernel
def block_sums(lengths: Lengths, top: int, left: int, p: int, index: Index, out: Array) -> None:
    """``out[i, j]`` becomes the distance of trees ``top + i`` and ``left + j``, to the power p.

    A block on the diagonal is filled only from there on.
    """
    frequent, start, rare, rare_length, rare_total = lengths
    (height, width), first, head, links = out.shape, start[left], index.head, index.links
    link_holders(start, rare, left, width, head, links)
    for i in range(height):
        row = out[i]
        for k in range(start[top + i], start[top + i + 1]):
            link, x = head[rare[k]], rare_length[k]
            while link > 0:
                y = rare_length[first + link - 1]
                row[links[link - 1, 0]] += penalty(x - y, p) - penalty(x, p) - penalty(y, p)
                link = links[link - 1, 1]
        for j in range(i if top == left else 0, width):
            both = rare_total[top + i] + rare_total[left + j]
            row[j] += both
            if row[j] < _CANCELLED * both:
                row[j] = _rare_differences(lengths, top + i, left + j, p, index.length)
    for k in range(first, start[left + width]):
        head[rare[k]] = 0
    _add_frequent(frequent[top : top + height], frequent[left : left + width], top == left, p, out)
