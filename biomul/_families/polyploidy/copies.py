"""How many genes of each species the families have. The costs cannot show that."""

from __future__ import annotations

import numpy as np

from biomul._families.reconcile.kernels.traceback import Histories
from biomul._families.species import Species
from biomul._runtime.arrays import Array, ints
from biomul._runtime.jit import kernel

#: The rows of `count_copies`: the families with a gene of the species, with two or more, and with
#: two that are each other's sisters.
COPY_COUNTS = "families", "several", "sisters"
_FAMILIES, _SEVERAL, _SISTERS = range(len(COPY_COUNTS))


def count_copies(species: Species, histories: Histories) -> Array:
    """`COPY_COUNTS` for each label number."""
    shape = len(COPY_COUNTS), len(species.labels)
    counts = ints(*shape)
    _count_copies(histories, species.forest.label, ints(*shape, fill=-1), counts)
    return counts


@kernel
def _count_copies(histories: Histories, label: Array, latest: Array, counts: Array) -> None:
    # ``latest`` has the last tree that each count includes.
    parent, image = histories.parent, histories.image
    for tree in range(len(histories.start) - 1):
        last = histories.start[tree + 1] - 1
        for v in range(histories.start[tree], last + 1):
            if v < last and parent[v + 1] == v:
                continue
            own = np.uint64(label[image[v]])
            if latest[_FAMILIES, own] != tree:
                latest[_FAMILIES, own] = tree
                counts[_FAMILIES, own] += 1
                continue
            if latest[_SEVERAL, own] != tree:
                latest[_SEVERAL, own] = tree
                counts[_SEVERAL, own] += 1
            is_sister = parent[v - 1] == parent[v] and image[v - 1] == image[v]
            if is_sister and latest[_SISTERS, own] != tree:
                latest[_SISTERS, own] = tree
                counts[_SISTERS, own] += 1
