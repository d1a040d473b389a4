"""Where the nodes of the second tree are finished, and what a sparse table would cost."""

from __future__ import annotations

from biomul._runtime.arrays import Array
from biomul._runtime.jit import kernel
from biomul._trees.ancestors import Ancestors, common_ancestor
from biomul._trees.forest import Forest


@kernel
def survey(
    pair: Forest, ancestors: Ancestors, degree: Array, finish: Array, scratch: Array
) -> float:
    """Fill ``finish``, all -1 before, for the nodes of the second tree. Returns the work.

    A node has an entry from the row that finishes it to the one that finishes its parent, and a
    leaf also on the way from each copy of its label. A row costs its entries times its children.
    """
    depth, top, copies, all_depths = scratch[0], scratch[1], scratch[2], scratch[3]
    for u in range(pair.start[1]):
        parent, label = pair.parent[u], pair.label[u]
        depth[u] = depth[parent] + degree[parent] if parent >= 0 else 0
        if label >= 0:
            top[label] = common_ancestor(ancestors, top[label], u) if copies[label] else u
            copies[label] += 1
            all_depths[label] += depth[u]
    work, root, last = 0.0, pair.start[1], pair.start[2]
    for v in range(last - 1, root - 1, -1):
        label = pair.label[v]
        if label >= 0 and copies[label] > 0:
            finish[v] = top[label]
            work += all_depths[label] - copies[label] * depth[top[label]]
        if v > root:
            finish[pair.parent[v]] = common_ancestor(ancestors, finish[pair.parent[v]], finish[v])
    for v in range(root + 1, last):
        if finish[v] >= 0:
            work += depth[finish[v]] - depth[finish[pair.parent[v]]]
    return work
