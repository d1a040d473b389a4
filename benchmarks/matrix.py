"""Distance matrices."""

import random
import re
import tempfile
import zlib
from pathlib import Path

import numpy as np
import pytest

import biomul
from benchmarks.measure import alone, phangorn, report, taxa, timed
from tests import public
from tests.generators import random_tree, rearranged


def ours_from_file(path):
    return biomul.distance_matrix(biomul.iter_trees(path), rooted=False).values


def rapidtrees_from_file(path):
    rapidtrees, lines = pytest.importorskip("rapidtrees"), Path(path).read_text().splitlines()
    names, n = [str(i) for i in range(len(lines))], len(lines)
    found = rapidtrees.pairwise_rf_from_newick_iter(names, iter(lines), [{}], [0] * n, rooted=False)
    return np.frombuffer(found[1], np.uint32).reshape(n, n)


def run_from_file(function, small, path, repeat):
    function(small)
    seconds, values = timed(function, path, repeat=repeat)
    return seconds, [zlib.crc32(row.astype(np.uint32)) for row in values]


def against_rapidtrees():
    pytest.importorskip("rapidtrees")
    rng = random.Random(1)

    def independent():
        return random_tree(taxa(200), rng, 2, lambda: round(rng.random(), 6))

    start = independent()
    for name, make in ("similar", lambda: rearranged(start, 20, rng)), ("independent", independent):
        with tempfile.TemporaryDirectory() as folder:
            trees, sizes = [make() for _ in range(20_000)], {}
            for n in (10, 2000, 20_000):
                Path(folder, str(n)).write_text("\n".join(trees[:n]))
            for n, repeat in (2000, 15), (20_000, 1):
                files = f"{folder}/10", f"{folder}/{n}"
                (ours, found), peak = alone(run_from_file, ours_from_file, *files, repeat)
                (theirs, expected), their_peak = alone(
                    run_from_file, rapidtrees_from_file, *files, repeat
                )
                assert found == expected
                sizes[n] = np.array([ours, peak])
                figures = f"{ours:.2f} s, {peak:.2f} GB; "
                figures += f"rapidtrees {theirs:.2f} s, {their_peak:.2f} GB; {theirs / ours:.1f}x"
                report(f"RF matrix, {n:,} {name} trees", figures, "2x", theirs >= 2 * ours)
        growth = sizes[20_000] / sizes[2000]
        report(
            "  for 100x the entries",
            "{:.0f}x the time, {:.0f}x the memory".format(*growth),
            "100x",
            growth.max() <= 100,
        )


def similar_trees():
    rapidtrees, rng = pytest.importorskip("rapidtrees"), random.Random(4)
    names = [str(i) for i in range(2000)]

    def theirs_from_file(kind, path):
        function = getattr(rapidtrees, f"pairwise_{kind}_from_newick_iter")
        found = function(
            names, iter(Path(path).read_text().splitlines()), [{}], [0] * 2000, rooted=False
        )
        return np.frombuffer(found[1], np.uint32) if kind == "rf" else found[1]

    def ours(path, **options):
        return biomul.distance_matrix(biomul.iter_trees(path), rooted=False, **options).values

    for kind, options, target in (
        ("rf", {}, 3),
        ("wrf", {"weighted": True}, 2),
        ("kf", {"weighted": True, "p": 2}, 2),
    ):
        # The root is three-way, as rapidtrees does not join a leaf's edge across a two-way one.
        thirds = (random_tree(taxa(200)[i::3], rng, 2, lambda: 1)[:-1] + ":1" for i in range(3))
        start = f"({','.join(thirds)});".replace(":1", ":1" if options else "")
        text = "\n".join(rearranged(start, 30, rng) for _ in names)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "trees.nwk")
            path.write_text(re.sub(":1", lambda _: f":{rng.random():.6f}", text))
            seconds, found = timed(ours, path, repeat=7, **options)
            theirs, expected = timed(theirs_from_file, kind, path, repeat=3 if options else 7)
        assert np.allclose(
            found.ravel(),
            np.frombuffer(expected) if isinstance(expected, bytes) else np.ravel(expected),
        )
        figures = f"{seconds:.3f} s, rapidtrees {theirs:.3f} s, {theirs / seconds:.1f}x"
        report(
            f"Matrix of {kind}, 2,000 trees 30 moves from one",
            figures,
            f"{target}x",
            theirs >= target * seconds,
        )


def gopher():
    trees = [
        biomul.as_multree(tree, public.GOPHER_SPECIES)
        for tree in biomul.read(public.path(public.GOPHER))
    ]
    biomul.distance_matrix(trees[:50])
    (one, _), (two, matrix) = (
        timed(biomul.distance_matrix, trees, threads=n, repeat=3) for n in (1, 2)
    )
    rng, n_pairs = random.Random(2), len(trees) * (len(trees) - 1) // 2
    sample = [rng.sample(range(len(trees)), 2) for _ in range(200)]
    texts = [(trees[i].to_newick(), trees[j].to_newick()) for i, j in sample]
    theirs, expected = timed(lambda: [public.reference_rf(*pair) for pair in texts], repeat=2)
    assert expected == [matrix[i, j] for i, j in sample]
    ratio = theirs / len(sample) * n_pairs / two
    report(
        f"RF matrix, {n_pairs:,} gopher pairs",
        f"{two:.1f} s, {ratio:,.0f}x the reference",
        "proven, 500x",
        matrix.exact and ratio >= 500,
    )
    report("  two threads against one", f"{one / two:.2f}x", "1.7x", one >= 1.7 * two)


def wheat():
    trees = biomul.read(public.path("data/grampa/wheat_test_trees.txt"))
    options = {"labels": public.LAST_FIELD, "rooted": True, "repeat": 2}
    seconds, matrix = timed(biomul.distance_matrix, trees, "mast", **options)
    report(
        "MAST matrix, 1,000 wheat families", f"{seconds:.2f} s", "5 s", matrix.exact and seconds < 5
    )


def path_against_phangorn():
    rng = random.Random(3)
    texts = [random_tree(taxa(200), rng) for _ in range(300)]
    theirs, expected = phangorn(texts, "path.dist(trees)", repeat=2)
    ours, matrix = timed(biomul.distance_matrix, texts, "path", p=2, rooted=False, repeat=3)
    assert np.allclose(matrix.condensed(), expected)
    figures = f"{ours:.2f} s, phangorn {theirs:.1f} s, {theirs / ours:.0f}x"
    report("Path matrix, 300 trees of 200 leaves", figures, "5x", theirs >= 5 * ours)


BENCHMARKS = [against_rapidtrees, similar_trees, gopher, wheat, path_against_phangorn]
