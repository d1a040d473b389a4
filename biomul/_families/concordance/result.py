"""``Concordance``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._compare.clusters import Cluster
from biomul._runtime.arrays import Array
from biomul._summaries.results import Support
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: What tables call the columns of the votes.
VOTES = "concordant", "first_rival", "second_rival", "other_conflict", "unresolved"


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
        self.votes, self._names = votes, names  # of all the species tree's nodes
        self._parts = parts  # per clade, the nodes that its rivals join to the third node; or -1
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
        return [
            () if neighbour < 0 else (self._joined(a, neighbour), self._joined(b, neighbour))
            for a, b, neighbour in self._parts.tolist()
        ]

    def _joined(self, *nodes: int) -> Cluster:
        rank, end = self._forest.rank, self._forest.end
        inside = np.zeros(self._reference.n_leaves, np.bool_)
        for v in nodes:
            inside[rank[v] : rank[end[v]]] = True
        is_larger = not self._rooted and 2 * inside.sum() > len(inside)
        return tuple(np.flatnonzero(inside != is_larger).tolist())

    @property
    def _halves(self) -> Array:
        """The two children of the root, if their edges are one branch: that of the first clade."""
        is_one_branch = not self._rooted and 1 in self._nodes[:1]
        return self._forest.root_halves().ravel() if is_one_branch else self._nodes[:0]

    def _table(self) -> dict[str, list[Any]]:
        names, clusters, rivals = self._reference.leaf_labels, self.clusters, self.rivals

        nodes, halves = self._nodes.copy(), self._halves
        if len(halves):  # named by the side whose leaves are listed
            nodes[0] = halves[self._forest.sizes()[halves].argmin()]

        def leaves(cluster: Cluster) -> tuple[str, ...]:
            return tuple(names[i] for i in cluster)

        return {
            "leaves": list(map(leaves, clusters)),
            "size": list(map(len, clusters)),
            "support": self.values.tolist(),
            "trees": self.counts.tolist(),
            "node": [self._names[v] for v in nodes.tolist()],
            **dict(zip(VOTES, self.votes.T.tolist(), strict=True)),
            **{f"{VOTES[1 + i]}_leaves": [x and leaves(x[i]) for x in rivals] for i in (0, 1)},
        }

    def to_pandas(self) -> Any:
        """The table of :class:`Support`, with each clade's node, votes and rivals."""
        import pandas

        return pandas.DataFrame(self._table())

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
        nodes = np.append(self._nodes, self._halves[1:])
        votes = np.resize(self.votes, (len(nodes), len(VOTES)))  # the first row comes again
        return plot_concordance(self._reference, self._names, nodes, votes, self._title(), ax)

    def _title(self) -> str:
        trees, used = counted(self.n_trees, "ortholog tree"), self.n_families - self.n_unused
        return f"Votes of {trees} from {counted(used, 'family')}"

    def __repr__(self) -> str:
        return (
            super()
            .__repr__()
            .replace("Support", f"Concordance of {counted(self.n_trees, 'tree')}", 1)
        )
