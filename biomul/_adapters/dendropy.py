"""DendroPy trees and tree lists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, TypeAlias

import dendropy

from biomul._adapters.walk import preorder
from biomul._trees.build import build, length_array
from biomul._trees.forest import leaf_nodes
from biomul._trees.tags import tags_of
from biomul._trees.tree import Details, Header, MulTree, Note

DendropyTree: TypeAlias = dendropy.Tree
DendropyList: TypeAlias = dendropy.TreeList


def from_host(tree: Any) -> tuple[MulTree, list[Any]]:
    """The array form of a tree, and its leaves."""
    # The public properties cost more than the rest of the conversion together.
    nodes, parent, leaves = preorder(tree.seed_node, attrgetter("_child_nodes"))
    # Reading ``node.annotations`` would create them, so ask first.
    notes = {
        v: _note(node)
        for v, node in enumerate(nodes)
        if node.comments or "_annotations" in node.__dict__
    }
    details = Details(
        length_array([node._edge.length for node in nodes]),
        {v: str(node.label) for v, node in enumerate(nodes) if node._label and node._child_nodes},
        {v: note for v, note in notes.items() if note},
    )
    header = Header(str(tree.label) if tree.label else None, tree.is_rooted, tree.weight)
    return build(parent, [_name(leaf) for leaf in leaves], details, header), leaves


def _name(leaf: Any) -> str:
    name = None if leaf.taxon is None else leaf.taxon._label
    name = leaf._label if name is None else name
    return "" if name is None else str(name)


def _note(node: Any) -> Note:
    comments = "][".join(node.comments)
    if not node.has_annotations:
        return comments
    return {**tags_of(comments), **{item.name: str(item.value) for item in node.annotations}}


class Builder:
    """Makes trees over one namespace. Leaves that share a name share a taxon."""

    def __init__(self, namespace: Any = None) -> None:
        if namespace is None:
            namespace = dendropy.TaxonNamespace(is_case_sensitive=True)
        self._namespace = namespace
        self._taxa = {taxon.label: taxon for taxon in reversed(namespace)}

    def to_host(self, tree: MulTree) -> Any:
        details, header = tree._details, tree._header
        lengths = details.lengths.tolist()
        nodes = [dendropy.Node(edge_length=None if math.isnan(x) else x) for x in lengths]
        for node, above in zip(nodes[1:], tree._parent[1:].tolist(), strict=True):
            # add_child searches the siblings first, which is quadratic in a wide polytomy.
            node._parent_node = nodes[above]
            nodes[above]._child_nodes.append(node)
        for v, name in zip(leaf_nodes(tree._parent).tolist(), tree._names, strict=True):
            if name:
                if name not in self._taxa:
                    self._taxa[name] = self._namespace.new_taxon(name)
                nodes[v].taxon = self._taxa[name]
        for v, name in details.inner_names.items():
            nodes[v].label = name
        for v, note in details.notes.items():
            for key, value in tags_of(note).items():
                nodes[v].annotations.add_new(key, value)
            if isinstance(note, str):
                nodes[v].comments += [text for text in note.split("][") if not tags_of(text)]
        host = dendropy.Tree(seed_node=nodes[0], taxon_namespace=self._namespace, label=header.name)
        host.is_rooted, host.weight = header.rooted, header.weight
        return host


def tree_list(trees: Sequence[Any]) -> Any:
    """A ``TreeList`` of trees that already share a namespace."""
    result = dendropy.TreeList(taxon_namespace=trees[0].taxon_namespace)
    for tree in trees:
        result.append(tree)
    return result
