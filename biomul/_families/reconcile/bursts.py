"""Branches of the species tree on which far more families than usual have a duplication.

``n_duplicated`` has, per node in preorder, the families with a true duplication above that node.
"""

from __future__ import annotations

import math

import numpy as np

from biomul._runtime.arrays import Array

# A burst has at least so many times the background, and exceeds it by this share of the families
# and by so many standard errors.
_TIMES_BACKGROUND, _LEAST_EXCESS, _STANDARD_ERRORS = 2, 0.1, 4
_FEWEST_FAMILIES = 5


def background(n_duplicated: Array, n_families: int) -> float:
    """The share of the families with a duplication on the median branch.

    The root is left out, since it gathers all the duplications that are older than the tree.
    """
    branches = n_duplicated[1:] if len(n_duplicated) > 1 else n_duplicated
    return float(np.median(branches)) / n_families


def bursts(n_duplicated: Array, n_families: int) -> list[int]:
    """The nodes whose branches stand out from the background, those with most families first."""
    usual = background(n_duplicated, n_families)
    chance = _STANDARD_ERRORS * math.sqrt(usual * (1 - usual) / n_families)
    least = max(_TIMES_BACKGROUND * usual, usual + max(_LEAST_EXCESS, chance))
    stands_out = (n_duplicated > least * n_families) & (n_duplicated >= _FEWEST_FAMILIES)
    return sorted(np.flatnonzero(stands_out).tolist(), key=lambda v: -n_duplicated[v])
