"""``Concordance`` and its view."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from biomul._compare.clusters import Cluster
from biomul._messages import Either
from biomul._runtime import memory
from biomul._runtime.arrays import Array
from biomul._summaries.results import Support, SupportView
from biomul._summaries.results import view_of as support_view_of
from biomul._trees.edges import as_forest
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

T = TypeVar("T")

_BYTES_FOR_A_LEAF = 50  # of a clade, with its two rivals and their text; deep trees have millions

#: What tables call the columns of the votes.
VOTES = "concordant", "first_rival", "second_rival", "other_conflict", "unresolved"


class ConcordanceView(NamedTuple):
    """What tables and pictures need of a `Concordance`. The arrays have a row for each clade."""

    support: SupportView  # the species tree, the clades' nodes, and the title
    names: Sequence[str]  # of all the nodes of the species tree
    values: Array
    counts: Array
    votes: Array
    parts: Array  # the two nodes that the rivals each join to the third; -1 if there are none

    @property
    def halves(self) -> Array:
        """The two children of the root if their edges are one branch, that of the first clade."""
        support = self.support
        if support.rooted or 1 not in support.nodes[:1]:
            return support.nodes[:0]
        return as_forest(support.tree).root_halves().ravel()

    def rivals(self, leaves: tuple[T, ...]) -> list[tuple[tuple[T, ...], ...]]:
        """For each clade, its two rivals or none, as `SupportView.members` gives the clades."""
        forest = as_forest(self.support.tree)
        sizes = forest.sizes()[self.support.nodes]
        if not self.support.rooted:
            sizes = np.minimum(sizes, len(leaves) - sizes)
        what = "listing the leaves of every clade and rival"
        remedy = Either("use votes and values instead", "leave out --branches and --json")
        memory.require(_BYTES_FOR_A_LEAF * int(sizes.sum()), what, remedy)
        first, last = forest.rank.tolist(), forest.rank[forest.end].tolist()

        def joined(*nodes: int) -> tuple[T, ...]:
            u, v = sorted(nodes)
            inside = leaves[first[u] : last[u]] + leaves[first[v] : last[v]]
            if self.support.rooted or 2 * len(inside) <= len(leaves):
                return inside
            return leaves[: first[u]] + leaves[last[u] : first[v]] + leaves[last[v] :]

        return [
            () if neighbour < 0 else (joined(a, neighbour), joined(b, neighbour))
            for a, b, neighbour in self.parts.tolist()
        ]

    def table(self) -> dict[str, list[Any]]:
        """The columns of `Concordance.to_pandas`."""
        tree, nodes, halves = self.support.tree, self.support.nodes.copy(), self.halves
        if len(halves):  # that branch is named by the side whose leaves are listed
            nodes[0] = halves[as_forest(tree).sizes()[halves].argmin()]
        leaves = tree.leaf_labels
        clades, rivals = self.support.members(leaves), self.rivals(leaves)
        return {
            "leaves": clades,
            "size": list(map(len, clades)),
            "support": self.values.tolist(),
            "trees": self.counts.tolist(),
            "node": [self.names[v] for v in nodes.tolist()],
            **dict(zip(VOTES, self.votes.T.tolist(), strict=True)),
            "first_rival_leaves": [pair[0] if pair else () for pair in rivals],
            "second_rival_leaves": [pair[1] if pair else () for pair in rivals],
        }


class Concordance(Support):
    """The result of :func:`concordance`. It is a :class:`Support` too, of the ortholog trees.

    Attributes
    ----------
    votes : numpy.ndarray
        For each of ``clusters``, five numbers of trees: those that have the clade, its commoner
        rival, its other rival, something else that contradicts it, and nothing that does. They add
        up to ``counts``, unless the families have weights.
    n_families, n_unused, n_trees : int
        The number of families, of those that gave no ortholog tree, and of the ortholog trees.
    """

    def __init__(
        self,
        votes: Array,
        parts: Array,
        names: Sequence[str],
        n_families: int,
        n_unused: int,
        n_trees: int,
        **support: Any,
    ) -> None:
        super().__init__(**support)
        self.votes, self._names, self._parts = votes, names, parts  # see `ConcordanceView`
        self.n_families, self.n_unused, self.n_trees = n_families, n_unused, n_trees

    def _fields(self) -> dict[str, Any]:
        public = {x: getattr(self, x) for x in ("votes", "n_families", "n_unused", "n_trees")}
        return super()._fields() | public | {"parts": self._parts, "names": self._names}

    @property
    def rivals(self) -> list[tuple[Cluster, ...]]:
        """For each of ``clusters``, the two clades that an interchange across its branch gives.

        They are written like ``clusters``, and are in the order of ``votes``. A branch beside a
        polytomy has none.
        """
        view = view_of(self)
        return view.rivals(tuple(range(view.support.tree.n_leaves)))

    def to_pandas(self) -> Any:
        """The table of :class:`Support`, with each clade's node, votes and rivals."""
        import pandas

        return pandas.DataFrame(view_of(self).table())

    def plot(self, ax: Axes | None = None, *, fold: bool | None = None) -> Axes:
        """Draw the species tree with a pie of the votes on each branch, and their numbers.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
        fold : bool, optional
            True draws the picture of :class:`Support` instead, which folds well supported clades.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from biomul._frontends.plots.concordance import plot_concordance

        if fold:
            return super().plot(ax, fold=fold)
        view = view_of(self)
        support, nodes, votes = view.support, view.support.nodes, view.votes
        if len(view.halves):  # both show the votes on their one branch
            nodes, votes = np.append(nodes, view.halves[1]), np.vstack([votes, votes[0]])
        return plot_concordance(support.tree, view.names, nodes, votes, support.title, ax)

    def _title(self) -> str:
        trees, used = counted(self.n_trees, "ortholog tree"), self.n_families - self.n_unused
        return f"Votes of {trees} from {counted(used, 'family')}"

    def __repr__(self) -> str:
        facts = f"{len(self.values)} clades"
        if len(known := self.values[~np.isnan(self.values)]):
            facts += f", from {known.min():.2f} to {known.max():.2f}"
        return f"<Concordance of {counted(self.n_trees, 'tree')}: {facts}>"


def view_of(result: Concordance) -> ConcordanceView:
    numbers = result.values, result.counts, result.votes, result._parts
    return ConcordanceView(support_view_of(result), result._names, *numbers)
