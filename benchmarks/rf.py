"""The RF distance of two trees."""

import compileall
import os
import random
import tempfile

import dendropy
from dendropy.calculate.treecompare import symmetric_difference

import biomul
from benchmarks.measure import alone, process_seconds, report, taxa, timed
from tests import public
from tests.generators import (
    caterpillar,
    comb,
    labels_with_copies,
    random_tree,
    rearranged,
    uniform_shape,
)


def yule(n, rng):
    return random_tree("x" * n, rng)


def warm_compare(a, b):
    rng = random.Random(0)
    biomul.compare(yule(300, rng), yule(300, rng))
    return timed(biomul.compare, a, b, time_limit=120)


def against_reference():
    families = [
        ("random", yule, 1000, 5),
        ("unbalanced", uniform_shape, 1000, 2),
        ("comb-like", lambda n, rng: comb(n, rng, 6), 300, 2),
    ]
    for name, make, n, count in families:
        rng, ours, theirs, proven = random.Random(1), [], [], True
        for _ in range(count):
            a, b = make(n, rng), make(n, rng)
            reference_seconds, expected = timed(public.reference_rf, a, b)
            seconds, result = warm_compare(a, b)
            assert result.lower <= expected <= result.distance
            ours.append(seconds)
            theirs.append(reference_seconds)
            proven &= result.exact
        ratio = sum(theirs) / sum(ours)
        least = min(t / o for t, o in zip(theirs, ours, strict=True))
        figures = f"{sum(ours) / count:.3f} s, reference {sum(theirs) / count:.1f} s, "
        figures += f"{ratio:.0f}x (least {least:.0f}x)"
        target = "proven, 20x" if name == "random" else None
        report(
            f"RF, {name} {n}-leaf shapes",
            f"{figures}, proven {proven}",
            target,
            proven and ratio >= 20,
        )
    for tooth in (2, 6):
        report(
            f"RF, 1000-leaf combs with teeth up to {tooth}",
            "{:.1f} s, {}".format(*warm_compare(*(comb(1000, rng, tooth) for _ in "ab"))),
        )


def large_shapes():
    rng = random.Random(2)
    runs = [alone(warm_compare, yule(10_000, rng), yule(10_000, rng)) for _ in range(3)]
    seconds, peak = sorted(run[0][0] for run in runs), max(run[1] for run in runs)
    met = all(run[0][1].exact for run in runs) and seconds[-1] < 40 and peak < 2
    report(
        "RF, random 10,000-leaf shapes",
        f"{seconds[0]:.1f} to {seconds[-1]:.1f} s, {peak:.2f} GB",
        "proven, 40 s, 2 GB",
        met,
    )


def small_k():
    rng = random.Random(3)
    a = yule(1_000_000, rng)
    a, b = biomul.as_multree(a), biomul.as_multree(rearranged(a, 4, rng))
    report(
        "rf_within(k=8), 10^6-leaf shapes, 4 moves apart",
        "{:.1f} s, {}".format(*timed(biomul.rf_within, a, b, 8)),
    )


def single_labelled():
    rng, per_leaf = random.Random(4), []
    for n in (10**4, 10**5, 10**6):
        a, b = (biomul.as_multree(random_tree(taxa(n), rng)) for _ in "ab")
        per_leaf.append(1e6 * timed(biomul.rf_distance, a, b, repeat=3)[0] / n)
    figures = ", ".join(f"{x:.1f}" for x in per_leaf) + " us per leaf"
    report(
        "RF, single-labelled, 10^4, 10^5, 10^6 leaves",
        figures,
        "linear: 100x the size within 4x per leaf",
        per_leaf[2] < 4 * per_leaf[0],
    )
    for n in (10**5, 10**6):
        seconds, peak = alone(read_and_compare, caterpillar(taxa(n)), caterpillar(taxa(n)[::-1]))
        report(f"RF, {n:,}-leaf caterpillars, from text", f"{seconds:.1f} s, {peak:.2f} GB")


def read_and_compare(a, b):
    biomul.rf_distance("(a,b);", "(a,b);")
    return timed(biomul.rf_distance, a, b)[0]


def few_labels():
    """Like a pathogen's tree, labelled by place."""
    rng = random.Random(7)
    warm_compare(*(random_tree(labels_with_copies(500, 500, rng), rng) for _ in "ab"))
    for n, moves, length in (20_000, 500, None), (20_000, 500, rng.random), (200_000, 5000, None):
        seconds = []
        for labels in labels_with_copies(n, 30, rng), taxa(n):
            a = random_tree(labels, rng, 2, length)
            trees = [biomul.as_multree(tree) for tree in (a, rearranged(a, moves, rng))]
            seconds.append(timed(biomul.rf_distance, *trees, repeat=3)[0])
        report(
            f"RF, {n:,} leaves, 30 labels, {moves} moves{', with lengths' if length else ''}",
            f"{seconds[0]:.2f} s, {seconds[0] / seconds[1]:.0f}x the ordinary RF",
            "proven, 100x",
            seconds[0] <= 100 * seconds[1],
        )


def against_dendropy():
    rng = random.Random(5)
    for n, count, target in (10, 1000, 1), (100, 100, 3), (1000, 10, 3), (10_000, 2, 3):
        text = "".join(random_tree(taxa(n), rng) for _ in range(2 * count))
        trees = dendropy.TreeList.get(data=text, schema="newick", rooting="force-rooted")

        def over_pairs(function, trees=trees):
            return list(map(function, trees[::2], trees[1::2]))

        ours, found = timed(
            over_pairs, dendropy.Tree.mul_rf_distance, repeat=2
        )  # it leaves them fresh
        theirs, expected = timed(over_pairs, symmetric_difference)
        assert found == expected
        report(
            f"RF from DendroPy trees of {n} leaves",
            f"{1e3 * ours / count:.2f} ms, {theirs / ours:.1f}x",
            f"{target}x DendroPy",
            theirs >= target * ours,
        )


def start_up():
    compileall.compile_dir(biomul.__path__[0], quiet=1)  # as pip does on installing
    small = "import biomul; biomul.rf_distance({!r}, {!r})"
    rng = random.Random(6)
    small = small.format(yule(30, rng), yule(30, rng))
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        first = process_seconds(small, env=environment)
        second = process_seconds(small, repeat=5, env=environment)
    imports = process_seconds("import numba, Bio.Phylo, dendropy", repeat=5)
    report("First process, compiling", f"{first:.1f} s", "30 s", first < 30)
    report(
        "Second process",
        f"{second:.2f} s, {second / imports:.2f}x the imports",
        "2x",
        second < 2 * imports,
    )


def first_path():
    script = "import biomul; biomul.{}('(((a,b),(a,c)),(b,(a,d)));', '((a,(a,b)),((c,b),(a,d)));')"
    seconds = []
    for function in "rf_distance", "path_distance":
        with tempfile.TemporaryDirectory() as cache:
            environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
            seconds.append(process_seconds(script.format(function), env=environment))
    rf, path = seconds
    report(
        "First path distance",
        f"{path:.1f} s, RF {rf:.1f} s, {path / rf:.2f}x",
        "2x",
        path <= 2 * rf,
    )


BENCHMARKS = [
    against_reference,
    large_shapes,
    small_k,
    single_labelled,
    few_labels,
    against_dendropy,
    start_up,
    first_path,
]
