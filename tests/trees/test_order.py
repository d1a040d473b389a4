import io
import random

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._inputs.inputs import gather, numbered
from biomul._io.newick.details import branch_lengths
from biomul._trees.order import canonical_order, name_places
from biomul._trees.tree import arrays_of
from tests.generators import comb, random_tree


def by_definition(tree):
    """The nodes' sizes or labels, names and lengths, in preorder once children are sorted."""
    parent, names = arrays_of(tree).parent.tolist(), list(tree.leaf_labels)
    below = [[] for _ in parent]
    for v in reversed(range(len(parent))):
        parts, name = sorted(below[v]), "" if below[v] else names.pop()
        size = 1 + sum(len(part[0]) for part in parts)
        own = [(size, name[:1]), name, float(np.nan_to_num(arrays_of(tree).details.lengths[v]))]
        listed = [[own[k], *(x for part in parts for x in part[k])] for k in range(3)]
        below[parent[v]].append(listed)
    return listed


@given(st.integers(0, 10**6))
def test_the_order_is_by_size_labels_names_and_lengths(seed):
    rng, names = random.Random(seed), ["b1", "b2", "a2", "a10"]
    texts = [
        random_tree(rng.choices(names, k=rng.randint(1, 14)), rng, 6, lambda: rng.randint(1, 2))
        for _ in range(3)
    ]
    inputs = gather(numbered(texts, "trees"), lambda name: name[0])
    lengths = branch_lengths(inputs.trees)
    forest, origin = canonical_order(inputs.forest, inputs.labels, inputs.trees, lengths)
    name = np.full(len(origin), "", object)
    name[inputs.forest.label >= 0] = [x for tree in inputs.trees for x in tree.leaf_labels]
    for i, tree in enumerate(inputs.trees):
        nodes = np.arange(*forest.start[i : i + 2])
        labels = [inputs.labels[x] if x >= 0 else "" for x in forest.label[nodes]]
        assert by_definition(tree) == [
            list(zip(forest.end[nodes] - nodes, labels, strict=True)),
            name[origin[nodes]].tolist(),
            np.nan_to_num(lengths[origin[nodes]]).tolist(),
        ]


def test_a_deep_tree_is_sorted(rng):
    inputs = gather([("the tree", biomul.as_multree(comb(3000, rng)))], "shape")
    forest = canonical_order(inputs.forest, inputs.labels)[0]
    assert (forest.label[1::2] == 0).all()


def test_names_have_one_order_whichever_vocabulary_they_are_from():
    first, second = biomul.read(io.StringIO("(c,'a b',d);(d,c);"))
    trees = [first, biomul.as_multree("(b,a_b,c);"), second]
    assert name_places(trees).tolist() == [2, 0, 3, 1, 0, 2, 3, 2]
    assert name_places(trees, np.array([6, 3, 2])).tolist() == [1, 0, 1]
