"""The tables of all clades of a gene tree, and the cheapest entry for the whole of it.

Each node v stands for three clades. BELOW it are its descendants. Where the root is to be chosen,
ABOVE it is the rest of the tree, and the WHOLE tree can be rooted on v's branch or, if v is a
polytomy, anywhere in its resolution. Clade ``3 * v + kind`` has table ``3 * v + kind``.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._families.reconcile.kernels.polytomies import (
    FEWEST_PARTS,
    MOST_JOINS,
    Polytomy,
    has_choices,
    narrow,
    resolve,
)
from biomul._families.reconcile.kernels.tables import (
    NONE,
    UNRESOLVED,
    Pool,
    add_entry,
    join,
    must_stop,
)
from biomul._runtime.arrays import Array
from biomul._runtime.jit import inlined, routine

BELOW, ABOVE, WHOLE = 0, 1, 2

_UNLIMITED = 1 << 62


class Genes(NamedTuple):
    """Gene trees as in a `Forest`. One that is unrooted has three or more children at its root."""

    start: Array
    parent: Array
    end: Array
    degree: Array  # the number of each node's children
    label: Array
    unrooted: Array  # per tree
    first_leaf: Array  # per label, where its run in ``leaves`` starts
    leaves: Array  # of the species tree


@inlined
def n_neighbours(genes: Genes, v: int, unrooted: bool) -> int:
    return genes.degree[v] + (unrooted and genes.parent[v] >= 0)


@inlined
def is_polytomy(genes: Genes, v: int) -> bool:
    """Of an unrooted tree."""
    return n_neighbours(genes, v, True) > 3


@inlined
def has_table(genes: Genes, v: int, kind: int) -> bool:
    """Is a clade of an unrooted tree needed? A polytomy's rootings include those beside it."""
    if kind == WHOLE and is_polytomy(genes, v):
        return True
    if genes.parent[v] < 0:
        return False
    return (
        kind == BELOW
        or (kind == ABOVE and genes.degree[v] > 0)
        or (not is_polytomy(genes, genes.parent[v]))
    )


@routine
def list_parts(genes: Genes, clade: int, parts: Array) -> int:
    """List the clades that meet at the root of this one, and return their number."""
    v, kind = clade // 3, clade % 3
    if kind == WHOLE and not is_polytomy(genes, v):
        parts[0], parts[1] = 3 * v + BELOW, 3 * v + ABOVE
        return 2
    u, n = genes.parent[v] if kind == ABOVE else v, 0
    child = u + 1
    while child < genes.end[u]:
        parts[n] = 3 * child + BELOW
        n += child != v
        child = genes.end[child]
    parts[n] = 3 * u + ABOVE
    return n + (kind != BELOW and genes.parent[u] >= 0)


@inlined
def _finish(pool: Pool, tables: Array, clade: int, first: int) -> None:
    """The entries from ``first`` on are this clade's table."""
    tables[clade].first, tables[clade].last = first, pool.state[0].top
    for k in range(first, pool.state[0].top):
        pool.entries[k].clade = clade


@inlined
def _fill_below(pool: Pool, tables: Array, polytomy: Polytomy, genes: Genes, v: int) -> None:
    """`_fill` for the descendants of a node, which is mostly a gene or has two children."""
    first = pool.state[0].top
    if genes.degree[v] > 2:
        _fill(pool, tables, polytomy, genes, 3 * v + BELOW)
        return
    if genes.degree[v] == 2:
        join(pool, tables, 3 * (v + 1) + BELOW, 3 * genes.end[v + 1] + BELOW, first)
    else:
        for k in range(genes.first_leaf[genes.label[v]], genes.first_leaf[genes.label[v] + 1]):
            add_entry(pool, genes.leaves[k], 0, NONE, NONE)
    _finish(pool, tables, 3 * v + BELOW, first)


@routine
def _fill(pool: Pool, tables: Array, polytomy: Polytomy, genes: Genes, clade: int) -> None:
    """Write a clade's table, from those of its parts."""
    state, entries, v = pool.state[0], pool.entries, clade // 3
    first, n = state.top, list_parts(genes, clade, polytomy.parts)
    if n == 2:
        join(pool, tables, polytomy.parts[0], polytomy.parts[1], first)
    else:
        u = genes.parent[v] if clade % 3 == ABOVE else v
        degree = n_neighbours(genes, u, genes.unrooted[state.tree])
        if degree > state.most_parts and has_choices(tables, polytomy.parts[:n]):
            narrow(pool, tables, polytomy, n)
        found = resolve(pool, tables, polytomy, n)
        last, state.top = state.top, first  # only one resolution will be wanted, so keep none
        for k in range(found, last):
            add_entry(pool, entries[k].image, entries[k].cost, UNRESOLVED, NONE)
    _finish(pool, tables, clade, first)


@inlined
def _fill_like_sibling(pool: Pool, tables: Array, polytomy: Polytomy, genes: Genes, v: int) -> bool:
    """Write the table above a child of a large polytomy from that of a sibling with its image.

    All parts there have one image each, so the two tables differ only by the children's own
    costs. That keeps the work linear in the degree. Returns False if there is no such sibling.
    """
    entries, u = pool.entries, genes.parent[v]
    own = entries[tables[3 * v + BELOW].first]
    sibling, polytomy.last_child[own.image] = polytomy.last_child[own.image], v
    if not (u < sibling < v and genes.parent[sibling] == u and genes.degree[sibling] > 0):
        return False
    other, rest = entries[tables[3 * sibling + BELOW].first], tables[3 * sibling + ABOVE].first
    if other.image != own.image:
        return False
    cost = entries[rest].cost + other.cost - own.cost
    first = add_entry(pool, entries[rest].image, cost, UNRESOLVED, NONE)
    _finish(pool, tables, 3 * v + ABOVE, first)
    return True


@inlined
def total_cost(pool: Pool, k: int) -> int:
    """The cost of the family with this entry at its root."""
    entry, state = pool.entries[k], pool.state[0]
    return entry.cost + state.from_root * pool.depth[entry.image] * state.loss


@routine
def cheapest_entry(pool: Pool, tables: Array, polytomy: Polytomy, genes: Genes) -> int:
    """Fill the tables of the tree at hand, and return its cheapest root, or NONE if stopped.

    Of equally cheap roots, the first with most nodes below it wins. An unrooted tree is held at
    its centroid, so that root splits it most evenly.
    """
    state, best, most_nodes = pool.state[0], NONE, 0
    root, last = genes.start[state.tree], genes.start[state.tree + 1]
    unrooted = genes.unrooted[state.tree]
    state.top, state.is_exact = 0, 1
    state.joins_left = MOST_JOINS if state.most_parts > FEWEST_PARTS else _UNLIMITED
    for v in range(last - 1, root - 1 + unrooted, -1):
        _fill_below(pool, tables, polytomy, genes, v)
        if must_stop(pool, 20):
            return NONE
    for v in range(root, last if unrooted else root + 1):
        clade = 3 * v + (WHOLE if unrooted else BELOW)
        if unrooted and has_table(genes, v, ABOVE):
            is_large = n_neighbours(genes, genes.parent[v], True) > state.most_parts
            if not (is_large and _fill_like_sibling(pool, tables, polytomy, genes, v)):
                _fill(pool, tables, polytomy, genes, 3 * v + ABOVE)
        if must_stop(pool, 20):
            return NONE
        if unrooted:
            if not has_table(genes, v, WHOLE):
                continue
            _fill(pool, tables, polytomy, genes, clade)
        for k in range(tables[clade].first, tables[clade].last):
            excess = -1 if best == NONE else total_cost(pool, k) - total_cost(pool, best)
            if excess < 0 or (excess == 0 and genes.end[v] - v > most_nodes):
                best, most_nodes = k, genes.end[v] - v
    if must_stop(pool, 0):
        return NONE
    state.joins_left = _UNLIMITED  # going back through the tables only repeats some of that work
    return best
