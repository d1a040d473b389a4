"""Any copy numbers."""

import itertools
import random
import statistics

import numpy as np

import biomul
from benchmarks.measure import alone, report, taxa, timed
from biomul._trees.tree import arrays_of
from tests import public
from tests.generators import collapsed, gene_family, random_tree, rearranged

FILES = {"fish": public.FISH, "yeast": public.YEAST[0], "wheat": public.WHEAT}


def share_a_label(a, b):
    return not set(a.leaf_labels).isdisjoint(b.leaf_labels)


def random_pairs(trees, count, rng, ratio=1):
    """Pairs that share a label, one of them at least so many times as large as the other."""
    pairs = []
    while len(pairs) < count:
        a, b = rng.sample(trees, 2)
        if (ratio == 1 or a.n_leaves >= ratio * b.n_leaves) and share_a_label(a, b):
            pairs.append((a, b))
    return pairs


def share_proven(what, pairs, limit, target, **options):
    options = {"mismatch": "match", "time_limit": limit, **options}
    biomul.compare(*pairs[0], **options)
    runs = [timed(biomul.compare, *pair, **options) for pair in pairs]
    times, proven = [seconds for seconds, _ in runs], sum(result.exact for _, result in runs)
    figures = f"{proven} of {len(runs)} proven, median {1e3 * statistics.median(times):.0f} ms, "
    figures += f"longest {max(times):.2f} s"
    report(what, figures, target, proven >= 0.98 * len(runs))


def real_pairs():
    rng = random.Random(1)
    for name, file in FILES.items():
        trees = public.families(file)
        pairs = random_pairs(trees, 400, rng) + random_pairs(trees, 100, rng, ratio=4)
        for rooted in True, False:
            share_proven(
                f"RF match, {name}, rooted={rooted}", pairs, 1, "98% in 1 s", rooted=rooted
            )


def simulated(species, n, rng):
    """A family of up to n leaves, with some errors, and a fifth of its edges collapsed."""
    while True:
        tree = gene_family(species, rng.uniform(0.05, 0.35), rng.uniform(0.05, 0.2), rng)
        if tree and 0.85 * n <= tree.count(",") + 1 <= n:
            return collapsed(rearranged(tree, rng.choice([0, n // 20, n // 5]), rng), 0.2, rng)


def simulated_pairs():
    rng = random.Random(2)
    for ratio in 1, 2, 4:
        pairs = []
        while len(pairs) < 100:
            species, n = random_tree(taxa(rng.choice([8, 15, 30, 60])), rng), rng.randint(100, 250)
            pair = [biomul.as_multree(simulated(species, size, rng)) for size in (n, n // ratio)]
            pairs += [pair] * share_a_label(*pair)
        for rooted in True, False:
            what = f"RF match, simulated, sizes {ratio}:1, rooted={rooted}"
            share_proven(what, pairs, 1, "98% in 1 s", rooted=rooted)


def few_species():
    """Twenty to fifty copies of each species."""
    rng, pairs = random.Random(6), []
    while len(pairs) < 50:
        species = random_tree(taxa(rng.randint(5, 10)), rng)
        drawn = (gene_family(species, rng.uniform(0.3, 0.42), 0.1, rng) for _ in range(500))
        sized = (tree for tree in drawn if tree and 200 <= tree.count(",") + 1 <= 250)
        large = list(itertools.islice(sized, 2))
        pairs += [[collapsed(rearranged(tree, 12, rng), 0.2, rng) for tree in large]] * (
            len(large) == 2
        )
    for rooted in True, False:
        share_proven(
            f"RF match, 5 to 10 species, rooted={rooted}", pairs, 1, "98% in 1 s", rooted=rooted
        )


def matrix_of(file):
    trees = public.families(file)
    biomul.distance_matrix(trees[:20], mismatch="match", rooted=True)
    seconds, matrix = timed(biomul.distance_matrix, trees, mismatch="match", rooted=True)
    return seconds, matrix.exact, np.asarray(matrix)


def matrices():
    rng = random.Random(3)
    for name, count in ("wheat", 300), ("yeast", 60):
        trees = public.families(FILES[name])
        (seconds, exact, values), peak = alone(matrix_of, FILES[name])
        binary = [
            i
            for i, tree in enumerate(trees)
            if len(arrays_of(tree).parent) == 2 * tree.n_leaves - 1
        ]
        theirs, sample = 0, [rng.sample(binary, 2) for _ in range(count)]
        for i, j in sample:
            texts = trees[i].to_newick(), trees[j].to_newick()
            own, expected = timed(public.reference_distance, "match_dp", "rooted_rf", *texts)
            assert np.nan_to_num(values[i, j]) == expected
            theirs += own
        ratio = theirs / count * len(trees) * (len(trees) - 1) / 2 / seconds
        figures = f"{seconds:.1f} s, {peak:.2f} GB, {ratio:.0f}x the reference"
        met = exact and ratio >= 100 and peak < 1
        report(f"RF match matrix, {len(trees)} {name} families", figures, "proven, 100x, 1 GB", met)


def against_a_species_tree():
    rng = random.Random(4)
    species = random_tree(taxa(30), rng)
    drawn = filter(None, (gene_family(species, 0.15, 0.1, rng) for _ in itertools.count()))
    genes = [
        rearranged(tree, 4 * (tree.count("(") > 1), rng) for tree in itertools.islice(drawn, 5000)
    ]
    wheat = biomul.read(public.path("data/grampa/wheat_A.tre"))[0]
    cases = {
        "simulated": (list(map(biomul.as_multree, genes)), species),
        "wheat": (public.families(public.WHEAT) * 5, wheat),
    }
    for name, (trees, other) in cases.items():
        for rooted in True, False:
            (match, matrix), (expand, _) = (
                timed(
                    biomul.distance_matrix,
                    trees,
                    others=other,
                    mismatch=mismatch,
                    rooted=rooted,
                    repeat=3,
                )
                for mismatch in ("match", "expand")
            )
            figures = f"{match:.2f} s, {match / expand:.1f}x the time of expand"
            met = matrix.exact and match <= 5 * expand
            report(
                f"5,000 {name} families, one species tree, rooted={rooted}",
                figures,
                "proven, 5x",
                met,
            )


def path_pairs():
    rng = random.Random(5)
    for name, file in FILES.items():
        pairs = random_pairs(public.families(file), 40, rng)
        share_proven(f"Path match, {name}, 5 s", pairs, 5, None, metric="path", weighted=True)


BENCHMARKS = [
    real_pairs,
    simulated_pairs,
    few_species,
    matrices,
    against_a_species_tree,
    path_pairs,
]
