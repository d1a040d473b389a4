"""Many trees sorted by their distance to one."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import (
    INK,
    PALETTE,
    PLAIN,
    add_legend,
    line_key,
    new_axes,
    shown,
    text_width,
)
from biomul._frontends.plots.groups import Groups
from biomul._runtime.arrays import Array
from biomul._words import counted

#: Of more trees than this, only the farthest and the nearest are named.
_MOST_BARS, _FARTHEST, _NEAREST = 60, 25, 10
_LONGEST_NAME = 200


def draw_ranking(
    ax: Any, values: Array, lower: Array, names: list[str], other: str, groups: Groups | None
) -> Any:
    """A bar per tree, the farthest first. Returns the axes, which are new if ``ax`` is None."""
    order = np.argsort(-values, kind="stable")  # NaN comes last
    ranked = order[: np.count_nonzero(~np.isnan(values))]
    rows = order.tolist() if len(order) <= _MOST_BARS else ranked.tolist()
    is_cut = len(rows) > _MOST_BARS
    if is_cut:
        rows[_FARTHEST:-_NEAREST] = [-1]  # one row without a bar stands for those in between
    gap = f"\N{VERTICAL ELLIPSIS} {len(ranked) - _FARTHEST - _NEAREST:,} more"
    texts = [shown(names[i], _LONGEST_NAME) if i >= 0 else gap for i in rows]
    if ax is None:
        longest = max(map(text_width, texts), default=0) * 8 / 72
        inset_width = 2 if is_cut else 0
        legend_width = 1 if groups else 0
        height = max(2.5, 1.4 + 0.17 * len(rows))
        ax = new_axes(5.5 + inset_width + legend_width + longest, height)

    places = np.flatnonzero(np.array(rows, int) >= 0)
    trees = np.array(rows, int)[places]
    colours = groups.colours[trees] if groups else PALETTE[0]
    ax.barh(places, np.nan_to_num(values[trees]), color=colours, height=0.75)
    for y, x in zip(places, values[trees], strict=True):
        text = " undefined" if np.isnan(x) else f" {x:.4g}"
        ax.text(np.nan_to_num(x), y, text, size=7, va="center", color=INK)
    ax.set_yticks(range(len(rows)), texts, size=8, **PLAIN)
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(rows) - 0.3, -0.7), xlim=(0, 1.12 * values[ranked].max(initial=0) or 1))
    ax.spines[["top", "right"]].set_visible(False)
    target = "the other tree" if other.isdecimal() else shown(other, 60)
    label = f"distance to {target}"
    if n_undefined := len(order) - len(ranked):
        label += f" (undefined for {counted(n_undefined, 'tree')})"
    ax.set_xlabel(label, **PLAIN)

    if is_cut:
        _draw_all(ax.inset_axes((1.04, 0, 0.3, 1)), values[ranked])
    keys = groups.explain(ax) if groups else []
    if (unproven := lower[trees] < values[trees]).any():
        ax.plot(lower[trees][unproven], places[unproven], "|", color="black", gid="lower")
        keys.append(("lower bound, where not proven", line_key("black", 0, marker="|")))
    add_legend(ax, keys, below=32)
    return ax


def _draw_all(ax: Any, ranked: Array) -> None:
    """The outline of the bars of all the trees, without their names."""
    ax.fill_betweenx(1 + np.arange(len(ranked)), ranked, step="mid", color=PALETTE[0], linewidth=0)
    ax.set(ylim=(len(ranked) + 0.5, 0.5), xlim=(0, None), xlabel=f"all {len(ranked):,} trees")
    ax.yaxis.set(ticks_position="right", label_position="right", label_text="rank")
    ax.tick_params(labelsize=8)
