"""For a gene that is in no ortholog tree, the nearest gene of its species that is in one."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, offsets
from biomul._trees.ancestors import common_ancestors, new_ancestors
from biomul._trees.forest import Forest


def nearest_kept_copies(families: Forest, is_kept: Array) -> tuple[Array, Array]:
    """Per leaf of rooted families, that copy's rank or -1, and whether it is an in-paralog.

    The nearest copy has the youngest common ancestor with the gene. In preorder, the next kept
    copy to the left or the next to the right has that ancestor; on a tie the left one is taken. A
    kept gene is its own nearest copy. An in-paralog is another gene whose common ancestor with
    this one has only genes of their species.
    """
    leaves = np.flatnonzero(families.label >= 0)
    label, n = families.label[leaves], len(leaves)
    group = families.tree_of_nodes()[leaves] * families.n_labels + label
    order, places = np.argsort(group, kind="stable"), np.arange(n)
    before = np.maximum.accumulate(np.where(is_kept[order], places, 0))
    after = np.minimum.accumulate(np.where(is_kept[order], places, n - 1)[::-1])[::-1]

    ancestors = new_ancestors(families.parent, int(families.node_counts().max()))
    nearest, ancestor = np.full(n, -1), np.full(n, -1)
    for neighbours in before, after:
        is_copy = is_kept[order[neighbours]] & (group[order[neighbours]] == group[order])
        genes, copies = order[is_copy], order[neighbours[is_copy]]
        common = common_ancestors(ancestors, leaves[genes], leaves[copies])
        is_nearer = common > ancestor[genes]  # of two ancestors, the later one is the younger
        nearest[genes[is_nearer]] = copies[is_nearer]
        ancestor[genes[is_nearer]] = common[is_nearer]

    changes = offsets(label[1:] != label[:-1])  # of species, up to each leaf
    first, last = families.rank[ancestor], families.rank[families.end[ancestor]] - 1
    is_in_paralog = (nearest >= 0) & ~is_kept
    is_in_paralog[is_in_paralog] = changes[first[is_in_paralog]] == changes[last[is_in_paralog]]
    return nearest, is_in_paralog
