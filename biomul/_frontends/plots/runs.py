"""The picture of `Runs`: the traces, the clades' frequencies, and the map."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import (
    DIFFERS,
    DIM,
    INK,
    PALETTE,
    PLAIN,
    add_legend,
    line_key,
    new_axes,
    shown,
)
from biomul._frontends.plots.groups import Groups
from biomul._frontends.plots.treespace import draw_map
from biomul._runtime.arrays import Array, offsets
from biomul._summaries.runs.result import RunsView
from biomul._summaries.runs.verdict import MOST_ERRORS
from biomul._words import counted

_HEADLINES = {
    "agree": "The runs agree",
    "disagree": "The runs disagree",
    "too short": "The runs are too short to tell",
}
_MOST_POINTS = 2000  # of one trace
_WINDOWS = 12  # a run is so many times as long as the window of its running mean
_BELOW_AXIS = 32  # points, for a legend


def plot_runs(view: RunsView, ax: Any = None) -> Any:
    """The traces take the top of ``ax``, and the other two panels share the rest."""
    traces, frequencies, points = _panels(ax or new_axes(9, 8))
    _draw_traces(traces, view)
    _draw_frequencies(frequencies, view)
    _draw_map(points, view)
    return traces


def _panels(ax: Any) -> tuple[Any, Any, Any]:
    place = ax.get_subplotspec()
    if place is None:  # axes that are in no grid hold the other two as insets
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position([left, bottom + 2 * height / 3, width, height / 3])
        return ax, ax.inset_axes([0, -2, 0.42, 1.3]), ax.inset_axes([0.58, -2, 0.42, 1.3])
    grid = place.subgridspec(2, 2, height_ratios=(2, 3))
    ax.set_subplotspec(grid[0, :])
    return ax, ax.figure.add_subplot(grid[1, 0]), ax.figure.add_subplot(grid[1, 1])


def _colour(run: int) -> str:
    return PALETTE[run % len(PALETTE)]


def _draw_traces(ax: Any, view: RunsView) -> None:
    keys = []
    for k, run in enumerate(view.runs):
        length, colour = len(run.distances), _colour(k)
        drawn = np.arange(0, length, math.ceil(length / _MOST_POINTS))
        ax.plot(drawn, run.distances[drawn], color=colour, linewidth=0.5, alpha=0.3, gid="trace")
        means = _running_mean(run.distances, drawn, reach=length // (2 * _WINDOWS))
        ax.plot(drawn, means, color=colour, linewidth=1.8, zorder=3, gid="mean")
        keys.append((f"{shown(run.name, 40)} (ESS {math.floor(run.ess):,})", line_key(colour)))
    ax.set_title(_HEADLINES[view.verdict], **PLAIN)
    ax.set_xlabel("tree, in the order of sampling; the thick lines are running means")
    ax.set_ylabel("RF distance to the consensus")
    ax.set_ylim(-0.03 * max(ax.get_ylim()[1], 1), max(ax.get_ylim()[1], 1))
    ax.locator_params(integer=True)
    ax.margins(x=0.01)
    add_legend(ax, keys, below=_BELOW_AXIS)


def _running_mean(values: Array, places: Array, reach: int) -> Array:
    """At each of the places, the mean of the values that are at most ``reach`` away."""
    sums = offsets(values)
    first, last = np.maximum(places - reach, 0), np.minimum(places + reach + 1, len(values))
    means: Array = (sums[last] - sums[first]) / (last - first)
    return means


def _draw_frequencies(ax: Any, view: RunsView) -> None:
    """Two runs against each other. Of more, each clade's lowest frequency against its highest."""
    if len(view.runs) == 2:
        x, y = view.frequencies.T
        across, up = (f"frequency in {shown(run.name, 32)}" for run in view.runs)
    else:
        x, y = view.frequencies.min(axis=1), view.frequencies.max(axis=1)
        across, up = "lowest frequency in a run", "highest frequency in a run"
    differs = view.standard_errors > MOST_ERRORS
    ax.plot([0, 1], [0, 1], color=DIM, linewidth=1, zorder=1)
    ax.scatter(x[~differs], y[~differs], 20, INK, alpha=0.7, linewidths=0, gid="alike")
    looks = {"marker": "D", "linewidths": 0, "gid": "differing"}
    marks = ax.scatter(x[differs], y[differs], 28, DIFFERS, **looks)
    ax.set(xlim=(-0.04, 1.04), ylim=(-0.04, 1.04))
    ax.set_xlabel(across, **PLAIN)
    ax.set_ylabel(up, **PLAIN)
    ax.set_title(f"{counted(len(x), 'clade')}, ASDSF {view.asdsf:.3f}")
    if differs.any():
        add_legend(ax, [(f"more than {MOST_ERRORS} standard errors apart", marks)], _BELOW_AXIS)


def _draw_map(ax: Any, view: RunsView) -> None:
    """The trees that are farthest from the others are named by their place in the trace."""
    groups = Groups([view.runs[k].name for k in view.mapped_runs.tolist()], "run")
    names = [f"tree {place:,}" for place in view.mapped_places.tolist()]
    n_trees = sum(len(run.distances) for run in view.runs)
    which = f"{len(names):,} of the" if len(names) < n_trees else "the"
    draw_map(ax, view.map(), names, groups, None, [f"Map of {which} {n_trees:,} trees"])
