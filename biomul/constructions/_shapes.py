"""Building tree shapes as Newick text, and the result of a reduction."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from biomul._inputs.inputs import Tree, as_multree, gather
from biomul._trees.tree import MulTree

LEAF, CHERRY, DOUBLE_CHERRY = "", "(,)", "((,),(,))"


class Reduction(NamedTuple):
    """Tree shapes that encode a question, and the value at which its answer turns."""

    #: The shapes.
    trees: tuple[MulTree, ...]
    #: The answer is yes just when the distance is at most this, or the agreement at least this.
    threshold: int


def join(children: Iterable[str]) -> str:
    return f"({','.join(children)})"


def caterpillar(parts: Iterable[str]) -> str:
    """Join the first two parts, then that with the third, and so on."""
    return functools.reduce(lambda tree, part: join([tree, part]), parts)


def shape(text: str) -> MulTree:
    return as_multree(f"[&R] {text};")


def size_counts(tree: Tree) -> Counter[int]:
    """How many nodes have each number of leaves."""
    return Counter(gather([("the tree", tree)], "shape").forest.sizes().tolist())
