"""What programs mean by certain names and nodes. The readers and the hosts' adapters share it."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from biomul._runtime.arrays import Array
from biomul._trees.build import on_nodes, with_ancestors
from biomul._trees.forest import child_counts, leaf_nodes
from biomul._trees.support import written_support
from biomul._trees.tags import tags_of
from biomul._trees.tree import Details, Note

#: How Notung ends the name of a leaf that stands for a lost gene.
LOST = "*LOST"
LOSSES_DROPPED = f"leaves that stand for gene losses (by {LOST} or by a tag) were dropped"
HYBRID = re.compile(r"#(H|LGT|R)?\d+$")

# Matches the name written backwards, since a search for its end would take quadratic time.
_MARK = re.compile(r"(?:'?[\d.]+ ?[#$]'? +|\}[^{}]*\{ *)(?=\S)")
# BEAST's "type=L" is a deme.
_LOSS_TAG = re.compile(
    r"(?i)(?!type=l\Z)(?:ev|evoltype|event_?(?:type)?|type)=(?:l|g?los[st]?|gene[ _]?loss)"
)
_MAY_SAY_LOSS = re.compile(r"(?i)=[\"']?l\b|los")
_ANCESTOR = re.compile(r"(?i)[&,]\s*sampled_ancestor\s*(?:[,\]]|$)")
_NO_TAXON = re.compile(
    r"(?i)[#${].*|.*root.*|(?:n|i|node|inner|internal|clade|anc|mrca|tree|family|h?og)[_ #]?\d*"
)


def without_marks(name: str) -> str:
    """A name without PAML's `` #1`` and `` $1`` or HyPhy's ``{...}`` at its end."""
    backwards, cut = name[::-1], 0
    while mark := _MARK.match(backwards, cut):
        cut = mark.end()
    return name[: len(name) - cut]


def tagged_losses(parent: Array, notes: Mapping[int, Note]) -> list[bool]:
    """Per leaf, whether a tag such as ETE's ``evoltype=L`` calls it a loss; empty if none does.

    Where all leaves have such a tag, L stands for "leaf".
    """
    suspects = [v for v, x in notes.items() if not isinstance(x, str) or _MAY_SAY_LOSS.search(x)]
    marked = {
        v
        for v in suspects
        if any(_LOSS_TAG.fullmatch(f"{key}={x}") for key, x in tags_of(notes[v]).items())
    }
    lost = [v in marked for v in leaf_nodes(parent).tolist()] if marked else []
    return lost if any(lost) and not all(lost) else []


def hybrid_among(leaves: Iterable[str], inner_names: Iterable[str]) -> str | None:
    """A leaf that repeats an inner node of a network: by its name, or by a tag such as #H1."""
    inner = {_hybrid_key(name) for name in inner_names} - {None}
    return next((name for name in leaves if inner and _hybrid_key(name) in inner), None)


def _hybrid_key(name: str) -> str | None:
    tag = HYBRID.search(name)
    return None if tag is None else tag[0] if tag[1] else name


def as_meant(
    parent: Array,
    names: Sequence[str],
    details: Details,
    lost: Sequence[bool] = (),
    translate: Callable[[str], str] = str,
) -> tuple[Array, list[str], Details, list[int]]:
    """Give a leaf to each taxon that is written as an inner node, and drop the ``lost`` leaves.

    Also returns, for each leaf, the old node that it stands for. Nodes with one child remain.
    """
    leaves = leaf_nodes(parent).tolist()
    name_of, gone = dict(zip(leaves, names, strict=True)), set(np.compress(lost, leaves).tolist())
    if taxa := _inner_taxa(parent, names, details, translate):
        name_of |= taxa
        parent, details, old = _with_leaves_for(set(taxa), parent, details)
        leaves = [old[v] for v in leaf_nodes(parent).tolist()]
    if gone and len(gone) < len(leaves):
        stays = np.array([v not in gone for v in leaves])
        kept = with_ancestors(parent, leaf_nodes(parent)[stays])
        parent, details = on_nodes(parent, details, kept)
        leaves = [v for v in leaves if v not in gone]
    return parent, [name_of[v] for v in leaves], details, leaves


def _inner_taxa(
    parent: Array, names: Sequence[str], details: Details, translate: Callable[[str], str]
) -> dict[int, str]:
    """The sampled ancestors, and the root if the tree is rooted on a leaf."""
    children = child_counts(parent)
    named = {v: name for v, name in details.inner_names.items() if children[v] == 1}
    taxa = {v: translate(name) for v, name in named.items() if is_sampled(details.notes.get(v))}
    # A taxonomy has many named nodes with one child, and they are ranks.
    if named.keys() - taxa.keys() == {0} and may_be_taxon(name := translate(named[0]), names):
        taxa[0] = name
    return taxa


def may_be_taxon(name: str, leaves: Sequence[str]) -> bool:
    """Could this name of a root be a taxon's, and neither support nor a word such as "root"?"""
    is_numbered = name.isdigit() and all(map(str.isdigit, leaves)) and name not in leaves
    return is_numbered or not (written_support(name, None) or _NO_TAXON.fullmatch(name))


def is_sampled(note: Note | None) -> bool:
    """Does this note call its node a sampled ancestor?"""
    if (value := tags_of(note).get("sampled_ancestor")) is not None:
        return not re.fullmatch(r"(?i)false|no?|0\.?0*", value)
    return isinstance(note, str) and bool(_ANCESTOR.search(note))


def _with_leaves_for(
    taxa: set[int], parent: Array, details: Details
) -> tuple[Array, Details, list[int]]:
    """Give these nodes a last child, on a branch of length 0. Also returns each node's old one."""
    zero = math.nan if np.isnan(details.lengths).all() else 0.0
    old_lengths, labels, notes = details.lengths.tolist(), details.inner_names, details.notes
    nodes: list[tuple[int, int, float]] = []  # old node, new parent, length
    path = [(-1, -1)]  # the open nodes, old and new
    for v, above in enumerate([*parent.tolist(), -1]):
        while path[-1][0] != above:
            closed, new = path.pop()
            if closed in taxa:
                nodes.append((closed, new, zero))
        if v < len(parent):
            nodes.append((v, path[-1][1], old_lengths[v]))
            path.append((v, len(nodes) - 1))
    old, new_parent, lengths = map(list, zip(*nodes, strict=True))
    details = Details(
        np.array(lengths),
        {i: labels[v] for i, v in enumerate(old) if v in labels and v not in taxa},
        {i: notes[v] for i, v in enumerate(old) if v in notes},
    )
    return np.array(new_parent), details, old
