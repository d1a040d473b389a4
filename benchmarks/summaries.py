"""The consensus of a sample, the agreement of runs, and many families against one tree."""

import math
import random
import re
import tempfile
from pathlib import Path

import dendropy

import biomul
from benchmarks.measure import alone, read, report, taxa, timed
from biomul._frontends.cli.main import main
from biomul._summaries.runs.function import THIN_TO
from tests import public
from tests.generators import caterpillar, labels_with_copies, random_tree, rearranged


def gopher():
    trees, options = biomul.read(public.path(public.GOPHER)), {"labels": public.GOPHER_SPECIES}
    biomul.distance_matrix(trees[:50], **options)
    thinned = biomul.consensus(trees[130::4], **options)
    report(
        "Gopher, every fourth tree",
        f"total {thinned.total}, bound {thinned.lower}",
        "3,694",
        thinned.total <= 3694,
    )
    ours, result = timed(biomul.consensus, trees, **options)
    whole, matrix = timed(biomul.distance_matrix, trees, **options)
    figures = f"{ours:.2f} s, {ours / whole:.2f} of its matrix; total {result.total}, "
    figures += f"bound {result.lower}, medoid {matrix.values.sum(axis=1).min():.0f}"
    report("Gopher, all trees", figures, "less than the matrix", ours < whole)


def seconds_for(count):
    rng = random.Random(1)
    truth = random_tree(labels_with_copies(100, 30, rng), rng)
    trees = [biomul.as_multree(rearranged(truth, 25, rng)) for _ in range(count)]
    biomul.consensus(trees[:50])
    return timed(biomul.consensus, trees)[0]


def growth():
    idle, (few, little), (many, much) = (alone(seconds_for, n) for n in (50, 1000, 10_000))
    figures = (
        f"{few:.1f} and {many:.1f} s; {little - idle[1]:.2f} and {much - idle[1]:.2f} GB above idle"
    )
    met = many <= 13 * few and much - idle[1] <= 13 * (little - idle[1])
    report("1,000 and 10,000 trees of 100 leaves and 30 labels", figures, "linear", met)


def against_dendropy():
    rng = random.Random(2)
    start = random_tree(taxa(100), rng, 2, lambda: round(rng.random(), 6))
    text = "".join(rearranged(start, 15, rng) for _ in range(1000))
    hosts = dendropy.TreeList.get(data=text, schema="newick", rooting="force-rooted")
    ours, result = timed(hosts.mul_consensus, repeat=5)
    theirs, expected = timed(hosts.consensus, min_freq=0.5001)
    assert biomul.rf_distance(result.tree, expected) == 0
    figures = f"{ours:.2f} s, DendroPy {theirs:.1f} s, {theirs / ours:.0f}x"
    report(
        "1,000 single-labelled DendroPy trees of 100 leaves", figures, "20x", theirs >= 20 * ours
    )
    walk = timed(lambda: [visit(tree) for tree in hosts], repeat=5)[0]
    report("  only visiting DendroPy's nodes", f"{walk:.2f} s, {theirs / walk:.0f}x")
    ours = timed(biomul.consensus, [tree.to_multree() for tree in hosts], repeat=5)[0]
    figures = f"{ours:.3f} s, {theirs / ours:.0f}x"
    report("  the same as MulTrees", figures, "20x", theirs >= 20 * ours)


def visit(tree):
    todo = [tree.seed_node]
    while todo:
        todo += todo.pop()._child_nodes


def many_against_one():
    rng = random.Random(3)
    with public.reference("trees") as trees, public.reference("simulate") as simulate:
        species = trees.random_tree(taxa(60), rng)
        genes = simulate.families(3000, species, rng, moves=3, duplication=0.12)
        texts = trees.newick(species), "\n".join(trees.newick(simulate.named(x)) for x in genes)
    with tempfile.TemporaryDirectory() as folder:
        one, many, out = (Path(folder, name) for name in ("species", "families", "out"))
        one.write_text(texts[0])
        many.write_text(texts[1])
        (species,), families = biomul.read(one), biomul.read(many)
        size = sum(tree.n_leaves for tree in families) / len(families)
        options = {"labels": re.compile("^[^_]+"), "mismatch": "match"}
        flags = ["--labels", "^[^_]+", "--mismatch", "match", "-o", str(out)]
        whole = timed(biomul.distance_matrix, families, others=[species], repeat=4, **options)[0]
        ours = timed(biomul.support, species, families, repeat=4, **options)[0]
        figures = f"{ours:.2f} s, {ours / whole:.1f} times its matrix"
        report(f"Support of 3,000 families of {size:.0f} genes", figures, "3", ours <= 3 * whole)
        whole = timed(main, ["matrix", str(many), "--others", str(one), *flags], repeat=4)[0]
        ours = timed(main, ["compare", str(many), str(one), *flags], repeat=4)[0]
        figures = f"{ours:.2f} s, {ours / whole:.1f} times biomul matrix"
        report("  biomul compare, without start-up", figures, "1.5", ours <= 1.5 * whole)


def two_runs(labels, length, moves):
    rng = random.Random(4)
    start = random_tree(labels, rng)
    return [read(rearranged(start, moves, rng) for _ in range(length)) for _ in "ab"]


def runs_against_matrix(name, runs, **options):
    biomul.compare_runs([run[:30] for run in runs], **options)
    ours = timed(biomul.compare_runs, runs, repeat=3, **options)[0]
    step = math.ceil(len(runs[0]) / THIN_TO)
    thinned = [tree for run in runs for tree in run[::step]]
    whole = timed(biomul.distance_matrix, thinned, repeat=3, **options)[0]
    figures = f"{ours:.2f} s, {ours / whole:.2f} times the matrix of the {len(thinned):,} trees"
    report(f"Two runs, {name}", figures, "2", ours <= 2 * whole)


def runs():
    for length in 500, 2000, 10_000:
        runs_against_matrix(f"{length:,} trees of 100 taxa each", two_runs(taxa(100), length, 15))
    copies = labels_with_copies(40, 15, random.Random(4))
    runs_against_matrix("500 trees of 40 leaves and 15 labels each", two_runs(copies, 500, 6))
    trees = biomul.read(public.path(public.GOPHER), burnin=130)
    runs_against_matrix("gopher", [trees[:589], trees[589:]], labels=public.GOPHER_SPECIES)


def compare_runs_of(length):
    return timed(biomul.compare_runs, two_runs(taxa(30), length, 6))[0]


def long_runs():
    short, middle, long = (alone(compare_runs_of, n)[1] for n in (2000, 22_000, 42_000))
    figures = f"{short:.2f}, {middle:.2f} and {long:.2f} GB"
    is_linear = long - middle <= 1.3 * (middle - short) + 0.05
    report("Two runs of 2,000, 22,000 and 42,000 trees of 30 taxa", figures, "linear", is_linear)


def deep_consensus(with_table):
    result = biomul.consensus([caterpillar(taxa(10_000))] * 2)
    return timed(result.to_pandas)[0] if with_table else None


def deep_table():
    (_, before), (seconds, peak) = (alone(deep_consensus, wanted) for wanted in (False, True))
    figures = f"{seconds:.2f} s; it adds {peak - before:.2f} GB to the {before:.2f} GB before it"
    report("The table of a caterpillar of 10,000 leaves", figures, "0.6 GB", peak - before < 0.6)


BENCHMARKS = [gopher, growth, against_dendropy, many_against_one, runs, long_runs, deep_table]
