"""Writing Newick, and extended Newick for networks."""

from __future__ import annotations

import math
import re
from urllib.parse import quote

from biomul._trees.conventions import LOST
from biomul._trees.network import fold
from biomul._trees.tags import comment_of, is_nhx, with_nhx
from biomul._trees.tree import MulTree, arrays_of

_BARE = re.compile(r"""[^][\s(),:;'"#=>{}\\\ufeff\uff0c]*""")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0a-\x1f\ud800-\udfff]")
_NUMBER = re.compile(r"\d[\d.eE+-]*")


def to_newick(tree: MulTree, tags: bool | None = None) -> str:
    """See `MulTree.to_newick`."""
    parent, details = arrays_of(tree).parent.tolist(), arrays_of(tree).details
    lengths, names = details.lengths.tolist(), iter(arrays_of(tree).names)
    notes = {v: with_nhx(note, {}) for v, note in details.notes.items()} if tags else details.notes
    nhx = {v: comment_of(note) for v, note in notes.items() if is_nhx(note) and tags is not False}
    rooted = arrays_of(tree).header.rooted
    if nhx and rooted and parent.count(0) <= 2:  # ETE refuses the flag, and this root needs none
        rooted = None
    parts = [{True: "[&R] ", False: "[&U] ", None: ""}[rooted]]

    def fields(v: int, name: str) -> str:
        text = name if math.isnan(lengths[v]) else f"{name}:{lengths[v]!r}"
        return f"{text}[{nhx[v]}]" if nhx.get(v) else text

    for v, above in enumerate(parent):
        following = parent[v + 1] if v + 1 < len(parent) else -1
        if following == v:
            parts.append("(")
            continue
        name = next(names)
        # A bare number after an inner label could be taken for its decimals, and a lone leaf
        # for a title.
        risky = above < 0 or (bool(details.inner_names) and bool(_NUMBER.fullmatch(name)))
        parts.append(fields(v, _spelled(name, risky)))
        while above != following:
            parts.append(")" + fields(above, _spelled(details.inner_names.get(above, ""), False)))
            above = parent[above]
        parts.append("," if above >= 0 else ";")
    return "".join(parts)


def to_network(tree: MulTree) -> str:
    """See `MulTree.to_network`. A hybrid is defined where it first occurs."""
    network = fold(tree)
    tags = {node: f"#H{k}" for k, node in enumerate(network.hybrids, 1)}
    root = len(network.children) - 1
    parts: list[str] = []
    defined: set[int] = set()
    todo: list[int | str] = [";", root]  # nodes, and the text between them
    while todo:
        node = todo.pop()
        if isinstance(node, str):
            parts.append(node)
        elif node in defined:
            parts.append(tags[node])
        elif node in network.names:
            name = network.names[node]
            # Bare, a lone leaf could be taken for a title, and a nameless one for a stray comma.
            text = _spelled(name, always_quote=node == root or not name)
            parts.append(f"({text}){tags[node]}" if node in tags else text)
            defined.add(node)
        else:
            first, *others = network.children[node]
            parts.append("(")
            todo.append(")" + tags.get(node, ""))
            for child in reversed(others):
                todo += [child, ","]
            todo.append(first)
            defined.add(node)
    return "".join(parts)


def _spelled(name: str, always_quote: bool) -> str:
    if _UNWRITABLE.search(name):
        # A line break inside quotes means a wrapped line, so such names are percent-encoded.
        return f"'{quote(name, safe=' ', errors='surrogatepass')}'[%]"
    if _BARE.fullmatch(name) and not (always_quote or name.endswith(LOST)):
        return name
    return "'" + name.replace("'", "''") + "'"
