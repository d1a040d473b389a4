import itertools
import pickle
import random
from concurrent.futures import ThreadPoolExecutor

import dendropy
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import biomul
from biomul._measures import engine
from biomul._measures.rf import branching, distances, highs, program, solver
from biomul._measures.rf.kernels.solve import DONE, HARD
from tests import definitions, public
from tests.definitions import parse
from tests.generators import (
    all_shapes,
    caterpillar,
    comb,
    labels_with_copies,
    random_tree,
    rearranged,
    same_labels,
    uniform_shape,
)


def check_witness(a, b, result, rooted):
    x, y, mapping = parse(a), parse(b), result.mapping.tolist()
    assert sorted(mapping) == list(range(len(y.labels)))
    assert [y.labels[j] for j in mapping] == x.labels
    assert definitions.rf_under(x, y, mapping, rooted) == result.distance


@given(same_labels(), st.booleans())
def test_equals_definition(trees, rooted):
    a, b = trees
    result = biomul.compare(a, b, rooted=rooted)
    expected = definitions.rf(parse(a), parse(b), rooted)
    assert (result.distance, result.lower, result.exact) == (expected, expected, True)
    assert type(result.distance) is int
    check_witness(a, b, result, rooted)
    assert biomul.rf_within(a, b, expected, rooted=rooted)
    assert not biomul.rf_within(a, b, expected - 1, rooted=rooted)


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize(
    "n", [*range(1, 6), *(pytest.param(n, marks=pytest.mark.compiled) for n in (6, 7))]
)
def test_all_pairs_of_shapes(n, rooted):
    shapes, bit = all_shapes(n), {}
    assert len(shapes) == [1, 1, 2, 5, 12, 33, 90][n - 1]

    def as_bits(tree, order):
        found = definitions.groupings(tree, dict(enumerate(order)), rooted)
        return sum(1 << bit.setdefault(grouping, len(bit)) for grouping in found)

    orders = list(itertools.permutations(range(n)))
    labellings = [{as_bits(tree, order) for order in orders} for tree in map(parse, shapes)]
    expected = [
        [min((one ^ y).bit_count() for y in ys) for ys in labellings]
        for one in map(min, labellings)
    ]
    assert biomul.distance_matrix(shapes, rooted=rooted).values.tolist() == expected
    trees = list(map(biomul.as_multree, shapes))
    for i, j in list(itertools.combinations(range(len(trees)), 2))[:: 1 + n // 7 * 6]:
        assert biomul.rf_distance(trees[j], trees[i], rooted=rooted) == expected[j][i]


@pytest.mark.parametrize(
    ("a", "b"), [("(x,x,(x,x,x));", "((x,x),(x,x,x));"), ("(x,(x,x,x));", "(x,(x,(x,x)));")]
)
def test_cases_that_the_printed_algorithm_gets_wrong(a, b):
    assert [biomul.rf_within(a, b, k, rooted=True) for k in (0, 1)] == [False, True]


@given(same_labels(count=3, most=24), st.booleans())
def test_is_a_metric_on_unordered_trees(trees, rooted):
    a, b, c = trees

    def d(x, y):
        return biomul.rf_distance(x, y, rooted=rooted)

    shuffled = rearranged(a, 0, random.Random(0))
    assert d(a, shuffled) == 0
    assert d(a, b) == d(b, a) == d(shuffled, b)
    assert d(a, c) <= d(a, b) + d(b, c)


@given(same_labels(most=20), st.booleans())
def test_clusters_and_relabelled_trees_show_the_distance(trees, rooted):
    result = pickle.loads(pickle.dumps(biomul.compare(*trees, rooted=rooted)))
    assert len(result.only_a) + len(result.only_b) == result.distance
    a, b = result.relabelled()
    assert len(set(a.leaf_labels)) == a.n_leaves
    assert biomul.rf_distance(a, b, rooted=rooted) == result.distance
    x = parse(trees[0])
    own = definitions.groupings(x, {i: i for i in range(len(x.labels))}, rooted)
    assert len(own) == len(result.shared) + len(result.only_a)
    for cluster in map(frozenset, result.shared + result.only_a):
        assert cluster in own if rooted else any(cluster in split for split in own)
    total = 2 * len(result.shared) + result.distance
    expected = result.distance / total if total else 0.0
    assert biomul.rf_distance(*trees, rooted=rooted, normalize=True) == expected


@pytest.mark.parametrize("rooted", [True, False])
def test_equals_dendropy_without_repeats(rng, rooted):
    options = {"schema": "newick", "rooting": "force-rooted" if rooted else "force-unrooted"}
    for n in range(4, 40, 3):
        a = random_tree([f"t{i}" for i in range(n)], rng, 3)
        b = rearranged(a, 4 * (a.count("(") > 1), rng)
        hosts = dendropy.TreeList.get(data=a + b, **options)
        ours = hosts[0].mul_rf_distance(hosts[1], rooted=rooted)
        assert ours == dendropy.calculate.treecompare.symmetric_difference(*hosts)


@pytest.fixture
def programs_only(monkeypatch):
    """Send every pair that is not yet settled to the integer program."""

    def advance(self, queries, allowance, deadline):
        for i, (s, t, cutoff) in enumerate(queries.wanted.tolist()):
            if s != t and not self.entry(s, t)[distances.memo.EXACT] and self.lower(s, t) <= cutoff:
                queries.stack[0], queries.cursor[1] = (max(s, t), min(s, t), cutoff), 0
                return HARD
            queries.answer[i] = self.lower(s, t)
        return DONE

    return lambda: monkeypatch.setattr(distances.Distances, "_advance", advance)


@pytest.mark.parametrize("fallback", [False, True])
def test_program_agrees_with_search(rng, programs_only, monkeypatch, fallback):
    pairs = [
        [random_tree(labels, rng, rng.choice([2, 2, 4])) for _ in "ab"]
        for labels in (
            labels_with_copies(rng.randint(5, 36), rng.choice([1, 1, 2]), rng) for _ in range(25)
        )
    ]
    expected = [biomul.rf_distance(a, b, rooted=True) for a, b in pairs]
    programs_only()
    if fallback:  # as if neither rounding nor branching ever succeeded
        rounding = program._Program._round

        def only_from_integers(self, solution):
            from_integers = len(self.highs._model.getLp().integrality_) > 0
            columns = solution.columns * from_integers
            return rounding(self, solution._replace(columns=columns))

        def undecided(*_):
            raise branching.Undecided

        monkeypatch.setattr(program._Program, "_round", only_from_integers)
        monkeypatch.setattr(program, "branch", undecided)
    for (a, b), distance in zip(pairs, expected, strict=True):
        result = biomul.compare(a, b, rooted=True)
        assert (result.distance, result.exact) == (distance, True)
        check_witness(a, b, result, True)


@pytest.mark.parametrize("n", [70, pytest.param(250, marks=pytest.mark.compiled)])
@pytest.mark.parametrize(
    "make",
    [
        lambda n, rng: random_tree("x" * n, rng),
        lambda n, rng: random_tree("xy" * (n // 2), rng, 4),
        lambda n, rng: uniform_shape(n, rng),
        lambda n, rng: comb(n // 3, rng, 4),
    ],
)
def test_equals_reference_solver(rng, make, n):
    a, b = make(n, rng), make(n, rng)
    result = biomul.compare(a, b, rooted=True)
    assert (result.distance, result.exact) == (public.reference_rf(a, b), True)
    check_witness(a, b, result, True)
    assert not biomul.rf_within(a, b, result.distance - 1, rooted=True)


def test_equals_reference_solver_unrooted(rng):
    for n in range(10, 22):
        a, b = (random_tree(["x", "y"] * (n // 2) + ["x"] * (n % 2), rng, 3) for _ in "ab")
        assert biomul.rf_distance(a, b, rooted=False) == public.reference_rf(a, b, False)


@pytest.mark.compiled
@pytest.mark.parametrize("work", [0, 10**5, 10**7])
def test_bounds_hold_when_cut_short(rng, time_ends_after, work):
    a, b = (random_tree("x" * 1500, rng) for _ in "ab")
    time_ends_after(work)
    result = biomul.compare(a, b)
    assert result.lower <= biomul.rf_distance(a, b, time_limit=None) <= result.distance
    check_witness(a, b, result, True)


def test_a_bound_is_never_returned_as_the_distance(rng):
    a, b = (random_tree("x" * 100, rng) for _ in "ab")
    with pytest.raises(biomul.TimeLimitError, match="between") as caught:
        biomul.rf_distance(a, b, time_limit=0)
    bounds = pickle.loads(pickle.dumps(caught.value)).comparison
    assert bounds.lower < bounds.distance and not bounds.exact
    with pytest.raises(biomul.TimeLimitError):
        biomul.rf_within(a, b, bounds.lower, time_limit=0)
    assert biomul.rf_within(a, b, bounds.distance, time_limit=0)
    assert biomul.rf_within(a, b, np.inf)


@pytest.mark.compiled
def test_small_k_on_large_and_deep_trees(rng):
    n = 50_000
    a, b = caterpillar(["x"] * n), caterpillar(["((x,x),(x,x))"] + ["x"] * (n - 4))
    assert [biomul.rf_within(a, b, k) for k in (1, 2)] == [False, True]
    a = random_tree("x" * n, rng)
    assert biomul.rf_within(a, rearranged(a, 4, rng), 8)
    assert not biomul.rf_within(a, random_tree("x" * n, rng), 8)


def test_the_margin_covers_all_overlooked_savings():
    for n_nodes in (10, 30_000, 1 << 25):
        saving = program.overlooked_saving(n_nodes)
        assert 1e-10 <= saving < program._MARGIN / n_nodes  # HiGHS takes no finer tolerance


@pytest.mark.parametrize("threads", [1, 3])
def test_highs_is_shared_with_the_users_own_models(rng, programs_only, monkeypatch, threads):
    import highspy

    def own_model():
        model = highspy.Highs()
        model.setOptionValue("output_flag", False)
        model.setOptionValue("threads", threads)
        model.addVar(0, 1)
        return model.run()

    def in_turn():
        distance = biomul.rf_distance(a, b)
        return distance, own_model(), biomul.rf_distance(a, b), own_model()

    a, b = (random_tree("x" * 20, rng) for _ in "ab")
    expected, asked, solution = biomul.rf_distance(a, b), set(), highs.Highs._solution
    programs_only()
    monkeypatch.setattr(
        highs.Highs,
        "_solution",
        lambda self: asked.add(self._model.getOptions().threads) or solution(self),
    )
    with ThreadPoolExecutor(1) as user:
        assert user.submit(in_turn).result() == (expected, highspy.HighsStatus.kOk) * 2
    assert asked == {1}


def test_a_failure_of_highs_leaves_bounds(rng, programs_only, monkeypatch):
    trees = [random_tree("x" * 30, rng) for _ in "abc"]
    expected, start = biomul.distance_matrix(trees), highs.Highs.__init__
    programs_only()
    monkeypatch.setattr(engine, "QUICK_WORK", 0)
    monkeypatch.setattr(
        highs.Highs,
        "__init__",
        lambda self, *args: (start(self, *args), self._set(simplex_iteration_limit=0))[0],
    )
    with pytest.warns(biomul.BiomulWarning) as caught:
        found = biomul.distance_matrix(trees)
    assert "HiGHS gave up" in str(caught[0].message) and not found.exact
    assert (found.lower <= expected).all() and (expected.values <= found.values).all()


@given(st.randoms(use_true_random=True), st.booleans())
def test_cutting_into_pieces_changes_no_distance(rng, rooted):
    n = 20 if numba.config.DISABLE_JIT else 70
    a = random_tree(labels_with_copies(n, rng.randint(1, 6), rng), rng, rng.choice([2, 2, 3]))
    b = rearranged(a, rng.randint(1, n // 2), rng)
    expected = biomul.rf_distance(a, b, rooted=rooted)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(solver, "_CUT_ABOVE", 0)
        patch.setattr(solver, "ALWAYS_SEARCHED", 0)
        result = biomul.compare(a, b, rooted=rooted)
        within = [biomul.rf_within(a, b, expected + k, rooted=rooted) for k in (-1, 0)]
    assert (result.distance, result.exact, within) == (expected, True, [False, True])
    check_witness(a, b, result, rooted)


def test_unique_nodes_are_contracted_where_that_pays(monkeypatch):
    """The two halves have exchanged their ways to arrange p to v, and only z tells them apart."""
    monkeypatch.setattr(solver, "_CUT_ABOVE", 0)
    monkeypatch.setattr(solver, "ALWAYS_SEARCHED", 0)
    one, other = (caterpillar(list(labels))[:-1] for labels in ("pqrstuv", "vutsrqp"))
    assert biomul.rf_distance(f"(({one},y),({other},z));", f"(({other},y),({one},z));") == 4
