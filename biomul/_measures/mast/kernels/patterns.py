"""Patterns: small trees that all the inputs contain, and how two of them join.

One input, the *guide*, is gone through node by node. All that matters of a pattern under a node of
the guide is its size and where the other trees hold it. Its *hosts* are the lowest nodes that do.
A pattern is useless if one at least as large is held by all its hosts.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, wide
from biomul._trees.ancestors import Ancestors, ordered_ancestor

END = (1 << 31) - 1  # follows the last host
FULL = -2

# Cells of ``Patterns.counts``: the patterns, the size to beat, the pattern that set it, and
# whether any pattern or search was cut for the sake of speed.
COUNT, FLOOR, BEST, IS_CUT = range(4)


class Trees(NamedTuple):
    """The guide is tree 0. A tree may be several of the forest's, of which any one may be used."""

    end: Array  # as in `Forest`
    label: Array
    limit: Array  # per tree, one past its last node
    n_leaves: Array  # per tree
    ancestors: Ancestors
    size: Array  # per node, the leaves below it
    degree: Array
    marks: Array  # per node, a bit for each of 64 marked nodes that lie above it
    code: Array  # per node, two random words
    twin: Array  # per node of the guide, the first of its siblings that is identical to it


class Patterns(NamedTuple):
    """Pattern x is the leaf with label x. The one after the last is the *draft*."""

    counts: Array
    cells: Array  # for each pattern its hosts in ascending order, END, and its parts
    start: Array
    size: Array
    label: Array  # its least label
    room: Array  # no more leaves can be added to it
    spread: Array  # the leaves under its smallest host, summed over the trees
    marks: Array  # those of all its hosts
    next: Array  # the useful patterns of the node at hand form a list for each label
    first: Array
    known: Array  # a hash table that may forget, with rows (fingerprint, fingerprint, number)


@inlined
def obstacle(trees: Trees, patterns: Patterns, budget: Array) -> int:
    """STOPPED, FULL if the draft might not fit, or else 0."""
    n = patterns.counts[COUNT]
    if n + 2 > len(patterns.size) or patterns.start[n] + len(trees.size) >= len(patterns.cells):
        return FULL
    return STOPPED if spent(budget, 20) else 0


@inlined
def add_host(end: Array, cells: Array, first: int, at: int, x: int) -> int:
    """Append a node to the hosts from ``first`` to ``at``, keeping only the lowest."""
    last = wide(cells[np.uint64(at - 1)])
    if at > first and x < end[np.uint64(last)]:
        cells[np.uint64(at - 1)] = max(last, x)
        return at
    cells[np.uint64(at)] = x
    return at + 1


@inlined
def join(trees: Trees, patterns: Patterns, p: int, q: int, budget: Array) -> int:
    """Draft the hosts of ``p`` and ``q`` side by side. Returns where END is, or -1 if it fails.

    Each is the common ancestor of a host of one and the next host of the other that is clear of it.
    """
    cells, end, i, j = patterns.cells, trees.end, patterns.start[p], patterns.start[q]
    at, before = patterns.start[patterns.counts[COUNT]], i + j
    for tree in range(1, len(trees.limit)):
        limit, first = trees.limit[np.uint64(tree)], at
        while cells[np.uint64(i)] < limit and cells[np.uint64(j)] < limit:
            if end[np.uint64(cells[np.uint64(i)])] > end[np.uint64(cells[np.uint64(j)])]:
                i, j = j, i
            x = wide(cells[np.uint64(i)])
            y = wide(cells[np.uint64(j + (cells[np.uint64(j)] < end[np.uint64(x)]))])
            i += 1
            above = ordered_ancestor(trees.ancestors, x, y) if y < limit else -1
            if above >= 0:
                at = add_host(end, cells, first, at, above)
        if at == first:
            at = -1
            break
        while cells[np.uint64(j)] < limit:
            j += 1
    spent(budget, 5 * (i + j - before))
    if at >= 0:
        cells[at] = END
    return at


@inlined
def fingerprint(trees: Trees, nodes: Array, first: int, last: int) -> tuple[int, int]:
    """128 bits that stand for a set of nodes."""
    x = y = 0
    for at in range(first, last):
        node = np.uint64(nodes[np.uint64(at)])
        x, y = x ^ trees.code[node, 0], y ^ trees.code[node, 1]
    return x, y


@inlined
def look_up(patterns: Patterns, key: tuple[int, int], topic: int) -> int:
    """The row of ``known`` for a fingerprint. Its number is 0 if the row is new."""
    known, x = patterns.known, key[0] ^ topic
    row = x & (len(known) - 1)
    if known[row, 0] != x or known[row, 1] != key[1]:
        known[row, 0], known[row, 1], known[row, 2] = x, key[1], 0
    return row


@inlined
def describe(trees: Trees, patterns: Patterns, p: int) -> None:
    """Work out what follows from the hosts. Leaves that are added later lie outside a host."""
    cells, at, room, spread, marks = patterns.cells, patterns.start[p], END, 0, 0
    for tree in range(1, len(trees.limit)):
        least = END
        while cells[np.uint64(at)] < trees.limit[np.uint64(tree)]:
            host = np.uint64(cells[np.uint64(at)])
            least, marks, at = min(least, trees.size[host]), marks | trees.marks[host], at + 1
        room, spread = min(room, trees.n_leaves[np.uint64(tree)] - least), spread + least
    patterns.room[p], patterns.spread[p], patterns.marks[p] = room, spread, marks


@inlined
def reach(trees: Trees, patterns: Patterns, p: int, u: int) -> int:
    """How many leaves could still be added to a pattern, once node ``u`` is done."""
    return min(patterns.room[p], trees.n_leaves[0] - trees.size[u])


@inlined
def _replaces(trees: Trees, patterns: Patterns, p: int, q: int) -> bool:
    """Is ``p`` as large as ``q``, and held by all its hosts?"""
    size, marks, cells, end = patterns.size, patterns.marks, patterns.cells, trees.end
    one, other = np.uint64(p), np.uint64(q)
    if (size[one] < size[other]) | (marks[other] & ~marks[one] != 0):
        return False
    i, j = patterns.start[one], patterns.start[other]
    while cells[np.uint64(j)] != END:
        while cells[np.uint64(i)] < cells[np.uint64(j)]:
            i += 1
        if cells[np.uint64(i)] >= end[np.uint64(cells[np.uint64(j)])]:
            return False
        j += 1
    return True


@inlined
def insert(trees: Trees, patterns: Patterns, p: int, budget: Array) -> int:
    """List a pattern in place of those that it replaces. If one replaces it, return its size."""
    label, links = patterns.label[p], patterns.next
    before, q, steps = -1, patterns.first[label], 0
    while q >= 0 and not _replaces(trees, patterns, q, p):
        after, steps = links[np.uint64(q)], steps + 1
        if not _replaces(trees, patterns, p, q):
            before = q
        elif before >= 0:
            links[before] = after
        else:
            patterns.first[label] = after
        q = after
    spent(budget, 5 * steps)
    if q < 0:
        links[p], patterns.first[label] = patterns.first[label], p
        return 0
    if before >= 0:  # it is likely to replace the next one too
        links[before], links[q], patterns.first[label] = links[q], patterns.first[label], q
    return patterns.size[q]


@inlined
def offer(
    trees: Trees, patterns: Patterns, u: int, key: tuple[int, int], stop: int, budget: Array
) -> None:
    """Keep the draft, whose cells end at ``stop``, if it may lead to an agreement above the floor.

    ``known`` has, for hosts that were seen at node ``u``, the size that is needed to be of use.
    """
    counts, row = patterns.counts, look_up(patterns, key, u)
    p, size = counts[COUNT], patterns.size[counts[COUNT]]
    if patterns.known[row, 2] >= size:
        return
    describe(trees, patterns, p)
    spent(budget, 5 * (stop - patterns.start[p]))
    beaten = counts[FLOOR] - reach(trees, patterns, p, u)
    beaten = beaten if beaten >= size else insert(trees, patterns, p, budget)
    patterns.known[row, 2] = max(beaten, size)
    if beaten == 0:
        patterns.start[p + 1], counts[COUNT] = stop, p + 1
        if size > counts[FLOOR]:
            counts[FLOOR], counts[BEST] = size, p
