"""From the values on a host's nodes to a ``MulTree``."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import FormatWarning, TreeFormatError, warn
from biomul._messages import Message, Option, Phrase
from biomul._trees.build import build, length_array
from biomul._trees.conventions import (
    LOSSES_DROPPED,
    LOST,
    as_meant,
    hybrid_among,
    is_sampled,
    may_be_taxon,
    tagged_losses,
)
from biomul._trees.tree import Details, Header, MulTree, Note
from biomul._words import quoted

_FIRST_CODES = np.arange(1 << 10, dtype=np.int32)


class Snapshot(NamedTuple):
    """Copies of a host's values, by node in preorder, which later changes to it cannot reach."""

    parent: list[int]
    names: list[str]  # per leaf
    lengths: list[Any]
    inner_names: dict[int, str]
    notes: dict[int, Note]
    has_unary: bool

    def details(self) -> Details:
        return Details(length_array(self.lengths), self.inner_names, self.notes)


def from_snapshot(
    values: Snapshot,
    header: Header,
    nodes: Sequence[Any],
    leaves: list[Any],
    is_literal: Callable[[Any], bool] = lambda leaf: False,
    warns: bool = True,
) -> tuple[MulTree, list[Any]]:
    """The tree and the host's nodes for its leaves, by the conventions that files are read with.

    For a small tree each call of NumPy costs as much as several nodes, so the usual tree gets few.
    """
    names, parent = values.names, np.array(values.parent, np.int32)
    spelled = "".join(names)
    if "#" in spelled:
        bare = (name for name, leaf in zip(names, leaves, strict=True) if not is_literal(leaf))
        if hybrid := hybrid_among(bare, values.inner_names.values()):
            problem = f"{quoted(hybrid)} is a hybrid node of a network"
            remedy = (
                "read its text with biomul.read and {}, which takes every hybrid for a polyploid"
            )
            message = Message(problem, Phrase(remedy, Option("networks", "unfold")))
            raise TreeFormatError(message, header.name and f"tree {quoted(header.name)}")
    lost = []
    if LOST in spelled:
        lost = [x.endswith(LOST) and not is_literal(y) for x, y in zip(names, leaves, strict=True)]
    if values.notes and not any(lost):
        lost = tagged_losses(parent, values.notes)
    has_losses = any(lost)
    if has_losses and warns:
        warn(LOSSES_DROPPED, FormatWarning)
    if not (has_losses or values.has_unary):
        n = len(names)
        codes = _FIRST_CODES[:n] if n <= len(_FIRST_CODES) else np.arange(n, dtype=np.int32)
        return MulTree(parent, codes, names, values.details, header), leaves
    parent, names, details, origins = as_meant(parent, names, values.details(), lost)
    return build(parent, names, details, header), [nodes[v] for v in origins]


def keep_root_inner(
    inner_names: dict[int, str], notes: dict[int, Note], names: list[str], warns: bool
) -> None:
    """Drop the name of a root with one child, which would make it a leaf as it does in a file.

    To the hosts it is no leaf, and their pruning leaves such roots behind.
    """
    if 0 not in inner_names or is_sampled(notes.get(0)):
        return
    name = inner_names[0]
    if may_be_taxon(name, names):
        del inner_names[0]
        if warns:
            problem = Phrase(
                "the root {} has one child, and was not taken for a leaf", quoted(name)
            )
            remedy = "if the tree is rooted on that taxon, read its file with biomul.read"
            warn(Message(problem, remedy), FormatWarning)
