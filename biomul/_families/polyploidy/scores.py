"""Scoring candidates on all the families, and on resamples of them."""

from __future__ import annotations

import bisect
import math
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biomul._errors import TooLargeError
from biomul._families.polyploidy import kernels
from biomul._families.polyploidy.doublings import are_distinct
from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.events import Events, count_events
from biomul._families.reconcile.kernels.traceback import Histories
from biomul._families.reconcile.solver import GeneTrees, histories
from biomul._families.species import Species
from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array, ints, offsets, records
from biomul._runtime.deadline import Deadline
from biomul._runtime.lanes import LANES
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble
from biomul._trees.tree import MulTree, arrays_of

COSTS = Costs(1, 1, from_root=True)

_NODES_AT_ONCE = 1 << 13


class PackedBatch(NamedTuple):
    """Some families, in little memory."""

    start: Array
    parent: Array
    label: Array
    binary: kernels.BinaryTrees  # with one resolution of each polytomy

    @property
    def has_polytomies(self) -> bool:
        """Whether nodes were added to resolve the trees, besides the roots of unrooted ones."""
        return len(self.parent) + self.binary.unrooted.sum() < len(self.binary.second)

    def gene_trees(self, number: Array) -> GeneTrees:
        """The trees for a reconciliation, with label ``x`` renumbered to ``number[x]``."""
        parent, label = self.parent.astype(np.int64), np.append(number, -1)[self.label]
        return GeneTrees(
            assemble(self.start, parent, label, NO_LENGTHS), self.binary.unrooted, ints(0)
        )


class PackedFamilies(NamedTuple):
    """All that a worker needs besides its candidates."""

    species: MulTree  # `Species.bare`
    parts: list[PackedBatch]
    draws: Array  # how often each resample has each family; the first has each once

    def with_draws(self) -> Iterator[tuple[PackedBatch, Array]]:
        ends = np.cumsum([len(part.start) - 1 for part in self.parts])
        return zip(self.parts, np.split(self.draws, ends[:-1], axis=1), strict=True)


def reconciled(
    candidate: Species, genes: GeneTrees, cancel: threading.Event
) -> tuple[Histories, Events]:
    found = histories(candidate, genes, COSTS, Deadline(None, cancel))
    return found, count_events(candidate, found, COSTS.from_root)


def binary_trees(found: Histories, unrooted: Array) -> kernels.BinaryTrees:
    """The histories in the plain tree, in the form that the kernels price."""
    second, nodes = (-1 - found.image).astype(np.int32), np.arange(len(found.parent))
    nodes = nodes[(found.parent >= 0) & (found.parent != nodes - 1)]
    second[found.parent[nodes]] = nodes - np.repeat(found.start[:-1], np.diff(found.start))[nodes]
    return kernels.BinaryTrees(found.start, second, unrooted)


def rooted_forest(species: Species, parts: list[PackedBatch]) -> Forest:
    """The `binary_trees` of all the parts, labelled as the species tree is."""
    second = np.concatenate([part.binary.second for part in parts])
    sizes = np.concatenate([np.diff(part.binary.start) for part in parts])
    start, is_inner = offsets(sizes), second >= 0
    parent = np.arange(-1, len(second) - 1)  # which is right for each first child
    parent[(second + np.repeat(start[:-1], sizes))[is_inner]] = np.flatnonzero(is_inner)
    parent[start[:-1]] = -1
    label = np.where(is_inner, -1, species.forest.label[np.maximum(-1 - second, 0)])
    return assemble(start, parent, label, NO_LENGTHS)


def score_tree(sample: PackedFamilies, tree: MulTree, cancel: threading.Event) -> tuple[Array, ...]:
    """A tree's total in each resample, the families that keep two subgenomes, and exactness."""
    candidate, totals = Species(tree), ints(len(sample.draws))
    # A label that the candidate lacks has no gene, so any number will do for it.
    number = np.array(
        [bisect.bisect_left(candidate.labels, x) for x in arrays_of(sample.species).vocabulary]
    )
    n_retained, is_exact = 0, True
    for part, draws in sample.with_draws():
        found, events = reconciled(candidate, part.gene_trees(number), cancel)
        totals += draws @ COSTS.total(events.totals["duplications"], events.totals["losses"])
        n_retained += int(np.count_nonzero(events.totals["splits"]))
        is_exact &= bool(found.is_exact.all())
    return totals, np.array(n_retained), np.array(is_exact)


def score_doublings(
    sample: PackedFamilies, tile: tuple[Array, Array], cancel: threading.Event
) -> tuple[Array, ...]:
    """The totals of the distinct doublings of some clades and second parents, in that order.

    Each resample has a row. They are upper bounds if a family has a polytomy.
    """
    (clades, parents), species = tile, Species(sample.species)
    n_blocks, n = math.ceil(len(parents) / LANES), species.n_nodes
    lanes, largest = np.resize(parents, n_blocks * LANES), most_clades(sample)
    tree = kernels.SpeciesTree(species.forest.end, species.depth, species.ancestors)
    rows = _aligned((3 * n + 1 + 3 * largest) * n_blocks)
    kernels.fill_depths(tree, lanes, rows.reshape(-1, len(lanes)))
    work, above = kernels.Work(rows, n_blocks, records(largest, kernels.CLADE)), ints(largest)
    totals = ints(len(sample.draws), len(clades) * len(lanes))
    deadline, sums = Deadline(None, cancel), _aligned(1)
    for trees, draws in _chunks(sample, _most_nodes(sample, species)):
        deadline.check()
        costs = _aligned(len(trees.unrooted) * len(clades) * n_blocks)
        kernels.price(tree, trees, clades, work, above, costs)
        kernels.add_to_resamples(costs, draws, _aligned(len(trees.unrooted)), sums, totals)
    by_parent = totals.reshape(len(totals), len(clades), -1)[:, :, : len(parents)]
    return (by_parent[:, are_distinct(species, clades[:, None], parents)],)


def most_clades(sample: PackedFamilies) -> int:
    """The most gene clades that the kernels list for one family."""
    trees = (part.binary for part in sample.parts)  # an unrooted one has three for each node
    return max(int((np.diff(x.start) * np.where(x.unrooted, 3, 1)).max()) for x in trees)


def _most_nodes(sample: PackedFamilies, species: Species) -> int:
    """The number of nodes whose costs can be added in a lane, whatever the resample."""
    most = kernels.IMPOSSIBLE // (int(sample.draws.max()) * (int(species.depth.max()) + 2))
    if max(np.diff(part.binary.start).max() for part in sample.parts) > most // 2:
        problem = "a family is too large to be searched in so deep a species tree"
        raise TooLargeError(Message(problem, Phrase("pass {}", Option("candidates"))))
    return min(most // 2, _NODES_AT_ONCE)


def _chunks(sample: PackedFamilies, n_nodes: int) -> Iterator[tuple[kernels.BinaryTrees, Array]]:
    """The trees and their draws in chunks, each of those that start within ``n_nodes``."""
    for part, draws in sample.with_draws():
        start, second, unrooted = part.binary
        firsts = np.flatnonzero(np.diff(start[:-1] // n_nodes, prepend=-1)).tolist()
        for first, last in zip(firsts, [*firsts[1:], len(unrooted)], strict=True):
            trees = kernels.BinaryTrees(start[first : last + 1], second, unrooted[first:last])
            yield trees, draws[:, first:last].astype(np.int32)


def _aligned(n: int) -> Array:
    """Room for so many values of `LANES`, none of which straddles two lines of the cache."""
    room = np.empty((n + 1) * LANES, np.int32)
    first = -room.ctypes.data // room.itemsize % LANES
    return room[first : first + n * LANES].reshape(n, LANES)
