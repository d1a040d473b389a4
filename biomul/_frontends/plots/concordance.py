"""The species tree with a pie of votes on each branch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from biomul._frontends.plots.canvas import DIM, INK, PLAIN, line_key, shown, text_width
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
_NAME = "#555555"
_LARGEST, _SMALLEST = 34.0, 2.0  # points: a pie, and a number


def plot_concordance(
    tree: MulTree, names: Sequence[str], nodes: Array, votes: Array, title: str, ax: Any = None
) -> Any:
    """Draw the tree with a pie and two numbers at each of ``nodes``, and return the axes.

    Row ``i`` of ``votes`` is for the branch above ``nodes[i]``. ``names`` has those of all nodes.
    """
    keys = [(text, _key(colour, colour)) for text, (colour, _) in SLICES.items()]
    if not votes.any(axis=1).all():
        keys.append(("no decisive tree", _key("white", DIM)))
    title += "\nConcordant trees above each branch, conflicting trees below"
    panel = species_panel(tree, title, keys, ax, row=0.3, branch=0.75)
    ax, x, y = panel.ax, panel.x[nodes], panel.y[nodes]
    if not len(nodes):
        return ax
    counts = [[_count(n) for n in (row[0], row[1:4].sum())] for row in votes]
    shortest = (x - panel.starts[nodes]).min() * panel.points[0]
    diameter = min(0.85 * panel.points[1], 0.45 * shortest, _LARGEST)

    pieces = [(i, *piece) for i, row in enumerate(votes) for piece in _pie(row)]
    at, wedges, colours = map(list, zip(*pieces, strict=True))
    edges = [DIM if colour == "white" else "white" for colour in colours]
    looks = {"linewidths": diameter / 60, "zorder": 4, "clip_on": False, "gid": "pies"}
    ax.scatter(x[at], y[at], diameter**2, colours, edgecolors=edges, **looks).set_paths(wedges)

    widest = max(text_width(text) for pair in counts for text in pair)
    size = min(8.0, 0.38 * panel.points[1], (shortest - diameter - 3) / (1.05 * widest))
    if size < _SMALLEST:
        return ax

    def write(i: int, text: str, across: float, up: float, **looks: Any) -> None:
        looks |= {"size": size, "textcoords": "offset points", **PLAIN}
        ax.annotate(text, (x[i], y[i]), (across * (diameter / 2 + 1), up), **looks)

    for i, (above, below) in enumerate(counts):
        write(i, shown(names[nodes[i]], 11), 1, 0, va="center_baseline", color=_NAME, gid="node")
        if votes[i].any():
            write(i, above, -1, 1.5, ha="right", va="baseline", color=INK, gid="votes")
            write(i, below, -1, -1.5, ha="right", va="top", color=INK, gid="votes")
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
