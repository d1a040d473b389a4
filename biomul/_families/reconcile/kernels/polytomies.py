"""Resolving a polytomy at least cost. Its *parts* are the clades that meet there.

If each part has one image, counting lineages is exact at any degree (after Lafond, Swenson and
El-Mabrouk 2012). Otherwise all subsets of the parts are tried, up to `MOST_PARTS`. Beyond that,
`narrow` first leaves each part one image, and the cost is only an upper bound. The subsets' work
grows with the square of the number of images too, so a family that needs more than `MOST_JOINS` is
solved again with `FEWEST_PARTS` as the limit.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._families.reconcile.kernels.tables import (
    TABLE,
    Pool,
    add_entry,
    join,
    joined,
    must_stop,
)
from biomul._runtime.arrays import Array, ints, record, records
from biomul._runtime.jit import inlined, routine
from biomul._runtime.sorting import sort_by
from biomul._trees.ancestors import common_ancestor

MOST_PARTS = 9  # eight children and, in an unrooted tree, the rest
FEWEST_PARTS = 3  # as at a binary node of an unrooted tree
MOST_JOINS = 1 << 28  # pairs of entries; a few seconds
_MOST_IMPROVED, _SWEEPS = 128, 3

#: A node of the species tree as induced by the parts' images. The ``n_own`` parts that map to it
#: are listed in ``order`` from ``own`` on. ``fewest`` lineages are worth having at the bottom of
#: its branch, and no more than ``most`` should enter at the top; ``entering`` do so. The slopes,
#: and later the lineages, of its two children are in ``values`` from ``first`` and ``middle`` on.
_NODE = record("species parent n_children own n_own fewest most entering first middle")


class Polytomy(NamedTuple):
    parts: Array  # their tables
    chosen: Array  # per part, one of its entries
    subsets: Array  # per set of parts, as bits, its table
    images: Array  # of the parts, and then the common ancestors of neighbours among them
    order: Array  # sorts ``images``
    nodes: Array
    values: Array  # a stack
    uses: Array  # per species node, the parts that `narrow` has put there; 0 between calls
    last_child: Array  # per species node, the latest child of a large polytomy with that image


def new_polytomy(degree: int, n_species_nodes: int) -> Polytomy:
    subsets, nodes = records(1 << min(degree, MOST_PARTS), TABLE), records(2 * degree, _NODE)
    parts, chosen, images, order, values = ints(5, 2 * degree)
    return Polytomy(parts, chosen, subsets, images, order, nodes, values, *ints(2, n_species_nodes))


@inlined
def has_choices(tables: Array, parts: Array) -> bool:
    """Does some part have several images?"""
    several = False
    for part in parts:
        several |= tables[part].last - tables[part].first > 1
    return several


@routine
def resolve(pool: Pool, tables: Array, polytomy: Polytomy, n: int) -> int:
    """Write the table of the first ``n`` parts together at the pool's top; return its start."""
    if has_choices(tables, polytomy.parts[:n]):
        return by_subsets(pool, tables, polytomy, n)
    for i in range(n):
        polytomy.chosen[i] = tables[polytomy.parts[i]].first
    return _by_lineages(pool, polytomy, n)


@routine
def by_subsets(pool: Pool, tables: Array, polytomy: Polytomy, n: int) -> int:
    """The table of a set of parts is the best over all ways to split it in two."""
    subsets = polytomy.subsets
    for i in range(n):
        part = tables[polytomy.parts[i]]
        subsets[1 << i].first, subsets[1 << i].last = part.first, part.last
    for subset in range(3, 1 << n):
        side = next_side(subset, subset)
        if side:
            subsets[subset].first = first = pool.state[0].top
            while side:
                left, right = subsets[subset ^ side], subsets[side]
                pool.state[0].joins_left -= (left.last - left.first) * (right.last - right.first)
                join(pool, subsets, subset ^ side, side, first)
                side = next_side(subset, side)
            subsets[subset].last = pool.state[0].top
    return subsets[(1 << n) - 1].first


@inlined
def next_side(subset: int, side: int) -> int:
    """Steps from ``subset`` through those of its subsets that lack its first member, to 0."""
    return (side - 1) & subset & (subset - 1)


@routine
def _by_lineages(pool: Pool, polytomy: Polytomy, n: int) -> int:
    """The entry of a cheapest resolution of the ``chosen`` entries."""
    n_nodes = _induce(pool, polytomy, n)
    _price_lineages(pool, polytomy, n_nodes)
    nodes = polytomy.nodes
    nodes[0].entering = 1
    for i in range(1, n_nodes):
        above = nodes[nodes[i].parent]
        nodes[i].entering = min(max(above.entering, above.fewest) - above.n_own, nodes[i].most)
    must_stop(pool, 100 * n)
    return _join_lineages(pool, polytomy, n_nodes)


@routine
def _induce(pool: Pool, polytomy: Polytomy, n: int) -> int:
    """List the parts' images and their common ancestors in preorder, and return their number."""
    images, order, nodes = polytomy.images, polytomy.order, polytomy.nodes
    for i in range(n):  # the low digit keeps the parts of one image in order, before the ancestors
        images[i], order[i] = pool.entries[polytomy.chosen[i]].image * 2 * n + i, i
    sort_by(images, order[:n])
    for i in range(n, 2 * n - 1):
        u, v = images[order[i - n]] // (2 * n), images[order[i - n + 1]] // (2 * n)
        images[i], order[i] = common_ancestor(pool.ancestors, u, v) * 2 * n + i, i
    sort_by(images, order[: 2 * n - 1])
    count = 0
    for k in range(2 * n - 1):
        species = images[order[k]] // (2 * n)
        if count == 0 or nodes[count - 1].species != species:
            node, parent = nodes[count], count - 1
            if count > 0:
                above = common_ancestor(pool.ancestors, nodes[parent].species, species)
                while nodes[parent].species != above:
                    parent = nodes[parent].parent
                nodes[parent].n_children += 1
            node.species, node.parent, node.own = species, parent, k
            node.n_children = node.n_own = 0
            count += 1
        nodes[count - 1].n_own += order[k] < n
    return count


@routine
def _price_lineages(pool: Pool, polytomy: Polytomy, n_nodes: int) -> None:
    """From the leaves up, find each node's ``fewest`` and ``most``.

    Let C(k) be the least cost below the top of a branch that k lineages enter. C is convex, so its
    slopes C(k + 1) - C(k) say all. None is below -duplication, as one lineage can become two, or
    above loss, as one can be lost at once. Only those below loss are stored.
    """
    duplication, loss = pool.state[0].duplication, pool.state[0].loss
    nodes, slopes, top = polytomy.nodes, polytomy.values, 0
    for i in range(n_nodes - 1, -1, -1):
        node = nodes[i]
        # A lineage that goes on enters both children, so their slopes add up.
        first, n_left, n_right = _pop_children(nodes, i, top)
        count = max(n_left, n_right)
        if node.n_children == 2:
            for k in range(count):
                left = slopes[first + k] if k < n_left else loss
                slopes[first + k] = left + (slopes[first + n_left + k] if k < n_right else loss)
        # The node's own parts take a lineage each, and the children need at least one.
        forced = node.n_own - (node.n_children == 0)
        node.fewest = forced + 1
        for k in range(count - 1, -1, -1):
            node.fewest += slopes[first + k] < -duplication
            slopes[first + forced + k] = max(slopes[first + k], -duplication)
        for k in range(forced):
            slopes[first + k] = -duplication
        # On its way down the branch, each lineage is lost at the species nodes that it passes.
        above = nodes[max(node.parent, 0)]
        passed = pool.depth[node.species] - pool.depth[above.species] - (above.n_children == 2)
        top = first
        while top < first + forced + count and slopes[top] + passed * loss < loss:
            slopes[top] += passed * loss
            top += 1
        node.most = top - first + 1
        _push(nodes, i, first, top)


@inlined
def _push(nodes: Array, i: int, first: int, top: int) -> None:
    """Leave a node's values on the stack for its parent. The second child is done first."""
    if i > 0:
        above = nodes[nodes[i].parent]
        if above.n_children == 1 or nodes[i].parent != i - 1:
            above.first, above.middle = first, top


@inlined
def _pop_children(nodes: Array, i: int, top: int) -> tuple[int, int, int]:
    """Where the values of a node's children start on the stack, and how many each has."""
    node = nodes[i]
    if node.n_children == 0:
        return top, 0, 0
    return node.first, node.middle - node.first, top - node.middle


@routine
def _join_lineages(pool: Pool, polytomy: Polytomy, n_nodes: int) -> int:
    """From the leaves up, pair the children's lineages, and merge those that do not enter."""
    nodes, lineages, top = polytomy.nodes, polytomy.values, 0
    for i in range(n_nodes - 1, -1, -1):
        node = nodes[i]
        first, n_left, n_right = _pop_children(nodes, i, top)
        for k in range(n_right):
            right = lineages[first + n_left + k]
            lineages[first + k] = _node(pool, right, lineages[first + k]) if k < n_left else right
        top = first + max(n_left, n_right)
        for k in range(node.own, node.own + node.n_own):
            lineages[top] = polytomy.chosen[polytomy.order[k]]
            top += 1
        while top - first > node.entering:  # the first lineage has the most species to share
            top -= 1
            lineages[first] = _node(pool, lineages[first], lineages[top])
        _push(nodes, i, first, top)
    return lineages[0]


@routine
def _node(pool: Pool, left: int, right: int) -> int:
    image, cost = joined(pool, left, right)
    return add_entry(pool, image, cost, left, right)


@routine
def narrow(pool: Pool, tables: Array, polytomy: Polytomy, n: int) -> None:
    """Cut each part's table down to one good entry."""
    entries, chosen, uses = pool.entries, polytomy.chosen, polytomy.uses
    pool.state[0].is_exact = 0
    for i in range(n):  # spread the parts over the subgenomes
        part, least = tables[polytomy.parts[i]], 1 << 62
        for k in range(part.first, part.last):
            cost = entries[k].cost + uses[entries[k].image] * pool.state[0].duplication
            if cost < least:
                least, chosen[i] = cost, k
        uses[entries[chosen[i]].image] += 1
    for i in range(n):
        uses[entries[chosen[i]].image] = 0
    least = _trial(pool, polytomy, n)
    for step in range(_SWEEPS * n if n <= _MOST_IMPROVED else 0):  # move one part at a time
        i = step % n
        part, best = tables[polytomy.parts[i]], chosen[i]
        for k in range(part.first, part.last):
            chosen[i] = k
            cost = least if k == best else _trial(pool, polytomy, n)
            if cost < least:
                least, best = cost, k
        chosen[i] = best
    for i in range(n):
        tables[polytomy.parts[i]].first, tables[polytomy.parts[i]].last = chosen[i], chosen[i] + 1


@routine
def _trial(pool: Pool, polytomy: Polytomy, n: int) -> int:
    """The cost of the ``chosen`` entries, with the losses on the way from the species root."""
    state = pool.state[0]
    top = state.top
    entry = pool.entries[_by_lineages(pool, polytomy, n)]
    state.top = top
    return entry.cost + pool.depth[entry.image] * state.loss
