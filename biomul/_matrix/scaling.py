"""The map of tree space: which trees it can show, and where classical scaling puts them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from biomul._errors import OptionError
from biomul._messages import Option, Phrase
from biomul._runtime import memory
from biomul._runtime.arrays import Array

#: Scaling takes cubic time, so a map or a heat map of more trees shows an even sample of them.
MOST_TREES = 4000
_FEWEST_MAPPED = 3
#: The copies of the sampled distances that a map or a heat map holds at its peak, with its masks.
_WORKING_COPIES = 3.5


class TreeMap(NamedTuple):
    """The trees on a map. Every array but ``shares`` has a row for each of them."""

    trees: Array  # their indices in the matrix, ascending
    points: Array
    shares: Array  # per axis, its share of the total variance
    mean_distances: Array  # to the trees on the map
    n_sampled: int  # these trees, and those that were left out for undefined distances


def even_sample(n: int) -> Array:
    """All of ``n`` trees, or every second or third and so on if they are too many to draw."""
    step = -(-n // MOST_TREES)
    return np.arange(0, n, max(step, 1))


def require_room_to_draw(shape: tuple[int, ...], with_matrix: bool = False) -> None:
    """Refuse a map or heat map that cannot fit, if need be together with its unmade matrix."""
    rows, columns = (len(even_sample(n)) for n in shape)
    needed = _WORKING_COPIES * 8 * rows * columns
    what = f"a picture of {rows:,} by {columns:,} distances"
    if with_matrix:
        needed += 8 * shape[0] * shape[1]
        what = f"a {shape[0]:,} by {shape[1]:,} matrix with its picture"
    memory.require(needed, what, "thin the trees, or do without the picture")


def tree_map(values: Array, medoid: int, n_axes: int) -> TreeMap | None:
    """The map of a matrix of all pairs; None if too many distances are undefined.

    An even sample always includes the medoid.
    """
    require_room_to_draw(values.shape)
    sample = np.union1d(even_sample(len(values)), [medoid])
    trees = sample[mappable(values[np.ix_(sample, sample)])]
    if len(trees) < min(len(sample), _FEWEST_MAPPED):
        return None
    distances = values[np.ix_(trees, trees)]
    points, shares = classical_scaling(distances, n_axes)
    return TreeMap(trees, points, shares, distances.mean(axis=1), len(sample))


def no_map_error() -> OptionError:
    return OptionError(
        Phrase(
            "a map needs all pairs of one collection, and three trees with no NaN among them; "
            "a plot with {} shows any matrix",
            Option("kind", "heatmap"),
        )
    )


def mappable(values: Array) -> Array:
    """Many trees with no undefined distance among them.

    The most such trees are a largest clique, so this is greedy: the tree with most undefined
    distances goes until none is left, and then those return that fit after all.
    """
    undefined = np.isnan(values)
    kept = ~undefined.diagonal()
    counts = np.where(kept, undefined[:, kept].sum(axis=1), 0)
    dropped = []
    while counts.any():
        worst = int(counts.argmax())
        dropped.append(worst)
        kept[worst], counts[worst] = False, 0
        counts[undefined[worst] & kept] -= 1
    for tree in reversed(dropped):
        kept[tree] = not undefined[tree, kept].any()
    return np.flatnonzero(kept)


def classical_scaling(distances: Array, n_axes: int = 2) -> tuple[Array, Array]:
    """The coordinates of each point, and the share of the total variance that each axis holds.

    The axes are the leading eigenvectors of the doubly centred squared distances. One whose
    eigenvalue is not positive, or for which there are too few points, is all zeros.
    """
    from scipy.linalg import eigh

    n, scale = len(distances), distances.max() or 1.0
    n_found = min(n_axes, n)
    inner = distances / scale
    inner *= inner
    inner *= -0.5
    inner -= inner.mean(axis=0)
    inner -= inner.mean(axis=1, keepdims=True)
    values, vectors = eigh(inner, subset_by_index=(n - n_found, n - 1))
    if len(values) < n_found:  # LAPACK may come back short when eigenvalues tie
        values, vectors = eigh(inner)
    values = np.maximum(values[::-1][:n_found], 0)
    vectors = vectors[:, ::-1][:, :n_found]
    # An eigenvector's sign is arbitrary, so let its greatest entry be positive.
    signs = np.sign(vectors[np.abs(vectors).argmax(axis=0), np.arange(n_found)])
    points, shares = np.zeros((n, n_axes)), np.zeros(n_axes)
    points[:, :n_found] = vectors * signs * np.sqrt(values) * scale
    shares[:n_found] = values / (np.trace(inner) or 1)
    return points, shares
