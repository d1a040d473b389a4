"""The *bonus* of a polytomy: 1 for each child beyond the second that keeps a leaf.

A tree with m leaves has m - 1 inner nodes less its bonus, and each node that it lacks is one
cluster less to differ in. Keeping a leaf never lowers the bonus.
"""

from __future__ import annotations

from biomul._measures.rf.packing.kernels.layout import FORCED, FREE, Layout, is_within
from biomul._measures.rf.packing.kernels.pairs import is_live
from biomul._runtime.jit import inlined, routine

# The fate of a polytomy's child: it can keep no leaf, may keep one, or must.
DEAD, OPEN, SURE = range(3)


@inlined
def _fate(layout: Layout, w: int) -> int:
    for k in range(layout.sizes[0].n_words):
        word = layout.words[k]
        if layout.bags[w, FORCED, k] or not is_within(word, layout.bags[w, FREE, k], word.excess):
            return SURE
    return OPEN if is_live(layout, w) else DEAD


@routine
def judge(layout: Layout, top: int) -> None:
    """Within the pair at hand, give each subtree the ``most`` bonus, and what it is ``sure`` of."""
    nodes = layout.nodes
    for w in range(nodes[top].end - 1 if nodes[top].has_polytomy else -1, top - 1, -1):
        node = nodes[w]
        if node.has_polytomy:
            node.n_live = node.n_sure = node.most = node.sure = 0
            c = w + 1
            while c < node.end:
                child = nodes[c]
                child.fate = _fate(layout, c) if node.n_children > 2 else DEAD
                node.n_live += child.fate != DEAD
                node.n_sure += child.fate == SURE
                node.most, node.sure, c = node.most + child.most, node.sure + child.sure, child.end
            node.most += max(node.n_live - 2, 0)
            node.sure += max(node.n_sure - 2, 0)


@inlined
def is_undecided(layout: Layout, w: int) -> bool:
    """After `judge`: does the bonus of this node depend on which leaves are kept?"""
    node = layout.nodes[w]
    return node.has_polytomy != 0 and node.n_live > max(node.n_sure, 2)
