"""The public data, the known answers and the reference solvers, found through BIOMUL_DATA."""

import contextlib
import csv
import importlib
import os
import re
import sys
from pathlib import Path

import pytest

import biomul

GOPHER = "data/starbeast-gopher/gopher.gene26.trees"
YEAST = "data/grampa/yeast_first.nwk", "data/grampa/yeast_second.nwk"
WHEAT, FISH = "data/grampa/wheat_test_trees.txt", "data/scorpios/trees.nhx"
GOPHER_SPECIES = re.compile(r"^[^_]+_[^_]+")
YEAST_SPECIES = re.compile(r"_(\d+(?=A$)|[^_]+$)")
LAST_FIELD = re.compile(r"[^_]+$")


def path(name):
    if not os.environ.get("BIOMUL_DATA"):
        pytest.skip("BIOMUL_DATA is not set")
    return Path(os.environ["BIOMUL_DATA"], name)


def table(name):
    with path(name).open() as handle:
        return list(csv.DictReader(handle, delimiter="\t"))


def answered_pairs(which, read):
    """(a, b, labels rule, row of answers) for "gopher" or "yeast"."""
    if which == "gopher":
        trees, rows = read(path(GOPHER)), table("answers/gopher_gene26.tsv")
        return [(trees[int(r["i"])], trees[int(r["j"])], GOPHER_SPECIES, r) for r in rows]
    a, b = (read(path(name)) for name in YEAST)
    return [
        (a[int(r["line"])], b[int(r["line"])], YEAST_SPECIES, r) for r in table("answers/yeast.tsv")
    ]


@contextlib.contextmanager
def reference(name):
    """A module of slow solvers. They recurse."""
    folder, limit = str(path("reference")), sys.getrecursionlimit()
    sys.path.insert(0, folder)
    try:
        module = importlib.import_module(name)
        sys.setrecursionlimit(100_000)
        yield module
    finally:
        sys.path.remove(folder)
        sys.setrecursionlimit(limit)


def reference_distance(name, function, a, b, *options):
    """A slow solver, on Newick text."""
    with reference("trees") as trees, reference(name) as solver:
        return getattr(solver, function)(trees.parse(a), trees.parse(b), *options)


def reference_rf(a, b, rooted=True):
    return reference_distance("rf_milp", "rf", a, b, rooted)


def families(name):
    """The gene trees of a file, labelled by species."""
    rules = {YEAST[0]: YEAST_SPECIES, WHEAT: LAST_FIELD, FISH: biomul.annotation("S")}
    return [biomul.as_multree(tree, rules[name]) for tree in biomul.read(path(name))]
