"""Running the kernels of reconciliation on a batch of gene trees."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._families.order import canonical_form
from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.kernels.clades import ABOVE, WHOLE, Genes
from biomul._families.reconcile.kernels.polytomies import FEWEST_PARTS, MOST_PARTS, new_polytomy
from biomul._families.reconcile.kernels.tables import ENTRY, STATE, TABLE, Pool
from biomul._families.reconcile.kernels.traceback import (
    DONE,
    FULL,
    Histories,
    count_images,
    find_histories,
)
from biomul._families.species import Species
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints, offsets, records
from biomul._runtime.budget import new_budget
from biomul._runtime.deadline import Deadline
from biomul._trees.forest import Forest, child_counts
from biomul._trees.reshape import reroot
from biomul._trees.tree import MulTree


class GeneTrees(NamedTuple):
    """Gene trees in canonical form. An unrooted one has three or more children at its root."""

    forest: Forest
    unrooted: Array
    origin: Array  # per node, its number in the forest that was given

    @classmethod
    def of(
        cls,
        forest: Forest,
        unrooted: Array,
        labels: Sequence[str],
        trees: Sequence[MulTree] = (),
        positions: Array | None = None,
    ) -> GeneTrees:
        """The trees of a forest in canonical form. The names in ``trees`` only break ties."""
        unrooted = unrooted & (forest.leaf_counts() > 2)
        forest, origin = canonical_form(forest, unrooted, labels, trees, positions)
        if (is_two_way := unrooted & forest.has_two_way_root()).any():
            forest, old = reroot(forest, forest.start[:-1] + is_two_way)
            origin = origin[old]
        return cls(forest, unrooted, origin)


def histories(species: Species, genes: GeneTrees, costs: Costs, deadline: Deadline) -> Histories:
    """A cheapest history of each tree, and among those one with the fewest duplications."""
    n_genes = genes.forest.leaf_counts()
    start = offsets(2 * n_genes - 1)
    parent, image, clade = np.empty((3, start[-1]), np.int64)
    found = Histories(start, parent, image, clade, np.empty(len(n_genes), np.bool_))
    _run(find_histories, species, genes, costs, True, deadline, found, ints(n_genes.max(), 2))
    return found


def ambiguous(species: Species, genes: GeneTrees, costs: Costs, deadline: Deadline) -> Array:
    """Per node, whether it is a gene that equally cheap histories put in different leaves."""
    n_images = ints(len(genes.forest.parent))
    if species.has_copies:
        _run(count_images, species, genes, costs, False, deadline, n_images)
    return n_images > 1


def given_nodes(genes: GeneTrees, found: Histories) -> Array:
    """Per node of the histories, the node of ``genes.forest`` that it is, or that it resolves.

    It is -1 for a root on a branch.
    """
    forest, (nodes, kind) = genes.forest, np.divmod(found.clade, 3)
    nodes = np.where(kind == ABOVE, forest.parent[nodes], nodes)
    is_polytomy = child_counts(forest.parent) + (forest.parent >= 0) > 3
    nodes[(kind == WHOLE) & ~is_polytomy[nodes]] = -1
    for v in np.flatnonzero(found.clade < 0).tolist():
        nodes[v] = nodes[found.parent[v]]
    return nodes


def _run(
    kernel: Callable[..., int],
    species: Species,
    trees: GeneTrees,
    costs: Costs,
    break_ties: bool,
    deadline: Deadline,
    *results: Any,
) -> None:
    """Run a kernel through all the trees, with more room or less effort where it asks for that."""
    forest, degree = trees.forest, child_counts(trees.forest.parent)
    arrays = forest.start, forest.parent, forest.end, degree, forest.label, trees.unrooted
    genes = Genes(*arrays, *species.leaves_by_label)
    n_genes, state = int(forest.leaf_counts().max()), records(1, STATE)
    weights = costs.weights(n_genes, int(species.depth.max()), break_ties)
    state["duplication"], state["loss"], state["from_root"] = *weights, costs.from_root
    state["most_parts"] = MOST_PARTS
    tables = records(3 * len(degree), TABLE)
    polytomy = new_polytomy(int(degree.max()) + 2, species.n_nodes)
    capacity = 8 * n_genes
    while True:
        memory.require(capacity * ENTRY.itemsize, "a reconciliation", "split the largest family")
        entries, state["is_full"] = records(capacity, ENTRY), 0
        entry_of = ints(species.n_nodes)
        pool = Pool(entries, state, new_budget(), entry_of, species.depth, species.ancestors)
        status = deadline.run(kernel, pool, tables, polytomy, genes, *results)
        if status == DONE:
            return
        if status == FULL:
            capacity *= 3
        else:
            state["most_parts"] = FEWEST_PARTS
