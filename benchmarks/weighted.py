"""RF with branch lengths, between trees with copies."""

import math
import random

import biomul
from benchmarks.measure import report, timed
from tests import public


def gopher():
    rng = random.Random(1)
    trees = biomul.read(public.path(public.GOPHER), burnin=0.1)[::6]
    trees = [biomul.as_multree(tree, public.GOPHER_SPECIES) for tree in trees]
    for p in 1, 2:
        seconds, matrix = timed(biomul.distance_matrix, trees, weighted=True, p=p, repeat=2)
        theirs, sample = 0, [rng.sample(range(len(trees)), 2) for _ in range(20)]
        with public.reference("weighted_rf") as solver:
            for i, j in sample:
                parsed = [solver.parse(trees[k].to_newick().removeprefix("[&R] ")) for k in (i, j)]
                own, expected = timed(solver.distance, *parsed, p)
                assert math.isclose(matrix[i, j], expected, rel_tol=1e-6)
                theirs += own / len(sample)
        ours = seconds / math.comb(len(trees), 2)
        figures = f"{1e6 * ours:.0f} us a pair, {theirs / ours:.0f}x the reference"
        report(
            f"Gopher matrix, p={p}", figures, "proven, 200x", matrix.exact and theirs >= 200 * ours
        )


def yeast():
    pairs = public.answered_pairs("yeast", biomul.read)
    for rooted in True, False:
        options = {
            "weighted": True,
            "rooted": rooted,
            "labels": public.YEAST_SPECIES,
            "time_limit": 1,
        }
        biomul.compare(*pairs[0][:2], **options)
        runs = [timed(biomul.compare, a, b, p=p, **options) for a, b, _, _ in pairs for p in (1, 2)]
        proven = sum(result.exact for _, result in runs)
        figures = f"{proven} of {len(runs)} proven, longest {max(x for x, _ in runs):.2f} s"
        report(
            f"Yeast pairs, both norms, rooted={rooted}", figures, "all in 1 s", proven == len(runs)
        )


BENCHMARKS = [gopher, yeast]
