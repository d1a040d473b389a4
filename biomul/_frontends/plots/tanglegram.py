"""The picture of a ``Comparison``."""

from __future__ import annotations

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from biomul._compare.comparison import Comparison
from biomul._frontends.plots.canvas import PLAIN, add_legend, new_axes, palette, shown
from biomul._frontends.plots.untangle import untangled
from biomul._runtime.arrays import Array
from biomul._trees.forest import leaf_nodes

_INK, _FAINT, _SINGLE = "#222222", "#c4c4c4", "#666666"
_MOST_NAMES, _MOST_KEYS = 600, 19
_LINK_WIDTH = 0.16


class _Side(NamedTuple):
    parent: Array
    row: Array  # per leaf, its height in the picture
    marked: Array  # per node, whether its edge is picked out
    names: list[str]
    colours: list[Any]


def plot_comparison(comparison: Comparison, ax: Any = None) -> Any:
    """See `Comparison.plot`."""
    n = max(tree.n_leaves for tree in comparison._trees)
    if ax is None:
        ax = new_axes(10, max(3.2, 1.4 + 0.135 * n) if n <= _MOST_NAMES else 12)
    labels = [tree.leaf_labels for tree in comparison._labels]
    copies = Counter(labels[0]) | Counter(labels[1])
    repeated = [label for label, count in copies.most_common() if count > 1 and label]
    colour = dict(zip(repeated, palette(len(repeated)), strict=True))
    parents = [tree._parent for tree in comparison._trees]
    sides = [
        _Side(
            parents[i],
            1 - (rows + 0.5) / len(rows),
            _marked(comparison, i),
            [
                shown(name or label)
                for name, label in zip(comparison._trees[i]._names, labels[i], strict=True)
            ],
            [colour.get(label, _SINGLE) for label in labels[i]],
        )
        for i, rows in enumerate(untangled(parents, comparison._pairs))
    ]

    # Share the width among trees, names and lines.
    width, height = 72 * ax.get_position().size * ax.figure.get_size_inches()
    longest = max(len(name) for side in sides for name in side.names) if n <= _MOST_NAMES else 0
    font = min(10.0, 0.95 * height / n, 0.22 * width / (0.62 * max(longest, 1)))
    tips = 0.5 - _LINK_WIDTH / 2 - 0.62 * font * longest / width - 0.01
    for i, side in enumerate(sides):
        _draw_tree(ax, side, tips, mirrored=bool(i), faint=not comparison._measure.pairs_all_leaves)
    _draw_links(ax, sides, comparison._pairs)
    if longest:
        for i, side in enumerate(sides):
            _draw_names(ax, side, tips + 0.005, bool(i), font)
    _add_key(ax, comparison, colour, width)
    proven = "" if comparison.exact else " (not proven)"
    ax.set(
        xlim=(-0.01, 1.01),
        ylim=(0, 1),
        title=f"{comparison._measure.title} {comparison._summary()}{proven}",
    )
    ax.set_axis_off()
    return ax


def _marked(comparison: Comparison, side: int) -> Array:
    parent, positions = comparison._trees[side]._parent, comparison._pairs[side].tolist()
    # A set of leaves is known by the sum of their random weights.
    leaves = leaf_nodes(parent).tolist()
    weight = np.random.default_rng(0).integers(1, 1 << 62, len(leaves)).tolist()
    below, above = [0] * len(parent), parent.tolist()
    for position in positions:
        below[leaves[position]] += weight[position]
    for v in range(len(above) - 1, 0, -1):
        below[above[v]] += below[v]
    if not comparison._measure.pairs_all_leaves:
        return np.array(
            [0 < total < below[0] or total == below[0] > 0 == len(positions) - 1 for total in below]
        )
    clusters = (
        (comparison.only_b if side else comparison.only_a)
        if comparison._measure.compares_clusters
        else []
    )
    lacking = {sum(weight[position] for position in cluster) for cluster in clusters}
    if not comparison._rooted:
        lacking |= {below[0] - total for total in lacking}
    return np.array([total in lacking for total in below])


def _draw_tree(ax: Any, side: _Side, tips: float, mirrored: bool, faint: bool) -> None:
    from matplotlib.collections import LineCollection

    above, n = side.parent.tolist(), len(side.parent)
    level, low, high = np.zeros(n), np.full(n, np.inf), np.full(n, -np.inf)
    leaves = leaf_nodes(side.parent)
    low[leaves] = high[leaves] = side.row
    for v in range(n - 1, 0, -1):
        u, middle = above[v], (low[v] + high[v]) / 2
        level[u] = max(level[u], level[v] + 1)
        low[u] = min(low[u], middle)
        high[u] = max(high[u], middle)
    x, y = tips * (1 - level / max(level[0], 1)), (low + high) / 2
    x = 1 - x if mirrored else x
    elbows = np.array([[(x[u], y[u]), (x[u], y[v]), (x[v], y[v])] for v, u in enumerate(above)])[1:]
    marked = side.marked[1:]
    ax.add_collection(
        LineCollection(list(elbows), colors=_FAINT if faint else _SINGLE, linewidths=0.9)
    )
    picked = elbows[marked] if faint else elbows[marked, 1:]
    ax.add_collection(LineCollection(list(picked), colors=_INK, linewidths=1.9, gid="picked"))
    if not faint:
        ax.plot(x[1:][marked], y[1:][marked], "o", color=_INK, markersize=4)


def _draw_links(ax: Any, sides: list[_Side], pairs: Array) -> None:
    from matplotlib.collections import LineCollection

    t = np.linspace(0, 1, 16)
    x, ease = 0.5 + _LINK_WIDTH * (t - 0.5), t * t * (3 - 2 * t)
    ends = zip(sides[0].row[pairs[0]], sides[1].row[pairs[1]], strict=True)
    curves = [np.column_stack([x, left + (right - left) * ease]) for left, right in ends]
    colours = [sides[0].colours[position] for position in pairs[0].tolist()]
    ax.add_collection(
        LineCollection(curves, colors=colours, linewidths=1.1, alpha=0.8, gid="links")
    )


def _draw_names(ax: Any, side: _Side, x: float, mirrored: bool, font: float) -> None:
    looks = {"ha": "right" if mirrored else "left", "va": "center", "size": font, **PLAIN}
    for name, y, colour in zip(side.names, side.row, side.colours, strict=True):
        ax.text(1 - x if mirrored else x, y, name, color=colour, **looks)


def _add_key(ax: Any, comparison: Comparison, colour: dict[str, Any], width: float) -> None:
    from matplotlib.lines import Line2D

    keys = {}
    if comparison._measure.compares_clusters:
        keys["not in the other tree"] = Line2D([], [], color=_INK, lw=1.9, marker="o", markersize=4)
    elif not comparison._measure.pairs_all_leaves:
        keys["agreement subtree"] = Line2D([], [], color=_INK, lw=1.9)
    if len(colour) <= _MOST_KEYS:  # beyond that, colours repeat
        keys |= {label: Line2D([], [], color=value, lw=3) for label, value in colour.items()}
    if keys:
        columns = max(1, int(width / (35 + 4.5 * max(len(shown(key)) for key in keys))))
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": columns}
        add_legend(ax, list(keys.values()), list(keys), **place)
