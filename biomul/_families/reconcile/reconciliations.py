"""``Reconciliations`` and its view."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from biomul._families.reconcile.costs import Costs
from biomul._families.species import node_names
from biomul._runtime.arrays import Array
from biomul._trees.edges import as_forest
from biomul._trees.stored import Stored
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NUMBERS = "cost", "duplications", "losses", "conflicts", "speciations", "discordance", "exact"
_Z = 1.96  # for 95% confidence


class ReconciliationsView(NamedTuple):
    """What tables and pictures need of `Reconciliations`."""

    species: MulTree  # with a name for each node
    table: dict[str, Any]  # the columns of the table of families
    judged: Array  # per family, the nodes that agree or conflict with the species tree
    n_used: int  # the families that could be used
    #: Per node of ``species``: its duplications, conflicts and losses, and the ``families`` that
    #: have a true duplication there.
    on_nodes: dict[str, Array]
    order: Array  # the nodes of ``species``, in the order of the table of branches

    def branch_table(self) -> dict[str, Any]:
        """The columns of `Reconciliations.branches`."""
        names, parents = node_names(self.species), arrays_of(self.species).parent[self.order]
        counts = {name: values[self.order] for name, values in self.on_nodes.items()}
        return {
            "node": [names[v] for v in self.order.tolist()],
            "parent": [names[v] if v >= 0 else None for v in parents.tolist()],
            "size": as_forest(self.species).sizes()[self.order],
            **{name: counts[name] for name in ("duplications", "conflicts", "losses")},
            "share": counts["families"] / (self.n_used or np.nan),
        }


class Reconciliations(Stored):
    """The result of :func:`reconcile_all`.

    Attributes
    ----------
    cost, duplications, losses, conflicts, speciations, discordance, exact : numpy.ndarray
        Per family, as in :class:`Reconciliation`. One that could not be used has NaN.
    names : list of str
        Per family, its key or name, or else its place among the trees.
    """

    def __init__(
        self,
        *,
        names: list[str],
        indices: Array,
        counts: Mapping[str, Array],
        exact: Array,
        costs: tuple[Any, ...],
        species: MulTree,
        order: Array,
        on_branches: Mapping[str, Array],
    ) -> None:
        self.names, self.exact, self._indices, self._costs = names, exact, indices, costs
        # ``on_branches`` has counts for the nodes of ``species`` that ``order`` lists.
        self._counts, self._species, self._order = counts, species, order
        self._on_branches = on_branches
        self.duplications, self.losses, self.conflicts, self.speciations = (
            np.where(counts["genes"] > 0, counts[name], np.nan)
            for name in ("duplications", "losses", "conflicts", "speciations")
        )
        duplication, loss, _ = Costs(*costs)  # as floats, since NumPy has no larger integers
        self.cost: Array = Costs(float(duplication), float(loss)).total(
            self.duplications, self.losses
        )
        with np.errstate(invalid="ignore"):
            self.discordance: Array = self.conflicts / self._judged

    def _fields(self) -> dict[str, Any]:
        private = "indices", "counts", "costs", "species", "order", "on_branches"
        fields = {name: getattr(self, "_" + name) for name in private}
        return fields | {"names": self.names, "exact": self.exact}

    @property
    def _judged(self) -> Array:
        """Per family, the nodes that agree or conflict with the species tree."""
        return self.conflicts + self.speciations - self._counts["added"]

    @property
    def species_tree(self) -> MulTree:
        """The species tree, with the names that ``branches`` uses for its nodes."""
        return self._species

    @property
    def least_discordance(self) -> Array:
        """Per family, the lower end of a 95% confidence interval for its discordance.

        It is Wilson's, with the correction for continuity.
        """
        n, k = self._judged, np.maximum(self.conflicts - 0.5, 0)
        with np.errstate(invalid="ignore"):
            spread = _Z * np.sqrt(k * (1 - k / n) + _Z**2 / 4)
        return np.maximum(k + _Z**2 / 2 - spread, 0) / (n + _Z**2)

    def ranking(self) -> Array:
        """The families' rows, the most discordant first, by ``least_discordance`` and then name.

        So tiny families do not lead by chance. Those without a discordance come last.
        """
        return np.lexsort((np.array(self.names, object), -self.least_discordance))

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` with a row for each family, as ``biomul reconcile`` writes it."""
        import pandas

        return pandas.DataFrame(view_of(self).table)

    def branches(self) -> Any:
        """A ``pandas.DataFrame`` with a row for the branch above each node of ``species_tree``.

        It has the ``node``, its ``parent``, its number of leaves as ``size``, the ``duplications``,
        ``conflicts`` and ``losses``, and the ``share`` of the families with a true duplication.
        """
        import pandas

        return pandas.DataFrame(view_of(self).branch_table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the species tree with the numbers of ``branches``, and return the axes."""
        from biomul._frontends.plots.families import plot_branches

        return plot_branches(self, ax)

    def plot_ranking(self, ax: Axes | None = None, *, top: int = 25) -> Axes:
        """Draw the discordance of the ``top`` families of ``ranking``, and return the axes."""
        from biomul._frontends.plots.families import plot_discordant

        return plot_discordant(self, top, ax)

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        d, c, lost = (int(self._counts[x].sum()) for x in ("duplications", "conflicts", "losses"))
        events = f"{counted(d, 'duplication')} ({counted(c, 'conflict')}), {counted(lost, 'loss')}"
        return f"<Reconciliations of {counted(len(self), 'family')}: {events}>"


def view_of(result: Reconciliations) -> ReconciliationsView:
    counts, row_of_node = result._counts, np.argsort(result._order)
    table: dict[str, Any] = {"family": result._indices, "name": result.names}
    table |= {name: counts[name] for name in ("genes", "species")}
    table |= {name: getattr(result, name) for name in _NUMBERS}
    return ReconciliationsView(
        species=result._species,
        table=table,
        judged=result._judged,
        n_used=int(np.count_nonzero(counts["genes"])),
        on_nodes={name: values[row_of_node] for name, values in result._on_branches.items()},
        order=result._order,
    )
