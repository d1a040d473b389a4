"""The view of a ``Polyploidy``: its candidates, and the rule of thumb that judges the cheapest.

Lineage sorting and hybridisation also make a doubled tree cheaper. But only a polyploidy leaves
more families with both subgenomes than ordinary duplications explain.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from biomul._families.polyploidy.doublings import doubled
from biomul._families.reconcile import bursts
from biomul._families.species import Species, node_names
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.edges import as_forest
from biomul._trees.forest import Forest
from biomul._trees.tree import MulTree
from biomul._words import listing

_LEAST_SHARE, _TIMES_BACKGROUND, _FEWEST_FAMILIES = 0.05, 2, 5
_LEAST_PERCENT_WITH_COPIES = 3
_ALL = slice(None)


@dataclass(frozen=True, eq=False)
class PolyploidyView:
    """What summaries, tables and pictures need of a `Polyploidy`. The cheapest row is first."""

    species: MulTree  # with a name for each node
    species_labels: MulTree  # the same tree, named by label
    candidates: list[tuple[str, MulTree]]  # the user's own, with their names
    #: Per row: ``cost``, ``exact`` and ``bootstrap``; ``clade`` and ``parent``, as nodes of
    #: ``species`` or -1; and ``row``, which is 0 for the plain tree and then counts the
    #: ``candidates``.
    columns: Mapping[str, Array]
    n_retained: Array  # for the rows that were judged, the families that keep both subgenomes
    n_duplicated: Array  # per node of ``species``, the families with a true duplication there
    n_families: int
    resamples: int
    chance_cost: int  # of the best candidate with its species exchanged
    absent: list[str]  # the species without a gene
    #: Per species in alphabetical order, `COPY_COUNTS` and its number of ``subgenomes``. That
    #: number is left out if memory was short, and results that 0.3.0 stored have none of these.
    copy_numbers: Mapping[str, Array] | None
    n_with_parent: int | None  # the families with a gene of the best candidate's second parent
    _clades: dict[int, tuple[str, ...]] = field(default_factory=dict, init=False, repr=False)

    @property
    def n_rows(self) -> int:
        return len(self.columns["row"])

    @cached_property
    def plain(self) -> int:
        """The row of the species tree itself."""
        return int(np.argmin(self.columns["row"]))

    @property
    def best(self) -> int:
        """The row of the cheapest candidate."""
        return 1 if self.plain == 0 else 0

    @property
    def judged(self) -> list[int]:
        """The rows of the candidates that the rule of thumb was applied to."""
        return [i for i in range(len(self.n_retained)) if i != self.plain]

    @cached_property
    def background(self) -> float:
        return bursts.background(self.n_duplicated, self.n_families)

    @cached_property
    def forest(self) -> Forest:
        return as_forest(self.species)

    @cached_property
    def node_names(self) -> list[str]:
        return node_names(self.species)

    @cached_property
    def _leaf_labels(self) -> tuple[str, ...]:
        return self.species_labels.leaf_labels

    def labels(self, node: int) -> tuple[str, ...] | None:
        """The species below a node in alphabetical order, or None for -1."""
        if node < 0:
            return None
        if node not in self._clades:
            first, last = self.forest.rank[[node, self.forest.end[node]]]
            self._clades[node] = tuple(sorted(self._leaf_labels[first:last]))
        return self._clades[node]

    def doubling(self, i: int) -> tuple[int, int]:
        """The clade and second parent in row ``i``, or -1 twice if it is no single doubling."""
        return int(self.columns["clade"][i]), int(self.columns["parent"][i])

    def candidate(self, i: int) -> MulTree:
        """The tree in row ``i``, named by labels."""
        row = int(self.columns["row"][i])
        if row == 0:
            return Species(self.species_labels).bare
        if self.candidates:
            return self.candidates[row - 1][1]
        return Species(doubled(self.species_labels, *self.doubling(i))).bare

    def subgenomes(self, i: int) -> dict[str, int]:
        """The species that have several leaves in the tree of row ``i``, with their numbers."""
        row = int(self.columns["row"][i])
        if row and self.candidates:
            copies = Counter(self.candidates[row - 1][1].leaf_labels)
            return {label: n for label, n in sorted(copies.items()) if n > 1}
        return dict.fromkeys(self.labels(self.doubling(i)[0]) or (), 2)

    def by_species(self, count: str) -> dict[str, int]:
        """One of ``copy_numbers``, by label. It is empty if they are not known."""
        if self.copy_numbers is None or count not in self.copy_numbers:
            return {}
        return dict(zip(self.labels(0) or (), self.copy_numbers[count].tolist(), strict=True))

    def objections(self, i: int) -> list[str]:
        """The conditions of the rule of thumb that the tree in row ``i`` fails."""
        n, failed = int(self.n_retained[i]), []
        if self.columns["cost"][i] >= self.columns["cost"][self.plain]:
            failed.append("it is no cheaper than the plain tree")
        if single := self._with_single_genes(i):
            failed.append(
                f"two or more genes of {listing(single)} occur in no more than "
                f"{_LEAST_PERCENT_WITH_COPIES}% of the families that have the species"
            )
        if n / self.n_families <= _LEAST_SHARE:
            failed.append(f"no more than {_LEAST_SHARE:.0%} of the families keep both subgenomes")
        if n / self.n_families <= _TIMES_BACKGROUND * self.background:
            failed.append("the share that keeps both subgenomes is not above twice the background")
        if n < _FEWEST_FAMILIES:
            failed.append("fewer than five families keep both subgenomes")
        return failed

    def _with_single_genes(self, i: int) -> list[str]:
        """The doubled species of row ``i`` that hardly ever have a second gene."""
        if self.copy_numbers is None:
            return []
        families, several = self.by_species("families"), self.by_species("several")
        least = _LEAST_PERCENT_WITH_COPIES
        return [x for x in self.subgenomes(i) if 100 * several[x] <= least * families[x]]

    def is_supported(self, i: int) -> bool:
        return not self.objections(i)

    def name(self, i: int) -> str:
        return self.names(slice(i, i + 1))[0]

    def names(self, rows: slice = _ALL) -> list[str]:
        """What the table calls the trees in these rows."""
        nodes, names = self.node_names, []
        columns = (self.columns[x][rows].tolist() for x in ("row", "clade", "parent"))
        for row, clade, parent in zip(*columns, strict=True):
            if row == 0:
                names.append("no polyploidy")
            elif self.candidates:
                names.append(self.candidates[row - 1][0])
            else:
                names.append(
                    f"{nodes[clade]} joins {'itself' if clade == parent else nodes[parent]}"
                )
        return names

    def table(self, rows: slice = _ALL) -> dict[str, Any]:
        """The columns of `Polyploidy.to_pandas`, for consecutive rows. There may be millions."""
        first, last, _ = rows.indices(self.n_rows)
        judged = range(first, min(last, len(self.n_retained)))
        n_others = last - first - len(judged)
        retained = self.n_retained[judged.start : judged.stop] / self.n_families
        return {
            "name": self.names(rows),
            **{
                x: list(map(self.labels, self.columns[x][rows].tolist()))
                for x in ("clade", "parent")
            },
            **{x: self.columns[x][rows] for x in ("cost", "exact", "bootstrap")},
            "retained": np.append(retained, np.full(n_others, np.nan)),
            "supported": [*map(self.is_supported, judged), *[None] * n_others],
        }
