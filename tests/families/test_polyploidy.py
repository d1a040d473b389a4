"""The search for a polyploidy: its costs by definition, and its verdict on known histories."""

import contextlib
import io
import json
import multiprocessing
import os
import pickle
import statistics
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st

import biomul
from biomul._families.polyploidy import scores, search
from biomul._runtime import memory
from biomul._runtime.workers import broadcast
from tests import simulate
from tests.conftest import EXAMPLES
from tests.families import definitions
from tests.generators import caterpillar, collapsed, random_tree, rearranged

pytestmark = pytest.mark.filterwarnings("ignore:.*mirror images:biomul.BiomulWarning")

SPECIES = "((((a,b),c),(d,e)),((f,g),h));"
ALLOPOLYPLOID = simulate.doubled(SPECIES, "(a,b)", "(f,g)")


def shape(tree):
    """The same text for every order of children."""
    return f"({','.join(sorted(map(shape, tree)))})" if type(tree) is tuple else tree[1]


def doublings(species):
    """Every tree in which a copy of a clade has joined a branch that is not within it."""

    def nodes(tree, path=()):
        yield path, tree
        for i, child in enumerate(tree if type(tree) is tuple else ()):
            yield from nodes(child, (*path, i))

    def joined(tree, path, copy):
        if not path:
            return tree, copy
        return joined(tree[path[0]], path[1:], copy), tree[1 - path[0]]

    tree = definitions.nested(species)
    return {
        shape(joined(tree, where, clade)) + ";"
        for path, clade in nodes(tree)
        for where, _ in nodes(tree)
        if where == path or where[: len(path)] != path
    }


def total(tree, families, **options):
    return biomul.reconcile_all(tree, families, from_root=True, threads=1, **options).cost.sum()


@pytest.mark.filterwarnings("ignore::biomul.SamplingWarning", "ignore::biomul.RootWarning")
@settings(max_examples=max(EXAMPLES // 5, 3))
@given(st.randoms(use_true_random=True), st.sampled_from([2, 2, 3]))
def test_every_candidate_costs_what_its_reconciliation_does(rng, degree):
    pool = "abcde"[: rng.randint(1, 5)]
    species, rooted = random_tree(pool, rng), rng.choice([True, False, None])
    families = [random_tree(rng.choices(pool, k=rng.randint(1, 8)), rng, degree) for _ in range(3)]
    result = biomul.find_polyploidy(species, families, rooted=rooted, resamples=3)
    table = result.to_pandas()
    trees = [shape(definitions.nested(result.candidate(i))) + ";" for i in table.index]
    assert sorted(trees) == sorted([*doublings(species), shape(definitions.nested(species)) + ";"])
    costs = np.array([total(tree, families, rooted=rooted) for tree in trees])
    assert (table.cost >= costs).all() and (table.cost == costs)[table.exact].all()
    assert table.exact[: 10 if degree > 2 else None].all() and table.cost.is_monotonic_increasing
    assert result.cost == total(result.tree, families, rooted=rooted)
    assert result.plain_cost == total(species, families, rooted=rooted)


@pytest.mark.compiled
@pytest.mark.parametrize("rooted", [True, False])
def test_many_species_in_many_tasks(rng, rooted, monkeypatch):
    species = simulate.species_tree(25, rng)
    families = simulate.families(12, species, rng, duplication=0.2, moves=4)
    whole = biomul.find_polyploidy(species, families, rooted=rooted, threads=1)
    table = whole.to_pandas()
    for i in rng.sample(range(len(table)), 60):
        assert table.cost[i] == total(whole.candidate(i), families, rooted=rooted)
    monkeypatch.setattr(search, "_MOST_BLOCKS", 1)
    monkeypatch.setattr(scores, "_NODES_AT_ONCE", 100)
    assert (
        biomul.find_polyploidy(species, families, rooted=rooted, threads=3)
        .to_pandas()
        .equals(table)
    )


def test_the_bootstrap_retained_and_background_follow_their_definitions(rng):
    species, n = "((a,b),c);", 8
    families = [random_tree(rng.choices("abc", k=5), rng) for _ in range(n)]
    result = biomul.find_polyploidy(species, families, resamples=20, seed=5)
    table, draw = result.to_pandas(), np.random.default_rng(5)
    each = [
        biomul.reconcile_all(result.candidate(i), families, from_root=True) for i in table.index
    ]
    totals = np.array(
        [[x.cost[picks].sum() for x in each] for picks in draw.integers(n, size=(20, n))]
    )
    is_best = totals == totals.min(axis=1, keepdims=True)
    assert table.bootstrap.tolist() == pytest.approx((is_best.T / is_best.sum(axis=1)).mean(axis=1))
    assert 0 < result.bootstrap < 1

    def keeps_both(node):
        sides = [{x for _, x in definitions.leaves(side)} for side in node]
        return bool(sides[0] & sides[1])

    def inner(tree):
        return [tree, *inner(tree[0]), *inner(tree[1])] if type(tree) is tuple else []

    histories = [biomul.reconcile(result.tree, x, from_root=True) for x in families]
    sharing = [sum(map(keeps_both, inner(definitions.nested(x)))) for x in families]
    true = [x.duplications - x.conflicts for x in histories]
    assert result.retained == np.mean(np.greater(sharing, true)) > 0
    assert result.background == statistics.median(
        biomul.reconcile_all(species, families).branches().share[1:]
    )


@pytest.mark.compiled
@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize(
    ("clade", "parent"), [("(a,b)", "(f,g)"), ("d", "((a,b),c)"), ("(f,g)", "(f,g)"), ("h", "h")]
)
def test_simulated_polyploids_are_recovered(rng, clade, parent, rooted):
    families = simulate.families(300, simulate.doubled(SPECIES, clade, parent), rng, moves=1)
    result = biomul.find_polyploidy(SPECIES, families, rooted=rooted)
    assert (result.clade, result.parent) == tuple(
        tuple(simulate.leaves(x)) for x in (clade, parent)
    )
    assert result.supported and result.bootstrap > 0.9 and "not supported" not in str(result)
    assert ("autopolyploidy" in result.summary) == (clade == parent)
    caveats = result.summary.partition("a polyploidy is supported.")[2]
    assert "would look the same" in caveats if clade == parent == "h" else caveats == ""


@pytest.mark.compiled
def test_weak_branches_do_not_hide_a_polyploid(rng):
    families = [collapsed(x, 0.4, rng) for x in simulate.families(200, ALLOPOLYPLOID, rng)]
    result = biomul.find_polyploidy(SPECIES, families, rooted=True)
    assert (result.clade, result.parent, result.supported) == (("a", "b"), ("f", "g"), True)
    assert not result.to_pandas().exact.all() and "upper bounds" in result.summary


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("duplication", "other"), [(0.1, 0), (0.25, 0), (0, 0.5), (0.002, 0.5), (0.05, 0.4)]
)
def test_without_a_doubling_nothing_is_supported(rng, duplication, other):
    def drawn():
        return "((((a,b),(f,c)),(d,e)),(g,h));" if rng.random() < other else SPECIES

    families = simulate.families(400, drawn, rng, duplication=duplication, loss=0.05)
    result = biomul.find_polyploidy(SPECIES, families)
    assert not result.supported and "not supported" in result.summary
    assert "does not rule out" in result.summary and "runner-up" not in result.summary
    assert other == 0 or result.cost < 0.8 * result.plain_cost
    assert other > 0 or "cannot decide" not in result.summary


@pytest.mark.compiled
def test_an_autopolyploidy_that_few_families_retain_is_left_undecided(rng):
    twice = simulate.doubled(SPECIES, "((a,b),c)", "((a,b),c)")
    families = simulate.families(
        400, lambda: twice if rng.random() < 0.3 else SPECIES, rng, duplication=0.05, loss=0.05
    )
    result = biomul.find_polyploidy(SPECIES, families)
    assert not result.supported and "cannot decide" in result.summary
    assert "(a, b, c), in" in result.summary.partition("Far more")[2]


def test_species_without_genes_are_named_as_a_reason_for_doubt():
    families = ["((a,b),c);"] * 45 + ["(((a,b),c),((a,b),c));"] * 5
    assert not biomul.find_polyploidy("((a,b),c);", families).supported
    with pytest.warns(biomul.BiomulWarning, match="no family has a gene of d, e"):
        result = biomul.find_polyploidy("((((a,b),c),d),e);", families)
    assert "Do not rely on this: no family has a gene of d, e" in result.summary


@pytest.mark.compiled
def test_random_gene_trees_get_a_caveat(rng):
    families = [random_tree(rng.choices("abcdef", k=8), rng) for _ in range(200)]
    assert "mostly noise" in biomul.find_polyploidy("((((a,b),c),d),(e,f));", families).summary


def test_a_branch_that_was_no_candidate_is_not_called_undecided():
    summary = biomul.find_polyploidy("((a,b),c);", ["(((a,a),b),c);"] * 6, clades=["c"]).summary
    assert "above a, in 100%. An autopolyploidy there was not among the candidates" in summary


def test_a_doubled_species_needs_several_genes_in_over_three_families_in_a_hundred():
    def supported(n):
        families = ["(((a,b),(a,b)),c);"] * n + ["(((a,b),a),c);"] * (100 - n)
        return biomul.find_polyploidy("((a,b),c);", families, candidates=[families[0]]).supported

    assert supported(4) and not supported(3)


def test_a_result_without_copy_numbers_keeps_its_verdict():
    """As 0.3.0 stored it."""
    result = biomul.find_polyploidy(
        "((a,b),c);", ["(((a,b),a),c);"] * 9, candidates=["(((a,b),(a,b)),c);"]
    )
    fields = result.__getstate__()[1]
    del fields["copy_numbers"], fields["n_with_parent"]
    old = biomul.Polyploidy(**fields)
    assert old.supported and not result.supported and "numbers of" not in old.summary


def test_a_search_that_cannot_fit_is_refused_before_a_family_is_read(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10**8)
    families = iter(["(s0,s1);"])
    with pytest.raises(biomul.TooLargeError, match="pass clades="):
        biomul.find_polyploidy(caterpillar([f"s{i}" for i in range(1000)]), families)
    with pytest.raises(biomul.TooLargeError, match="lower resamples"):
        biomul.find_polyploidy(SPECIES, families, resamples=10**6)
    assert len(list(families)) == 1


def test_the_command_writes_the_same_table_in_pieces(cli, write, monkeypatch):
    files = write("((a,b),c);", "species"), write("(((a,b),a),c);" * 5)
    whole = [cli("polyploidy", *files, *flags)[1] for flags in ([], ["--json"])]
    monkeypatch.setattr("biomul._frontends.cli.polyploidy._ROWS_AT_ONCE", 3)
    assert [cli("polyploidy", *files, *flags)[1] for flags in ([], ["--json"])] == whole
    assert len(json.loads(whole[1])["candidates"]) == len(whole[0].splitlines()) - 1 > 10


def test_ties_are_reported_and_split_equally():
    result = biomul.find_polyploidy("(a,b);", ["((a,a),b);", "(a,(b,b));"], clades=["a", "b"])
    assert "It ties with one that doubles" in result.summary
    alone = biomul.find_polyploidy("((a,b),c);", ["(a,b);"], clades=["c"], resamples=4).to_pandas()
    cheapest = alone[alone.cost == alone.cost[0]]
    assert len(cheapest) > 1 and cheapest.bootstrap.tolist() == [1 / len(cheapest)] * len(cheapest)


def test_both_readings_of_one_tree_are_named():
    result = biomul.find_polyploidy("((a,b),c);", ["(((a,b),a),c);"] * 5)
    assert (result.clade, result.parent, result.supported) == (("a",), ("b",), True)
    assert "sister to b, or to the clade anc2 (a, b), which gives the same tree" in result.summary
    assert "fewer than five" in biomul.find_polyploidy("((a,b),c);", ["(((a,b),a),c);"] * 4).summary


def test_own_candidates_count_once_and_are_recognised(rng):
    species, families = "((a,b),c);", ["(((a,b),a),c);", "((a,c),(b,c));"]
    own = [rearranged(x, 0, rng) for x in sorted(doublings(species)) * 2]
    searched = biomul.find_polyploidy(species, families).to_pandas().drop(columns="name")
    given = biomul.find_polyploidy(species, families, candidates=[*own, species]).to_pandas()
    assert given.drop(columns="name").equals(searched)
    triple = biomul.find_polyploidy(species, families, candidates={"x": "((((a,b),a),a),c);"})
    assert (triple.clade, triple.parent) == (None, None) and "is x, which" in triple.summary
    assert triple.cost == total(triple.tree, families)


def test_clades_are_given_by_labels():
    table = biomul.find_polyploidy(
        SPECIES, ["(a,b);"], clades=[["a", "c"], "h", ("b", "c")]
    ).to_pandas()
    assert set(table.clade) == {None, ("a", "b", "c"), ("h",)} and len(table) == 1 + 10 + 14


def test_a_clade_may_be_one_of_the_host():
    species = Phylo.read(io.StringIO(SPECIES), "newick")
    clades = [species.common_ancestor("a", "c"), next(species.find_clades("h"))]
    table = biomul.find_polyploidy(species, ["(a,b);"], clades=clades).to_pandas()
    assert set(table.clade) == {None, ("a", "b", "c"), ("h",)}


def test_no_order_changes_a_result(rng):
    species = "((a,b),(c,d));"
    families = [random_tree(rng.choices("abcd", k=6), rng, 3) for _ in range(3)]
    first = biomul.find_polyploidy(species, families, resamples=0)
    shuffled = [rearranged(x, 0, rng) for x in reversed(families)]
    second = biomul.find_polyploidy("((d,c),(b,a));", shuffled, resamples=0)
    assert first.to_pandas().equals(second.to_pandas())
    assert (first.tree, first.summary) == (second.tree, second.summary)


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"species": "((a,b),(a,c));"}, biomul.LabelError, "each label once, but repeats 'a'"),
        ({"species": "(a,b,c);"}, biomul.TreeFormatError, "rooted and binary"),
        ({"clades": ["A"]}, biomul.LabelError, "a clade has 'A'"),
        ({"clades": []}, biomul.OptionError, "at least one"),
        ({"clades": ["a"], "candidates": []}, biomul.OptionError, "exclude each other"),
        ({"candidates": ["((a,b),c);"]}, biomul.OptionError, "other than the species tree"),
        ({"candidates": ["((a,c),a);"]}, biomul.LabelError, r"candidates\[0\] lacks 'b'"),
        ({"candidates": ["((a,b,a),c);"]}, biomul.TreeFormatError, r"candidates\[0\] must be bin"),
        ({"candidates": ["((a,b),(c,a_2));"]}, biomul.LabelError, "'a_2'.*pass species_labels="),
        ({"resamples": -1}, biomul.OptionError, "whole number from 0"),
        ({"families": []}, biomul.OptionError, "no families"),
        ({"executor": 3}, TypeError, "executor must be"),
    ],
)
def test_bad_input(options, error, words):
    with pytest.raises(error, match=words):
        biomul.find_polyploidy(**{"species": "((a,b),c);", "families": ["(a,b);"], **options})


@pytest.mark.compiled
def test_a_search_of_hours_says_so_before_it_starts(monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 10**12)
    species = caterpillar([f"s{i}" for i in range(4000)])
    with pytest.raises(biomul.BiomulWarning, match=r"will take hours.*pass clades="):
        biomul.find_polyploidy(species, [species] * 40, rooted=False, threads=1)


def test_progress_shows_the_time_left(capsys):
    biomul.find_polyploidy("((a,b),c);", ["(a,b);"], progress=True)
    assert "candidates/s" in (shown := capsys.readouterr().err) and "<00:00" in shown


class Recording(ProcessPoolExecutor):
    """It notes the size of each task, and may kill a worker with one."""

    def __init__(self, fatal=None):
        super().__init__(1, multiprocessing.get_context("spawn"))
        self.sizes, self.fatal = [], fatal

    def submit(self, *call):
        self.sizes.append(len(pickle.dumps(call)))
        return super().submit(*((os._exit, 1) if len(self.sizes) == self.fatal else call))


@pytest.mark.compiled
def test_executors_get_the_families_once_and_may_lose_a_worker(rng, monkeypatch, tmp_path):
    families = simulate.families(200, ALLOPOLYPLOID, rng)
    expected = biomul.find_polyploidy(SPECIES, families).to_pandas()

    def found(executor):
        return biomul.find_polyploidy(SPECIES, families, executor=executor).to_pandas()

    with ThreadPoolExecutor(2) as threads:
        assert found(threads).equals(expected)
    with Recording() as pool:
        assert found(pool).equals(expected) and len(pool.sizes) > 3 and max(pool.sizes) < 2000
        # Workers on another machine cannot read the file.
        monkeypatch.setattr(
            broadcast, "_in_file", lambda _: contextlib.nullcontext(str(tmp_path / "none"))
        )
        assert found(pool).equals(expected) and sum(size > 2000 for size in pool.sizes) == 1
        pool.fatal = len(pool.sizes) + 2
        with pytest.warns(biomul.BiomulWarning, match="lost a worker"):
            assert found(pool).equals(expected)


@pytest.mark.compiled
def test_dask_holds_the_families_and_repeats_the_work_of_a_lost_worker(rng, monkeypatch):
    distributed = pytest.importorskip("distributed")
    families, sizes = simulate.families(200, ALLOPOLYPLOID, rng), []
    expected = biomul.find_polyploidy(SPECIES, families).to_pandas()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp", **local) as cluster,
        distributed.Client(cluster) as client,
    ):

        def submit(*call, submit=client.submit, **options):
            sizes.append(sum(len(x) for x in call if isinstance(x, bytes)))
            future = submit(*call, **options)
            if len(sizes) == 3:  # the only worker goes, with the families and two results
                distributed.wait(future)
                cluster.sync(cluster.workers[0].close)
                cluster.workers.clear(), cluster.worker_spec.clear(), cluster.scale(1)
            return future

        monkeypatch.setattr(client, "submit", submit)
        found = biomul.find_polyploidy(SPECIES, families, executor=client).to_pandas()
    assert found.equals(expected) and sizes[0] > 2000 > max(sizes[1:])
