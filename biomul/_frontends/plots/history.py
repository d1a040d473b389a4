"""The picture of a ``SpeciesTree``: its subgenomes, coloured by event, beside the copy numbers."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._families.inference.folding import classes_of
from biomul._families.inference.result import SpeciesTree, view_of
from biomul._families.inference.view import SpeciesTreeView
from biomul._frontends.plots.canvas import (
    GREY,
    INK,
    PALETTE,
    PLAIN,
    SAFE_PALETTE,
    add_legend,
    line_key,
    new_axes,
    set_title,
    shown,
    size_in_points,
)
from biomul._frontends.plots.panel import (
    MOST_NAMES,
    Panel,
    fold_key,
    lay_out,
    levels,
    longest_name,
)
from biomul._frontends.plots.sketch import Sketch, folds, sketch, sums_below
from biomul._runtime.arrays import Array
from biomul._trees.build import renamed
from biomul._trees.forest import leaf_nodes
from biomul._trees.tree import arrays_of
from biomul._words import counted, listing

#: The families with so many genes of a species. They are grey, since colour stands for events.
_SHADES = {"1 gene": "#e0e0e0", "2 genes": "#999999", "3 genes": "#555555", "4 or more": "#111111"}
#: Those that show best on white come first.
_FEW_COLOURS = tuple(SAFE_PALETTE[k] for k in (4, 5, 0, 2, 1, 3))
_KINDS = {"auto": "copies are sisters", "allo": "allopolyploid", "mixed": "some copies are sisters"}

_ROW, _LOW_ROW, _MOST_HIGH_ROWS = 0.24, 0.17, 50  # inches
_BRANCH, _WIDEST_TREE, _BAR, _REMARK = 0.42, 8.0, 1.6, 1.6  # inches
_HEADING = 34  # points above the bars
_ABOVE_BARS = (
    "Bars: the species' families by number of genes,\n"
    "old duplications included. The test (z) counts\n"
    "within lineages, and so can differ from the bars."
)
_ROWS_WHEN_FOLDED = 50


def plot_history(result: SpeciesTree, ax: Any = None, fold: bool | None = None) -> Any:
    """See `SpeciesTree.plot`.

    With ``fold``, clades within which no event happened become one row each, as far as a page
    needs it. By default that happens only where there are too many leaves to name.
    """
    view = view_of(result)
    parent = arrays_of(view.tree).parent
    if fold is None:
        fold = view.tree.n_leaves > MOST_NAMES
    copies = _copies(view)
    event_of = _latest_events(parent, copies)
    drawn = _sketch(view, event_of, _uniform_clades(view, copies) if fold else [])
    palette = _FEW_COLOURS if len(view.events) <= len(_FEW_COLOURS) else PALETTE
    colours = [palette[k % len(palette)] for k in range(len(view.events))]

    ax = new_axes(*_size(drawn, len(view.events))) if ax is None else ax
    ax.set_axis_off()
    set_title(ax, _title(view))
    add_legend(ax, _keys(view, colours, is_folded=len(drawn.parent) < len(parent)))
    width, height = size_in_points(ax)
    table = min(72 * (_BAR + _REMARK) / width, 0.48)  # the share of the bars and their remarks
    page = lay_out(ax, [drawn], 0.35, numbers=False, headings=False)
    page = page._replace(top=1 - min(_HEADING / height, 0.2))
    end = 1 - table - page.names
    panel = Panel(ax, page, drawn, (0.5 * end / (levels(drawn)[0] + 1), end))
    panel.draw({str(k): colour for k, colour in enumerate(colours)})
    panel.stem(0)

    for k, colour in enumerate(colours):
        places = 1 + np.flatnonzero(event_of[drawn.origin[1:]] == k)
        panel.paint(places, colour, gid=f"event {k + 1}")
        _number_copies(panel, copies[k], k + 1, colour)
    known = np.flatnonzero(~np.isnan(view.support))
    panel.number({v: f"{100 * view.support[v]:.0f}" for v in known.tolist()}, GREY)
    _draw_copy_numbers(panel, view, start=1 - table, width=table * _BAR / (_BAR + _REMARK))
    return ax


def _copies(view: SpeciesTreeView) -> list[Array]:
    """Per event, the top of each of its copies, also of those that an earlier event repeats."""
    classes = classes_of(view.forest)
    return [np.flatnonzero(classes == classes[event.nodes[0]]) for event in view.events]


def _latest_events(parent: Array, copies: list[Array]) -> Array:
    """Per node, the latest event in one of whose copies it lies, or -1."""
    event_of = np.full(len(parent), -1)
    for k, nodes in enumerate(copies):
        event_of[nodes] = k
    for v in range(1, len(parent)):
        if event_of[v] < 0:
            event_of[v] = event_of[parent[v]]
    return event_of


def _uniform_clades(view: SpeciesTreeView, copies: list[Array]) -> list[int]:
    """The clades to fold: those within which no copy of an event starts.

    Their species all have one number of subgenomes. Either all of them have a trace, or none.
    """
    parent = arrays_of(view.tree).parent
    is_copy, has_trace = np.zeros((2, len(parent)), np.int64)
    for nodes in copies:
        is_copy[nodes] = 1
    has_trace[leaf_nodes(parent)] = np.isin(view.tree.leaf_labels, view.traces)
    n_traces = sums_below(parent, has_trace)
    is_uniform = sums_below(parent, is_copy) == is_copy
    is_uniform &= (n_traces == 0) | (n_traces == view.forest.sizes())
    return folds(parent, is_uniform, room=_ROWS_WHEN_FOLDED)


def _sketch(view: SpeciesTreeView, event_of: Array, folded: list[int]) -> Sketch:
    """The leaves are named as subgenomes, and each tip is labelled with its event for a colour."""
    names = [view.names[v] for v in leaf_nodes(arrays_of(view.tree).parent).tolist()]
    named = renamed(view.tree, np.arange(len(names)), names)
    drawn = sketch(named, named, folded=folded)
    tips = [tip._replace(label=str(event_of[drawn.origin[v]])) for v, tip in drawn.tip_nodes()]
    return drawn._replace(tips=tips)


def _size(drawn: Sketch, n_events: int) -> tuple[float, float]:
    n_rows = min(len(drawn.tips), MOST_NAMES)
    tree = np.clip(_BRANCH * (levels(drawn)[0] + 1), 3.2, _WIDEST_TREE)
    width = tree + longest_name([drawn]) * 9 / 72 + _BAR + _REMARK + 0.2
    rows = max(_ROW * min(n_rows, _MOST_HIGH_ROWS), _LOW_ROW * n_rows)
    return float(max(width, 7.0)), 1.75 + max(rows, 1.2) + 0.09 * n_events


def _title(view: SpeciesTreeView) -> str:
    return (
        f"The species tree with its subgenomes, estimated from {counted(view.n_families, 'family')}"
    )


def _keys(view: SpeciesTreeView, colours: list[str], is_folded: bool) -> list[tuple[str, Any]]:
    keys = []
    for k, event in enumerate(view.events):
        species = listing([shown(label, 16) for label in event.species], 2)
        keys.append((f"event {k + 1}: {species} ({_KINDS[event.kind]})", line_key(colours[k])))
    keys.append(("at nodes: % of the ortholog trees that agree", line_key(GREY, 0)))
    if is_folded:
        keys.append(("folded clade, with the mean of its bars", fold_key()))
    return keys + [(text, line_key(shade, 7)) for text, shade in _SHADES.items()]


def _number_copies(panel: Panel, nodes: Array, number: int, colour: str) -> None:
    """Put the event's number on the branch of each copy, for readers who cannot tell colours."""
    if not panel.page.font:
        return
    disc = {"boxstyle": "circle,pad=0.18", "facecolor": colour, "linewidth": 0}
    looks = {"color": "white", "size": 0.8 * panel.page.font, "weight": "bold", "zorder": 6}
    for v in np.searchsorted(panel.drawn.origin, nodes).tolist():
        # On a short branch the middle would cover the support of the node above.
        room = panel.x[v] - panel.starts[v]
        place = panel.x[v] - min(0.5 * room, max(0.8 * panel.page.em, room - 2.8 * panel.page.em))
        panel.write(place, panel.y[v], str(number), ha="center", bbox=disc, gid="copy", **looks)


def _draw_copy_numbers(panel: Panel, view: SpeciesTreeView, start: float, width: float) -> None:
    """Beside each tip, a bar of its species' families by number of genes, its z and its count.

    The bar of a folded clade is the mean of its species, and its z is their least.
    """
    row_of = {label: k for k, label in enumerate(view.subgenomes)}
    species = [view.species_below(v) for v in panel.drawn.origin[panel.tips].tolist()]
    shares, y = view.shares, panel.y[panel.tips]
    widths = width * np.array([shares[[row_of[x] for x in own]].mean(axis=0) for own in species])
    starts = start + np.cumsum(widths, axis=1) - widths
    half = min(0.36, 6 / panel.points[1]) * panel.step
    for k, (name, shade) in enumerate(_SHADES.items()):
        ends = starts[:, k] + widths[:, k]
        panel.boxes(np.c_[starts[:, k], y - half], np.c_[ends, y + half], color=shade, gid=name)

    size = panel.page.font or 8
    heading = {"size": min(size, 8), "ha": "right", "ma": "left", "va": "bottom", "gid": "heading"}
    panel.write(1, panel.page.top, _ABOVE_BARS, color=INK, **heading)
    if not panel.page.font:
        return
    traces, has_evidence = set(view.traces), np.array(view.evidence) != "none"
    looks, em = {"size": 0.85 * size, "color": INK, **PLAIN}, panel.page.em
    for own, height in zip(species, y, strict=True):
        label, rows = own[0], [row_of[x] for x in own]
        if has_evidence[rows].all():
            z = f"z {'=' if len(rows) == 1 else '≥'} {view.z[rows].min():.1f}"
            panel.write(start + width + 0.5 * em, height, z, gid="z", **looks)
        remark = "trace" if label in traces else ""
        if view.subgenomes[label] > 1:
            remark = counted(view.subgenomes[label], "subgenome")
        if remark:
            panel.write(start + width + 5.2 * em, height, remark, gid="count", **looks)
