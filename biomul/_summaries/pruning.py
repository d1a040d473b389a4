"""Cutting the trees of a sample down to the labels that all of them have."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._errors import LabelError, LabelWarning, warn
from biomul._inputs.inputs import Inputs
from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._summaries.sample import PASS_LABELS
from biomul._trees.build import restricted, restricted_nodes
from biomul._trees.forests import pack
from biomul._trees.names import look_alikes
from biomul._trees.overlap import common_copies
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import listing, quoted


class Pruned(NamedTuple):
    inputs: Inputs
    dropped: list[str]  # the labels that some tree lacks
    first_origin: Array  # per node of the first tree, its node before the pruning


def unpruned(inputs: Inputs) -> Pruned:
    return Pruned(inputs, [], np.arange(inputs.forest.start[1]))


def on_common_labels(inputs: Inputs) -> Pruned:
    """The trees without the labels that some tree lacks. The others keep their order."""
    forest = inputs.forest
    is_common = common_copies(forest) > 0
    if is_common.all():
        return unpruned(inputs)
    if not is_common.any():
        problem = f"no label is shared by all {forest.n_trees:,} trees, so pruning leaves nothing"
        raise LabelError(Message(problem, PASS_LABELS, "leave out the least complete trees"))
    kept = [inputs.labels[x] for x in np.flatnonzero(is_common).tolist()]
    dropped = [inputs.labels[x] for x in np.flatnonzero(~is_common).tolist()]
    _warn_of_losses(inputs, kept, dropped)

    trees, codes, new_number = [], [], np.cumsum(is_common) - 1
    for i, tree in enumerate(inputs.trees):
        labels = forest.leaf_labels(i)
        trees.append(_on_leaves(tree, np.flatnonzero(is_common[labels])))
        codes.append(new_number[labels[is_common[labels]]])
    pruned = pack([arrays_of(tree).parent for tree in trees], codes)
    origin = restricted_nodes(inputs.trees[0], np.flatnonzero(is_common[forest.leaf_labels(0)]))
    return Pruned(inputs._replace(trees=trees, forest=pruned, labels=kept), dropped, origin)


def _on_leaves(tree: MulTree, positions: Array) -> MulTree:
    if len(positions) == tree.n_leaves:
        return tree
    names = arrays_of(tree).names
    return restricted(
        tree, positions, [names[i] for i in positions.tolist()], arrays_of(tree).header
    )


def _warn_of_losses(inputs: Inputs, kept: list[str], dropped: list[str]) -> None:
    """Dropping some labels was asked for. Dropping most, or two spellings of one, was not."""
    prune = Option("mismatch", "prune")
    first = {inputs.labels[x] for x in inputs.forest.leaf_labels(0).tolist()}
    if alike := look_alikes(first.intersection(dropped), set(dropped) - first):
        problem = Phrase("{} dropped labels that look alike", prune)
        remedy = "spell them alike if they are the same"
        warn(Message(problem, remedy, details=listing(alike)), LabelWarning)
    if len(kept) < len(dropped):
        problem = Phrase(
            "only {:,} of the {:,} labels are in every tree, and {} dropped the others",
            len(kept),
            len(inputs.labels),
            prune,
        )
        details = f"it kept {listing(map(quoted, kept))}"
        warn(Message(problem, "leave out the least complete trees", details=details), LabelWarning)
