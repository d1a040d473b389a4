"""``Polyploidy``."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._families.polyploidy import verdict
from biomul._families.polyploidy.doublings import doubled
from biomul._families.species import Species, node_names
from biomul._inputs.inputs import MAKERS, Tree
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.forest import Forest
from biomul._trees.forests import pack
from biomul._trees.stored import Stored
from biomul._trees.tree import MulTree, arrays_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PRIVATE = (
    "columns n_retained chance_cost absent n_duplicated resamples species species_labels "
    "candidates kind"
)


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
        families or more. False does not mean that there was no polyploidy.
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
        kind: str,
    ) -> None:
        # ``columns`` go through the trees from the cheapest. Their ``clade`` and ``parent`` are
        # nodes of ``species`` or -1, and ``row`` is 0 for the plain tree and counts the user's
        # ``candidates`` from 1. The first few have ``n_retained``; ``n_duplicated`` is per node.
        self._chance_cost = chance_cost  # of the best candidate with its species exchanged
        self._absent = absent  # the species without a gene
        self._columns, self._n_retained, self._n_duplicated = columns, n_retained, n_duplicated
        self._species, self._species_labels, self._kind = species, species_labels, kind
        self._candidates, self._resamples, self.n_families = candidates, resamples, n_families
        self._plain = int(np.argmin(columns["row"]))
        self._best = best = int(self._plain == 0)
        self.cost, self.plain_cost = (int(columns["cost"][i]) for i in (best, self._plain))
        self.exact, self.bootstrap = bool(columns["exact"][best]), float(columns["bootstrap"][best])
        self.clade, self.parent = (self._labels(columns[x][best]) for x in ("clade", "parent"))
        self.retained = int(n_retained[best]) / n_families
        self.background = float(np.median(n_duplicated[len(n_duplicated) > 1 :])) / n_families
        self.supported = self._is_supported(best)

    def _fields(self) -> dict[str, Any]:
        private = {name: getattr(self, "_" + name) for name in _PRIVATE.split()}
        return private | {"n_families": self.n_families}

    @cached_property
    def _forest(self) -> Forest:
        return pack([arrays_of(self._species).parent], [arrays_of(self._species).codes])

    def _labels(self, node: int) -> tuple[str, ...] | None:
        if node < 0:
            return None
        first, last = self._forest.rank[[node, self._forest.end[node]]]
        return tuple(sorted(self._species_labels.leaf_labels[first:last]))

    def _is_supported(self, i: int) -> bool:
        return not verdict.objections(self, i)

    def _candidate(self, i: int) -> MulTree:
        row, clade, parent = (int(self._columns[x][i]) for x in ("row", "clade", "parent"))
        if row and self._candidates:
            return self._candidates[row - 1][1]
        plain = self._species_labels
        return Species(doubled(plain, clade, parent) if row else plain).bare

    def candidate(self, row: int) -> Tree:
        """The tree in this row of ``to_pandas()``, named by labels."""
        return MAKERS[self._kind](self._candidate(row))

    @cached_property
    def tree(self) -> Tree:
        """The best candidate, of the kind of the species tree and named by labels.

        :func:`reconcile` takes it, and then gives each gene's subgenome.
        """
        return self.candidate(self._best)

    @property
    def species_tree(self) -> MulTree:
        """The species tree, with the names that the summary and the table use for its nodes."""
        return self._species

    @property
    def summary(self) -> str:
        """The finding and the evidence for it, in a few sentences."""
        return " ".join(verdict.sentences(self))

    def _names(self, rows: slice = slice(None)) -> list[str]:
        nodes, columns = node_names(self._species), self._columns
        return [
            "no polyploidy"
            if not row
            else self._candidates[row - 1][0]
            if self._candidates
            else f"{nodes[clade]} joins {'itself' if clade == parent else nodes[parent]}"
            for row, clade, parent in zip(
                *(columns[x][rows].tolist() for x in ("row", "clade", "parent")), strict=True
            )
        ]

    def _table(self) -> dict[str, Any]:
        columns, labels, n = self._columns, functools.cache(self._labels), len(self._n_retained)
        rest = len(columns["row"]) - n
        return {
            "name": self._names(),
            **{x: list(map(labels, columns[x].tolist())) for x in ("clade", "parent")},
            **{x: columns[x] for x in ("cost", "exact", "bootstrap")},
            "retained": np.append(self._n_retained / self.n_families, np.full(rest, np.nan)),
            "supported": [*map(self._is_supported, range(n)), *[None] * rest],
        }

    def to_pandas(self) -> Any:
        """A ``pandas.DataFrame`` of all the candidates and the plain tree, the cheapest first.

        It has their ``name``, ``clade``, ``parent``, ``cost``, ``exact`` and ``bootstrap``, and for
        the first ten also ``retained`` and ``supported``. Unless exact, a cost is an upper bound.
        """
        import pandas

        return pandas.DataFrame(self._table())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the species tree with the second parent, beside the leaders; return the axes."""
        from biomul._frontends.plots.polyploidy import plot_polyploidy

        return plot_polyploidy(self, ax)

    def __str__(self) -> str:
        return self.summary

    def __repr__(self) -> str:
        name = self._names(slice(self._best, self._best + 1))[0]
        costs = f"cost {'at most ' * (not self.exact)}{self.cost} against {self.plain_cost}"
        return f"<Polyploidy: {name}, {costs}, {'not ' * (not self.supported)}supported>"
