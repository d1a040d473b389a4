"""The pictures of a ``DistanceMatrix``."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from biomul._collections.result import DistanceMatrix
from biomul._errors import OptionError
from biomul._frontends.plots.canvas import PLAIN, add_legend, new_axes, palette, shown
from biomul._measures import MEASURES
from biomul._runtime.arrays import Array

_MOST_TREES, _MOST_NAMES = 4000, 40


def plot_matrix(
    matrix: DistanceMatrix,
    kind: str | None = None,
    *,
    groups: Sequence[Any] | None = None,
    ax: Any = None,
) -> Any:
    """See `DistanceMatrix.plot`."""
    if kind not in (None, "map", "heatmap"):
        raise OptionError(f"kind must be 'map' or 'heatmap', not {kind!r}")
    if not matrix.values.size:
        raise OptionError("an empty matrix cannot be plotted")
    if groups is not None and len(groups) != len(matrix):
        raise OptionError(f"groups has {len(groups)} values for {len(matrix)} trees")
    rows, columns = (np.arange(0, n, -(-n // _MOST_TREES)) for n in matrix.shape)
    medoid = matrix.medoid()
    if matrix.other_names is None:
        rows = columns = np.union1d(rows, [medoid])
    values = matrix.values[np.ix_(rows, columns)]
    mappable = matrix.other_names is None and not np.isnan(values).any()
    if kind == "map" and not mappable:
        raise OptionError("a map needs all pairs of one collection, and no NaN; try kind='heatmap'")
    ax = new_axes(7, 5.5) if ax is None else ax
    if mappable and kind != "heatmap":
        _draw_map(ax, values, rows, groups, medoid)
    else:
        _draw_heat(ax, matrix, values)
    sample = f", {len(rows):,} of {len(matrix):,} trees" if len(rows) < len(matrix) else ""
    ax.set_title(
        MEASURES[matrix.metric].title
        + sample
        + ("" if matrix.exact else " (some are upper bounds)")
    )
    return ax


def classical_scaling(distances: Array) -> tuple[Array, Array]:
    """Two coordinates per point, and the share of the total variance that each one holds."""
    from scipy.linalg import eigh

    n, scale = len(distances), distances.max() or 1.0
    inner = -0.5 * (distances / scale) ** 2
    inner -= inner.mean(axis=0)
    inner -= inner.mean(axis=1, keepdims=True)
    values, vectors = eigh(inner, subset_by_index=(max(n - 2, 0), n - 1))
    if len(values) < min(n, 2):  # LAPACK may come back short when eigenvalues tie
        values, vectors = (x[..., -2:] for x in eigh(inner))
    values, vectors = np.resize(np.maximum(values[::-1], 0), 2), vectors[:, [-1, 0]]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), [0, 1]])
    return vectors * np.sqrt(values) * scale, values / (np.trace(inner) or 1)


def _draw_map(
    ax: Any, values: Array, trees: Array, groups: Sequence[Any] | None, medoid: int
) -> None:
    points, shares = classical_scaling(values)
    looks = {"s": float(np.clip(8000 / len(trees), 9, 45)), "alpha": 0.8, "linewidths": 0}
    handles, labels = [], []
    if groups is None:
        dots = ax.scatter(*points.T, c=trees, cmap="viridis", **looks)
        ax.figure.colorbar(dots, ax=ax, label="sample order")
    else:
        group = np.array([str(value) for value in groups])[trees]
        labels = list(dict.fromkeys(group.tolist()))
        for label, colour in zip(labels, palette(len(labels)), strict=True):
            handles.append(ax.scatter(*points[group == label].T, color=colour, **looks))
    star = {"marker": "*", "s": 260, "color": "white", "edgecolors": "black", "gid": "medoid"}
    handles.append(ax.scatter(*points[trees == medoid].T, **star))
    add_legend(ax, handles, [*labels, f"medoid (tree {medoid})"], loc="best")
    ax.set(xlabel=f"axis 1 ({shares[0]:.0%})", ylabel=f"axis 2 ({shares[1]:.0%})")
    ax.set_aspect("equal", adjustable="datalim")


def _draw_heat(ax: Any, matrix: DistanceMatrix, values: Array) -> None:
    n_rows, n_columns = matrix.shape
    extent = (-0.5, n_columns - 0.5, n_rows - 0.5, -0.5)
    image = ax.imshow(values, extent=extent, aspect="equal" if n_rows == n_columns else "auto")
    ax.figure.colorbar(image, ax=ax, label="distance")
    for axis, names in ((ax.yaxis, matrix.names), (ax.xaxis, matrix.other_names or matrix.names)):
        if len(names) <= _MOST_NAMES:
            looks = {"size": 8, "rotation": 90 if axis is ax.xaxis else 0, **PLAIN}
            axis.set_ticks(range(len(names)), [shown(name, 24) for name in names], **looks)
        else:
            axis.set_label_text("tree")
