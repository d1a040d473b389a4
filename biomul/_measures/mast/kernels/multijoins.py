"""Joins of three or more patterns, the *parts*. They need a polytomy in every tree.

Let a <= b be the two lowest of the parts' least labels, so that all others are at least b. Those
two parts lie under different children, so the join occurs only at polytomies where two leaves with
the labels a or b diverge. Every a and b of two children is tried, by branch and bound over the
parts that they allow. If that leaves one polytomy per tree, as it does without copies, one search
without the limit on labels, as for a = b = 0, serves all the labels that lead there.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.mast.kernels.candidates import Candidates, next_children
from biomul._measures.mast.kernels.matching import ALIVE, Matching, fits, may_add, put_back, take
from biomul._measures.mast.kernels.patterns import (
    END,
    Patterns,
    Trees,
    add_occurrence,
    describe,
    draft_key,
    fingerprint,
    hopeless_size,
    look_up,
    must_pause,
    offer,
)
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._runtime.sorting import sort_by
from biomul._trees.ancestors import ordered_ancestor

MORE_HOLDERS = -3


class Sorted(NamedTuple):
    """The candidates of all the children of the node at hand."""

    order: Array  # their places in the stack, largest pattern first
    child: Array  # per place
    key: Array


class Search(NamedTuple):
    trees: Trees
    patterns: Patterns
    stack: Candidates
    by_size: Sorted
    matching: Matching


@inlined
def _list_polytomies(trees: Trees, patterns: Patterns, matching: Matching, a: int, b: int) -> bool:
    """List the polytomies where leaves with ``a`` or ``b`` diverge. False if a tree has none."""
    cells, found, counts = patterns.cells, matching.polytomy, matching.counts
    i, j, n = patterns.start[a], patterns.start[b], 1
    counts.stamp += 1
    for tree in range(1, len(trees.limit)):
        last = -1
        while min(cells[i], cells[j]) < trees.limit[tree]:
            leaf = wide(min(cells[i], cells[j]))
            i, j = i + (cells[i] == leaf), j + (cells[j] == leaf)
            x, last = ordered_ancestor(trees.ancestors, last, leaf) if last >= 0 else -1, leaf
            if x >= 0 and trees.degree[x] > 2 and matching.seen[x] != counts.stamp:
                matching.seen[x], at, n = counts.stamp, n, n + 1
                while found[at - 1] > x:
                    found[at], at = found[at - 1], at - 1
                found[at] = x
        if n == matching.tree_stop[tree - 1]:
            return False
        matching.tree_stop[tree] = counts.polytomies = n
    return True


@inlined
def _is_within(trees: Trees, patterns: Patterns, matching: Matching, p: int) -> bool:
    """Does a pattern occur under one of the polytomies of every tree? Most patterns fail this."""
    cells, polytomy, i = patterns.cells, matching.polytomy, patterns.start[p]
    for tree in range(1, len(trees.limit)):
        w, stop = matching.tree_stop[tree - 1], matching.tree_stop[tree]
        while w < stop and not polytomy[w] < cells[i] < trees.end[polytomy[w]]:
            if cells[i] <= polytomy[w]:
                i += 1
            else:
                w += 1
        if w == stop:
            return False
    return True


@inlined
def _list_holders(search: Search, p: int, child: int, budget: Array) -> int:
    """Write the holders of a new part. Returns their end, 0 if a tree has none, or a status."""
    trees, patterns, _, _, matching = search
    end, cells, holders, w = trees.end, patterns.cells, matching.holders, 0
    starts = matching.holder_start[matching.counts.parts * matching.counts.polytomies :]
    at, first = starts[0], patterns.start[p]
    for tree in range(len(trees.limit)):
        before = at
        while w < matching.tree_stop[tree]:
            x, i = matching.polytomy[w], first
            if w + 1 >= len(starts) or at + trees.degree[x] > len(holders):
                return MORE_HOLDERS
            y = x + 1
            while y < end[x]:
                while cells[i] < y:
                    i += 1
                holders[at] = y
                at += cells[i] < end[y] if tree else trees.twin[y] == child
                y = end[y]
            starts[w + 1], w = at, w + 1
            if spent(budget, 10 + 3 * trees.degree[x] + i - first):
                return STOPPED
        if at == before:
            return 0
        while cells[first] < trees.limit[tree]:
            first += 1
    return at


@inlined
def _list_parts(search: Search, n_sorted: int, a: int, b: int, budget: Array) -> int:
    """List the patterns that may be parts. Of those with the same holders, the largest will do."""
    trees, patterns, stack, by_size, matching = search
    counts = matching.counts
    counts.parts, context = 0, counts.stamp << 32
    spent(budget, 10 * n_sorted)
    for place in by_size.order[:n_sorted]:
        p, n = stack.pattern[place], counts.parts
        if patterns.label[p] != a and patterns.label[p] < b:
            continue
        if not _is_within(trees, patterns, matching, p):
            continue
        stop = _list_holders(search, p, by_size.child[place], budget)
        if stop < 0:
            return stop
        if stop > 0:
            first = matching.holder_start[n * counts.polytomies]
            row = look_up(patterns, fingerprint(trees, matching.holders, first, stop), context)
            if not patterns.cache[row, 2]:
                matching.pattern[n], matching.size[n] = p, patterns.size[p]
                counts.parts, patterns.cache[row, 2] = n + 1, 1
    return 0


@routine
def _draft_occurrences(end: Array, patterns: Patterns, matching: Matching) -> int:
    """Those of the join of the parts that have been taken. Returns where END is."""
    first = at = patterns.start[patterns.state.draft]
    for w in range(1, matching.counts.polytomies):
        if matching.failed_at[w] == ALIVE:
            at = add_occurrence(end, patterns.cells, first, at, wide(matching.polytomy[w]))
    patterns.cells[at] = END
    return at


@inlined
def _offer(trees: Trees, patterns: Patterns, matching: Matching, n: int, budget: Array) -> None:
    p, stop = patterns.state.draft, _draft_occurrences(trees.end, patterns, matching)
    patterns.size[p], patterns.label[p] = 0, END
    for depth in range(n):
        part = patterns.cells[stop + 1 + depth] = matching.pattern[matching.taken[depth]]
        patterns.size[p] += patterns.size[part]
        patterns.label[p] = min(patterns.label[p], patterns.label[part])
    key = draft_key(trees, patterns, stop)
    offer(trees, patterns, wide(matching.polytomy[0]), key, stop + 1 + n, budget)


@inlined
def _size_to_beat(trees: Trees, patterns: Patterns, matching: Matching) -> int:
    """More parts only take occurrences away, so a larger join has to exceed this size."""
    p, u = patterns.state.draft, wide(matching.polytomy[0])
    key = draft_key(trees, patterns, _draft_occurrences(trees.end, patterns, matching))
    describe(trees, patterns, p)
    return max(patterns.cache[look_up(patterns, key, u), 2], hopeless_size(patterns, p))


@inlined
def _branch_and_bound(search: Search, steps_back: int, budget: Array) -> int:
    """Take the largest part for as long as it fits; after a step back, only later ones."""
    trees, patterns, _, _, matching = search
    put_back(trees, matching, 0)
    total, depth, first, is_back = 0, 0, 0, True
    while not must_pause(trees, patterns, budget):
        n = 0
        for part in range(first, matching.counts.parts):
            matching.fitting[n] = part
            n += fits(matching, part, budget)
            if n > 0 and not is_back:  # bounds are worked out only after a step back
                break
        if n > 0 and is_back:
            wanted = _size_to_beat(trees, patterns, matching) - total
            if not may_add(trees, matching, depth, n, wanted, budget):
                n = 0
        if n > 0:
            first = matching.fitting[0]
            take(matching, first, depth, budget)
            total, depth, is_back = total + matching.size[first], depth + 1, False
            if depth > 2 and not spent(budget, 10 * depth):
                _offer(trees, patterns, matching, depth, budget)
        elif depth > 0 and steps_back > 0:
            depth, steps_back, is_back = depth - 1, steps_back - 1, True
            put_back(trees, matching, depth)
            total, first = total - matching.size[matching.taken[depth]], matching.taken[depth] + 1
        else:
            patterns.state.is_cut |= depth > 0
            return STOPPED if spent(budget, 0) else 0
    return must_pause(trees, patterns, budget)


@routine
def _sort(trees: Trees, size: Array, stack: Candidates, u: int, out: Sorted) -> int:
    n, child = 0, u + 1
    while child < trees.end[u]:
        for place in range(stack.start[child], stack.stop[child]):
            out.order[n], out.child[place] = place, child
            out.key[place] = -size[stack.pattern[place]]
            n += trees.twin[child] == child
        child = trees.end[child]
    sort_by(out.key, out.order[:n])
    return n


@inlined
def _search_labels(search: Search, n_sorted: int, a: int, b: int, width: int, budget: Array) -> int:
    """Search the polytomies at which two labels diverge, unless the cache says that is done."""
    trees, patterns, _, _, matching = search
    if not _list_polytomies(trees, patterns, matching, a, b):
        return STOPPED if spent(budget, 20) else 0
    a, b = (0, 0) if matching.counts.polytomies == len(trees.limit) else (a, b)
    key = fingerprint(trees, matching.polytomy, 0, matching.counts.polytomies)
    context = ~(a * len(patterns.first) + b)
    if not patterns.cache[look_up(patterns, key, context), 2]:
        status = _list_parts(search, n_sorted, a, b, budget)
        if status == 0 and matching.counts.parts > 0:
            status = _branch_and_bound(search, 4 * width, budget)
        if status:
            return status
        patterns.cache[look_up(patterns, key, context), 2] = 1
    return STOPPED if spent(budget, 20 * matching.counts.polytomies) else 0


@kernel
def join_many(search: Search, width: int, budget: Array) -> int:
    """Offer the joins at the node at hand. It resumes after STOPPED, FULL and MORE_HOLDERS."""
    trees, patterns, stack, by_size, matching = search
    u = stack.progress.node
    matching.polytomy[0], matching.tree_stop[0] = u, 1
    n_sorted = _sort(trees, patterns.size, stack, u, by_size)
    c, d = next_children(trees, u, u + 1, u + 1)
    while d < trees.end[u] and not spent(budget, 5):
        i = stack.start[c]
        while i < stack.stop[c]:
            j = stack.start[d]
            while j < stack.stop[d]:
                a, b = patterns.label[stack.pattern[i]], patterns.label[stack.pattern[j]]
                status = _search_labels(search, n_sorted, min(a, b), max(a, b), width, budget)
                if status:
                    return status
                j = stack.group_stop[j]
            i = stack.group_stop[i]
        c, d = next_children(trees, u, c, d)
    return STOPPED if spent(budget, 0) else 0
