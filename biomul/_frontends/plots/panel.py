"""Drawing a ``Sketch`` in a part of the axes, which run from 0 to 1 both ways."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._frontends.plots.canvas import (
    DIM,
    INK,
    PLAIN,
    line_key,
    new_axes,
    shown,
    size_in_points,
    text_width,
)
from biomul._frontends.plots.sketch import Sketch, children_of
from biomul._runtime.arrays import Array
from biomul._trees.forest import leaf_nodes

MOST_NAMES = 600
_DIM_NAME = "#999999"
_ROW, _TALLEST = 0.16, 14.0  # inches
_HEADING, _SCALE_BAR = 26, 18  # points kept free above and below a tree


class Page(NamedTuple):
    """The sizes that the trees of one picture share. Widths are shares of the axes' width."""

    font: float  # in points; 0 if there are too many tips to name
    em: float  # the width of one unit of the font size
    names: float  # the width of the longest name
    gap: float  # what is kept free before the names, for the numbers at the last nodes
    depth: float  # the branch length that fills a tree's width; 0 if no lengths are drawn
    top: float
    bottom: float

    @property
    def line(self) -> float:
        return float(np.clip(self.font / 7, 0.5, 1.0))


def tree_axes(sketches: Sequence[Sketch], columns: int, width: float, tall: bool) -> Any:
    """A new figure with so many inches for the trees, and room for the columns of names.

    It is no higher than a page, unless it is to be as ``tall`` as the names need.
    """
    n = max(len(drawn.tips) for drawn in sketches)
    height = min(max(3.4, 1.8 + _ROW * n), _TALLEST)
    if n <= MOST_NAMES:
        height = max(height, 1.8 + 0.125 * n) if tall else height
        width += columns * longest_name(sketches) * min(8 / 72, height / n)
    return new_axes(max(width, 7.5), height)


def longest_name(sketches: Sequence[Sketch]) -> float:
    return max(_name_width(tip.text) for drawn in sketches for tip in drawn.tips)


def _name_width(text: str) -> float:
    """With its margins, in units of the font size."""
    return 1.08 * text_width(text) + 0.8


def lay_out(
    ax: Any, sketches: Sequence[Sketch], room: float, numbers: bool, headings: bool = True
) -> Page:
    """Choose the font, so that names take at most this ``room``. Title and legend must be set."""
    ax.set(xlim=(-0.01, 1.01), ylim=(0, 1))
    width, height = size_in_points(ax)
    depth = max(0 if drawn.reach is None else drawn.reach[0] for drawn in sketches)
    top = 1 - min(0.2, _HEADING / height) if headings else 1.0
    bottom = min(0.2, _SCALE_BAR / height) if depth > 0 else 0.0
    n = max(len(drawn.tips) for drawn in sketches)
    if n > MOST_NAMES:
        return Page(0, 0, 0, 0, depth, top, bottom)
    longest = longest_name(sketches)
    font = min(9.0, 0.9 * height * (top - bottom) / n, room * width / longest)
    em = 1.02 * font / width
    gap = 1.8 * em if numbers else 0.0
    return Page(font, em, longest * em, gap, depth, top, bottom)


def levels(drawn: Sketch) -> Array:
    """Per node, the most edges on a way down from it. A folded clade counts as one."""
    above, level = drawn.parent.tolist(), np.zeros(len(drawn.parent))
    level[leaf_nodes(drawn.parent)] = [tip.n_leaves > 1 for tip in drawn.tips]
    for v in range(len(above) - 1, 0, -1):
        level[above[v]] = max(level[above[v]], level[v] + 1)
    return level


def fold_key() -> Any:
    return line_key("#8a8a8a", 0, marker="<", markersize=8)


class Panel:
    """One tree between the place of its root and that of its names, which may be to its left."""

    def __init__(
        self,
        ax: Any,
        page: Page,
        drawn: Sketch,
        span: tuple[float, float],
        rows: Array | None = None,
    ) -> None:
        self.ax, self.page, self.drawn, (self.root, self.end) = ax, page, drawn, span
        self.sign = 1 if self.end > self.root else -1
        self.tips = leaf_nodes(drawn.parent)
        self.step = (page.top - page.bottom) / len(self.tips)
        rows = np.arange(len(self.tips)) if rows is None else rows
        self.x, self.y = self._across(), page.top - self.step * (self._down(rows) + 0.5)
        #: Per tip, where its name ends.
        self.name_ends = np.full(len(self.tips), self.end)

    def _at_height(self, height: Array) -> Array:
        return self.root + (self.end - self.sign * self.page.gap - self.root) * height

    def _across(self) -> Array:
        if self.drawn.height is not None:
            return self._at_height(self.drawn.height / self.page.depth)
        level = levels(self.drawn)
        return np.where(level > 0, self._at_height(1 - level / max(level[0], 1)), self.end)

    def _down(self, rows: Array) -> Array:
        """A node lies between two of its children's tips, so its number has a row to itself."""
        low, row = np.zeros((2, len(self.drawn.parent)))
        low[self.tips] = row[self.tips] = rows
        for v, children in reversed(list(enumerate(children_of(self.drawn.parent)))):
            if children:
                low[v] = low[children].min()
                row[v] = np.sort(low[children])[len(children) // 2] - 0.5
        return row

    def _placed(self, points: Any) -> Array:
        """Where a line through these points of the panel runs in the axes."""
        return points

    def _lines(self, segments: Any, **looks: Any) -> None:
        from matplotlib.collections import LineCollection

        lines = LineCollection(list(map(self._placed, segments)), **looks)
        self.ax.add_collection(lines, autolim=False)

    def write(self, x: float, y: float, text: str, **looks: Any) -> None:
        """By default the text starts at this point and leads away from the root."""
        usual = {"ha": "left" if self.sign > 0 else "right", "va": "center_baseline"}
        self.ax.text(x, y, text, **(usual | looks))

    def draw(self, colours: Mapping[str, str]) -> None:
        """The edges, the folded clades and the names."""
        y, used = self.y, self.drawn.used[1:]
        elbows = self._elbows(np.arange(1, len(y)))
        self._lines(elbows[~used], colors=DIM, linewidths=0.8 * self.page.line, gid="dimmed")
        self._lines(elbows[used], colors=INK, linewidths=self.page.line, gid="edges")
        self._draw_tips()
        for i, (v, tip) in enumerate(zip(self.tips, self.drawn.tips, strict=True)):
            if self.page.font:
                colour = colours.get(tip.label, INK) if self.drawn.used[v] else _DIM_NAME
                start = self.end + self.sign * 0.4 * self.page.em
                self.write(start, y[v], tip.text, color=colour, size=self.page.font, **PLAIN)
                self.name_ends[i] += self.sign * self.page.em * _name_width(tip.text)

    def _elbows(self, places: Array) -> Array:
        """The three points of the line from each of these nodes' parent to the node."""
        x, y, up = self.x, self.y, self.drawn.parent[places]
        corners = [x[up], y[up], x[up], y[places], x[places], y[places]]
        return np.stack(corners, axis=1).reshape(-1, 3, 2)

    def paint(self, places: Array, colour: str, **looks: Any) -> None:
        """Draw the lines to these nodes of the sketch again, broadly and in a colour."""
        width = 2.2 * self.page.line
        self._lines(self._elbows(places), colors=colour, linewidths=width, zorder=3, **looks)

    def boxes(self, corners: Array, opposite: Array, **looks: Any) -> None:
        """Fill a rectangle between each point of ``corners`` and that of ``opposite``."""
        from matplotlib.collections import PolyCollection

        (left, bottom), (right, top) = corners.T, opposite.T
        points = np.stack([left, bottom, right, bottom, right, top, left, top], axis=1)
        rectangles = PolyCollection(list(points.reshape(-1, 4, 2)), linewidth=0, **looks)
        self.ax.add_collection(rectangles, autolim=False)

    @property
    def starts(self) -> Array:
        """Per node, where its branch begins. That of the root begins at the edge of the axes."""
        return np.append(self.x, 0)[self.drawn.parent]

    def stem(self, start: float) -> None:
        """A branch above the root."""
        ends = (start, self.y[0]), (self.x[0], self.y[0])
        self._lines([ends], colors=INK, linewidths=self.page.line)

    @property
    def points(self) -> Array:
        """The typographic points of the axes' whole width, and of one row."""
        return 72 * self.ax.bbox.size / self.ax.figure.dpi * [1 / 1.02, self.step]

    def _draw_tips(self) -> None:
        """A triangle for each folded clade, and dots from where a tip ends to its name."""
        from matplotlib.collections import PolyCollection

        reach, half = self.drawn.reach, min(0.42 * self.step, 0.03)
        ends = np.full(len(self.x), self.end)
        if reach is not None:
            ends = self._at_height(reach / self.page.depth)
            leaders = ([(ends[v], self.y[v]), (self.end, self.y[v])] for v in self.tips)
            self._lines(leaders, colors=DIM, linewidths=0.5, linestyles=":", zorder=1)
        folded = self.tips[[tip.n_leaves > 1 for tip in self.drawn.tips]]
        corners = [
            [(self.x[v], self.y[v]), (ends[v], self.y[v] - half), (ends[v], self.y[v] + half)]
            for v in folded
        ]
        fills = np.where(self.drawn.used[folded], "#8a8a8a", "#dddddd").tolist()
        triangles = PolyCollection(list(map(self._placed, corners)), color=fills, gid="folded")
        self.ax.add_collection(triangles, autolim=False)

    def _places(self, nodes: Sequence[int] | Array) -> Array:
        """Where these nodes of the whole tree are in the sketch, which must have them."""
        return np.searchsorted(self.drawn.origin, nodes)

    def thicken(self, nodes: Sequence[int] | Array, widths: Any, **looks: Any) -> None:
        """Draw the edges above these nodes of the whole tree again."""
        up = self.drawn.parent
        edges = ([(self.x[up[v]], self.y[v]), (self.x[v], self.y[v])] for v in self._places(nodes))
        self._lines(edges, linewidths=np.multiply(widths, self.page.line), zorder=3, **looks)

    def mark(self, nodes: Sequence[int], **looks: Any) -> None:
        """Put a marker on these nodes of the whole tree, which shows however short their edges."""
        at = self._places(nodes)
        size = 4.5 * self.page.line
        self.ax.plot(self.x[at], self.y[at], linestyle="", markersize=size, zorder=4, **looks)

    def number(self, texts: Mapping[int, str], colour: str = INK) -> None:
        """Write beside these nodes of the whole tree, unless they are folded away."""
        inner = np.delete(np.arange(len(self.x)), self.tips)
        box = {"facecolor": "white", "linewidth": 0, "pad": 0, "alpha": 0.8}
        looks = {"color": colour, "size": 0.75 * self.page.font, "bbox": box, "zorder": 5, **PLAIN}
        for v in inner if self.page.font else ():
            if text := texts.get(int(self.drawn.origin[v])):
                start = self.x[v] + self.sign * 0.4 * self.page.em
                self.write(start, self.y[v], text, gid="support", **looks)

    def head(self, title: str, facts: str, width: float) -> None:
        """Two lines above the tree, at most so wide a share of the axes."""
        room = width * 72 * self.ax.bbox.width / self.ax.figure.dpi
        side, title = "left" if self.sign > 0 else "right", shown(title, 80)
        for text, drop, weight in (title, 3, "bold"), (facts, 14, "normal"):
            size = min(8.5, room / (1.15 * text_width(text) + 1))
            looks = {"ha": side, "va": "top", "size": size, "weight": weight, "color": INK, **PLAIN}
            self.ax.annotate(
                text, (self.root, 1), (0, -drop), textcoords="offset points", gid="heading", **looks
            )

    def _bar_start(self) -> tuple[float, float]:
        return self.root, self.page.bottom / 2

    def scale_bar(self) -> None:
        if self.drawn.height is not None:
            length, (x, y) = 10.0 ** math.floor(math.log10(self.page.depth / 2)), self._bar_start()
            end = x - self.root + self._at_height(np.array(length / self.page.depth))
            self.ax.plot([x, end], [y, y], color=INK, linewidth=1)
            side = "left" if self.sign > 0 else "right"
            remark = " (the shortest edges are stretched)" if self.drawn.stretched else ""
            text = f" {length:g}{remark} "
            self.ax.text(end, y, text, size=7, ha=side, va="center", color=INK)
