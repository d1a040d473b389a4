"""Looking for an integer solution of a given value, by branching on the linear program.

The relaxation is within a unit or two of the optimum, and a few warm-started solves usually reach
it. That is tens of times quicker than HiGHS's general integer solver, which remains the fallback.
"""

from __future__ import annotations

import math

import numpy as np

from biomul._measures.rf.highs import Highs, Solution
from biomul._runtime.arrays import Array

_FIRST_FAILURES, _MOST_FAILURES = 4, 512


class Undecided(Exception):
    """Branching neither found a solution nor ruled one out."""


def branch(highs: Highs, root: Solution, weight: Array, target: float) -> Solution | None:
    """An integer solution of value at most ``target``, or None if there is none.

    ``weight`` ranks the variables to branch on. Those that led to dead ends gain weight, and the
    search starts again with more patience.
    """
    weight, failures = weight.astype(float), _FIRST_FAILURES
    while True:
        try:
            return _depth_first(highs, root, weight, target, failures)
        except Undecided:
            if failures >= _MOST_FAILURES:
                raise
            failures += failures // 2


def _depth_first(
    highs: Highs, root: Solution, weight: Array, target: float, failures: int
) -> Solution | None:
    low, high = np.zeros(len(weight)), np.full(len(weight), np.inf)
    # Per level: the variable, its range before, and its ranges that are still to be tried.
    levels: list[tuple[int, tuple[float, float], list[tuple[float, float]]]] = []

    def confine(j: int, bounds: tuple[float, float]) -> None:
        low[j], high[j] = bounds
        highs.confine(j, *bounds)

    node: Solution | None = root
    try:
        while failures > 0:
            if node is not None and node.value <= target:
                x = np.pad(node.columns, (0, len(weight) - len(node.columns)))
                apart = np.abs(x - x.round())
                if apart.max() < 1e-6:
                    return node
                j = int(np.argmax(np.where(apart >= 1e-6, (apart + 0.01) * weight, 0)))
                down, up = (low[j], math.floor(x[j])), (math.ceil(x[j]), high[j])
                levels.append((j, (low[j], high[j]), [down, up] if x[j] % 1 >= 0.5 else [up, down]))
            else:
                failures -= 1
                weight[levels[-1][0]] *= 2
                while levels and not levels[-1][2]:
                    confine(*levels.pop()[:2])
                if not levels:
                    return None
            confine(levels[-1][0], levels[-1][2].pop())
            node = highs.relax_below(target)
        raise Undecided
    finally:
        for j, before, _ in reversed(levels):
            highs.confine(j, *before)
