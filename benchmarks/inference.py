"""The inference of species trees: its accuracy and speed beside the baseline, and its reach.

The method was developed on other seeds than these.
"""

import collections
import functools
import random
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import biomul
from benchmarks.measure import alone, read, report, timed
from tests import public
from tests.families.inference import definitions
from tests.simulate import SPECIES, numbered

SEEDS, N_FAMILIES, N_RUNS = range(5000, 5020), 500, 3
#: Each condition, whether the subgenomes are given, and the share of the baseline's errors allowed.
TRIALS = [
    ("sorting", False, 0.8),
    ("heavy sorting", False, 0.8),
    ("missing", False, 0.8),
    ("half lost", False, 0.8),
    ("most lost", False, 0.8),
    ("most lost", True, 0.8),
    ("heavy duplication", True, 0.5),
]


@functools.cache
def history(seed):
    """A dated tree of 10 to 130 leaves and 1 to 11 events, and its Newick text."""
    rng = random.Random(seed)
    with public.reference("coalescent") as model, public.reference("trees") as trees:
        while True:
            n_species = round(8 * 10 ** rng.random())
            dated = model.polyploid(n_species, rng.randint(1, min(11, n_species // 2)), rng)
            if 10 <= len(trees.leaves(model.shape(dated))) <= 130:
                return dated, trees.newick(model.shape(dated))


def simulated(dated, seed, condition, count=N_FAMILIES, **options):
    """Families as Newick text."""
    with public.reference("coalescent") as model, public.reference("trees") as trees:
        options = model.CONDITIONS[condition] | options
        return list(map(trees.newick, model.families(count, dated, random.Random(seed), **options)))


def baseline(texts, subgenomes=None):
    """Its tree, and its time without the parsing."""
    with public.reference("subgenomes") as method, public.reference("trees") as trees:
        families = list(map(trees.parse, texts))
        seconds, tree = timed(method.polyploid_tree, families, subgenomes=subgenomes)
        return trees.newick(tree), seconds


def copies(tree):
    return collections.Counter(biomul.as_multree(tree).leaf_labels)


def errors(estimate, truth):
    """The missing and surplus subgenomes, plus the RF distance between the others."""
    return biomul.compare(estimate, truth, mismatch="charge", rooted=True).distance


def accuracy():
    sizes = [copies(history(seed)[1]).total() for seed in SEEDS]
    report("Histories", f"{len(SEEDS)}, of {min(sizes)} to {max(sizes)} leaves")
    for condition, is_given, allowed in TRIALS:
        ours, theirs = [], []
        for seed in SEEDS:
            dated, truth = history(seed)
            texts, given = simulated(dated, seed, condition), copies(truth) if is_given else None
            ours.append(errors(biomul.infer_species_tree(texts, subgenomes=given).tree, truth))
            theirs += [
                errors(baseline(texts, given and dict(given))[0], truth) for _ in range(N_RUNS)
            ]
        right, their_right = ours.count(0), theirs.count(0) / N_RUNS
        least = max(their_right, 0.9 * len(SEEDS) if condition == "sorting" else 0)
        report(
            f"{condition}, with the subgenomes given" if is_given else condition,
            f"{right} right with {sum(ours):.0f} errors; "
            f"baseline {their_right:.1f} with {sum(theirs) / N_RUNS:.0f}",
            f"{least:.1f} right, and {allowed:.0%} of the baseline's errors",
            right >= least and sum(ours) <= allowed * sum(theirs) / N_RUNS,
        )


def unrooted():
    for condition in "sorting", "heavy sorting", "half lost":
        wrong = [0, 0]
        for seed in SEEDS:
            dated, truth = history(seed)
            texts = simulated(dated, seed, condition)
            wrong[0] += errors(biomul.infer_species_tree(texts).tree, truth) > 0
            found = biomul.infer_species_tree(texts, outgroup="s0", rooted=False)
            wrong[1] += errors(found.tree, truth) > 0
        figures = f"{wrong[1]} trees wrong, and {wrong[0]} with the true roots"
        report(f"Unrooted, {condition}", figures, "at most 2 more", wrong[1] <= wrong[0] + 2)


def nothing_to_find():
    false = collections.Counter()
    for seed in range(6000, 6045):
        rng = random.Random(seed)
        with public.reference("coalescent") as model:
            dated = model.polyploid(rng.randint(6, 40), 0, rng)
        options = {"size": 2e6, "rate": (2e-8, 5e-8, 1e-7)[seed % 3], "error": 0.3}
        texts = simulated(dated, seed, "heavy duplication", 4 * N_FAMILIES, **options)
        for most in None, 2, 3:
            kept = [x for x in texts if not most or max(copies(x).values()) <= most][:N_FAMILIES]
            false[most] += (
                bool(kept) and max(biomul.infer_species_tree(kept).subgenomes.values()) > 1
            )
    report(
        "Of 45 sets without a polyploid", f"{false[None]} get one", "at most 1", false[None] <= 1
    )
    for most in 2, 3:
        report(f"  with at most {most} genes of a species", f"{false[most]}", "0", not false[most])


def alleles_and_isoforms():
    n_same, n_clean = collections.Counter(), 0
    for seed in SEEDS:
        rng, texts = random.Random(seed), simulated(history(seed)[0], seed, "sorting")
        clean = biomul.infer_species_tree(texts, merge_sisters=True).network
        n_clean += clean == biomul.infer_species_tree(texts).network
        for kind, chance in ("two alleles", 1.0), ("isoforms", 0.4):
            doubled = [numbered(definitions.with_sisters(x, chance, rng)) for x in texts]
            found = biomul.infer_species_tree(doubled, labels=SPECIES, merge_sisters=True)
            n_same[kind] += found.network == clean
    for kind, n in n_same.items():
        report(
            f"With {kind}, merged", f"{n} trees as from the clean families", "all", n == len(SEEDS)
        )
    report("  merging the clean families", f"leaves {n_clean} of {len(SEEDS)} trees as they were")


def quartet_score():
    """Beside the true tree, and beside ASTRAL if it is installed."""
    for seed, n_species, missing in (5000, 25, 0), (5001, 40, 0.3), (5002, 60, 0.5):
        rng = random.Random(seed)
        with public.reference("coalescent") as model, public.reference("trees") as trees:
            dated = model.polyploid(n_species, 0, rng)
            rivals = {"the true tree": trees.newick(model.shape(dated))}
        texts = simulated(dated, seed, "heavy sorting", 200, missing=missing, error=0.3)
        if program := shutil.which("astral4") or shutil.which("astral"):
            rivals["ASTRAL"] = _astral(program, texts)
        table = definitions.quartet_table(texts)
        best = {name: definitions.quartet_score(tree, table) for name, tree in rivals.items()}
        for name, options in ("rooted", {}), ("unrooted", {"outgroup": "s0"}):
            tree = biomul.infer_species_tree(texts, **options).tree
            score = definitions.quartet_score(tree, table)
            report(
                f"Quartets, {n_species} species, {missing:.0%} missing, {name}",
                ", ".join(f"{score / x:.5f} of that of {name}" for name, x in best.items()),
                "0.9998",
                score >= 0.9998 * max(best.values()),
            )


def _astral(program, texts):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text("\n".join(texts))
        subprocess.run(
            [program, "-i", "in", "-o", "out"], cwd=folder, check=True, capture_output=True
        )
        return Path(folder, "out").read_text()


def speed():
    for condition in "sorting", "half lost":
        ours, theirs = [], []
        for seed in SEEDS[0], *SEEDS:  # the first run compiles
            texts = simulated(history(seed)[0], seed, condition, 1000)
            ours.append(timed(biomul.infer_species_tree, read(texts), repeat=2)[0])
            theirs.append(baseline(texts)[1])
        ratios, total = np.divide(theirs, ours)[1:], sum(theirs[1:]) / sum(ours[1:])
        report(
            f"1,000 families, {condition}",
            f"{sum(ours[1:]):.1f} s for all trees, {total:.0f} times as fast as the baseline; "
            f"each tree {ratios.min():.0f} to {ratios.max():.0f}, median {np.median(ratios):.0f}",
            "10 times",
            total >= 10,
        )


def reach():
    rng = random.Random(SEEDS[0])
    with public.reference("coalescent") as model, public.reference("trees") as trees:
        dated = model.polyploid(200, 12, rng)
        truth = trees.newick(model.shape(dated))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "families.nwk")
        file.write_text("\n".join(simulated(dated, 0, "duplication", 5000, size=2e5)))
        for name, options in ("rooted", {}), ("unrooted", {"outgroup": "s0"}):
            (seconds, tree), peak = alone(_infer_from, file, options)
            report(
                f"200 species, {copies(truth).total()} leaves, 5,000 {name} families",
                f"{seconds:.0f} s, {peak:.2f} GB, {errors(tree, truth):.0f} errors",
                "5 minutes and 2 GB",
                seconds < 300 and peak < 2,
            )


def _infer_from(file, options):
    seconds, found = timed(biomul.infer_species_tree, biomul.iter_trees(file), **options)
    return seconds, found.tree.to_newick()


BENCHMARKS = [
    accuracy,
    unrooted,
    nothing_to_find,
    alleles_and_isoforms,
    quartet_score,
    speed,
    reach,
]
