"""Which roots of the species tree a rooted gene tree fits. A root is named by the node below it."""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, record
from biomul._runtime.jit import kernel, routine
from biomul._trees.forest import Forest

#: Per species node. ``sides`` has the bits of the gene node's children that hold this species.
#: ``left`` and ``right`` count the species below it that only that child holds. A root above it
#: leaves so many of those ``misplaced``. Over all the families, ``fits`` counts those that fit that
#: root, and ``fits_both`` those that fit the present root too.
NODE = record("sides left right misplaced fits fits_both")

_LEFT, _RIGHT, _BOTH = 1, 2, 3
_MOST_DESCENTS = 8
_SPECIES_FOR_EACH_MISPLACED = 4  # on the smaller side


class Fits(NamedTuple):
    """The species tree, and the counts so far for each of its roots."""

    species: Forest
    leaf_of: Array  # per label, its leaf; -1 for a polyploid, whose genes have no one place
    nodes: Array  # of NODE


@kernel
def count_fits(genes: Forest, trees: Array, fits: Fits) -> int:
    """Count these trees in ``fits``, and return how many of them fit any root."""
    nodes, n_fitting = fits.nodes, 0
    for tree in trees:
        if not _find_oldest_speciation(genes, genes.start[tree], fits):
            continue
        least = _count_misplaced(fits)
        if _SPECIES_FOR_EACH_MISPLACED * least > min(nodes[0].left, nodes[0].right):
            continue
        n_fitting += 1
        for v in range(len(nodes)):
            if nodes[v].misplaced == least:
                nodes[v].fits += 1
                if nodes[0].misplaced == least:
                    nodes[v].fits_both += 1
    return n_fitting


@routine
def _find_oldest_speciation(genes: Forest, v: int, fits: Fits) -> bool:
    """Leave in ``sides`` how the oldest speciation parts the species. False if there is none.

    A node whose children share half of their species, or one of whose children has none of its
    own, is a duplication. The search then goes on in the child with more species.
    """
    nodes = fits.nodes
    for _ in range(_MOST_DESCENTS):
        if genes.label[v] >= 0 or genes.end[genes.end[v + 1]] != genes.end[v]:
            return False
        second = genes.end[v + 1]
        for node in range(len(nodes)):
            nodes[node].sides = 0
        for gene in range(v + 1, genes.end[v]):
            leaf = fits.leaf_of[genes.label[gene]] if genes.label[gene] >= 0 else -1
            if leaf >= 0:
                nodes[leaf].sides |= _LEFT if gene < second else _RIGHT
        n_left = n_right = n_shared = 0
        for node in range(len(nodes)):
            nodes[node].left = 1 if nodes[node].sides == _LEFT else 0
            nodes[node].right = 1 if nodes[node].sides == _RIGHT else 0
            n_left += nodes[node].left
            n_right += nodes[node].right
            n_shared += 1 if nodes[node].sides == _BOTH else 0
        if n_left > 0 and n_right > 0 and n_shared < n_left + n_right:
            return True
        v = v + 1 if n_left >= n_right else second
    return False


@routine
def _count_misplaced(fits: Fits) -> int:
    """Fill ``misplaced`` for every root, and return the least.

    Most families lack species. A root that does not part the family's species acts as the nearest
    one that does, since the family descends from where that root's lineage meets its species.
    """
    nodes, parent = fits.nodes, fits.species.parent
    for v in range(len(nodes) - 1, 0, -1):
        nodes[parent[v]].left += nodes[v].left
        nodes[parent[v]].right += nodes[v].right
    n_left, n_right = nodes[0].left, nodes[0].right
    n = n_left + n_right
    least = at_ancestor = n  # the latter for a root at the common ancestor of all the n species
    for v in range(1, len(nodes)):
        node, above = nodes[v], nodes[parent[v]]
        if 0 < node.left + node.right < n:
            wrong_way = node.left + n_right - node.right
            node.misplaced = min(wrong_way, n - wrong_way)
            least = min(least, node.misplaced)
            if above.left + above.right == n:
                at_ancestor = min(at_ancestor, node.misplaced)
    for v in range(len(nodes)):
        if nodes[v].left + nodes[v].right == n:
            nodes[v].misplaced = at_ancestor
        elif nodes[v].left + nodes[v].right == 0:
            nodes[v].misplaced = nodes[parent[v]].misplaced
    return least
