"""Carrying what a PhyloXML tree says of its clades over to a tree that was made from it."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from operator import attrgetter
from typing import Any, NamedTuple

from biomul._adapters import biopython
from biomul._adapters.walk import preorder
from biomul._trees.tree import MulTree, arrays_of

# What the new tree has of its own. Relations name clades that it may lack.
_OWN = {"root", "clades", "branch_length", "clade_relations", "_marked_rooted"}


class Data(NamedTuple):
    """Copies of the other attributes, such as taxonomies, sequences, events and properties."""

    of_tree: dict[str, Any]
    of_nodes: dict[int, dict[str, Any]]  # by the nodes of the array form

    def moved(self, origin: list[int]) -> Data:
        known = self.of_nodes
        return Data({}, {v: known[old] for v, old in enumerate(origin) if old in known})


def data_of(tree: Any) -> Data:
    """The data of a PhyloXML tree or clade."""
    clades, parent, _ = preorder(tree.root, attrgetter("clades"))
    converted, leaves = biopython.from_host(tree, warns=False)
    kept = set(map(id, leaves))
    # The array form has the kept leaves, and the clades with two or more ways down to them.
    ways = [0] * (len(clades) + 1)
    for v in reversed(range(len(clades))):
        if id(clades[v]) in kept:
            ways[v] += 2
        if ways[v]:
            ways[parent[v]] += 1
    nodes = [clade for clade, n in zip(clades, ways, strict=False) if n > 1]
    if len(nodes) != len(arrays_of(converted).parent):  # an inner clade became a leaf
        nodes = []
    of_tree = {} if tree is tree.root else _attributes(tree)
    return Data(of_tree, dict(enumerate(map(_attributes, nodes))))


def _attributes(element: Any) -> dict[str, Any]:
    given = vars(element).items()
    return _copied({key: x for key, x in given if key not in _OWN and x is not None and x != []})


def _copied(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {key: x if type(x) is str else copy.deepcopy(x) for key, x in attributes.items()}


def restore(host: Any, tree: MulTree, data: Data, origin: list[int], new_support: bool) -> None:
    """Give the phylogeny that was made of ``tree`` the data of each node's origin."""
    of_tree = _copied(data.of_tree)
    if arrays_of(tree).header.rooted is not None:
        of_tree.pop("rooted", None)
    vars(host).update(of_tree)
    clades, parent, _ = preorder(host.root, attrgetter("clades"))
    for clade, old, edge in zip(clades, origin, _old_edges(parent, origin), strict=True):
        own = _copied(data.of_nodes.get(old, {}))
        own.pop("name", None)
        confidences = own.pop("confidences", [])
        if not clade.clades:
            clade.confidences = confidences
        elif not new_support:
            of_edge = data.of_nodes.get(edge, {}).get("confidences", [])
            _restore_confidences(clade, copy.deepcopy(of_edge), confidences)
        _restore_attributes(clade, own)


def _old_edges(parent: list[int], origin: list[int]) -> list[int]:
    """Per node, the lower end that its edge had in the old tree, which may have had another root.

    Of an edge's two ends, the lower is the later one in preorder. A new root halves an edge.
    """
    halved = max((old for old, above in zip(origin, parent, strict=True) if above == 0), default=-1)
    edges = origin[:1]
    for old, above in zip(origin[1:], parent[1:], strict=True):
        edges.append(halved if above == 0 and origin[0] < 0 else max(old, origin[above]))
    return edges


def _restore_confidences(clade: Any, of_edge: list[Any], of_node: list[Any]) -> None:
    """The array form knows one number. If the old edge had it, take its type and the others too."""
    support = [x for x in of_edge if biopython.is_support(x)]
    if support and clade.confidences and support[0].value == clade.confidences[0].value:
        clade.confidences = support
    clade.confidences += [x for x in of_node if not biopython.is_support(x)]


def _restore_attributes(clade: Any, old: dict[str, Any]) -> None:
    """The new clade's events and properties stand, unless a property only repeats the old data."""
    new, events, comment = clade.properties, clade.events, getattr(clade, "comment", None)
    clade.properties = []
    vars(clade).update(old)
    known = {(biopython.reference(key), x) for key, x in biopython.phyloxml_tags(clade).items()}
    new = [item for item in new if (item.ref, item.value) not in known]
    replaced = {item.ref for item in new}
    clade.properties = new + [item for item in clade.properties if item.ref not in replaced]
    if comment is not None:
        clade.comment = comment
    if events is not None:
        clade.events = events
