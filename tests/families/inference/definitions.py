"""Triplets and quartets, restated on the common ancestors of each two leaves."""

import itertools
import re

import numpy as np

import biomul
from biomul._trees.edges import as_forest


def ancestor_depths(tree):
    """The labels of a tree, and the depth of the common ancestor of each two of its leaves."""
    tree = biomul.as_multree(tree)
    forest, depths = as_forest(tree), np.zeros((tree.n_leaves, tree.n_leaves), int)
    for first, last in zip(forest.rank[1:-1], forest.rank[forest.end[1:]], strict=True):
        depths[first:last, first:last] += 1
    return tree.leaf_labels, depths


def triplets(tree):
    """Each (x, y, z) with x and y nearer than z."""
    labels, depths = ancestor_depths(tree)
    return [
        (labels[x], labels[y], labels[z])
        for x, y, z in itertools.permutations(range(len(labels)), 3)
        if depths[x, y] > depths[x, z]
    ]


def quartets(tree, names):
    """``found[a, b, c, d]`` says whether a branch parts the names a and b from c and d."""
    labels, depths = ancestor_depths(tree)
    places, full = [names.index(x) for x in labels], np.full((len(names), len(names)), np.nan)
    full[np.ix_(places, places)] = depths
    np.fill_diagonal(full, np.nan)
    pairs = full.astype(np.float32)[:, :, None, None] + full.astype(np.float32)
    return (pairs > pairs.transpose(0, 2, 1, 3)) & (pairs > pairs.transpose(0, 2, 3, 1))


def quartet_table(trees):
    names = sorted({x for tree in trees for x in biomul.as_multree(tree).leaf_labels})
    return names, sum(quartets(tree, names).astype(np.int32) for tree in trees)


def quartet_score(tree, table):
    """The quartets of the gene trees that a tree has too. The table holds each 8 times."""
    names, counts = table
    return int(counts[quartets(tree, names)].sum()) // 8


def with_sisters(newick, chance, rng):
    """Some leaves become two sisters of one name."""
    return re.sub(
        r"[^(),;]+", lambda x: f"({x[0]},{x[0]})" if rng.random() < chance else x[0], newick
    )
