"""*Fans*: patterns of three or more parts, which need a polytomy in every tree.

Let a and b be the least labels of a fan's two first parts, in the order of those labels. Its hosts
are among the polytomies at which leaves with these labels part. Each such set of polytomies is
searched by branch and bound. If it has one polytomy per tree, as it does without copies, the search
is a k-dimensional matching, and one serves all the labels.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.mast.kernels.fronts import NODE, Fronts, next_pair
from biomul._measures.mast.kernels.patterns import (
    COUNT,
    END,
    FLOOR,
    IS_CUT,
    Patterns,
    Trees,
    add_host,
    describe,
    fingerprint,
    look_up,
    obstacle,
    offer,
    reach,
)
from biomul._measures.mast.kernels.seating import (
    ALIVE,
    ITEMS,
    POLYTOMIES,
    STAMP,
    Seating,
    fits,
    most_added,
    put_back,
    take,
    unseat,
)
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._runtime.sorting import sort_by
from biomul._trees.ancestors import ordered_ancestor

MORE_SEATS = -3


class Parts(NamedTuple):
    """The patterns of the children of the node at hand."""

    order: Array  # places in the stack of fronts, largest pattern first
    child: Array  # per place
    key: Array
    fitting: Array  # scratch, for items


@inlined
def _list_polytomies(trees: Trees, patterns: Patterns, seating: Seating, a: int, b: int) -> bool:
    """Find the polytomies where leaves labelled ``a`` or ``b`` part. False if a tree has none."""
    cells, found = patterns.cells, seating.polytomy
    i, j, n = patterns.start[a], patterns.start[b], 1
    seating.counts[STAMP] += 1
    for tree in range(1, len(trees.limit)):
        last = -1
        while min(cells[i], cells[j]) < trees.limit[tree]:
            leaf = wide(min(cells[i], cells[j]))
            i, j = i + (cells[i] == leaf), j + (cells[j] == leaf)
            x, last = ordered_ancestor(trees.ancestors, last, leaf) if last >= 0 else -1, leaf
            if x >= 0 and trees.degree[x] > 2 and seating.seen[x] != seating.counts[STAMP]:
                seating.seen[x], at, n = seating.counts[STAMP], n, n + 1
                while found[at - 1] > x:
                    found[at], at = found[at - 1], at - 1
                found[at] = x
        if n == seating.tree_stop[tree - 1]:
            return False
        seating.tree_stop[tree] = seating.counts[POLYTOMIES] = n
    return True


@inlined
def _is_within(trees: Trees, patterns: Patterns, seating: Seating, p: int) -> bool:
    """Does every tree hold the pattern under one of its polytomies? Most patterns fail this."""
    cells, polytomy, i = patterns.cells, seating.polytomy, patterns.start[p]
    for tree in range(1, len(trees.limit)):
        w, stop = seating.tree_stop[tree - 1], seating.tree_stop[tree]
        while w < stop and not polytomy[w] < cells[i] < trees.end[polytomy[w]]:
            if cells[i] <= polytomy[w]:
                i += 1
            else:
                w += 1
        if w == stop:
            return False
    return True


@inlined
def _list_seats(
    trees: Trees, patterns: Patterns, seating: Seating, p: int, child: int, budget: Array
) -> int:
    """Write the seats of a new item. Returns their end, 0 if a tree has none, or a status."""
    end, cells, seats, w = trees.end, patterns.cells, seating.seats, 0
    starts = seating.seat_start[seating.counts[ITEMS] * seating.counts[POLYTOMIES] :]
    at, first_host = starts[0], patterns.start[p]
    for tree in range(len(trees.limit)):
        before = at
        while w < seating.tree_stop[tree]:
            x, i = seating.polytomy[w], first_host
            if w + 1 >= len(starts) or at + trees.degree[x] > len(seats):
                return MORE_SEATS
            y = x + 1
            while y < end[x]:
                while cells[i] < y:
                    i += 1
                seats[at] = y
                at += cells[i] < end[y] if tree else trees.twin[y] == child
                y = end[y]
            starts[w + 1], w = at, w + 1
            if spent(budget, 10 + 3 * trees.degree[x] + i - first_host):
                return STOPPED
        if at == before:
            return 0
        while cells[first_host] < trees.limit[tree]:
            first_host += 1
    return at


@inlined
def _list_items(
    trees: Trees,
    patterns: Patterns,
    fronts: Fronts,
    parts: Parts,
    seating: Seating,
    labels: tuple[int, int],
    budget: Array,
) -> int:
    """List the patterns that may be parts. Of those with the same seats, the largest will do."""
    seating.counts[ITEMS], topic = 0, seating.counts[STAMP] << 32
    spent(budget, 10 * len(parts.order))
    for place in parts.order:
        p, n = fronts.pattern[place], seating.counts[ITEMS]
        if patterns.label[p] != labels[0] and patterns.label[p] < labels[1]:
            continue
        if not _is_within(trees, patterns, seating, p):
            continue
        stop = _list_seats(trees, patterns, seating, p, parts.child[place], budget)
        if stop < 0:
            return stop
        if stop > 0:
            first = seating.seat_start[n * seating.counts[POLYTOMIES]]
            row = look_up(patterns, fingerprint(trees, seating.seats, first, stop), topic)
            seating.pattern[n], seating.size[n] = p, patterns.size[p]
            seating.counts[ITEMS], patterns.known[row, 2] = n + 1 - patterns.known[row, 2], 1
    return 0


@routine
def _draft_hosts(trees: Trees, patterns: Patterns, seating: Seating) -> int:
    """The hosts of the items that have been taken. Returns where END is."""
    first = at = patterns.start[patterns.counts[COUNT]]
    for w in range(1, seating.counts[POLYTOMIES]):
        if seating.failed_at[w] == ALIVE:
            at = add_host(trees.end, patterns.cells, first, at, wide(seating.polytomy[w]))
    patterns.cells[at] = END
    return at


@inlined
def _offer_fan(trees: Trees, patterns: Patterns, seating: Seating, n: int, budget: Array) -> None:
    p, stop = patterns.counts[COUNT], _draft_hosts(trees, patterns, seating)
    patterns.size[p], patterns.label[p] = 0, END
    for depth in range(n):
        part = patterns.cells[stop + 1 + depth] = seating.pattern[seating.path[depth]]
        patterns.size[p] += patterns.size[part]
        patterns.label[p] = min(patterns.label[p], patterns.label[part])
    key = fingerprint(trees, patterns.cells, patterns.start[p], stop)
    offer(trees, patterns, wide(seating.polytomy[0]), key, stop + 1 + n, budget)


@inlined
def _size_to_beat(trees: Trees, patterns: Patterns, seating: Seating) -> int:
    """More parts only take hosts away, so they are useless unless the size exceeds this."""
    p, u = patterns.counts[COUNT], wide(seating.polytomy[0])
    key = fingerprint(
        trees, patterns.cells, patterns.start[p], _draft_hosts(trees, patterns, seating)
    )
    describe(trees, patterns, p)
    known = patterns.known[look_up(patterns, key, u), 2]
    return max(known, patterns.counts[FLOOR] - reach(trees, patterns, p, u))


@inlined
def _may_add(
    trees: Trees, seating: Seating, depth: int, items: Array, wanted: int, budget: Array
) -> bool:
    """Could these items add more than ``wanted`` leaves, in each tree taken alone?"""
    w = 0
    for stop in seating.tree_stop:
        while w < stop and not (
            seating.failed_at[w] == ALIVE
            and most_added(trees, seating, w, depth, items, budget) > wanted
        ):
            w += 1
        if w == stop:
            return False
        w = stop
    return True


@inlined
def _search(
    trees: Trees, patterns: Patterns, seating: Seating, fitting: Array, patience: int, budget: Array
) -> int:
    """Take the largest item that fits, or never take it again. It gives up after many returns."""
    for w in range(seating.counts[POLYTOMIES]):
        seating.failed_at[w] = ALIVE
        unseat(trees, seating, w, 0)
    total, depth, first, is_back = 0, 0, 0, True
    while not obstacle(trees, patterns, budget):
        n = 0
        for item in range(first, seating.counts[ITEMS]):
            fitting[n] = item
            n += fits(seating, item, budget)
            if n > 0 and not is_back:  # bounds are worked out only after a step back
                break
        if n > 0 and is_back:
            wanted = _size_to_beat(trees, patterns, seating) - total
            n *= _may_add(trees, seating, depth, fitting[:n], wanted, budget)
        if n > 0:
            first = fitting[0]
            take(seating, first, depth, budget)
            total, depth, is_back = total + seating.size[first], depth + 1, False
            if depth > 2 and not spent(budget, 10 * depth):
                _offer_fan(trees, patterns, seating, depth, budget)
        elif depth > 0 and patience > 0:
            depth, patience, is_back = depth - 1, patience - 1, True
            put_back(trees, seating, depth)
            total, first = total - seating.size[seating.path[depth]], seating.path[depth] + 1
        else:
            patterns.counts[IS_CUT] |= depth > 0
            return STOPPED if spent(budget, 0) else 0
    return obstacle(trees, patterns, budget)


@routine
def _sort_parts(trees: Trees, patterns: Patterns, fronts: Fronts, parts: Parts, u: int) -> int:
    n, child = 0, u + 1
    while child < trees.end[u]:
        for place in range(fronts.start[child], fronts.stop[child]):
            parts.order[n], parts.child[place] = place, child
            parts.key[place] = -patterns.size[fronts.pattern[place]]
            n += trees.twin[child] == child
        child = trees.end[child]
    sort_by(parts.key, parts.order[:n])
    return n


@inlined
def _search_labels(
    trees: Trees,
    patterns: Patterns,
    fronts: Fronts,
    parts: Parts,
    seating: Seating,
    labels: tuple[int, int],
    width: int,
    budget: Array,
) -> int:
    """Search the polytomies at which two labels part, unless that has been done."""
    if not _list_polytomies(trees, patterns, seating, labels[0], labels[1]):
        return STOPPED if spent(budget, 20) else 0
    a, b = (0, 0) if seating.counts[POLYTOMIES] == len(trees.limit) else labels
    key = fingerprint(trees, seating.polytomy, 0, seating.counts[POLYTOMIES])
    topic = ~(a * len(patterns.first) + b)
    if patterns.known[look_up(patterns, key, topic), 2] == 0:
        status = _list_items(trees, patterns, fronts, parts, seating, (a, b), budget)
        if status == 0 and seating.counts[ITEMS] > 0:
            status = _search(trees, patterns, seating, parts.fitting, 4 * width, budget)
        if status:
            return status
        patterns.known[look_up(patterns, key, topic), 2] = 1
    return STOPPED if spent(budget, 20 * seating.counts[POLYTOMIES]) else 0


@kernel
def add_fans(
    trees: Trees,
    patterns: Patterns,
    fronts: Fronts,
    parts: Parts,
    seating: Seating,
    width: int,
    budget: Array,
) -> int:
    """Offer the fans of the node at hand. It resumes after STOPPED, FULL and MORE_SEATS."""
    u = fronts.counts[NODE]
    seating.polytomy[0], seating.tree_stop[0] = u, 1
    n = _sort_parts(trees, patterns, fronts, parts, u)
    parts = Parts(parts.order[:n], parts.child, parts.key, parts.fitting)
    c, d = next_pair(trees, u, u + 1, u + 1)
    while d < trees.end[u] and not spent(budget, 5):
        i = fronts.start[c]
        while i < fronts.stop[c]:
            j = fronts.start[d]
            while j < fronts.stop[d]:
                a, b = patterns.label[fronts.pattern[i]], patterns.label[fronts.pattern[j]]
                ab = min(a, b), max(a, b)
                status = _search_labels(trees, patterns, fronts, parts, seating, ab, width, budget)
                if status:
                    return status
                j = fronts.group_stop[j]
            i = fronts.group_stop[i]
        c, d = next_pair(trees, u, c, d)
    return STOPPED if spent(budget, 0) else 0
