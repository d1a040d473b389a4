"""``Comparison``: a distance with its bound and its witness."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._compare.clade_table import CLADE_COLUMNS, clade_rows, require_room_for_names
from biomul._compare.clusters import Cluster, PairedClusters
from biomul._measures import MEASURES
from biomul._measures.measure import Measure
from biomul._measures.options import Options
from biomul._runtime.arrays import Array, ints
from biomul._runtime.cached import cached_property
from biomul._trees.build import build, no_details, restricted
from biomul._trees.forests import pack
from biomul._trees.names import unique_names
from biomul._trees.reshape import with_copies
from biomul._trees.stored import Stored
from biomul._trees.tree import Header, MulTree, arrays_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PAIR_COLUMNS = "a", "b", "label", "leaf_a", "leaf_b", "position_a", "position_b"


@dataclass(frozen=True, eq=False)
class ComparisonView:
    """What tables and pictures show of a `Comparison`."""

    options: Options
    distance: float
    lower: float
    trees: Sequence[MulTree]  # the two inputs, under their own names
    labels: Sequence[MulTree]  # the same, named by label
    pairs: Array  # two rows of positions, the first ascending; expanded leaves repeat

    @property
    def measure(self) -> Measure:
        return MEASURES[self.options.metric]

    @property
    def exact(self) -> bool:
        return not self.lower < self.distance

    @property
    def n_paired(self) -> int:
        return int(self.pairs.shape[1])

    def unpaired(self, side: int) -> Array:
        """The positions of one tree's leaves without a partner."""
        return np.setdiff1d(np.arange(self.trees[side].n_leaves), self.pairs[side])

    def charged(self, side: int) -> Array:
        """Those of the unpaired leaves that each count as a clade which is not shared."""
        return self.unpaired(side) if self.options.mismatch == "charge" else ints(0)

    @cached_property
    def clusters(self) -> PairedClusters:
        if not self.measure.compares_clusters:
            metric = self.options.metric
            raise AttributeError(f"only an RF comparison has clusters; this one is {metric}")
        return PairedClusters(self.trees, self.pairs, bool(self.options.rooted))

    def share(self, side: int) -> float:
        """The shared clades as a share of one tree's clades; NaN if it has none."""
        n_shared = len(self.clusters.shared)
        n_clades = n_shared + len(self.clusters.only[side]) + len(self.charged(side))
        return n_shared / n_clades if n_clades else math.nan

    def value_in_words(self) -> str:
        if self.exact:
            return f"{self.distance:.10g}"
        return f"between {self.lower:.10g} and {self.distance:.10g}"

    def pair_rows(self, i: int | None, j: int | None) -> list[tuple[Any, ...]]:
        """The rows under `PAIR_COLUMNS`, for trees that are numbered ``i`` and ``j``."""
        a, b = (arrays_of(tree).names for tree in self.trees)
        labels = self.labels[0].leaf_labels
        return [(i, j, labels[x], a[x], b[y], x, y) for x, y in self.pairs.T.tolist()]

    def clade_rows(self, i: int | None, j: int | None) -> Iterator[tuple[Any, ...]]:
        """Likewise those under `CLADE_COLUMNS`, one by one, since together they can be large."""
        charged = self.charged(0), self.charged(1)
        return ((i, j, *row) for row in clade_rows(self.trees, self.clusters, charged))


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
        self.metric, self.distance, self.lower = metric, distance, lower
        options = Options(metric, bool(rooted), mismatch, normalize, p, bool(weighted))
        self._view = ComparisonView(options, distance, lower, trees, labels, pairs)
        self._host_leaves = host_leaves

    def _fields(self) -> dict[str, Any]:
        fields = self._view.options._asdict()
        del fields["time_limit"]
        for name in ("distance", "lower", "pairs", "trees", "labels"):
            fields[name] = getattr(self._view, name)
        return fields

    @property
    def exact(self) -> bool:
        """Whether ``distance`` is proven to be the least."""
        return self._view.exact

    @property
    def mapping(self) -> Array:
        """For each leaf of ``a``, the position of its partner in ``b``, or -1.

        A leaf that ``mismatch="expand"`` gave several partners shows the first of them.
        """
        in_a, in_b = self._view.pairs
        mapping = ints(self._view.trees[0].n_leaves, fill=-1)
        positions, firsts = np.unique(in_a, return_index=True)
        mapping[positions] = in_b[firsts]
        return mapping

    @property
    def n_paired(self) -> int:
        """The number of leaf pairs."""
        return self._view.n_paired

    @property
    def unpaired(self) -> tuple[Array, Array]:
        """For ``a`` and for ``b``, the positions of the leaves without a partner."""
        return self._view.unpaired(0), self._view.unpaired(1)

    @property
    def leaf_pairs(self) -> list[tuple[Any, Any]]:
        """Every pair of leaves, as the caller's own clades or nodes.

        Positions stand in where there are none: for a :class:`MulTree`, for a string, and after
        pickling.
        """
        a, b = (
            positions if leaves is None else [leaves[i] for i in positions]
            for positions, leaves in zip(self._view.pairs.tolist(), self._host_leaves, strict=True)
        )
        return list(zip(a, b, strict=True))

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each pair of leaves, as ``--pairs`` writes it.

        Its columns are ``label``, the names ``leaf_a`` and ``leaf_b``, and ``position_a`` and
        ``position_b``. Before them stand the trees' :attr:`~MulTree.index`, as ``a`` and ``b``.
        """
        import pandas

        return pandas.DataFrame(self._view.pair_rows(*self._indices()), columns=PAIR_COLUMNS)

    def _indices(self) -> list[int]:
        return [tree.index or 0 for tree in self._view.trees]

    def relabelled(self) -> tuple[MulTree, MulTree]:
        """Two single-labelled trees whose ordinary distance is ``distance``.

        Copies of ``x`` become ``x_1``, ``x_2`` and so on, partners alike. Pruned and spare leaves
        are gone, and expanded ones are stars. Under ``"charge"`` the unpaired leaves stay, with
        names that the other tree lacks. For the path distance over edge counts, lengths are
        dropped.
        """
        view = self._view
        labels = [tree.leaf_labels for tree in view.labels]
        extra = [self._counted_against(side) for side in (0, 1)]
        wanted = [labels[0][i] for i in view.pairs[0].tolist()]
        for side in (0, 1):
            wanted += [labels[side][i] for i in extra[side].tolist()]
        names = unique_names(wanted)
        end_of_first = view.n_paired + len(extra[0])
        in_a = names[:end_of_first]
        in_b = names[: view.n_paired] + names[end_of_first:]
        return (
            self._subtree(0, np.append(view.pairs[0], extra[0]), in_a),
            self._subtree(1, np.append(view.pairs[1], extra[1]), in_b),
        )

    def _counted_against(self, side: int) -> Array:
        """The unpaired leaves of one tree that add to the distance.

        Those are the charged ones, or those outside an agreement. Under "match", an agreement
        answers only for as many leaves of each label as could have been paired.
        """
        view = self._view
        if view.measure.pairs_all_leaves:
            return view.charged(side)
        if view.options.mismatch != "match":
            return view.unpaired(side)
        own, other = view.labels[side].leaf_labels, view.labels[1 - side].leaf_labels
        room = Counter(other[i] for i in view.unpaired(1 - side).tolist())
        counted = []
        for i in view.unpaired(side).tolist():
            if room[own[i]] > 0:
                room[own[i]] -= 1
                counted.append(i)
        return np.array(counted, np.int64)

    def _subtree(self, side: int, positions: Array, names: list[str]) -> MulTree:
        """One tree on these leaves, under these names. A leaf that repeats becomes a star."""
        view = self._view
        tree = view.trees[side]
        order = np.argsort(positions, kind="stable")
        names = [names[i] for i in order.tolist()]
        header = Header(tree.name, view.options.rooted)
        copies = np.bincount(positions, minlength=tree.n_leaves)
        if copies.max() == 1 and not view.measure.counts_edges(view.options):
            return restricted(tree, positions[order], names, header)
        forest = pack([arrays_of(tree).parent], [copies])
        parent = with_copies(forest, np.maximum(forest.label, 0))[0].parent
        return build(parent, names, no_details(len(parent)), header)

    def _members(self, nodes: list[int]) -> list[Cluster]:
        return list(map(self._view.clusters.members, nodes))

    @property
    def shared(self) -> list[Cluster]:
        """RF: the non-trivial clusters of both trees, each a tuple of positions in ``a``.

        With ``rooted=False`` a split is given by its smaller side.
        """
        return self._members(self._view.clusters.shared)

    @property
    def only_a(self) -> list[Cluster]:
        """RF: the clusters that only ``a`` has, as positions in ``a``."""
        return self._members(self._view.clusters.only[0])

    @property
    def only_b(self) -> list[Cluster]:
        """RF: the clusters that only ``b`` has, as positions in ``b``."""
        return self._members(self._view.clusters.only[1])

    @property
    def conflicts(self) -> tuple[list[Cluster], list[Cluster]]:
        """RF: those of ``only_a`` and of ``only_b`` that contradict a cluster of the other tree.

        The others are merely unresolved there, as when weak branches have been collapsed.
        """
        in_a, in_b = self._view.clusters.conflicting
        return self._members(in_a), self._members(in_b)

    @property
    def precision(self) -> float:
        """RF: the share of the clades of ``a``, the estimate, that ``b`` has too.

        Clades are those of the paired leaves. Under ``mismatch="charge"``, each unpaired leaf also
        counts as a clade of its tree that is not shared. The share is NaN if there is no clade.
        """
        return self._view.share(0)

    @property
    def recall(self) -> float:
        """RF: the share of the clades of ``b``, the truth, that ``a`` has too.

        Clades are counted as for :attr:`precision`.
        """
        return self._view.share(1)

    def clades(self) -> Any:
        """RF: a ``pandas.DataFrame`` with a row for each clade of ``a``, and then of ``b``.

        A shared clade has a row for each tree, since its names, support and length may differ. The
        clades are those that :attr:`precision` counts, and ``--clades`` writes the same table.

        ============= ==========================================================================
        ``a``, ``b``  The trees' :attr:`~MulTree.index`.
        ``tree``      Whose clade it is, ``"a"`` or ``"b"``.
        ``clade``     A number, which the two rows of a shared clade have in common.
        ``leaves``    A tuple of the names of its paired leaves. With ``rooted=False`` a split
                      is given by its smaller side. A charged leaf stands alone.
        ``size``      The number of those leaves.
        ``support``   As the tree gives it, or NaN.
        ``length``    Of its branch, or NaN. Branches that become one when the unpaired leaves
                      or the root are left out are added up, and keep the support of the one
                      nearest to the leaves.
        ``shared``    Whether the other tree has it.
        ``conflicts`` Whether it contradicts a clade of the other tree.
        ============= ==========================================================================

        Examples
        --------
        >>> clades = biomul.compare("(((a,b)90,c)60,d);", "((a,b)75,(c,d)55);").clades()
        >>> clades[["tree", "leaves", "support", "shared"]]
          tree     leaves  support  shared
        0    a  (a, b, c)     60.0   False
        1    a     (a, b)     90.0    True
        2    b     (a, b)     75.0    True
        3    b     (c, d)     55.0   False
        """
        import pandas

        require_room_for_names(self._view.clusters)
        rows = list(self._view.clade_rows(*self._indices()))
        return pandas.DataFrame(rows, columns=list(CLADE_COLUMNS)).astype(CLADE_COLUMNS)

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

    def __repr__(self) -> str:
        state = "exact" if self.exact else "not proven"
        a, b = (tree.n_leaves for tree in self._view.trees)
        if not a == b == self.n_paired:
            state += f", {self.n_paired} pairs of {a} and {b} leaves"
        return f"<Comparison {self.metric}: {self._view.value_in_words()}, {state}>"


def view_of(comparison: Comparison) -> ComparisonView:
    """A view of its own, so that what it works out is not kept for each of thousands of pairs."""
    return replace(comparison._view)
