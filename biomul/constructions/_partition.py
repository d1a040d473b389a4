"""Partition to the path distance (Lemma 3.1), and to quadratic assignment (Section 4)."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from biomul._errors import OptionError
from biomul._runtime.arrays import Array
from biomul.constructions._shapes import Reduction, join, shape

_LEAF_EDGES = 10.0, 10.5


def _stars(numbers: Sequence[int], parts: int | None) -> tuple[list[int], list[int]]:
    """The sizes of the stars in the two trees."""
    if len(numbers) == 0 or any(number < 1 or number % 1 for number in numbers):
        raise OptionError("numbers must be one or more positive integers")
    if parts is None and len(numbers) % 3:
        raise OptionError("give parts, or a multiple of three numbers")
    parts = len(numbers) // 3 if parts is None else parts
    if parts < 1 or sum(numbers) % parts:
        raise OptionError(f"the sum {sum(numbers)} cannot be divided into {parts} equal parts")
    return [int(number) for number in numbers], [int(sum(numbers)) // parts] * parts


def partition_trees(numbers: Sequence[int], parts: int | None = None) -> Reduction:
    """Can the numbers be split into ``parts`` groups of equal sum?

    One shape has a star for each number, and the other a star for each group. Their path distance
    (p = 1, with lengths) is at least the threshold, and equal to it just when the answer is yes.

    Parameters
    ----------
    numbers : sequence of positive int
    parts : int, optional
        A third of the count by default, as in the paper.

    Examples
    --------
    >>> trees, threshold = constructions.partition_trees([1, 1, 2, 2, 3, 3])
    >>> biomul.path_distance(*trees), threshold
    (66.0, 66)
    """
    sizes = _stars(numbers, parts)
    trees = (
        shape(join(join([f":{edge}"] * size) + ":1" for size in stars))
        for stars, edge in zip(sizes, _LEAF_EDGES, strict=True)
    )
    return Reduction(tuple(trees), math.comb(sum(sizes[0]), 2))


def robinson_matrices(numbers: Sequence[int], parts: int | None = None) -> tuple[Array, Array]:
    """A Robinson similarity ``P`` and dissimilarity ``Q`` from :func:`partition_trees`.

    ``-P`` and ``Q`` are the path lengths in the two shapes. The least sum of
    ``P[i, j] * Q[s[i], s[j]]`` over permutations ``s`` is ``d**2 - (P**2 + Q**2).sum() / 2``,
    where ``d`` is their path distance with p = 2.
    """
    matrices = []
    for stars, edge in zip(_stars(numbers, parts), _LEAF_EDGES, strict=True):
        star = np.repeat(np.arange(len(stars)), stars)
        paths = np.where(star[:, None] == star, 2 * edge, 2 * edge + 2)
        np.fill_diagonal(paths, 0)
        matrices.append(paths)
    return 0 - matrices[0], matrices[1]  # a unary minus would give -0.0
