"""A heat map of distances."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import DIM, PLAIN, add_legend, line_key, pyplot, shown
from biomul._frontends.plots.groups import Groups
from biomul._runtime.arrays import Array

MOST_NAMES = 60
_MOST_TIDIED, _MOST_FEATURES = 300, 200


def clustered(values: Array, square: bool) -> tuple[Array, Array]:
    """An order of the rows and one of the columns in which similar trees are neighbours."""
    from scipy.spatial.distance import squareform

    greatest = np.nanmax(values, initial=0)
    if square:
        order = _dendrogram_order(np.nan_to_num(squareform(values, checks=False), nan=greatest))
        return order, order
    return _row_order(values, greatest), _row_order(values.T, greatest)


def _row_order(values: Array, greatest: float) -> Array:
    """Rows are alike if their distances to an even sample of the columns are."""
    from scipy.spatial.distance import pdist

    step = math.ceil(values.shape[1] / _MOST_FEATURES)
    return _dendrogram_order(pdist(np.nan_to_num(values[:, ::step], nan=greatest)))


def _dendrogram_order(distances: Array) -> Array:
    from scipy.cluster.hierarchy import leaves_list, linkage

    if not len(distances):
        return np.arange(1)
    tidy = len(distances) <= _MOST_TIDIED**2 / 2
    return leaves_list(linkage(distances, "average", optimal_ordering=tidy))


def draw_heatmap(
    ax: Any,
    values: Array,
    names: tuple[list[str], list[str]],
    square: bool,
    groups: Groups | None,
    cluster: bool,
) -> None:
    rows, columns = clustered(values, square) if cluster else map(np.arange, values.shape)
    image = ax.imshow(
        values[np.ix_(rows, columns)],
        cmap=pyplot().colormaps["viridis"].with_extremes(bad=DIM),
        aspect="auto",
        interpolation="nearest",
        interpolation_stage="data",  # to colour every cell first would take ten times the memory
    )
    keys = groups.explain(ax) if groups else []
    ax.figure.colorbar(image, ax=ax, label="distance", shrink=0.7)
    if groups:
        strip = ax.inset_axes((1.005, 0, 0.025, 1))
        strip.imshow(groups.colours[rows, None], aspect="auto", interpolation="nearest")
        strip.set_axis_off()
    sides = (ax.yaxis, rows, names[0], 0), (ax.xaxis, columns, names[1], 90)
    for axis, order, texts, rotation in sides:
        if len(order) <= MOST_NAMES:
            looks = {"size": 8 if len(order) <= 40 else 6, "rotation": rotation}
            axis.set_ticks(range(len(order)), [shown(texts[i]) for i in order], **looks, **PLAIN)
        else:
            axis.set_ticks([])
            how = "ordered by clustering" if cluster else "in their given order"
            axis.set_label_text(f"{len(order):,} trees, {how}")
    if np.isnan(values).any():
        keys.append(("undefined", line_key(DIM, 0, marker="s", markersize=9)))
    below = ax.bbox.y0 - ax.xaxis.get_tightbbox().y0
    add_legend(ax, keys, below * 72 / ax.figure.dpi)
