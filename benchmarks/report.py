"""``biomul report``: its time on wheat and on many families, and the size of its page."""

import random
import tempfile
import time
from pathlib import Path
from unittest import mock

from benchmarks.measure import alone, report, timed
from biomul._frontends.cli.main import main
from biomul._frontends.report import analyses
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


def _simulated(folder, n_families):
    """The files of a tree of 100 species and of its families."""
    rng = random.Random(0)
    species = simulate.species_tree(100, rng)
    families = simulate.families(n_families, species, rng, moves=3)
    files = Path(folder, "species.nwk"), Path(folder, "families.txt")
    files[0].write_text(species)
    lines = (f"OG{k:07}: {simulate.numbered(x, f'{k}.')}\n" for k, x in enumerate(families))
    files[1].write_text("".join(lines))
    return files


def many_families():
    with tempfile.TemporaryDirectory() as folder:
        seconds, peak, size = _page(*_simulated(folder, 20_000), simulate.SPECIES)
    figures = f"{size:.2f} MB, in {seconds:.0f} s and {peak:.2f} GB"
    report("Report on 20,000 families of 100 species", figures, "5 MB", size < 5)


def where_the_time_goes():
    """The processor time of the inference, of the one-event search, and of all the rest."""
    spent = {}

    def clocked(name):
        function = getattr(analyses, name)

        def run(*args, **options):
            start = time.process_time()
            result = function(*args, **options)
            spent[name] = time.process_time() - start
            return result

        return mock.patch.object(analyses, name, run)

    with tempfile.TemporaryDirectory() as folder:
        words = ["report", *map(str, _simulated(folder, 10_000)), "-o", str(Path(folder, "x.html"))]
        start = time.process_time()
        with clocked("infer_species_tree"), clocked("find_polyploidy"):
            assert main([*words, "--labels", simulate.SPECIES.pattern]) == 0
        rest = time.process_time() - start - sum(spent.values())
    figures = (
        f"{rest:.0f} s, and {spent['infer_species_tree']:.0f} s to infer and "
        f"{spent['find_polyploidy']:.0f} s to search"
    )
    report("Report on 10,000 families of 100 species", figures, "30 s", rest < 30)


BENCHMARKS = [wheat, many_families, where_the_time_goes]
