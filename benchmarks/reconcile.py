"""Reconciliation."""

import random
import tempfile
from pathlib import Path

import numpy as np
import pytest

import biomul
from benchmarks.measure import alone, family_shapes, first_use, read, report, taxa, timed
from tests import public, simulate
from tests.generators import random_tree, rearranged


def against_the_matrix():
    rng = random.Random(3)
    species = simulate.species_tree(60, rng)
    families = read(map(simulate.numbered, simulate.families(3000, species, rng, 0.12, moves=3)))
    size, species = sum(tree.n_leaves for tree in families) / 3000, biomul.as_multree(species)
    options = {"labels": simulate.SPECIES, "repeat": 7}
    whole = timed(biomul.distance_matrix, families, others=[species], mismatch="match", **options)[
        0
    ]
    for rooted, most in (True, 1), (False, 2):
        ours = timed(biomul.reconcile_all, species, families, rooted=rooted, **options)[0]
        what = f"3,000 families of {size:.0f} genes, rooted={rooted}"
        report(
            what, f"{ours:.3f} s, {ours / whole:.2f} times the matrix", most, ours <= most * whole
        )


def against_ete():
    ete3, file = pytest.importorskip("ete3"), public.path(public.WHEAT)

    def theirs():
        for line in file.read_text().splitlines():
            tree = ete3.PhyloTree(line, format=1, sp_naming_function=lambda x: x.rpartition("_")[2])
            tree.get_descendant_evol_events()

    def ours():
        (species,) = biomul.read(public.path("data/grampa/wheat_A.tre"))
        return biomul.reconcile_all(species, biomul.iter_trees(file), labels=public.LAST_FIELD)

    slow, fast = timed(theirs, repeat=2)[0], timed(ours, repeat=7)[0]
    figures = f"{fast:.3f} s, {slow / fast:.0f} times ete3"
    report("1,000 wheat families from the file", figures, "15", slow >= 15 * fast)


def from_file(species, file):
    return timed(biomul.reconcile_all, species, biomul.iter_trees(file), labels=simulate.SPECIES)[0]


def many_families():
    rng = random.Random(5)
    species = simulate.species_tree(20, rng)
    families, found = simulate.families(1000, species, rng, 0.12), []
    with tempfile.TemporaryDirectory() as folder:
        for count in 10_000, 100_000:  # no gene's name comes twice
            with Path(folder, "trees").open("w") as file:
                file.writelines(
                    simulate.numbered(families[i % 1000], f"{i}_") + "\n" for i in range(count)
                )
            biomul.reconcile_all(species, families[:2])
            found.append(alone(from_file, species, file.name))
    (few, little), (many, much) = found
    report("10,000 and 100,000 families", f"{few:.2f} and {many:.2f} s", "linear", many <= 13 * few)
    each = (much - little) * 1e9 / 90_000
    figures = f"{1000 * little:.0f} and {1000 * much:.0f} MB, {each:.0f} bytes a family"
    report("  their memory", figures, "only the rows, 400 bytes", each <= 400)


def large_families():
    rng = random.Random(7)
    species = biomul.as_multree(random_tree(taxa(10_000), rng))
    for name, shape in family_shapes(rng).items():
        trees = [
            biomul.as_multree(shape(rng.choices(taxa(100), k=n))) for n in (1000, 10**4, 10**5)
        ]
        small = biomul.as_multree(random_tree(taxa(100), rng))
        for rooted in True, False:
            times = [timed(small.mul_reconcile, x, rooted=rooted, repeat=3)[0] for x in trees]
            figures = "{:.4f}, {:.4f} and {:.4f} s".format(*times)
            what = f"A {name} of 1,000, 10,000 and 100,000 genes, rooted={rooted}"
            report(what, figures, "linear", times[2] <= 130 * times[0])
    seconds, peak = alone(
        timed, biomul.reconcile, species, rearranged(species.to_newick(), 100, rng)
    )
    report(
        "A species tree of 10,000 leaves",
        f"{seconds[0]:.2f} s, {peak:.2f} GB",
        "0.4 GB",
        peak < 0.4,
    )


def known_ranking():
    """The chance that a family from a tree ten moves away ranks above an ordinary one."""
    rng = random.Random(8)
    species = simulate.species_tree(20, rng)
    rates = {"duplication": 0.25, "loss": 0.1, "moves": 1, "least": 10}
    odd = simulate.families(100, lambda: rearranged(species, 10, rng), rng, **rates)
    families = read(odd + simulate.families(900, species, rng, **rates))
    copies = np.mean([x.n_leaves / len(set(x.leaf_labels)) for x in families])
    scores = {
        f"rooted={rooted}": biomul.reconcile_all(species, families, rooted=rooted).least_discordance
        for rooted in (True, False)
    }
    match = {"others": [species], "mismatch": "match", "normalize": True}
    scores["match"] = biomul.distance_matrix(families, **match).values[:, 0]
    areas = (
        f"{name} {(1 + np.sign(x[:100, None] - x[100:]).mean()) / 2:.2f}"
        for name, x in scores.items()
    )
    report(f"Area under the ROC curve at {copies:.1f} copies a species", ", ".join(areas))


def compiling():
    first_use("reconciliation", "biomul.reconcile_all('((a,b),c);', ['((a,c),b,(a,b));'])")


BENCHMARKS = [
    against_the_matrix,
    against_ete,
    many_families,
    large_families,
    known_ranking,
    compiling,
]
