"""The search for a polyploidy."""

import random

import biomul
from benchmarks.measure import alone, read, report, timed
from tests import public, simulate
from tests.generators import rearranged


def wheat():
    (species,) = biomul.read(public.path("data/grampa/wheat_A.tre"))
    families = public.families(public.WHEAT)
    ours = timed(biomul.find_polyploidy, species, families, repeat=7)[0]
    with (
        public.reference("trees") as trees,
        public.reference("reconcile") as reconcile,
        public.reference("polyploidy") as polyploidy,
    ):
        genes = [trees.parse(tree.to_newick()) for tree in families]
        candidates = [x for *_, x in reconcile.polyploids(trees.parse(species.to_newick()))]
        slow = timed(
            lambda: [
                sum(x[0] for x in map(polyploidy.placer(tree, True), genes)) for tree in candidates
            ]
        )[0]
    figures = (
        f"{ours:.3f} s, {slow / ours:,.0f} times the reference on {len(candidates)} candidates"
    )
    report("1,000 wheat families", figures, "400", slow >= 400 * ours)


def polyploid(n_species, rng):
    """A species tree, the same with one species doubled, and that species."""
    species = simulate.species_tree(n_species, rng)
    clade, parent = rng.sample(simulate.leaves(species), 2)
    return species, simulate.doubled(species, clade, parent), clade


def search(n_species, n_families, rooted, threads=None):
    rng = random.Random(3)
    species, truth, clade = polyploid(n_species, rng)
    families = read(simulate.families(n_families, truth, rng, 0.12, moves=3))
    biomul.find_polyploidy(species, families[:2], clades=[clade], rooted=rooted)
    seconds, result = timed(
        biomul.find_polyploidy, species, families, rooted=rooted, threads=threads
    )
    assert result.clade == (clade,)
    return seconds, len(result.to_pandas()) - 1, sum(x.n_leaves for x in families) / n_families


def large_searches():
    for n_species, n_families in (60, 3000), (100, 10_000):
        for rooted in True, False:
            (seconds, count, size), peak = alone(search, n_species, n_families, rooted)
            what = f"{n_species} species, {n_families:,} families of {size:.0f}, rooted={rooted}"
            report(
                what,
                f"{count:,} candidates in {seconds:.1f} s, {peak:.2f} GB",
                "minutes",
                seconds < 600,
            )


def two_threads():
    one, two = (min(search(60, 3000, False, threads)[0] for _ in range(2)) for threads in (1, 2))
    report("Two threads", f"{one / two:.2f} times one", "1.7", one >= 1.7 * two)


def verdicts():
    """Of 20 sets of 300 families on 12 species, half of them unrooted: how many are supported?"""
    rng = random.Random(9)
    kinds = {
        "an allopolyploid": lambda _, truth, __: (truth, 0.1, 0.1, 1),
        "an autopolyploid": lambda species, _, x: (simulate.doubled(species, x, x), 0.1, 0.1, 1),
        "duplication and loss": lambda species, *_: (species, 0.2, 0.2, 0),
        "single copies, discordant": lambda species, *_: (species, 0, 0, 3),
        "two trees": lambda species, *_: (two_trees(species, rng), 0.02, 0.05, 0),
        "duplication, loss and error": lambda species, *_: (species, 0.1, 0.1, 5),
    }
    for kind, model in kinds.items():
        n_supported = n_right = 0
        for rooted in [True, False] * 10:
            species, _, clade = trees = polyploid(12, rng)
            source, *rates = model(*trees)
            families = simulate.families(300, source, rng, *rates)
            result = biomul.find_polyploidy(species, families, rooted=rooted)
            n_supported += result.supported
            n_right += result.supported and result.clade == (clade,)
        right = f", {n_right} with the right clade" * ("polyploid" in kind)
        report(f"20 sets with {kind}", f"{n_supported} supported{right}")


def two_trees(species, rng):
    both = species, rearranged(species, 5, rng)
    return lambda: rng.choice(both)


BENCHMARKS = [wheat, large_searches, two_threads, verdicts]
