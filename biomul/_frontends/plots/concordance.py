"""The species tree with a pie of votes on each branch."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from biomul._frontends.plots.canvas import DIM, INK, line_key, text_width
from biomul._frontends.plots.species import species_panel
from biomul._runtime.arrays import Array
from biomul._trees.tree import MulTree

#: The slices of phyparts' pies, in Okabe and Ito's colours, with their columns of the votes.
SLICES = {
    "concordant": ("#0072b2", [0]),
    "top rival": ("#009e73", [1]),
    "other conflict": ("#d55e00", [2, 3]),
    "unresolved": ("#d9d9d9", [4]),
}
_LARGEST = 34.0  # points


def plot_concordance(tree: MulTree, nodes: Array, votes: Array, title: str, ax: Any = None) -> Any:
    """Row ``i`` of ``votes`` is for the branch above ``nodes[i]``."""
    keys = [(text, _key(colour, colour)) for text, (colour, _) in SLICES.items()]
    keys += [("no decisive tree", _key("white", DIM))] * (not votes.any(axis=1).all())
    title += "\nConcordant trees above each branch, conflicting trees below"
    panel = species_panel(tree, title, keys, ax, row=0.3, branch=0.75)
    ax, x, y = panel.ax, panel.x[nodes], panel.y[nodes]
    if not len(nodes):
        return ax
    counts = [[_count(n) for n in (row[0], row[1:4].sum())] for row in votes]
    shortest = (x - panel.x[tree._parent[nodes]]).min() * panel.points[0]
    diameter = min(0.85 * panel.points[1], 0.45 * shortest, _LARGEST)

    pieces = [(i, *piece) for i, row in enumerate(votes) for piece in _pie(row)]
    at, wedges, colours = map(list, zip(*pieces, strict=True))
    edges = [DIM if colour == "white" else "white" for colour in colours]
    looks = {"linewidths": diameter / 60, "zorder": 4, "clip_on": False, "gid": "pies"}
    ax.scatter(x[at], y[at], diameter**2, colours, edgecolors=edges, **looks).set_paths(wedges)

    widest = max(text_width(text) for pair in counts for text in pair)
    size = min(8.0, 0.38 * panel.points[1], (shortest - diameter - 3) / (1.05 * widest))
    looks = {"ha": "right", "size": size, "color": INK, "textcoords": "offset points"}
    for i in np.flatnonzero(votes.any(axis=1)) if size >= 2 else ():
        for text, rise, side in zip(counts[i], (1.5, -1.5), ("baseline", "top"), strict=True):
            shift = -diameter / 2 - 1, rise
            ax.annotate(text, (x[i], y[i]), shift, va=side, gid="votes", **looks)
    return ax


def _key(fill: str, edge: str) -> Any:
    return line_key(fill, 0, marker="o", markersize=9, markeredgecolor=edge)


def _count(votes: float) -> str:
    """Weighted votes need not be whole."""
    return f"{votes:,.0f}" if votes >= 100 else f"{votes:.3g}"


def _pie(votes: Array) -> Iterator[tuple[Any, str]]:
    """Each slice as a marker, clockwise from the top, and its colour."""
    from matplotlib.path import Path
    from matplotlib.transforms import Affine2D

    if not votes.any():
        yield Path.circle(radius=0.5), "white"
        return
    angle = 90.0
    for colour, columns in SLICES.values():
        if share := votes[columns].sum() / votes.sum():
            wedge = Path.unit_circle() if share == 1 else Path.wedge(angle - 360 * share, angle)
            yield wedge.transformed(Affine2D().scale(0.5)), colour
            angle -= 360 * share
