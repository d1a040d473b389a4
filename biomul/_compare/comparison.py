"""``Comparison``: a distance with its bound and its witness."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._compare.clusters import Cluster, Clusters, conflicting, members, sort_clusters
from biomul._measures import MEASURES
from biomul._measures.measure import Measure
from biomul._measures.options import Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.cached import cached_property
from biomul._trees.build import build, no_details, restricted
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.names import unique_names
from biomul._trees.reshape import with_copies
from biomul._trees.stored import Stored
from biomul._trees.tree import Header, MulTree, arrays_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAIR_COLUMNS = "a", "b", "label", "leaf_a", "leaf_b", "position_a", "position_b"


class Comparison(Stored):
    """The result of :func:`compare`. Leaves are given by position, left to right from 0.

    Attributes
    ----------
    metric : str
        ``"rf"``, ``"path"`` or ``"mast"``.
    distance : int or float
        The distance under the best pairing that was found.
    lower : int or float
        No pairing gives less.
    """

    def __init__(
        self,
        metric: str,
        distance: float,
        lower: float,
        pairs: Array,
        trees: Sequence[MulTree],
        labels: Sequence[MulTree],
        rooted: bool,
        weighted: bool,
        host_leaves: Sequence[list[Any] | None] = (None, None),
        normalize: bool = False,
        p: int = 1,
        mismatch: str = "error",
    ) -> None:
        self._options = Options(metric, rooted, mismatch, normalize, p, weighted)
        self.metric, self.distance, self.lower = metric, distance, lower
        self._pairs = pairs  # two rows of positions, the first ascending; expanded leaves repeat
        self._trees, self._labels = trees, labels  # the inputs, named by name and by label
        self._rooted, self._weighted = bool(rooted), bool(weighted)
        self._mismatch, self._host_leaves = mismatch, host_leaves

    def _fields(self) -> dict[str, Any]:
        fields = {name: x for name, x in self._options._asdict().items() if name != "time_limit"}
        fields |= {name: getattr(self, "_" + name) for name in ("pairs", "trees", "labels")}
        return fields | {"distance": self.distance, "lower": self.lower}

    @property
    def _measure(self) -> Measure:
        return MEASURES[self.metric]

    @property
    def exact(self) -> bool:
        """Whether ``distance`` is proven to be the least."""
        return not self.lower < self.distance

    @property
    def mapping(self) -> Array:
        """For each leaf of ``a``, the position of its partner in ``b``, or -1.

        A leaf that ``mismatch="expand"`` gave several partners shows the first of them.
        """
        mapping = ints(self._trees[0].n_leaves, fill=-1)
        positions, firsts = np.unique(self._pairs[0], return_index=True)
        mapping[positions] = self._pairs[1, firsts]
        return mapping

    @property
    def n_paired(self) -> int:
        """The number of leaf pairs."""
        return int(self._pairs.shape[1])

    @property
    def unpaired(self) -> tuple[Array, Array]:
        """For ``a`` and for ``b``, the positions of the leaves without a partner."""
        a, b = (
            np.setdiff1d(np.arange(tree.n_leaves), used)
            for tree, used in zip(self._trees, self._pairs, strict=True)
        )
        return a, b

    @property
    def leaf_pairs(self) -> list[tuple[Any, Any]]:
        """Every pair of leaves, as the caller's own clades or nodes.

        Positions stand in where there are none: for a :class:`MulTree`, for a string, and after
        pickling.
        """
        a, b = (
            positions if leaves is None else [leaves[i] for i in positions]
            for positions, leaves in zip(self._pairs.tolist(), self._host_leaves, strict=True)
        )
        return list(zip(a, b, strict=True))

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each pair of leaves, as ``--pairs`` writes it.

        Its columns are ``label``, the names ``leaf_a`` and ``leaf_b``, and ``position_a`` and
        ``position_b``. Before them stand the trees' :attr:`~MulTree.index`, as ``a`` and ``b``.
        """
        import pandas

        rows = self._rows(*(tree.index or 0 for tree in self._trees))
        return pandas.DataFrame(rows, columns=PAIR_COLUMNS)

    def _rows(self, i: int | None, j: int | None) -> list[tuple[Any, ...]]:
        (a, b), labels = (
            (arrays_of(tree).names for tree in self._trees),
            self._labels[0].leaf_labels,
        )
        return [(i, j, labels[x], a[x], b[y], x, y) for x, y in self._pairs.T.tolist()]

    def relabelled(self) -> tuple[MulTree, MulTree]:
        """Two single-labelled trees whose ordinary distance is ``distance``.

        Copies of ``x`` become ``x_1``, ``x_2`` and so on, partners alike. Pruned and spare leaves
        are gone, and expanded ones are stars. For the path distance over edge counts, lengths are
        dropped.
        """
        labels = [tree.leaf_labels for tree in self._labels]
        members = [np.arange(len(row)) for row in self._pairs]  # per side, indices into ``wanted``
        wanted, positions = [labels[0][i] for i in self._pairs[0].tolist()], list(self._pairs)
        for side in (0, 1) if not self._measure.pairs_all_leaves else ():
            rest = self._counted_against(side)
            members[side] = np.append(members[side], len(wanted) + np.arange(len(rest)))
            positions[side] = np.append(positions[side], rest)
            wanted += [labels[side][i] for i in rest.tolist()]
        names = unique_names(wanted)
        a, b = (
            self._subtree(side, positions[side], [names[i] for i in members[side].tolist()])
            for side in (0, 1)
        )
        return a, b

    def _counted_against(self, side: int) -> Array:
        """The leaves outside an agreement; under "match", as many as a largest pairing has."""
        rest = self.unpaired[side]
        if self._mismatch != "match":
            return rest
        own, other = (self._labels[k].leaf_labels for k in (side, 1 - side))
        room = Counter(other[i] for i in self.unpaired[1 - side].tolist())
        counted = []
        for i in rest.tolist():
            room[own[i]] -= 1
            counted += [i] * (room[own[i]] >= 0)
        return np.array(counted, np.int64)

    def _subtree(self, side: int, positions: Array, names: list[str]) -> MulTree:
        tree, order = self._trees[side], np.argsort(positions, kind="stable")
        names, header = [names[i] for i in order.tolist()], Header(tree.name, self._rooted)
        copies = np.bincount(positions, minlength=tree.n_leaves)
        if copies.max() == 1 and not self._measure.counts_edges(self._options):
            return restricted(tree, positions[order], names, header)
        forest = pack([arrays_of(tree).parent], [copies])
        parent = with_copies(forest, np.maximum(forest.label, 0))[0].parent
        return build(parent, names, no_details(len(parent)), header)

    @cached_property
    def _paired(self) -> Forest:
        """The relabelled trees, with each leaf labelled by the number of its pair."""
        if not self._measure.compares_clusters:
            raise AttributeError(f"only an RF comparison has clusters; this one is {self.metric}")
        pair_of_leaf = [np.argsort(row, kind="stable") for row in self._pairs]
        return pack([arrays_of(tree).parent for tree in self.relabelled()], pair_of_leaf)

    @cached_property
    def _clusters(self) -> Clusters:
        return sort_clusters(self._paired, self._rooted)

    @cached_property
    def _conflicting(self) -> list[list[int]]:
        only = enumerate(self._clusters.only)
        return [conflicting(self._paired, side, nodes, self._rooted) for side, nodes in only]

    def _members(self, side: int, nodes: list[int]) -> list[Cluster]:
        positions = np.sort(self._pairs[side])
        return [members(self._paired, v, positions, self._rooted) for v in nodes]

    @property
    def shared(self) -> list[Cluster]:
        """RF: the non-trivial clusters of both trees, each a tuple of positions in ``a``.

        With ``rooted=False`` a split is given by its smaller side.
        """
        return self._members(0, self._clusters.shared)

    @property
    def only_a(self) -> list[Cluster]:
        """RF: the clusters that only ``a`` has, as positions in ``a``."""
        return self._members(0, self._clusters.only[0])

    @property
    def only_b(self) -> list[Cluster]:
        """RF: the clusters that only ``b`` has, as positions in ``b``."""
        return self._members(1, self._clusters.only[1])

    @property
    def conflicts(self) -> tuple[list[Cluster], list[Cluster]]:
        """RF: those of ``only_a`` and of ``only_b`` that contradict a cluster of the other tree.

        The others are merely unresolved there, as when weak branches have been collapsed.
        """
        return self._members(0, self._conflicting[0]), self._members(1, self._conflicting[1])

    def plot(
        self,
        ax: Axes | None = None,
        *,
        titles: Sequence[str] | None = None,
        fold: bool | None = None,
    ) -> Axes:
        """Draw a tanglegram: the two trees face to face, with a line between partners.

        Red marks what differs. For RF, a filled dot is a cluster that conflicts with the other
        tree, and an open dot one that is merely unresolved there. Grey leaves were left out: they
        are pruned, spare, or outside the agreement subtree. Copies of one label share a colour, and
        numbers at the nodes are the trees' own support values.

        Branch lengths are drawn if they were compared. With ``rooted=False``, one tree may be drawn
        from another root, so that it looks like the other.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default a new figure.
        titles : pair of str, optional
            What to call the trees. By default their names, or else their files.
        fold : bool, optional
            Whether to draw each clade that is the same in both trees as one triangle. By default
            this is done beyond 80 leaves, as far as is needed, and the figure is no higher than a
            page. With ``False`` it is tall enough for the names of up to 600 leaves.

        Returns
        -------
        matplotlib.axes.Axes
        """
        from biomul._frontends.plots.tanglegram import plot_comparison

        return plot_comparison(self, ax, titles, fold)

    def _summary(self) -> str:
        if self.exact:
            return f"{self.distance:.10g}"
        return f"between {self.lower:.10g} and {self.distance:.10g}"

    def __repr__(self) -> str:
        state = "exact" if self.exact else "not proven"
        sizes = [tree.n_leaves for tree in self._trees]
        if sizes != [self.n_paired] * 2:
            state += f", {self.n_paired} pairs of {sizes[0]} and {sizes[1]} leaves"
        return f"<Comparison {self.metric}: {self._summary()}, {state}>"
