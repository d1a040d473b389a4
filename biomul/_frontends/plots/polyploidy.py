"""The picture of a ``Polyploidy``: the second parent in the species tree, and the leaders."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._families.species import node_names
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

if TYPE_CHECKING:
    from biomul._families.polyploidy.result import Polyploidy

_ROW, _BRANCH, _BARS = 0.19, 0.42, 4.6  # inches


def plot_polyploidy(result: Polyploidy, ax: Any = None) -> Any:
    """See `Polyploidy.plot`. A tree that is no single doubling is drawn as it is."""
    clade, parent = (int(result._columns[x][result._best]) for x in ("clade", "parent"))
    tree = result._species if clade >= 0 else result._candidate(result._best)
    width, height = species_size(tree, _ROW, _BRANCH, least=4.5)
    ax = new_axes(width + _BARS, max(height, 5.4)) if ax is None else ax
    name = shown(result._names(slice(result._best, result._best + 1))[0])
    verdict = "supported by a rule of thumb" if result.supported else "not supported"
    colour = VERMILION if result.supported else GREY
    keys = [("doubled", line_key(colour))]
    keys += [("from the second parent", line_key(colour, 1.5, linestyle="--"))] * (clade >= 0)
    keys += [("supported", line_key(BLUE, 6)), ("not supported", line_key(DIM, 6))]
    share = width / (width + _BARS)
    panel = species_panel(tree, f"Best candidate: {name} ({verdict})", keys, ax, share=share)
    if clade >= 0:
        first, last = leaf_ranges(arrays_of(tree).parent)
        doubled = np.flatnonzero((first >= first[clade]) & (last <= last[clade]))
        _draw_second_parent(panel, clade, parent, colour)
        leaders = np.r_[result._columns["clade"][:10], result._columns["parent"][:10]].tolist()
        panel.number({v: shown(x, 12) for v, x in enumerate(node_names(tree)) if v in leaders})
    else:
        copies = Counter(tree.leaf_labels)
        doubled = leaf_nodes(arrays_of(tree).parent)[
            [copies[label] > 1 for label in tree.leaf_labels]
        ]
    starts = _starts(panel)[doubled]
    ax.hlines(panel.y[doubled], starts, panel.x[doubled], colour, linewidths=3, gid="doubled")

    tall = min(0.86, (30 * len(result._n_retained) + 10) / (72 * ax.bbox.height / ax.figure.dpi))
    _draw_leaders(ax.inset_axes((share + 0.04, 0.99 - tall, 0.94 - share, tall)), result)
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
    bend = -min(0.3 + 12 * (clade == parent) / length, 24 / length + 0.02)
    looks = {"color": colour, "linewidth": 1.5, "linestyle": "--", "shrinkA": 0, "shrinkB": 2}
    arrow = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={bend}", **looks}
    panel.ax.annotate("", ends[1], ends[0], arrowprops=arrow, gid="second parent", zorder=6)
    panel.ax.plot(*ends[0], "o", color=colour, markersize=5, zorder=6)


def _draw_leaders(ax: Any, result: Polyploidy) -> None:
    """A bar for what each saves, under its name."""
    rows = [i for i in range(len(result._n_retained)) if i != result._plain]
    names, savings = result._names(slice(rows[-1] + 1)), result.plain_cost - result._columns["cost"]
    colours = [BLUE if result._is_supported(i) else DIM for i in rows]
    ax.barh(range(len(rows)), savings[rows], height=0.36, color=colours)
    for y, i in enumerate(rows):
        kept = f"{result._n_retained[i] / result.n_families:.0%} retained"
        text = f"{shown(names[i], 44)}: {kept}" + ", bar is a bound" * (
            not result._columns["exact"][i]
        )
        place = {"transform": ax.get_yaxis_transform(), "in_layout": False}
        ax.text(0.01, y - 0.27, text, size=8, color=INK, **place, **PLAIN)
    ax.vlines([0] * len(rows), *np.add.outer([-0.2, 0.2], range(len(rows))), INK, linewidths=0.8)
    ax.set(ylim=(len(rows) - 0.6, -0.8), yticks=[])
    ax.locator_params(axis="x", nbins=5, integer=True)
    ax.tick_params(labelsize=8)
    ax.spines[["top", "right", "left"]].set_visible(False)
    saved = f"events saved, of {result.plain_cost:,} without a polyploidy"
    ax.set_xlabel(f"{saved}\n(the background for 'retained' is {result.background:.0%})", size=8)
