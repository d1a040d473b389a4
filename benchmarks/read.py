"""Reading files, converting the hosts' trees, and refusing what is too large."""

import collections
import gzip
import random
import re
import tempfile
from pathlib import Path

import dendropy
from Bio import Phylo
from dendropy.calculate import treecompare

import biomul
from benchmarks.measure import alone, report, taxa, timed
from tests.generators import random_tree, rearranged


def samples(n_trees, n_leaves):
    """One set of similar trees in the usual forms: the text, its format and the least speed-up."""
    rng = random.Random(1)
    first = random_tree(taxa(n_leaves), rng)
    bare = [rearranged(first, 30, rng) for _ in range(100)]
    long = [re.sub(r"(?=[,)])", lambda _: f":{rng.random():.10f}", tree) for tree in bare]
    bare, long = (trees * (n_trees // 100) for trees in (bare, long))
    table = ",\n".join(f"{i + 1} species_{i}" for i in range(n_leaves))
    numbered = (re.sub(r"t(\d+)", lambda x: str(int(x[1]) + 1), tree) for tree in long)
    commands = "".join(f"tree STATE_{i} = [&U] {tree}\n" for i, tree in enumerate(numbered))
    return {
        "Newick": ("\n".join(bare), "newick", 100),
        "Newick with lengths": ("\n".join(long), "newick", 100),
        "Newick with long names": ("\n".join(long).replace("t", "Genus_species_"), "newick", 100),
        "NEXUS": (f"#NEXUS\nbegin trees;\ntranslate\n{table};\n{commands}end;\n", "nexus", 50),
    }


def count(path):
    return sum(1 for _ in biomul.iter_trees(path))


def ordinary_files():
    """2,000 trees of 200 leaves. Biopython is timed on 100 of them."""
    few = samples(100, 200)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trees")
        for name, (text, format, wanted) in samples(2000, 200).items():
            path.write_text(few[name][0])
            peer = timed(lambda x: collections.deque(Phylo.parse(path, x), 0), format)[0] / 100
            path.write_text(text)
            seconds, n = timed(count, path, repeat=9)
            ratio = peer * n / seconds
            figures = f"{n / seconds:,.0f} trees/s, {ratio:,.0f}x Biopython"
            report(f"iter_trees, {name}", figures, f"{wanted}x", ratio >= wanted)


def distinct_names():
    """Families of 20 genes whose names never come again must not pile up."""
    shape, peaks = random_tree(taxa(20), random.Random(1)), []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "families")
        for n in 10_000, 100_000:
            with open(path, "w") as file:
                file.writelines(shape.replace("t", f"family{i:06}_gene") + "\n" for i in range(n))
            peaks.append(1000 * alone(count, path)[1])
    figures = f"{peaks[0]:.0f} MB, then {peaks[1]:.0f} MB"
    report(
        "iter_trees, 10,000 and 100,000 families", figures, "no growth", peaks[1] < 1.05 * peaks[0]
    )


def small_host_trees():
    """Converting two trees must leave most of the time of DendroPy's RF for the comparison."""
    rng, namespace = random.Random(1), dendropy.TaxonNamespace()
    a, b = (biomul.as_multree(random_tree(taxa(10), rng)).to_dendropy(namespace) for _ in "ab")
    own = timed(lambda: (a.to_multree(), b.to_multree()), repeat=2000)[0]
    peer = timed(treecompare.symmetric_difference, a, b, repeat=2000)[0]
    figures = f"{own * 1e6:.0f} µs, {own / peer:.0%} of DendroPy's RF"
    report("converting two DendroPy trees of 10 leaves", figures, "25%", own <= peer / 4)


def refusal(path, is_map):
    def attempt():
        try:
            biomul.as_multree("(a,b);", path) if is_map else biomul.read(path)
        except biomul.BiomulError as error:
            return str(path) in str(error)

    biomul.as_multree("(a,b);")
    return timed(attempt)


def too_large():
    """Each file is gzipped and expands to 8 GB."""
    kinds = {
        "blanks": (b"", b" "),
        "empty lines": (b"(a,b);", b"\n"),
        "one word": (b"", b"a"),
        "lines of text": (b"", b"no tree here\n"),
        "missing trees": (b"(a,b);\n", b"NA\n"),
        "small trees": (b"", b"(a,b);\n"),
        "small NEXUS trees": (b"#NEXUS\nbegin trees;\n", b"tree t = (a,b);\n"),
        "PhyloXML clades": (b"<phyloxml><phylogeny><clade>", b"<clade/>"),
        "rows of a map": (b"", b"gene species\n"),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.gz")
        for name, (head, unit) in kinds.items():
            block = gzip.compress(unit * ((1 << 24) // len(unit)))
            path.write_bytes(gzip.compress(head) + block * 512)
            (seconds, refused), peak = alone(refusal, path, "map" in name)
            figures = f"{'refused' if refused else 'NOT refused'} in {seconds:.1f} s, {peak:.1f} GB"
            report(f"8 GB of {name}", figures, "refused within 3 GB", refused and peak < 3)


BENCHMARKS = [ordinary_files, distinct_names, small_host_trees, too_large]
