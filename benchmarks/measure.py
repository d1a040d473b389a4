"""Timing, peak memory, peers and the report."""

import multiprocessing
import os
import resource
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

import biomul
from tests.generators import caterpillar, random_tree

missed = []
# A small call that warms up must compile, or the large one after it would be timed compiling.
os.environ["BIOMUL_ALWAYS_COMPILE"] = "1"


def report(what, figures, target=None, met=None):
    verdict = "" if target is None else f"  [{'met' if met else 'MISSED'}: {target}]"
    print(f"{what}: {figures}{verdict}", flush=True)
    if target is not None and not met:
        missed.append(what)


def timed(function, *args, repeat=1, **options):
    """The least time of so many calls, and the result."""
    times = []
    for _ in range(repeat):
        result = None  # two large results need not be held at once
        start = time.perf_counter()
        result = function(*args, **options)
        times.append(time.perf_counter() - start)
    return min(times), result


def _with_peak(function, args):
    warnings.simplefilter("ignore", biomul.BiomulWarning)
    result = function(*args)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's memory too
        return result, int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def alone(function, *args):
    """Call a function in a new process. Returns its result and the process's peak memory in GB."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_with_peak, function, args).result()


def process_seconds(script, repeat=1, **options):
    command = [sys.executable, "-c", script]
    return timed(subprocess.run, command, check=True, repeat=repeat, **options)[0]


def compiling_seconds(script):
    """The time of a process that has no compiled code yet."""
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "NUMBA_CACHE_DIR": cache}
        return process_seconds(f"import biomul; {script}", env=environment)


def first_use(what, script):
    rf = "biomul.rf_distance('(((a,b),(a,c)),(b,(a,d)));', '((a,(a,b)),((c,b),(a,d)));')"
    rf, ours = compiling_seconds(rf), compiling_seconds(script)
    report(f"First {what}, compiling", f"{ours:.1f} s, RF {rf:.1f} s", "RF's", ours <= rf)


def read(texts):
    """Trees as a file gives them."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trees").write_text("\n".join(texts))
        return biomul.read(Path(folder, "trees"))


def phangorn(trees, expression, repeat=3):
    """The least time of an R expression over ``trees``, which are already read, and its numbers."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(phangorn)"], capture_output=True).returncode
    ):
        pytest.skip("R with phangorn is not installed")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "trees.nwk").write_text("\n".join(trees))
        script = f"""library(phangorn); trees <- read.tree("trees.nwk"); least <- Inf
            for (i in 1:{repeat})
                least <- min(least, system.time(found <- {expression})[["elapsed"]])
            cat(sprintf("%.15g", c(least, as.vector(found))))"""
        done = subprocess.run(
            ["Rscript", "-e", script], cwd=folder, capture_output=True, check=True
        )
    seconds, *numbers = map(float, done.stdout.split())
    return seconds, numbers


def taxa(n):
    return [f"t{i}" for i in range(n)]


def family_shapes(rng):
    """Ways to make one tree of many genes."""
    return {
        "random": lambda genes: random_tree(genes, rng),
        "comb": caterpillar,
        "star": lambda genes: f"({','.join(genes)});",
    }
