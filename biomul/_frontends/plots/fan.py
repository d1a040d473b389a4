"""A tree bent into a circle, in which several hundred names fit on one page."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import size_in_points
from biomul._frontends.plots.panel import MOST_NAMES, Page, Panel, longest_name
from biomul._frontends.plots.sketch import Sketch
from biomul._runtime.arrays import Array

_OPENING = 0.02  # the share of the circle between the last row and the first
_ARC_STEP = 1 / 180


class Fan(Panel):
    """A panel whose x is the radius, and whose y is the share of a full turn."""

    def __init__(self, ax: Any, drawn: Sketch) -> None:
        ax.set(xlim=(-1, 1), ylim=(-1, 1), aspect="equal")
        radius, n, longest = size_in_points(ax).min() / 2, len(drawn.tips), longest_name([drawn])
        turn = 0.9 * math.tau * (1 - _OPENING)  # rows must fit where the names begin
        font = min(9, turn * radius / (n + turn * longest), 0.5 * radius / longest)
        if n > MOST_NAMES:
            font = 0
        depth, em = 0 if drawn.reach is None else drawn.reach[0], font / radius
        page = Page(font, em, longest * em, 1.8 * em, depth, 1 - _OPENING, 0)
        super().__init__(ax, page, drawn, (0.04, 1 - page.names))

    def _placed(self, points: Any) -> Array:
        """Where a line through these points lies on the page, with its arcs in small steps."""
        points = np.asarray(points)
        steps = np.ceil(np.abs(np.diff(points[:, 1])) / _ARC_STEP).clip(1)
        corners = np.append(0, np.cumsum(steps))
        radius, share = (np.interp(np.arange(corners[-1] + 1), corners, x) for x in points.T)
        return radius[:, None] * np.c_[np.cos(math.tau * share), np.sin(math.tau * share)]

    def write(self, x: float, y: float, text: str, **looks: Any) -> None:
        left = 0.25 < y < 0.75
        looks |= {"ha": "right" if left else "left", "va": "center_baseline"}
        angle = 360 * y - 180 if left else 360 * y  # so that no name is upside down
        looks |= {"rotation": angle, "rotation_mode": "anchor"}
        self.ax.text(*self._placed([(x, y)])[0], text, **looks)

    def _bar_start(self) -> tuple[float, float]:
        return -1, -0.99
