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
from biomul._runtime.arrays import Array, offsets

_ALL_NAMED, _FARTHEST = 30, 6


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


def mappable(values: Array) -> Array:
    """Many trees with no undefined distance among them.

    The most such trees are a largest clique, so this is greedy: the tree with most undefined
    distances goes until none is left, and then those return that fit after all.
    """
    undefined = np.isnan(values)
    kept = ~undefined.diagonal()
    counts, dropped = undefined[:, kept].sum(axis=1), []
    while (counts * kept).any():
        dropped.append(worst := int((counts * kept).argmax()))
        kept[worst] = False
        counts -= undefined[worst]
    for tree in reversed(dropped):
        kept[tree] = not undefined[tree, kept].any()
    return np.flatnonzero(kept)


def draw_map(
    ax: Any, values: Array, names: list[str], groups: Groups | None, medoid: int, title: list[str]
) -> None:
    spots, shares = classical_scaling(values)
    size = float(np.clip(4000 / len(spots), 9, 45))
    extent = np.ptp(spots, axis=0).max() or 1.0
    points = spots + extent * _discs(spots / extent, medoid, size)
    ax.update_datalim([(-extent / 4, 0), (extent / 4, 0)])
    keys = _draw_points(ax, points, groups, size)
    ax.scatter(*points[medoid], marker="*", s=240, color="none", edgecolors="black", gid="medoid")

    # Two axes can put an outlier among the others, so outliers are found from the distances.
    means = values.mean(axis=1)
    named = np.argsort(-means, kind="stable")
    if len(points) > _ALL_NAMED:
        named = named[:_FARTHEST][means[named[:_FARTHEST]] > np.median(means)]
        ring = {"s": size + 45, "color": "none", "edgecolors": INK, "linewidths": 0.8}
        rings = ax.scatter(*points[named].T, gid="farthest", **ring)
        keys += [("farthest from the others, on average", rings)] * bool(len(named))
    ax.set_xlabel(f"axis 1 ({shares[0]:.0%} of the variation)")
    ax.set_ylabel(f"axis 2 ({shares[1]:.0%})")
    ax.margins(0.14)
    ax.set_aspect("equal", adjustable="datalim")
    set_title(ax, *title)
    add_legend(ax, keys, below=32)
    texts = {medoid: f"{shown(names[medoid])} (medoid)"}
    name_points(ax, spots, texts | {i: shown(names[i]) for i in named.tolist() if i != medoid})


def _discs(spots: Array, medoid: int, size: float) -> Array:
    """Offsets that pack the trees of one spot into a disc, or a thousand would look like one.

    Spots and offsets are shares of the map's extent, which is taken as 300 typographic points.
    """
    _, spot, counts = np.unique(
        spots.round(5) + 0.0, axis=0, return_inverse=True, return_counts=True
    )
    spot, mixed = spot.ravel(), np.random.default_rng(0).random(len(spots))
    mixed[medoid] = -1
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
