"""What tables, pictures and the summary need of a `SpeciesTree`."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from biomul._families.inference.counting import SIGNIFICANT
from biomul._families.species import Species, node_names
from biomul._runtime.arrays import Array
from biomul._runtime.cached import cached_property
from biomul._trees.edges import as_forest
from biomul._trees.forest import Forest
from biomul._trees.forests import sisters_of
from biomul._trees.network import hybrid_edges
from biomul._trees.tree import MulTree


class Event(NamedTuple):
    """A hybrid node of the network."""

    nodes: list[int]  # for each incoming edge, the top of its first copy in the tree
    species: tuple[str, ...]
    parents: tuple[tuple[str, ...], ...]
    kind: str
    retained: float


@dataclass(frozen=True, eq=False)
class SpeciesTreeView:
    """Arrays go over the species in alphabetical order, or over the nodes of ``tree``."""

    tree: MulTree  # named by species, without support
    support: Array  # per node, the concordant share of its branch, or NaN
    gene_numbers: Array  # per species, the families with 0, 1, 2, ... genes; the first is left at 0
    is_given: Array
    counted: Array  # per species, the subgenomes that its copy numbers show, whatever was given
    z: Array  # per species, the evidence of a genome duplication in standard errors
    retained: Array  # per event
    votes: Array  # per node: for its branch, and for moving its first or second child away
    rival: Array  # per node, the child whose move is a close rival, or -1
    n_families: int

    @cached_property
    def forest(self) -> Forest:
        return as_forest(self.tree)

    @cached_property
    def sisters(self) -> Array:
        return sisters_of(self.forest)

    @cached_property
    def names(self) -> list[str]:
        """Per node, the name that `reconcile` gives it."""
        return node_names(Species(self.tree).named)

    @cached_property
    def subgenomes(self) -> dict[str, int]:
        return dict(sorted(Counter(self.tree.leaf_labels).items()))

    def species_below(self, *nodes: int) -> tuple[str, ...]:
        rank, end, labels = self.forest.rank, self.forest.end, self.tree.leaf_labels
        return tuple(sorted({x for v in nodes for x in labels[rank[v] : rank[end[v]]]}))

    @cached_property
    def events(self) -> list[Event]:
        """In the order of the network's tags."""
        return [
            Event(
                nodes,
                self.species_below(nodes[0]),
                tuple(self.species_below(self.sisters[v]) for v in nodes),
                self._kind(nodes),
                float(retained),
            )
            for nodes, retained in zip(hybrid_edges(self.tree), self.retained, strict=True)
        ]

    @property
    def n_events(self) -> int:
        return sum(len(event.nodes) - 1 for event in self.events)

    def _kind(self, nodes: list[int]) -> str:
        forest, sizes = self.forest, self.forest.sizes()
        top = np.flatnonzero(forest.end[: nodes[0] + 1] > nodes[-1])[-1]
        if sizes[top] == sizes[nodes].sum():
            return "auto"
        return "mixed" if np.isin(self.sisters[nodes], nodes).any() else "allo"

    @property
    def evidence(self) -> list[str]:
        """Per species, that of a genome duplication: "strong", "trace" or "none"."""
        weaker = np.where(self.z > SIGNIFICANT, "trace", "none")
        return list(map(str, np.where(self.counted > 1, "strong", weaker)))

    @property
    def traces(self) -> list[str]:
        """The species that have one subgenome, and a trace."""
        table = zip(self.subgenomes.items(), self.evidence, strict=True)
        return [name for (name, n), evidence in table if n == 1 and evidence == "trace"]

    @property
    def shares(self) -> Array:
        """Per species, the shares of its families with 1, 2, 3, and 4 or more genes."""
        numbers = np.add.reduceat(self.gene_numbers, [1, 2, 3, 4], axis=1)
        return numbers / numbers.sum(axis=1, keepdims=True)

    def species_table(self) -> dict[str, Any]:
        counts = np.array(list(self.subgenomes.values()))
        return {
            "species": list(self.subgenomes),
            "subgenomes": counts,
            "given": self.is_given,
            "evidence": self.evidence,
            "z": self.z,
            "families": self.gene_numbers.sum(axis=1),
            **dict(zip(("one", "two", "three", "four_or_more"), self.shares.T, strict=True)),
        }

    def event_table(self) -> dict[str, Any]:
        events = self.events
        table: dict[str, Any] = {"event": list(range(1, len(events) + 1))}
        for name in "species", "parents", "kind", "retained":
            table[name] = [getattr(event, name) for event in events]
        return table | {"edges": [len(event.nodes) for event in events]}
