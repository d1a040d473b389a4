"""The *candidates* of a node of the guide: the patterns under it that a best agreement may need.

They are those of its children and the joins of two children's, less the hopeless and the dominated.
A node's candidates are sorted into *groups* of one least label, each with its largest first.

The part of an agreement that lies under a node is dominated by one of the node's candidates, unless
the agreement cannot beat the floor. So the largest candidate bounds that part. What lies outside
a node is under the siblings of the node and of its ancestors, and their bounds add up. Those to the
right are finished by then. For those to the left, the bounds come from an earlier pass.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.mast.kernels.patterns import (
    END,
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
    size_to_exceed,
)
from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel, routine
from biomul._runtime.sorting import sort_by

#: The node at hand is a polytomy, and waits for ``multijoins``.
POLYTOMY = 1
#: The node at hand, its last finished stage, its labels with a list, and its first own pattern;
#: and the most leaves of a node that gets candidates in this pass.
PROGRESS = record("node stage n_labels first_new limit")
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
    most: Array  # per node, the most leaves under it of an agreement that beats the floor
    to_left: Array  # per node, the sum of ``most`` over the subtrees that end before it
    onwards: Array  # per finished node, that sum over its subtree and all that follow it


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


@routine
def _useless_size(trees: Trees, patterns: Patterns, u: int, p: int, q: int, budget: Array) -> int:
    """Up to this size, no join at ``u`` of two patterns that contain ``p`` and ``q`` is of use.

    It would occur no lower than (p, q) does. The size is END if that is nowhere in some tree.
    """
    stop = join(trees, patterns, p, q, budget)
    return END if stop < 0 else size_to_exceed(patterns, draft_key(trees, patterns, stop), u)


@inlined
def _join_groups(
    trees: Trees,
    patterns: Patterns,
    u: int,
    ones: Array,
    others: Array,
    useless_with: Array,
    budget: Array,
) -> int:
    """Offer the joins of two groups, whose least labels are a and b.

    Those are also single leaves, and no pattern occurs lower than its leaves do. So (p, q) has to
    exceed the `_useless_size` of (a, b), of (a, q) and of (p, b); the scratch ``useless_with`` has
    the second for each q. Both groups go from the largest, so most joins are never tried. And once
    (p, q) has the occurrences of (p, b), it dominates the joins of p with the patterns after q; if
    it has those of (a, b), that holds for every later p too. Without copies, one join is left.
    """
    size, cells, state = patterns.size, patterns.cells, patterns.state
    a, b = patterns.label[ones[0]], patterns.label[others[0]]
    if size[ones[0]] + size[others[0]] + state.outside <= state.floor:
        return 0
    stop = join(trees, patterns, a, b, budget)
    if stop < 0:
        return 0
    of_leaves = draft_key(trees, patterns, stop)
    useless = size_to_exceed(patterns, of_leaves, u)
    first, last, n_known = 0, len(others), 0  # of the others: those still of use, and those seen
    for p in ones:
        useless = max(useless, state.floor - state.outside)
        if first == last or size[p] + size[others[first]] <= useless:
            break
        with_leaf, useless_with_p = of_leaves, -1  # of (p, b), once they are needed
        for k in range(first, last):
            q, status = others[k], must_pause(trees, patterns, budget)
            if status:
                return status
            total = size[p] + size[q]
            if total <= max(useless, useless_with_p):
                break
            if k == n_known:
                useless_with[q] = 0 if q == b else _useless_size(trees, patterns, u, a, q, budget)
                n_known += 1
            if total <= useless_with[q]:
                if k == first:  # no later p is larger
                    first += 1
                continue
            if useless_with_p < 0 and p != a:
                stop = join(trees, patterns, p, b, budget)
                if stop < 0:
                    break
                with_leaf = draft_key(trees, patterns, stop)
                useless_with_p = size_to_exceed(patterns, with_leaf, u)
                if total <= useless_with_p:
                    break
            stop = join(trees, patterns, p, q, budget)
            if stop >= 0:
                key, cells[stop + 1], cells[stop + 2] = draft_key(trees, patterns, stop), p, q
                size[state.draft], patterns.label[state.draft] = total, min(a, b)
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
                status = status or _join_groups(trees, patterns, u, ones, others, stack.key, budget)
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
    if patterns.size[p] <= hopeless_size(patterns, p):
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


@inlined
def _last_child(trees: Trees, u: int) -> int:
    child = u + 1
    while trees.end[child] < trees.end[u]:
        child = trees.end[child]
    return child


@inlined
def _bound(trees: Trees, stack: Candidates, u: int, most: int) -> None:
    """Note that no more leaves under a node can be of use, which finishes it."""
    stack.most[u] = min(stack.most[u], most)
    stack.onwards[u] = stack.most[u] + stack.onwards[trees.end[u]]


@routine
def _collect(trees: Trees, patterns: Patterns, stack: Candidates, u: int, width: int) -> None:
    """Turn the lists of a node into its candidates, in the place of its children's."""
    listed = stack.pattern
    start = stop = stack.start[_last_child(trees, u)]
    for label in stack.labels[: stack.progress.n_labels]:
        p, patterns.first[label] = patterns.first[label], -1
        while p >= 0:
            listed[stop] = p
            stop += _is_useful(trees, patterns, stack, u, p)
            p = patterns.next[p]
    if stop - start > width:
        stop = start + _narrow(patterns, stack.key, listed[start:stop], width)
    largest = 0
    for p in listed[start:stop]:
        stack.key[p] = (patterns.label[p] << 32) - patterns.size[p]
        largest = max(largest, patterns.size[p])
    _bound(trees, stack, u, largest)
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
            _bound(trees, stack, u, 1)
            continue
        to_right = stack.onwards[trees.end[u]]
        if trees.size[u] > progress.limit:  # it gets no candidates, and its children's bounds
            stack.start[u] = stack.stop[u] = stack.start[_last_child(trees, u)]
            _bound(trees, stack, u, stack.onwards[u + 1] - to_right)
            continue
        patterns.state.outside = stack.to_left[u] + to_right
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
