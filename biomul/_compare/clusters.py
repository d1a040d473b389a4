"""Which clusters two paired trees share, and which of the others contradict the other tree."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.clusters import cluster_numbers
from biomul._trees.forest import Forest
from biomul._trees.forests import depths_of, pack
from biomul._trees.reshape import with_copies
from biomul._trees.tree import MulTree, arrays_of

Cluster = tuple[int, ...]


class PairedClusters:
    """The non-trivial clusters, or splits, of two trees on their paired leaves.

    ``forest`` has those two trees, with each leaf labelled by the number of its pair, and a cluster
    is given by its node there. ``origin`` has, per node, the lowest node of its input with the same
    paired leaves.
    """

    def __init__(self, trees: Sequence[MulTree], pairs: Array, rooted: bool) -> None:
        self.rooted, self.positions = rooted, np.sort(pairs)
        parents = [arrays_of(tree).parent for tree in trees]
        copies = [np.bincount(pairs[side], minlength=trees[side].n_leaves) for side in (0, 1)]
        whole = pack(parents, copies)
        # A tree cannot be empty. Without any pair, each keeps one leaf, which has no cluster.
        ways = np.maximum(whole.label, 0)
        if not pairs.size:
            ways[whole.start[1:] - 1] = 1
        forest, origin = with_copies(whole, ways)
        if pairs.size:
            forest.label[forest.label >= 0] = np.argsort(pairs, kind="stable").ravel()
        self.forest, self.origin = forest, origin - whole.start[forest.tree_of_nodes()]

        nodes, numbers = cluster_numbers(forest, rooted)
        in_both, in_first = np.bincount(numbers)[numbers] == 2, nodes < forest.start[1]
        #: Each node that stands for a cluster, with a number that equal clusters share.
        self.numbers: dict[int, int] = dict(zip(nodes.tolist(), numbers.tolist(), strict=True))
        #: The shared clusters, as nodes of the first tree.
        self.shared: list[int] = nodes[in_both & in_first].tolist()
        #: Per tree, the clusters that the other lacks.
        self.only: list[list[int]] = [nodes[~in_both & x].tolist() for x in (in_first, ~in_first)]

    @cached_property
    def conflicting(self) -> list[list[int]]:
        """Those of ``only`` that contradict a cluster of the other tree."""
        return [_conflicting(self.forest, side, self.only[side], self.rooted) for side in (0, 1)]

    def side_of(self, node: int) -> int:
        return 0 if node < self.forest.start[1] else 1

    def members(self, node: int) -> Cluster:
        """The positions of a cluster's leaves in its input; unrooted, of its smaller side."""
        return members(self.forest, node, self.positions[self.side_of(node)], self.rooted)


def members(pair: Forest, node: int, positions: Array, rooted: bool) -> Cluster:
    """A node's leaves among its tree's ``positions``; unrooted, the smaller side of its split."""
    before = len(positions) if node >= pair.start[1] else 0  # the leaves of the first tree
    first, last = pair.rank[node] - before, pair.rank[pair.end[node]] - before
    if not rooted and 2 * (last - first) > len(positions):
        return tuple(np.append(positions[:first], positions[last:]).tolist())
    return tuple(positions[first:last].tolist())


def _conflicting(pair: Forest, side: int, nodes: list[int], rooted: bool) -> list[int]:
    """Those of one tree's nodes whose cluster could not be added to the other tree.

    It could if it is made of whole children of one node. Then no two neighbouring leaves, of
    which it has just one, meet lower than all of its own leaves do.
    """
    if not nodes:
        return []
    other, n = pair.leaves(1 - side), int(pair.leaf_counts()[0])
    depth = depths_of(pair)
    meeting = depth[other[:-1] + 1]  # the node after a leaf hangs where it meets the next leaf
    place = np.argsort(pair.label[other])[pair.leaf_labels(side)]

    def fits(inside: Array) -> bool:
        lowest = meeting[inside.argmax() : n - 1 - inside[::-1].argmax()].min()
        return bool(meeting[inside[1:] != inside[:-1]].max() <= lowest)

    before = side * n  # the leaves of the trees before this one
    found = []
    for v in nodes:
        inside = np.zeros(n, np.bool_)
        inside[place[pair.rank[v] - before : pair.rank[pair.end[v]] - before]] = True
        sides = [inside] if rooted else [inside, ~inside]
        if not any(map(fits, sides)):
            found.append(v)
    return found
