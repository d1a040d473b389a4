"""A map of tree space."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import (
    INK,
    PALETTE,
    add_legend,
    set_title,
    shown,
)
from biomul._frontends.plots.groups import Groups
from biomul._frontends.plots.naming import name_points
from biomul._matrix.scaling import TreeMap
from biomul._runtime.arrays import Array, offsets

_ALL_NAMED, _FARTHEST = 30, 6


def draw_map(
    ax: Any,
    found: TreeMap,
    names: list[str],
    groups: Groups | None,
    medoid: int | None,
    title: list[str],
) -> None:
    """``names``, ``groups`` and ``medoid`` go by the trees on the map. It may lack the medoid."""
    spots, shares = found.points, found.shares
    size = float(np.clip(4000 / len(spots), 9, 45))
    extent = np.ptp(spots, axis=0).max() or 1.0
    points = spots + extent * _discs(spots / extent, medoid, size)
    ax.update_datalim([(-extent / 4, 0), (extent / 4, 0)])
    keys = _draw_points(ax, points, groups, size)
    texts = {}
    if medoid is not None:
        star = {"marker": "*", "s": 240, "color": "none", "edgecolors": "black"}
        ax.scatter(*points[medoid], gid="medoid", **star)
        texts[medoid] = f"{shown(names[medoid])} (medoid)"

    # Two axes can put an outlier among the others, so outliers are found from the distances.
    means = found.mean_distances
    named = np.argsort(-means, kind="stable")
    if len(points) > _ALL_NAMED:
        named = named[:_FARTHEST][means[named[:_FARTHEST]] > np.median(means)]
        ring = {"s": size + 45, "color": "none", "edgecolors": INK, "linewidths": 0.8}
        rings = ax.scatter(*points[named].T, gid="farthest", **ring)
        if len(named):
            keys.append(("farthest from the others, on average", rings))
    ax.set_xlabel(f"axis 1 ({shares[0]:.0%} of the variation)")
    ax.set_ylabel(f"axis 2 ({shares[1]:.0%})")
    ax.margins(0.14)
    ax.set_aspect("equal", adjustable="datalim")
    set_title(ax, *title)
    add_legend(ax, keys, below=32)
    for i in named.tolist():
        texts.setdefault(i, shown(names[i]))
    name_points(ax, spots, texts)


def _discs(spots: Array, medoid: int | None, size: float) -> Array:
    """Offsets that pack the trees of one spot into a disc, or a thousand would look like one.

    Spots and offsets are shares of the map's extent, which is taken as 300 typographic points.
    """
    _, spot, counts = np.unique(
        spots.round(5) + 0.0, axis=0, return_inverse=True, return_counts=True
    )
    spot, mixed = spot.ravel(), np.random.default_rng(0).random(len(spots))
    if medoid is not None:
        mixed[medoid] = -1  # in the middle of its disc
    rank = np.argsort(np.lexsort((mixed, spot))) - offsets(counts)[spot]
    radius = np.sqrt(rank) * min(0.5 * np.sqrt(size) / 300, 0.07 / np.sqrt(counts.max()))
    angle = rank * np.pi * (3 - np.sqrt(5))  # as the seeds of a sunflower
    return radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])


def _draw_points(
    ax: Any, points: Array, groups: Groups | None, size: float
) -> list[tuple[str, Any]]:
    looks = {"s": size, "alpha": 0.75, "linewidths": 0}
    if groups is None:
        ax.scatter(*points.T, color=PALETTE[0], **looks)
        return []
    keys = groups.explain(ax)
    # Shuffled, or the last group would cover the others.
    order = np.random.default_rng(0).permutation(len(points))
    for shape in np.unique(groups.shapes):
        some = order[groups.shapes[order] == shape]
        ax.scatter(*points[some].T, color=groups.colours[some], marker=shape, **looks)
    return keys
