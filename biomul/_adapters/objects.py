"""The hosts' taxa, clades and mappings, where an option expects names."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

import dendropy
from Bio.Phylo import BaseTree

from biomul._adapters import biopython
from biomul._adapters.dendropy import name_of
from biomul._adapters.walk import preorder


def text_of(value: Any) -> str:
    """A name or label. For a taxon ``str`` would add quotes, and it would cut a clade's short."""
    if type(value) is str:
        return value
    if isinstance(value, dendropy.Taxon):
        return "" if value.label is None else str(value.label)
    if isinstance(value, dendropy.Node):
        return name_of(value)
    if isinstance(value, BaseTree.Clade):
        return biopython.name_of(value)
    return str(value)


def leaves_below(value: Any) -> list[Any] | None:
    """The leaves of a host's tree, clade, node or edge; None for anything else."""
    if isinstance(value, biopython.TREE_CLASSES):
        return preorder(value.root, attrgetter("clades"))[2]
    if isinstance(value, dendropy.Tree):
        value = value.seed_node
    elif isinstance(value, dendropy.Edge):
        value = value.head_node
    if isinstance(value, dendropy.Node):
        return preorder(value, dendropy.Node.child_nodes)[2]
    return None


def is_taxon(value: Any) -> bool:
    return isinstance(value, dendropy.Taxon)


def as_mapping(value: Any) -> Any:
    """The dict of a ``TaxonNamespaceMapping``. Anything else stays as it is."""
    return value.forward if isinstance(value, dendropy.TaxonNamespaceMapping) else value
