"""Ties keep names."""

import itertools
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from tests import definitions, public
from tests.definitions import parse
from tests.generators import random_tree, rearranged

SPECIES = re.compile("^.")
CASES = {
    "rf": {},
    "weighted": {"weighted": True},
    "match": {"mismatch": "match"},
    "path": {"metric": "path"},
    "edges": {"metric": "path", "weighted": False},
    "path match": {"metric": "path", "mismatch": "match"},
    "mast": {"metric": "mast"},
}


def distance_under(case, a, b, mapping, rooted):
    if case == "mast":
        return mapping.count(-1) + 99 * definitions.rf_under(a, b, mapping, rooted)
    if case == "weighted":
        return definitions.weighted_rf_under(a, b, mapping, 1, rooted)
    if case in ("rf", "match"):
        return definitions.rf_under(a, b, mapping, rooted)
    return definitions.path_under(a, b, [mapping], 1, case != "edges", rooted)


def exchanges(tree):
    """Every way to exchange two leaves of one label or two equal subtrees, as a permutation."""
    for one, other in itertools.combinations(map(sorted, tree.edges), 2):
        if len(one) == len(other) <= 3 and not set(one) & set(other):
            shown = definitions.restriction(tree, one, True)
            for image in itertools.permutations(other):
                if definitions.restriction(tree, image, True) == shown:
                    yield dict(zip([*one, *image], [*image, *one], strict=True))


@pytest.mark.parametrize("case", CASES)
@given(st.randoms(use_true_random=True), st.booleans())
def test_no_tie_keeps_more_names(case, rng, rooted):
    names = [f"{rng.choice('aab')}{i}" for i in range(rng.randint(3, 7))]
    others = names[rng.randint(0, 1) :] if "match" in case or case == "mast" else names
    a = random_tree(names, rng, rng.choice([2, 2, 3]), lambda: 1)
    b = random_tree(others, rng, 2, lambda: 1)
    result = biomul.compare(a, b, labels=SPECIES, rooted=rooted, **CASES[case])
    named, mapping = [parse(a), parse(b)], result.mapping.tolist()
    x, y = (tree._replace(labels=[name[0] for name in tree.labels]) for tree in named)
    plain = [biomul.as_multree(tree, SPECIES) for tree in (a, b)]
    assert result.distance == biomul.compare(*plain, rooted=rooted, **CASES[case]).distance

    def kept(m):
        return sum(j >= 0 and named[0].labels[i] == named[1].labels[j] for i, j in enumerate(m))

    def ties(m):
        return distance_under(case, x, y, m, rooted) <= distance_under(case, x, y, mapping, rooted)

    by_name = [named[1].labels.index(z) if z in others else -1 for z in named[0].labels]
    assert mapping == by_name or not ties(by_name)
    moved = [[mapping[swap.get(i, i)] for i in range(len(mapping))] for swap in exchanges(x)]
    moved += [[swap.get(j, j) for j in mapping] for swap in exchanges(y)]
    assert not any(kept(m) > kept(mapping) and ties(m) for m in moved)


def test_symmetric_subtrees_are_exchanged_whole(rng):
    a = "((((a1,b1),(a2,b2)),((a3,b3),(a4,b4))),((c1,d1),(c2,e1)));"
    b = rearranged(a.replace("c1", "c0").replace("c2", "c1").replace("c0", "c2"), 0, rng)
    result = biomul.compare(a, b, labels=SPECIES)
    x, y = parse(a).labels, parse(b).labels
    assert [(x[i], y[j]) for i, j in result.leaf_pairs if x[i] != y[j]] == [
        ("c1", "c2"),
        ("c2", "c1"),
    ]


@pytest.mark.compiled
def test_a_posterior_keeps_its_genes():
    folder = public.path("data/alerax-primates")
    (best,), ties = biomul.read(folder / "family_497.raxml.newick"), 0
    for tree in biomul.read(folder / "family_497.mrbayes.newick")[::10]:
        result = biomul.compare(best, tree, labels=folder / "family_497.map", rooted=False)
        if result.distance == biomul.rf_distance(best, tree, rooted=False):
            assert [tree.leaf_labels[j] for j in result.mapping] == list(best.leaf_labels)
            ties += 1
    assert ties > 25


@given(st.randoms(use_true_random=True), st.booleans())
def test_the_agreement_of_many_trees_keeps_names(rng, rooted):
    start = random_tree([f"{rng.choice('aab')}{i}" for i in range(7)], rng, rng.choice([2, 3]))
    texts = [rearranged(start, rng.randrange(2) * ("(" in start[1:]), rng) for _ in range(3)]
    found, named = biomul.mast(texts, labels=SPECIES, rooted=rooted), list(map(parse, texts))
    labelled = [tree._replace(labels=[name[0] for name in tree.labels]) for tree in named]
    leaves = [own.tolist() for own in found.leaves]
    assert definitions.agrees(labelled, leaves, rooted)
    if found.size == biomul.mast(texts, rooted=rooted).size:
        assert definitions.agrees(named, leaves, rooted)
    for tree, own in zip(named, leaves, strict=True):
        namesakes = [tree.labels.index(named[0].labels[i]) for i in leaves[0]]
        if definitions.agrees([named[0], tree], [leaves[0], namesakes], rooted):
            assert own == namesakes
