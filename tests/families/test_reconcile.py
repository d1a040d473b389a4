"""Reconciliation against its definition."""

import math
import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._families.reconcile.kernels import polytomies
from biomul._families.reconcile.reconciliation import view_of
from biomul._trees.tags import tags_of
from biomul._trees.tree import arrays_of
from tests import simulate
from tests.families import definitions
from tests.generators import caterpillar, collapsed, random_tree, rearranged

pytestmark = pytest.mark.filterwarnings("ignore:.*mirror images:biomul.BiomulWarning")

COSTS = [(1, 1)] * 3 + [(2, 1), (1, 3), (7, 2), (0, 1), (1, 0), (0, 0), (0.3, 0.1), (1e-9, 1e9)]


@st.composite
def problems(draw, most=6):
    rng = draw(st.randoms(use_true_random=True))
    pool = list("abcdef"[: rng.randint(1, 6)])
    species = random_tree(pool + rng.choices(pool, k=rng.choice([0, 0, 1, 2, 3])), rng)
    degree = rng.choice([2, 3, 4, 5])
    gene = random_tree(rng.choices(pool, k=rng.randint(1, most - (degree > 3))), rng, degree)
    duplication, loss = rng.choice(COSTS)
    options = {"rooted": rng.random() < 0.5, "from_root": rng.random() < 0.5}
    return species, gene, options | {"duplication": duplication, "loss": loss}


def recount(species, result, from_root):
    """The events in a result's tree, from its shape and the tags of its leaves alone."""
    tree, named = view_of(result).tagged[0], result.species_tree
    path_of = dict(
        zip(named.leaf_labels, definitions.paths(definitions.nested(species)), strict=True)
    )
    tags = [tags_of(arrays_of(tree).details.notes[v]) for v in range(len(arrays_of(tree).parent))]
    labels = dict(zip(named.leaf_labels, simulate.leaves(species), strict=True))
    leaves = [x["S"] for x in tags if "D" not in x]
    bare = biomul.MulTree(
        arrays_of(tree).parent,
        np.arange(len(leaves)),
        [labels[x] for x in leaves],
        (np.full(len(tags), np.nan), {}, {}),
        (),
    )
    count = definitions.events(
        definitions.nested(bare.to_newick()), [path_of[x] for x in leaves], from_root
    )
    assert sum(x.get("D") == "Y" for x in tags) == definitions.total(count, "true", "conflict")
    return count


def clusters(tree):
    names = tree.leaf_labels
    return {
        frozenset(names[i] for i in cluster)
        for cluster in tree.mul_support([tree], rooted=True).clusters
    }


@given(problems())
def test_cost_duplications_and_ambiguity_are_those_of_the_definition(problem):
    species, gene, options = problem
    weights = [Fraction(str(options[x])) for x in ("duplication", "loss")]
    every = list(definitions.histories(species, gene, options["rooted"], options["from_root"]))
    costs = [weights[0] * x.duplications + weights[1] * x.losses for x in every]
    least = min(costs)
    cheapest = [x for x, cost in zip(every, costs, strict=True) if cost == least]
    result = biomul.reconcile(species, gene, **options)
    assert result.exact and result.cost == pytest.approx(float(least))
    assert (result.duplications, result.losses) == min(x[:2] for x in cheapest)
    own = result.duplications, result.losses, result.conflicts, tuple(result.mapping.tolist())
    assert own in cheapest
    places = zip(*(x.places for x in cheapest), strict=True)
    assert result.ambiguous.tolist() == [len(set(x)) > 1 for x in places]


@pytest.mark.filterwarnings("ignore::biomul.RootWarning")
@given(problems(most=16))
def test_every_count_follows_from_the_tree(problem):
    species, gene, options = problem
    gene = simulate.numbered(gene)
    result = biomul.reconcile(species, gene, labels=simulate.SPECIES, **options)
    count = recount(species, result, options["from_root"])
    kinds = ["true", "conflict"], ["conflict"], ["loss"], ["speciation"]
    totals = [result.duplications, result.conflicts, result.losses, result.speciations]
    assert [definitions.total(count, *x) for x in kinds] == totals
    assert biomul.rf_distance(gene, result.tree, rooted=options["rooted"]) == (
        len(biomul.compare(gene, result.tree, rooted=options["rooted"]).only_b)
    )

    many = biomul.reconcile_all(species, [gene, gene], labels=simulate.SPECIES, **options)
    for name in "cost duplications losses conflicts speciations discordance exact".split():
        np.testing.assert_equal(getattr(many, name), [getattr(result, name)] * 2)
    branches, rows = many.branches().set_index("node"), result.to_pandas()
    by_name = Counter(zip(rows.event, rows.species, strict=True))
    path = {}
    for v, name in enumerate(biomul._families.species.node_names(many.species_tree)):
        above = arrays_of(many.species_tree).parent[v]
        path[v] = () if above < 0 else (*path[above], int(v != above + 1))
        true, conflicts, lost = (count[kind, path[v]] for kind in ("true", "conflict", "loss"))
        expected = [2 * (true + conflicts), 2 * conflicts, 2 * lost, true > 0]
        assert (
            branches.loc[name, ["duplications", "conflicts", "losses", "share"]].tolist()
            == expected
        )
        assert [by_name[x, name] for x in ("duplication", "conflict", "loss")] == [
            true,
            conflicts,
            lost,
        ]


@given(problems(most=14), st.randoms(use_true_random=True))
def test_the_order_of_children_changes_nothing(problem, rng):
    species, gene, options = problem
    species, gene = simulate.numbered(species), simulate.numbered(gene)
    options |= {"labels": simulate.SPECIES, "species_labels": simulate.SPECIES}
    other = rearranged(gene, 0, rng)
    if not options["rooted"] and "(" in gene:
        other = biomul.reroot(other, rng.choice(simulate.leaves(gene))).to_newick()
    first = biomul.reconcile(species, gene, **options)
    assert biomul.reconcile(rearranged(species, 0, rng), other, **options).tree == first.tree


@given(st.randoms(use_true_random=True))
def test_counting_lineages_agrees_with_trying_all_subsets(rng):
    """A copy of the whole species tree, far away, gives every part a choice that it never takes."""
    species = simulate.species_tree(rng.randint(2, 9), rng)
    pool = simulate.leaves(species)
    parts = [random_tree(rng.choices(pool, k=rng.randint(1, 3)), rng)[:-1] for _ in range(7)]
    far = caterpillar([species[:-1], *(f"x{i}" for i in range(200))])
    gene, (duplication, loss) = f"({','.join(parts)});", rng.choice(COSTS[:6])
    options = {"duplication": duplication, "loss": loss, "rooted": rng.random() < 0.2}
    plain = biomul.reconcile(species, gene, **options)
    doubled = biomul.reconcile(f"({species[:-1]},{far[:-1]});", gene, **options)
    assert (plain.cost, plain.duplications) == (doubled.cost, doubled.duplications)


def test_a_large_polytomy_is_rooted_as_well_as_by_trying_each_branch(rng):
    species = simulate.species_tree(4, rng)
    for _ in range(5):
        parts = [
            random_tree(rng.choices(simulate.leaves(species), k=3), rng)[:-1] for _ in range(12)
        ]
        gene = simulate.numbered(f"({','.join(parts)});")
        tree = biomul.as_multree(gene)
        sides = [[x] for x in tree.leaf_labels] + [*map(list, clusters(tree))]
        rooted = [gene, *(biomul.reroot(tree, side) for side in sides)]
        options = {"labels": simulate.SPECIES, "duplication": 2}
        least = biomul.reconcile_all(species, rooted, rooted=True, **options).cost.min()
        result = biomul.reconcile(species, gene, **options)
        assert result.exact and result.cost == least


def test_a_polytomy_of_eight_children_in_a_polyploid_is_exact():
    result = biomul.reconcile("((((a,b),c),(a,b)),d);", "[&U] ((a,a,a,a,b,b,b,b),c,d);")
    assert result.exact and polytomies.MOST_PARTS >= 9


def test_a_larger_one_gives_a_history_that_is_marked_as_a_bound():
    species, gene = "((((a,b),c),(a,b)),d);", "(a,a,a,a,b,b,b,b,c,c,d,d);"
    with pytest.warns(biomul.BiomulWarning, match="only an upper bound"):
        result = biomul.reconcile(species, gene)
    assert not result.exact and "at most" in repr(result)
    assert result.ambiguous.tolist() == [True] * 8 + [False] * 4
    assert (result.duplications, result.losses) == (1, 0)
    assert definitions.total(recount(species, result, False), "true", "conflict", "loss") == 1
    with pytest.warns(biomul.BiomulWarning, match="1 of the families have a polytomy"):
        assert biomul.reconcile_all(species, [gene, "(a,b);"]).exact.tolist() == [False, True]


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore:.*mirror images")
def test_small_polytomies_with_very_many_choices_give_a_bound_for_their_family_alone(rng):
    species = random_tree([f"s{i}" for i in range(8)] * 80, rng)
    star = f"({','.join(f's{i}' for i in range(8))})"
    with pytest.warns(biomul.BiomulWarning, match="1 of the families have a polytomy"):
        result = biomul.reconcile_all(species, [f"({','.join([star] * 8)});", "(s0,s1,s2,s3);"])
    assert result.exact.tolist() == [False, True] and result.cost[0] > 0


def test_many_copies_outgrow_the_first_pool():
    species = random_tree("ab" * 20, random.Random(1))
    assert biomul.reconcile(species, species).cost == 0


@pytest.mark.compiled
@pytest.mark.parametrize("rooted", [True, False])
def test_deep_and_wide_trees(rooted):
    n = 20_000
    labels = [f"s{i}" for i in range(n)]
    comb, cherries = caterpillar(labels), "(" + ",".join(["(s0,s1)"] * n) + ");"
    result = biomul.reconcile_all(comb, [comb, f"({','.join(labels)});", cherries], rooted=rooted)
    assert result.cost.tolist() == [0, 0, n - 1]
    assert biomul.reconcile(comb, comb, rooted=rooted).tree.count("D=N") == n - 1


def test_speciations_that_resolve_a_polytomy_are_no_evidence():
    species = "(((a,b),(c,d)),(e,f));"
    assert math.isnan(biomul.reconcile(species, "(a,b,c,d,e,f);").discordance)
    weak = biomul.reconcile(species, "(((a,c),b,d),(e,f));")
    assert (weak.conflicts, weak.speciations, weak.discordance) == (1, 4, 1 / 4)


@pytest.mark.compiled
@pytest.mark.parametrize("rooted", [True, False])
def test_the_ranking_finds_families_from_another_tree(rng, rooted):
    species = simulate.species_tree(16, rng)
    rates = {"duplication": 0.2, "loss": 0.1, "moves": 1, "least": 8}
    odd = simulate.families(30, lambda: simulate.species_tree(16, rng), rng, **rates)
    usual = simulate.families(270, species, rng, **rates)
    ranking = biomul.reconcile_all(species, odd + usual, rooted=rooted).ranking()
    assert np.count_nonzero(ranking[:30] < 30) >= 27


def test_tiny_families_do_not_lead_the_ranking(rng):
    species = caterpillar("abcdefghijkl")
    families = ["((a,c),b);", caterpillar("acbedgfihkjl"), species, "(a,b,c);"]
    result = biomul.reconcile_all(species, families)
    assert result.discordance[0] > result.discordance[1]
    assert result.ranking().tolist() == [1, 0, 2, 3]


@pytest.mark.compiled
@pytest.mark.parametrize("weak", [0, 0.2])
def test_genes_go_to_their_true_subgenome(rng, weak):
    species = "((((p_1,q_1),a_1),b_1),(((p_2,q_2),c_1),d_1));"
    right = Counter()
    for gene in simulate.families(200, species, rng):
        gene = collapsed(gene, weak, rng)
        options = {"labels": simulate.SPECIES, "species_labels": simulate.SPECIES}
        result = biomul.reconcile(species, gene, rooted=True, **options)
        for name, found, is_ambiguous in zip(
            simulate.leaves(gene), result.subgenomes, result.ambiguous, strict=True
        ):
            right[name == found] += name[0] in "pq" and not is_ambiguous
    assert right[True] > 600 and right[False] < 0.03 * right[True]
