"""The species tree as the page shows it: its pictures, and names that lead a reader into them."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from biomul._families.species import Species, node_names
from biomul._frontends.plots.panel import MOST_NAMES
from biomul._frontends.plots.sketch import leaf_ranges
from biomul._frontends.report.content import Detail, Section
from biomul._frontends.report.embedding import picture
from biomul._frontends.report.parts import Part, parts_of
from biomul._trees.forest import leaf_nodes
from biomul._trees.tree import arrays_of
from biomul._words import shortened

_MOST_LISTED = 4


class Atlas:
    """The nodes are those of the tree as it was given, which is how the pictures draw it."""

    def __init__(self, species: Species) -> None:
        self.parent = arrays_of(species.named).parent
        self.names = node_names(species.named)
        self._labels = species.labelled.leaf_labels
        self._leaves = [shortened(self.names[v]) for v in leaf_nodes(self.parent).tolist()]
        self._first, self._last = leaf_ranges(self.parent)
        self._unit = "leaves" if species.has_copies else "species"
        can_be_drawn = len(self._leaves) <= MOST_NAMES
        self._parts = parts_of(species.named, self.names) if can_be_drawn else []
        self._part_of = np.zeros(len(self.parent), np.int64)
        for k, part in enumerate(self._parts):
            self._part_of[part.origin[part.is_own]] = k

    def labels_below(self, node: int) -> tuple[str, ...]:
        return self._labels[self._first[node] : self._last[node]]

    def ancestor_of(self, labels: Iterable[str]) -> int:
        """The last common ancestor of some species, of which the tree must have one."""
        places = np.flatnonzero(np.isin(self._labels, list(labels)))
        return int(np.flatnonzero((self._first <= places[0]) & (self._last > places[-1]))[-1])

    def is_within(self, node: int, clade: int) -> bool:
        """Is a node this clade's own, or one below it?"""
        return bool(self._first[clade] <= self._first[node] < self._last[node] <= self._last[clade])

    def clade(self, node: int) -> str:
        """A leaf's name, or a node's name with its leaves as the pictures list them, top down."""
        leaves = self._leaves[self._first[node] : self._last[node]]
        if len(leaves) == 1:
            return leaves[0]
        return f"{shortened(self.names[node])} ({self._span(leaves)})"

    def located(self, node: int) -> str:
        """`clade`, and the picture that has its branch if there are several."""
        if len(self._parts) < 2:
            return self.clade(node)
        return f"{self.clade(node)} in part {self._part_of[node] + 1}"

    def _span(self, leaves: list[str]) -> str:
        if len(leaves) <= _MOST_LISTED:
            return ", ".join(leaves)
        return f"the {len(leaves):,} {self._unit} from {leaves[0]} to {leaves[-1]}"

    def illustrated(self, section: Section, draw: Callable[[Part], Any]) -> Section:
        """The section with a picture of each part of the tree, or with why there is none."""
        if not self._parts:
            reason = (
                f"The picture was skipped: the tree has {len(self._leaves):,} leaves, and more "
                f"than {MOST_NAMES} cannot be read. The tables at the end have every branch."
            )
            return section._replace(notes=[*section.notes, reason])
        pictures = [picture(functools.partial(draw, part)) for part in self._parts]
        if len(pictures) == 1:
            return section._replace(picture=pictures[0])
        details = [
            Detail(f"Part {k + 1}: {self.clade(part.origin[0])}", pictures[k], is_open=k == 0)
            for k, part in enumerate(self._parts)
        ]
        note = (
            f"The tree is drawn in {len(details)} parts. Part 1 has the root, and each clade that "
            "is drawn as one row has a part of its own."
        )
        return section._replace(notes=[*section.notes, note], details=details)
