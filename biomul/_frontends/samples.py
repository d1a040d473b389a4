"""Small problems that between them run every kernel, so that solving them compiles everything.

They go through the public functions, and so meet each kernel with the argument types of real
work. For a new solver, add a problem that needs it; a test lists the kernels that none reaches.
"""

from __future__ import annotations

import contextlib
import itertools
import random
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import biomul
from biomul._compare.options import MISMATCHES
from biomul._measures import MEASURES
from biomul._runtime.interpreter import INTERPRETER

_SINGLE, _COPIES, _OTHER = "abcdefgh", "aaabbbcd", "aabcddef"
_BOTH = (True, False)


def solve_samples(announce: Callable[[str], object]) -> None:
    """Solve them all, and say before each topic what it is."""
    INTERPRETER.turn_off()  # the samples are small enough for it
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", biomul.BiomulWarning)
        for topic, solve in _TOPICS.items():
            announce(topic)
            solve()


def _trees(count: int, labels: Iterable[str], degree: int = 2) -> list[str]:
    """Random trees with branch lengths, the same ones at each call."""
    rng, trees = random.Random(0), []
    for _ in range(count):
        parts = list(labels)
        while len(parts) > 1:
            n_children = min(rng.randint(2, degree), len(parts))
            children = [parts.pop(rng.randrange(len(parts))) for _ in range(n_children)]
            parts.append("(" + ",".join(f"{x}:{rng.randint(1, 9)}" for x in children) + ")")
        trees.append(parts[0] + ";")
    return trees


def _pairs_and_matrices() -> None:
    """Every measure, with each combination of options that it takes."""
    collections = [_trees(4, labels, 3) for labels in (_SINGLE, _COPIES)]
    collections.append([*_trees(1, _COPIES), *_trees(1, _SINGLE), *_trees(2, _OTHER)])
    choices: dict[str, Iterable[Any]] = {
        "metric": MEASURES,
        "mismatch": MISMATCHES,
        "rooted": _BOTH,
        "weighted": (None, *_BOTH),
        "p": (1, 2),
    }
    for trees, *values in itertools.product(collections, *choices.values()):
        options = dict(zip(choices, values, strict=True))
        with contextlib.suppress(biomul.OptionError, biomul.LabelError):
            biomul.distance_matrix(trees, threads=1, **options)
            biomul.compare(*trees[:2], **options)


def _large_matrices() -> None:
    """They have several blocks, and outgrow their first tables."""
    biomul.distance_matrix(_trees(300, _SINGLE), threads=1)
    biomul.distance_matrix(_trees(40, _COPIES * 2), threads=1)


def _hard_pairs() -> None:
    """Searches that go on to the linear program, or get no time."""
    a, b = _trees(2, "x" * 150)
    biomul.rf_distance(a, b)
    biomul.rf_within(a, b, 4)
    biomul.rf_distance(*_trees(2, _COPIES * 30))
    for metric in MEASURES:
        biomul.distance_matrix([a, b], metric, time_limit=0)  # type: ignore[arg-type]


def _named_copies() -> None:
    """Pairings that have names to keep, and a path distance that needs all of its search."""
    a, b = "((a1,a2,a3),(b1,(a4,a5)));", "((a1,a2,a4),(b1,(a3,a5)));"
    biomul.compare(a, b, labels=lambda name: name[0]).conflicts  # noqa: B018
    biomul.compare("((a1,a2),(a3,a4));", "((a1,a3),(a2,a4));", labels=lambda name: name[0])
    a, b = _trees(2, _COPIES * 2)
    biomul.path_distance(a, b)


def _summaries() -> None:
    for rooted in _BOTH:
        biomul.consensus(trees := _trees(4, _COPIES), rooted=rooted)
        biomul.consensus(trees, 0, rooted=rooted)
        biomul.support(trees[0], trees + _trees(1, _SINGLE), rooted=rooted, mismatch="match")
        biomul.compare_runs([trees, trees[::-1]], rooted=rooted)


def _concordance() -> None:
    species, families = _trees(1, "abcde")[0], _trees(8, _OTHER * 2, 3)
    for rooted in _BOTH:
        biomul.concordance(species, families, rooted=rooted, mismatch="prune")
        biomul.orthologs(families[0], rooted=rooted)


def _reconciliations() -> None:
    species, families = _trees(1, _SINGLE)[0], _trees(4, _COPIES, 4)
    for rooted in _BOTH:
        polyploid = biomul.find_polyploidy(species, families, rooted=rooted, threads=1).tree
        biomul.reconcile(polyploid, families[0], rooted=rooted)
        biomul.reconcile_all(_trees(1, _OTHER[:4] * 2)[0], families, mismatch="prune")


def _inferences() -> None:
    """A polyploid, from rooted families and from unresolved ones with an outgroup."""
    biomul.infer_species_tree(["(m,((o,x),(e,x)));"] * 20, threads=1)
    biomul.infer_species_tree(["(m,(o,x,y),(e,x));"] * 20, outgroup="m", threads=1)


def _agreements() -> None:
    biomul.mast(_trees(3, _COPIES, 4), rooted=True)
    biomul.mast(_trees(30, "x" * 8, 4), rooted=True)
    biomul.mast(_trees(2, [f"t{i}" for i in range(300)]), rooted=True)


_TOPICS = {
    "distances and matrices": _pairs_and_matrices,
    "large matrices": _large_matrices,
    "long searches": _hard_pairs,
    "pairings by name": _named_copies,
    "consensus and support": _summaries,
    "orthologs and concordance": _concordance,
    "reconciliation and polyploidy": _reconciliations,
    "species trees": _inferences,
    "agreement subtrees": _agreements,
}
