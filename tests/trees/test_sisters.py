"""Merging sisters, against the definition."""

import itertools
import random

import numpy as np
import pytest

import biomul
from biomul import merge_sisters
from biomul._inputs.inputs import gather, numbered
from biomul._trees.edges import as_forest
from biomul._trees.forests import path_sums
from biomul._trees.sisters import staying_leaves
from biomul._trees.tree import arrays_of, has_arbitrary_root


def initial(name):
    return name[0]


def random_tree(rng, flag):
    numbers = rng.sample(range(10), rng.randint(1, 9))
    parts = [f"{rng.choice('aaabbc')}{k}" for k in numbers]
    while len(parts) > 1:
        n = min(rng.choice((2, 2, 3)), len(parts))
        children = [parts.pop(rng.randrange(len(parts))) for _ in range(n)]
        parts.append("(" + ",".join(f"{x}:{rng.randint(1, 9)}" for x in children) + ")")
    return biomul.as_multree(f"{flag}({parts[0]});")


def sides(tree, unrooted):
    forest, names = as_forest(tree), tree.leaf_labels
    below = {
        frozenset(names[i:j]) for i, j in zip(forest.rank, forest.rank[forest.end], strict=False)
    }
    return (below | {frozenset(names) - x for x in below} if unrooted else below) - {frozenset()}


def expected_names(tree):
    pure = [x for x in sides(tree, has_arbitrary_root(tree)) if len(set(map(initial, x))) == 1]
    return {min(x) for x in pure if not any(x < y for y in pure)}


def distances(tree, names):
    forest = as_forest(tree)
    height = path_sums(forest, np.nan_to_num(arrays_of(tree).details.lengths))
    node = dict(zip(tree.leaf_labels, forest.leaves(0), strict=True))
    found = []
    for a, b in itertools.combinations(sorted(names), 2):
        u, v = sorted((node[a], node[b]))
        top = max(w for w in range(u) if forest.end[w] > v)
        found.append(height[u] + height[v] - 2 * height[top])
    return found


@pytest.mark.parametrize("flag", ["", "[&R]", "[&U]"])
def test_random_trees_alone_and_in_a_batch(flag):
    rng = random.Random(1)
    trees = [random_tree(rng, flag) for _ in range(150)]
    forest = gather(numbered(trees, "trees"), initial).forest
    stays = staying_leaves(forest, np.array(list(map(has_arbitrary_root, trees))), trees)
    for k, tree in enumerate(trees):
        names, merged = expected_names(tree), merge_sisters(tree, labels=initial)
        unrooted = has_arbitrary_root(tree)
        assert sorted(merged.leaf_labels) == sorted(names)
        assert set(itertools.compress(tree.leaf_labels, stays[forest.leaves(k)])) == names
        assert sides(merged, unrooted) == {x & names for x in sides(tree, unrooted)} - {frozenset()}
        assert distances(merged, names) == distances(tree, names)
        assert has_arbitrary_root(merged) == unrooted or len(names) < 3
        assert merge_sisters(merged, labels=initial) == merged


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        ("((a,a)90,(b,c)80);", "(a,(b,c)80);"),
        ("((a,a,b),c);", "((a,a,b),c);"),
        ("(a,a,(b,c)80);", "(a,b,c);"),
        ("[&R] (a,a,(b,c));", "[&R] (a,a,(b,c));"),
        ("((a:2,a:1):1,b:1);", "(a:2.0,b:1.0);"),
        ("((a:1,a:2):1,b:1);", "(a:2.0,b:1.0);"),
        ("(a:1,x:9,(a:3,(b:1,c:1):1):5);", "(a:1.0,x:9.0,(a:3.0,(b:1.0,c:1.0):1.0):5.0);"),
        ("(a:1,a:1,(a:3,(b:1,c:1):1):5);", "(a:4.0,b:1.0,c:1.0);"),
    ],
)
def test_examples(tree, expected):
    assert merge_sisters(tree).to_newick() == expected
