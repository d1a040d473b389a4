"""NeXML and PhyloXML: checks a document, then hands it to the host that reads the format."""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from biomul._adapters.documents import DocumentError, nexml_trees, phyloxml_trees
from biomul._errors import TreeFormatError
from biomul._io.cursor import Cursor
from biomul._trees.tree import MulTree

#: How deeply elements other than ``clade`` may nest.
MAX_NESTING = 100


def xml_trees(cursor: Cursor, expected: str | None) -> Iterator[MulTree]:
    """The trees of the XML document at the cursor."""
    cursor.at = 0  # so that lines count from the top of the file
    while not cursor.final:
        cursor.more()
    root, places = _parse(cursor)
    found = root.tag.rpartition("}")[2].lower()
    if found not in ("nexml", "phyloxml") or expected not in (None, found):
        cause = f"the XML root is <{found}>, not <{expected or 'nexml> or <phyloxml'}>"
        raise TreeFormatError(cause, cursor.file, None, *places[root])
    try:
        for tree in nexml_trees(root, cursor.file) if found == "nexml" else phyloxml_trees(root):
            cursor.n_trees += 1
            tree._header = tree._header._replace(source=f"tree {cursor.n_trees} of {cursor.file}")
            yield tree
    except DocumentError as error:
        cause, element = error.args
        raise TreeFormatError(cause, cursor.file, cursor.n_trees + 1, *places[element]) from None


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
        nesting.append(nesting[-1] + (not in_tree))
        if nesting[-1] > MAX_NESTING:
            cause = f"elements nest more than {MAX_NESTING} deep"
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
