"""The votes of the ortholog trees on each branch, and the interchanges that they call for."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from biomul._families.inference.assignment import in_batches
from biomul._families.inference.folding import classes_of, copies_of_edges, interchanged, n_events
from biomul._families.inference.genes import BinaryTrees
from biomul._families.inference.kernels import quartets
from biomul._families.inference.shapes import has_copies
from biomul._runtime.arrays import Array
from biomul._runtime.workers.schedule import Workers
from biomul._trees.forest import Forest
from biomul._trees.forests import sisters_of

#: A lead of fewer standard errors is weak.
_WEAK = 3.0
_TIE_BREAKER = 2.0**-10


class QuartetVotes(NamedTuple):
    """A row for each node, about the branch above it. The rivals move its child 0 or child 1."""

    quartets: Array  # for the branch and for its two rivals
    votes: Array  # likewise, where each tree has one vote, which its quartets share
    variance: Array  # of the branch's lead in votes over each rival


def quartet_votes(voters: BinaryTrees, tree: Forest, workers: Workers) -> QuartetVotes:
    nodes, forest = np.flatnonzero(tree.label < 0)[1:], voters.forest
    parts = np.array([nodes + 1, tree.end[nodes + 1], sisters_of(tree)[nodes]])
    starts = range(0, len(nodes), quartets.LANES)
    blocks = [_groups(tree, parts[:, k : k + quartets.LANES]) for k in starts]
    # An ordinary tree is to have the best quartet score, so there the roots only break ties.
    roots = np.where(voters.unrooted, 0.0, 1.0 if has_copies(tree) else _TIE_BREAKER)

    def count(first: int, last: int) -> Array:
        sums = np.zeros((len(blocks), quartets.N_SUMS, quartets.LANES))
        counts = quartets.new_counts(len(tree.label))
        for groups, own in zip(blocks, sums, strict=True):
            quartets.count_quartets(forest, first, last, roots, groups, counts, own)
        return sums.transpose(0, 2, 1).reshape(-1, quartets.N_SUMS)

    sums = np.zeros((len(tree.label), quartets.N_SUMS))
    sums[nodes] = np.sum(in_batches(forest, count, workers), axis=0)[: len(nodes)]
    every, votes, squares = np.split(sums, [quartets.VOTES, quartets.SQUARES], axis=1)
    found = QuartetVotes(every, votes, squares[:, 1:])
    _share_among_mirror_images(found, tree, nodes, parts)
    return found


def _groups(tree: Forest, parts: Array) -> Array:
    """For `count_quartets`, from the nodes a, b and c of each of some branches."""
    ranks, n = np.arange(tree.rank[-1])[:, None, None], parts.shape[1]
    groups = np.zeros((len(ranks) + 1, 4, quartets.LANES), np.float32)
    groups[:-1, :3, :n] = (tree.rank[parts] <= ranks) & (ranks < tree.rank[tree.end[parts]])
    groups[:-1, 3] = 1 - groups[:-1].sum(axis=1)
    return groups.reshape(len(groups), -1)


def _share_among_mirror_images(
    found: QuartetVotes, tree: Forest, nodes: Array, parts: Array
) -> None:
    """If two of the three clades at a branch are equal, two of its resolutions are the same tree.

    The assignment decides which of these a gene tree votes for, and so would flatter one of them.
    """
    a, b, c = classes_of(tree)[parts]
    for is_mirrored, pair in (a == b, [1, 2]), (b == c, [0, 1]), (a == c, [0, 2]):
        cells = np.ix_(nodes[is_mirrored], pair)
        for table in found.quartets, found.votes:
            table[cells] = table[cells].mean(axis=1, keepdims=True)


def preferred(tree: Forest, found: QuartetVotes) -> list[Forest]:
    """The trees after the interchanges that the quartets prefer, the clearest first.

    The copies of a branch vote together. An interchange that adds an event needs strong evidence.
    """
    scored = []
    for nodes, child in _candidates(tree):
        if found.quartets[nodes, 1 + child].sum() > found.quartets[nodes, 0].sum():
            gain = found.votes[nodes, 1 + child].sum() - found.votes[nodes, 0].sum()
            z = gain / (np.sqrt(found.variance[nodes, child].sum()) + 1e-9)
            changed = interchanged(tree, nodes, child)
            added = n_events(changed) - n_events(tree)
            if added <= 0 or z > _WEAK * added:
                scored.append((z - _WEAK * added, changed))
    return [changed for _, changed in sorted(scored, key=lambda move: -move[0])]


def with_fewer_events(tree: Forest) -> Iterator[Forest]:
    """The trees one interchange away in which more subtrees are equal.

    Such an interchange joins two clades that are sisters elsewhere too.
    """
    classes, sisters = classes_of(tree), sisters_of(tree)
    pairs = set(
        map(frozenset, zip(classes[1:].tolist(), classes[sisters[1:]].tolist(), strict=True))
    )
    events = n_events(tree)
    for nodes, child in _candidates(tree):
        v = nodes[0]
        moved = tree.end[v + 1] if child else v + 1
        if frozenset(classes[[moved, sisters[v]]].tolist()) in pairs:
            changed = interchanged(tree, nodes, child)
            if n_events(changed) < events:
                yield changed


def _candidates(tree: Forest) -> Iterator[tuple[list[int], int]]:
    for copies in copies_of_edges(tree):
        if tree.label[copies[0]] < 0:
            for nodes in [copies, *([v] for v in copies if len(copies) > 1)]:
                yield nodes, 0
                yield nodes, 1
