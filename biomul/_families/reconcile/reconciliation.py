"""``Reconciliation``."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.kernels.events import DUPLICATION, SHARES
from biomul._families.reconcile.tree import reconciled_tree
from biomul._families.species import node_names
from biomul._inputs.inputs import MAKERS, Tree
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.forests import pack
from biomul._trees.stored import Stored
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EVENTS = {0: "speciation", SHARES: "speciation", DUPLICATION: "conflict"}
_COLUMNS = "event", "species", "size_a", "gene_a", "size_b", "gene_b"


class Reconciliation(Stored):
    """The result of :func:`reconcile`: the cheapest history of one family.

    Attributes
    ----------
    cost : int or float
    exact : bool
        False if a large polytomy in a polyploid left the cost an upper bound.
    duplications, losses, speciations : int
    conflicts : int
        The duplications whose two sides share no species. Only the topology speaks for these, so
        they measure disagreement with the species tree. Equally cheap histories may differ here.
    discordance : float
        conflicts / (conflicts + speciations), or NaN. Speciations that were added to resolve a
        polytomy do not count, nor does any in a star.
    mapping : numpy.ndarray
        Per gene, from left to right in the input, the position of its leaf in the species tree;
        -1 if it was pruned.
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
        kind: str,
        species: MulTree,
        species_labels: MulTree,
        parent: Array,
        origin: Array,
        image: Array,
        event: Array,
    ) -> None:
        self.exact, self.mapping, self.ambiguous = exact, mapping, ambiguous
        self._counts, self._costs, self._gene, self._kind = counts, costs, gene, kind
        self._species, self._species_labels = species, species_labels  # by node name; by label
        # Per node of the history: its parent, its nodes in the gene and species trees, its event.
        self._parent, self._origin, self._image, self._event = parent, origin, image, event
        self.duplications, self.losses = counts["duplications"], counts["losses"]
        self.speciations, self.conflicts = counts["speciations"], counts["conflicts"]
        self.cost: float = Costs(*costs).total(self.duplications, self.losses)
        judged = self.conflicts + self.speciations - counts["added"]
        self.discordance = self.conflicts / judged if judged else math.nan

    def _fields(self) -> dict[str, Any]:
        private = "counts costs gene kind species species_labels parent origin image event".split()
        public = {name: getattr(self, name) for name in ("exact", "mapping", "ambiguous")}
        return public | {name: getattr(self, "_" + name) for name in private}

    @cached_property
    def _tagged(self) -> MulTree:
        names = node_names(self._species)
        images = [names[v] for v in self._image.tolist()]
        return reconciled_tree(self._gene, self._parent, self._origin, self._event, images)

    @cached_property
    def tree(self) -> Tree:
        """The gene tree as rooted and resolved, of the kind that was given.

        It keeps its names, lengths and support. Each node has the NHX tag ``S``, which names its
        node in ``species_tree``, and each inner node has ``D``: Y for a duplication, or else N.
        """
        return MAKERS[self._kind](self._tagged)

    @property
    def species_tree(self) -> MulTree:
        """The species tree, with the names that tags and tables use for its nodes."""
        return self._species

    @property
    def subgenomes(self) -> list[str | None]:
        """Per gene, as in ``mapping``, the name of its leaf in ``species_tree``."""
        names = [*self._species.leaf_labels, None]
        return [names[i] for i in self.mapping.tolist()]

    def _lost(self, v: int) -> list[int]:
        """The species nodes on whose branches the lineage above history node ``v`` was lost."""
        (parent, sister), above = self._species_links, self._parent[v]
        if above < 0 and not Costs(*self._costs).from_root:
            return []
        path, node, top = [], int(self._image[v]), self._image[above] if above >= 0 else 0
        while node != top:
            path.append(sister[node])
            node = parent[node]
        is_split = above >= 0 and not self._event[above] & DUPLICATION
        return path[::-1][1 if is_split else 0 :]

    @cached_property
    def _species_links(self) -> tuple[list[int], list[int]]:
        parent = arrays_of(self._species).parent.tolist()
        both = np.bincount(parent[1:], np.arange(1, len(parent)), len(parent)).astype(int).tolist()
        return parent, [both[above] - v for v, above in enumerate(parent)]

    @cached_property
    def _events(self) -> list[str]:
        """Per node of the history, the name of its event; "" at a gene."""
        return [_EVENTS.get(x, "duplication") * (x >= 0) for x in self._event.tolist()]

    def _rows(self) -> Iterator[tuple[Any, ...]]:
        tree, names, genes = self._tagged, node_names(self._species), self._tagged.leaf_labels
        forest = pack([arrays_of(tree).parent], [arrays_of(tree).codes])
        end, rank, sizes = forest.end.tolist(), forest.rank.tolist(), forest.sizes().tolist()
        for v, event in enumerate(self._events):
            for node in self._lost(v):
                yield "loss", names[node], sizes[v], genes[rank[v]], 0, None
            if event:
                a, b = ((sizes[side], genes[rank[side]]) for side in (v + 1, end[v + 1]))
                yield event, names[self._image[v]], *a, *b

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each event, from the root down.

        ``event`` is a speciation, a (true) duplication, a conflict or a loss, and ``species`` is
        its node. ``size_a``, ``gene_a``, ``size_b`` and ``gene_b`` give the number of genes and one
        of them on each side; the second side of a loss is empty.
        """
        import pandas

        return pandas.DataFrame(self._rows(), columns=list(_COLUMNS))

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
        return (
            f"<Reconciliation: cost {'at most ' * (not self.exact)}{self.cost:.10g}, of {events}>"
        )
