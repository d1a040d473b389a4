"""The useful patterns under each node of the guide: its *front*.

A node's front is made from its children's patterns, and from those of two children side by side.
A front is sorted into *groups* of one least label, each with its largest patterns first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.mast.kernels.patterns import (
    COUNT,
    FLOOR,
    IS_CUT,
    Patterns,
    Trees,
    describe,
    fingerprint,
    insert,
    join,
    look_up,
    obstacle,
    offer,
    reach,
)
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine
from biomul._runtime.sorting import sort_by

#: The node at hand is a polytomy, and waits for `kernels.fans`.
POLYTOMY = 1

# Cells of ``Fronts.counts``: the node at hand, how far it has got, its labels, its first pattern.
NODE, STAGE, LABELS, FIRST_NEW = range(4)
NEW, INHERITED, JOINED = range(3)


class Fronts(NamedTuple):
    """A stack of the fronts whose parents are still to come."""

    counts: Array
    start: Array  # per node
    stop: Array
    pattern: Array
    group_stop: Array  # at the start of each group
    labels: Array  # those that have a list at the node at hand
    key: Array  # scratch, per pattern


@routine
def _inherit(trees: Trees, patterns: Patterns, fronts: Fronts, u: int, budget: Array) -> int:
    """Start the lists of a node with the patterns of its children."""
    for label in fronts.labels[: fronts.counts[LABELS]]:
        patterns.first[label] = -1
    fronts.counts[LABELS], child = 0, u + 1
    while child < trees.end[u]:
        at = fronts.start[child]
        while at < fronts.stop[child] and trees.twin[child] == child:
            label = patterns.label[fronts.pattern[at]]
            is_new = patterns.first[label] < 0
            fronts.labels[fronts.counts[LABELS]] = label
            fronts.counts[LABELS] += is_new
            for p in fronts.pattern[at : fronts.group_stop[at]]:
                if is_new:
                    patterns.next[p], patterns.first[label] = patterns.first[label], p
                else:
                    insert(trees, patterns, p, budget)
                if spent(budget, 10):
                    return STOPPED
            at = fronts.group_stop[at]
        child = trees.end[child]
    return 0


@inlined
def _key(trees: Trees, patterns: Patterns, stop: int) -> tuple[int, int]:
    return fingerprint(trees, patterns.cells, patterns.start[patterns.counts[COUNT]], stop)


@inlined
def _join_groups(
    trees: Trees, patterns: Patterns, u: int, ones: Array, others: Array, budget: Array
) -> int:
    """Offer the joins of two groups.

    No pattern has lower hosts than one of its leaves. So once a join is held wherever the join
    with a bare leaf is, smaller partners are useless. Without copies that leaves one join to make.
    """
    size, cells, counts = patterns.size, patterns.cells, patterns.counts
    a, b, first, last = patterns.label[ones[0]], patterns.label[others[0]], 0, len(others)
    room = trees.n_leaves[0] - trees.size[u]
    if size[ones[0]] + size[others[0]] + room <= counts[FLOOR]:
        return 0
    stop = join(trees, patterns, a, b, budget)
    if stop < 0:
        return 0
    of_leaves = _key(trees, patterns, stop)
    while (
        first < last and others[first] != b and join(trees, patterns, a, others[first], budget) < 0
    ):
        first += 1
    for p in ones:
        if first == last or size[p] + size[others[first]] + room <= counts[FLOOR]:
            break
        status = obstacle(trees, patterns, budget)
        if status:
            return status
        stop = 0 if p == a else join(trees, patterns, p, b, budget)
        if stop < 0:
            continue
        with_leaf = of_leaves if p == a else _key(trees, patterns, stop)
        for k in range(first, last):
            q = others[k]
            status = obstacle(trees, patterns, budget)
            if status:
                return status
            if size[p] + size[q] + room <= counts[FLOOR]:
                break
            stop = join(trees, patterns, p, q, budget)
            if stop >= 0:
                key, cells[stop + 1], cells[stop + 2] = _key(trees, patterns, stop), p, q
                size[counts[COUNT]], patterns.label[counts[COUNT]] = size[p] + size[q], min(a, b)
                offer(trees, patterns, u, key, stop + 3, budget)
                if key[0] == with_leaf[0] and key[1] == with_leaf[1]:
                    last = k if key[0] == of_leaves[0] and key[1] == of_leaves[1] else last
                    break
    return 0


@inlined
def next_pair(trees: Trees, u: int, c: int, d: int) -> tuple[int, int]:
    """The two children of ``u`` that follow ``c`` and ``d``, skipping some that twins repeat.

    Start with the first child twice. At the end, the second one is beyond ``u``.
    """
    end, twin = trees.end, trees.twin
    d = end[d]
    while c < end[u] and (d == end[u] or twin[c] != c or twin[d] not in (c, d)):
        if d < end[u] and twin[c] == c:
            d = end[d]
        else:
            c = end[c]
            d = end[c] if c < end[u] else c
    return c, d


@inlined
def _join_children(trees: Trees, patterns: Patterns, fronts: Fronts, u: int, budget: Array) -> int:
    c, d = next_pair(trees, u, u + 1, u + 1)
    while d < trees.end[u]:
        i = fronts.start[c]
        while i < fronts.stop[c]:
            ones, j = fronts.pattern[i : fronts.group_stop[i]], fronts.start[d]
            while j < fronts.stop[d]:
                others = fronts.pattern[j : fronts.group_stop[j]]
                status = obstacle(trees, patterns, budget)
                status = status or _join_groups(trees, patterns, u, ones, others, budget)
                if status:
                    return status
                j += len(others)
            i += len(ones)
        if spent(budget, 5):
            return STOPPED
        c, d = next_pair(trees, u, c, d)
    return 0


@inlined
def _is_useful(trees: Trees, patterns: Patterns, fronts: Fronts, u: int, p: int) -> bool:
    """Can it still beat the floor, and has no larger one with other labels taken its hosts?"""
    if patterns.size[p] + reach(trees, patterns, p, u) <= patterns.counts[FLOOR]:
        return False
    if p < fronts.counts[FIRST_NEW] or trees.degree[u] > 2:
        return True
    key = fingerprint(trees, patterns.cells, patterns.start[p], patterns.start[p + 1] - 3)
    return patterns.known[look_up(patterns, key, u), 2] <= patterns.size[p]


@routine
def _narrow(patterns: Patterns, fronts: Fronts, front: Array, width: int) -> int:
    """Of patterns of about one size, keep those that take least space. Returns how many stay."""
    for p in front:
        size = patterns.size[p]
        fronts.key[p] = (int(4 * np.log2(size)) << 50) + (patterns.spread[p] << 8) // size
    sort_by(fronts.key, front)
    n = 0
    for p in front:
        if n < width or fronts.key[front[n - width]] >> 50 != fronts.key[p] >> 50:
            front[n] = p
            n += 1
    patterns.counts[IS_CUT] |= n < len(front)
    return n


@routine
def _collect(trees: Trees, patterns: Patterns, fronts: Fronts, u: int, width: int) -> None:
    """Turn the lists of a node into its front, in the place of its children's."""
    child = u + 1
    while trees.end[child] < trees.end[u]:
        child = trees.end[child]
    start = stop = fronts.start[child]
    for label in fronts.labels[: fronts.counts[LABELS]]:
        p, patterns.first[label] = patterns.first[label], -1
        while p >= 0:
            fronts.pattern[stop] = p
            stop += _is_useful(trees, patterns, fronts, u, p)
            p = patterns.next[p]
    if stop - start > width:
        stop = start + _narrow(patterns, fronts, fronts.pattern[start:stop], width)
    for p in fronts.pattern[start:stop]:
        fronts.key[p] = (patterns.label[p] << 32) - patterns.size[p]
    sort_by(fronts.key, fronts.pattern[start:stop])
    fronts.start[u], fronts.stop[u], fronts.counts[LABELS] = start, stop, 0
    for at in range(stop - 1, start - 1, -1):
        fronts.group_stop[at] = stop
        if (
            at > start
            and patterns.label[fronts.pattern[at - 1]] != patterns.label[fronts.pattern[at]]
        ):
            stop = at


@kernel
def grow(trees: Trees, patterns: Patterns, fronts: Fronts, width: int, budget: Array) -> int:
    """Make the fronts, children first. It resumes after STOPPED, FULL and POLYTOMY."""
    counts = fronts.counts
    for u in range(counts[NODE], -1, -1):
        counts[NODE] = u
        if trees.degree[u] == 0:
            at = fronts.start[u] = fronts.stop[u + 1]
            fronts.pattern[at] = leaf = trees.label[u]
            if patterns.spread[leaf] == 0:
                describe(trees, patterns, leaf)
            fronts.stop[u] = fronts.group_stop[at] = at + 1
            continue
        if counts[STAGE] == NEW:
            if _inherit(trees, patterns, fronts, u, budget):
                return STOPPED
            counts[STAGE], counts[FIRST_NEW] = INHERITED, patterns.counts[COUNT]
        if counts[STAGE] == INHERITED:
            status = _join_children(trees, patterns, fronts, u, budget)
            if status:
                return status
            counts[STAGE] = JOINED
            if trees.degree[u] > 2:
                return POLYTOMY
        _collect(trees, patterns, fronts, u, width)
        counts[STAGE] = NEW
        spent(budget, 100 * (fronts.stop[u] - fronts.start[u]))
    return 0
