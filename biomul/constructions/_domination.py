"""Dominating set to the RF distance (Section 5.2), and cluster matchings."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

from biomul._compare.functions import rf_distance
from biomul._errors import OptionError
from biomul._inputs.inputs import Tree
from biomul._measures.options import TIME_LIMIT
from biomul.constructions._shapes import LEAF, Reduction, join, shape, size_counts

Edges = Iterable[tuple[Hashable, Hashable]]


def neighbourhoods(edges: Edges, k: int) -> dict[int, list[int]]:
    """Each vertex's neighbours, with the vertices numbered from 1 as they appear."""
    number: dict[Hashable, int] = {}
    around: dict[int, set[int]] = {}
    for edge in edges:
        u, v = (number.setdefault(end, len(number) + 1) for end in edge)
        around.setdefault(u, set()).add(v)
        around.setdefault(v, set()).add(u)
    if len(around) < 3 or k not in range(1, len(around) + 1):
        raise OptionError("the graph needs n >= 3 vertices, and k must lie between 1 and n")
    return {v: sorted(others - {v}) for v, others in around.items()}


def dominating_set_trees(edges: Edges, k: int) -> Reduction:
    """Do ``k`` vertices and their neighbours cover the graph?

    The shapes have height 3 and do not depend on ``k``. Their RF distance is the threshold for the
    least ``k`` that suffices, and each further vertex adds 2 to the threshold.

    Parameters
    ----------
    edges : iterable of pairs
        The graph. A loop gives a vertex without neighbours.
    k : int

    Examples
    --------
    >>> trees, threshold = constructions.dominating_set_trees([("a", "b"), ("b", "c")], 1)
    >>> biomul.rf_within(*trees, threshold)
    True
    """
    around = neighbourhoods(edges, k)
    n = len(around)

    def star(size: int) -> str:
        return join([LEAF] * size)

    first = []
    for i, others in around.items():
        sizes = [j + 1 for j in (*others, i)]
        first.append(join([*map(star, sizes), *[LEAF] * (n * n + i - sum(sizes))]))
    first += [LEAF] * sum(i + 1 for i in around)
    second = [star(i + 1) for i in around] + [star(n * n + i) for i in around]
    a, b = shape(join(first)), shape(join(second))
    matched = a.n_leaves + 1 + 2 * n - k
    return Reduction((a, b), nodes(a, b) - 2 * matched)


def nodes(*trees: Tree) -> int:
    """The number of nodes of all these trees."""
    return sum(size_counts(tree).total() for tree in trees)


def cluster_matching_size(a: Tree, b: Tree, *, time_limit: float | None = TIME_LIMIT) -> int:
    """The most pairs of nodes of two shapes, leaves and roots included, that can share clusters.

    The RF distance is the number of nodes less twice this.
    """
    distance = rf_distance(a, b, labels="shape", rooted=True, time_limit=time_limit)
    return (nodes(a, b) - int(distance)) // 2


def cluster_matching_bound(a: Tree, b: Tree) -> int:
    """An upper bound on :func:`cluster_matching_size`: per size, the lesser count of nodes."""
    return (size_counts(a) & size_counts(b)).total()
