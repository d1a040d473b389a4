"""From the tables to one cheapest history of each family, or to all images that one can have."""

from __future__ import annotations

from typing import NamedTuple

from biomul._families.reconcile.kernels.clades import (
    BELOW,
    WHOLE,
    Genes,
    cheapest_entry,
    has_table,
    list_parts,
    total_cost,
)
from biomul._families.reconcile.kernels.polytomies import (
    MOST_PARTS,
    Polytomy,
    by_subsets,
    has_choices,
    next_side,
    resolve,
)
from biomul._families.reconcile.kernels.tables import NONE, UNRESOLVED, Pool, joined, must_stop
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED
from biomul._runtime.jit import kernel, routine

#: What the kernels return, besides STOPPED. Unless DONE, they go on with the same tree.
DONE, FULL, TOO_MANY_JOINS = 0, 1, 2


class Histories(NamedTuple):
    """Rooted binary trees in preorder, laid end to end."""

    start: Array
    parent: Array
    image: Array
    clade: Array  # of the given tree; NONE at a node that was added to resolve a polytomy
    is_exact: Array  # per tree


@routine
def _status(pool: Pool) -> int:
    if pool.state[0].is_full:
        return FULL
    return TOO_MANY_JOINS if pool.state[0].joins_left < 0 else STOPPED


@kernel
def find_histories(
    pool: Pool,
    tables: Array,
    polytomy: Polytomy,
    genes: Genes,
    histories: Histories,
    todo: Array,
    budget: Array,
) -> int:
    """``todo`` is a stack of entries, each with the node of the history that it hangs from."""
    pool = Pool(pool.entries, pool.state, budget, pool.entry_of, pool.depth, pool.ancestors)
    state, entries = pool.state[0], pool.entries
    while state.tree < len(genes.unrooted):
        todo[0, 0], todo[0, 1], n = cheapest_entry(pool, tables, polytomy, genes), -1, 1
        if todo[0, 0] == NONE:
            return _status(pool)
        for v in range(histories.start[state.tree], histories.start[state.tree + 1]):
            n -= 1
            k, histories.parent[v] = todo[n, 0], todo[n, 1]
            histories.image[v], histories.clade[v] = entries[k].image, entries[k].clade
            if entries[k].left == UNRESOLVED:
                n_parts = list_parts(genes, entries[k].clade, polytomy.parts)
                k = resolve(pool, tables, polytomy, n_parts)
                if must_stop(pool, 0):
                    return _status(pool)
                while entries[k].image != histories.image[v]:
                    k += 1
            if entries[k].left != NONE:
                todo[n, 0], todo[n + 1, 0] = entries[k].right, entries[k].left
                todo[n, 1] = todo[n + 1, 1] = v
                n += 2
        histories.is_exact[state.tree] = state.is_exact != 0
        state.tree, state.most_parts = state.tree + 1, MOST_PARTS
    return DONE


@kernel
def count_images(
    pool: Pool, tables: Array, polytomy: Polytomy, genes: Genes, n_images: Array, budget: Array
) -> int:
    """Per gene, the leaves that it has in any cheapest history; all of its own, if not exact.

    An entry is part of a cheapest history if it is a cheapest root, or a side of one that is part
    of one. So the tables are gone through in the reverse of the order in which they were filled.
    """
    pool = Pool(pool.entries, pool.state, budget, pool.entry_of, pool.depth, pool.ancestors)
    state, entries = pool.state[0], pool.entries
    while state.tree < len(genes.unrooted):
        best = cheapest_entry(pool, tables, polytomy, genes)
        if best == NONE:
            return _status(pool)
        root, last = genes.start[state.tree], genes.start[state.tree + 1]
        unrooted = genes.unrooted[state.tree]
        for k in range(state.top):
            if entries[k].clade % 3 == WHOLE if unrooted else entries[k].clade == 3 * root:
                entries[k].is_cheapest = total_cost(pool, k) == total_cost(pool, best)
        for v in range(last - 1, root - 1, -1):
            for kind in range(WHOLE, BELOW, -1):
                if unrooted and state.is_exact and has_table(genes, v, kind):
                    _mark_parts(pool, tables, polytomy, genes, 3 * v + kind)
        for v in range(root + unrooted, last):
            if genes.label[v] < 0:
                if state.is_exact:
                    _mark_parts(pool, tables, polytomy, genes, 3 * v + BELOW)
                continue
            n_images[v] = genes.first_leaf[genes.label[v] + 1] - genes.first_leaf[genes.label[v]]
            for k in range(tables[3 * v].first, tables[3 * v].last):
                n_images[v] -= state.is_exact and not entries[k].is_cheapest
        if must_stop(pool, 0):
            return _status(pool)
        state.tree, state.most_parts = state.tree + 1, MOST_PARTS
    return DONE


@routine
def _mark_parts(pool: Pool, tables: Array, polytomy: Polytomy, genes: Genes, clade: int) -> None:
    """Pass the marks of a clade's entries on to those of its parts."""
    entries, own, subsets, top = pool.entries, tables[clade], polytomy.subsets, pool.state[0].top
    n_marked = 0
    for k in range(own.first, own.last):
        n_marked += entries[k].is_cheapest
    if n_marked == 0:
        return
    n = list_parts(genes, clade, polytomy.parts)
    if not has_choices(tables, polytomy.parts[:n]):
        for part in polytomy.parts[:n]:
            entries[tables[part].first].is_cheapest = 1
        return
    first = by_subsets(pool, tables, polytomy, n)  # the same entries again, in the same order
    if must_stop(pool, 0):
        return
    for k in range(own.first, own.last):
        entries[first + k - own.first].is_cheapest = entries[k].is_cheapest
    for subset in range((1 << n) - 1, 2, -1):
        for k in range(subsets[subset].first, subsets[subset].last):
            pool.entry_of[entries[k].image] = k
        side = next_side(subset, subset)
        while side:
            for i in range(subsets[subset ^ side].first, subsets[subset ^ side].last):
                for j in range(subsets[side].first, subsets[side].last):
                    image, cost = joined(pool, i, j)
                    whole = entries[pool.entry_of[image]]
                    if whole.is_cheapest and whole.cost == cost:
                        entries[i].is_cheapest = entries[j].is_cheapest = 1
            side = next_side(subset, side)
    pool.state[0].top = top
