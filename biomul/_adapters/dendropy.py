"""DendroPy trees and tree lists."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import dendropy

from biomul._adapters.snapshot import Snapshot, from_snapshot, keep_root_inner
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
                label = node._label
                if label is None or label == "":
                    label = node.taxon and node.taxon._label
                if label is not None and label != "":
                    labels[len(nodes) - 1] = str(label)
                has_unary |= len(children) == 1
                todo.append((len(nodes) - 1, iter(children)))
                break
            leaves.append(node)
            name = node.taxon and node.taxon._label
            names.append(name if type(name) is str else name_of(node))
        else:
            todo.pop()
    title = None if tree._label in (None, "") else str(tree._label)
    header = Header(title, tree._is_rooted, tree.weight)
    if has_unary and len(nodes[0]._child_nodes) == 1 and nodes[0].taxon is None:
        # Where the leaves have taxa, a mere label cannot be one of them.
        in_doubt = all(leaf.taxon is None for leaf in leaves)
        keep_root_inner(labels, notes, names, warns=in_doubt)
    values = Snapshot(parent, names, lengths, labels, notes, has_unary)
    return from_snapshot(values, header, nodes, leaves)


def name_of(leaf: Any) -> str:
    """Its taxon's label, or else its own."""
    name = None if leaf.taxon is None else leaf.taxon._label
    name = leaf._label if name is None else name
    return "" if name is None else str(name)


def _note(node: Any) -> Note:
    comments = "][".join(node.comments)
    if not node.has_annotations:
        return comments
    own = {unescaped(str(item.name)): _as_text(item.value) for item in node.annotations}
    return {**tags_of(comments), **own}


def _as_text(value: Any) -> str:
    """An annotation's value as a file has it, where a list stands in braces."""
    if isinstance(value, (list, tuple)):
        return "{" + ",".join(map(_as_text, value)) + "}"
    return unescaped(str(value))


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
        own_names = set(tree.leaf_labels) if self._by_folded else set()
        taxa = [self._taxon(name, own_names) if name else None for name in arrays_of(tree).names]
        return _with_taxa(tree, taxa, self._namespace)


class Taxa(NamedTuple):
    """A tree's namespace, and the taxon of each node of its array form; None if it has none."""

    namespace: Any
    of_nodes: list[Any]
    is_rooted: bool

    def moved(self, origin: list[int]) -> Taxa:
        return self._replace(of_nodes=[self._of_node(old) for old in origin])

    def _of_node(self, v: int) -> Any:
        return self.of_nodes[v] if 0 <= v < len(self.of_nodes) else None

    def for_leaves(self, tree: MulTree, origin: list[int] | None) -> list[Any] | None:
        """Each leaf's taxon in the namespace, or None if some leaf has none there.

        A leaf keeps its own taxon, as several may have one label. The namespace of a list of gene
        families is large, so it is searched only for a name that the tree did not have.
        """
        known = _by_label(x for x in self.of_nodes if x is not None and x in self.namespace)
        labels = tree.leaf_labels
        if not known.keys() >= set(filter(None, labels)):
            known = _by_label(self.namespace) | known
            if not known.keys() >= set(filter(None, labels)):
                return None
        taxa = [known[label] if label else None for label in labels]
        if origin is not None:
            for i, v in enumerate(leaf_nodes(arrays_of(tree).parent).tolist()):
                own = self._of_node(origin[v])
                if own is not None and _label(own) == labels[i] and own in self.namespace:
                    taxa[i] = own
        return taxa


def _label(taxon: Any) -> str | None:
    return None if taxon.label is None else canonical(str(taxon.label))


def _by_label(taxa: Iterable[Any]) -> dict[str | None, Any]:
    """Of taxa with one label the first counts, as it does for DendroPy."""
    return {_label(taxon): taxon for taxon in reversed(list(taxa))}


def taxa_of(tree: Any) -> Taxa:
    """A tree's taxa in preorder, less the nodes with one child, as the array form has them.

    If that has dropped lost genes too, the numbers are off, and `for_leaves` goes by the labels.
    """
    of_nodes, todo = [], [tree._seed_node]
    while todo:
        node = todo.pop()
        children = node._child_nodes
        if len(children) != 1:
            of_nodes.append(node.taxon)
        if children:
            todo += reversed(children)
    return Taxa(tree.taxon_namespace, of_nodes, bool(tree.is_rooted))


def to_host(tree: MulTree, given: Taxa | None, origin: list[int] | None) -> Any:
    """A new tree, in the ``given`` namespace if that has all its labels. That is never changed.

    DendroPy takes a tree without a flag as unrooted, so what is made of a rooted tree gets one.
    """
    if given is not None and (taxa := given.for_leaves(tree, origin)) is not None:
        host = _with_taxa(tree, taxa, given.namespace)
    else:
        host = Builder().to_host(tree)
    if given is not None and given.is_rooted and host.is_rooted is None:
        host.is_rooted = True
    return host


def _with_taxa(tree: MulTree, taxa: list[Any], namespace: Any) -> Any:
    """A new tree whose leaves have these taxa of this namespace."""
    arrays = arrays_of(tree)
    details, header = arrays.details, arrays.header
    lengths = details.lengths.tolist()
    nodes = [dendropy.Node(edge_length=None if math.isnan(x) else x) for x in lengths]
    for node, above in zip(nodes[1:], arrays.parent[1:].tolist(), strict=True):
        # add_child searches the siblings first, which is quadratic in a wide polytomy.
        node._parent_node = nodes[above]
        nodes[above]._child_nodes.append(node)
    for v, taxon in zip(leaf_nodes(arrays.parent).tolist(), taxa, strict=True):
        nodes[v].taxon = taxon
    for v, name in details.inner_names.items():
        nodes[v].label = name
    for v, note in details.notes.items():
        _annotate(nodes[v], note)
    host = dendropy.Tree(seed_node=nodes[0], taxon_namespace=namespace, label=header.name)
    host.is_rooted, host.weight = header.rooted, header.weight
    return host


def _annotate(node: Any, note: Note) -> None:
    """Give a node its tags and comments. A value in braces is a list, as it is to DendroPy."""
    spelled = escaped if is_nhx(note) else str  # DendroPy writes them as they are
    for key, text in tags_of(note).items():
        if text.startswith("{") and text.endswith("}") and "," in text:
            node.annotations.add_new(spelled(key), list(map(spelled, text[1:-1].split(","))))
        else:
            node.annotations.add_new(spelled(key), spelled(text))
    if isinstance(note, str):
        node.comments += [text for text in note.split("][") if not tags_of(text)]


def tree_list(trees: Sequence[Any]) -> Any:
    """A ``TreeList`` of trees that already share a namespace."""
    result = dendropy.TreeList(taxon_namespace=trees[0].taxon_namespace)
    for tree in trees:
        result.append(tree)
    return result
