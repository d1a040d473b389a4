"""Carrying what a PhyloXML tree says of its clades over to a tree that was made from it."""

from __future__ import annotations

import copy
from operator import attrgetter
from typing import Any, NamedTuple

from Bio.Phylo import PhyloXML

from biomul._adapters.biopython import from_host
from biomul._adapters.walk import preorder
from biomul._trees.tree import arrays_of

# What the new tree has of its own.
_OWN = {"root", "rooted", "clades", "name", "branch_length", "confidences", "clade_relations"}


class Data(NamedTuple):
    """Copies of the other attributes, such as taxonomies, sequences, events and properties."""

    of_tree: dict[str, Any]
    of_nodes: dict[int, dict[str, Any]]  # by the nodes of the array form


def data_of(tree: Any) -> Data | None:
    """None for another kind of tree."""
    if not isinstance(getattr(tree, "root", None), PhyloXML.Clade):
        return None
    clades, parent, _ = preorder(tree.root, attrgetter("clades"))
    converted, leaves = from_host(tree)
    kept, ways = set(map(id, leaves)), [0] * (len(clades) + 1)
    for v in reversed(range(len(clades))):
        ways[v] += 2 * (id(clades[v]) in kept)
        ways[parent[v]] += ways[v] > 0
    nodes = [clade for clade, n in zip(clades, ways, strict=False) if n > 1]
    of_tree = {} if tree is tree.root else _rest(tree) | {"name": tree.name}
    return Data(
        of_tree,
        dict(enumerate(map(_rest, nodes)))
        if len(nodes) == len(arrays_of(converted).parent)
        else {},
    )


def _rest(element: Any) -> dict[str, Any]:
    return copy.deepcopy({key: x for key, x in vars(element).items() if key not in _OWN})


def complete(tree: Any, names: dict[int, str], data: Data | None) -> None:
    """Give a new PhyloXML tree or clade these inner names, beside its support, and this data."""
    clades = preorder(tree.root, attrgetter("clades"))[0]
    for v, name in names.items():
        clades[v].name = name
    if data:
        vars(tree).update(data.of_tree)
        for v, attributes in data.of_nodes.items():
            vars(clades[v]).update(attributes)
