"""*Patterns*: rooted trees that all the inputs contain, and how two of them join.

One input, the *guide*, is gone through node by node. All that matters of a pattern under a node of
the guide is its size and its *occurrences*: the lowest nodes of the other trees whose subtrees
contain it. A pattern *dominates* another if it is at least as large, and occurs at or below each of
the other's occurrences. It can then take the other's place in any agreement.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, wide
from biomul._trees.ancestors import Ancestors, ordered_ancestor

END = (1 << 31) - 1  # follows the last occurrence
FULL = -2  # the arrays of patterns have to grow
#: The number of the *draft*, which is the pattern being written after all the others; the size to
#: beat, and the pattern that set it or -1; the most leaves that an agreement which beats it can
#: have outside the guide's node at hand; and whether anything was left out for the sake of speed.
STATE = record("draft floor best outside is_cut")


class Trees(NamedTuple):
    """The guide is tree 0. A tree may be several rootings, end to end, of which any will do."""

    end: Array  # as in `Forest`
    label: Array
    limit: Array  # per tree, one past its last node
    n_leaves: Array  # per tree
    ancestors: Ancestors
    size: Array  # per node, the leaves below it
    degree: Array
    marks: Array  # per node, a bit for each of 64 sampled nodes that lie at or above it
    code: Array  # per node, two random words, for `fingerprint`
    twin: Array  # per node of the guide, the first of its siblings that is identical to it


class Patterns(NamedTuple):
    """The first patterns are the single leaves: pattern x has the label x."""

    state: np.record
    cells: Array  # for each pattern its occurrences in ascending order, END, and its parts
    start: Array
    size: Array
    label: Array  # its least label, whose leaf stands in for it in quick tests
    room: Array  # at most so many leaves can be added to it, as far as the other trees go
    span: Array  # the leaves under its smallest occurrence, summed over the trees
    marks: Array  # those of all its occurrences, for a quick test of dominance
    next: Array  # the undominated patterns of the node at hand form a list for each least label
    first: Array
    cache: Array  # see `look_up`


@inlined
def must_pause(trees: Trees, patterns: Patterns, budget: Array) -> int:
    """STOPPED, FULL if the draft might not fit, or else 0."""
    n = patterns.state.draft
    if n + 2 > len(patterns.size) or patterns.start[n] + len(trees.size) >= len(patterns.cells):
        return FULL
    return STOPPED if spent(budget, 20) else 0


@inlined
def add_occurrence(end: Array, cells: Array, first: int, at: int, x: int) -> int:
    """Append a node to the occurrences from ``first`` to ``at``, keeping only the lowest."""
    last = wide(cells[np.uint64(at - 1)])
    if at > first and x < end[np.uint64(last)]:
        cells[np.uint64(at - 1)] = max(last, x)
        return at
    cells[np.uint64(at)] = x
    return at + 1


@inlined
def join(trees: Trees, patterns: Patterns, p: int, q: int, budget: Array) -> int:
    """Draft the occurrences of the pattern (p, q). Returns where END is, or -1 if a tree has none.

    Each is the common ancestor of an occurrence of one, and the other's next outside its subtree.
    """
    cells, end, i, j = patterns.cells, trees.end, patterns.start[p], patterns.start[q]
    at, before = patterns.start[patterns.state.draft], i + j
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
                at = add_occurrence(end, cells, first, at, above)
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
def draft_key(trees: Trees, patterns: Patterns, stop: int) -> tuple[int, int]:
    """The fingerprint of the draft's occurrences, which end at ``stop``."""
    return fingerprint(trees, patterns.cells, patterns.start[patterns.state.draft], stop)


@inlined
def look_up(patterns: Patterns, key: tuple[int, int], context: int) -> int:
    """The row of the cache for a set of nodes in some context. Its cell 2 is 0 if it is new.

    The contexts of `offer` are nodes, and those of ``multijoins`` are huge or negative.
    Unlike the table of ``find_slot``, the cache overwrites on a collision, and so is never full.
    """
    cache, x = patterns.cache, key[0] ^ context
    row = x & (len(cache) - 1)
    if cache[row, 0] != x or cache[row, 1] != key[1]:
        cache[row, 0], cache[row, 1], cache[row, 2] = x, key[1], 0
    return row


@inlined
def size_to_exceed(patterns: Patterns, key: tuple[int, int], u: int) -> int:
    """What `offer` has noted for these occurrences at node ``u``, or 0. It changes nothing."""
    cache, x = patterns.cache, key[0] ^ u
    row = x & (len(cache) - 1)
    return cache[row, 2] if cache[row, 0] == x and cache[row, 1] == key[1] else 0


@inlined
def describe(trees: Trees, patterns: Patterns, p: int) -> None:
    """Work out what follows from the occurrences. Later leaves lie outside the one that is used."""
    cells, at, room, span, marks = patterns.cells, patterns.start[p], END, 0, 0
    for tree in range(1, len(trees.limit)):
        least = END
        while cells[np.uint64(at)] < trees.limit[np.uint64(tree)]:
            x = np.uint64(cells[np.uint64(at)])
            least, marks, at = min(least, trees.size[x]), marks | trees.marks[x], at + 1
        room, span = min(room, trees.n_leaves[np.uint64(tree)] - least), span + least
    patterns.room[p], patterns.span[p], patterns.marks[p] = room, span, marks


@inlined
def hopeless_size(patterns: Patterns, p: int) -> int:
    """Up to this size, a pattern with the occurrences of ``p`` cannot beat the floor."""
    return patterns.state.floor - min(patterns.room[p], patterns.state.outside)


@inlined
def _dominates(trees: Trees, patterns: Patterns, p: int, q: int) -> bool:
    size, marks, cells, end = patterns.size, patterns.marks, patterns.cells, trees.end
    one, other = np.uint64(p), np.uint64(q)
    if (size[one] < size[other]) | (marks[other] & ~marks[one] != 0):  # lower means more marks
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
    """List a pattern in place of those that it dominates. Returns 0, or a dominating one's size."""
    label, links = patterns.label[p], patterns.next
    before, q, steps = -1, patterns.first[label], 0
    while q >= 0 and not _dominates(trees, patterns, q, p):
        after, steps = links[np.uint64(q)], steps + 1
        if not _dominates(trees, patterns, p, q):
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
    if before >= 0:  # move it to the head, as it is likely to dominate the next one too
        links[before], links[q], patterns.first[label] = links[q], patterns.first[label], q
    return patterns.size[q]


@inlined
def offer(
    trees: Trees, patterns: Patterns, u: int, key: tuple[int, int], stop: int, budget: Array
) -> None:
    """Keep the draft, whose cells end at ``stop``, unless it is hopeless or dominated.

    In the context of node ``u``, the cache has the size that these occurrences have to exceed.
    """
    state, row = patterns.state, look_up(patterns, key, u)
    p, size = state.draft, patterns.size[state.draft]
    if patterns.cache[row, 2] >= size:
        return
    describe(trees, patterns, p)
    spent(budget, 5 * (stop - patterns.start[p]))
    beaten = hopeless_size(patterns, p)
    beaten = beaten if beaten >= size else insert(trees, patterns, p, budget)
    patterns.cache[row, 2] = max(beaten, size)
    if beaten == 0:
        patterns.start[p + 1], state.draft = stop, p + 1
        if size > state.floor:
            state.floor, state.best = size, p
