"""The clades of two paired trees with their supports and lengths, for tables and pictures."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._compare.clusters import PairedClusters
from biomul._runtime import memory
from biomul._runtime.arrays import Array
from biomul._trees.edges import as_forest
from biomul._trees.forest import leaf_nodes
from biomul._trees.support import supports
from biomul._trees.tree import MulTree, arrays_of

#: The columns with their types, which a table without rows could not show.
CLADE_COLUMNS: dict[str, Any] = {
    "a": np.int64,
    "b": np.int64,
    "tree": str,
    "clade": np.int64,
    "leaves": object,
    "size": np.int64,
    "support": float,
    "length": float,
    "shared": bool,
    "conflicts": bool,
}


class CladeRow(NamedTuple):
    """A row, but for the numbers of the two trees."""

    tree: str
    clade: int
    leaves: tuple[str, ...]
    size: int
    support: float
    length: float
    shared: bool
    conflicts: bool


def clade_rows(
    trees: Sequence[MulTree], clusters: PairedClusters, charged: Sequence[Array]
) -> Iterator[CladeRow]:
    """Tree by tree: its clusters from the root down, and then its ``charged`` leaves."""
    serials = itertools.count()
    serial_of: dict[int, int] = {}  # by the cluster's number
    for side, (letter, tree) in enumerate(zip("ab", trees, strict=True)):
        names = arrays_of(tree).names
        branches = _Branches(tree, clusters.positions[side], clusters.rooted)
        unshared, conflicting = set(clusters.only[side]), set(clusters.conflicting[side])
        for node, number in clusters.numbers.items():
            if clusters.side_of(node) != side:
                continue
            if number not in serial_of:
                serial_of[number] = next(serials)
            leaves = tuple(map(names.__getitem__, clusters.members(node)))
            support, length = branches.above(clusters.origin[node])
            state = node not in unshared, node in conflicting
            yield CladeRow(letter, serial_of[number], leaves, len(leaves), support, length, *state)
        leaf_lengths = arrays_of(tree).details.lengths[leaf_nodes(arrays_of(tree).parent)]
        for position in charged[side].tolist():
            leaves, length = (names[position],), float(leaf_lengths[position])
            yield CladeRow(letter, next(serials), leaves, 1, math.nan, length, False, False)


class _Branches:
    """The branches of a tree, grouped by how they part its paired leaves.

    The paired leaves below a node are a run of them. Nodes with the same run lie on one path, which
    is a single branch once the other leaves are gone. Unrooted, the first leaves and all the rest
    are the two sides of one split, so their paths join at the root.
    """

    def __init__(self, tree: MulTree, paired: Array, rooted: bool) -> None:
        forest = as_forest(tree)
        first = np.searchsorted(paired, forest.rank[:-1])
        last = np.searchsorted(paired, forest.rank[forest.end])
        if not rooted:
            is_leading = first == 0
            first, last = np.where(is_leading, last, first), np.where(is_leading, len(paired), last)
        self._runs = list(zip(first.tolist(), last.tolist(), strict=True))
        self._supports: dict[tuple[int, int], float] = {}
        self._lengths: dict[tuple[int, int], float] = {}
        values = zip(supports(tree).tolist(), arrays_of(tree).details.lengths.tolist(), strict=True)
        for run, (support, length) in zip(self._runs, values, strict=True):
            if not math.isnan(support):
                self._supports[run] = support  # in preorder, the lowest node comes last
            if not math.isnan(length):
                self._lengths[run] = self._lengths.get(run, 0.0) + length

    def above(self, node: int) -> tuple[float, float]:
        """The support and the length of the branch that this node's edge is a part of."""
        run = self._runs[node]
        return self._supports.get(run, math.nan), self._lengths.get(run, math.nan)


def most_changed(trees: Sequence[MulTree], clusters: PairedClusters, most: int) -> list[list[int]]:
    """Per tree, the nodes below those few shared branches whose lengths differ most."""
    forest = clusters.forest
    branches = [
        _Branches(trees[side], clusters.positions[side], clusters.rooted) for side in (0, 1)
    ]
    # The branch of a leaf goes by a negative number, and that of a cluster by the cluster's.
    leaves = np.flatnonzero((forest.label >= 0) & (forest.parent >= 0))
    numbers = dict(zip(leaves.tolist(), (-1 - forest.label[leaves]).tolist(), strict=True))
    nodes: list[dict[int, int]] = [{}, {}]
    for node, number in (numbers | clusters.numbers).items():
        nodes[clusters.side_of(node)][number] = int(clusters.origin[node])
    shared = sorted(nodes[0].keys() & nodes[1].keys())
    a, b = (
        np.nan_to_num([branches[side].above(nodes[side][x])[1] for x in shared]) for side in (0, 1)
    )
    change = np.abs(a - b)
    rounding = 1e-9 * np.abs([a, b]).max(initial=0)
    chosen = [shared[k] for k in np.argsort(-change, kind="stable")[:most] if change[k] > rounding]
    return [[nodes[side][x] for x in chosen] for side in (0, 1)]


def require_room_for_names(clusters: PairedClusters) -> None:
    """In a deep tree, the names of all the clades' leaves grow with the square of its size."""
    sizes = clusters.forest.sizes()[list(clusters.numbers)]
    if not clusters.rooted:
        sizes = np.minimum(sizes, clusters.positions.shape[1] - sizes)
    remedy = "'biomul compare --clades FILE' writes it row by row"
    memory.require(8 * int(sizes.sum()), f"the table of {len(sizes):,} clades", remedy)
