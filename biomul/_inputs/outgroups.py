"""The ``outgroup`` option: labels, or the hosts' taxa and clades."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from biomul._adapters.objects import is_taxon, leaves_below, text_of
from biomul._errors import OptionError
from biomul._runtime.arrays import Array
from biomul._trees.tree import MulTree, canonical

#: A label, a host's taxon, node, clade or tree, or an iterable of these.
Outgroup = Any


def outgroup_labels(outgroup: Outgroup) -> set[str]:
    """The labels that it names. A clade or tree names those of all its leaves."""
    return {canonical(text_of(member)) for member in _members(outgroup)}


def _members(outgroup: Outgroup) -> list[Any]:
    """Its labels, taxa and leaves."""
    if isinstance(outgroup, str):
        return [outgroup]
    is_several = isinstance(outgroup, Iterable)
    members: list[Any] = []
    for item in leaves_below(outgroup) or (outgroup if is_several else [outgroup]):
        members += item.leaf_labels if isinstance(item, MulTree) else leaves_below(item) or [item]
    if not members:
        raise OptionError("the outgroup must have at least one label")
    return members


def labelled_leaves(wanted: set[str], labels: list[str]) -> tuple[Array, set[str]]:
    """Per leaf, whether its label is wanted; and the wanted labels that no leaf has."""
    return np.array([label in wanted for label in labels]), wanted.difference(labels)


def marked_leaves(
    outgroup: Outgroup, tree: MulTree, leaves: list[Any] | None, labels: list[str]
) -> tuple[Array, set[str]]:
    """Per leaf, whether it belongs to the outgroup; and the names in that which no leaf has.

    ``leaves`` are the host's, if the tree had one. One of those, or a taxon of theirs, stands for
    itself and not for other copies. One of another tree is looked up by name, and else by label.
    """
    members = _members(outgroup)
    if all(isinstance(member, str) for member in members):
        return labelled_leaves(set(map(canonical, members)), labels)
    own = leaves or []
    known = {id(x) for leaf in own for x in (leaf, getattr(leaf, "taxon", leaf)) if x is not None}
    names, every_name = tree.leaf_labels, set(tree.leaf_labels)
    objects, wanted_names, wanted_labels = set(), set(), set()
    for member in members:
        text = canonical(text_of(member))
        if id(member) in known:
            objects.add(id(member))
        elif text in every_name and (is_taxon(member) or leaves_below(member)):
            wanted_names.add(text)
        else:
            wanted_labels.add(text)
    chosen, absent = labelled_leaves(wanted_labels, labels)
    chosen |= [name in wanted_names for name in names]
    for i, leaf in enumerate(own):
        chosen[i] |= id(leaf) in objects or id(getattr(leaf, "taxon", leaf)) in objects
    return chosen, absent
