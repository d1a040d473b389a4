"""Cutting a stream of families into ortholog trees, and saying where each gene went."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import LabelWarning, warn
from biomul._families.families import Families, FamilyBatch
from biomul._families.orthologs.cutting import (
    Ortholog,
    as_trees,
    cut,
    known_lengths,
    without_trees,
)
from biomul._families.orthologs.function import check_min_species
from biomul._families.orthologs.nearest import nearest_kept_copies
from biomul._families.orthologs.trees import Orthologs, rooted_families
from biomul._inputs.inputs import Tree
from biomul._inputs.labels import Labels
from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array, ints
from biomul._trees.tree import MulTree


class CutFamily(NamedTuple):
    """One family and its ortholog trees. The arrays are per gene, from left to right."""

    row: int
    family: MulTree
    trees: list[Ortholog]  # the largest first
    species: Array  # numbers of `Cutter.labels`
    #: If they were asked for: the nearest copy that is in a tree or -1, and if it is an in-paralog.
    nearest: Array
    is_in_paralog: Array

    def places(self) -> Array:
        """Per gene, its place among ``trees``, or -1."""
        places = ints(self.family.n_leaves, fill=-1)
        for i, ortholog in enumerate(self.trees):
            places[ortholog.positions] = i
        return places


class Cutter:
    """`orthologs` for many families. ``options`` are those of the stream.

    Trees whose root was chosen get three children there, as Newick has unrooted trees. With
    ``unroot_all``, all do.
    """

    def __init__(
        self,
        families: Iterable[Tree],
        labels: Labels,
        rooted: bool | None,
        min_species: int,
        *,
        unroot_all: bool = False,
        find_nearest: bool = False,
        **options: Any,
    ) -> None:
        check_min_species(min_species)
        outcome = "gave no ortholog tree"
        self._families = Families(
            None, families, labels, rooted, "error", outcome=outcome, **options
        )
        self.stream, self.labels = self._families.stream, self._families.labels
        self._min_species, self._unroot_all = min_species, unroot_all
        self._find_nearest = find_nearest

    def __iter__(self) -> Iterator[CutFamily]:
        n_genes = 0
        for genes, families in self._families.map(self._cut):
            n_genes += genes.forest.rank[-1]
            yield from families
        if self.stream.n_rows > 1 and len(self.labels) == n_genes:
            remedy = Phrase("pass {} to tell the genes' species", Option("labels"))
            warn(Message("no label occurs twice, so nothing was cut", remedy), LabelWarning)

    def _cut(self, genes: FamilyBatch) -> list[CutFamily]:
        batch, forest = genes.batch, genes.forest
        found = cut(forest, genes.unrooted, self.labels, batch.trees, self._min_species)
        for k, reason in without_trees(forest, found, self._min_species):
            batch.skip(k, reason)
        nearest = is_in_paralog = ints(0)
        if self._find_nearest:
            nearest, is_in_paralog = self._nearest(genes, found)
        found = found.unrooted(genes.unrooted[found.family] | self._unroot_all)
        species, first = forest.label[forest.label >= 0], forest.rank[forest.start].tolist()
        families = []
        for k, trees in enumerate(as_trees(found, forest, genes.unrooted, batch.trees)):
            own = slice(first[k], first[k + 1])
            per_gene = species[own], nearest[own], is_in_paralog[own]
            families.append(CutFamily(int(batch.rows[k]), batch.trees[k], trees, *per_gene))
        return families

    def _nearest(self, genes: FamilyBatch, found: Orthologs) -> tuple[Array, Array]:
        """`nearest_kept_copies` under the roots that were cut at, in the order of the input."""
        given, trees = genes.forest, genes.batch.trees
        with_lengths = given._replace(length=known_lengths(trees))
        rooted, origin = rooted_families(with_lengths, genes.unrooted, self.labels, trees)
        leaves = origin[rooted.label >= 0]
        is_kept = np.isin(leaves, found.origin[found.forest.label >= 0])
        nearest, is_in_paralog = nearest_kept_copies(rooted, is_kept)
        ranks = given.rank[leaves]
        positions = ranks - np.repeat(given.rank[given.start[:-1]], given.leaf_counts())
        as_given = np.argsort(ranks)
        return np.append(positions, -1)[nearest][as_given], is_in_paralog[as_given]
