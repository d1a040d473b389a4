"""How a rooted single-copy tree stands to each cluster of another on the same leaves."""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel, routine
from biomul._trees.ancestors import Ancestors, common_ancestor, new_ancestors
from biomul._trees.forest import Forest

#: The voter has the cluster; has its first or its second child with its sibling instead; has
#: another cluster that contradicts it; or has none.
CLADE, FIRST_RIVAL, SECOND_RIVAL, CONFLICT, UNRESOLVED = range(5)


class _Tree(NamedTuple):
    forest: Forest
    ancestors: Ancestors
    image: Array  # per node, the common ancestor of its leaves in the other tree


def _prepared(forest: Forest) -> _Tree:
    ancestors = new_ancestors(forest.parent, int(forest.node_counts().max()))
    return _Tree(forest, ancestors, ints(len(forest.parent), fill=-1))


def verdicts(references: Forest, voters: Forest) -> Array:
    """Per inner node of the references but the roots, the verdict of the voter of that number."""
    n = len(references.parent)
    found, leaf_of = ints(n), ints(references.n_labels)
    _judge(_prepared(references), _prepared(voters), leaf_of, ints(n), found)
    return found


@routine
def _find_images(own: _Tree, other: _Tree, tree: int, leaf_of: Array) -> None:
    for v in range(other.forest.start[tree], other.forest.start[tree + 1]):
        if other.forest.label[v] >= 0:
            leaf_of[other.forest.label[v]] = v
    for v in range(own.forest.start[tree + 1] - 1, own.forest.start[tree], -1):
        if own.forest.label[v] >= 0:
            own.image[v] = leaf_of[own.forest.label[v]]
        p = own.forest.parent[v]
        own.image[p] = common_ancestor(other.ancestors, own.image[p], own.image[v])


@inlined
def _size(forest: Forest, v: int) -> int:
    return forest.rank[forest.end[v]] - forest.rank[v]


@routine
def _are_sisters(reference: _Tree, voter: _Tree, u: int, v: int) -> bool:
    """Has the voter a cluster of just the leaves below these two nodes?"""
    image = common_ancestor(voter.ancestors, reference.image[u], reference.image[v])
    return _size(voter.forest, image) == _size(reference.forest, u) + _size(reference.forest, v)


@kernel
def _judge(reference: _Tree, voter: _Tree, leaf_of: Array, pieces: Array, found: Array) -> None:
    # A cluster of the voter is a largest one within v if v lies on the way from its image up to
    # its parent's image, that excluded. So differences along these ways count v's pieces, and add
    # up their parents. No parent comes before v's image, and nothing contradicts v exactly if all
    # of them are that image. ``found`` holds the sums until it gets the verdicts.
    own, other = reference.forest, voter.forest
    for tree in range(len(own.start) - 1):
        _find_images(reference, voter, tree, leaf_of)
        _find_images(voter, reference, tree, leaf_of)
        for x in range(other.start[tree] + 1, other.start[tree + 1]):
            low, high = voter.image[x], voter.image[other.parent[x]]
            pieces[low] += 1
            pieces[high] -= 1
            found[low] += other.parent[x]
            found[high] -= other.parent[x]
        for v in range(own.start[tree + 1] - 1, own.start[tree], -1):
            p = own.parent[v]
            pieces[p] += pieces[v]
            found[p] += found[v]
            sibling = own.end[v] if v == p + 1 else p + 1
            if pieces[v] == 1:
                found[v] = CLADE
            elif found[v] == pieces[v] * reference.image[v]:
                found[v] = UNRESOLVED
            elif _are_sisters(reference, voter, v + 1, sibling):
                found[v] = FIRST_RIVAL
            elif _are_sisters(reference, voter, own.end[v + 1], sibling):
                found[v] = SECOND_RIVAL
            else:
                found[v] = CONFLICT


@kernel
def join_neighbours(ancestors: Ancestors, tree: Array, nodes: Array, joined: Array) -> None:
    """For each of the ``nodes``, its common ancestor with the one before, if of the same tree."""
    for i in range(1, len(nodes)):
        if tree[i] == tree[i - 1]:
            joined[i] = common_ancestor(ancestors, nodes[i - 1], nodes[i])
