"""What is shown of one tree: its tips, which of them are folded clades, and what is dimmed."""

from __future__ import annotations

import heapq
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._frontends.plots.canvas import INK, PALETTE, line_key, shown
from biomul._runtime.arrays import Array, offsets
from biomul._trees.forest import child_counts, leaf_nodes
from biomul._trees.tree import MulTree, arrays_of, canonical

#: A tree with more leaves is folded unless the caller says otherwise, down to so many tips.
LARGE, _ENOUGH_TIPS = 80, 50


class Tip(NamedTuple):
    """A leaf, or a folded clade."""

    text: str
    label: str  # "" if its leaves have several
    n_leaves: int


class Sketch(NamedTuple):
    """A tree in preorder, less the nodes inside its folded clades."""

    parent: Array
    origin: Array  # per node, its number in the whole tree
    used: Array  # per node, whether any leaf below it took part
    tips: list[Tip]
    height: Array | None  # per node, its distance from the root, if lengths are drawn
    reach: Array | None  # likewise, that of the farthest leaf below it
    stretched: bool = False  # whether some edges are drawn longer than they are

    def tip_nodes(self) -> Iterator[tuple[int, Tip]]:
        return zip(leaf_nodes(self.parent).tolist(), self.tips, strict=True)

    def tips_of(self, positions: Array) -> Array:
        """The tips that show these leaves of the whole tree."""
        return np.searchsorted(np.cumsum([tip.n_leaves for tip in self.tips]), positions, "right")

    @property
    def hides_used(self) -> bool:
        """Whether any folded clade has a leaf that took part."""
        return any(self.used[v] and tip.n_leaves > 1 for v, tip in self.tip_nodes())


def title_of(tree: MulTree, otherwise: str) -> str:
    """A tree's name, else where it was read, without the folders."""
    return tree.name or re.sub(r"(?<= of ).*[/\\]", "", arrays_of(tree).header.source or otherwise)


def leaf_ranges(parent: Array) -> tuple[Array, Array]:
    """Per node, the position of its first leaf, and that after its last."""
    is_leaf = np.zeros(len(parent), np.int64)
    is_leaf[leaf_nodes(parent)] = 1
    first = offsets(is_leaf)[:-1]
    return first, first + sums_below(parent, is_leaf)


def sums_below(parent: Array, values: Array) -> Array:
    """Per node, the sum of the values in its subtree, its own included."""
    above, total = parent.tolist(), values.tolist()
    for v in range(len(above) - 1, 0, -1):
        total[above[v]] += total[v]
    return np.array(total)


def leaves_below(parent: Array, positions: Array) -> Array:
    """Per node, how many of these leaves are in its subtree. A leaf that repeats counts again."""
    return sums_below(parent, np.bincount(leaf_nodes(parent)[positions], minlength=len(parent)))


def children_of(parent: Array) -> list[list[int]]:
    children: list[list[int]] = [[] for _ in parent]
    for v, u in enumerate(parent.tolist()[1:], 1):
        children[u].append(v)
    return children


def folds(
    parent: Array,
    foldable: Array,
    fully: bool = False,
    room: int = _ENOUGH_TIPS,
    urgency: Array | None = None,
) -> list[int]:
    """The highest foldable clades.

    Unless ``fully``, the most urgent and then the largest are opened while there is room for tips.
    """
    children, (first, last) = children_of(parent), leaf_ranges(parent)
    closed: list[tuple[int, int, int]] = []

    def open_clade(top: int) -> int:
        """Note the highest foldable clades below a node, and return its number of tips."""
        tips, todo = 0, list(children[top])
        while todo:
            v = todo.pop()
            if children[v] and not foldable[v]:
                todo += children[v]
                continue
            tips += 1
            if children[v]:
                own_urgency = 0 if urgency is None else urgency[v]
                n_leaves = last[v] - first[v]
                heapq.heappush(closed, (-own_urgency, -n_leaves, v))
        return tips

    n_tips = open_clade(0)
    while closed and not fully and n_tips + len(children[closed[0][2]]) - 1 <= room:
        n_tips += open_clade(heapq.heappop(closed)[2]) - 1
    return [v for *_, v in closed]


def sketch(
    tree: MulTree,
    labels: MulTree,
    used: Array | None = None,
    folded: Iterable[int] = (),
    to_scale: bool = False,
) -> Sketch:
    """What is drawn of a tree, in which each of the ``folded`` nodes becomes one tip.

    ``labels`` is the same tree named by label. ``used`` has the positions of the leaves that took
    part; by default all did.
    """
    whole = arrays_of(tree).parent
    first, last = leaf_ranges(whole)
    n_used = leaves_below(whole, np.arange(tree.n_leaves) if used is None else used)
    closed, kept = set(folded), [True] * len(whole)
    for v, u in enumerate(whole.tolist()[1:], 1):
        kept[v] = kept[u] and u not in closed
    origin = np.flatnonzero(kept)
    parent = np.append(-1, np.searchsorted(origin, whole[origin[1:]]))
    leaves = list(
        zip(arrays_of(tree).names, labels.leaf_labels, n_used[leaf_nodes(whole)], strict=True)
    )
    tips = [_tip(leaves[first[v] : last[v]]) for v in origin[leaf_nodes(parent)]]
    drawn = Sketch(parent, origin, n_used[origin] > 0, tips, None, None)
    return _to_scale(drawn, tree) if to_scale else drawn


def _tip(leaves: Sequence[tuple[str, str, int]]) -> Tip:
    """The tip for some leaves, given the name, the label and the number of partners of each."""
    name, label, partners = min(leaves, key=lambda leaf: (not leaf[2], leaf[1], leaf[0]))
    text = shown(name or label)
    if name and label not in canonical(name):
        text = f"{shown(name, 30)} ({shown(label, 30)})"
    if len(leaves) > 1:
        text += f" and {len(leaves) - 1:,} more"
    elif partners > 1:
        text += f" \N{MULTIPLICATION SIGN}{partners}"
    return Tip(text, label if all(leaf[1] == label for leaf in leaves) else "", len(leaves))


def _to_scale(drawn: Sketch, tree: MulTree) -> Sketch:
    """The sketch with the heights that the branch lengths give its nodes.

    Inner edges that are too short to see are stretched. A negative or missing length is 0.
    """
    above = arrays_of(tree).parent.tolist()
    lengths = np.nan_to_num(arrays_of(tree).details.lengths, posinf=0).clip(0)
    depth = max(_heights(above, lengths))
    if not depth > 0:
        return drawn
    least = depth / max(70, 4 * max(_heights(above, np.ones(len(above)))))
    short = (lengths < least) & (child_counts(arrays_of(tree).parent) > 0)
    height = _heights(above, np.where(short, least, lengths))
    reach = list(height)
    for v in range(len(above) - 1, 0, -1):
        reach[above[v]] = max(reach[above[v]], reach[v])
    at, far = np.array([height, reach])[:, drawn.origin]
    return drawn._replace(height=at, reach=far, stretched=bool(short[1:].any()))


def _heights(above: list[int], lengths: Array) -> list[float]:
    height = [0.0, *lengths[1:].tolist()]
    for v in range(1, len(above)):
        height[v] += height[above[v]]
    return height


def label_colours(
    labels: Iterable[MulTree], sketches: Iterable[Sketch]
) -> tuple[dict[str, str], list[tuple[str, Any]]]:
    """Colours for the labels that have copies, and their legend.

    No colour is used twice. If they run out, they go to the labels that are seen most often.
    """
    repeated = {x for tree in labels for x, n in Counter(tree.leaf_labels).items() if x and n > 1}
    seen = Counter(
        tip.label
        for drawn in sketches
        for v, tip in drawn.tip_nodes()
        if drawn.used[v] and tip.label in repeated
    )
    chosen = sorted(label for label, _ in seen.most_common(len(PALETTE)))
    colours = dict(zip(chosen, PALETTE, strict=False))
    keys = [(label, line_key(colour)) for label, colour in colours.items()]
    if len(seen) > len(chosen):
        keys.append(("other labels", line_key(INK)))
    return colours, keys
