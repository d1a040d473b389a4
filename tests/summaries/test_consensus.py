import io
import json
import pickle
import random
import re
import tracemalloc

import dendropy
import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st

import biomul
from tests import definitions, public
from tests.definitions import parse
from tests.generators import caterpillar, labels_with_copies, random_tree, rearranged, same_labels

FEWER = settings(max_examples=max(8, settings().max_examples // 3))
SAMPLE = ["((a:1,b:1):2,(a:1,c:1):1);", "((c:3,a:1):3,(b:1,a:1):4);", "(((a:1,b:4):6,a:1):1,c:2);"]


def all_trees(labels):
    """Every rooted tree on these leaves, some more than once."""
    found = {frozenset()}
    for leaf in range(len(labels)):  # each leaf goes on an edge, or into a node
        grown = set()
        for clusters in found:
            for target in [*clusters, *(frozenset([i]) for i in range(leaf))]:
                above = {c | {leaf} if c > target else c for c in clusters}
                grown.add(frozenset(above | {target | {leaf}}))
                if len(target) > 1:
                    grown.add(frozenset(above - {target} | {target | {leaf}}))
        found = grown or found
    return [definitions.Tree(labels, dict.fromkeys(clusters, 1)) for clusters in found]


def totals(tree, trees, rooted):
    return biomul.distance_matrix([tree], others=trees, rooted=rooted).values.sum()


def test_the_brute_force_lists_all_trees():
    assert [len(all_trees("x" * n)) for n in (2, 3, 4, 5)] == [1, 4, 26, 236]


@FEWER
@given(same_labels(count=4, most=4), st.booleans())
def test_the_bound_holds_for_every_tree(trees, rooted):
    result, parsed = biomul.consensus(trees, rooted=rooted), list(map(parse, trees))
    least = min(
        sum(definitions.rf(x, y, rooted) for y in parsed) for x in all_trees(parsed[0].labels)
    )
    assert result.lower <= least <= result.total and result.exact == (result.lower == result.total)


@FEWER
@given(same_labels(count=7, most=10), st.booleans(), st.sampled_from([0.5, 0.7, 1]))
def test_the_result_is_what_it_says(trees, rooted, threshold):
    trees = [
        *trees[:3],
        *(
            rearranged(trees[0], tree.count("(") > 1 < trees[0].count("("), random.Random(tree))
            for tree in trees
        ),
    ]
    result = pickle.loads(pickle.dumps(biomul.consensus(trees, threshold, rooted=rooted)))
    assert result.lower <= result.total == totals(result.tree, trees, rooted)
    if threshold == 0.5:
        assert result.total <= biomul.distance_matrix(trees, rooted=rooted).values.sum(axis=1).min()
    numbered = result.relabelled()
    assert [biomul.as_multree(x, re.compile(r"s\d+")) for x in numbered] == list(
        map(biomul.as_multree, trees)
    )
    ordinary = biomul.consensus(numbered, threshold, rooted=rooted)
    assert sorted(ordinary.values) == sorted(result.values) and (result.values >= threshold).all()
    assert (
        biomul.rf_distance(ordinary.tree, result.tree, labels=re.compile(r"s\d+"), rooted=rooted)
        == 0
    )
    shuffled = biomul.consensus(
        [rearranged(x, 0, random.Random(1)) for x in trees], threshold, rooted=rooted
    )
    assert (shuffled.total, shuffled.tree) == (result.total, result.tree)


@pytest.mark.parametrize("rooted", [True, False])
def test_equals_dendropy_without_copies(rng, rooted):
    start = random_tree([f"t{i}" for i in range(12)], rng, 2, rng.random)
    text = "".join(f"[&W {rng.randint(1, 4)}] {rearranged(start, 5, rng)}" for _ in range(21))
    rooting = "force-rooted" if rooted else "force-unrooted"
    hosts = dendropy.TreeList.get(
        data=text, schema="newick", rooting=rooting, store_tree_weights=True
    )
    ours = hosts.mul_consensus(rooted=rooted)
    theirs = hosts.consensus(min_freq=0.5 + 1e-9, set_edge_lengths="mean-length")
    assert isinstance(ours.tree, dendropy.Tree) and ours.exact
    assert biomul.rf_distance(ours.tree, theirs, rooted=rooted) == 0
    inner = [node.support for node in theirs.preorder_internal_node_iter(exclude_seed_node=True)]
    assert np.allclose(sorted(ours.values), sorted(inner))
    assert np.allclose(biomul.support(ours.tree, hosts, rooted=rooted).values, ours.values)


def test_mean_lengths():
    result = biomul.consensus(SAMPLE)
    expected = "((a:1,b:2):4,(a:1,c:2):2);"
    assert biomul.rf_distance(result.tree, expected, weighted=True) == 0
    unrooted = biomul.consensus(SAMPLE[:2], rooted=False).tree
    assert biomul.rf_distance(unrooted, "((a:1,b:1):5,a:1,c:2);", weighted=True, rooted=False) == 0
    assert ":" not in biomul.consensus(["((a,b),a);"]).tree


def test_a_weight_counts_like_repeats():
    one, other = "((a,b),(a,c));", "(((a,a),b),c);"
    weighted = biomul.consensus([f"[&W 3] {one}", other, f"[&W 0] {other}"])
    repeated = biomul.consensus([one] * 3 + [other])
    assert (weighted.tree, weighted.total) == (repeated.tree, repeated.total)
    assert biomul.consensus([f"[&W 0.1] {one}"] * 10, 1).values.tolist() == [1, 1]


@pytest.mark.compiled
@pytest.mark.parametrize(("n", "n_labels", "moves"), [(40, 15, 8), (100, 30, 25), (30, 1, 3)])
def test_a_sample_around_a_tree_gives_it_back(rng, n, n_labels, moves):
    truth = random_tree(labels_with_copies(n, n_labels, rng), rng)
    result = biomul.consensus([rearranged(truth, moves, rng) for _ in range(100)], progress=True)
    assert biomul.rf_distance(result.tree, truth) == 0


@pytest.mark.compiled
def test_a_real_posterior():
    trees = biomul.read(public.path(public.GOPHER), burnin=0.1)[::4]
    result = biomul.consensus(trees, labels=public.GOPHER_SPECIES)
    assert 3507 <= result.lower <= result.total <= 3694


@pytest.mark.compiled
def test_deep_trees():
    tree = caterpillar(["x", "y"] * 1500)
    assert biomul.rf_distance(biomul.consensus([tree] * 2).tree, tree) == 0


def test_unproven_pairings_are_declared(rng):
    with pytest.warns(biomul.BiomulWarning, match="not proven"):
        assert not biomul.consensus(
            [random_tree("x" * 25, rng) for _ in range(3)], time_limit=0
        ).exact


def test_either_host_writes_what_the_other_reads(cli, write):
    trees = "(((a,b),c),d);\n" * 3 + "(((a,b),d),c);\n"
    from_biopython = io.StringIO()
    Phylo.write(
        biomul.consensus(Phylo.parse(io.StringIO(trees), "newick")).tree, from_biopython, "newick"
    )
    from_dendropy = (
        dendropy.TreeList.get(data=trees, schema="newick").mul_consensus().tree.as_string("newick")
    )
    for text in from_biopython.getvalue(), from_dendropy, cli("consensus", write(trees))[1]:
        clades = Phylo.read(io.StringIO(text), "newick").get_nonterminals()[1:]
        nodes = dendropy.Tree.get(data=text, schema="newick").internal_nodes(exclude_seed_node=True)
        assert [x.confidence for x in clades] == [float(x.label) for x in nodes] == [0.75, 1]


def test_the_command(cli, write, tmp_path):
    files = "--relabelled", tmp_path / "trees.nwk", "--plot", tmp_path / "tree.png"
    status, out, err = cli("consensus", write("".join(SAMPLE)), "--threshold", 1, "--json", *files)
    found = json.loads(out)
    assert (status, found["total"], found["exact"], found["values"]) == (0, 3, False, [1])
    assert "1 clades from 3 trees" in err and files[3].read_bytes().startswith(b"\x89PNG")
    assert {frozenset(x.leaf_labels) for x in biomul.read(files[1])} == {
        frozenset(["a_1", "a_2", "b", "c"])
    }


@pytest.mark.parametrize(
    ("trees", "threshold", "message"),
    [
        ([], 0.5, "no trees"),
        (SAMPLE, -0.1, "from 0 to 1"),
        (SAMPLE, 95, "from 0 to 1"),
        (["(a,b);", "((a,a),b);"], 0.5, r"trees\[1\] differ;.*copy numbers differ"),
        (["[&W -1] (a,b);"], 0.5, "weight -1"),
        (["[&W 0] (a,b);"], 0.5, "weight 0"),
    ],
)
def test_bad_input(trees, threshold, message):
    with pytest.raises(biomul.BiomulError, match=message):
        biomul.consensus(trees, threshold)


PARALOGS = """((ash_2:9,(oak_2:9,elm_2:9):1):1,(ash_1:1,(elm_1:1,oak_1:1):1):1);
((ash_1:1,(oak_1:1,elm_1:1):1):1,((oak_2:9,elm_2:9):1,ash_2:9):1);
((elm_1:1,oak_1:1):1,((ash_2:9,(elm_2:9,oak_2:9):1):1,ash_1:1):1);""".split()


def leaf_lengths(result):
    return sorted(float(x) for x in re.findall(r"[(,]\w+:([\d.]+)", result.tree))


@pytest.mark.parametrize("rooted", [True, False])
def test_paralogs_are_not_blended(rooted):
    result = biomul.consensus(PARALOGS, labels=re.compile("^[^_]+"), rooted=rooted)
    assert leaf_lengths(result) == [1, 1, 1, 9, 9, 9]


def test_one_tree_that_must_cross_names_does_not_blend_the_others():
    crossed = "((ash_2:1,(oak_1:1,elm_1:1):1):1,(ash_1:9,(oak_2:9,elm_2:9):1):1);"
    result = biomul.consensus([crossed, *PARALOGS], labels=re.compile("^[^_]+"))
    assert result.total == 2 and leaf_lengths(result) == [1, 1, 1, 9, 9, 9]


@pytest.mark.parametrize("rooted", [True, False])
def test_other_copies_that_cross_names_do_not_blend_the_paralogs(rng, rooted):
    trees, start = [], random_tree("abcdefgh", rng)
    for i in range(20):
        slow, fast = (
            re.sub(r"\w", rf"\g<0>{k}:{k}", rearranged(start, i % 3 == k % 3, rng)[:-1])
            for k in (1, 9)
        )
        x = [f"x{k}:5" for k in rng.sample(range(3), 3)]
        trees.append(f"(({slow},{fast}),(({x[0]},{x[1]}),({x[2]},y:5)));")
    result = biomul.consensus(trees, labels=re.compile("^."), rooted=rooted)
    assert leaf_lengths(result) == [1] * 8 + [5] * 4 + [9] * 8


def test_one_tree_for_both_orders():
    trees = "(b,(((a,a),(b,b)),(b,(c,a)))); ((((b,c),b),((a,b),(a,a))),b); "
    trees = (trees + "((a,(b,a)),(((b,a),(b,b)),c));").split()
    forth, back = (biomul.consensus(x, rooted=True) for x in (trees, trees[::-1]))
    assert (forth.tree, forth.total) == (back.tree, back.total)


@FEWER
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["abcdefgh", "aaabbbcc"]))
def test_the_order_of_trees_and_children_changes_nothing(seed, rooted, labels):
    rng, options = random.Random(seed), {"labels": re.compile("^."), "rooted": rooted}
    start = random_tree(
        [f"{x}{i}" for i, x in enumerate(labels)], rng, 2, lambda: rng.randint(1, 9)
    )
    trees = [rearranged(start, rng.randint(0, 5), rng) for _ in range(5)]
    result = biomul.consensus(trees, **options)
    other = biomul.consensus([rearranged(x, 0, rng) for x in rng.sample(trees, 5)], **options)
    assert (other.tree, other.total) == (result.tree, result.total)
    assert result.total == totals(
        result.tree, [re.sub(r"(?<=[a-h])\d", "", x) for x in trees], rooted
    )
    assert result.total <= biomul.consensus(trees, rooted=rooted).total
    assert biomul.consensus(result.relabelled(), rooted=rooted).total == result.total


@pytest.mark.compiled
def test_the_table_of_a_deep_tree_takes_a_pointer_for_each_entry():
    result = biomul.consensus([caterpillar([f"t{i}" for i in range(1500)])] * 2)
    biomul.consensus(SAMPLE).to_pandas()
    tracemalloc.start()
    try:
        table, peak = result.to_pandas(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table["size"].tolist() == list(range(1499, 1, -1))
    assert peak < 10 * table["size"].sum()
