"""A large species tree in several pictures, each of which can be read at the width of a page."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from biomul._frontends.plots.sketch import children_of, leaf_ranges
from biomul._runtime.arrays import Array
from biomul._trees.build import build, no_details
from biomul._trees.forest import leaf_nodes
from biomul._trees.tree import Header, MulTree, arrays_of

#: What one picture holds: its rows, and the branches on the way from its root to a row.
_MOST_TIPS, _MOST_LEVELS = 50, 14


class Part(NamedTuple):
    """A clade, in which each smaller clade that has a picture of its own is one leaf."""

    tree: MulTree
    origin: Array  # per node, its number in the whole tree
    is_own: Array  # per node, whether its branch belongs to this part and to no later one


def parts_of(whole: MulTree, names: Sequence[str]) -> list[Part]:
    """The parts in the order of the tree, that of the root first. Each branch belongs to one.

    ``names`` has those of all the nodes. A tree that fits into one picture is its only part.
    """
    parent = arrays_of(whole).parent
    tops, (first, last) = _tops(parent), leaf_ranges(parent)
    number = {top: k for k, top in enumerate(tops)}
    home = [0]  # per node, the part that has its branch
    for v, above in enumerate(parent.tolist()[1:], 1):
        home.append(number.get(v, home[above]))
    own_part = np.array(home)

    def leaf_name(v: int) -> str:
        if v == 0 or v not in number:
            return names[v]
        return f"{names[v]}: {last[v] - first[v]:,} leaves, see part {number[v] + 1}"

    parts = []
    for k, top in enumerate(tops):
        origin = np.append(top, 1 + np.flatnonzero(own_part[parent[1:]] == k))
        above = np.append(-1, np.searchsorted(origin, parent[origin[1:]]))
        leaves = [leaf_name(v) for v in origin[leaf_nodes(above)].tolist()]
        tree = build(above, leaves, no_details(len(above)), Header())
        parts.append(Part(tree, origin, own_part[origin] == k))
    return parts


def _tops(parent: Array) -> list[int]:
    """The root, and the nodes at which the tree is cut, in preorder.

    From the leaves up, a node that has grown too large gives away its largest child, and one that
    has grown too deep its deepest. So the parts are large and few.
    """
    children, tops = children_of(parent), [0]
    n_tips, n_levels = [1] * len(parent), [0] * len(parent)
    for v in reversed(range(len(parent))):
        for child in sorted(children[v], key=lambda child: -n_tips[child]):
            is_crowded = sum(n_tips[x] for x in children[v]) > _MOST_TIPS
            if n_tips[child] > 1 and (is_crowded or n_levels[child] >= _MOST_LEVELS):
                tops.append(child)
                n_tips[child], n_levels[child] = 1, 0
        if children[v]:
            n_tips[v] = sum(n_tips[child] for child in children[v])
            n_levels[v] = 1 + max(n_levels[child] for child in children[v])
    return sorted(tops)
