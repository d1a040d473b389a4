import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul import constructions
from biomul.constructions._shapes import size_counts
from tests import definitions


def can_partition(numbers, parts):
    return any(
        len(set(np.bincount(groups, numbers, parts))) == 1
        for groups in itertools.product(range(parts), repeat=len(numbers))
    )


def domination_number(edges):
    vertices = set(itertools.chain(*edges))
    for k in itertools.count(1):
        for chosen in map(set, itertools.combinations(vertices, k)):
            if chosen.union(*(edge for edge in edges if chosen & set(edge))) == vertices:
                return k


@pytest.mark.parametrize(
    ("numbers", "parts"),
    [
        ([1, 2, 3], 1),
        ([1, 2, 3], 2),
        ([2, 2, 2], 2),
        ([3, 3, 3, 1], 2),
        ([1, 1, 1, 1, 2, 2], None),
        ([2, 2, 2, 3], 3),
        ([1, 2, 3, 3], 3),
    ],
)
def test_partition(numbers, parts):
    trees, threshold = constructions.partition_trees(numbers, parts)
    yes = can_partition(numbers, parts or 2)
    for p in (1, 2):
        excess = round(biomul.path_distance(*trees, p) ** p) - threshold
        assert excess == 0 if yes else excess > 0


@pytest.mark.parametrize("numbers", [[1, 2, 3], [2, 2, 2]])
def test_robinson_matrices(numbers):
    p, q = constructions.robinson_matrices(numbers, 2)
    for i, j, k in itertools.combinations_with_replacement(range(6), 3):
        assert p[i, k] <= min(p[i, j], p[j, k]) and q[i, k] >= max(q[i, j], q[j, k])
    optimum = min((p * q[np.ix_(s, s)]).sum() for s in itertools.permutations(range(6)))
    distance = biomul.path_distance(*constructions.partition_trees(numbers, 2).trees, 2)
    assert optimum == pytest.approx(distance**2 - (p**2 + q**2).sum() / 2)


@pytest.mark.parametrize(
    "n", [3, 5, *(pytest.param(n, marks=pytest.mark.compiled) for n in (9, 14))]
)
def test_dominating_set(rng, n):
    for _ in range(3):
        edges = [(v, rng.randrange(v)) for v in range(1, n)] + [tuple(rng.sample(range(n), 2))]
        least = domination_number(edges)
        (a, b), threshold = constructions.dominating_set_trees(edges, least)
        assert biomul.rf_distance(a, b) == threshold
        assert constructions.cluster_matching_size(a, b) == a.n_leaves + 1 + 2 * n - least
        assert constructions.cluster_matching_bound(a, b) == a.n_leaves + 1 + 2 * n


@pytest.mark.compiled
@pytest.mark.parametrize("n", [2, 3, 4])
def test_three_dimensional_matching(rng, n):
    seen = set()
    while len(seen) < 2:
        triples = list(zip(*(rng.sample(list(range(n)) * 2, 2 * n) for _ in "uvw"), strict=True))
        most = max(
            k
            for k in range(n + 1)
            for some in itertools.combinations(triples, k)
            if all(len(set(place)) == k for place in zip(*some, strict=True))
        )
        if len(set(triples)) == 2 * n and most not in seen:
            seen.add(most)
            trees, threshold = constructions.matching_trees(triples, most)
            assert biomul.umast(trees).size == threshold


def test_the_papers_figure():
    trees, threshold = constructions.matching_trees([(1, 1, 1), (2, 2, 2), (1, 2, 2), (2, 1, 1)], 2)
    assert biomul.umast(trees).size == threshold == 22


@given(
    st.lists(st.tuples(st.integers(4, 40), st.booleans()), max_size=5),
    st.booleans(),
    st.floats(0, 1),
)
def test_hit_miss_shapes(steps, odd, share):
    hit, miss, size = [], [], 1
    for gap, missed in steps:
        size += gap
        (miss if missed and size % 2 == odd else hit).append(size)
    hit.append(c := size + 60 + size % 2 - 1)
    q = len(miss) + math.floor(share * max(0, c / 4 - 5 * (len(hit) + len(miss) + 1) - len(miss)))
    if not odd and q == len(miss):  # the one case in which the paper's lemma fails
        with pytest.raises(biomul.OptionError, match=f"{q + 1} is nearest"):
            constructions.hit_miss_shape(hit, miss, q, odd=odd)
        q += 1
    sizes = size_counts(constructions.hit_miss_shape(hit, miss, q, odd=odd))
    assert all(sizes[s] == 1 for s in hit) and not any(sizes[s] for s in miss)
    assert all(s % 2 == odd for s in sizes if s > 4 and s not in hit)
    cherries = (c - 1 if odd else c + 1) // 2 - sum(s % 2 != odd for s in hit)
    assert (max(sizes), sizes.total(), sizes[2], sizes[4]) == (c, 2 * c - 1, cherries, q)


def ladder(n):
    """A cycle with its opposite vertices joined, which is cubic."""
    return [(v, (v + 1) % n) for v in range(n)] + [(v, v + n // 2) for v in range(n // 2)]


@pytest.mark.compiled
@pytest.mark.parametrize(("n", "k"), [(4, 1), (6, 1), (6, 2), (8, 2), (8, 3)])
def test_binary_reduction(n, k):
    (a, b), threshold = constructions.binary_dominating_set_trees(ladder(n), k)
    assert size_counts(a).total() == size_counts(b).total() == 2 * a.n_leaves - 1
    assert a.n_leaves - (82 * n * n + 7 * n + k * (84 * n + 5)) in (0, 1)  # the padding
    assert biomul.rf_within(a, b, threshold) == (domination_number(ladder(n)) <= k)
    assert biomul.rf_distance(a, b) >= threshold


def test_matching_size_counts_leaves_and_roots():
    a, b = "((x,x),(x,(x,x)));", "(x,(x,(x,(x,x))));"
    distance = definitions.rf(definitions.parse(a), definitions.parse(b))
    assert constructions.cluster_matching_size(a, b) == (18 - distance) // 2 == 8


@pytest.mark.parametrize(
    "call",
    [
        lambda: constructions.partition_trees([1, 2]),
        lambda: constructions.partition_trees([1, 2], 2),
        lambda: constructions.partition_trees([0, 2], 2),
        lambda: constructions.dominating_set_trees([(1, 2)], 1),
        lambda: constructions.binary_dominating_set_trees([(1, 2), (2, 3)], 1),
        lambda: constructions.matching_trees([(1, 1, 1), (2, 2, 2)] * 2, 1),
        lambda: constructions.matching_trees([(1, 1, 1), (1, 2, 2), (1, 1, 2), (2, 2, 1)], 1),
        lambda: constructions.hit_miss_shape([9, 11], odd=True),
        lambda: constructions.hit_miss_shape([13], [8], odd=True),
    ],
)
def test_instances_that_do_not_qualify(call):
    with pytest.raises(biomul.OptionError):
        call()
