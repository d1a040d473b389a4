"""Species overlap in nearly linear time.

Follow the genes of one species from left to right. A subtree holds a run of them, so it holds one
gene more than it holds pairs of consecutive genes. These pairs thus give the number of species in
each subtree, and name all the species that the children of a node share.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import inlined, kernel, routine
from biomul._trees.forest import Forest

_ROUNDING = 1e-9


class Repeats(NamedTuple):
    """Per gene, the pair that it forms with the previous gene of its species in its tree."""

    previous: Array  # -1 if there is none, and at inner nodes
    sides: Array  # two columns: the children of their common ancestor that hold the two genes
    meeting: Array  # the common ancestor of this gene and all the earlier ones of its species


def repeats(forest: Forest) -> Repeats:
    n = len(forest.parent)
    found = Repeats(ints(n, fill=-1), ints(n, 2), np.arange(n))
    _find_repeats(forest, ints(forest.n_labels, fill=-1), forest.parent.copy(), ints(n), found)
    return found


@kernel
def _find_repeats(forest: Forest, latest: Array, jump: Array, entered: Array, out: Repeats) -> None:
    # This is Tarjan's search for common ancestors, which unlike `Ancestors` tells their children.
    # jump[u] is u's parent, or a higher ancestor that ends before the node at hand.
    end, root = forest.end, 0
    for v in range(len(end)):
        if forest.parent[v] < 0:
            root = v
        else:
            entered[forest.parent[v]] = v
        if forest.label[v] >= 0:
            u, latest[forest.label[v]] = latest[forest.label[v]], v
            if u >= root:
                out.previous[v], so_far = u, out.meeting[u]
                while end[jump[u]] <= v:
                    if end[jump[jump[u]]] <= v:
                        jump[u] = jump[jump[u]]
                    u = jump[u]
                out.sides[v, 0], out.sides[v, 1] = u, entered[jump[u]]
                out.meeting[v] = min(so_far, jump[u])


class Cuts(NamedTuple):
    """Per node, its place among the ortholog trees."""

    genes: Array  # how many of the genes below it are left to it
    kept: Array  # the number of children that it keeps
    top: Array  # the highest node of its tree
    above: Array  # the nearest ancestor in its tree that keeps several children, or -1


class _Choice(NamedTuple):
    """The workspace for choosing among the children of a node."""

    distance: Array  # per node, from its parent to its genes on average
    children: Array
    # Each node has a linked list of the species that it shares with a sibling. Its entries are
    # places in `Repeats.sides`, read as one row.
    first: Array
    following: Array
    taken_at: Array  # per species, the latest node where a kept child had it


def cuts(forest: Forest) -> Cuts:
    """The forest must have lengths. Ties go to the earlier child."""
    n = len(forest.parent)
    found, taken_at = Cuts(*ints(4, n)), ints(forest.n_labels, fill=-1)
    choice = _Choice(forest.length.copy(), ints(n), ints(n, fill=-1), ints(2 * n), taken_at)
    _cut(forest, repeats(forest), choice, found)
    return found


@inlined
def _is_preferred(genes: Array, distance: Array, u: int, v: int) -> bool:
    if genes[u] != genes[v]:
        return genes[u] > genes[v]
    if abs(distance[u] - distance[v]) > _ROUNDING * abs(distance[u]):
        return distance[u] < distance[v]
    return u < v


@routine
def _rank_children(forest: Forest, genes: Array, choice: _Choice, v: int) -> int:
    """List the children of ``v``, the preferred ones first (Shell sort), and count them."""
    children, n, child = choice.children, 0, v + 1
    while child < forest.end[v]:
        children[n], child, n = child, forest.end[child], n + 1
    gap = n
    while gap > 1:
        gap = max(1, (5 * gap - 1) // 11)
        for i in range(gap, n):
            child, j = children[i], i
            while j >= gap and _is_preferred(genes, choice.distance, child, children[j - gap]):
                children[j], j = children[j - gap], j - gap
            children[j] = child
    return n


@routine
def _take_species(label: Array, choice: _Choice, child: int, v: int) -> bool:
    """Give this child's species to ``v``, unless a child that was kept has one of them."""
    entry = choice.first[child]
    while entry >= 0:
        if choice.taken_at[label[entry // 2]] == v:
            return False
        entry = choice.following[entry]
    entry = choice.first[child]
    while entry >= 0:
        choice.taken_at[label[entry // 2]], entry = v, choice.following[entry]
    return True


@kernel
def _cut(forest: Forest, pairs: Repeats, choice: _Choice, out: Cuts) -> None:
    n = len(forest.parent)
    for entry in range(2 * n):
        if pairs.previous[entry // 2] >= 0:
            child = pairs.sides[entry // 2, entry % 2]
            choice.following[entry], choice.first[child] = choice.first[child], entry
    for v in range(n - 1, -1, -1):
        out.genes[v], out.top[v], total = forest.label[v] >= 0, v, 0.0
        for i in range(_rank_children(forest, out.genes, choice, v)):
            child = choice.children[i]
            if _take_species(forest.label, choice, child, v):
                out.genes[v] += out.genes[child]
                out.kept[v] += 1
                out.top[child] = v
                total += out.genes[child] * choice.distance[child]
        choice.distance[v] += total / out.genes[v]
    for v in range(n):
        p = out.top[v]  # so far the parent, or v itself if it starts a tree
        out.top[v], out.above[v] = (
            out.top[p],
            -1 if p == v else p if out.kept[p] > 1 else out.above[p],
        )
