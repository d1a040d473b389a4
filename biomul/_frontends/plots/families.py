"""The pictures of ``Reconciliations``: the events on each branch, and the discordant families."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from biomul._errors import OptionError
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
from biomul._trees.forest import child_counts
from biomul._trees.tree import arrays_of
from biomul._words import counted

if TYPE_CHECKING:
    from biomul._families.reconcile.reconciliations import Reconciliations

_THICKEST = 5.0  # points
_EVENTS = {"+ true duplications": BLUE, "(conflicts)": VERMILION, "\N{MINUS SIGN} losses": GREY}


def plot_branches(result: Reconciliations, ax: Any = None) -> Any:
    """See `Reconciliations.plot`."""
    tree, table, order = result._species, result._branch_table(), np.argsort(result._order)
    total, conflicts, losses, share = (
        np.nan_to_num(table[name])[order]
        for name in ("duplications", "conflicts", "losses", "share")
    )
    inner = zip(node_names(tree), child_counts(arrays_of(tree).parent).tolist(), strict=True)
    names = [f" {shown(name, 12)}" * (n_children > 0) for name, n_children in inner]
    above = [
        [(f" +{true:,}" * (true > 0), BLUE), (f" \N{MINUS SIGN}{lost:,}" * (lost > 0), GREY)]
        for true, lost in zip((total - conflicts).tolist(), losses.tolist(), strict=True)
    ]
    below = [
        [(f"({n:,})" * (n > 0), VERMILION), (name, INK)]
        for n, name in zip(conflicts.tolist(), names, strict=True)
    ]
    widest = 0.5 + max(3, *(sum(_width(text) for text, _ in line) for line in above + below))
    most = f"{100 * share.max():.2g}%" if share.max() < 0.1 else f"{share.max():.0%}"
    keys = [
        *((text, line_key(colour, 0, marker="s")) for text, colour in _EVENTS.items()),
        (f"thickest: {most} of the families have a true duplication", line_key(BLUE, _THICKEST)),
    ]
    title = f"Events of {counted(np.count_nonzero(result.cost >= 0), 'family')} on each branch"
    title += " (some histories are not proven cheapest)" * bool(
        (result.cost >= 0)[~result.exact].any()
    )
    panel = species_panel(tree, title, keys, ax, row=0.22, branch=widest * 7.5 / 72)
    ax, start = panel.ax, np.append(panel.x, 0)[arrays_of(tree).parent]
    widths = min(_THICKEST, 0.25 * panel.points[1]) * share / (share.max() or 1)
    ax.hlines(panel.y, start, panel.x, BLUE, linewidths=widths, zorder=3, gid="shares")

    shortest = (panel.x - start).min() * panel.points[0]
    size = min(8.0, 0.48 * panel.points[1], shortest / widest)
    if size < 2 or not panel.page.font:
        return ax
    looks = {"size": size, "ha": "right", "textcoords": "offset points", "gid": "events", **PLAIN}
    for v, (point, rise) in enumerate(zip(np.c_[panel.x, panel.y], 2 + widths / 2, strict=True)):
        for line, up, side in (above[v], rise, "baseline"), (below[v], -rise, "top"):
            shift = -3.0
            for text, colour in line[::-1]:
                if text:
                    ax.annotate(text, point, (shift, up), color=colour, va=side, **looks)
                    shift -= size * _width(text)
    return ax


def _width(text: str) -> float:
    return 1.05 * text_width(text) if text else 0


def plot_discordant(result: Reconciliations, top: int, ax: Any = None) -> Any:
    """See `Reconciliations.plot_ranking`."""
    if isinstance(top, bool) or not isinstance(top, Integral) or top < 1:
        raise OptionError(f"top must be a whole number from 1, not {top!r}")
    rows = [i for i in result.ranking()[:top].tolist() if result.conflicts[i] > 0]
    names, judged = [shown(result.names[i], 80) for i in rows], result._judged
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
    numbered = "(families are counted from 0)" * any(map(str.isdecimal, names))
    set_title(ax, title if rows else "No family conflicts with the species tree", numbered)
    add_legend(ax, keys, below=32)
    return ax
