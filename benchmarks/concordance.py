"""Ortholog trees and their votes."""

import os
import random
import tempfile
from pathlib import Path

import biomul
from benchmarks.measure import alone, family_shapes, first_use, read, report, taxa, timed
from biomul._frontends.cli.main import main
from tests import public, simulate
from tests.generators import random_tree, rearranged


def against_the_matrix():
    rng = random.Random(3)
    species = simulate.species_tree(60, rng)
    families = read(map(simulate.numbered, simulate.families(3000, species, rng, 0.12, moves=3)))
    size, reference = sum(tree.n_leaves for tree in families) / 3000, biomul.as_multree(species)
    for threads in 1, None:
        options = {"labels": simulate.SPECIES, "threads": threads}
        match = {"others": [reference], "mismatch": "match", **options}
        whole = timed(biomul.distance_matrix, families, repeat=5, **match)[0]
        ours = timed(biomul.concordance, reference, families, rooted=False, repeat=5, **options)[0]
        what = f"3,000 unrooted families of {size:.0f} genes, threads={threads}"
        report(what, f"{ours:.2f} s, {ours / whole:.2f} times the matrix", "2", ours <= 2 * whole)


def known_shares():
    rng, truth = random.Random(4), [0.5, 0.3, 0.2]
    trees = [f"(((({a},{b}),{c}),d),((e,f),(g,h)));" for a, b, c in ("abc", "acb", "bca")]
    families = simulate.families(5000, lambda: rng.choices(trees, truth)[0], rng, 0.27)
    size = sum(len(simulate.leaves(x)) for x in families) / len(families)
    for rooted in True, False:
        result = biomul.concordance(trees[0], families, rooted=rooted)
        at = result.clusters.index((0, 1))
        shares = result.votes[at, :3] / result.counts[at]
        figures = ", ".join(f"{x:.1%}" for x in shares)
        what = f"A true 50, 30 and 20% in families of {size:.0f} genes, rooted={rooted}"
        report(what, figures, "within 5 points", abs(shares - truth).max() <= 0.05)


def wheat():
    (species,) = biomul.read(public.path("data/grampa/wheat_A.tre"))
    families, options = biomul.read(public.path(public.WHEAT)), {"labels": public.LAST_FIELD}
    for rooted in True, False:
        seconds, result = timed(
            species.mul_concordance, families, rooted=rooted, repeat=3, **options
        )
        row = result.to_pandas().set_index("leaves").iloc[result.values.argmin()]
        shares = ", ".join(f"{x / row.trees:.0%}" for x in row["concordant":"second_rival"])
        figures = f"{seconds:.3f} s, {result.n_trees:,} trees; {shares} at {'+'.join(row.name)}"
        report(f"1,000 wheat families, rooted={rooted}", figures)
    words = ["orthologs", str(public.path(public.WHEAT)), "--labels", "[^_]+$", "--unrooted"]
    seconds = timed(main, [*words, "-o", os.devnull], repeat=2)[0]
    report("  biomul orthologs, without start-up", f"{seconds:.2f} s")


def run(command, folder, count):
    species, families = Path(folder, "species"), Path(folder, str(count))
    if command == "concordance":
        trees = biomul.iter_trees(families)
        options = {"labels": simulate.SPECIES, "rooted": False}
        return timed(biomul.concordance, species.read_text(), trees, **options)[0]
    words = [command, str(families), "--labels", simulate.SPECIES.pattern, "--unrooted"]
    return timed(main, [*words, "-o", os.devnull, "--genes", str(Path(folder, "genes"))])[0]


def memory():
    rng = random.Random(5)
    species = simulate.species_tree(20, rng)
    families = simulate.families(1000, species, rng, 0.12)
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "species").write_text(species)
        for count in 1000, 10_000, 100_000:  # no gene's name comes twice
            lines = (simulate.numbered(families[i % 1000], f"{i}_") + "\n" for i in range(count))
            with Path(folder, str(count)).open("w") as file:
                file.writelines(lines)
        for command in "concordance", "orthologs":
            run(command, folder, 1000)  # compiling takes memory too
            (few, little), (many, much) = (alone(run, command, folder, n) for n in (10**4, 10**5))
            figures = f"{few:.1f} and {many:.1f} s; {1000 * little:.0f} and {1000 * much:.0f} MB"
            what = f"{command} of 10,000 and 100,000 families"
            report(what, figures, "no growth", much <= 1.1 * little)


def large_species_tree():
    rng, seconds = random.Random(6), []
    clade = random_tree(taxa(20), rng)
    families = read(rearranged(clade, 2, rng) for _ in range(20_000))
    for n in 100, 10_000:
        species = biomul.as_multree(random_tree([clade[:-1], *taxa(n)[20:]], rng))
        seconds.append(timed(biomul.concordance, species, families, repeat=3)[0])
    figures = "{:.2f} and {:.2f} s".format(*seconds)
    what = "20,000 trees of 20 species, in species trees of 100 and 10,000"
    report(what, figures, "at most twice as long", seconds[1] <= 2 * seconds[0])


def large_families():
    rng = random.Random(7)
    species = biomul.as_multree(random_tree(taxa(5000), rng))
    for name, shape in family_shapes(rng).items():
        seconds = []
        for n in 20_000, 200_000:
            family = biomul.as_multree(shape(rng.choices(taxa(5000), k=n)))
            seconds.append(timed(biomul.concordance, species, [family], rooted=False, repeat=3)[0])
        figures = "{:.2f} and {:.2f} s".format(*seconds)
        what = f"One {name} family of 20,000 and 200,000 genes"
        report(what, figures, "nearly linear", seconds[1] <= 20 * seconds[0])


def compiling():
    families = ["(((a,b),(a,c)),b,((b,c),(a,d)));"]
    first_use("concordance", f"biomul.concordance('((a,b),(c,d));', {families})")


BENCHMARKS = [
    against_the_matrix,
    known_shares,
    wheat,
    memory,
    large_species_tree,
    large_families,
    compiling,
]
