"""The nodes that polytomies are *missing*, compared with a binary tree on the kept leaves.

A node at which k > 2 children keep a leaf misses k - 2. Each is one cluster less to differ in.
"""

from __future__ import annotations

import numpy as np

from biomul._measures.rf.packing.kernels.layout import FORCED, FREE, Layout, is_within
from biomul._measures.rf.packing.kernels.pairs import may_keep_leaf
from biomul._runtime.arrays import Array, record
from biomul._runtime.jit import inlined, routine

#: Whether the child of a polytomy keeps a leaf. If it is OPTIONAL, that depends on the pairing.
NEVER, OPTIONAL, ALWAYS = range(3)
#: Per node: which of these it is, how many of its children may and must keep a leaf, and the
#: least and the most nodes that its subtree can miss.
MISSING = record("keeps n_may n_must least most")


@inlined
def _keeps(layout: Layout, focus: Array, w: int) -> int:
    """A subtree must keep a leaf if it has a forced one, or more free ones than are dropped."""
    for k in range(layout.sizes.n_words):
        free, forced = layout.below[w, FREE, k], layout.below[w, FORCED, k]
        if forced or not is_within(layout.words[k], free, focus[k].dropped):
            return ALWAYS
    return OPTIONAL if may_keep_leaf(layout, focus, w) else NEVER


@routine
def count_missing(layout: Layout, focus: Array, top: int, missing: Array) -> None:
    """Fill ``missing`` under a node of the pair in focus. Without a polytomy, counts stay 0."""
    nodes = layout.nodes
    for w in range(nodes[top].end - 1 if nodes[top].has_polytomy else -1, top - 1, -1):
        if nodes[w].has_polytomy:
            own, c = missing[w], w + 1
            own.n_may = own.n_must = own.least = own.most = 0
            while c < nodes[w].end:
                child = missing[c]
                child.keeps = _keeps(layout, focus, c) if nodes[w].n_children > 2 else NEVER
                own.n_may += child.keeps != NEVER
                own.n_must += child.keeps == ALWAYS
                own.least, own.most = own.least + child.least, own.most + child.most
                c = nodes[c].end
            own.least += max(own.n_must - 2, 0)
            own.most += max(own.n_may - 2, 0)


@inlined
def is_undecided(missing: np.record) -> bool:
    """Is this a polytomy whose missing nodes depend on which leaves are kept?"""
    return missing.n_may > max(missing.n_must, 2)
