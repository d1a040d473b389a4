"""Whether the parts of a pattern fit under different children of a polytomy.

An *item* is a pattern that may be a part, and its *seats* at a polytomy are the children that hold
it. The items that have been taken are kept matched with seats, by augmenting paths.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.mast.kernels.patterns import Trees
from biomul._runtime.arrays import Array
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, routine

# Cells of ``Seating.counts``.
POLYTOMIES, ITEMS, STAMP = range(3)
ALIVE = 1 << 62


class Seating(NamedTuple):
    counts: Array
    polytomy: Array  # ascending nodes; the first is that of the guide
    tree_stop: Array  # per tree, one past its last polytomy
    failed_at: Array  # per polytomy, the depth of the item that did not fit, or ALIVE
    pattern: Array  # per item, largest first
    size: Array
    seat_start: Array  # at item * POLYTOMIES + polytomy
    seats: Array
    path: Array  # per depth, the item that was taken
    owner: Array  # per node, the depth of the item that sits there, or -1
    seen: Array  # scratch from here on
    via: Array
    queue: Array


@inlined
def seat(seating: Seating, w: int, item: int, depth: int, budget: Array) -> bool:
    """Is there a seat for one more item at polytomy ``w``? If ``depth`` is not -1, it is taken."""
    seating.counts[STAMP] += 1
    owner, via, head, tail, source = seating.owner, seating.via, 0, 0, -1
    while True:
        at = item * seating.counts[POLYTOMIES] + w
        seats = seating.seats[seating.seat_start[at] : seating.seat_start[at + 1]]
        for y in seats:
            if owner[y] < 0:
                via[y], free = source, y
                while depth >= 0 and via[free] >= 0:
                    owner[free], free = owner[via[free]], via[free]
                owner[free] = depth
                return True
        for y in seats:
            if seating.seen[y] != seating.counts[STAMP]:
                seating.seen[y], via[y], seating.queue[tail] = seating.counts[STAMP], source, y
                tail += 1
        if spent(budget, 10 + 3 * len(seats)) or head == tail:
            return False
        source, head = seating.queue[head], head + 1
        item = seating.path[owner[source]]


@routine
def unseat(trees: Trees, seating: Seating, w: int, depth: int) -> None:
    """Free the seats of the items from this depth on."""
    x, end = seating.polytomy[w], trees.end
    y = x + 1
    while y < end[x]:
        if seating.owner[y] >= depth:
            seating.owner[y] = -1
        y = end[y]


@inlined
def fits(seating: Seating, item: int, budget: Array) -> bool:
    """Does every tree have a polytomy that seats this item with those that have been taken?"""
    w = 0
    for stop in seating.tree_stop:
        while w < stop and not (
            seating.failed_at[w] == ALIVE and seat(seating, w, item, -1, budget)
        ):
            w += 1
        if w == stop:
            return False
        w = stop
    return True


@inlined
def take(seating: Seating, item: int, depth: int, budget: Array) -> None:
    seating.path[depth] = item
    for w in range(seating.counts[POLYTOMIES]):
        if seating.failed_at[w] == ALIVE and not seat(seating, w, item, depth, budget):
            seating.failed_at[w] = depth


@inlined
def put_back(trees: Trees, seating: Seating, depth: int) -> None:
    for w in range(seating.counts[POLYTOMIES]):
        if seating.failed_at[w] >= depth:
            seating.failed_at[w] = ALIVE
            unseat(trees, seating, w, depth)


@inlined
def most_added(
    trees: Trees, seating: Seating, w: int, depth: int, items: Array, budget: Array
) -> int:
    """The most leaves that these items could add if only polytomy ``w`` had to seat them.

    The sets that can be seated form a matroid, so it is best to take the largest that fits.
    """
    total, taken = 0, depth
    for item in items:
        while taken < trees.degree[seating.polytomy[w]] and seat(seating, w, item, taken, budget):
            seating.path[taken] = item
            total, taken = total + seating.size[item], taken + 1
    unseat(trees, seating, w, depth)
    spent(budget, 5 * len(items))
    return total
