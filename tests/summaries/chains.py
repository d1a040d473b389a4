"""Runs whose distribution and effective size are known."""

import random

from tests.generators import random_tree, rearranged


def posterior(labels, seed, moves=4):
    """A function that gives so many independent draws from one distribution of trees."""
    rng = random.Random(seed)
    centre = random_tree(labels, rng)
    return lambda n: [rearranged(centre, rng.randint(0, moves), rng) for _ in range(n)]


def repeated(trees, times):
    return [tree for tree in trees for _ in range(times)]


def sticky(trees, staying, rng):
    """A chain that keeps its tree at this chance, so the correlation at lag k is its k-th power."""
    chain = trees[:1]
    for tree in trees[1:]:
        chain.append(chain[-1] if rng.random() < staying else tree)
    return chain
