import itertools
import json
import pickle
import random
import re
import shutil
import statistics
import subprocess
from collections import Counter

import dendropy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import biomul
from biomul._summaries.runs.ess import effective_size
from biomul._summaries.runs.result import view_of
from tests import public
from tests.generators import random_tree, rearranged
from tests.pictures import legend
from tests.summaries.chains import posterior, repeated, sticky

FEWER = settings(max_examples=max(8, settings().max_examples // 4))
SINGLE, COPIES = "abcdefghijkl", "aaabbbccdd"
ONE, OTHER = "((a,b),(a,c));", "(((a,a),b),c);"


@pytest.fixture(autouse=True)
def no_figure_is_left():
    yield
    pyplot.close("all")


def test_on_numbers_it_is_the_usual_effective_size():
    """An autoregression with the coefficient r is worth (1 - r) / (1 + r) of its length."""
    noise = np.random.default_rng(0).normal(size=(5, 1500))
    chains = [np.array(list(itertools.accumulate(x, lambda a, b: 0.6 * a + b))) for x in noise]
    sizes = [effective_size(np.abs(x[:, None] - x)) for x in chains]
    assert np.mean(sizes) == pytest.approx(1500 * 0.4 / 1.6, rel=0.15)


@pytest.mark.compiled
@pytest.mark.parametrize("labels", [SINGLE, COPIES])
def test_chains_of_known_size(rng, labels):
    draw = posterior(labels, 1)
    result = biomul.compare_runs([draw(600), repeated(draw(100), 10), sticky(draw(900), 0.5, rng)])
    assert result.ess == pytest.approx([600, 100, 300], rel=0.2)
    assert result.verdict == "too short" and "below 200 for runs[1]." in result.summary


def clade_counts(run, rooted):
    counts = Counter()
    for text in run:
        tree = dendropy.Tree.get(data=text, schema="newick")
        every = frozenset(leaf.taxon.label for leaf in tree.leaf_node_iter())
        clades = {frozenset(x.taxon.label for x in node.leaf_iter()) for node in tree}
        if not rooted:
            clades = {every - x if "a" in x else x for x in clades}
        counts.update(x for x in clades if 1 < len(x) < len(every) - (0 if rooted else 1))
    return counts


@FEWER
@given(st.integers(0, 10**6), st.booleans(), st.integers(2, 4))
def test_the_figures_equal_their_definitions(seed, rooted, n_runs):
    """Runs of 10 and of 20 trees have clades at exactly 10%, which count."""
    draw = posterior("abcdefg", seed)
    runs = [draw(length) for length in (10, 20, 13, 30)[:n_runs]]
    result, counts = (
        biomul.compare_runs(runs, rooted=rooted),
        [clade_counts(x, rooted) for x in runs],
    )
    rows = {
        x: [own[x] / len(run) for own, run in zip(counts, runs, strict=True)]
        for x in set().union(*counts)
    }
    rows = {clade: row for clade, row in rows.items() if max(row) >= 0.1}
    assert result.asdsf == pytest.approx(statistics.mean(map(statistics.stdev, rows.values())))
    assert result.max_difference == pytest.approx(max(max(x) - min(x) for x in rows.values()))

    table = result.to_pandas()
    assert len(table) == len(rows) and table["standard_errors"].is_monotonic_decreasing
    for leaves, size, *frequencies, difference, _ in table.itertuples(index=False):
        side = (
            frozenset(leaves) if rooted or "a" not in leaves else frozenset("abcdefg") - {*leaves}
        )
        assert (frequencies, size) == (rows[side], len(leaves))
        assert difference == max(frequencies) - min(frequencies)


@FEWER
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["abcdefg", "aaabbcc"]))
def test_the_traces_add_up_to_the_total_of_the_consensus(seed, rooted, labels):
    draw = posterior(labels, seed, moves=2)
    runs = [draw(7), draw(8)]
    traces = [run.distances for run in view_of(biomul.compare_runs(runs, rooted=rooted)).runs]
    summary = biomul.consensus(runs[0] + runs[1], rooted=rooted)
    assert [len(x) for x in traces] == [7, 8] and sum(map(sum, traces)) >= summary.lower
    if len(set(labels)) == len(labels):
        expected = [biomul.rf_distance(summary.tree, x, rooted=rooted) for x in runs[0] + runs[1]]
        assert np.concatenate(traces).tolist() == expected


@pytest.mark.skipif(not shutil.which("mb"), reason="MrBayes is not installed")
@pytest.mark.compiled
def test_asdsf_equals_that_of_mrbayes(rng, write, tmp_path):
    rows = "\n".join(f"t{i} {''.join(rng.choices('ACGT', [5, 1, 1, 1], k=40))}" for i in range(8))
    data = (
        f"begin data;\ndimensions ntax=8 nchar=40;\nformat datatype=dna;\nmatrix\n{rows}\n;\nend;"
    )
    steps = "set autoclose=yes seed=1;\nmcmc ngen=4000 samplefreq=20 nruns=3 nchains=1;\nsumt;"
    file = write(f"#NEXUS\n{data}\nbegin mrbayes;\n{steps}\nend;\n", "x.nex")
    done = subprocess.run(
        ["mb", file.name], cwd=tmp_path, input="", capture_output=True, text=True, check=True
    )
    theirs = re.search(r"Average standard deviation of split frequencies = (\S+)", done.stdout)
    runs = [biomul.read(f"{file}.run{i}.t", burnin=0.25) for i in (1, 2, 3)]
    assert biomul.compare_runs(runs, rooted=False).asdsf == pytest.approx(
        float(theirs[1]), abs=1e-6
    )


@pytest.mark.compiled
@pytest.mark.parametrize("labels", [SINGLE, COPIES])
def test_runs_of_one_distribution_seldom_disagree(rng, labels):
    verdicts = Counter()
    for seed in range(20):
        pool = list(map(biomul.as_multree, posterior(labels, seed)(60)))
        runs = [sticky(rng.choices(pool, k=600), seed % 4 * 0.3, rng) for _ in range(2)]
        verdicts[biomul.compare_runs(runs).verdict] += 1
    assert verdicts["disagree"] <= 1 and min(verdicts["agree"], verdicts["too short"]) >= 8


@pytest.mark.compiled
def test_runs_of_two_distributions_disagree():
    runs = {"first": posterior(COPIES, 1)(100), "second": posterior(COPIES, 2)(100)}
    result = biomul.compare_runs(runs)
    assert (result.verdict, result.names) == ("disagree", ["first", "second"])
    top = result.to_pandas().iloc[0]
    assert f"{top['first']:.0%} in first" in result.summary and "Do not pool" in result.summary


@FEWER
@given(st.integers(0, 10**6), st.booleans())
def test_how_a_run_is_written_changes_nothing(seed, rooted):
    """The same trees with copies renamed, children shuffled, and another root if unrooted."""
    rng, options = random.Random(seed), {"labels": re.compile("^."), "rooted": rooted}
    run = posterior(["a1", "a2", "a3", "b1", "b2", "b3", "c1", "d1"], seed)(15)
    other = [rearranged(x.translate(str.maketrans("123", "231")), 0, rng) for x in run]
    if not rooted:
        other = [biomul.reroot(tree, "d2") for tree in other]
    result = biomul.compare_runs([run, other], **options)
    assert result.max_difference == 0 and result.ess[0] == result.ess[1]
    assert "repeats runs[0] tree for tree" in result.summary


@pytest.mark.compiled
def test_the_gopher_posteriors():
    paths = (public.path(public.GOPHER.replace("26", gene)) for gene in ("26", "29"))
    gene26, gene29 = (biomul.read(path, burnin=130) for path in paths)
    first, second = gene26[:589], gene26[589:]
    cases = [
        ([first, second], "agree", 0.015, 2.7, [241, 275]),
        ([first, gene29[:589]], "disagree", 0.2, 21, [241, 240]),
        ([first, second[:442] + gene29[:147]], "too short", 0.055, 2.6, [241, 13]),
        ([repeated(first[:58], 10), repeated(second[:58], 10)], "too short", 0.048, 2.6, [37, 31]),
    ]
    for runs, verdict, asdsf, errors, sizes in cases:
        result = biomul.compare_runs(runs, labels=public.GOPHER_SPECIES)
        assert (result.verdict, result.ess.round().tolist()) == (verdict, sizes)
        found = result.asdsf, result.to_pandas()["standard_errors"].max()
        assert found == pytest.approx((asdsf, errors), rel=0.1)


def test_a_run_that_never_leaves_one_topology():
    result = biomul.compare_runs([[ONE] * 250, ["((c,a),(b,a));", ONE] * 1100])
    assert (result.verdict, result.ess.tolist(), result.asdsf) == ("agree", [250, 2200], 0)
    assert result.summary.count("never leaves one topology") == 2
    assert biomul.compare_runs([[ONE] * 250, [OTHER] * 250]).verdict == "disagree"
    assert biomul.compare_runs([[ONE], [OTHER]]).verdict == "too short"


def test_one_odd_tree_at_the_start_leaves_the_size():
    assert biomul.compare_runs([[OTHER] + [ONE] * 249, [ONE] * 250]).ess[0] > 240


@pytest.mark.parametrize("rooted", [True, False])
@pytest.mark.parametrize("tree", ["a;", "(a,a);", "(a,b);", "(a,a,b);", "(a,b,c,d);"])
def test_trees_without_a_clade(tree, rooted):
    result = biomul.compare_runs([[tree] * 2, [tree]], rooted=rooted)
    assert (result.asdsf, result.max_difference, len(result.to_pandas())) == (0, 0, 0)
    assert result.verdict == "too short" and result.plot().figure


@pytest.mark.compiled
def test_a_long_run_is_thinned_for_its_size_alone():
    draw = posterior(SINGLE, 3)
    runs = [repeated(list(map(biomul.as_multree, draw(400))), 3), draw(300)]
    thinned, whole = biomul.compare_runs(runs, thin_to=400), biomul.compare_runs(runs)
    assert thinned.summary.count("thinned to one tree in 3") == 1 and "thinned" not in whole.summary
    assert thinned.asdsf == pytest.approx(whole.asdsf)
    assert thinned.ess == pytest.approx(whole.ess, rel=0.1)


def test_any_collections_and_a_pickle():
    hosts = dendropy.TreeList.get(data="((a,b),c);((a,c),b);" * 2, schema="newick")
    result = biomul.compare_runs({"size": hosts, 2: iter(["((a,b),c);"] * 3)})
    again = pickle.loads(pickle.dumps(result))
    assert (again.summary, repr(again)) == (result.summary, repr(result))
    assert again.to_pandas().iloc[0].tolist()[:5] == [("a", "b"), 2, 0.5, 1, 0.5]
    assert again.to_pandas().columns.is_unique and again.plot().figure
    assert hosts.mul_compare_runs(hosts, hosts).names == ["runs[0]", "runs[1]", "runs[2]"]


@pytest.mark.parametrize(
    ("runs", "options", "error", "message"),
    [
        ([], {}, biomul.OptionError, "two or more runs, not 0"),
        ([[ONE, OTHER]], {}, biomul.OptionError, r"two or more runs, not 1.*halves.*run\[:len"),
        ([ONE, OTHER], {}, biomul.OptionError, r"runs\[0\] is a single tree.*biomul.read"),
        ({"x": [ONE], "y": []}, {}, biomul.OptionError, r"runs\['y'\] has no trees"),
        ([[ONE], [ONE, "((a,b),(a,d));"]], {}, biomul.LabelError, r"runs\[1\]\[1\] differ.*'d'"),
        ([[ONE], ["((a,b),c);"]], {}, biomul.LabelError, "copy numbers differ for 'a'"),
        ([["(a_1,b_1);"], ["(a_2,b_2);"]], {}, biomul.LabelError, "pass labels="),
        ([[ONE], ["((a,b"]], {}, biomul.TreeFormatError, r"runs\[1\]\[0\]"),
        ([[ONE], [ONE]], {"thin_to": 50}, biomul.OptionError, "thin_to must be .* from 400"),
    ],
)
def test_bad_input(runs, options, error, message):
    with pytest.raises(error, match=message):
        biomul.compare_runs(runs, **options)


def test_warnings(rng):
    with pytest.warns(biomul.WeightWarning, match="from 0.2 to 0.8") as caught:
        biomul.compare_runs([[f"[&W 0.8] {ONE}", f"[&W 0.2] {OTHER}"]] * 2)
    with pytest.warns(biomul.BiomulWarning, match="rooted=False") as more:
        biomul.compare_runs([[f"[&U] {ONE}", f"[&U] {OTHER}"]] * 2)
    assert len(caught) == len(more) == 1
    biomul.compare_runs([[f"[&W 0.5] {ONE}"] * 2] * 2)
    with pytest.warns(biomul.BiomulWarning, match="not proven within time_limit=0") as caught:
        biomul.compare_runs(
            [[random_tree("x" * 25, rng) for _ in "ab"] for _ in "ab"], time_limit=0
        )
    assert len(caught) == 1


def points(ax, gid):
    return next(x.get_offsets().tolist() for x in ax.collections if x.get_gid() == gid)


def test_the_picture():
    runs = {"$a": [ONE] * 90 + [OTHER] * 10, "_b": [ONE, OTHER, OTHER, OTHER] * 20}
    figure = biomul.compare_runs(runs).plot().figure
    figure.draw_without_rendering()
    traces, frequencies, space = figure.axes
    lines = [x.get_ydata().tolist() for x in traces.lines if x.get_gid() == "trace"]
    assert lines == [[0] * 90 + [4] * 10, [0, 4, 4, 4] * 20]
    assert [text[:7] for text in legend(traces)] == ["$a (ESS", "_b (ESS"]
    drawn = points(frequencies, "alike") + points(frequencies, "differing")
    assert sorted(drawn) == [[0.1, 0.75]] * 2 + [[0.9, 0.25]] * 2
    assert space.get_title() == "Map of the 180 trees" and legend(space)[:2] == ["$a", "_b"]


def test_the_picture_of_three_runs_in_given_axes():
    result = biomul.compare_runs([[ONE] * 250, [OTHER] * 250, [ONE, OTHER] * 5])
    figure, (given, other) = pyplot.subplots(1, 2)
    assert result.plot(given) is given and given.get_title() == "The runs disagree"
    assert points(figure.axes[2], "differing") == [[0, 1]] * 4
    assert all(ax.get_position().x1 < other.get_position().x0 for ax in [given, *figure.axes[2:]])
    free = pyplot.figure().add_axes((0.1, 0.1, 0.8, 0.8))
    assert len(result.plot(free).child_axes) == 2


def test_the_command(cli, write, tmp_path):
    files = write(OTHER * 100 + ONE * 300, "a.t"), write(ONE * 400, "b.t")
    status, out, _ = cli("runs", *files)
    assert status == 0 and out.startswith("The runs are too short") and "for a.t." in out
    outputs = "--clades", tmp_path / "clades.tsv", "--plot", tmp_path / "runs.png"
    found = json.loads(cli("runs", *files, "--burnin", 0.25, "--json", *outputs)[1])
    assert (found["verdict"], found["ess"], found["trees"]) == ("agree", [300] * 2, [300] * 2)
    header, *rows = outputs[1].read_text().splitlines()
    assert header.split("\t") == ["leaves", "size", "a.t", "b.t", "difference", "standard_errors"]
    assert sorted(rows) == ["a,b\t2\t1\t1\t0\t0", "a,c\t2\t1\t1\t0\t0"]
    assert outputs[3].read_bytes().startswith(b"\x89PNG")
    assert "repeats" in cli("runs", files[0], files[0])[1]


def test_the_command_refuses(cli, write):
    file = write(ONE * 2, "a.t")
    for words, message in [
        ([file], "give a file for each run"),
        ([file, write("(a,b);(b,a);", "b.t")], "b.t differ"),
        ([file, file, "--thin-to", 3], "--thin-to must be"),
        ([file, file, "--clades", file], "would be overwritten"),
    ]:
        status, out, err = cli("runs", *words)
        assert (status, out) == (2, "") and message in err and "compare_runs" not in err
