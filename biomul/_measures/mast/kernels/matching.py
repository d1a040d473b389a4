"""Whether the parts of a pattern can go under different children of a polytomy.

That is a bipartite matching between the parts and the children that contain them, their *holders*.
One is kept for each polytomy at hand, and is extended by augmenting paths as parts are taken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.mast.kernels.patterns import Trees
from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, routine

COUNTS = record("polytomies parts stamp")
ALIVE = 1 << 62  # of a polytomy that matches all the parts that have been taken


class Matching(NamedTuple):
    """The *depth* of a part that has been taken is the number of those before it."""

    counts: np.record
    polytomy: Array  # ascending nodes; the first is that of the guide
    tree_stop: Array  # per tree, one past its last polytomy
    failed_at: Array  # per polytomy, the depth of the part that did not fit, or ALIVE
    pattern: Array  # per possible part, largest first
    size: Array
    holder_start: Array  # at part * polytomies + polytomy
    holders: Array
    taken: Array  # per depth, the part
    matched: Array  # per child node, the depth of its part, or -1
    seen: Array  # scratch from here on; per node, the stamp of the last search that met it
    via: Array
    queue: Array
    fitting: Array


@inlined
def augment(matching: Matching, w: int, part: int, depth: int, budget: Array) -> bool:
    """Can polytomy ``w`` match one more part? It then does so, unless ``depth`` is -1."""
    counts, matched, via = matching.counts, matching.matched, matching.via
    counts.stamp, head, tail, source = counts.stamp + 1, 0, 0, -1
    while True:
        at = part * counts.polytomies + w
        holders = matching.holders[matching.holder_start[at] : matching.holder_start[at + 1]]
        for y in holders:
            if matched[y] < 0:
                via[y], free = source, y
                while depth >= 0 and via[free] >= 0:
                    matched[free], free = matched[via[free]], via[free]
                matched[free] = depth
                return True
        for y in holders:
            if matching.seen[y] != counts.stamp:
                matching.seen[y], via[y], matching.queue[tail] = counts.stamp, source, y
                tail += 1
        if spent(budget, 10 + 3 * len(holders)) or head == tail:
            return False
        source, head = matching.queue[head], head + 1
        part = matching.taken[matched[source]]


@routine
def _unmatch(end: Array, x: int, matched: Array, depth: int) -> None:
    """Free the children of ``x`` that have parts from this depth on."""
    y = x + 1
    while y < end[x]:
        if matched[y] >= depth:
            matched[y] = -1
        y = end[y]


@inlined
def take(matching: Matching, part: int, depth: int, budget: Array) -> None:
    matching.taken[depth] = part
    for w in range(matching.counts.polytomies):
        if matching.failed_at[w] == ALIVE and not augment(matching, w, part, depth, budget):
            matching.failed_at[w] = depth


@inlined
def put_back(trees: Trees, matching: Matching, depth: int) -> None:
    """Undo `take` from this depth on."""
    for w in range(matching.counts.polytomies):
        if matching.failed_at[w] >= depth:
            matching.failed_at[w] = ALIVE
            _unmatch(trees.end, matching.polytomy[w], matching.matched, depth)


@inlined
def fits(matching: Matching, part: int, budget: Array) -> bool:
    """Does every tree have a polytomy that matches this part with those that have been taken?"""
    w = 0
    for stop in matching.tree_stop:
        while w < stop and not (
            matching.failed_at[w] == ALIVE and augment(matching, w, part, -1, budget)
        ):
            w += 1
        if w == stop:
            return False
        w = stop
    return True


@inlined
def may_add(trees: Trees, matching: Matching, depth: int, n: int, need: int, budget: Array) -> bool:
    """Could the ``n`` fitting parts add more than ``need`` leaves, in each tree taken alone?

    The sets that one polytomy can match form a matroid, so it is best to take the largest first.
    """
    first = 0
    for stop in matching.tree_stop:
        for w in range(first, stop):
            if matching.failed_at[w] == ALIVE:
                x, total, k = matching.polytomy[w], 0, depth
                for part in matching.fitting[:n]:
                    while k < trees.degree[x] and augment(matching, w, part, k, budget):
                        matching.taken[k], total, k = part, total + matching.size[part], k + 1
                _unmatch(trees.end, x, matching.matched, depth)
                spent(budget, 5 * n)
                if total > need:
                    first = stop
                    break
        if first < stop:
            return False
    return True
