"""Reading parsed XML through the hosts: PhyloXML through Biopython, NeXML through DendroPy."""

from __future__ import annotations

import contextlib
import functools
import io
from collections.abc import Callable, Iterable, Iterator
from xml.etree.ElementTree import Element, tostring

import dendropy
from Bio import Phylo

from biomul._adapters import biopython
from biomul._adapters.dendropy import from_host
from biomul._adapters.walk import preorder
from biomul._errors import FormatWarning, warn
from biomul._trees.tree import MulTree
from biomul._words import quoted

_PHYLOXML = "{http://www.phyloxml.org}"
_NEXML = "{http://www.nexml.org/2009}"
_TYPE = "{http://www.w3.org/2001/XMLSchema-instance}type"
_CLADE_FIELDS = {
    _PHYLOXML + name
    for name in ("name", "branch_length", "confidence", "taxonomy", "sequence", "property")
}
_SEQUENCE_FIELDS = {_PHYLOXML + name for name in ("name", "symbol", "accession")}
_PLAIN_PROPERTY = {"ref": "any:name", "applies_to": "clade", "datatype": "xsd:string"}

#: A tree's element, and a function that converts it or raises `DocumentError`.
Pending = tuple[Element, Callable[[], MulTree]]


class DocumentError(Exception):
    """A fault in a document. The arguments are the cause and the element."""


@contextlib.contextmanager
def _blaming(element: Element) -> Iterator[None]:
    """The hosts' readers fail with any kind of exception."""
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise DocumentError(f"the tree cannot be read ({error})", element) from None


def _qualify(root: Element, namespace: str) -> None:
    """Move the root's own namespace, or lack of one, to the one that the host expects."""
    own = root.tag[: root.tag.find("}") + 1]
    for element in root.iter():
        if not element.tag.startswith("{") or (own and element.tag.startswith(own)):
            element.tag = namespace + element.tag.rpartition("}")[2]


def _document(root: Element, children: list[Element]) -> str:
    alone = Element(root.tag, root.attrib)
    alone.extend(children)
    return tostring(alone, encoding="unicode")


def phyloxml_trees(root: Element) -> Iterator[Pending]:
    _qualify(root, _PHYLOXML)
    for phylogeny in root.findall(_PHYLOXML + "phylogeny"):
        yield phylogeny, functools.partial(_phyloxml_tree, root, phylogeny)


def _phyloxml_tree(root: Element, phylogeny: Element) -> MulTree:
    """Biopython's reader recurses, so it gets the clades side by side and not nested.

    It also stumbles over elements that it does not know, so it gets only those that we use.
    """
    tag = _PHYLOXML + "clade"
    tops = phylogeny.findall(tag)
    if len(tops) != 1:
        raise DocumentError("a phylogeny must have one root clade", tops[1] if tops else phylogeny)
    elements, parent, _ = preorder(tops[0], lambda element: element.findall(tag))
    for element in elements:
        element[:] = [child for child in element if child.tag in _CLADE_FIELDS]
        for field in element:
            field[:] = [part for part in field if part.tag.startswith(_PHYLOXML)]
        _check_length(element)
    references = list(map(_without_checked_values, elements))
    flat = Element(tag)
    flat.extend(elements)
    phylogeny[:] = [*phylogeny.findall(_PHYLOXML + "name"), flat]
    phylogeny.attrib.setdefault("rooted", "false")
    with _blaming(phylogeny):
        host = Phylo.read(io.StringIO(_document(root, [phylogeny])), "phyloxml")
        for clade, own in zip(host.root.clades, references, strict=True):
            for item, reference in zip(clade.properties, own, strict=True):
                item.ref = reference
        return biopython.from_clades(host, host.root.clades, parent)[0]


def _without_checked_values(clade: Element) -> list[str | None]:
    """Take out what Biopython would check against the schema, and return the properties' names.

    Many programs ignore the schema. Biopython's warnings on that cannot be filtered instead, since
    all threads share the filters.
    """
    references = []
    for field in clade:
        if field.tag == _PHYLOXML + "property":
            references.append(field.get("ref"))
            field.attrib = dict(_PLAIN_PROPERTY)
        elif field.tag == _PHYLOXML + "taxonomy":
            field.attrib = {}
        elif field.tag == _PHYLOXML + "sequence":
            field.attrib = {}
            field[:] = [part for part in field if part.tag in _SEQUENCE_FIELDS]
    return references


def _check_length(clade: Element) -> None:
    """Biopython would take a length that it cannot read for a missing one."""
    for text in (clade.get("branch_length"), clade.findtext(_PHYLOXML + "branch_length")):
        with _blaming(clade):
            float(text.strip() or 0 if text else 0)


def nexml_trees(root: Element, file: str | None) -> Iterator[Pending]:
    """DendroPy's reader turns a missing length into 0, and passes over networks in silence."""
    _qualify(root, _NEXML)
    taxa = {
        block.get("id"): {otu.get("id"): otu for otu in block.findall(_NEXML + "otu")}
        for block in root.findall(_NEXML + "otus")
    }
    has_trees = root.find(f"{_NEXML}trees/{_NEXML}tree") is not None
    for block in root.findall(_NEXML + "trees"):
        for element in block:
            if element.tag not in (_NEXML + "tree", _NEXML + "network"):
                continue
            if element.tag == _NEXML + "network" and has_trees:
                network = quoted(str(element.get("id")))
                warn(f"{file}: the network {network} is not a tree, and was skipped", FormatWarning)
                continue
            name = block.get("otus") or next(iter(taxa), None)
            yield element, functools.partial(_nexml_tree, root, element, taxa.get(name, {}))


def _nexml_tree(root: Element, tree: Element, otus: dict[str | None, Element]) -> MulTree:
    """Hand DendroPy one tree with just its taxa. Tags go round it: it needs their prefixes."""
    lengths, nodes = _edge_lengths(tree), tree.findall(_NEXML + "node")
    tags = {node.get("id"): _tags(otus.get(node.get("otu"), ())) | _tags(node) for node in nodes}
    used = Element(_NEXML + "otus", id="taxa")
    for key in dict.fromkeys(node.get("otu") for node in nodes):
        if key in otus:
            used.append(
                Element(_NEXML + "otu", id=str(key), label=otus[key].get("label") or str(key))
            )
    trees = Element(_NEXML + "trees", id="trees", otus="taxa")
    trees.append(Element(_NEXML + "tree", {"id": "tree", _TYPE: "nex:FloatTree"}))
    trees[0].extend(
        Element(part.tag, part.attrib) for part in (*nodes, *tree.findall(_NEXML + "edge"))
    )
    with _blaming(tree):
        host = dendropy.Tree.get(
            data=_document(root, [used, trees]),
            schema="nexml",
            case_sensitive_taxon_labels=True,
            taxon_namespace=dendropy.TaxonNamespace(is_case_sensitive=True),
        )
    for edge in host.preorder_edge_iter():
        edge.length = edge.length if lengths.get(edge.label) else None
        for tag, value in tags.get(edge.label, {}).items():
            edge.head_node.annotations.add_new(tag, value)
    if len(host.seed_node.child_nodes()) == 1:
        host.seed_node.label = None  # in NeXML, only a taxon makes it a leaf
    host.label, host.is_rooted = tree.get("label"), host.is_rooted or None
    return from_host(host)[0]


def _tags(element: Iterable[Element]) -> dict[str, str]:
    return {
        meta.attrib["property"].rpartition(":")[2]: meta.get("content") or meta.text or ""
        for meta in element
        if meta.tag == _NEXML + "meta" and "property" in meta.attrib
    }


def _edge_lengths(tree: Element) -> dict[str | None, bool]:
    """Check that the edges form one tree. Label each by its target, and note which have lengths."""
    given: dict[str | None, bool] = {}
    below: dict[str | None, list[str | None]] = {}
    for edge in tree.findall(_NEXML + "edge"):
        target = edge.get("target")
        if target in given:
            cause = f"node {target!r} is a hybrid, and networks are read only from Newick"
            raise DocumentError(cause, edge)
        if edge.get("length") in ("", "None"):  # Biopython writes a missing length as "None"
            del edge.attrib["length"]
        given[target] = "length" in edge.attrib
        edge.set("label", str(target))
        below.setdefault(edge.get("source"), []).append(target)
    nodes = [node.get("id") for node in tree.findall(_NEXML + "node")]
    roots = [node for node in nodes if node not in given]
    if len(roots) != 1 or len(preorder(roots[0], lambda v: below.get(v, []))[0]) != len(nodes):
        raise DocumentError("the edges do not join the nodes into one tree", tree)
    return given
