"""``Reconciliation`` and its view."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.kernels.events import DUPLICATION, SHARES
from biomul._families.reconcile.tree import reconciled_tree
from biomul._families.species import node_names
from biomul._inputs.inputs import Tree
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.edges import as_forest
from biomul._trees.stored import Stored
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EVENTS = {
    0: "speciation",
    SHARES: "speciation",
    DUPLICATION: "conflict",
    DUPLICATION | SHARES: "duplication",
}
_COLUMNS = "event", "species", "size_a", "gene_a", "size_b", "gene_b"


@dataclass(frozen=True, eq=False)
class ReconciliationView:
    """What tables and pictures need of a `Reconciliation`.

    The arrays are per node of the history, a rooted binary tree in preorder.
    """

    gene: MulTree  # as it was given
    species: MulTree  # with a name for each node
    species_labels: MulTree  # the same tree, named by label
    from_root: bool
    parent: Array
    origin: Array  # its node in ``gene``; -1 for a root on a branch
    image: Array  # its node in ``species``
    event: Array  # see ``kernels/events.py``

    @cached_property
    def tagged(self) -> tuple[MulTree, list[int]]:
        """The `reconciled_tree`, and the node of ``gene`` that each of its nodes is."""
        names = node_names(self.species)
        images = [names[v] for v in self.image.tolist()]
        return reconciled_tree(self.gene, self.parent, self.origin, self.event, images)

    @cached_property
    def events(self) -> list[str]:
        """Per node, the name of its event; "" at a gene."""
        return [_EVENTS[x] if x >= 0 else "" for x in self.event.tolist()]

    def lost(self, v: int) -> list[int]:
        """The species nodes on whose branches the lineage above node ``v`` was lost."""
        (parent, sister), above = self._species_links, self.parent[v]
        if above < 0 and not self.from_root:
            return []
        top = self.image[above] if above >= 0 else 0
        path, node = [], int(self.image[v])
        while node != top:
            path.append(sister[node])
            node = parent[node]
        if above >= 0 and not self.event[above] & DUPLICATION:
            path.pop()  # after a speciation, the topmost sister has the other lineage
        return path[::-1]

    @cached_property
    def _species_links(self) -> tuple[list[int], list[int]]:
        """Per species node, its parent and its sister."""
        parent = arrays_of(self.species).parent
        nodes = np.arange(len(parent))
        sum_of_children = np.bincount(parent[1:], nodes[1:], len(parent)).astype(np.int64)
        return parent.tolist(), (sum_of_children[parent] - nodes).tolist()

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Those of `Reconciliation.to_pandas`."""
        tree, names = self.tagged[0], node_names(self.species)
        forest, genes = as_forest(tree), tree.leaf_labels
        end, rank, sizes = forest.end.tolist(), forest.rank.tolist(), forest.sizes().tolist()
        for v, event in enumerate(self.events):
            for node in self.lost(v):
                yield "loss", names[node], sizes[v], genes[rank[v]], 0, None
            if event:
                a, b = ((sizes[side], genes[rank[side]]) for side in (v + 1, end[v + 1]))
                yield event, names[self.image[v]], *a, *b


class Reconciliation(Stored):
    """The result of :func:`reconcile`: the cheapest history of one family.

    Attributes
    ----------
    cost : int or float
    exact : bool
        False if a polytomy with too many choices of subgenomes left the cost an upper bound.
    duplications, losses, speciations : int
    conflicts : int
        The duplications whose two sides share no species. Only the topology speaks for these, so
        they measure disagreement with the species tree. Equally cheap histories may differ here.
    discordance : float
        conflicts / (conflicts + speciations), or NaN. Speciations that were added to resolve a
        polytomy do not count, nor does any in a star.
    mapping : numpy.ndarray
        Per gene, from left to right in the input, the position of its leaf in the species tree;
        -1 if it was pruned, or merged into a sister.
    ambiguous : numpy.ndarray
        Per gene, whether another history of the same cost puts it in another subgenome. Unless
        ``exact``, that is assumed of every gene of a polyploid.
    """

    def __init__(
        self,
        *,
        counts: Mapping[str, int],
        exact: bool,
        costs: tuple[Any, ...],
        mapping: Array,
        ambiguous: Array,
        gene: MulTree,
        kind: Kind | str,
        species: MulTree,
        species_labels: MulTree,
        parent: Array,
        origin: Array,
        image: Array,
        event: Array,
    ) -> None:
        self.exact, self.mapping, self.ambiguous = exact, mapping, ambiguous
        self._counts, self._costs, self._kind = counts, costs, Kind.restored(kind)
        self._view = ReconciliationView(
            gene, species, species_labels, Costs(*costs).from_root, parent, origin, image, event
        )
        self.duplications, self.losses = counts["duplications"], counts["losses"]
        self.speciations, self.conflicts = counts["speciations"], counts["conflicts"]
        self.cost: float = Costs(*costs).total(self.duplications, self.losses)
        judged = self.conflicts + self.speciations - counts["added"]
        self.discordance = self.conflicts / judged if judged else math.nan

    def _fields(self) -> dict[str, Any]:
        public = {name: getattr(self, name) for name in ("exact", "mapping", "ambiguous")}
        viewed = "gene", "species", "species_labels", "parent", "origin", "image", "event"
        private = {"counts": self._counts, "costs": self._costs, "kind": self._kind}
        return public | private | {name: getattr(self._view, name) for name in viewed}

    @cached_property
    def tree(self) -> Tree:
        """The gene tree as rooted and resolved, of the kind that was given.

        It keeps its names, lengths and support. Each node has the NHX tag ``S``, which names its
        node in ``species_tree``, and each inner node has ``D``: Y for a duplication, or else N.
        """
        return self._kind.make(*self._view.tagged)

    @property
    def species_tree(self) -> MulTree:
        """The species tree, with the names that tags and tables use for its nodes."""
        return self._view.species

    @property
    def subgenomes(self) -> list[str | None]:
        """Per gene, as in ``mapping``, the name of its leaf in ``species_tree``."""
        names = [*self.species_tree.leaf_labels, None]
        return [names[i] for i in self.mapping.tolist()]

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each event, from the root down.

        ``event`` is a speciation, a (true) duplication, a conflict or a loss, and ``species`` is
        its node. ``size_a``, ``gene_a``, ``size_b`` and ``gene_b`` give the number of genes and one
        of them on each side; the second side of a loss is empty.
        """
        import pandas

        return pandas.DataFrame(self._view.rows(), columns=list(_COLUMNS))

    def plot(self, ax: Axes | None = None, *, fold: bool | None = None) -> Axes:
        """Draw the gene tree with its duplications, conflicts and losses, and subgenomes coloured.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        fold : bool, optional
            Whether to draw each clade without a conflict as one row. By default a large family is
            folded to 80 rows, and the clades with most conflicts stay open.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from biomul._frontends.plots.reconciliation import plot_reconciliation

        return plot_reconciliation(self, ax, fold)

    def __repr__(self) -> str:
        events = f"{counted(self.duplications, 'duplication')} "
        events += f"({counted(self.conflicts, 'conflict')}) and {counted(self.losses, 'loss')}"
        bound = "" if self.exact else "at most "
        return f"<Reconciliation: cost {bound}{self.cost:.10g}, of {events}>"


def view_of(result: Reconciliation) -> ReconciliationView:
    return result._view
