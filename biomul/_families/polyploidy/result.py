"""``Polyploidy``."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from biomul._adapters.kinds import Kind
from biomul._families.polyploidy.summary import summary
from biomul._families.polyploidy.view import PolyploidyView
from biomul._inputs.inputs import Tree
from biomul._messages import Option, Phrase
from biomul._runtime import memory
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.stored import Stored
from biomul._trees.tree import MulTree

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BYTES_IN_A_FRAME = 275  # for a row, while the data frame is built


class Polyploidy(Stored):
    """The result of :func:`find_polyploidy`. Printed, it gives its ``summary``.

    Attributes
    ----------
    clade, parent : tuple of str or None
        The doubled labels of the best candidate, and those below the branch that the copy joins.
        They are None for a tree of your own that is no single doubling.
    cost, plain_cost : int
        The duplications and losses with the best candidate, and without a polyploidy.
    exact : bool
        False if large polytomies left ``cost`` an upper bound.
    bootstrap : float
        The share of resamples of the families in which no other tree, the plain one included, is
        cheaper. A tie is split equally.
    retained : float
        The share of the families that have kept both subgenomes: two genes of one species whose
        common ancestor is a speciation in ``tree``.
    background : float
        The median, over the branches of the species tree, of the share of the families with a true
        duplication there.
    supported : bool
        ``cost < plain_cost``, and ``retained`` is above 0.05 and twice ``background``, in five
        families or more. Each doubled species must also have two or more genes in over 3% of its
        families. False does not mean that there was no polyploidy.
    n_families : int
        The number of families that could be used.
    """

    def __init__(
        self,
        *,
        columns: Mapping[str, Array],
        n_retained: Array,
        chance_cost: int,
        absent: list[str],
        n_duplicated: Array,
        n_families: int,
        resamples: int,
        species: MulTree,
        species_labels: MulTree,
        candidates: list[tuple[str, MulTree]],
        kind: Kind | str,
        copy_numbers: Mapping[str, Array] | None = None,
        n_with_parent: int | None = None,
    ) -> None:
        self._kind, self.n_families = Kind.restored(kind), n_families
        self._view = view = PolyploidyView(
            species=species,
            species_labels=species_labels,
            candidates=candidates,
            columns=columns,
            n_retained=n_retained,
            n_duplicated=n_duplicated,
            n_families=n_families,
            resamples=resamples,
            chance_cost=chance_cost,
            absent=absent,
            copy_numbers=copy_numbers,
            n_with_parent=n_with_parent,
        )
        best = view.best
        self.cost, self.plain_cost = int(columns["cost"][best]), int(columns["cost"][view.plain])
        self.exact, self.bootstrap = bool(columns["exact"][best]), float(columns["bootstrap"][best])
        self.clade, self.parent = map(view.labels, view.doubling(best))
        self.retained, self.background = int(n_retained[best]) / n_families, view.background
        self.supported = view.is_supported(best)

    def _fields(self) -> dict[str, Any]:
        names = [field.name for field in dataclasses.fields(self._view) if field.init]
        return {name: getattr(self._view, name) for name in names} | {"kind": self._kind}

    def candidate(self, row: int) -> Tree:
        """The tree in this row of ``to_pandas()``, named by labels."""
        return self._kind.make(self._view.candidate(row))

    @cached_property
    def tree(self) -> Tree:
        """The best candidate, of the kind of the species tree and named by labels.

        :func:`reconcile` takes it, and then gives each gene's subgenome.
        """
        return self.candidate(self._view.best)

    @property
    def species_tree(self) -> MulTree:
        """The species tree, with the names that the summary and the table use for its nodes."""
        return self._view.species

    @property
    def summary(self) -> str:
        """The finding and the evidence for it, in a few sentences."""
        return str(summary(self._view))

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` of all the candidates and the plain tree, the cheapest first.

        It has their ``name``, ``clade``, ``parent``, ``cost``, ``exact`` and ``bootstrap``, and for
        the first ten also ``retained`` and ``supported``. Unless exact, a cost is an upper bound.
        """
        import pandas

        remedy = Phrase("search again with {}, for fewer candidates", Option("clades"))
        memory.require(_BYTES_IN_A_FRAME * self._view.n_rows, "the table of candidates", remedy)
        return pandas.DataFrame(self._view.table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the species tree with the second parent, beside the leaders; return the axes."""
        from biomul._frontends.plots.polyploidy import plot_polyploidy

        return plot_polyploidy(self, ax)

    def __str__(self) -> str:
        return self.summary

    def __repr__(self) -> str:
        bound = "" if self.exact else "at most "
        costs = f"cost {bound}{self.cost} against {self.plain_cost}"
        verdict = "supported" if self.supported else "not supported"
        return f"<Polyploidy: {self._view.name(self._view.best)}, {costs}, {verdict}>"


def view_of(result: Polyploidy) -> PolyploidyView:
    return result._view
