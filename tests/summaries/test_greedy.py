"""The consensus with a threshold below a half."""

import random
from collections import Counter

import dendropy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import biomul
from biomul._summaries import greedy
from tests.definitions import parse
from tests.generators import random_tree, rearranged

FEWER = settings(max_examples=max(8, settings().max_examples // 3))


def splits(newick, rooted):
    """Unrooted, a split is its side without the leaf a."""
    tree = parse(newick)
    every = frozenset(tree.labels)
    sides = {frozenset(tree.labels[i] for i in edge) for edge in tree.edges}
    if not rooted:
        sides = {every - side if "a" in side else side for side in sides}
    return {side for side in sides if 1 < len(side) < len(every) - (0 if rooted else 1)}


@FEWER
@given(st.randoms(use_true_random=True), st.booleans(), st.sampled_from([0, 0.2, 0.4]))
def test_each_clade_is_kept_or_contradicts_one_that_is_as_frequent(rng, rooted, threshold):
    trees = [random_tree("abcdefgh"[: 4 + 2 * (rng.random() < 0.5)], rng, 3)]
    trees += [random_tree(parse(trees[0]).labels, rng, 3) for _ in range(rng.randint(1, 8))]
    counts = Counter(side for tree in trees for side in splits(tree, rooted))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(greedy, "_LEAVES_AT_ONCE", 12)
        result = biomul.consensus(trees, threshold, rooted=rooted)
    table, every = result.to_pandas(), frozenset(parse(trees[0]).labels)
    kept = [every - set(x) if "a" in x and not rooted else frozenset(x) for x in table["leaves"]]
    assert [counts[x] / len(trees) for x in kept] == result.values.tolist()
    assert (result.values > threshold).all()
    for side in counts.keys() - set(kept):
        rivals = [x for x in kept if x & side and not (x < side or side < x)]
        is_rare = counts[side] / len(trees) <= threshold
        assert is_rare or any(counts[x] >= counts[side] for x in rivals)
    assert result.total == sum(len(splits(x, rooted) ^ set(kept)) for x in trees)
    assert result.lower == biomul.consensus(trees, rooted=rooted).total
    assert result.exact == (result.total == result.lower)
    others = [rearranged(x, 0, rng) for x in rng.sample(trees, len(trees))]
    assert biomul.consensus(others, threshold, rooted=rooted).tree == result.tree


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("threshold", [0, 0.15])
def test_equals_dendropy_without_copies(rng, rooted, threshold):
    """With random weights, two clades tie only if the same trees have them, so that both fit."""
    start = random_tree([f"t{i}" for i in range(14)], rng)
    text = "".join(f"[&W {rng.random()}] {rearranged(start, 20, rng)}" for _ in range(15))
    rooting = "force-rooted" if rooted else "force-unrooted"
    hosts = dendropy.TreeList.get(
        data=text, schema="newick", rooting=rooting, store_tree_weights=True
    )
    ours = hosts.mul_consensus(threshold, rooted=rooted)
    theirs = hosts.consensus(min_freq=threshold + 1e-9)
    assert ours.values.min() < 0.4 and biomul.rf_distance(ours.tree, theirs, rooted=rooted) == 0
    inner = [node.support for node in theirs.preorder_internal_node_iter(exclude_seed_node=True)]
    assert np.allclose(sorted(ours.values), sorted(inner))


@FEWER
@given(st.integers(0, 10**6), st.booleans())
def test_with_copies_it_refines_the_majority_tree(seed, rooted):
    rng = random.Random(seed)
    trees = [random_tree("aaabbccd", rng) for _ in range(6)]
    result, majority = (biomul.consensus(trees, x, rooted=rooted) for x in (0, 0.5))
    assert sorted(result.values[result.values > 0.5]) == sorted(majority.values)
    distances = biomul.distance_matrix([result.tree], others=trees, rooted=rooted).values
    assert result.lower <= result.total == distances.sum()
    numbered = biomul.support(
        biomul.consensus(result.relabelled(), rooted=rooted).tree,
        result.relabelled(),
        rooted=rooted,
    )
    assert sorted(numbered.values) == sorted(majority.values)
