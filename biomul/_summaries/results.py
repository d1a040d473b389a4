"""``Support`` and ``Consensus``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from biomul._adapters.kinds import Kind
from biomul._compare.clusters import Cluster
from biomul._inputs.inputs import Tree
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._summaries.majority import ROUNDING
from biomul._trees.build import renamed
from biomul._trees.edges import as_forest
from biomul._trees.forest import Forest, child_counts
from biomul._trees.names import unique_names
from biomul._trees.stored import Stored
from biomul._trees.support import take_support
from biomul._trees.tags import with_nhx, with_tags
from biomul._trees.tree import Details, MulTree, Note, arrays_of
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")


class SupportView(NamedTuple):
    """What tables and pictures need of a `Support`, or of a result that is one too."""

    tree: MulTree  # under its own names, and without the support
    labels: MulTree  # the same tree, named by label
    rooted: bool
    nodes: Array  # per clade, its node in ``tree``
    node_values: Array  # per node, the support of the edge above it, or NaN
    title: str

    def annotated(self, tagged: Callable[..., Note]) -> tuple[MulTree, dict[int, str]]:
        """The tree with its support as inner labels, and the names that made way for it.

        The hosts write only one label for a node, so ``tagged`` moves such a name to its tags.
        """
        arrays, names = arrays_of(self.tree), {}
        lengths, labels, notes = arrays.details
        labels, notes = dict(labels), dict(notes)
        for v in np.flatnonzero(child_counts(arrays.parent)).tolist():
            take_support(labels, notes, v)
        for v in np.flatnonzero(~np.isnan(self.node_values)).tolist():
            if v in labels:
                names[v] = labels[v]
                notes[v] = tagged(notes.get(v), {"name": labels[v]})
            labels[v] = f"{self.node_values[v]:.7g}"
        details = Details(lengths, labels, notes)
        tree = MulTree(arrays.parent, arrays.codes, arrays.vocabulary, details, arrays.header)
        return tree, names

    def members(self, leaves: tuple[T, ...]) -> list[tuple[T, ...]]:
        """For each clade, its entries of ``leaves``, which has one for each leaf of the tree.

        Unrooted, they are those of the split's smaller side. The clades of a deep tree have many
        leaves in all, so they share the entries and nothing is made for each.
        """
        forest, found = as_forest(self.tree), []
        firsts, lasts = forest.rank[self.nodes], forest.rank[forest.end[self.nodes]]
        for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True):
            if self.rooted or 2 * (last - first) <= len(leaves):
                found.append(leaves[first:last])
            else:
                found.append(leaves[:first] + leaves[last:])
        return found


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

    def __init__(
        self,
        reference: MulTree,
        labels: MulTree,
        kind: Kind | str,
        rooted: bool,
        nodes: Array,
        values: Array,
        counts: Array,
    ) -> None:
        self._reference, self._labels = reference, labels  # named by name and by label
        self._kind, self._rooted, self._nodes = Kind.restored(kind), rooted, nodes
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
        return view_of(self).members(tuple(range(self._reference.n_leaves)))

    @cached_property
    def tree(self) -> Tree:
        """The tree with its support, of the kind that was given.

        Support is a Bio.Phylo clade's ``confidence``, and otherwise the node's label. It replaces
        any earlier support. A PhyloXML clade keeps its name and its other data. Newick has room
        for one label, so elsewhere a node's name moves to the tag ``name``. A DendroPy tree
        shares the namespace of the input, if that has all its labels.
        """
        is_newick = self._kind.name in ("newick", "multree")
        annotated = view_of(self).annotated(with_nhx if is_newick else with_tags)[0]
        nodes = np.arange(len(arrays_of(annotated).parent))
        return self._kind.make(annotated, nodes, new_support=True)

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each clade: leaves, size, support and trees."""
        import pandas

        leaves = view_of(self).members(self._reference.leaf_labels)
        sizes = list(map(len, leaves))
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

        return plot_support(view_of(self), ax, fold=fold)

    def _title(self) -> str:
        return "Share of the trees that have each clade"

    def __repr__(self) -> str:
        known = self.values[~np.isnan(self.values)]
        span = f", from {known.min():.2f} to {known.max():.2f}" if len(known) else ""
        return f"<Support: {len(self.values)} clades{span}>"


def view_of(result: Support) -> SupportView:
    """The view of a `Support`, a `Consensus`, or the part of another result that is a support."""
    values = np.full(len(arrays_of(result._reference).parent), np.nan)
    values[result._nodes] = result.values
    if not result._rooted:  # the two edges at a two-way root are one
        first, second = result._forest.root_halves()
        values[second] = values[first]
    trees = result._reference, result._labels
    return SupportView(*trees, result._rooted, result._nodes, values, result._title())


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
    dropped : list of str
        The labels that ``mismatch="prune"`` removed because some tree lacks them.
    """

    def __init__(
        self,
        total: float,
        lower: float,
        threshold: float,
        trees: Sequence[MulTree],
        partners: Array,
        dropped: Sequence[str] = (),
        **support: Any,
    ) -> None:
        super().__init__(**support)
        self.total, self.lower, self._threshold = total, lower, threshold
        self.dropped = list(dropped)
        self._trees, self._partners = trees, partners  # per tree and leaf, a position in ``tree``

    def _fields(self) -> dict[str, Any]:
        private = {name: getattr(self, "_" + name) for name in ("threshold", "trees", "partners")}
        public = {"total": self.total, "lower": self.lower, "dropped": self.dropped}
        return super()._fields() | private | public

    @property
    def exact(self) -> bool:
        """Whether it is proven that no tree has a smaller sum."""
        return bool(self.lower >= self.total * (1 - ROUNDING))

    def relabelled(self) -> list[MulTree]:
        """The trees with their copies numbered alike, for programs that need unique names.

        Copies of ``x`` become ``x_1``, ``x_2`` and so on, in the order of their partners in
        ``tree``. The ordinary consensus of these trees has the same clades and support. They lack
        the labels that were ``dropped``.
        """
        names = unique_names(self._labels.leaf_labels)
        return [
            renamed(tree, own, names) for tree, own in zip(self._trees, self._partners, strict=True)
        ]

    def _title(self) -> str:
        rule = {0.5: "Majority-rule", 1: "Strict"}.get(self._threshold, f"{self._threshold:.0%}")
        if self._threshold < 0.5:
            rule = "Greedy"
        return f"{rule} consensus of {counted(len(self._trees), 'tree')}"

    def __repr__(self) -> str:
        state = "exact" if self.exact else f"at least {self.lower:.10g}"
        facts = f"{len(self.values)} clades on {self._reference.n_leaves} leaves"
        facts += f", total {self.total:.10g}"
        return f"<Consensus of {len(self._trees)} trees: {facts}, {state}>"
