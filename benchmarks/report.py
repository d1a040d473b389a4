"""``biomul report``: its time on wheat, and the size of its page for many families."""

import random
import tempfile
from pathlib import Path

from benchmarks.measure import alone, report, timed
from biomul._frontends.cli.main import main
from tests import public, simulate


def _page(species, families, rule):
    """The seconds of a new process, start-up included, its peak in GB, and the page's MB."""
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        words = ["report", str(species), str(families), "--labels", rule.pattern, "-o", str(page)]
        seconds, (status, peak) = timed(alone, main, words)
        assert status == 0
        return seconds, peak, page.stat().st_size / 1e6


def wheat():
    files = public.path("data/grampa/wheat_A.tre"), public.path(public.WHEAT)
    seconds, _, size = min(_page(*files, public.LAST_FIELD) for _ in range(2))  # one may compile
    report("Report on wheat", f"{seconds:.1f} s, {size:.2f} MB", "15 s", seconds < 15)


def many_families():
    rng = random.Random(0)
    species = simulate.species_tree(100, rng)
    families = simulate.families(20_000, species, rng, moves=3)
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "species.nwk"), Path(folder, "families.txt")
        files[0].write_text(species)
        lines = (f"OG{k:07}: {simulate.numbered(x, f'{k}.')}\n" for k, x in enumerate(families))
        files[1].write_text("".join(lines))
        seconds, peak, size = _page(*files, simulate.SPECIES)
    figures = f"{size:.2f} MB, in {seconds:.0f} s and {peak:.2f} GB"
    report("Report on 20,000 families of 100 species", figures, "5 MB", size < 5)


BENCHMARKS = [wheat, many_families]
