"""A map of tree space."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np

from biomul._errors import listing
from biomul._frontends.plots.canvas import (
    INK,
    PALETTE,
    PLAIN,
    add_legend,
    shown,
    size_in_points,
    text_width,
)
from biomul._frontends.plots.groups import Groups
from biomul._runtime.arrays import Array

_ALL_NAMED, _FARTHEST, _FONT = 30, 6, 7.5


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


def draw_map(ax: Any, values: Array, names: list[str], groups: Groups | None, medoid: int) -> None:
    points, shares = classical_scaling(values)
    size = float(np.clip(8000 / len(points), 9, 45))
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
    add_legend(ax, keys, below=32)
    texts = {medoid: f"{shown(names[medoid])} (medoid)"}
    _name_points(ax, points, texts | {i: shown(names[i]) for i in named.tolist() if i != medoid})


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


def _name_points(ax: Any, points: Array, texts: dict[int, str]) -> None:
    """Put each text at the nearest place that is free. Trees on one spot share a text."""
    size_in_points(ax)
    ax.apply_aspect()
    unit = 72 / ax.figure.dpi
    at, (low, high) = ax.transData.transform(points) * unit, ax.bbox.get_points() * unit
    spots: dict[int, list[str]] = {}
    for i, text in texts.items():
        spots.setdefault(next((j for j in spots if np.allclose(at[i], at[j], 0, 1)), i), []).append(
            text
        )
    angles = np.pi / 4 * np.array([0, 4, 2, 6, 1, 3, 5, 7])
    ways = np.column_stack([np.cos(angles), np.sin(angles)]).round()
    boxes = [(at[i], np.array([4.0, 4.0])) for i in spots]  # each a centre and half its size
    for i, together in spots.items():
        text = listing(together, 3)
        half = np.array([_FONT * text_width(text) / 2 + 1.5, _FONT / 2 + 1])
        centres, halves = map(np.array, zip(*boxes, strict=True))
        options = []
        for distance, way in itertools.product((6, 16, 30, 48, 70), ways):
            centre = at[i] + way * (half + distance)
            clashes = (np.abs(centres - centre) < halves + half).all(axis=1).sum()
            clashes += 2 * ((centre - half < low) | (centre + half > high)).any()
            covered = (np.abs(at - centre) < half + 2).all(axis=1).sum()
            options.append((200 * clashes + distance + 4 * min(covered, 10), distance, *centre))
        _, distance, *centre = min(options, key=lambda option: option[0])
        boxes.append((np.array(centre), half))
        line = {"arrowstyle": "-", "color": INK, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}
        ax.annotate(
            text,
            points[i],
            centre - at[i],
            textcoords="offset points",
            arrowprops=line if distance > 6 else None,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5, "alpha": 0.7},
            in_layout=False,
            size=_FONT,
            ha="center",
            va="center",
            **PLAIN,
        )
