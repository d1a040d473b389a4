"""Extended Newick: which nodes of the written tree are one hybrid node of a network.

A hybrid is written once for each incoming edge, and each occurrence ends in the same tag. The one
with children defines the node. All else at an occurrence, such as a length, belongs to its edge.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import NamedTuple

from biomul._io.cursor import Fault
from biomul._io.newick.details import Text, support_field, written_spans
from biomul._io.newick.kernels.buffers import NAME, NAME_END
from biomul._io.newick.names import TAG
from biomul._messages import Message
from biomul._trees.support import Written, give_support, take_support
from biomul._trees.tags import tags_of, with_tags, without_tags
from biomul._trees.tree import Details, MulTree, Note, arrays_of, canonical
from biomul._words import quoted

_INHERITANCE = re.compile(r"(?i)gamma|prob|inherit|phi\Z")


class WrittenNetwork(NamedTuple):
    """A network on the nodes of the tree that its text spells."""

    children: list[list[int]]  # as written
    definition: list[int]  # the node whose children or name a node has; as a rule, itself
    order: list[int]  # each node comes after its children and its definition
    names: dict[int, str]  # of the leaves that are their own definition
    details: Details  # without the tags and the inheritance probabilities


class _Occurrence(NamedTuple):
    node: int
    name: str  # what stands before the tag
    tag: str
    at: int  # in the cursor's text


def written_network(
    tree: MulTree, start: int, translate: Callable[[str], str] | None
) -> WrittenNetwork | None:
    """The network in a tree that was just scanned from ``start`` on, or None if it has no tags."""
    arrays = arrays_of(tree)
    assert isinstance(arrays.given_details, Text)
    text, spans = arrays.given_details.own(), written_spans(arrays.given_details)
    children: list[list[int]] = [[] for _ in spans]
    for v, above in enumerate(arrays.parent.tolist()[1:], 1):
        children[above].append(v)
    leaves = (v for v, below in enumerate(children) if not below)
    names = dict(zip(leaves, arrays.names, strict=True))
    lengths, labels, notes = arrays.details
    labels, notes = dict(labels), dict(notes)

    by_tag: dict[str, list[_Occurrence]] = {}
    for v, label in (names | labels).items():
        word = text[spans[v][NAME] : spans[v][NAME_END]]
        if b"#" in word and word[0] not in b"'\"" and (tag := TAG.search(label)):
            found = _Occurrence(v, label[: tag.start()].strip(), tag[0], start + spans[v][NAME])
            by_tag.setdefault(tag[1].upper(), []).append(found)
    # A tag that occurs only once, and after a name, is part of that name.
    hybrids = [sorted(x) for x in by_tag.values() if len(x) > 1 or not x[0].name]
    if not hybrids:
        return None

    definition = list(range(len(children)))
    for occurrences in hybrids:
        name, defining = _common_name(occurrences), _defining(occurrences, children)
        for v in (x.node for x in occurrences):
            if not children[v]:
                definition[v] = defining.node
            names.pop(v, None)
            labels.pop(v, None)
            if name and children[defining.node]:
                labels[v] = name
            _tidy_edge(v, support_field(text, spans[v]), labels, notes)
        if not children[defining.node]:
            names[defining.node] = _translated(defining, translate)
        _share_tags(defining.node, [x.node for x in occurrences], notes)
    order = _postorder(children, definition, {x.node: x for every in hybrids for x in every})
    network = WrittenNetwork(children, definition, order, names, Details(lengths, labels, notes))
    _check_repeated_definitions(network, hybrids)
    return network


def _common_name(occurrences: list[_Occurrence]) -> str:
    named = [x for x in occurrences if x.name]
    for other in named[1:]:
        if canonical(other.name) != canonical(named[0].name):
            both = f"as {quoted(named[0].name)} and as {quoted(other.name)}"
            problem = f"the hybrid {quoted(other.tag)} has two definitions that differ, {both}"
            raise Fault(Message(problem, "quote the names if this is no tag"), other.at)
    return named[0].name if named else ""


def _defining(occurrences: list[_Occurrence], children: list[list[int]]) -> _Occurrence:
    """The first occurrence with children, or else the first with a name."""
    candidates = [x for x in occurrences if children[x.node]] or [x for x in occurrences if x.name]
    if not candidates:
        first = occurrences[0]
        problem = f"the hybrid {quoted(first.tag)} has no definition"
        raise Fault(f"{problem}: none of its occurrences has children or a name", first.at)
    return candidates[0]


def _translated(leaf: _Occurrence, translate: Callable[[str], str] | None) -> str:
    try:
        return translate(leaf.name) if translate else leaf.name
    except KeyError:
        raise Fault(f"the hybrid leaf {quoted(leaf.name)} is not in TRANSLATE", leaf.at) from None


def _tidy_edge(v: int, support: str | None, labels: dict[int, str], notes: dict[int, Note]) -> None:
    """Keep the support of an edge into a hybrid, and drop what may be its probability.

    That would otherwise pass for support, if it is a bare comment or a tag such as ``prob``.
    """
    tags = {key: x for key, x in tags_of(notes.pop(v, None)).items() if not _INHERITANCE.match(key)}
    if support:
        tags.pop("support", None)  # where the details have put this same field
    if tags:
        notes[v] = tags
    if support:
        give_support(labels, notes, v, Written(support, {}))


def _share_tags(defining: int, nodes: list[int], notes: dict[int, Note]) -> None:
    """The tags of a definition hold for every copy, except for the support of its own edge."""
    shared: dict[int, Note] = {defining: notes.get(defining, "")}
    take_support({}, shared, defining)
    for v in nodes:
        if missing := without_tags(tags_of(shared.get(defining)), tags_of(notes.get(v))):
            notes[v] = with_tags(notes.get(v), tags_of(missing))


def _postorder(
    children: list[list[int]], definition: list[int], tagged: dict[int, _Occurrence]
) -> list[int]:
    """Raises for a cycle, which shows as a node that is met again before it is left."""
    order: list[int] = []
    is_left = {0: False}
    path = [(0, iter(children[0]))]
    while path:
        v, rest = path[-1]
        following = next(rest, None)
        if following is None:
            is_left[v] = True
            order.append(v)
            path.pop()
        elif following not in is_left:
            is_left[following] = False
            is_reference = definition[following] != following
            below = [definition[following]] if is_reference else children[following]
            path.append((following, iter(below)))
        elif not is_left[following]:
            last = next(tagged[u] for u, _ in reversed(path) if definition[u] != u)
            problem = f"the hybrid {quoted(last.tag)} lies below itself, so the network has a cycle"
            raise Fault(problem, last.at)
    return order


def _check_repeated_definitions(network: WrittenNetwork, hybrids: list[list[_Occurrence]]) -> None:
    """A hybrid may be written out twice, with the same leaves, shape and lengths below it."""
    children, definition = network.children, network.definition
    written_out = ([x for x in every if children[x.node]] for every in hybrids)
    repeated = [every for every in written_out if len(every) > 1]
    if not repeated:
        return
    lengths = list(map(repr, network.details.lengths.tolist()))  # as text, NaN equals NaN
    numbers: dict[object, int] = {}
    content: dict[int, int] = {}
    for v in network.order:
        if definition[v] != v:
            content[v] = content[definition[v]]
        elif children[v]:
            below = tuple(sorted((content[child], lengths[child]) for child in children[v]))
            content[v] = numbers.setdefault(below, len(numbers))
        else:
            content[v] = numbers.setdefault(canonical(network.names[v]), len(numbers))
    for first, *others in repeated:
        for other in others:
            if content[other.node] != content[first.node]:
                problem = f"the hybrid {quoted(other.tag)} has two definitions that differ"
                raise Fault(problem, other.at)
