"""``Support`` and ``Consensus``."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._adapters import phyloxml
from biomul._compare.clusters import Cluster, members
from biomul._inputs.inputs import MAKERS, Tree
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._summaries.majority import ROUNDING
from biomul._trees.build import renamed
from biomul._trees.edges import as_forest
from biomul._trees.forest import Forest
from biomul._trees.names import unique_names
from biomul._trees.stored import Stored
from biomul._trees.support import take_support
from biomul._trees.tags import with_nhx, with_tags
from biomul._trees.tree import Details, MulTree, Note, arrays_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Support(Stored):
    """The result of :func:`support`: a tree, and how often a sample has each of its clades.

    Attributes
    ----------
    values : numpy.ndarray
        For each of ``clusters``, the share of the trees that have it, from 0 to 1, among those
        that could have had it. It is NaN if none could.
    counts : numpy.ndarray
        For each of ``clusters``, the number of trees that could have had it.
    """

    _data: phyloxml.Data | None = None  # it is not stored

    def __init__(
        self,
        reference: MulTree,
        labels: MulTree,
        kind: str,
        rooted: bool,
        nodes: Array,
        values: Array,
        counts: Array,
    ) -> None:
        self._reference, self._labels = reference, labels  # named by name and by label
        self._kind, self._rooted, self._nodes = kind, rooted, nodes
        self.values, self.counts = values, counts

    def _fields(self) -> dict[str, Any]:
        private = ("reference", "labels", "kind", "rooted", "nodes")
        fields = {name: getattr(self, "_" + name) for name in private}
        return fields | {"values": self.values, "counts": self.counts}

    @cached_property
    def _forest(self) -> Forest:
        return as_forest(self._reference)

    @property
    def clusters(self) -> list[Cluster]:
        """The non-trivial clades, each a tuple of positions in ``tree``, left to right from 0.

        With ``rooted=False`` a split is given by its smaller side.
        """
        positions = np.arange(self._reference.n_leaves)
        return [members(self._forest, v, positions, self._rooted) for v in self._nodes.tolist()]

    @property
    def _of_nodes(self) -> Array:
        values = np.full(len(arrays_of(self._reference).parent), np.nan)
        values[self._nodes] = self.values
        if not self._rooted:
            first, second = self._forest.root_halves()
            values[second] = values[first]
        return values

    def _annotated(self, tagged: Callable[..., Note]) -> tuple[MulTree, dict[int, str]]:
        """The tree with its support, and the names that had to make way for it."""
        tree, names = self._reference, {}
        lengths, labels, notes = arrays_of(tree).details
        labels, notes = dict(labels), dict(notes)
        for v, value in enumerate(self._of_nodes.tolist()):
            if v + 1 < self._forest.end[v]:
                take_support(labels, notes, v)
            if not math.isnan(value):
                if v in labels:  # the hosts write only one label
                    names[v], notes[v] = labels[v], tagged(notes.get(v), {"name": labels[v]})
                labels[v] = f"{value:.7g}"
        details = Details(lengths, labels, notes)
        return MulTree(
            arrays_of(tree).parent,
            arrays_of(tree).codes,
            arrays_of(tree).vocabulary,
            details,
            arrays_of(tree).header,
        ), names

    @cached_property
    def tree(self) -> Tree:
        """The tree with its support, of the kind that was given.

        Support is a Bio.Phylo clade's ``confidence``, and otherwise the node's label. It replaces
        any earlier support. A PhyloXML clade keeps its name and its other data. Newick has room
        for one label, so elsewhere a node's name moves to the tag ``name``.
        """
        is_newick = self._kind in ("newick", "multree")
        annotated, names = self._annotated(with_nhx if is_newick else with_tags)
        tree = MAKERS[self._kind](annotated)
        if self._kind.startswith("phyloxml"):
            phyloxml.complete(tree, names, self._data)
        return tree

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each clade: leaves, size, support and trees."""
        import pandas

        names, clusters = self._reference.leaf_labels, self.clusters
        leaves = [tuple(names[i] for i in cluster) for cluster in clusters]
        sizes = list(map(len, clusters))
        return pandas.DataFrame(
            {"leaves": leaves, "size": sizes, "support": self.values, "trees": self.counts}
        )

    def plot(self, ax: Axes | None = None, *, fold: bool | None = None) -> Axes:
        """Draw the tree with the support on its edges. Copies of one label share a colour.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        fold : bool, optional
            Whether to draw fully supported clades as one row each. By default large trees do so.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from biomul._frontends.plots.support import plot_support

        return plot_support(
            self._reference, self._labels, self._of_nodes, self._title(), ax, fold=fold
        )

    def _title(self) -> str:
        return "Share of the trees that have each clade"

    def __repr__(self) -> str:
        known = self.values[~np.isnan(self.values)]
        span = f", from {known.min():.2f} to {known.max():.2f}" if len(known) else ""
        return f"<Support: {len(self.values)} clades{span}>"


class Consensus(Support):
    """The result of :func:`consensus`. It is a :class:`Support` too.

    The leaves of its ``tree`` are named by their labels, and its branch lengths are means over the
    trees that have the branch. A clade keeps a name that most of those trees give it, and takes
    any PhyloXML data from the first tree.

    Attributes
    ----------
    total : int or float
        The sum of the RF distances from ``tree`` to the trees, each times its weight.
    lower : int or float
        No tree has a smaller sum.
    """

    def __init__(
        self,
        total: float,
        lower: float,
        threshold: float,
        trees: Sequence[MulTree],
        partners: Array,
        **support: Any,
    ) -> None:
        super().__init__(**support)
        self.total, self.lower, self._threshold = total, lower, threshold
        self._trees, self._partners = trees, partners  # per tree and leaf, a position in ``tree``

    def _fields(self) -> dict[str, Any]:
        private = {name: getattr(self, "_" + name) for name in ("threshold", "trees", "partners")}
        return super()._fields() | private | {"total": self.total, "lower": self.lower}

    @property
    def exact(self) -> bool:
        """Whether it is proven that no tree has a smaller sum."""
        return bool(self.lower >= self.total * (1 - ROUNDING))

    def relabelled(self) -> list[MulTree]:
        """The trees with their copies numbered alike, for programs that need unique names.

        Copies of ``x`` become ``x_1``, ``x_2`` and so on, in the order of their partners in
        ``tree``. The ordinary majority-rule tree of these trees is the consensus.
        """
        names = unique_names(self._labels.leaf_labels)
        return [
            renamed(tree, own, names) for tree, own in zip(self._trees, self._partners, strict=True)
        ]

    def _title(self) -> str:
        rule = {0.5: "Majority-rule", 1: "Strict"}.get(self._threshold, f"{self._threshold:.0%}")
        return f"{rule} consensus of {len(self._trees):,} trees"

    def __repr__(self) -> str:
        state = "exact" if self.exact else f"at least {self.lower:.10g}"
        facts = f"{len(self.values)} clades on {self._reference.n_leaves} leaves"
        facts += f", total {self.total:.10g}"
        return f"<Consensus of {len(self._trees)} trees: {facts}, {state}>"
