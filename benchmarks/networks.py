"""Folding and unfolding take linear time, and the option costs nothing on plain trees."""

import random
import tempfile
from pathlib import Path

import biomul
from benchmarks.measure import report, taxa, timed
from tests.generators import random_tree


def unfold(text):
    return biomul.as_multree(text, networks="unfold")


def growth():
    """Trees in which each label has two copies, with 10,000 and with 80,000 leaves."""
    seconds = {}
    for n in 5_000, 40_000:
        tree = biomul.as_multree(random_tree(2 * taxa(n), random.Random(1)))
        folding, network = timed(tree.to_network, repeat=2)
        seconds[n] = {"Folding": folding, "Unfolding": timed(unfold, network, repeat=2)[0]}
    for what, large in seconds[40_000].items():
        ratio = large / seconds[5_000][what]
        figures = f"{large:.2f} s, {ratio:.1f}x the time for an eighth"
        report(f"{what} 80,000 leaves", figures, "at most 16x", ratio <= 16)


def plain_trees():
    """20,000 trees of 100 leaves, read with and without the option."""
    rng = random.Random(1)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trees")
        path.write_text("\n".join([random_tree(taxa(100), rng) for _ in range(100)] * 200))
        usual, unfolding = (
            timed(biomul.read, path, networks=x, repeat=9)[0] for x in ("error", "unfold")
        )
    ratio = unfolding / usual
    report("Plain trees with networks='unfold'", f"{ratio:.2f}x the time", "1.05x", ratio <= 1.05)


BENCHMARKS = [growth, plain_trees]
