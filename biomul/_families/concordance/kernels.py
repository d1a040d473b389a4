"""How a rooted single-copy tree stands to each cluster of another on the same leaves."""

from __future__ import annotations

import numpy as np

from biomul._runtime.arrays import Array, ints, offsets
from biomul._runtime.jit import kernel
from biomul._trees.ancestors import Ancestors, common_ancestor, common_ancestors, new_ancestors
from biomul._trees.forest import Forest

#: The voter has the cluster; has its first or its second child with its sibling instead; has
#: another cluster that contradicts it; or has none.
CLADE, FIRST_RIVAL, SECOND_RIVAL, CONFLICT, UNRESOLVED = range(5)


def verdicts(references: Forest, voters: Forest, nodes: Array) -> Array:
    """For these inner nodes of the references, no roots, the verdict of that tree's voter."""
    n, in_voters = len(references.parent), _ancestors(voters)
    image = _images(references, voters, in_voters)
    back = _images(voters, references, _ancestors(references))

    # The pieces of v are the voter's largest clusters within it. A cluster is one if v lies on
    # the way from its image up to its parent's image, that excluded.
    clusters = np.flatnonzero(voters.parent >= 0)
    parents = voters.parent[clusters]
    low, high = back[clusters], back[parents]

    def sum_over_pieces(values: Array | None) -> Array:
        change = np.bincount(low, values, n) - np.bincount(high, values, n)
        before = offsets(change.astype(np.int64))
        return before[references.end[nodes]] - before[nodes]

    # No piece's parent comes before v's image, and nothing contradicts v exactly if all are that.
    n_pieces = sum_over_pieces(None)
    fits = sum_over_pieces(parents) == n_pieces * image[nodes]
    found = np.where(n_pieces == 1, CLADE, np.where(fits, UNRESOLVED, CONFLICT))

    at = np.flatnonzero(found == CONFLICT)
    first, sibling = nodes[at] + 1, siblings(references, nodes[at])
    size, voter_size = references.sizes(), voters.sizes()
    for rival, child in (FIRST_RIVAL, first), (SECOND_RIVAL, references.end[first]):
        joint = common_ancestors(in_voters, image[child], image[sibling])
        found[at[voter_size[joint] == size[child] + size[sibling]]] = rival
    return found


def siblings(forest: Forest, nodes: Array) -> Array:
    """For each node, the first other child of its parent."""
    first = forest.parent[nodes] + 1
    return np.where(nodes == first, forest.end[nodes], first)


def _ancestors(forest: Forest) -> Ancestors:
    return new_ancestors(forest.parent, int(forest.node_counts().max()))


def _images(own: Forest, other: Forest, in_other: Ancestors) -> Array:
    """Per node, the common ancestor of its leaves in the other forest's tree of that number."""
    image = ints(len(own.parent), fill=-1)
    _find_images(own, other, in_other, ints(own.n_labels), image)
    return image


@kernel
def _find_images(
    own: Forest, other: Forest, in_other: Ancestors, leaf_of: Array, image: Array
) -> None:
    for tree in range(len(own.start) - 1):
        for v in range(other.start[tree], other.start[tree + 1]):
            if other.label[v] >= 0:
                leaf_of[other.label[v]] = v
        for v in range(own.start[tree + 1] - 1, own.start[tree], -1):
            if own.label[v] >= 0:
                image[v] = leaf_of[own.label[v]]
            p = own.parent[v]
            image[p] = common_ancestor(in_other, image[p], image[v])
