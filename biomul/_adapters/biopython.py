"""Bio.Phylo trees and clades."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from operator import attrgetter
from typing import Any, TypeAlias

from Bio.Phylo import BaseTree, Newick, PhyloXML

from biomul._adapters.walk import preorder
from biomul._trees.build import build, length_array
from biomul._trees.forest import leaf_nodes
from biomul._trees.tags import comment_of
from biomul._trees.tree import Details, Header, MulTree, Note

BiopythonTree: TypeAlias = Newick.Tree
TREE_CLASSES = (BaseTree.Tree, BaseTree.Clade)

_QUOTED = re.compile(r"'(?:[^']|'')*'")
_SUPPORT = re.compile(r"\d+\.?\d*(?:[eE][-+]?\d+)?")
_FLAG = re.compile(r"(?i)\s*&([RU])\s*")
_TAXONOMY = ("scientific_name", "code", "common_name", "id")


class _Verbatim(str):
    """A name whose quotes belong to it, unlike those that Biopython's NEXUS reader leaves on."""


def from_host(tree: Any) -> tuple[MulTree, list[Any]]:
    """The array form of a tree or clade, and its leaves."""
    clades, parent, leaves = preorder(tree.root, attrgetter("clades"))
    return from_clades(tree, clades, parent), leaves


def from_clades(tree: Any, clades: Sequence[Any], parent: list[int]) -> MulTree:
    """The array form of clades that are listed in preorder."""
    notes: dict[int, Note] = {}
    inner_names, names = {}, []
    for v, clade in enumerate(clades):
        if note := getattr(clade, "comment", None) or _phyloxml_tags(clade):
            notes[v] = note
        if v + 1 == len(parent) or parent[v + 1] != v:
            names.append(_leaf_name(clade, note))
        elif name := _inner_name(clade):
            inner_names[v] = name
    details = Details(length_array([clade.branch_length for clade in clades]), inner_names, notes)
    name = tree.name if isinstance(tree, BaseTree.Tree) else None
    header = Header(str(name) if name else None, _rooted(tree, notes.get(0)))
    return build(parent, names, details, header)


def _rooted(tree: Any, root_note: Note | None) -> bool | None:
    if isinstance(root_note, str) and (flag := _FLAG.fullmatch(root_note)):
        return flag[1] in "Rr"
    # rooted=False is the readers' default and rooted=True the base class's; neither tells much.
    return True if type(tree) is not BaseTree.Tree and getattr(tree, "rooted", False) else None


def _leaf_name(clade: Any, note: Note | None) -> str:
    name = clade.name
    if name is None or name == "":
        if not isinstance(note, dict):
            return ""
        return next((note[key] for key in (*_TAXONOMY, "sequence") if key in note), "")
    if type(name) is str and name[0] == "'" and _QUOTED.fullmatch(name):
        return name[1:-1].replace("''", "'")
    return str(name)


def _inner_name(clade: Any) -> str | None:
    if clade.name:
        return str(clade.name)
    if isinstance(clade, PhyloXML.Clade):  # whose .confidence raises if there are several
        return str(clade.confidences[0].value) if clade.confidences else None
    return None if clade.confidence is None else str(clade.confidence)


def _phyloxml_tags(clade: Any) -> dict[str, str] | None:
    if not isinstance(clade, PhyloXML.Clade):
        return None
    tags = {item.ref: item.value for item in clade.properties}
    for sequence in clade.sequences[:1]:
        tags["sequence"] = (
            sequence.name or sequence.symbol or getattr(sequence.accession, "value", "")
        )
    for taxonomy in clade.taxonomies[:1]:
        tags["scientific_name"], tags["code"] = taxonomy.scientific_name, taxonomy.code
        tags["common_name"] = next(iter(taxonomy.common_names), None)
        tags["id"], tags["rank"] = getattr(taxonomy.id, "value", None), taxonomy.rank
    return {key: str(value) for key, value in tags.items() if value}


def to_host(tree: MulTree) -> Any:
    """The tree as a new Bio.Phylo tree."""
    details, header = tree._details, tree._header
    clades = _clades(tree, Newick.Clade)
    for v, note in details.notes.items():
        clades[v].comment = comment_of(note)
    if header.rooted is False and 0 not in details.notes:
        clades[0].comment = "&U"  # where Biopython's own Newick reader keeps the flag
    weight = 1.0 if header.weight is None else header.weight
    return Newick.Tree(clades[0], rooted=bool(header.rooted), name=header.name, weight=weight)


def to_phyloxml(tree: MulTree) -> Any:
    """The tree as a new PhyloXML phylogeny."""
    return PhyloXML.Phylogeny(_clades(tree, PhyloXML.Clade)[0], rooted=bool(tree._header.rooted))


def _clades(tree: MulTree, clade_class: Any) -> list[Any]:
    details = tree._details
    clades = [clade_class(None if math.isnan(x) else x) for x in details.lengths.tolist()]
    for clade, above in zip(clades[1:], tree._parent[1:].tolist(), strict=True):
        clades[above].clades.append(clade)
    for v, name in zip(leaf_nodes(tree._parent).tolist(), tree._names, strict=True):
        clades[v].name = _Verbatim(name) if _QUOTED.fullmatch(name) else name or None
    for v, name in details.inner_names.items():
        if _SUPPORT.fullmatch(name):
            clades[v].confidence = int(name) if name.isdigit() else float(name)
        else:
            clades[v].name = name
    return clades


def kind_of(tree: Any) -> str:
    """The name under which `MAKERS` makes another tree of this kind."""
    family = "phyloxml" if isinstance(tree.root, PhyloXML.Clade) else "biopython"
    return f"{family} clade" if isinstance(tree, BaseTree.Clade) else family
