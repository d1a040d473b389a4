"""How many copies the lineages of the families leave in each species."""

from __future__ import annotations

from biomul._runtime.arrays import Array
from biomul._runtime.jit import kernel, routine
from biomul._trees.ancestors import Ancestors, common_ancestor
from biomul._trees.forest import Forest

#: The two counts: of all the genes that a lineage leaves, and of its copies on the branch itself.
GENES, ON_BRANCH = 0, 1


@routine
def _pass_branches(
    species: Forest, depth: Array, lower: int, upper: int, held: Array, copies: Array
) -> None:
    """Count one lineage in each branch from the node ``lower`` up to ``upper``."""
    most, w = copies.shape[3] - 1, lower
    while w != upper:
        for x in range(species.rank[lower], species.rank[species.end[lower]]):
            copies[GENES, x, depth[w], min(held[GENES, x], most)] += 1
            copies[ON_BRANCH, x, depth[w], min(held[ON_BRANCH, x], most)] += 1
            held[ON_BRANCH, x] = min(held[ON_BRANCH, x], 1)
        w = species.parent[w]


@kernel
def count_copies(
    genes: Forest, image: Array, species: Forest, depth: Array, held: Array, copies: Array
) -> None:
    """``copies[count, leaf, d, k]`` lineages enter the branch at depth ``d`` and leave ``k`` there.

    ``held`` is a stack with what each finished subtree holds of the leaves below its image.
    """
    rank, height = species.rank, 0
    for v in range(len(image) - 1, -1, -1):
        first, last = rank[image[v]], rank[species.end[image[v]]]
        top = held[height]
        for x in range(first, last):
            top[GENES, x] = top[ON_BRANCH, x] = genes.label[v] >= 0
        if genes.label[v] < 0:
            for child in (v + 1, genes.end[v + 1]):
                height -= 1
                for x in range(rank[image[child]], rank[species.end[image[child]]]):
                    top[GENES, x] += held[height, GENES, x]
                    top[ON_BRANCH, x] += held[height, ON_BRANCH, x]
            for x in range(first, last):
                held[height, GENES, x] = top[GENES, x]
                held[height, ON_BRANCH, x] = top[ON_BRANCH, x]
        is_root = genes.parent[v] < 0
        upper = -1 if is_root else image[genes.parent[v]]
        _pass_branches(species, depth, image[v], upper, held[height], copies)
        if not is_root:
            height += 1


@kernel
def find_images(genes: Forest, leaf_of: Array, ancestors: Ancestors, image: Array) -> None:
    """Map binary gene trees to a tree that has the leaf ``leaf_of[x]`` for each label ``x``."""
    for v in range(len(image) - 1, -1, -1):
        if genes.label[v] >= 0:
            image[v] = leaf_of[genes.label[v]]
        else:
            image[v] = common_ancestor(ancestors, image[v + 1], image[genes.end[v + 1]])
