"""How a rooted single-copy tree stands to each cluster of another on the same leaves."""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel, routine
from biomul._trees.ancestors import Ancestors, common_ancestor, new_ancestors
from biomul._trees.forest import Forest

#: The voter has the cluster; has its first or its second child with its sibling instead; has
#: another cluster that contradicts it; or has none.
CLADE, FIRST_RIVAL, SECOND_RIVAL, CONFLICT, UNRESOLVED = range(5)


class _Tree(NamedTuple):
    start: Array
    parent: Array
    end: Array
    label: Array
    n_leaves: Array
    ancestors: Ancestors
    image: Array  # per node, the common ancestor of its leaves in the other tree


def _prepared(forest: Forest) -> _Tree:
    ancestors = new_ancestors(forest.parent, int(forest.node_counts().max()))
    image = ints(len(forest.parent), fill=-1)
    return _Tree(
        forest.start, forest.parent, forest.end, forest.label, forest.sizes(), ancestors, image
    )


def verdicts(references: Forest, voters: Forest) -> Array:
    """Per inner node of the references but the roots, the verdict of the voter of that number."""
    n = len(references.parent)
    found, leaf_of = ints(n), ints(references.n_labels)
    _judge(_prepared(references), _prepared(voters), leaf_of, ints(n), found)
    return found


@routine
def _find_images(own: _Tree, other: _Tree, tree: int, leaf_of: Array) -> None:
    for v in range(other.start[tree], other.start[tree + 1]):
        if other.label[v] >= 0:
            leaf_of[other.label[v]] = v
    for v in range(own.start[tree + 1] - 1, own.start[tree], -1):
        if own.label[v] >= 0:
            own.image[v] = leaf_of[own.label[v]]
        p = own.parent[v]
        own.image[p] = common_ancestor(other.ancestors, own.image[p], own.image[v])


@routine
def _are_sisters(reference: _Tree, voter: _Tree, u: int, v: int) -> bool:
    """Has the voter a cluster of just the leaves below these two nodes?"""
    image = common_ancestor(voter.ancestors, reference.image[u], reference.image[v])
    return voter.n_leaves[image] == reference.n_leaves[u] + reference.n_leaves[v]


@kernel
def _judge(reference: _Tree, voter: _Tree, leaf_of: Array, pieces: Array, found: Array) -> None:
    # A cluster of the voter is a largest one within v if v lies on the way from its image up to
    # its parent's image, that excluded. So differences along these ways count v's pieces, and add
    # up their parents. No parent comes before v's image, and nothing contradicts v exactly if all
    # of them are that image. ``found`` holds the sums until it gets the verdicts.
    for tree in range(len(reference.start) - 1):
        _find_images(reference, voter, tree, leaf_of)
        _find_images(voter, reference, tree, leaf_of)
        for x in range(voter.start[tree] + 1, voter.start[tree + 1]):
            low, high = voter.image[x], voter.image[voter.parent[x]]
            pieces[low] += 1
            pieces[high] -= 1
            found[low] += voter.parent[x]
            found[high] -= voter.parent[x]
        for v in range(reference.start[tree + 1] - 1, reference.start[tree], -1):
            p = reference.parent[v]
            pieces[p] += pieces[v]
            found[p] += found[v]
            sibling = reference.end[v] if v == p + 1 else p + 1
            if pieces[v] == 1:
                found[v] = CLADE
            elif found[v] == pieces[v] * reference.image[v]:
                found[v] = UNRESOLVED
            elif _are_sisters(reference, voter, v + 1, sibling):
                found[v] = FIRST_RIVAL
            elif _are_sisters(reference, voter, reference.end[v + 1], sibling):
                found[v] = SECOND_RIVAL
            else:
                found[v] = CONFLICT
