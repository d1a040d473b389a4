from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._inputs.inputs import gather
from biomul._measures.mast import dense, engines, pair
from biomul._measures.mast.dense import DenseTable
from biomul._measures.mast.sparse import SparseTable
from biomul._runtime import deadline, memory
from biomul._runtime.budget import LEFT, STOPPED, new_budget
from biomul._runtime.deadline import Deadline
from tests import definitions
from tests.definitions import parse
from tests.generators import any_labels, caterpillar, labels_with_copies, random_tree, rearranged
from tests.measures.mast.witness import witnessed, witnessed_size


def forest_of(trees):
    return gather([("", tree) for tree in trees], None).forest


def sparse_size(trees, rooted):
    table = SparseTable(forest_of(trees), rooted)
    mapping = table.mapping(Deadline(None))
    used = np.flatnonzero(mapping >= 0)
    assert definitions.agrees(
        list(map(parse, trees)), [used.tolist(), mapping[used].tolist()], rooted
    )
    assert table.size(Deadline(None)) == len(used)
    return len(used)


@pytest.mark.filterwarnings("ignore::biomul.BiomulWarning")
@given(any_labels(), st.booleans())
def test_two_trees_equal_definition(trees, rooted):
    size = definitions.mast(list(map(parse, trees)), rooted)
    larger = max(len(parse(tree).labels) for tree in trees)
    assert witnessed_size(trees, rooted) == size
    assert biomul.mast_distance(*trees, rooted=rooted) == larger - size
    assert biomul.mast_distance(*trees, rooted=rooted, normalize=True) == (larger - size) / larger
    result = biomul.compare(*trees, "mast", rooted=rooted)
    assert (result.distance, (result.mapping >= 0).sum()) == (larger - size, size)
    assert biomul.mast_distance(*result.relabelled(), rooted=rooted) == larger - size


@pytest.mark.filterwarnings("ignore::biomul.BiomulWarning")
@given(any_labels(3, most=6), st.booleans(), st.booleans(), st.sampled_from([0, 100]))
def test_match_counts_from_the_largest_pairing(trees, rooted, normalize, quick_cells):
    options = {"rooted": rooted, "normalize": normalize, "mismatch": "match"}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(engines, "_QUICK_CELLS", quick_cells)
        matrix = biomul.distance_matrix(trees, "mast", threads=1, **options).values
    for i, j in (0, 1), (0, 2), (2, 1):
        a, b = parse(trees[i]), parse(trees[j])
        if m := (Counter(a.labels) & Counter(b.labels)).total():
            expected = (m - definitions.mast([a, b], rooted)) / (m if normalize else 1)
            assert matrix[i, j] == biomul.mast_distance(trees[i], trees[j], **options) == expected
        else:
            assert np.isnan(matrix[i, j])


@pytest.mark.parametrize("mismatch", ["error", "prune", "expand"])
def test_other_values_of_mismatch_change_nothing(mismatch):
    assert biomul.mast_distance("((a,b),(a,c));", "((a,b),d);", mismatch=mismatch) == 2


@given(any_labels(), st.booleans())
def test_sparse_table_equals_definition(trees, rooted):
    assert sparse_size(trees, rooted) == definitions.mast(list(map(parse, trees)), rooted)


@given(st.randoms(use_true_random=True), st.booleans(), st.booleans())
def test_sparse_table_equals_the_full_one(rng, rooted, similar):
    labels = labels_with_copies(24, rng.choice([2, 12, 22, 24]), rng)
    a, b = (random_tree(rng.sample(labels, n), rng, rng.choice([2, 3, 8])) for n in (24, 20))
    trees = [a, rearranged(a, 4, rng) if similar else b]
    assert sparse_size(trees, rooted) == DenseTable(forest_of(trees), rooted).size(Deadline(None))


@pytest.mark.parametrize("rooted", [True, False])
def test_sparse_table_resumes_wherever_it_is_stopped(rng, monkeypatch, rooted):
    trees = [random_tree(labels_with_copies(20, 15, rng), rng, 5) for _ in "ab"]
    expected = sparse_size(trees, rooted)
    for work in range(0, 30_000, 1500):
        monkeypatch.setattr(deadline, "_BRIEF_WORK", work)
        assert sparse_size(trees, rooted) == expected


def test_work_follows_the_differences(rng):
    names = [f"t{i}" for i in range(300)]
    comb, other = caterpillar(names), caterpillar(rng.sample(names, 300))
    near, far = (SparseTable(forest_of([comb, b]), True) for b in (rearranged(comb, 9, rng), other))
    assert 30 * near.work < far.work


@pytest.mark.parametrize("rooted", [True, False])
def test_either_tree_may_give_the_rows(rng, monkeypatch, rooted):
    names = [f"t{i}" for i in range(40)]
    trees = [caterpillar(names), random_tree(names[3:], rng, 3)]
    expected = witnessed_size(trees, rooted)
    monkeypatch.setattr(pair, "FEW_CELLS", 0)
    monkeypatch.setattr(pair, "_DEEP", 0)
    monkeypatch.setattr(pair, "_CELL_WORK", 1000)
    assert witnessed_size(trees, rooted) == witnessed_size(trees[::-1], rooted) == expected


@given(any_labels(1, most=20), st.randoms(use_true_random=True))
def test_identical_trees_are_paired_in_full(trees, rng):
    n, turned = len(parse(trees[0]).labels), rearranged(trees[0], 0, rng)
    assert witnessed_size([*trees, turned]) == n
    assert biomul.mast(trees * 2, rooted=True).leaves[1].tolist() == list(range(n))


@pytest.mark.parametrize("rooted", [True, False])
def test_witness_from_a_partial_table(rng, monkeypatch, rooted):
    monkeypatch.setattr(dense, "_WHOLE_TABLE_BYTES", 0)
    for n_labels, degree in (1, 2), (5, 4), (40, 2):
        trees = [random_tree(labels_with_copies(40, n_labels, rng), rng, degree) for _ in "ab"]
        assert witnessed_size(trees, rooted) == 40 - biomul.mast_distance(*trees, rooted=rooted)


@pytest.mark.compiled
def test_deep_and_wide_trees():
    names = [f"t{i}" for i in range(3000)]
    assert biomul.mast([caterpillar(names), caterpillar(names[1:] + names[:1])]).size == 2999
    assert biomul.mast([f"({','.join(names)});", f"({','.join(names[5:])},(p,q));"]).size == 2995


@pytest.mark.compiled
@pytest.mark.parametrize("labels", [lambda i: "x", lambda i: f"t{i}"], ids=["shape", "single"])
def test_wide_polytomies_heed_the_budget(monkeypatch, labels):
    """Each kernel is stopped, at several points, soon after its budget has run out."""

    def star(n, shift):
        names = [labels((i + shift) % n) for i in range(n)]
        return (
            "("
            + ",".join(f"({a},{b})" for a, b in zip(names[::2], names[1::2], strict=True))
            + ");"
        )

    def run(self, kernel, *args):
        for work in 10**5, 10**6, 10**7:
            budget = new_budget(work)
            assert kernel(*args, budget) < 0 and budget[LEFT] > -(10**6)
        if kernel(*args, new_budget(10**7)) == STOPPED:
            raise deadline.TimeUp
        return kernel(*args, new_budget(10**7))

    monkeypatch.setattr(Deadline, "run", run)
    with pytest.raises(biomul.TimeLimitError):
        biomul.mast_distance(star(2000, 0), star(2002, 1), rooted=False)


@pytest.mark.compiled
def test_out_of_time(rng, time_ends_after):
    a, b = (random_tree("xy" * 1000, rng) for _ in "ab")
    distance = biomul.mast_distance(a, b)
    time_ends_after(5_000_000)
    bounds = biomul.compare(a, b, "mast", mismatch="match")
    assert bounds.lower < distance < bounds.distance == 2000 - len(bounds.leaf_pairs)
    for call in (lambda: biomul.mast_distance(a, b), lambda: biomul.mast([a, b])):
        with pytest.raises(biomul.TimeLimitError):
            call()
    found = witnessed([a, b], exact=False)
    assert 50 < found.size <= 2000 - distance <= found.upper and not found.exact


def test_out_of_memory(rng, monkeypatch):
    trees = [random_tree("xy" * 10, rng) for _ in "ab"]
    size = witnessed_size(trees)
    monkeypatch.setattr(memory, "fits", lambda n_bytes: False)
    with pytest.raises(biomul.TooLargeError):
        biomul.mast(trees)
    found = witnessed(trees, exact=False)
    assert found.size < size < found.upper


@pytest.mark.compiled
def test_matrices_time_wide_polytomies(time_ends_after):
    stars = ["(" + ",".join(["(x,x)"] * n) + ");" for n in (400, 401)]
    time_ends_after(1000)
    with pytest.warns(biomul.BiomulWarning, match="not proven"):
        assert not biomul.distance_matrix(stars, "mast", rooted=False).exact
