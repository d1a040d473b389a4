"""Where the subgenomes of one more species go.

Each of its genes points to a stretch of the tree: from the image of its sister clade up to where
that joins the rest. The subgenomes are the components of a mixture with equal weights, in which a
gene is the less likely the farther its stretch is from the component's branch.
"""

from __future__ import annotations

from itertools import chain

import numpy as np

from biomul._families.inference.assignment import Assignment
from biomul._families.inference.folding import network_branches
from biomul._families.inference.kernels.places import count_places
from biomul._families.inference.shapes import ancestors_of
from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import Forest
from biomul._trees.forests import depths_of

_DECAY = 0.35  # of the likelihood, for each branch of distance
_STRAY = 0.01  # the likelihood of a gene that is anywhere
_FAR = 30  # branches; beyond that, the likelihood would only underflow


def placements(
    genes: Forest, assignment: Assignment, label: int, n_copies: int
) -> list[tuple[int, ...]]:
    """Some good choices of the nodes above which the copies join a tree that lacks the species.

    One has no regard for the network. In the others the species comes from one branch of the
    network, which needs no new event, or from two, which needs one.
    """
    likelihood, n_genes = _likelihoods(genes, assignment, label)
    single_nodes = np.arange(len(likelihood))[:, None]
    branches = network_branches(assignment.tree) | {1: single_nodes}

    def best(sizes: list[int]) -> list[int]:
        """Choose a branch of each size in turn, and then each again beside the others."""
        options = {k: likelihood[branches[k]].sum(axis=1) for k in set(sizes)}
        chosen: list[list[int]] = [[] for _ in sizes]
        for i in list(range(len(sizes))) * min(len(sizes), 3):
            chosen[i] = []
            others = _STRAY + likelihood[list(chain(*chosen))].sum(axis=0)
            scores = (np.log(options[sizes[i]] + others) * n_genes).sum(axis=1)
            chosen[i] = branches[sizes[i]][scores.argmax()].tolist()
        return sorted(chain(*chosen))

    ways = [[n_copies], *([k, n_copies - k] for k in range(1, n_copies // 2 + 1))]
    if n_copies > 2:
        ways.append([1] * n_copies)
    found = [tuple(best(sizes)) for sizes in ways if set(sizes) <= set(branches)]
    return list(dict.fromkeys(found))


def _likelihoods(genes: Forest, assignment: Assignment, label: int) -> tuple[Array, Array]:
    """For each branch and each stretch that occurs; and the number of genes with each stretch."""
    tree, ancestor = assignment.tree, ancestors_of(assignment.tree)
    n, depth = len(tree.label), depths_of(tree)
    counts, around = ints(n, n), np.empty((len(genes.label), 2), np.int64)
    count_places(genes, assignment.image.copy(), label, ancestor, around, counts)
    lower, upper = np.nonzero(counts)
    # Distances are between the middles of branches.
    between = depth[:, None] + depth[None, :] - 2 * depth[ancestor]
    is_nested = (ancestor == np.arange(n)) | (ancestor == np.arange(n)[:, None])
    between = np.where(is_nested, between, between - 1)
    on_stretch = (ancestor[:, lower] == np.arange(n)[:, None]) & (depth[:, None] > depth[upper])
    distance = np.where(on_stretch, np.minimum(between[:, lower], 1), between[:, lower])
    powers = (_DECAY ** np.minimum(np.arange(n + 1), _FAR)).astype(np.float32)
    return powers[distance], counts[lower, upper].astype(np.float32)
