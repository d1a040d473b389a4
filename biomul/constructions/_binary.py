"""Dominating set in cubic graphs to the RF distance of binary shapes (the appendix, repaired).

Nodes of the first shape have odd sizes and those of the second even ones, except for the *special*
sizes r[i] and w[i]. The second shape has one node of each, side by side. In the first, the node of
size w[i] holds nodes of size r[j] for i and its neighbours; it can stand in for its counterpart or
lend out those, but not both. Each of k spare subtrees can stand in for any one w[i].
"""

from __future__ import annotations

import contextlib
import itertools

from biomul._errors import OptionError
from biomul.constructions._domination import Edges, cluster_matching_bound, neighbourhoods, nodes
from biomul.constructions._hit_miss import hit_miss_text
from biomul.constructions._shapes import (
    CHERRY,
    DOUBLE_CHERRY,
    LEAF,
    Reduction,
    caterpillar,
    join,
    shape,
    size_counts,
)


def binary_dominating_set_trees(edges: Edges, k: int) -> Reduction:
    """Do ``k`` vertices and their neighbours cover a cubic graph? Both shapes are binary.

    The threshold is the RF distance that :func:`cluster_matching_bound` allows at best, and it is
    attained just when the answer is yes. The shapes have about ``84 n (n + k)`` leaves.

    Parameters
    ----------
    edges : iterable of pairs
        A graph in which each of the ``n`` vertices has three neighbours.
    k : int
    """
    around = neighbourhoods(edges, k)
    if any(len(others) != 3 for others in around.values()):
        raise OptionError("every vertex must have exactly three neighbours")
    first, second = _gadgets(around, k)
    n = len(around)
    special = {size for i in around for size in (_r(i), _w(i, n))}
    # Pad the first shape by as little as keeps the sizes on the two spines apart.
    for padding in itertools.chain([0], itertools.count(1, 2)):
        with contextlib.suppress(OptionError):
            a, b = map(shape, _padded(first, second, padding))
            if (size_counts(a) & size_counts(b)).keys() == special | {1, 2, 3, 4, a.n_leaves}:
                break
    return Reduction((a, b), nodes(a, b) - 2 * cluster_matching_bound(a, b))


def _r(i: int) -> int:
    """The special size r[i], of the node that stands for vertex ``i`` being covered."""
    return 4 * i + 1


def _w(i: int, n: int) -> int:
    """The special size w[i], of the node that holds vertex ``i`` and its neighbours."""
    return 80 * n + 4 * i + 5


def _gadgets(around: dict[int, list[int]], k: int) -> tuple[list[str], list[str]]:
    """The subtrees along each spine. Two large ones come first, to lift it above all the others."""
    n = len(around)
    whole = 20 * n + 1
    even = [2 * whole, 3 * whole + 1]  # the only even sizes above 4 in the first shape's gadgets
    odd = [3 * whole + 6, 3 * whole + 10]  # hit by the second's, to lower their count of cherries

    d = {i: hit_miss_text([_r(i)], map(_r, range(1, i)), i - 1, True) for i in around}
    grown = {
        i: caterpillar([d[i], CHERRY, *[DOUBLE_CHERRY] * (n - i), *[CHERRY] * (8 * n - 1)])
        for i in around
    }
    w = [
        join(
            [
                caterpillar([*(grown[j] for j in others), LEAF]),
                caterpillar([grown[i], *[DOUBLE_CHERRY] * i]),
            ]
        )
        for i, others in around.items()
    ]
    least = hit_miss_text([*even, _w(1, n)], [*map(_r, around), *odd], 4 * n - 3, True)
    spare = caterpillar([least, *[DOUBLE_CHERRY] * (n - 1)])

    other_d = [
        d[1],
        *(hit_miss_text([_r(i)], range(8, 4 * i, 4), i - 1, False) for i in range(2, n + 1)),
    ]
    other_w = [hit_miss_text([*odd, _w(i, n)], even, 4 * n + i - 4, False) for i in around]
    return [*[spare] * k, *w], [*other_w[:2], *other_d, *other_w[2:]]


def _padded(first: list[str], second: list[str], padding: int) -> tuple[str, str]:
    """Start the first spine with so many leaves, and end the second with enough to match it."""

    def filler(size: int, other: str, odd: bool) -> str:
        if odd and size < 5:
            return caterpillar([LEAF] * size)
        taken = (s for s in size_counts(other + ";") if 4 < s < size and s % 2 == odd)
        return hit_miss_text([size], taken, None, odd)

    b = caterpillar(second)
    a = caterpillar([filler(padding, b, True), *first] if padding else first)
    return a, join([b, filler(a.count(",") - b.count(","), a, False)])
