"""Judging the runs by their clades' frequencies and their effective sizes."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from biomul._runtime.arrays import Array
from biomul._words import counted, listing, shortened

Verdict = Literal["agree", "disagree", "too short"]

#: A clade counts if some run has it in this share of its trees, as in MrBayes.
LEAST_FREQUENCY = 0.1
MOST_ERRORS = 4
LEAST_SIZE = 200


class Run(NamedTuple):
    """What is known of one run, apart from its clades."""

    name: str
    distances: Array  # per tree, the RF distance from the consensus of all the runs
    ess: float
    step: int  # the size was estimated from one tree in so many
    is_constant: bool  # it never leaves one topology
    repeats: str | None = None  # an earlier run with the same topologies in the same order


def standard_errors(frequencies: Array, sizes: Array) -> Array:
    """Per clade, the greatest difference between two runs, in standard errors of that difference.

    If both runs sample one distribution, the mean p of their frequencies estimates the clade's
    probability, and a frequency among n independent trees has the variance p (1 - p) / n.
    """
    greatest = np.zeros(len(frequencies))
    for i, j in itertools.combinations(range(len(sizes)), 2):
        a, b = frequencies[:, i], frequencies[:, j]
        mean = (a + b) / 2
        error = np.sqrt(mean * (1 - mean) * (1 / sizes[i] + 1 / sizes[j]))
        differs = a != b
        greatest[differs] = np.maximum(greatest[differs], np.abs(a - b)[differs] / error[differs])
    return greatest


def verdict_of(errors: Array, sizes: Array) -> Verdict:
    if (errors > MOST_ERRORS).any():
        return "disagree"
    return "too short" if sizes.min() < LEAST_SIZE else "agree"


def on_disagreement(
    runs: Sequence[Run], errors: Array, leaves: Sequence[str], frequencies: Array
) -> list[str]:
    """The finding and the advice. ``leaves`` and ``frequencies`` are of the clearest clade."""
    high, low = int(frequencies.argmax()), int(frequencies.argmin())
    labels = [x if n == 1 else f"{x} ({n} copies)" for x, n in Counter(leaves).items()]
    n_differing = np.count_nonzero(errors > MOST_ERRORS)
    return [
        f"The runs disagree: for {n_differing:,} of {counted(len(errors), 'clade')}, the "
        f"frequencies differ by more than {MOST_ERRORS} standard errors. The clearest case has "
        f"{frequencies[high]:.0%} in {shortened(runs[high].name)} and {frequencies[low]:.0%} in "
        f"{shortened(runs[low].name)}: the clade of {listing(labels)}.",
        "Do not pool these runs. Check that they are of the same data and model, and that the "
        "burn-in was dropped; if so, run them for longer or with more heated chains.",
    ]


def on_shortness(runs: Sequence[Run]) -> list[str]:
    short = [run for run in runs if run.ess < LEAST_SIZE]
    factor = math.ceil(LEAST_SIZE / min(run.ess for run in short))
    return [
        f"The runs are too short to tell: the effective sample size is below {LEAST_SIZE} for "
        f"{listing(run.name for run in short)}. With so few independent trees, even a large "
        "difference could be chance.",
        "Look at the trace in the plot. If it drifts or jumps, the run has not settled, and needs "
        f"a longer burn-in. If it is level, sample at least {factor} times as many generations.",
    ]


def on_agreement() -> list[str]:
    return [
        f"The runs agree: no clade differs by more than {MOST_ERRORS} standard errors, and every "
        f"effective sample size is at least {LEAST_SIZE}. You can pool them for a consensus."
    ]


def description(run: Run) -> str:
    """One line on a run's length and size, with what qualifies that size."""
    # The size is rounded down, so that 199.7 is not shown as enough.
    line = f"{shortened(run.name)}: {counted(len(run.distances), 'tree')}, effective sample size "
    line += f"{math.floor(run.ess):,}."
    if run.is_constant:
        line += (
            " It never leaves one topology, so its length is taken as its size. Either the data "
            "are decisive, or the chain is stuck."
        )
    elif run.step > 1:
        line += f" It was thinned to one tree in {run.step:,} for that, which can understate it."
    if run.repeats is not None:
        line += (
            f" It repeats {shortened(run.repeats)} tree for tree, so their agreement shows "
            "nothing; use runs with different seeds."
        )
    return line
