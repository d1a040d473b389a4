"""Maximum agreement subtrees."""

import random
import re

import biomul
from benchmarks.measure import alone, phangorn, report, taxa, timed
from tests import public
from tests.generators import caterpillar, comb, labels_with_copies, random_tree, rearranged

ANGIOSPERMS, BIRDS = "Smith_2001_angiosperms.newick", "Jetz_et_al_2012_Aves.sample.tree.newick"


def against_phangorn():
    rng = random.Random(1)
    texts = [random_tree(taxa(500), rng) for _ in "ab"]
    theirs, (size,) = phangorn(
        texts, "length(mast(trees[[1]], trees[[2]], tree=FALSE, rooted=TRUE))"
    )
    ours, agreement = timed(biomul.mast, list(map(biomul.as_multree, texts)), repeat=500)
    assert agreement.size == size
    figures = f"{1e3 * ours:.1f} ms with the witness, phangorn {theirs:.2f} s, {theirs / ours:.0f}x"
    report("MAST, 500 leaves", figures, "300x", theirs >= 300 * ours)


def warm_pair(a, b, witness, rooted=True):
    biomul.mast([random_tree(taxa(300), random.Random(i)) for i in (0, 1)], rooted=rooted)
    biomul.mast(["((a,b),c);", "(a,b,c);"], rooted=rooted)
    biomul.mast_distance("((a,b),c);", "(a,b,c);", rooted=rooted)
    trees = [biomul.as_multree(a), biomul.as_multree(b)]
    if witness:
        return timed(biomul.mast, trees, rooted=rooted)[0]
    return timed(biomul.mast_distance, *trees, rooted=rooted, time_limit=None)[0]


def large_pairs():
    rng, n = random.Random(2), 10_000
    kinds = {
        "shapes": "x" * n,
        "100 labels": labels_with_copies(n, 100, rng),
        "single-labelled": taxa(n),
    }
    pairs = {name: [random_tree(labels, rng) for _ in "ab"] for name, labels in kinds.items()}
    pairs["caterpillars"] = [caterpillar(rng.sample(taxa(n), n)) for _ in "ab"]
    for name, pair in pairs.items():
        (seconds, peak), (quicker, less) = (
            alone(warm_pair, *pair, witness) for witness in (True, False)
        )
        figures = f"{seconds:.2f} s, {peak:.2f} GB; size alone {quicker:.2f} s, {less:.2f} GB"
        report(f"MAST, 10,000 leaves, {name}", figures, "2 s, 1 GB", seconds < 2 and peak < 1)


def two_copies(text, rng):
    """The same tree with about two leaves to a label."""
    names = re.findall(r"(?<=[(,])[^(),:]+", text)
    labels = iter(rng.sample(labels_with_copies(len(names), len(names) // 2, rng), len(names)))
    return re.sub(r"(?<=[(,])[^(),:]+", lambda _: next(labels), text)


def real_tree(name):
    return biomul.read(public.path(f"data/dendropy/{name}"))[0].to_newick().split("] ")[-1]


def against_rf(name, text, moves, rng):
    texts = text, rearranged(text, moves, rng)
    a, b = map(biomul.as_multree, texts)
    rf = timed(biomul.rf_distance, a, b, rooted=True, repeat=3)[0]
    size = timed(biomul.mast_distance, a, b, rooted=True, repeat=3)[0]
    witness = timed(biomul.mast, [a, b], rooted=True, repeat=3)[0]
    peak = alone(warm_pair, *texts, True)[1]
    report(
        f"MAST, {name}, {moves:,} moves apart",
        f"{size:.2f} s, {size / rf:.1f}x their RF; the witness {witness / size:.1f}x that, "
        f"{peak:.2f} GB",
        "10x; 3x, 1 GB",
        size <= 10 * rf and witness <= 3 * size and peak < 1,
    )


def near_linear():
    rng = random.Random(3)
    plain = random_tree(taxa(100_000), rng)
    against_rf("100,000 leaves", plain, 10_000, rng)
    against_rf("the same with lengths", random_tree(taxa(100_000), rng, 2, rng.random), 10_000, rng)
    against_rf("the same with two copies", two_copies(plain, rng), 10_000, rng)


def real_trees():
    rng, angiosperms = random.Random(3), real_tree(ANGIOSPERMS)
    against_rf("55,473 angiosperms", angiosperms, 5000, rng)
    against_rf("the same with two copies", two_copies(angiosperms, rng), 5000, rng)
    against_rf("9,993 birds", real_tree(BIRDS), 1000, rng)


def against_rooted(name, a, b):
    trees = [biomul.as_multree(a), biomul.as_multree(b)]
    rooted, unrooted = (
        timed(biomul.mast, trees, rooted=rooted, repeat=3)[0] for rooted in (True, False)
    )
    figures = f"{unrooted:.3f} s with the witness, {unrooted / rooted:.1f}x the rooted"
    report(f"Unrooted MAST, {name}", figures, "5x", unrooted <= 5 * rooted)


def unrooted():
    rng = random.Random(6)
    a, b = (random_tree(taxa(10_000), rng) for _ in "ab")
    copies = two_copies(a, rng)
    against_rooted("10,000 leaves, independent", a, b)
    against_rooted("10,000 leaves, 1,000 moves apart", a, rearranged(a, 1000, rng))
    against_rooted("the same with two copies", copies, rearranged(copies, 1000, rng))
    against_rooted("9,993 birds", birds := real_tree(BIRDS), rearranged(birds, 1000, rng))


def stars_of_cherries():
    def star(names):
        return f"({','.join(map('({},{})'.format, names[::2], names[1::2]))});"

    rng, names = random.Random(7), taxa(10_000)
    for name, pair in (
        ("single-labelled", (star(names), star(rng.sample(names, 10_000)))),
        ("100 labels", [star(labels_with_copies(10_000, 100, rng)[::-1]) for _ in "ab"]),
        ("shapes", (star("x" * 10_000), star("x" * 10_002))),
    ):
        trees = list(map(biomul.as_multree, pair))
        seconds = timed(biomul.compare, *trees, "mast", rooted=False, time_limit=2, repeat=2)[0]
        what = f"Unrooted MAST, stars of 5,000 cherries, {name}, time_limit=2"
        report(what, f"{seconds:.1f} s", "3 s", seconds < 3)


def several_shapes():
    rng = random.Random(4)
    for k, n in (3, 300), (4, 60):
        for name, make in (
            ("random", lambda n: random_tree("x" * n, rng)),
            ("comb-like", lambda n: comb(n, rng, 3)),
        ):
            seconds = timed(biomul.umast, [make(n) for _ in range(k)], repeat=2)[0]
            report(
                f"uMAST, {k} {name} shapes of {n} leaves", f"{seconds:.2f} s", "5 s", seconds < 5
            )


def many_trees():
    trees = biomul.read(public.path("data/dendropy/pythonidae.mlboots.newick.tre"))[:100]
    for rooted in (True, False):
        seconds, agreement = timed(biomul.mast, trees, rooted=rooted, repeat=2)
        report(
            f"MAST, 100 bootstrap trees, rooted={rooted}",
            f"{seconds:.2f} s, {agreement.size} leaves",
            "2 s",
            seconds < 2,
        )
    rng = random.Random(5)
    start = random_tree(labels_with_copies(100, 90, rng), rng)
    seconds = timed(biomul.mast, [rearranged(start, 2, rng) for _ in range(25)], repeat=2)[0]
    report("MAST, 25 similar trees of 100 leaves and 90 labels", f"{seconds:.2f} s")


def against_reference(name, trees, factor):
    texts = [re.sub(r"\[.*?\] ?|:[^,();]+", "", tree.to_newick()) for tree in trees]
    with public.reference("trees") as reader, public.reference("mast_patterns") as solver:
        theirs, size = timed(solver.mast_size, list(map(reader.parse, texts)), repeat=2)
    ours, agreement = timed(biomul.mast, trees, rooted=True, repeat=3)
    assert agreement.size == size
    figures = f"{ours:.3f} s, {size} leaves, {theirs / ours:.1f}x the reference"
    report(f"MAST, {name}", figures, f"{factor}x", theirs >= factor * ours)


def patterns():
    for gene in "26", "29":
        trees = biomul.read(public.path(public.GOPHER.replace("26", gene)))[130:]
        labelled = [biomul.as_multree(tree, public.GOPHER_SPECIES) for tree in trees]
        against_reference(f"1,178 trees of gopher gene {gene}", labelled, 1)
    rng = random.Random(8)
    shapes = [biomul.as_multree(random_tree("x" * 60, rng)) for _ in range(10)]
    against_reference("10 random shapes of 60 leaves", shapes, 10)


def three_copies():
    for n, moves in (100, 5), (300, 5), (300, 15), (1000, 10), (1000, 25):
        rng = random.Random(1)
        start = random_tree([f"s{i // 3}" for i in range(n)], rng)
        trees = [biomul.as_multree(rearranged(start, moves, rng)) for _ in range(30)]
        seconds, found = timed(biomul.mast, trees, time_limit=None, repeat=2)
        what = f"MAST, 30 trees of {n:,} leaves with three copies, {moves} moves from one tree"
        report(what, f"{seconds:.2f} s, {found.size} leaves")


def best_effort():
    rng = random.Random(9)
    shapes = [biomul.as_multree(random_tree("x" * 100, rng)) for _ in range(50)]
    seconds, found = timed(biomul.umast, shapes, exact=False, time_limit=3, repeat=2)
    figures = f"{seconds:.1f} s, {found.size} leaves, at most {found.upper}"
    report("Best effort, 50 random shapes of 100 leaves, time_limit=3", figures, "4 s", seconds < 4)


BENCHMARKS = [
    against_phangorn,
    large_pairs,
    near_linear,
    real_trees,
    unrooted,
    stars_of_cherries,
    several_shapes,
    many_trees,
    patterns,
    three_copies,
    best_effort,
]
