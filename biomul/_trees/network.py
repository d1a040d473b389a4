"""Folding a MUL-tree into a network, in which subtrees of equal labels and shape are one node.

The result is the smallest network that unfolds to the tree. A node with several incoming edges is
a hybrid. What lies inside a repeated subtree is entered only once, and so is no hybrid for that.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._trees.tree import MulTree, arrays_of, canonical


class Network(NamedTuple):
    """A folded tree. Children are numbered before their parents, so the root is the last node.

    Nothing but ``edges`` depends on the order in which the tree's children were written.
    """

    children: list[list[int]]  # a child is listed once for each edge that leads to it
    names: dict[int, str]  # of the leaves
    hybrids: list[int]  # ascending, which is the order of their tags
    edges: list[list[int]]  # per node and incoming edge, the tree's node that hangs on that edge


def fold(tree: MulTree) -> Network:
    """The network of a tree, in linear time apart from sorting."""
    parent = arrays_of(tree).parent.tolist()
    below: list[list[int]] = [[] for _ in parent]
    for v in range(1, len(parent)):
        below[parent[v]].append(v)
    leaves = [v for v, children in enumerate(below) if not children]
    name_of = dict(zip(leaves, arrays_of(tree).names, strict=True))
    shape = _shapes(below, name_of)

    # The first copy of a shape lies in the first copy of its parent's shape, or there would be an
    # earlier one. So the first copies and their children are the network's nodes and edges.
    first_copy: dict[tuple[int, int], int] = {}
    for v, own in enumerate(shape):
        first_copy.setdefault(own, v)
    ordered = {
        v: [first_copy[own] for own in sorted(shape[child] for child in below[v])]
        for v in first_copy.values()
    }
    number = _postorder(ordered)
    node_of = [number[first_copy[own]] for own in shape]

    edges: list[list[int]] = [[] for _ in number]
    for v in range(1, len(parent)):
        if parent[v] in number:
            edges[node_of[v]].append(v)
    names: dict[int, str] = {}
    for v, name in name_of.items():  # "a b" and "a_b" are one label
        names[node_of[v]] = min(name, names.get(node_of[v], name))
    children = [[number[child] for child in ordered[v]] for v in number]
    hybrids = [node for node, incoming in enumerate(edges) if len(incoming) > 1]
    return Network(children, names, hybrids, edges)


def hybrid_edges(tree: MulTree) -> list[list[int]]:
    """For the hybrids ``#H1``, ``#H2`` and so on, the root of the copy on each incoming edge.

    These are nodes of ``tree``, ascending in preorder. Where an edge lies inside a subtree that is
    repeated itself, its node is taken from the first copy of that subtree.
    """
    network = fold(tree)
    return [network.edges[node] for node in network.hybrids]


def _shapes(below: list[list[int]], name_of: dict[int, str]) -> list[tuple[int, int]]:
    """Per node, a key that equal subtrees share, and that sorts them by their first label.

    The key is that label's place in the alphabet, and the subtree's rank. Subtrees are ranked by
    height, and within one height by the sorted keys of their children, which are known by then.
    """
    height = [0] * len(below)
    for v in reversed(range(len(below))):
        if below[v]:
            height[v] = 1 + max(height[child] for child in below[v])
    levels: list[list[int]] = [[] for _ in range(height[0] + 1)]
    for v, level in enumerate(height):
        levels[level].append(v)

    labels = sorted(set(map(canonical, name_of.values())))
    place = {label: k for k, label in enumerate(labels)}
    shape = [(0, 0)] * len(below)
    for v, name in name_of.items():
        shape[v] = place[canonical(name)], 0
    n_ranked = 1
    for nodes in levels[1:]:
        contents = [tuple(sorted(shape[child] for child in below[v])) for v in nodes]
        rank = {content: k for k, content in enumerate(sorted(set(contents)), n_ranked)}
        for v, content in zip(nodes, contents, strict=True):
            shape[v] = content[0][0], rank[content]
        n_ranked += len(rank)
    return shape


def _postorder(children: dict[int, list[int]]) -> dict[int, int]:
    """Number the nodes below node 0 in the order in which a walk from left to right leaves them."""
    number: dict[int, int] = {}
    path = [(0, iter(children[0]))]
    while path:
        v, rest = path[-1]
        child = next((child for child in rest if child not in number), None)
        if child is None:
            number[v] = len(number)
            path.pop()
        else:
            path.append((child, iter(children[child])))
    return number
