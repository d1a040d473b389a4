"""DendroPy trees and tree lists."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import dendropy

from biomul._adapters.snapshot import Snapshot, from_snapshot
from biomul._trees.forest import leaf_nodes
from biomul._trees.tags import escaped, is_nhx, tags_of, unescaped
from biomul._trees.tree import Header, MulTree, Note, arrays_of, canonical

DendropyTree: TypeAlias = dendropy.Tree
DendropyList: TypeAlias = dendropy.TreeList


def from_host(tree: Any) -> tuple[MulTree, list[Any]]:
    """The array form of a tree, and its leaves."""
    # The public properties would cost more than the rest of the conversion together.
    nodes: list[Any] = []
    parent, lengths, leaves, names, labels, notes = [], [], [], [], {}, {}
    todo, has_unary = [(-1, iter((tree._seed_node,)))], False
    while todo:
        above, siblings = todo[-1]
        for node in siblings:
            # Reading ``node.annotations`` would create them, so ask first.
            if (node.comments or hasattr(node, "_annotations")) and (note := _note(node)):
                notes[len(nodes)] = note
            parent.append(above)
            lengths.append(node._edge.length)
            nodes.append(node)
            if children := node._child_nodes:
                if label := node._label or (node.taxon and node.taxon._label):
                    labels[len(nodes) - 1] = str(label)
                has_unary |= len(children) == 1
                todo.append((len(nodes) - 1, iter(children)))
                break
            leaves.append(node)
            name = node.taxon and node.taxon._label
            names.append(name if type(name) is str else _name(node))
        else:
            todo.pop()
    header = Header(str(tree._label) if tree._label else None, tree._is_rooted, tree.weight)
    values = Snapshot(parent, names, lengths, labels, notes, has_unary)
    return from_snapshot(values, header, nodes, leaves)


def _name(leaf: Any) -> str:
    name = None if leaf.taxon is None else leaf.taxon._label
    name = leaf._label if name is None else name
    return "" if name is None else str(name)


def _note(node: Any) -> Note:
    comments = "][".join(node.comments)
    if not node.has_annotations:
        return comments
    own = {unescaped(str(item.name)): unescaped(str(item.value)) for item in node.annotations}
    return {**tags_of(comments), **own}


class Builder:
    """Makes trees over one namespace. Leaves that share a name share a taxon."""

    def __init__(self, namespace: Any = None) -> None:
        if namespace is None:
            namespace = dendropy.TaxonNamespace(is_case_sensitive=True)
        self._namespace = namespace
        known = [taxon for taxon in reversed(namespace) if taxon.label is not None]
        self._taxa = {taxon.label: taxon for taxon in known}
        self._by_canonical = {canonical(str(taxon.label)): taxon for taxon in known}
        folds_case = not namespace.is_case_sensitive
        self._by_folded = {key.lower(): x for key, x in self._by_canonical.items() if folds_case}

    def _taxon(self, name: str, own_names: set[str]) -> Any:
        """The namespace's taxon for a name, however its blanks are spelled.

        Case is ignored if the namespace does so, unless that would merge two of the tree's names.
        """
        key = canonical(name)
        taxon = self._taxa.get(name) or self._by_canonical.get(key)
        if taxon is None:
            taxon = self._by_folded.pop(key.lower(), None)
            if taxon is None or canonical(str(taxon.label)) in own_names:
                taxon = self._namespace.new_taxon(name)
            self._by_canonical[key] = taxon
        return taxon

    def to_host(self, tree: MulTree) -> Any:
        details, header = arrays_of(tree).details, arrays_of(tree).header
        lengths = details.lengths.tolist()
        nodes = [dendropy.Node(edge_length=None if math.isnan(x) else x) for x in lengths]
        for node, above in zip(nodes[1:], arrays_of(tree).parent[1:].tolist(), strict=True):
            # add_child searches the siblings first, which is quadratic in a wide polytomy.
            node._parent_node = nodes[above]
            nodes[above]._child_nodes.append(node)
        own_names = set(tree.leaf_labels) if self._by_folded else set()
        for v, name in zip(
            leaf_nodes(arrays_of(tree).parent).tolist(), arrays_of(tree).names, strict=True
        ):
            if name:
                nodes[v].taxon = self._taxon(name, own_names)
        for v, name in details.inner_names.items():
            nodes[v].label = name
        for v, note in details.notes.items():
            spelled = escaped if is_nhx(note) else str  # DendroPy writes them as they are
            for key, value in tags_of(note).items():
                nodes[v].annotations.add_new(spelled(key), spelled(value))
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
