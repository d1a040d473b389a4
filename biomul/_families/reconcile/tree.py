"""A history as a tree with the names, lengths and support of the gene tree, and NHX tags."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biomul._families.reconcile.kernels.events import DUPLICATION
from biomul._runtime.arrays import Array
from biomul._trees.details import Family
from biomul._trees.forest import leaf_nodes
from biomul._trees.tags import with_nhx
from biomul._trees.tree import Details, MulTree, arrays_of


def reconciled_tree(
    gene: MulTree, parent: Array, origin: Array, event: Array, species: Sequence[str]
) -> tuple[MulTree, list[int]]:
    """The history as a tree, and for each of its nodes the node of ``gene`` that it is, or -1.

    The arguments give, per node of the history, its parent, its node in ``gene``, its event and its
    image's name. Nodes that resolve a polytomy share its origin, and get branches of length 0.
    """
    nodes, given = origin.tolist(), arrays_of(gene).parent
    if nodes[0] < 0 and np.array_equal(np.flatnonzero(given == 0), np.sort(origin[parent == 0])):
        nodes[0] = 0  # the root stays where it was
    lengths, labels, notes = Family(gene).details(parent.tolist(), nodes)
    labels, notes = dict(labels), dict(notes)
    has_lengths = not np.isnan(arrays_of(gene).details.lengths[1:]).all()
    for v in (np.flatnonzero(origin[1:] == origin[parent[1:]]) + 1).tolist():
        lengths[v] = 0 if has_lengths else np.nan
        labels.pop(v, None)
        notes.pop(v, None)
        nodes[v] = -1
    for v, (own, name) in enumerate(zip(event.tolist(), species, strict=True)):
        kind = None
        if own >= 0:
            kind = "Y" if own & DUPLICATION else "N"
        notes[v] = with_nhx(notes.get(v), {"S": name, "D": kind})
    codes = arrays_of(gene).codes[np.searchsorted(leaf_nodes(given), origin[event < 0])]
    details, header = Details(lengths, labels, notes), arrays_of(gene).header._replace(rooted=True)
    tree = MulTree(parent.astype(np.int32), codes, arrays_of(gene).vocabulary, details, header)
    return tree, nodes
