"""The picture of a ``Polyploidy``: the second parent in the species tree, and the leaders."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from biomul._families.polyploidy.result import Polyploidy, view_of
from biomul._families.polyploidy.view import PolyploidyView
from biomul._frontends.plots.canvas import (
    BLUE,
    DIM,
    GREY,
    INK,
    PLAIN,
    VERMILION,
    line_key,
    new_axes,
    shown,
)
from biomul._frontends.plots.panel import Panel
from biomul._frontends.plots.sketch import leaf_ranges
from biomul._frontends.plots.species import species_panel, species_size
from biomul._runtime.arrays import Array
from biomul._trees.forest import leaf_nodes
from biomul._trees.tree import arrays_of

_ROW, _BRANCH, _BARS = 0.19, 0.42, 4.6  # inches


def plot_polyploidy(result: Polyploidy, ax: Any = None) -> Any:
    """See `Polyploidy.plot`. A tree that is no single doubling is drawn as it is."""
    view = view_of(result)
    clade, parent = view.doubling(view.best)
    tree = view.species if clade >= 0 else view.candidate(view.best)
    width, height = species_size(tree, _ROW, _BRANCH, least=4.5)
    ax = new_axes(width + _BARS, max(height, 5.4)) if ax is None else ax
    name = shown(view.name(view.best))
    verdict = "supported by a rule of thumb" if result.supported else "not supported"
    colour = VERMILION if result.supported else GREY
    keys = [("doubled", line_key(colour))]
    if clade >= 0:
        keys.append(("from the second parent", line_key(colour, 1.5, linestyle="--")))
    keys += [("supported", line_key(BLUE, 6)), ("not supported", line_key(DIM, 6))]
    share = width / (width + _BARS)
    panel = species_panel(tree, f"Best candidate: {name} ({verdict})", keys, ax, share=share)
    if clade >= 0:
        first, last = leaf_ranges(arrays_of(tree).parent)
        doubled = np.flatnonzero((first >= first[clade]) & (last <= last[clade]))
        _draw_second_parent(panel, clade, parent, colour)
        leaders = {v for i in view.judged for v in view.doubling(i)}
        panel.number({v: shown(x, 12) for v, x in enumerate(view.node_names) if v in leaders})
    else:
        copies = Counter(tree.leaf_labels)
        doubled = leaf_nodes(arrays_of(tree).parent)[
            [copies[label] > 1 for label in tree.leaf_labels]
        ]
    starts = _starts(panel)[doubled]
    ax.hlines(panel.y[doubled], starts, panel.x[doubled], colour, linewidths=3, gid="doubled")

    tall = min(0.86, (30 * len(view.n_retained) + 10) / (72 * ax.bbox.height / ax.figure.dpi))
    _draw_leaders(ax.inset_axes((share + 0.04, 0.99 - tall, 0.94 - share, tall)), view)
    return ax


def _starts(panel: Panel) -> Array:
    """Per node, where its branch begins."""
    return np.append(panel.x, 0)[panel.drawn.parent]


def _draw_second_parent(panel: Panel, clade: int, parent: int, colour: str) -> None:
    """An arrow between two branches, or a loop on one."""
    starts, ends = _starts(panel), []
    for v, along in (parent, 0.25), (clade, 0.75):
        ends.append((starts[v] + along * (panel.x[v] - starts[v]), panel.y[v]))
    length = np.hypot(*np.subtract(ends[0], ends[1]) * panel.points / [1, panel.step])
    loop = 12 / length if clade == parent else 0
    bend = -min(0.3 + loop, 24 / length + 0.02)
    looks = {"color": colour, "linewidth": 1.5, "linestyle": "--", "shrinkA": 0, "shrinkB": 2}
    arrow = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", **looks}
    panel.ax.annotate("", ends[1], ends[0], arrowprops=arrow, gid="second parent", zorder=6)
    panel.ax.plot(*ends[0], "o", color=colour, markersize=5, zorder=6)


def _draw_leaders(ax: Any, view: PolyploidyView) -> None:
    """A bar for what each candidate that was judged saves, under its name."""
    rows, cost = view.judged, view.columns["cost"]
    plain_cost = int(cost[view.plain])
    colours = [BLUE if view.is_supported(i) else DIM for i in rows]
    ax.barh(range(len(rows)), plain_cost - cost[rows], height=0.36, color=colours)
    for y, i in enumerate(rows):
        text = f"{shown(view.name(i), 44)}: {view.n_retained[i] / view.n_families:.0%} retained"
        if not view.columns["exact"][i]:
            text += ", bar is a bound"
        place = {"transform": ax.get_yaxis_transform(), "in_layout": False}
        ax.text(0.01, y - 0.27, text, size=8, color=INK, **place, **PLAIN)
    ax.vlines([0] * len(rows), *np.add.outer([-0.2, 0.2], range(len(rows))), INK, linewidths=0.8)
    ax.set(ylim=(len(rows) - 0.6, -0.8), yticks=[])
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.tick_params(labelsize=8)
    ax.spines[["top", "right", "left"]].set_visible(False)
    saved = f"events saved, of {plain_cost:,} without a polyploidy"
    ax.set_xlabel(f"{saved}\n(the background for 'retained' is {view.background:.0%})", size=8)
