"""Bio.Phylo trees and clades."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any, TypeAlias

from Bio.Phylo import BaseTree, Newick, PhyloXML

from biomul._adapters.snapshot import Snapshot, from_snapshot, keep_root_inner
from biomul._adapters.walk import preorder
from biomul._errors import FormatWarning, warn
from biomul._messages import Either, Message, Phrase
from biomul._trees.conventions import LOST, without_marks
from biomul._trees.forest import leaf_nodes
from biomul._trees.support import CONFIDENCE
from biomul._trees.tags import comment_of, is_nhx, tags_of, with_tags
from biomul._trees.tree import Header, MulTree, Note, arrays_of
from biomul._words import quoted

BiopythonTree: TypeAlias = Newick.Tree
TREE_CLASSES = (BaseTree.Tree, BaseTree.Clade)

_QUOTED = re.compile(r"'(?:[^']|'')*'")
_SUPPORT = re.compile(r"\d+\.?\d*(?:[eE][-+]?\d+)?")
_LENGTH = re.compile(r"-?\d*\.\d*(?:[eE][-+]?\d+)?")
_NO_SUPPORT = "duplication_confidence_score"  # Ensembl's, which is about the node's species
_FLAG = re.compile(r"(?i)\s*&([RU])\s*")
_REFERENCE = re.compile(r"(?a)\w+:\w+")  # the form of a PhyloXML property's name
_TAXONOMY = ("scientific_name", "code", "common_name", "id")


class _Verbatim(str):
    """A name whose quotes and marks belong to it, unlike those that Biopython's readers leave."""


def from_host(tree: Any, warns: bool = True) -> tuple[MulTree, list[Any]]:
    """The array form of a tree or clade, and its leaves."""
    clades, parent, _ = preorder(tree.root, attrgetter("clades"))
    return from_clades(tree, clades, parent, warns, is_file=False)


def from_clades(
    tree: Any, clades: Sequence[Any], parent: list[int], warns: bool = True, is_file: bool = True
) -> tuple[MulTree, list[Any]]:
    """The array form of clades that are listed in preorder, and its leaves.

    If the tree ``is_file``, it has just been read, and none of its values is a class's default.
    """
    notes: dict[int, Note] = {}
    inner_names, names, leaves = {}, [], []
    children = [0] * (len(parent) + 1)
    for above in parent:
        children[above] += 1
    for v, clade in enumerate(clades):
        note: Note | None = None
        if getattr(clade, "comment", None):
            note = _comment(clade.comment)
        elif isinstance(clade, PhyloXML.Clade):
            note = phyloxml_tags(clade)
        if not children[v]:
            names.append(_name(clade, note))
            leaves.append(clade)
        elif clade.name is not None and clade.name != "":
            inner_names[v] = _name(clade, None)
            if confidence := _confidence(clade):
                note = with_tags(note, {CONFIDENCE: confidence})
        elif confidence := _confidence(clade):
            inner_names[v] = confidence
        if note:
            notes[v] = note
    if children[0] == 1 and isinstance(clades[0], PhyloXML.Clade):
        inner_names.pop(0, None)  # only Newick writes a leaf as the root
    elif children[0] == 1:
        keep_root_inner(inner_names, notes, names, warns and isinstance(tree, Newick.Tree))
    lengths = [clade.branch_length for clade in clades]
    if warns and "." in "".join(names):
        _warn_of_lengths_as_names(leaves, has_lengths=any(lengths))
    values = Snapshot(parent, names, lengths, inner_names, notes, 1 in children[:-1])
    header = _header(tree, clades[0], notes, is_file)
    return from_snapshot(values, header, clades, leaves, _is_verbatim, warns)


def _warn_of_lengths_as_names(leaves: list[Any], has_lengths: bool) -> None:
    """Biopython's Newick reader names a leaf by a length that does not follow its colon at once.

    BEAST puts a comment there, and some programs put blanks. The leaf then has no length.
    """
    for leaf in leaves:
        if leaf.branch_length is None and type(leaf) is Newick.Clade and type(leaf.name) is str:
            if _LENGTH.fullmatch(leaf.name) and (leaf.comment or has_lengths):
                fact = "a leaf is named {}, which Bio.Phylo seems to have made of its branch length"
                remedy = Either(
                    "read the file with biomul.read, which takes into='biopython'", None
                )
                warn(Message(Phrase(fact, quoted(leaf.name)), remedy), FormatWarning)
                return


def _header(tree: Any, root: Any, notes: dict[int, Note], is_file: bool) -> Header:
    """What is known of the whole tree. A rooting flag is taken out of the ``notes``.

    Biopython's Newick reader leaves the flag there, as a comment on the root.
    """
    rooted = False if getattr(root, "_marked_unrooted", False) else None
    if isinstance(note := notes.get(0), str) and (flag := _FLAG.fullmatch(note)):
        rooted = flag[1] in "Rr"
        del notes[0]
    if not isinstance(tree, BaseTree.Tree):
        return Header(None, rooted)
    if tree.rooted and (is_file or _is_rooted_on_purpose(tree)):  # False is the readers' default
        rooted = True
    weight = getattr(tree, "weight", 1.0)
    name = None if tree.name in (None, "") else str(tree.name)
    return Header(name, rooted, None if weight == 1 else weight)


def _is_rooted_on_purpose(tree: Any) -> bool:
    """The base class and ``Phylogeny`` are rooted by default, which a three-way root belies."""
    if isinstance(tree, PhyloXML.Phylogeny):
        return len(tree.root.clades) <= 2 or hasattr(tree.root, "_marked_rooted")
    return type(tree) is not BaseTree.Tree


def _comment(comment: Any) -> str:
    """A comment's text without the brackets, which Biopython's NEXUS reader leaves on."""
    text = str(comment)
    return text[1:-1] if text.startswith("[&") and text.endswith("]") else text


def _is_verbatim(clade: Any) -> bool:
    return type(clade.name) is _Verbatim


def name_of(clade: Any) -> str:
    """The name that the clade would have as a leaf."""
    return _name(clade, phyloxml_tags(clade) if isinstance(clade, PhyloXML.Clade) else None)


def _name(clade: Any, note: Note | None) -> str:
    name = clade.name
    if name is None or name == "":
        if not isinstance(note, dict):
            return ""
        return next((note[key] for key in (*_TAXONOMY, "sequence") if key in note), "")
    if type(name) is not str:
        return str(name)
    if name[0] == "'" and _QUOTED.fullmatch(name):
        return name[1:-1].replace("''", "'")
    return without_marks(name) if name[-1] == "}" and isinstance(clade, Newick.Clade) else name


def _confidence(clade: Any) -> str | None:
    if isinstance(clade, PhyloXML.Clade):  # whose .confidence raises if there are several
        return next((str(x.value) for x in clade.confidences if is_support(x)), None)
    return None if clade.confidence is None else str(clade.confidence)


def is_support(confidence: Any) -> bool:
    """Is this confidence of a PhyloXML clade about its edge?"""
    return bool(confidence.type != _NO_SUPPORT)


def phyloxml_tags(clade: Any) -> dict[str, str]:
    """What a PhyloXML clade holds besides its name, its length and its first support."""
    tags = {item.ref: item.value for item in clade.properties}
    tags |= {ref[4:]: value for ref, value in tags.items() if str(ref).startswith("NHX:")}
    if len(clade.confidences) > (_confidence(clade) is not None):
        tags |= {item.type or "support": str(item.value) for item in clade.confidences}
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
    details, header = arrays_of(tree).details, arrays_of(tree).header
    clades = _clades(tree, Newick.Clade)
    for v, note in details.notes.items():
        clades[v].comment = comment_of(note)
    if header.rooted is False and 0 in details.notes:
        clades[0]._marked_unrooted = True
    elif header.rooted is False:
        clades[0].comment = "&U"  # where Biopython's own Newick reader keeps the flag
    weight = 1.0 if header.weight is None else header.weight
    return Newick.Tree(clades[0], rooted=bool(header.rooted), name=header.name, weight=weight)


def to_phyloxml(tree: MulTree) -> Any:
    """The tree as a new PhyloXML phylogeny."""
    details, header = arrays_of(tree).details, arrays_of(tree).header
    clades = _clades(tree, PhyloXML.Clade)
    for v, note in details.notes.items():
        if is_nhx(note):
            _add_nhx(clades[v], note)
        if clades[v].clades:
            _set_name_and_support(clades[v], details.inner_names.get(v), tags_of(note))
    if header.rooted and len(clades[0].clades) > 2:
        clades[0]._marked_rooted = True
    return PhyloXML.Phylogeny(clades[0], rooted=bool(header.rooted), name=header.name)


def _set_name_and_support(clade: Any, label: str | None, tags: Mapping[str, str]) -> None:
    """PhyloXML has room for both. The array form has one as the label, and the other as a tag."""
    if _SUPPORT.fullmatch(tags.get(CONFIDENCE, "")):
        clade.name, clade.confidences = label, [PhyloXML.Confidence(float(tags[CONFIDENCE]))]
    elif clade.confidences and "name" in tags:
        clade.name = tags["name"]


def reference(tag: str) -> str:
    """The name of the PhyloXML property that holds a tag."""
    return tag if _REFERENCE.fullmatch(tag) else "NHX:" + re.sub(r"(?a)\W", "_", tag)


def _add_nhx(clade: Any, note: Note) -> None:
    """Add tags as a comment, which Biopython writes to Newick, and as properties and events."""
    clade.comment, tags = comment_of(note), tags_of(note)
    for key, value in tags.items():
        if key != CONFIDENCE or not _SUPPORT.fullmatch(value):
            clade.properties.append(PhyloXML.Property(value, reference(key), "clade", "xsd:string"))
    if clade.clades and tags.get("D") in ("Y", "N"):
        clade.events = PhyloXML.Events(**{"duplications" if tags["D"] == "Y" else "speciations": 1})


def _clades(tree: MulTree, clade_class: Any) -> list[Any]:
    details = arrays_of(tree).details
    clades = [clade_class(None if math.isnan(x) else x) for x in details.lengths.tolist()]
    for clade, above in zip(clades[1:], arrays_of(tree).parent[1:].tolist(), strict=True):
        clades[above].clades.append(clade)
    for v, name in zip(
        leaf_nodes(arrays_of(tree).parent).tolist(), arrays_of(tree).names, strict=True
    ):
        clades[v].name = _Verbatim(name) if name.endswith(("'", "}", LOST)) else name or None
    for v, name in details.inner_names.items():
        if _SUPPORT.fullmatch(name):
            clades[v].confidence = int(name) if name.isdigit() else float(name)
        else:
            clades[v].name = name
    return clades


def kind_of(tree: Any) -> str:
    """The name under which a `Kind` makes another tree like this one."""
    family = "phyloxml" if isinstance(tree.root, PhyloXML.Clade) else "biopython"
    return f"{family} clade" if isinstance(tree, BaseTree.Clade) else family
