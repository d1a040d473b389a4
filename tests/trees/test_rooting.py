import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._trees.forests import pack
from biomul._trees.rooting import centroids, rooted_at
from biomul._trees.tree import arrays_of
from tests.generators import random_tree


def forest_of(rng):
    sizes = [rng.randint(1, 8) for _ in range(3)]
    texts = [
        random_tree("x" * n, rng, rng.choice([2, 4]), lambda: rng.randint(1, 9)) for n in sizes
    ]
    trees = list(map(biomul.as_multree, texts))
    forest = pack([arrays_of(tree).parent for tree in trees], [np.arange(n) for n in sizes])
    lengths = np.concatenate([arrays_of(tree).details.lengths for tree in trees])
    return forest._replace(length=np.nan_to_num(lengths))


def below(forest, v):
    return frozenset(forest.label[v : forest.end[v]].tolist()) - {-1}


def sides(forest, tree):
    root = forest.start[tree]
    return {below(forest, v) for v in np.flatnonzero(forest.parent == root)}


def distances(forest, tree):
    root = forest.start[tree]
    edges = [(below(forest, v), forest.length[v]) for v in range(root + 1, forest.end[root])]
    pairs = itertools.combinations(sorted(below(forest, root)), 2)
    return [sum(x for side, x in edges if (a in side) != (b in side)) for a, b in pairs]


def anywhere(forest, rng):
    nodes = np.array([rng.randrange(*ends) for ends in itertools.pairwise(forest.start)])
    wanted = (forest.label[nodes] >= 0) | np.array([rng.random() < 0.5 for _ in nodes])
    return nodes, wanted & (forest.parent[nodes] >= 0)


@given(st.randoms(use_true_random=True))
def test_the_root_moves_and_paths_keep_their_lengths(rng):
    forest = forest_of(rng)
    nodes, on_edge = anywhere(forest, rng)
    rooted, origin = rooted_at(forest, nodes, on_edge)
    assert (np.append(forest.label, -1)[origin] == rooted.label).all()
    for tree, root in enumerate(rooted.start[:-1]):
        assert distances(rooted, tree) == distances(forest, tree)
        assert origin[root] == (-1 if on_edge[tree] else nodes[tree])
        if on_edge[tree]:
            assert below(forest, nodes[tree]) in sides(rooted, tree)
            assert rooted.length[root + 1] == rooted.length[rooted.end[root + 1]]


@given(st.randoms(use_true_random=True))
def test_the_centroid_does_not_depend_on_the_root(rng):
    forest = forest_of(rng)
    moved = rooted_at(forest, *anywhere(forest, rng))[0]
    first, second = (rooted_at(x, *centroids(x))[0] for x in (forest, moved))
    for tree, n in enumerate(forest.leaf_counts()):
        assert sides(first, tree) == sides(second, tree)
        assert all(2 * len(side) <= n for side in sides(first, tree))
