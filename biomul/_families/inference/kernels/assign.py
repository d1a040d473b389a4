"""Each gene's subgenome, by a reconciliation that expects lineage sorting.

A node of the gene tree whose two sides share a subgenome is a duplication. Any other node that is
no speciation is a conflict, and costs little more than the extra lineages that it implies. Whether
sides share a subgenome depends on all their genes, so no table by images alone is exact. Each node
keeps its few cheapest *states*: an image, with the subgenomes that were used to reach it.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._families.inference.kernels.sets import make_single, meet, new_sets, unite
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._trees.forest import Forest

#: The cost of a lineage that passes one branch. Smaller amounts only break ties.
BRANCH = 1 << 16
_STATE = record("image cost left right")
_STATES_OF_AN_IMAGE, _MOST_STATES = 2, 12


class Target(NamedTuple):
    """The species tree, and the prices of events in it."""

    ancestor: Array  # of each two nodes
    depth: Array  # in units of cost
    rank: Array  # per leaf node, its number among the leaves
    first_leaf: Array  # per label, where its run in ``leaves`` starts
    leaves: Array
    speciation: int
    conflict: int
    duplication: int
    margin: int  # states that cost so much more than the best are given up


class States(NamedTuple):
    states: Array
    used: Array  # per state, a set of subgenomes
    first: Array  # per node of the gene tree, where its states start
    last: Array
    chosen: Array


def new_states(n_nodes: int, target: Target) -> States:
    most = max(_MOST_STATES, int(np.diff(target.first_leaf).max()))
    capacity = (n_nodes + 1) * most
    used = new_sets(capacity, len(target.leaves))
    return States(records(capacity, _STATE), used, ints(n_nodes), ints(n_nodes), ints(n_nodes))


@kernel
def fill_ancestors(tree: Forest, ancestor: Array) -> None:
    """Outside its subtree, a node has the common ancestors that its parent has."""
    for v in range(len(ancestor)):
        for u in range(len(ancestor)):
            ancestor[v, u] = v if v <= u < tree.end[v] else ancestor[tree.parent[v], u]


@inlined
def _tie_breaker(gene: int, leaf: int) -> int:
    """A small cost that looks random, so that mirror images get equal shares of the genes."""
    x = (gene * 40503 + leaf * 9973 + 12345) % 2147483647
    x = x * x % 2147483647
    return x * x % 2147483647 % 64


@routine
def _leaf_states(target: Target, work: States, gene: int, label: int, n: int) -> int:
    for i in range(target.first_leaf[label], target.first_leaf[label + 1]):
        state, leaf = work.states[n], target.leaves[i]
        state.image, state.cost = leaf, _tie_breaker(gene, leaf)
        make_single(work.used, n, target.rank[leaf])
        n += 1
    return n


@inlined
def _offer(states: Array, first: int, n: int, image: int, cost: int, i: int, j: int) -> int:
    """Add a state to those from ``first`` to ``n``, or put it in the place of a dearer one."""
    n_alike, dearest_alike, dearest = 0, -1, first
    for k in range(first, n):
        if states[k].cost > states[dearest].cost:
            dearest = k
        if states[k].image == image:
            n_alike += 1
            if dearest_alike < 0 or states[k].cost > states[dearest_alike].cost:
                dearest_alike = k
    k = n
    if n_alike == _STATES_OF_AN_IMAGE:
        k = dearest_alike
    elif n - first == _MOST_STATES:
        k = dearest
    if k == n or cost < states[k].cost:
        state = states[k]
        state.image, state.cost, state.left, state.right = image, cost, i, j
    return max(n, k + 1)


@routine
def _joined_states(target: Target, work: States, a: int, b: int, first: int) -> int:
    states, depth, n, least = work.states, target.depth, first, 1 << 62
    for i in range(work.first[a], work.last[a]):
        for j in range(work.first[b], work.last[b]):
            x, y = states[i].image, states[j].image
            image = wide(target.ancestor[x, y])
            cost = states[i].cost + states[j].cost + depth[x] + depth[y] - 2 * depth[image]
            if image != x and image != y:
                cost += target.speciation
            elif meet(work.used, i, j):
                cost += target.duplication
            else:
                cost += target.conflict
            if cost - target.margin <= least:
                least = min(least, cost)
                n = _offer(states, first, n, image, cost, i, j)
    kept = first
    for k in range(first, n):
        if states[k].cost - target.margin <= least:
            state, old = states[kept], states[k]
            state.image, state.cost, state.left, state.right = (
                old.image,
                old.cost,
                old.left,
                old.right,
            )
            unite(work.used, kept, state.left, state.right)
            kept += 1
    return kept


@routine
def _fill_states(genes: Forest, root: int, target: Target, work: States) -> None:
    """A gene whose species is not in the tree has no state, and is passed over."""
    n = 0
    for v in range(genes.end[root] - 1, root - 1, -1):
        first = n
        if genes.label[v] >= 0:
            n = _leaf_states(target, work, v, genes.label[v], n)
        else:
            a, b = v + 1 - root, genes.end[v + 1] - root
            if work.first[a] == work.last[a] or work.first[b] == work.last[b]:
                only = b if work.first[a] == work.last[a] else a
                work.first[v - root], work.last[v - root] = work.first[only], work.last[only]
                continue
            n = _joined_states(target, work, a, b, n)
        work.first[v - root], work.last[v - root] = first, n


@routine
def _trace_back(genes: Forest, root: int, work: States, image: Array) -> None:
    for v in range(root, genes.end[root]):
        k = work.chosen[v - root]
        image[v] = work.states[k].image if k >= 0 else -1
        if genes.label[v] < 0:
            a, b = v + 1 - root, genes.end[v + 1] - root
            if work.first[a] == work.last[a]:
                work.chosen[a], work.chosen[b] = -1, k
            elif work.first[b] == work.last[b]:
                work.chosen[a], work.chosen[b] = k, -1
            else:
                work.chosen[a], work.chosen[b] = work.states[k].left, work.states[k].right


@kernel
def assign(
    genes: Forest, first: int, last: int, target: Target, work: States, image: Array, costs: Array
) -> None:
    """The image of each node, and the cost of each tree, for some of the binary ``genes``."""
    for tree in range(first, last):
        root = genes.start[tree]
        _fill_states(genes, root, target, work)
        work.chosen[0], costs[tree] = -1, 0
        for k in range(work.first[0], work.last[0]):
            cost = work.states[k].cost + target.depth[work.states[k].image]
            if work.chosen[0] < 0 or cost < costs[tree]:
                work.chosen[0], costs[tree] = k, cost
        _trace_back(genes, root, work, image)
