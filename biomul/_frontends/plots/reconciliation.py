"""The picture of a ``Reconciliation``: a gene tree with its events."""

from __future__ import annotations

from collections import Counter
from typing import Any

import numpy as np

from biomul._families.reconcile.reconciliation import Reconciliation, view_of
from biomul._families.species import node_names
from biomul._frontends.plots.canvas import (
    BLUE,
    GREY,
    PLAIN,
    SAFE_PALETTE,
    VERMILION,
    add_legend,
    line_key,
    new_axes,
    set_title,
    shown,
    text_width,
)
from biomul._frontends.plots.panel import MOST_NAMES, Panel, fold_key, lay_out, levels, longest_name
from biomul._frontends.plots.sketch import Sketch, folds, leaf_ranges, sketch, sums_below, title_of
from biomul._runtime.arrays import Array
from biomul._trees.build import renamed
from biomul._trees.forest import leaf_nodes
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import counted

_MOST_ROWS = 80
#: Per event at a node: its meaning, its colour and its marker.
_MARKS = {
    "duplication": ("true duplication", BLUE, {"marker": "s"}),
    "conflict": ("conflict: the two sides share no species", VERMILION, {"marker": "D"}),
}


def plot_reconciliation(result: Reconciliation, ax: Any = None, fold: bool | None = None) -> Any:
    """See `Reconciliation.plot`."""
    view = view_of(result)
    tree, names, events = view.tagged[0], node_names(view.species), np.array(view.events)
    lost = [[names[x] for x in view.lost(v)] for v in range(len(events))]
    leaves = np.searchsorted(leaf_nodes(arrays_of(view.species).parent), view.image[events == ""])
    labels = renamed(tree, leaves, view.species_labels.leaf_labels)
    conflicts, folded = sums_below(arrays_of(tree).parent, (events == "conflict").astype(int)), []
    if fold:
        folded = folds(arrays_of(tree).parent, conflicts == 0, fully=True)
    elif fold is None and tree.n_leaves > _MOST_ROWS:
        folded = folds(arrays_of(tree).parent, conflicts >= 0, room=_MOST_ROWS, urgency=conflicts)
    drawn, colours = _with_subgenomes(sketch(tree, labels, folded=folded), result, leaves)
    drawn = _with_hidden_events(drawn, arrays_of(tree).parent, events, lost)

    depth, rows = levels(drawn)[0] + 1, min(len(drawn.tips), MOST_NAMES)
    width = np.clip(0.5 * depth, 5, 10) + longest_name([drawn]) * 9 / 72
    ax = new_axes(max(7.0, width), 1.5 + 0.19 * max(rows, 6)) if ax is None else ax
    ax.set_axis_off()
    set_title(ax, *_title(result))
    keys = [(text, line_key(colour, 0, **marker)) for text, colour, marker in _MARKS.values()]
    keys.append(("losses: in which lineages, or how many", line_key(GREY, 0, marker="x")))
    if folded:
        keys.append(("folded clade", fold_key()))
    keys += [(f"subgenome of {name}", line_key(colour)) for name, colour in colours.items()]
    if result.ambiguous.any():
        keys.append(("?: another subgenome is as cheap", line_key(GREY, 0)))
    add_legend(ax, keys)

    page = lay_out(ax, [drawn], 0.55, numbers=False, headings=False)
    end = 1 - page.names
    panel = Panel(ax, page, drawn, (end / depth, end))
    panel.draw(colours)
    panel.stem(0)
    for event, (_, colour, marker) in _MARKS.items():
        nodes = drawn.origin[events[drawn.origin] == event].tolist()
        panel.mark(nodes, color=colour, gid=event, clip_on=False, **marker)
        if end / depth * panel.points[0] > 3 * page.font:  # or names would cover the next nodes
            panel.number({v: " " + shown(names[view.image[v]], 12) for v in nodes}, colour)
    _draw_losses(panel, [lost[v] for v in drawn.origin.tolist()])
    return ax


def _title(result: Reconciliation) -> tuple[str, str]:
    true = counted(result.duplications - result.conflicts, "true duplication")
    events = f"{true}, {counted(result.conflicts, 'conflict')}, {counted(result.losses, 'loss')}"
    if not result.exact:
        events += " (not proven cheapest)"
    if pruned := np.count_nonzero(result.mapping < 0):
        events += f"; {counted(pruned, 'gene')} left out"
    return shown(title_of(view_of(result).gene, "")), events


def _subgenomes(labels: MulTree) -> Array:
    """Per species leaf, the top of its largest clade of repeated labels, each once; or else -1."""
    texts, (first, last) = labels.leaf_labels, leaf_ranges(arrays_of(labels).parent)
    copies, found = Counter(texts), np.full(labels.n_leaves, -1)
    for v, (start, end) in enumerate(zip(first.tolist(), last.tolist(), strict=True)):
        own = texts[start:end]
        if found[start] < 0 and all(copies[x] > 1 for x in own) and len(set(own)) == len(own):
            found[start:end] = v
    return found


def _with_subgenomes(
    drawn: Sketch, result: Reconciliation, leaves: Array
) -> tuple[Sketch, dict[str, str]]:
    """Tips are labelled by their subgenome, and a polyploid's genes also name their leaf."""
    view = view_of(result)
    names, tops = node_names(view.species), _subgenomes(view.species_labels)[leaves]
    ambiguous = np.zeros(len(arrays_of(view.gene).parent), np.bool_)
    ambiguous[leaf_nodes(arrays_of(view.gene).parent)] = result.ambiguous
    first, tips = leaf_ranges(view.parent)[0], []
    for place, tip in drawn.tip_nodes():
        v = drawn.origin[place]
        top, *others = set(tops[first[v] : first[v] + tip.n_leaves].tolist())
        if tip.n_leaves == 1 and top >= 0:
            doubt = "?" if ambiguous[view.origin[v]] else ""
            tip = tip._replace(text=f"{tip.text} [{shown(names[view.image[v]], 24)}{doubt}]")
        tips.append(tip._replace(label=names[top] if top >= 0 and not others else ""))
    commonest = Counter(tip.label for tip in tips if tip.label).most_common(len(SAFE_PALETTE))
    return drawn._replace(tips=tips), dict(zip(sorted(dict(commonest)), SAFE_PALETTE, strict=False))


def _with_hidden_events(
    drawn: Sketch, parent: Array, events: Array, lost: list[list[str]]
) -> Sketch:
    """The name of a folded clade counts the events below its top."""
    own = {x: (events == x).astype(int) for x in _MARKS} | {"loss": np.array(list(map(len, lost)))}
    hidden = {event: sums_below(parent, n) - n for event, n in own.items()}
    tips = []
    for place, tip in drawn.tip_nodes():
        counts = [
            counted(n, event) for event in hidden if (n := hidden[event][drawn.origin[place]])
        ]
        tips.append(tip._replace(text=f"{tip.text}: {', '.join(counts)}") if counts else tip)
    return drawn._replace(tips=tips)


def _draw_losses(panel: Panel, lost: list[list[str]]) -> None:
    """A cross on each branch with losses. Above it are their names, if those fit."""
    nodes, size = [v for v, names in enumerate(lost) if names], 0.7 * panel.page.font
    start = np.append(panel.x, 0)[panel.drawn.parent]
    middle, room = (start + panel.x) / 2, (panel.x - start) * panel.points[0]
    looks = {"color": GREY, "markersize": 4.5 * panel.page.line, "gid": "losses", "zorder": 4}
    panel.ax.plot(middle[nodes], panel.y[nodes], "x", **looks)
    for v in nodes if size else ():
        text = ", ".join(map(shown, lost[v]))
        if size * (text_width(text) + 1.5) > room[v]:
            text = str(len(lost[v]))
        above = panel.y[v] + 0.22 * panel.step * min(1, 14 / panel.points[1])
        place = {"ha": "center", "va": "baseline", **PLAIN}
        panel.write(middle[v], above, text, size=size, color=GREY, gid="lost", **place)
