"""The table of a clade of genes: its least cost for each image that it can have.

Only a clade's image matters to the rest of the history. There is one possible image if no label
repeats in the species tree, and there are at most three after one polyploidy.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, record
from biomul._runtime.budget import spent
from biomul._runtime.jit import inlined, routine
from biomul._trees.ancestors import Ancestors, common_ancestor

#: One image of one clade. ``left`` and ``right`` are the entries of its two sides, and ``clade``
#: is NONE for a node that resolves a polytomy. ``is_cheapest`` serves `count_images` alone.
ENTRY = record("image cost left right clade is_cheapest")
#: A table is the entries from ``first`` to before ``last``.
TABLE = record("first last")
#: The costs are whole numbers. ``top`` is the first free entry, and ``tree`` the one at hand.
#: Its polytomies are resolved exactly up to ``most_parts``, in ``joins_left`` pairs of entries.
STATE = record("duplication loss from_root top is_full is_exact tree most_parts joins_left")

#: As a ``left``: the entry is a gene; the entry is a polytomy, whose resolution was not kept.
NONE, UNRESOLVED = -1, -2


class Pool(NamedTuple):
    """The entries of one family, and what pricing them needs of the species tree."""

    entries: Array
    state: Array  # one STATE
    budget: Array
    entry_of: Array  # per species node, its entry in the table being written, if that has one
    depth: Array
    ancestors: Ancestors


@inlined
def must_stop(pool: Pool, work: int) -> bool:
    state = pool.state[0]
    return spent(pool.budget, work) or state.is_full != 0 or state.joins_left < 0


@inlined
def add_entry(pool: Pool, image: int, cost: int, left: int, right: int) -> int:
    """A full pool writes its last entry again, and the family is solved anew in a larger one."""
    state = pool.state[0]
    i = min(state.top, len(pool.entries) - 1)
    entry = pool.entries[i]
    entry.image, entry.cost, entry.left, entry.right = image, cost, left, right
    entry.clade, entry.is_cheapest = NONE, 0
    state.is_full |= i < state.top
    state.top = i + 1
    return i


@inlined
def joined(pool: Pool, left: int, right: int) -> tuple[int, int]:
    """The image and cost of the node whose sides are these entries."""
    a, b, state = pool.entries[left], pool.entries[right], pool.state[0]
    image = common_ancestor(pool.ancestors, a.image, b.image)
    passed = pool.depth[a.image] + pool.depth[b.image] - 2 * pool.depth[image]
    event = state.duplication if image == min(a.image, b.image) else -2 * state.loss
    return image, a.cost + b.cost + passed * state.loss + event


@routine
def join(pool: Pool, tables: Array, left: int, right: int, first: int) -> None:
    """Offer each way to join two tables to the one being written, from entry ``first`` on.

    Of equally cheap ways the first stays, so the order of children decides ties.
    """
    for i in range(tables[left].first, tables[left].last):
        for j in range(tables[right].first, tables[right].last):
            image, cost = joined(pool, i, j)
            k = pool.entry_of[image]
            if not (first <= k < pool.state[0].top and pool.entries[k].image == image):
                pool.entry_of[image] = add_entry(pool, image, cost, i, j)
            elif cost < pool.entries[k].cost:
                pool.entries[k].cost, pool.entries[k].left, pool.entries[k].right = cost, i, j
        if must_stop(pool, 10 * (tables[right].last - tables[right].first)):
            return
