"""The tree that most triplets of orthologs agree with."""

from __future__ import annotations

import numpy as np

from biomul._families.inference.kernels.regraft import best_sister, graft, new_walk, prune
from biomul._families.inference.kernels.triplets import count_triplets, new_levels
from biomul._families.inference.shapes import links_of, tree_of
from biomul._runtime.arrays import Array
from biomul._runtime.workers.schedule import Workers
from biomul._trees.forest import Forest
from biomul._trees.reshape import grouped

_CELLS_AT_ONCE = 1 << 23  # of the table, times the trees


def triplet_table(voters: Forest, n_leaves: int, workers: Workers) -> Array:
    table = np.zeros((n_leaves, n_leaves, n_leaves), np.int32)
    genes = np.flatnonzero(voters.label >= 0)
    labels = voters.label[genes]
    start, order = grouped(labels, n_leaves)
    genes = genes[order]

    def fill(rows: range) -> None:
        levels = new_levels(n_leaves)
        for x in rows:
            count_triplets(voters, labels, x, genes[start[x] : start[x + 1]], levels, table)

    n_tasks = min(n_leaves, 1 + n_leaves**2 * len(genes) // (16 * _CELLS_AT_ONCE))
    tasks = [range(k, n_leaves, n_tasks) for k in range(n_tasks)]
    if n_tasks == 1:
        fill(tasks[0])
    else:
        list(workers.in_order(fill, tasks, n_tasks))
    return table


def climbed(tree: Forest, table: Array, afresh: bool = False) -> Forest:
    """Regraft subtrees until no move makes more triplets agree.

    The table numbers the leaves by rank. ``afresh`` first builds a tree by adding them in turn.
    """
    links, top = links_of(tree), len(tree.label)
    walk = new_walk(top + 1)
    if afresh:
        later = tree.leaves(0)[2:].tolist()
        for v in later:
            prune(links, v)
        for v in later:
            graft(links, v, best_sister(links, tree.rank, table, v, links.children[top, 0], walk))
    n_unmoved = v = 0
    while n_unmoved < top:
        v, n_unmoved = (v - 1) % top, n_unmoved + 1
        if links.parent[v] != top:
            old = prune(links, v)
            new = best_sister(links, tree.rank, table, v, old, walk)
            graft(links, v, new)
            if new != old:
                n_unmoved = 0
    return tree_of(links, tree.label)
