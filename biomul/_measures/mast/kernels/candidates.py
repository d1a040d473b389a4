"""The *candidates* of a node of the guide: the patterns under it that a best agreement may need.

They are those of its children and the joins of two children's, less the hopeless and the dominated.
A node's candidates are sorted into *groups* of one least label, each with its largest first.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.mast.kernels.patterns import (
    Patterns,
    Trees,
    describe,
    draft_key,
    fingerprint,
    hopeless_size,
    insert,
    join,
    look_up,
    must_pause,
    offer,
)
from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine
from biomul._runtime.sorting import sort_by

#: The node at hand is a polytomy, and waits for ``multijoins``.
POLYTOMY = 1
#: The node at hand, its last finished stage, its labels with a list, and its first own pattern.
PROGRESS = record("node stage n_labels first_new")
_NEW, _INHERITED, _JOINED = range(3)


class Candidates(NamedTuple):
    """A stack with the candidates of the nodes whose parents are still to come."""

    progress: np.record
    start: Array  # per node, its places in the stack
    stop: Array
    pattern: Array  # per place
    group_stop: Array  # at the first place of each group
    labels: Array  # those that have a list at the node at hand
    key: Array  # scratch, per pattern


@routine
def _inherit(trees: Trees, patterns: Patterns, stack: Candidates, u: int, budget: Array) -> int:
    """Start the lists of a node with the candidates of its children."""
    progress = stack.progress
    for label in stack.labels[: progress.n_labels]:
        patterns.first[label] = -1
    progress.n_labels, child = 0, u + 1
    while child < trees.end[u]:
        at = stack.start[child]
        while at < stack.stop[child] and trees.twin[child] == child:
            label = stack.labels[progress.n_labels] = patterns.label[stack.pattern[at]]
            is_new = patterns.first[label] < 0
            progress.n_labels += is_new
            for p in stack.pattern[at : stack.group_stop[at]]:
                if is_new:
                    patterns.next[p], patterns.first[label] = patterns.first[label], p
                else:
                    insert(trees, patterns, p, budget)
                if spent(budget, 10):
                    return STOPPED
            at = stack.group_stop[at]
        child = trees.end[child]
    return 0


@inlined
def _join_groups(
    trees: Trees, patterns: Patterns, u: int, ones: Array, others: Array, budget: Array
) -> int:
    """Offer the joins of two groups, whose least labels are a and b.

    Those are also single leaves, and no pattern occurs lower than its leaves do. So once (p, q) has
    the occurrences of (p, b), it dominates the joins of p with the smaller patterns after q; and if
    it has those of (a, b), that holds for every later p too. Without copies, one join is left.
    """
    size, cells, state = patterns.size, patterns.cells, patterns.state
    a, b, first, last = patterns.label[ones[0]], patterns.label[others[0]], 0, len(others)
    outside = trees.n_leaves[0] - trees.size[u]
    if size[ones[0]] + size[others[0]] + outside <= state.floor:
        return 0
    stop = join(trees, patterns, a, b, budget)
    if stop < 0:
        return 0
    of_leaves = draft_key(trees, patterns, stop)
    for q in others:  # what cannot join a cannot join any pattern that has it
        if q == b or join(trees, patterns, a, q, budget) >= 0:
            break
        first += 1
    for p in ones:
        if first == last or size[p] + size[others[first]] + outside <= state.floor:
            break
        status = must_pause(trees, patterns, budget)
        if status:
            return status
        stop = 0 if p == a else join(trees, patterns, p, b, budget)
        if stop < 0:
            continue
        with_leaf = of_leaves if p == a else draft_key(trees, patterns, stop)
        for k in range(first, last):
            q, status = others[k], must_pause(trees, patterns, budget)
            if status:
                return status
            if size[p] + size[q] + outside <= state.floor:
                break
            stop = join(trees, patterns, p, q, budget)
            if stop >= 0:
                key, cells[stop + 1], cells[stop + 2] = draft_key(trees, patterns, stop), p, q
                size[state.draft], patterns.label[state.draft] = size[p] + size[q], min(a, b)
                offer(trees, patterns, u, key, stop + 3, budget)
                if key[0] == with_leaf[0] and key[1] == with_leaf[1]:
                    last = k if key[0] == of_leaves[0] and key[1] == of_leaves[1] else last
                    break
    return 0


@inlined
def next_children(trees: Trees, u: int, c: int, d: int) -> tuple[int, int]:
    """The two children of ``u`` that follow ``c`` and ``d``, less some whose subtrees came before.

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
def _join_all(trees: Trees, patterns: Patterns, stack: Candidates, u: int, budget: Array) -> int:
    c, d = next_children(trees, u, u + 1, u + 1)
    while d < trees.end[u]:
        i = stack.start[c]
        while i < stack.stop[c]:
            ones, j = stack.pattern[i : stack.group_stop[i]], stack.start[d]
            while j < stack.stop[d]:
                others = stack.pattern[j : stack.group_stop[j]]
                status = must_pause(trees, patterns, budget)
                status = status or _join_groups(trees, patterns, u, ones, others, budget)
                if status:
                    return status
                j += len(others)
            i += len(ones)
        if spent(budget, 5):
            return STOPPED
        c, d = next_children(trees, u, c, d)
    return 0


@inlined
def _is_useful(trees: Trees, patterns: Patterns, stack: Candidates, u: int, p: int) -> bool:
    """Not if it is hopeless, or if a larger pattern of another group has the same occurrences."""
    if patterns.size[p] <= hopeless_size(trees, patterns, p, u):
        return False
    if p < stack.progress.first_new or trees.degree[u] > 2:
        return True
    stop = patterns.start[p + 1] - 3  # before END and two parts
    key = fingerprint(trees, patterns.cells, patterns.start[p], stop)
    return patterns.cache[look_up(patterns, key, u), 2] <= patterns.size[p]


@routine
def _narrow(patterns: Patterns, key: Array, listed: Array, width: int) -> int:
    """The beam: among sizes within 19%, keep those of least span per leaf. Returns their number."""
    for p in listed:
        size = patterns.size[p]
        key[p] = (int(4 * np.log2(size)) << 50) + (patterns.span[p] << 8) // size
    sort_by(key, listed)
    n = 0
    for p in listed:
        if n < width or key[listed[n - width]] >> 50 != key[p] >> 50:
            listed[n], n = p, n + 1
    patterns.state.is_cut |= n < len(listed)
    return n


@routine
def _collect(trees: Trees, patterns: Patterns, stack: Candidates, u: int, width: int) -> None:
    """Turn the lists of a node into its candidates, in the place of its children's."""
    child, listed = u + 1, stack.pattern
    while trees.end[child] < trees.end[u]:
        child = trees.end[child]
    start = stop = stack.start[child]
    for label in stack.labels[: stack.progress.n_labels]:
        p, patterns.first[label] = patterns.first[label], -1
        while p >= 0:
            listed[stop] = p
            stop += _is_useful(trees, patterns, stack, u, p)
            p = patterns.next[p]
    if stop - start > width:
        stop = start + _narrow(patterns, stack.key, listed[start:stop], width)
    for p in listed[start:stop]:
        stack.key[p] = (patterns.label[p] << 32) - patterns.size[p]
    sort_by(stack.key, listed[start:stop])
    stack.start[u], stack.stop[u], stack.progress.n_labels = start, stop, 0
    for at in range(stop - 1, start - 1, -1):
        stack.group_stop[at] = stop
        if at > start and patterns.label[listed[at - 1]] != patterns.label[listed[at]]:
            stop = at


@kernel
def grow(trees: Trees, patterns: Patterns, stack: Candidates, width: int, budget: Array) -> int:
    """Find the candidates, children first. It resumes after STOPPED, FULL and POLYTOMY."""
    progress = stack.progress
    for u in range(progress.node, -1, -1):
        progress.node = u
        if trees.degree[u] == 0:
            at = stack.start[u] = stack.stop[u + 1]
            stack.pattern[at] = leaf = trees.label[u]
            if patterns.span[leaf] == 0:
                describe(trees, patterns, leaf)
            stack.stop[u] = stack.group_stop[at] = at + 1
            continue
        if progress.stage == _NEW:
            if _inherit(trees, patterns, stack, u, budget):
                return STOPPED
            progress.stage, progress.first_new = _INHERITED, patterns.state.draft
        if progress.stage == _INHERITED:
            status = _join_all(trees, patterns, stack, u, budget)
            if status:
                return status
            progress.stage = _JOINED
            if trees.degree[u] > 2:
                return POLYTOMY
        _collect(trees, patterns, stack, u, width)
        progress.stage = _NEW
        spent(budget, 100 * (stack.stop[u] - stack.start[u]))
    return 0
