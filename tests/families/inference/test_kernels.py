"""The counts and moves of the inference, against their definitions."""

import collections
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._families.inference import copy_tests, counting, folding, shapes
from biomul._families.inference.assignment import Prices, assigned, voters_of
from biomul._families.inference.climbing import climbed, triplet_table
from biomul._families.inference.fitting import first_guess
from biomul._families.inference.genes import BinaryTrees
from biomul._families.inference.kernels.regraft import graft, prune
from biomul._families.inference.votes import quartet_votes
from biomul._runtime.workers import schedule
from biomul._trees.forests import pack
from biomul._trees.tree import arrays_of
from tests.families.inference import definitions
from tests.generators import collapsed, random_tree

NAMES = list("abcdefg")
RANDOM = st.randoms(use_true_random=True)


@pytest.fixture(scope="module")
def workers():
    with schedule.working(2, False, None, 0) as found:
        yield found


def forest_of(texts, names=NAMES):
    trees = list(map(biomul.as_multree, texts))
    labels = [np.array([names.index(x) for x in tree.leaf_labels]) for tree in trees]
    return pack([arrays_of(tree).parent for tree in trees], labels)


def newick(tree):
    return shapes.as_multree(tree, NAMES).to_newick()


def some_trees(rng):
    """Single-copy, with missing names and polytomies."""
    return [
        collapsed(random_tree(rng.sample(NAMES, rng.randint(3, 7)), rng), 0.2, rng)
        for _ in range(6)
    ]


def ranks_of(tree):
    return [NAMES[x] for x in tree.leaf_labels(0)]


@given(RANDOM)
def test_the_table_counts_triplets(workers, rng):
    texts, expected = some_trees(rng), np.zeros((7, 7, 7), int)
    for triplet in itertools.chain(*map(definitions.triplets, texts)):
        expected[tuple(map(NAMES.index, triplet))] += 1
    assert np.array_equal(triplet_table(forest_of(texts), 7, workers), expected)


def test_the_table_counts_more_trees_than_one_block(workers):
    table = triplet_table(forest_of(["((a,b),c);"] * 1100 + ["((a,c),b);"]), 3, workers)
    assert (table[0, 1, 2], table[2, 0, 1], table[1, 2, 0]) == (1100, 1, 0)


@given(RANDOM)
def test_no_regraft_betters_the_climbed_tree(workers, rng):
    texts, start = some_trees(rng), forest_of([random_tree(NAMES, rng)])
    votes = collections.Counter(itertools.chain(*map(definitions.triplets, texts)))

    def score(tree):
        return sum(votes[x] for x in definitions.triplets(newick(tree)))

    best = climbed(start, triplet_table(forest_of(texts, ranks_of(start)), 7, workers))
    assert score(best) >= score(start)
    v = rng.randrange(1, len(best.label))
    for sister in {*range(v), *range(best.end[v], len(best.label))} - {best.parent[v]}:
        links = shapes.links_of(best)
        prune(links, v)
        graft(links, v, sister)
        assert score(shapes.tree_of(links, best.label)) <= score(best)


@given(RANDOM)
def test_the_votes_are_what_an_interchange_does_to_the_quartet_score(workers, rng):
    texts, tree = some_trees(rng), forest_of([random_tree(NAMES, rng)])
    forest = forest_of(texts, ranks_of(tree))
    voters = BinaryTrees(forest, np.zeros(len(forest.label), bool), np.ones(6, bool), np.arange(6))
    found = quartet_votes(voters, tree, workers)
    table = NAMES, sum(definitions.quartets(text, NAMES).astype(int) for text in texts)
    score = definitions.quartet_score(newick(tree), table)
    for v, child in itertools.product(np.flatnonzero(tree.label < 0)[1:], (0, 1)):
        changed = definitions.quartet_score(newick(folding.interchanged(tree, [v], child)), table)
        assert changed - score == found.quartets[v, 1 + child] - found.quartets[v, 0]
    assert (found.votes.sum(axis=1) <= len(texts) + 1e-6).all()


@given(RANDOM)
def test_the_events_are_the_extra_edges_of_the_network(rng):
    tree = shapes.in_order(forest_of([random_tree(rng.choices("abc", k=rng.randint(2, 9)), rng)]))
    network = shapes.as_multree(tree, NAMES).to_network()
    tags = collections.Counter(x.split(",")[0].split(")")[0] for x in network.split("#")[1:])
    assert folding.n_events(tree) == tags.total() - len(tags)


@given(RANDOM)
def test_a_family_like_the_tree_has_a_gene_in_each_subgenome(workers, rng):
    text = random_tree([*"abcd", *rng.choices("abcd", k=2)], rng)
    tree = shapes.in_order(forest_of([text]))
    genes = first_guess(forest_of([text]), np.zeros(1, bool), NAMES, workers)
    found = assigned(genes, tree, 7, Prices(), workers)
    assert found.costs[0] < 0.1 and sorted(found.image) == list(range(len(tree.label)))


@given(RANDOM)
def test_ortholog_trees_have_each_subgenome_once(workers, rng):
    tree = shapes.in_order(forest_of([random_tree([*NAMES, "a", "b"], rng)]))
    texts = [collapsed(random_tree(rng.choices(NAMES, k=14), rng), 0.2, rng) for _ in range(3)]
    genes = first_guess(forest_of(texts), np.zeros(3, bool), NAMES, workers)
    voters = voters_of(genes, assigned(genes, tree, 7, Prices(), workers)).forest
    for k in range(voters.n_trees):
        assert len(set(voters.leaf_labels(k))) == len(voters.leaf_labels(k)) >= 3


def test_copies_are_counted_for_each_branch(workers):
    """One duplication lies above a and b, and one of its copies is doubled again in a."""
    tree = forest_of(["((a,b),c);"])
    genes = first_guess(forest_of(["((((a,a),b),(a,b)),c);"]), np.zeros(1, bool), NAMES, workers)
    image = assigned(genes, tree, 7, Prices(), workers).image
    all_genes, on_branch = counting.lineage_copies(genes.forest, image, tree)[:, 0, :, 1:4].tolist()
    assert all_genes == [[0, 0, 1], [0, 0, 1], [1, 1, 0]]
    assert on_branch == [[1, 0, 0], [0, 1, 0], [1, 1, 0]]


@pytest.mark.parametrize("rates", [[0.1], [0.5], [0.7], [0.05, 0.6]])
@pytest.mark.parametrize("greatest", [2, 3, 4, 12])
def test_single_duplications_pass_no_test_however_many_and_however_filtered(rates, greatest):
    k = np.arange(16)
    copies = sum(1e6 * (1 - rate) * rate ** (k - 1.0) for rate in rates) * (k > 0) * (k <= greatest)
    assert copy_tests.tested(copies, copy_tests.ceiling_of(copies[None])).z_if_large.max() < 1


@pytest.mark.parametrize("k", [2, 3, 4])
def test_the_fewest_subgenomes_that_fit_are_the_true_ones(k):
    rng = np.random.default_rng(k)
    genes = (rng.geometric(0.93, (2000, k)) * (rng.random((2000, k)) < 0.75)).sum(axis=1)
    assert copy_tests.fewest_that_fit(np.bincount(genes, minlength=18), genes.max()) == k
