"""Two trees as the packing takes them: on their shared labels, rooted, with sorted children.

Equal subtrees are then equal node for node, so a plan for one holds for all. This runs within a
jitted loop over trees, where ``with_copies`` and ``reroot`` could not allocate.

For each label, the leaves of the tree with fewer copies (the second, if they have equally many)
are *forced*: every one gets a partner. Those of the other tree are *free*.

A multiset of labels is a few words with a bit field for each label, so it can be added like a
number. A guard bit above each field lets one subtraction compare all the fields of a word.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from biomul._measures.differences import penalty
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine, wide
from biomul._trees.fingerprints import mix, scrambled
from biomul._trees.forest import Forest

# ``origin`` is the node in the forest. The fingerprint (x, y), ``n_forced`` and ``has_polytomy``
# are those of the subtree. ``alone`` is the cost of being in no pair; with lengths, a leaf must be.
_NODE = record("end parent label origin x y n_forced n_children has_polytomy", "length alone")
# The label in the forest, its copies in the two trees, and where its bit field is.
_LABEL = record("in_forest count_0 count_1 free_side word shift mask")
# The guard bits and the lowest bits of a word's fields, and the trees' spare copies.
_WORD = record("guards ones spare")
_SIZES = record("n_labels n_words second_root n_nodes")
# A node of a given tree while it is rooted and restricted. ``heir`` stands for it once nodes of
# one child are suppressed, or is -1. ``first`` and ``next`` link the children, and ``place`` is
# its number in the layout. Its ``length`` is its ``edge`` plus those of suppressed nodes above.
_GIVEN = record("above heir n_children n_nodes first next place x y", "edge length")

FREE, FORCED = range(2)
_WORD_BITS = 62


class Layout(NamedTuple):
    nodes: Array  # in preorder, as in `Forest`; the first tree starts at 0
    below: Array  # per node, FREE or FORCED, and word: the multiset of such leaves below it
    labels: Array  # the shared ones
    words: Array
    sizes: np.record
    p: int  # the power of branch lengths, or 0 to count clusters


class Scratch(NamedTuple):
    given: Array
    order: Array  # the given nodes, parents first
    counts: Array  # per tree and label of the forest; all 0 between calls
    number: Array  # per label of the forest, its place among the shared ones, or -1


def new_layout(n: int, n_labels: int, p: int) -> tuple[Layout, Scratch]:
    """Room for two trees of ``n`` nodes together, from a forest with so many labels."""
    shared = min(n_labels, n // 2)
    bits = shared * (2 + math.log2(n / shared))  # the fields are widest if the copies are even
    n_words = 1 + int(bits) // (_WORD_BITS - n.bit_length())
    labels, words, sizes = records(shared, _LABEL), records(n_words, _WORD), records(1, _SIZES)[0]
    layout = Layout(records(n, _NODE), ints(n, 2, n_words), labels, words, sizes, p)
    return layout, Scratch(records(n, _GIVEN), ints(n), ints(2, n_labels), ints(n_labels, fill=-1))


@inlined
def copies_in(label: np.record, counts: int) -> int:
    """A label's count in its word of a multiset."""
    return (counts >> label.shift) & label.mask


@inlined
def nonzero(word: np.record, counts: int) -> int:
    """The guard bits of the fields that are not 0."""
    return (counts + word.guards - word.ones) & word.guards


@inlined
def is_within(word: np.record, counts: int, most: int) -> bool:
    return (most - counts + word.guards) & word.guards == word.guards


@inlined
def _give_fields(layout: Layout) -> None:
    n_words, used = 0, _WORD_BITS
    for label in layout.labels[: layout.sizes.n_labels]:
        width = 1
        while max(label.count_0, label.count_1) >> width:
            width += 1
        if used + width + 1 > _WORD_BITS:
            word, n_words = layout.words[n_words], n_words + 1
            word.guards = word.ones = word.spare = used = 0
        label.word, label.shift, label.mask = n_words - 1, used, (1 << width) - 1
        word.guards += 1 << (used + width)
        word.ones += 1 << used
        word.spare += abs(label.count_0 - label.count_1) << used
        used += width + 1
    layout.sizes.n_words = n_words


@routine
def share_labels(forest: Forest, trees: tuple[int, int], layout: Layout, scratch: Scratch) -> None:
    """Number the labels that both trees have."""
    sizes, counts = layout.sizes, scratch.counts
    for label in layout.labels[: sizes.n_labels]:
        scratch.number[label.in_forest] = -1
    sizes.n_labels = 0
    for side in range(2):
        for x in forest.label[forest.start[trees[side]] : forest.start[trees[side] + 1]]:
            if x >= 0:
                counts[side, x] += 1
    for side in range(2):
        for x in forest.label[forest.start[trees[side]] : forest.start[trees[side] + 1]]:
            if x >= 0:
                if min(counts[0, x], counts[1, x]) > 0:
                    label, scratch.number[x] = layout.labels[sizes.n_labels], sizes.n_labels
                    label.in_forest, label.count_0, label.count_1 = x, counts[0, x], counts[1, x]
                    label.free_side = label.count_1 > label.count_0
                    sizes.n_labels += 1
                counts[0, x] = counts[1, x] = 0
    _give_fields(layout)


@inlined
def _reroot(forest: Forest, root: int, outgroup: int, scratch: Scratch) -> int:
    """Root a tree on a leaf, which is left out; -1 keeps the root. Nodes are offsets from ``root``.

    Returns the length of the ``order``.
    """
    has_lengths, n, below = len(forest.length) > 0, 0, outgroup
    for w in range(forest.end[root] - root):
        node = scratch.given[w]
        node.above = forest.parent[root + w] - root if w else -1
        node.edge = forest.length[root + w] if has_lengths and w else 0.0
        node.n_children = node.n_nodes = node.x = node.y = 0
        node.first = node.place = -1
    while below > root:  # the edges between the leaf and the old root turn round
        node = scratch.given[forest.parent[below] - root]
        node.above = below - root if below != outgroup else -1
        node.edge = forest.length[below] if has_lengths else 0.0
        below = forest.parent[below]
        scratch.order[n], n = below - root, n + 1
    for w in range(root, forest.end[root]):
        if not w <= outgroup < forest.end[w]:
            scratch.order[n], n = w - root, n + 1
    return n


@inlined
def _add_child(given: Array, parent: int, child: int) -> None:
    """Put a child in its parent's list, which is sorted by fingerprint."""
    above, own = given[parent], given[child]
    x, y = scrambled(own.x, own.y, 0, mix(wide(np.float64(own.length).view(np.int64))))
    above.x, above.y = above.x + x, above.y + y
    above.n_children, above.n_nodes = above.n_children + 1, above.n_nodes + own.n_nodes
    before, after = -1, above.first
    while after >= 0 and (given[after].x, given[after].length) < (own.x, own.length):
        before, after = after, given[after].next
    own.next = after
    if before < 0:
        above.first = child
    else:
        given[before].next = child


@inlined
def _restrict(forest: Forest, root: int, order: Array, scratch: Scratch) -> None:
    """Drop the leaves whose label is not shared, and suppress the nodes left with one child."""
    for w in order[::-1]:
        node, label = scratch.given[w], forest.label[root + w]
        node.heir = node.first
        if node.n_children > 1 or (label >= 0 and scratch.number[label] >= 0):
            node.heir, node.length, node.n_nodes = w, 0.0, node.n_nodes + 1
            node.x, node.y = scrambled(node.x, node.y, label, 0)
        if node.heir >= 0:
            scratch.given[node.heir].length += node.edge
            if node.above >= 0:
                _add_child(scratch.given, node.above, node.heir)


@inlined
def _count_leaves(layout: Layout, side: int, first: int, last: int) -> None:
    nodes, below, n_words = layout.nodes, layout.below, layout.sizes.n_words
    for w in range(first, last):
        for k in range(n_words):
            below[w, FREE, k] = below[w, FORCED, k] = 0
    for w in range(last - 1, first - 1, -1):
        node = nodes[w]
        if node.label >= 0:
            label = layout.labels[node.label]
            node.n_forced = label.free_side != side
            below[w, FORCED if node.n_forced else FREE, label.word] = 1 << label.shift
        if w > first:
            nodes[node.parent].n_forced += node.n_forced
            nodes[node.parent].has_polytomy |= node.has_polytomy
            for k in range(n_words):
                below[node.parent, FREE, k] += below[w, FREE, k]
                below[node.parent, FORCED, k] += below[w, FORCED, k]


@routine
def lay_out(
    forest: Forest, trees: tuple[int, int], leaves: tuple[int, int], out: Layout, scratch: Scratch
) -> None:
    """After `share_labels`, write both trees, rooted on these leaves or (for -1) as they are."""
    given, nodes, sizes, past = scratch.given, out.nodes, out.sizes, 0
    for side in range(2):
        root = forest.start[trees[side]]
        order = scratch.order[: _reroot(forest, root, leaves[side], scratch)]
        _restrict(forest, root, order, scratch)
        top = given[given[order[0]].heir]
        top.place, past = past, past + top.n_nodes
        top.length *= leaves[side] >= 0  # only the edge to an outgroup counts
        for w in order:
            old, label = given[w], forest.label[root + w]
            if old.place < 0:
                continue
            node = nodes[old.place]
            node.end, node.origin, node.x, node.y = old.place + old.n_nodes, root + w, old.x, old.y
            node.label = scratch.number[label] if label >= 0 else -1
            node.n_children, node.length, node.n_forced = old.n_children, old.length, 0
            node.has_polytomy = out.p == 0 and old.n_children > 2
            node.alone = np.inf if out.p and label >= 0 else penalty(old.length, out.p)
            child, place = old.first, old.place + 1
            while child >= 0:
                given[child].place, nodes[place].parent = place, old.place
                child, place = given[child].next, place + given[child].n_nodes
        _count_leaves(out, side, top.place, past)
    sizes.second_root, sizes.n_nodes = nodes[0].end, past
