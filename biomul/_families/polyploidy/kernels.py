"""The cost of binary gene trees under many doublings at once, one second parent to a lane.

The losses on a gene tree's branches telescope. So a history costs the sum of its genes' depths,
less 2 and the depth of the image for each inner node, plus 3 for each duplication. A node is a
duplication if a child's image is as deep as its own. Depths are thus all that is needed.

The doubled genes of a gene clade lie in the FIRST subgenome, in the SECOND, or in BOTH, and that
fixes its image. Let s be its image without a doubling, o the common ancestor of its other genes,
h the doubled clade and p the second parent. Then the image has the depth:

* FIRST: of s, plus 1 if s lies under p. This state's cost does not depend on h.
* SECOND: of the common ancestor of o and p; without other genes, of p, plus 1, plus s's below h.
* BOTH: of the common ancestor of s, h and p.

Only the gene clades that have a doubled gene need the last two states.
"""

from __future__ import annotations

from typing import NamedTuple

from biomul._runtime.arrays import Array, record
from biomul._runtime.jit import inlined, kernel, routine, wide
from biomul._runtime.lanes import LANES, Lanes, equal, least, load, store
from biomul._trees.ancestors import Ancestors, common_ancestor

#: The cost of a state that cannot be. Any real cost is far below it, and twice it fits a lane.
IMPOSSIBLE = 1 << 29

#: A clade of genes, or one rooting of the family. ``left`` is -1 for a gene. ``image`` is s, and
#: ``others`` is o or -1. The rest are the rows of `Work.rows` with each state's depth and cost.
CLADE = record(
    "left right image is_doubled others "
    "first_depth second_depth both_depth first_cost second_cost both_cost"
)


class SpeciesTree(NamedTuple):
    end: Array
    depth: Array
    ancestors: Ancestors


class BinaryTrees(NamedTuple):
    """Rooted binary gene trees in preorder."""

    start: Array
    second: Array  # per node, its second child, counted from its tree's root; for a gene, -1 - leaf
    unrooted: Array


class Work(NamedTuple):
    """A *row* is ``n_blocks`` values in ``rows``, and has a lane for each second parent.

    With n species nodes, the first 3n rows are depths: for each s in state FIRST, for the common
    ancestor of each node and p, and for each depth below h in the copy. Next is a row of
    IMPOSSIBLE, and then three rows of costs for each gene clade.
    """

    rows: Array
    n_blocks: int
    clades: Array


@kernel
def fill_depths(species: SpeciesTree, parents: Array, rows: Array) -> None:
    """``rows`` is here a matrix with a column for each second parent."""
    depth, n = species.depth, len(species.depth)
    for k, p in enumerate(parents):
        for s in range(n):
            above = common_ancestor(species.ancestors, s, p)
            rows[s, k] = depth[s] + (above == p)
            rows[n + s, k] = depth[above]
            rows[2 * n + s, k] = depth[p] + 1 + s
        rows[3 * n, k] = IMPOSSIBLE


@routine
def _list_clades(second: Array, unrooted: bool, clades: Array, above: Array) -> int:
    """List a tree's clades, each after its two sides, and return their number.

    Node v's clade is number ``last - v``. ``above`` gets the clade of the rest of the tree.
    """
    n = len(second)
    last = n - 1
    for v in range(n):
        clade, is_gene = clades[last - v], second[v] < 0
        clade.left, clade.right = -1 if is_gene else last - v - 1, last - second[v]
        clade.image = -1 - second[v]
    for v in range(last if unrooted else 0):
        if second[v] >= 0:
            for child, sibling in ((v + 1, wide(second[v])), (wide(second[v]), v + 1)):
                above[child] = last - sibling
                if v > 0:
                    rest, rooting = clades[n], clades[n + 1]
                    rest.left, rest.right = last - sibling, above[v]
                    rooting.left, rooting.right = last - child, n
                    above[child] = n
                    n += 2
    return n


@inlined
def _side(work: Work, cost: int, depth: int, block: int, own: Lanes) -> tuple[Lanes, Lanes]:
    """A side's cost in one state, and 3 where it makes a node of depth ``own`` a duplication."""
    return load(work.rows, cost + block), equal(load(work.rows, depth + block), own) * 3


@inlined
def _joined(a: tuple[Lanes, Lanes], b: tuple[Lanes, Lanes]) -> Lanes:
    return a[0] + b[0] + (a[1] | b[1])


@inlined
def _join(work: Work, own: tuple[int, int], a: tuple[int, int], b: tuple[int, int]) -> None:
    """Price a state that follows from one state of each side. Each is a cost row and depth row."""
    for block in range(work.n_blocks):
        depth = load(work.rows, own[1] + block)
        cost = _joined(_side(work, a[0], a[1], block, depth), _side(work, b[0], b[1], block, depth))
        store(work.rows, own[0] + block, cost - depth - 2)


@inlined
def _join_both(work: Work, t: int) -> None:
    """Price the state BOTH where both sides have doubled genes: any states but two alike."""
    own = work.clades[t]
    a, b = work.clades[own.left], work.clades[own.right]
    for block in range(work.n_blocks):
        depth = load(work.rows, own.both_depth + block)
        a1 = _side(work, a.first_cost, a.first_depth, block, depth)
        a2 = _side(work, a.second_cost, a.second_depth, block, depth)
        a3 = _side(work, a.both_cost, a.both_depth, block, depth)
        b1 = _side(work, b.first_cost, b.first_depth, block, depth)
        b2 = _side(work, b.second_cost, b.second_depth, block, depth)
        b3 = _side(work, b.both_cost, b.both_depth, block, depth)
        cost = least(least(_joined(a1, b2), _joined(a2, b1)), _joined(a3, b3))
        cost = least(cost, least(_joined(a1, b3), _joined(a2, b3)))
        cost = least(cost, least(_joined(a3, b1), _joined(a3, b2)))
        store(work.rows, own.both_cost + block, cost - depth - 2)


@routine
def _price_first(species: SpeciesTree, work: Work, n_clades: int) -> None:
    clades, step = work.clades, work.n_blocks
    for t in range(n_clades):
        own = clades[t]
        if own.left < 0:
            own.first_cost = own.first_depth = own.image * step
            continue
        a, b = clades[own.left], clades[own.right]
        own.image = common_ancestor(species.ancestors, a.image, b.image)
        own.first_depth = own.image * step
        own.first_cost = (3 * len(species.depth) + 1 + 3 * t) * step
        own.second_cost, own.both_cost = own.first_cost + step, own.first_cost + 2 * step
        sides = (a.first_cost, a.first_depth), (b.first_cost, b.first_depth)
        _join(work, (own.first_cost, own.first_depth), sides[0], sides[1])


@routine
def _price_doubled(species: SpeciesTree, work: Work, n_clades: int, h: int) -> None:
    clades, step, n = work.clades, work.n_blocks, len(species.depth)
    for t in range(n_clades):
        own = clades[t]
        is_inside = h <= own.image < species.end[h]
        own.is_doubled, own.others = is_inside, own.image
        if is_inside:
            own.others, own.both_depth = -1, (n + h) * step
            own.second_depth = (2 * n + species.depth[own.image] - species.depth[h]) * step
        if own.left < 0:
            own.second_cost, own.both_cost = own.second_depth, 3 * n * step
            continue
        a, b = clades[own.left], clades[own.right]
        if not (a.is_doubled | b.is_doubled):
            continue
        if not is_inside:
            own.is_doubled, own.others = 1, common_ancestor(species.ancestors, a.others, b.others)
            own.second_depth, own.both_depth = (n + own.others) * step, (n + own.image) * step
        if not a.is_doubled:
            a, b = b, a
        second, own_second = (a.second_cost, a.second_depth), (own.second_cost, own.second_depth)
        if b.is_doubled:
            _join(work, own_second, second, (b.second_cost, b.second_depth))
            _join_both(work, t)
        else:
            plain = b.first_cost, b.first_depth
            _join(work, own_second, second, plain)
            _join(work, (own.both_cost, own.both_depth), (a.both_cost, a.both_depth), plain)


@routine
def _cheapest_root(work: Work, first_root: int, n_clades: int, costs: Array, row: int) -> None:
    """Every other clade from ``first_root`` on is a rooting."""
    for block in range(work.n_blocks):
        cost = load(work.rows, work.clades[first_root].first_cost + block)
        for t in range(first_root, n_clades, 2):
            root = work.clades[t]
            cost = least(cost, load(work.rows, root.first_cost + block))
            if root.is_doubled:
                cost = least(cost, load(work.rows, root.second_cost + block))
                cost = least(cost, load(work.rows, root.both_cost + block))
        store(costs, row + block, cost)


@kernel
def price(
    species: SpeciesTree, trees: BinaryTrees, doubled: Array, work: Work, above: Array, costs: Array
) -> None:
    """``costs`` gets a row for each tree and each of the ``doubled`` clades."""
    for tree in range(len(trees.unrooted)):
        second = trees.second[trees.start[tree] : trees.start[tree + 1]]
        n_clades = _list_clades(second, trees.unrooted[tree], work.clades, above)
        _price_first(species, work, n_clades)
        for k, h in enumerate(doubled):
            _price_doubled(species, work, n_clades, h)
            row = (tree * len(doubled) + k) * work.n_blocks
            _cheapest_root(work, len(second) - 1, n_clades, costs, row)


@kernel
def add_to_resamples(costs: Array, draws: Array, column: Array, sums: Array, totals: Array) -> None:
    """Add to each resample's ``totals`` the trees' costs, each as often as the tree is drawn."""
    (n_resamples, n_trees), n_blocks = draws.shape, totals.shape[1] // LANES
    for block in range(n_blocks):
        for tree in range(n_trees):  # side by side, they stay in the processor's cache
            store(column, tree, load(costs, tree * n_blocks + block))
        for r in range(n_resamples):
            total = load(column, 0) * draws[r, 0]
            for tree in range(1, n_trees):
                total = total + load(column, tree) * draws[r, tree]
            store(sums, 0, total)
            for lane in range(LANES):
                totals[r, block * LANES + lane] += sums[0, lane]
