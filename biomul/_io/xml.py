"""NeXML and PhyloXML: checks a document, then hands it to the host that reads the format."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from biomul._adapters.documents import DocumentError, nexml_trees, phyloxml_trees
from biomul._errors import TreeFormatError
from biomul._io import limits
from biomul._io.cursor import Cursor
from biomul._io.gaps import Flaw, Gap, Place, Reason
from biomul._runtime import memory
from biomul._trees.tree import arrays_of

_ELEMENT_BYTES, _NODE_BYTES = 500, 1500  # once parsed, and while a host has the tree


def xml_places(cursor: Cursor, expected: str | None) -> Iterator[Place]:
    """The trees and gaps of the XML document at the cursor."""
    _load(cursor)
    root, places = _parse(cursor)
    found = root.tag.rpartition("}")[2].lower()
    if found == "recphylo" or any(x.tag.endswith("eventsRec") for x in places):
        cause = "this is recPhyloXML, which is not read; use the gene trees as Newick or NHX"
        raise TreeFormatError(cause, cursor.file, None, *places[root])
    if found not in ("nexml", "phyloxml") or expected not in (None, found):
        cause = f"the XML root is <{found}>, not <{expected or 'nexml> or <phyloxml'}>"
        raise Flaw.OTHER_CONTENT.error(cause, cursor.file, None, *places[root])
    trees = nexml_trees(root, cursor.file) if found == "nexml" else phyloxml_trees(root)
    for position, (element, convert) in enumerate(trees):
        cursor.n_places = number = position + 1
        name = element.get("label") or element.findtext("{*}name")
        n_nodes = sum(x.tag.endswith(("}clade", "}node")) for x in element.iter())
        if n_nodes > limits.MAX_XML_NODES:
            cause = f"too large to read: an XML tree of more than {limits.MAX_XML_NODES:,} nodes"
            raise limits.OverLimit(f"{cause}; use Newick", cursor.file, number, *places[element])
        try:
            if not n_nodes and found == "phyloxml":
                raise DocumentError("the phylogeny has no clade", element)
            tree = convert()
        except DocumentError as error:
            cause, element = error.args
            reason = Reason.DAMAGED if n_nodes or found == "nexml" else Reason.MISSING
            fault = TreeFormatError(cause, cursor.file, number, *places[element])
            yield Gap(reason, fault, name, position)
            continue
        source = f"tree {number} of {cursor.file}"
        arrays_of(tree).header = arrays_of(tree).header._replace(source=source, position=position)
        cursor.allowance.earn(1, len(cursor.text) // 8 if position == 0 else 0)
        yield tree


def _load(cursor: Cursor) -> None:
    """Get the whole text, unless a count of its signs shows that it would not fit once parsed."""
    cursor.at = counted = elements = attributes = 0  # so that lines count from the top of the file
    while True:
        text = cursor.text
        elements += text.count(b"<", counted) - text.count(b"</", counted)
        attributes += text.count(b"=", counted)
        if elements > limits.MAX_XML_ELEMENTS or attributes > limits.MAX_XML_ATTRIBUTES:
            most = (
                f"{limits.MAX_XML_ELEMENTS:,} elements or {limits.MAX_XML_ATTRIBUTES:,} attributes"
            )
            cause = f"too large to read: XML of more than {most}; split it, or use Newick"
            raise limits.OverLimit(cause, cursor.file)
        if cursor.final:
            needed = _ELEMENT_BYTES * elements + _NODE_BYTES * min(elements, limits.MAX_XML_NODES)
            memory.require(needed, f"reading {cursor.file}", "split it, or use Newick")
            return
        counted = len(text)
        cursor.more()


def _parse(cursor: Cursor) -> tuple[Element, dict[Element, tuple[int, int]]]:
    """Parse without any entity declaration, so nothing is fetched and nothing can balloon."""
    text = cursor.text.removeprefix(b"\xef\xbb\xbf")
    body = text.lstrip()
    lines_before = text.count(b"\n", 0, len(text) - len(body))
    parser, builder = expat.ParserCreate("utf-8", "}"), TreeBuilder()
    places: dict[Element, tuple[int, int]] = {}
    nesting = [0]

    def place() -> tuple[int, int]:
        return parser.CurrentLineNumber + lines_before, parser.CurrentColumnNumber + 1

    def qualified(name: str) -> str:
        return "{" + name if "}" in name else name

    def start(tag: str, attributes: dict[str, str]) -> None:
        in_tree = tag.rpartition("}")[2] == "clade" and nesting[-1] == 2
        nesting.append(nesting[-1] if in_tree else nesting[-1] + 1)
        if nesting[-1] > limits.MAX_XML_NESTING:
            cause = f"elements nest more than {limits.MAX_XML_NESTING} deep"
            raise TreeFormatError(cause, cursor.file, None, *place())
        attributes = {qualified(key): value for key, value in attributes.items()}
        places[builder.start(qualified(tag), attributes)] = place()

    def end(tag: str) -> None:
        nesting.pop()
        builder.end(qualified(tag))

    def refuse(name: str, *_: object) -> None:
        cause = f"the document uses an XML entity of its own ({name}); these are not expanded"
        raise TreeFormatError(cause, cursor.file, None, *place())

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = parser.SkippedEntityHandler = refuse
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        cause = f"broken XML, {expat.ErrorString(error.code)}"
        line, column = error.lineno + lines_before, error.offset + 1
        raise TreeFormatError(cause, cursor.file, None, line, column) from None
    return builder.close(), places
