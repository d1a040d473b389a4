"""The one pass through the families: packing them for the search, and what the plain tree shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._errors import OptionError
from biomul._families.families import Families, FamilyBatch
from biomul._families.inference.counting import count_subgenomes
from biomul._families.polyploidy import scores
from biomul._families.polyploidy.copies import COPY_COUNTS, count_copies
from biomul._families.reconcile.events import BRANCH_COUNTS, Events
from biomul._families.reconcile.solver import GeneTrees
from biomul._families.selection import warn_of_cut_off
from biomul._families.species import Species
from biomul._messages import Keyword, Phrase
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints

# What the count of subgenomes needs: for a gene node, a species, and each branch above a species.
_BYTES_FOR_A_NODE, _BYTES_FOR_A_SPECIES, _BYTES_FOR_A_BRANCH = 200, 200_000, 4000


class Survey(NamedTuple):
    sample: scores.PackedFamilies
    plain: Array  # the total cost in the species tree, and then that of each resample
    n_duplicated: Array  # per species node, the families with a true duplication there
    copy_numbers: dict[str, Array]  # see `PolyploidyView`


def survey(families: Families, resamples: int, seed: int) -> Survey:
    """Read the families, reconcile them with the species tree, and draw the resamples."""
    species, parts, costs = families.species, [], []
    n_duplicated, copies = ints(species.n_nodes), ints(len(COPY_COUNTS), len(species.labels))

    def prepare(genes: FamilyBatch) -> tuple[scores.PackedBatch, Events, Array]:
        trees = GeneTrees.of(genes.forest, genes.unrooted, species.labels)
        found, events = scores.reconciled(species, trees, genes.batch.cancel)
        parent, label = (x.astype(np.int32) for x in (trees.forest.parent, trees.forest.label))
        binary = scores.binary_trees(found, trees.unrooted)
        part = scores.PackedBatch(trees.forest.start, parent, label, binary)
        return part, events, count_copies(species, found)

    for _, (part, events, own_copies) in families.map(prepare, check_root=True):
        parts.append(part)
        costs.append(events.totals["duplications"] + events.totals["losses"])
        n_duplicated += events.branches[:, BRANCH_COUNTS.index("families")]
        copies += own_copies
    if not parts:
        raise OptionError("there are no families to search")
    families.warn_of_absent()
    cost = np.concatenate(costs)
    sample = scores.PackedFamilies(species.bare, parts, _draws(len(cost), resamples, seed))
    plain = np.array([counts @ cost for counts in sample.draws])
    copy_numbers = dict(zip(COPY_COUNTS, copies, strict=True))
    n_genes = np.concatenate(
        [np.add.reduceat(x.label >= 0, x.start[:-1], dtype=int) for x in parts]
    )
    warn_of_cut_off(n_genes, copy_numbers["several"])
    if (subgenomes := _subgenomes(species, parts, copy_numbers["several"])) is not None:
        copy_numbers["subgenomes"] = subgenomes
    return Survey(sample, plain, n_duplicated, copy_numbers)


def _subgenomes(species: Species, parts: list[scores.PackedBatch], several: Array) -> Array | None:
    """Per label, the count of the inference; None if that does not fit in memory.

    ``several`` has the families with two or more genes of each species.
    """
    n_species = len(species.labels)
    if not several.any():
        return ints(n_species, fill=1)
    n_bytes = _BYTES_FOR_A_NODE * sum(len(part.binary.second) for part in parts)
    n_bytes += n_species * (_BYTES_FOR_A_SPECIES + _BYTES_FOR_A_BRANCH * int(species.depth.max()))
    if not memory.fits(n_bytes):
        return None
    return count_subgenomes(species, scores.rooted_forest(species, parts))


def _draws(n_families: int, resamples: int, seed: int) -> Array:
    """`PackedFamilies.draws`."""
    remedy = Phrase("pass a lower {}", Keyword("resamples"))
    memory.require(resamples * n_families, "the bootstrap", remedy)
    rng, draws = np.random.default_rng(seed), np.ones((resamples + 1, n_families), np.uint8)
    for counts in draws[1:]:
        counts[:] = np.bincount(rng.integers(n_families, size=n_families), minlength=n_families)
    return draws


def families_with_parent(
    species: Species, sample: scores.PackedFamilies, clade: int, parent: int
) -> int | None:
    """The families with a gene of the second parent, the doubled species apart.

    It is None for an autopolyploidy, and for a tree that is no single doubling.
    """
    if clade == parent:
        return None
    forest, is_parent = species.forest, np.zeros(len(species.labels) + 1, np.bool_)
    is_parent[forest.label[parent : forest.end[parent]]] = True
    is_parent[forest.label[clade : forest.end[clade]]] = False
    is_parent[-1] = False  # for the inner nodes
    has_parent = (np.logical_or.reduceat(is_parent[x.label], x.start[:-1]) for x in sample.parts)
    return sum(map(np.count_nonzero, has_parent))
