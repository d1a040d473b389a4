"""Two trees as the packing takes them: on their shared labels, rooted, with sorted children.

Equal subtrees are then equal node for node, so what is learnt of one holds for all.

A multiset of labels is a few words with a field for each label. A guard bit above each field lets
one subtraction compare all the fields of a word.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._measures.differences import penalty
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine, wide
from biomul._trees.fingerprints import mix, scrambled
from biomul._trees.forest import Forest

# A leaf is *forced* if its tree has no copy of its label to spare. ``alone`` is what a node costs
# without a partner. The fields from ``first_pair`` on, and the last two, belong to later steps.
NODE = record(
    "end parent label origin x y n_forced n_children has_polytomy first_pair last_pair mark "
    "fate n_live n_sure most sure first_row last_row supply_row zone owner",
    "length alone cheapest apart",
)
# ``side`` is the tree with more copies, or 0. The last three fields belong to later steps.
LABEL = record("given count_0 count_1 side word shift mask row head_0 head_1")
# The guard bits and the lowest bits of a word's fields; then multisets for the pair at hand.
WORD = record("guards ones kept excess present left")
SIZES = record("n_labels n_words second_root n_nodes")
# A node of the given tree. ``heir`` stands for it once nodes of one child are suppressed.
_STEP = record("order above heir n_children n_nodes first next place x y", "edge length")

#: In ``Layout.bags``: the leaves below a node that are not forced, and those that are.
FREE, FORCED = range(2)

_WORD_BITS = 62


class Layout(NamedTuple):
    nodes: Array  # in preorder; the first tree starts at 0
    bags: Array  # per node, FREE or FORCED, and word
    labels: Array  # the shared ones
    words: Array
    sizes: Array  # one record


class Scratch(NamedTuple):
    steps: Array
    counts: Array  # per tree and label of the forest; all 0 between calls
    number: Array  # per label of the forest, its place among the shared ones; -1 between pairs


def new_layout(n_nodes: int, n_words: int) -> Layout:
    """Room for two trees of so many nodes together."""
    nodes, bags = records(n_nodes, NODE), ints(n_nodes, 2, n_words)
    return Layout(nodes, bags, records(n_nodes, LABEL), records(n_words, WORD), records(1, SIZES))


def new_scratch(n_nodes: int, n_labels: int) -> Scratch:
    return Scratch(records(n_nodes, _STEP), ints(2, n_labels), ints(n_labels, fill=-1))


@inlined
def field(label: np.record, word: int) -> int:
    """A label's count in its word of a multiset."""
    return (word >> label.shift) & label.mask


@inlined
def occupied(word: np.record, counts: int) -> int:
    """The guard bits of the fields that are not 0."""
    return (counts + word.guards - word.ones) & word.guards


@inlined
def is_within(word: np.record, counts: int, most: int) -> bool:
    return (most - counts + word.guards) & word.guards == word.guards


@inlined
def _give_fields(layout: Layout) -> bool:
    n_words, used = 0, _WORD_BITS
    for label in layout.labels[: layout.sizes[0].n_labels]:
        width = 1
        while max(label.count_0, label.count_1) >> width:
            width += 1
        if used + width + 1 > _WORD_BITS:
            if n_words == len(layout.words):
                return False
            layout.words[n_words].guards = layout.words[n_words].ones = used = 0
            n_words += 1
        label.word, label.shift, label.mask = n_words - 1, used, (1 << width) - 1
        layout.words[label.word].guards += 1 << (used + width)
        layout.words[label.word].ones += 1 << used
        used += width + 1
    layout.sizes[0].n_words = n_words
    return True


@routine
def share_labels(forest: Forest, trees: tuple[int, int], layout: Layout, scratch: Scratch) -> bool:
    """Number the labels that both trees have. False if they need more words than there are."""
    sizes, counts = layout.sizes[0], scratch.counts
    for label in layout.labels[: sizes.n_labels]:
        scratch.number[label.given] = -1
    sizes.n_labels = 0
    for side in range(2):
        for x in forest.label[forest.start[trees[side]] : forest.start[trees[side] + 1]]:
            if x >= 0:
                counts[side, x] += 1
    for side in range(2):
        for x in forest.label[forest.start[trees[side]] : forest.start[trees[side] + 1]]:
            if x >= 0:
                if min(counts[0, x], counts[1, x]) > 0:
                    label = layout.labels[sizes.n_labels]
                    label.given, label.count_0, label.count_1 = x, counts[0, x], counts[1, x]
                    label.side, scratch.number[x] = label.count_1 > label.count_0, sizes.n_labels
                    sizes.n_labels += 1
                counts[0, x] = counts[1, x] = 0
    return _give_fields(layout)


@inlined
def _orient(forest: Forest, root: int, anchor: int, steps: Array) -> int:
    """List the nodes, parents first, as they hang from a leaf or (for -1) from the root.

    The leaf itself is left out. Nodes count from the root; returns how many there are.
    """
    has_lengths, n, below = len(forest.length) > 0, 0, anchor
    for w in range(forest.end[root] - root):
        step = steps[w]
        step.above = forest.parent[root + w] - root if w else -1
        step.edge = forest.length[root + w] if has_lengths and w else 0.0
        step.n_children = step.n_nodes = step.x = step.y = 0
        step.first = step.place = -1
    while below > root:  # the edges between the leaf and the old root turn round
        step = steps[forest.parent[below] - root]
        step.above = below - root if below != anchor else -1
        step.edge = forest.length[below] if has_lengths else 0.0
        below = forest.parent[below]
        steps[n].order, n = below - root, n + 1
    for w in range(root, forest.end[root]):
        if not w <= anchor < forest.end[w]:
            steps[n].order, n = w - root, n + 1
    return n


@inlined
def _adopt(steps: Array, parent: int, child: int) -> None:
    """Put a child in its parent's list, which is sorted by fingerprint."""
    above, own = steps[parent], steps[child]
    x, y = scrambled(own.x, own.y, 0, mix(wide(np.float64(own.length).view(np.int64))))
    above.x, above.y = above.x + x, above.y + y
    above.n_children, above.n_nodes = above.n_children + 1, above.n_nodes + own.n_nodes
    before, after = -1, above.first
    while after >= 0 and (steps[after].x, steps[after].length) < (own.x, own.length):
        before, after = after, steps[after].next
    own.next = after
    if before < 0:
        above.first = child
    else:
        steps[before].next = child


@inlined
def _restrict(forest: Forest, root: int, n: int, scratch: Scratch) -> None:
    """Drop the leaves whose label is not shared, and suppress the nodes left with one child."""
    steps = scratch.steps
    for i in range(n - 1, -1, -1):
        w = steps[i].order
        step, label = steps[w], forest.label[root + w]
        step.heir = step.first
        if step.n_children > 1 or (label >= 0 and scratch.number[label] >= 0):
            step.heir, step.length, step.n_nodes = w, 0.0, step.n_nodes + 1
            step.x, step.y = scrambled(step.x, step.y, label, 0)
        if step.heir >= 0:
            steps[step.heir].length += step.edge
            if step.above >= 0:
                _adopt(steps, step.above, step.heir)


@inlined
def _count_leaves(layout: Layout, side: int, first: int, last: int) -> None:
    nodes, bags, n_words = layout.nodes, layout.bags, layout.sizes[0].n_words
    for w in range(first, last):
        for k in range(n_words):
            bags[w, FREE, k] = bags[w, FORCED, k] = 0
    for w in range(last - 1, first - 1, -1):
        node = nodes[w]
        if node.label >= 0:
            label = layout.labels[node.label]
            node.n_forced = label.side != side
            bags[w, node.n_forced, label.word] = 1 << label.shift
        if w > first:
            nodes[node.parent].n_forced += node.n_forced
            nodes[node.parent].has_polytomy |= node.has_polytomy
            for k in range(n_words):
                bags[node.parent, FREE, k] += bags[w, FREE, k]
                bags[node.parent, FORCED, k] += bags[w, FORCED, k]


@routine
def lay_out(
    forest: Forest, root: int, anchor: int, side: int, p: int, layout: Layout, scratch: Scratch
) -> None:
    """Write one tree, the first before the second. ``p`` is the power of lengths, or 0."""
    steps, nodes, sizes = scratch.steps, layout.nodes, layout.sizes[0]
    n = _orient(forest, root, anchor, steps)
    _restrict(forest, root, n, scratch)
    first, top = sizes.second_root * side, steps[steps[steps[0].order].heir]
    top.place, top.length = first, top.length * (anchor >= 0)
    for i in range(n):
        w = steps[i].order
        step, label = steps[w], forest.label[root + w]
        if step.place < 0:
            continue
        node = nodes[step.place]
        node.end, node.origin, node.x, node.y = step.place + step.n_nodes, root + w, step.x, step.y
        node.label, node.n_children = scratch.number[label] if label >= 0 else -1, step.n_children
        node.n_forced = node.first_pair = node.last_pair = node.mark = node.most = node.sure = 0
        node.has_polytomy, node.length = p == 0 and step.n_children > 2, step.length
        node.alone = np.inf if p and label >= 0 else penalty(step.length, p)
        child, place = step.first, step.place + 1
        while child >= 0:
            steps[child].place, nodes[place].parent = place, step.place
            child, place = steps[child].next, place + steps[child].n_nodes
    sizes.n_nodes = first + top.n_nodes
    sizes.second_root = first if side else sizes.n_nodes
    _count_leaves(layout, side, first, sizes.n_nodes)
