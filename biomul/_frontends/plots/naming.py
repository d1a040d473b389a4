"""Writing names beside points, so that they cover neither each other nor many points."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import INK, PLAIN, size_in_points, text_width
from biomul._runtime.arrays import Array
from biomul._words import listing

# All sizes are in typographic points.
_FONT, _SAME_SPOT = 7.5, 1.0
_DISTANCES = 7, 16, 28, 42, 60, 85
_ANGLES = np.pi / 8 * np.array([0, 8, 4, 12, 2, 6, 10, 14, *range(1, 16, 2)])
_WAYS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class _Room:
    """What is on the axes so far."""

    def __init__(self, points: Array, named: Array, corners: Array) -> None:
        self.points, self.corners = points, corners
        self.centres, self.halves = named, np.full(named.shape, 4.0)  # boxes, and half their sizes
        self.n_points = len(named)  # the first boxes hold the named points, and the rest texts
        self.lines = np.zeros((0, 2))  # points along the lines that lead to texts

    def place(self, spot: Array, half: Array) -> tuple[Array, Array, int]:
        """The centre of a text for this spot, and the end and length of the line to it."""
        options = [(distance, way) for distance in _DISTANCES for way in _WAYS]
        ends = [spot + way * distance for distance, way in options]
        places = [
            (end + half * way / np.abs(way).max(), end, distance)
            for end, (distance, way) in zip(ends, options, strict=True)
        ]
        centre, end, distance = min(places, key=lambda x: x[2] + self._cost(spot, half, *x[:2]))
        self.centres = np.vstack([self.centres, centre])
        self.halves = np.vstack([self.halves, half])
        self.lines = np.vstack([self.lines, np.linspace(spot, end, 12)])
        return centre, end, distance

    def _cost(self, spot: Array, half: Array, centre: Array, end: Array) -> float:
        """How bad a place is: for covering texts, for crossing lines, and for covering points."""

        def inside(points: Array, halves: Array) -> int:
            return int((np.abs(points - centre) < halves + half).all(axis=1).sum())

        outside = (centre - half < self.corners[0]) | (centre + half > self.corners[1])
        gaps = np.abs(np.linspace(spot, end, 12)[2:, None] - self.centres[self.n_points :])
        crossed = (gaps < self.halves[self.n_points :]).all(axis=2).any(axis=0).sum()
        if inside(self.lines, np.zeros(2)):
            crossed += 1
        clashes = inside(self.centres, self.halves)
        if outside.any():
            clashes += 2
        return 300 * clashes + 80 * crossed + 4 * min(inside(self.points, np.full(2, 2)), 10)


def name_points(ax: Any, points: Array, texts: dict[int, str]) -> None:
    """Put each text at the nearest place that is free. Points on one spot share a text."""
    size_in_points(ax)
    ax.apply_aspect()
    unit = 72 / ax.figure.dpi
    at = ax.transData.transform(points) * unit
    spots: dict[int, list[str]] = {}
    for i, text in texts.items():
        spot = next((j for j in spots if np.abs(at[i] - at[j]).max() < _SAME_SPOT), i)
        spots.setdefault(spot, []).append(text)
    room = _Room(at, at[list(spots)], ax.bbox.get_points() * unit)
    line = {"arrowstyle": "-", "color": INK, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 3}
    for i, together in spots.items():
        text = listing(together, 3)
        half = np.array([text_width(text) + 0.4, 1.25]) * _FONT / 2
        centre, end, distance = room.place(at[i], half)
        line["relpos"] = 0.5 + (end - centre) / (2 * half)
        ax.annotate(
            text,
            points[i],
            centre - at[i],
            textcoords="offset points",
            arrowprops=dict(line) if distance > _DISTANCES[0] else None,
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5, "alpha": 0.7},
            in_layout=False,
            size=_FONT,
            ha="center",
            va="center",
            **PLAIN,
        )
