"""The families as the search needs them: rooted, binary, and in an order of their own."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._families.inference.kernels.pieces import Marks, Pieces, Rule, mark_pieces, write_pieces
from biomul._families.inference.kernels.sets import set_of
from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import NO_LENGTHS, Forest
from biomul._trees.forests import assemble


class BinaryTrees(NamedTuple):
    """Rooted binary gene trees, which remember what the search has added to them."""

    forest: Forest
    is_added: Array  # per node, whether its edge only resolves a polytomy, and so is no evidence
    unrooted: Array  # per tree, whether its root was chosen
    family: Array  # per tree, the family that it is a piece of

    def take(self, trees: Array) -> BinaryTrees:
        """The trees at these ascending places."""
        is_taken = np.zeros(self.forest.n_trees, np.bool_)
        is_taken[trees] = True
        is_added = self.is_added[is_taken[self.forest.tree_of_nodes()]]
        return BinaryTrees(
            self.forest.take(trees), is_added, self.unrooted[trees], self.family[trees]
        )


def overlap_rule(first: Array, second: Array | None = None, drops: bool = True) -> Rule:
    """The `Rule` for two marks per label. With ``second``, all labels count."""
    if second is None:
        return Rule(set_of(first), set_of(first), set_of(first), drops)
    return Rule(set_of(np.ones_like(first)), set_of(first), set_of(second), drops)


def pieces(
    genes: BinaryTrees,
    rule: Rule,
    fewest: int,
    labels: Array | None = None,
    contracts: bool = False,
) -> BinaryTrees:
    """The trees cut by a rule, less the pieces of fewer than ``fewest`` genes.

    ``labels`` gives each node another label, and leaves out the genes that have -1. If it
    ``contracts``, the pieces get their polytomies back.
    """
    forest, n = genes.forest, len(genes.is_added)
    is_kept = forest.label >= 0
    if labels is not None:
        forest = forest._replace(label=np.where(is_kept, np.maximum(labels, 0), -1))
        is_kept = labels >= 0
    marks = Marks(np.zeros(n, np.bool_), ints(n))
    sets = np.zeros((forest.node_counts().max(initial=0), len(rule.counted)), np.int64)
    mark_pieces(forest, is_kept, rule, sets, marks)
    start, (parent, origin, above) = ints(n + 1), np.empty((3, n), np.int64)
    out = Pieces(start, parent, origin, np.empty(n, np.bool_), above, np.empty(n, np.bool_))
    start = start[: write_pieces(forest, genes.is_added, contracts, fewest, marks, out) + 1].copy()
    n = start[-1]
    tree = np.searchsorted(forest.start, origin[start[:-1]], "right") - 1
    cut = assemble(start, parent[:n].copy(), forest.label[origin[:n]], NO_LENGTHS)
    return BinaryTrees(cut, out.is_added[:n].copy(), genes.unrooted[tree], genes.family[tree])
