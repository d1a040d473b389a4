"""The pictures of ``Reconciliations``: the events on each branch, and the discordant families."""

from __future__ import annotations

from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import OptionError
from biomul._families.reconcile.reconciliations import Reconciliations, view_of
from biomul._families.species import node_names
from biomul._frontends.plots.canvas import (
    BLUE,
    GREY,
    INK,
    PLAIN,
    VERMILION,
    add_legend,
    line_key,
    new_axes,
    set_title,
    shown,
    text_width,
)
from biomul._frontends.plots.species import species_panel
from biomul._runtime.arrays import Array
from biomul._trees.forest import child_counts
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted

_THICKEST = 5.0  # points
_EVENTS = {"+ true duplications": BLUE, "(conflicts)": VERMILION, "\N{MINUS SIGN} losses": GREY}

#: Pieces of text that follow each other, each with its colour.
_Line = list[tuple[str, str]]


class BranchEvents(NamedTuple):
    """Per node of a species tree, what happened on the branch above it."""

    true_duplications: Array
    conflicts: Array
    losses: Array
    share: Array  # of the families with a true duplication

    @classmethod
    def of(cls, result: Reconciliations) -> BranchEvents:
        view = view_of(result)
        total, conflicts, losses, families = (
            view.on_nodes[name] for name in ("duplications", "conflicts", "losses", "families")
        )
        return cls(total - conflicts, conflicts, losses, families / max(view.n_used, 1))


def plot_branches(result: Reconciliations, ax: Any = None) -> Any:
    """See `Reconciliations.plot`."""
    tree, events = result.species_tree, BranchEvents.of(result)
    return draw_events(tree, node_names(tree), events, events.share.max(), events_title(result), ax)


def events_title(result: Reconciliations) -> str:
    is_used = ~np.isnan(result.cost)
    title = f"Events of {counted(np.count_nonzero(is_used), 'family')} on each branch"
    if not result.exact[is_used].all():
        title += " (some histories are not proven cheapest)"
    return title


def draw_events(
    tree: MulTree,
    names: Sequence[str],
    events: BranchEvents,
    top_share: float,
    title: str,
    ax: Any = None,
) -> Any:
    """Draw a tree with the counts at its branches, which are thickest for ``top_share``."""
    above, below = _captions(tree, names, events)
    widest = 0.5 + max(3, *(sum(_width(text) for text, _ in line) for line in above + below))
    most = f"{100 * top_share:.2g}%" if top_share < 0.1 else f"{top_share:.0%}"
    keys = [
        *((text, line_key(colour, 0, marker="s")) for text, colour in _EVENTS.items()),
        (f"thickest: {most} of the families have a true duplication", line_key(BLUE, _THICKEST)),
    ]
    panel = species_panel(tree, title, keys, ax, row=0.22, branch=widest * 7.5 / 72)
    ax, starts = panel.ax, panel.starts
    widths = min(_THICKEST, 0.25 * panel.points[1]) * events.share / (top_share or 1)
    ax.hlines(panel.y, starts, panel.x, BLUE, linewidths=widths, zorder=3, gid="shares")

    shortest = (panel.x - starts).min() * panel.points[0]
    size = min(8.0, 0.48 * panel.points[1], shortest / widest)
    if size < 2 or not panel.page.font:
        return ax
    looks = {"size": size, "ha": "right", "textcoords": "offset points", "gid": "events", **PLAIN}
    for v, (point, rise) in enumerate(zip(np.c_[panel.x, panel.y], 2 + widths / 2, strict=True)):
        for line, up, side in (above[v], rise, "baseline"), (below[v], -rise, "top"):
            shift = -3.0
            for text, colour in reversed(line):
                ax.annotate(text, point, (shift, up), color=colour, va=side, **looks)
                shift -= size * _width(text)
    return ax


def _captions(
    tree: MulTree, names: Sequence[str], events: BranchEvents
) -> tuple[list[_Line], list[_Line]]:
    """Per node, what is written above its branch and what below. A count of 0 is left out."""
    above: list[_Line] = [[] for _ in names]
    below: list[_Line] = [[] for _ in names]
    for v, n_children in enumerate(child_counts(arrays_of(tree).parent).tolist()):
        if events.true_duplications[v]:
            above[v].append((f" +{events.true_duplications[v]:,}", BLUE))
        if events.losses[v]:
            above[v].append((f" \N{MINUS SIGN}{events.losses[v]:,}", GREY))
        if events.conflicts[v]:
            below[v].append((f"({events.conflicts[v]:,})", VERMILION))
        if n_children:
            below[v].append((f" {shown(names[v], 12)}", INK))
    return above, below


def _width(text: str) -> float:
    return 1.05 * text_width(text)


def plot_discordant(result: Reconciliations, top: int, ax: Any = None) -> Any:
    """See `Reconciliations.plot_ranking`."""
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise OptionError(f"top must be a whole number from 1, not {top!r}")
    rows = [i for i in result.ranking()[:top].tolist() if result.conflicts[i] > 0]
    names, judged = [shown(result.names[i], 80) for i in rows], view_of(result).judged
    if ax is None:
        longest = max(map(text_width, names), default=0) * 8 / 72
        ax = new_axes(7 + longest, 1.9 + 0.2 * max(len(rows), 3))
    places, shares = np.arange(len(rows)), result.discordance[rows]
    ax.barh(places, shares, color=VERMILION, alpha=0.35, height=0.75)
    ax.barh(places, result.least_discordance[rows], color=VERMILION, height=0.75)
    for y, i in enumerate(rows):
        text = f" {result.conflicts[i]:,.0f} of {judged[i]:,.0f}"
        ax.text(shares[y], y, text, size=7, va="center", color=INK)
    ax.set_yticks(places, names, size=8, **PLAIN)
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(max(len(rows), 1) - 0.4, -0.6), xlim=(0, 1.15 * shares.max(initial=0) or 1))
    ax.set_xlabel("discordance: conflicts, of conflicts and speciations")
    ax.spines[["top", "right"]].set_visible(False)

    keys = [("at least this, with 95% confidence", line_key(VERMILION, 6))]
    if n_judged := np.nansum(judged):
        ax.axvline(np.nansum(result.conflicts) / n_judged, color=INK, linewidth=1, linestyle="--")
        keys.append(("all families together", line_key(INK, 1, linestyle="--")))
    title = f"The {len(rows):,} most discordant of {counted(len(result), 'family')}"
    numbered = "(families are counted from 0)" if any(map(str.isdecimal, names)) else ""
    set_title(ax, title if rows else "No family conflicts with the species tree", numbered)
    add_legend(ax, keys, below=32)
    return ax
