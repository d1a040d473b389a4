"""Branch support, wherever a program has put it: in an inner label, a tag or a comment.

`read_supports` alone decides what counts, and says what it passed over.
"""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from biomul._messages import Message, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._trees.forest import child_counts
from biomul._trees.tags import tags_of, with_tags, without_tags
from biomul._trees.tree import MulTree, Note, arrays_of, replaced
from biomul._words import listing, quoted

#: The tag that holds the support of a node whose label is taken by a name.
CONFIDENCE = "confidence"

# The first of these counts. FigTree keeps a Newick file's inner labels under "label".
_TAGS = CONFIDENCE, "posterior", "prob", "pp1", "B", "support", "bootstrap", "localPP", "label"
_LIKE_SUPPORT = re.compile(
    r"(?i)boot|ufb|lrt|abayes|supp|(?<!duplication_)confid|^(probability|bs|bp|pp|tbe|[gs]cf)$"
)
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"
_VALUE = re.compile(rf"\s*({_NUMBER})%?\s*")
_NO_VALUE = re.compile(r"(?i)\s*(?:(?:na|nan|[-*?])\s*)?")
_BEFORE_TAXON = re.compile(rf"(?s)({_NUMBER})[:|]\s*([^\W\d].*)")  # GTDB's "95:g__Name"
_RANKED_TAXON = re.compile(r"[a-z]__")
_NODE_NAME = re.compile(r"[^\W\d]+[ #-]?\d+")
_DIGIT = re.compile(r"\d")
_LABEL, _COMMENT = "(label)", "(comment)"  # as places, beside the names of tags
_FEWEST_SERIAL = 4


class Supports(NamedTuple):
    values: Array  # a row for each node, and a column for each number; NaN if there is none
    doubts: list[Message]  # each problem goes on from the name of the tree


class _Found(NamedTuple):
    """Something at a node that reads as support."""

    place: str
    text: str
    numbers: tuple[str, ...]  # "nan" for one that is left out, as in "NA/95"


def supports(tree: MulTree) -> Array:
    """Per node, the support of the edge above it as written; NaN at leaves and if there is none."""
    return read_supports(tree).values[:, 0]


def written_support(label: str | None, note: Note | None) -> str | None:
    """The support of an inner node with this label and note; of several numbers, the last."""
    found = _candidates(label, note, tags_of(note), _TAGS)
    return found[0].numbers[-1] if found and found[0].numbers[-1] != "nan" else None


def read_supports(
    tree: MulTree, tag: str | None = None, count: int = 1, may_lack: bool = False
) -> Supports:
    """The support in ``tag``, or wherever it is usual: ``count`` numbers a node, or else the last.

    That a tree which ``may_lack`` support has none is no doubt, unless something looks like it.
    """
    _, labels, notes = arrays_of(tree).details
    inner = (child_counts(arrays_of(tree).parent) > 0).tolist()
    tags = {v: tags_of(note) for v, note in notes.items() if inner[v] or "B" in note}
    is_length = tag is None and _b_is_length(tree, tags, inner)
    known = tuple(x for x in _TAGS if x != "B") if is_length else _TAGS
    chosen: dict[int, tuple[str, ...]] = {}
    doubts: dict[str, Message] = {}  # the first of each kind
    others: dict[str, None] = {}  # tags that hold numbers
    names = []  # labels and comments that hold a number, but are no support
    for v in sorted(v for v in labels.keys() | notes.keys() if inner[v]):
        label, note = labels.get(v, ""), notes.get(v)
        in_label = _numbers(label)
        if not (note or tag) and len(in_label) == count:  # the usual node
            chosen[v] = in_label
            continue
        own = {**_astral_fields(label), **tags.get(v, {})}
        if tag is None:
            found = _candidates(label, note, own, known)
        else:
            text = own.get(tag) or own.get(f'"{tag}"', "")  # Geneious quotes the name
            found = [_Found(tag, text, x)] if (x := _numbers(text)) else []
        if found:
            chosen[v] = found[0].numbers
        if v == 0:  # the root has no edge
            continue
        if found:
            doubts = dict(_doubts(found, {} if tag else own, count)) | doubts
        else:
            others |= {key: None for key, x in own.items() if _numbers(x)}
            unread = (key for key in ((tag,) if tag else known) if _DIGIT.search(own.get(key, "")))
            names += [f"{key}={own[key]}" for key in unread]
            names += [f"[{note}]"] if note and not own and _DIGIT.search(str(note)) else []
        if _DIGIT.search(label) and not (
            tag or in_label or (found and _NODE_NAME.fullmatch(label))
        ):
            names.append(label)
    values = np.full((len(inner), count), np.nan)
    if fitting := {v: x[-count:] for v, x in chosen.items() if count in (1, len(x))}:
        values[list(fitting)] = [list(map(float, x)) for x in fitting.values()]
    chosen.pop(0, None)
    if not chosen:
        if is_length:
            others.pop("B", None)
        if not may_lack or (tag is None and (others or not all(map(_NODE_NAME.fullmatch, names)))):
            doubts["none"] = _without_support(tag, is_length, list(others), names)
    elif names:
        doubts["names"] = Message(
            Phrase(
                "has {} at an inner node, which was not understood as support", quoted(names[0])
            ),
            "pass trees with bare numbers there if it is",
        )
    if tag is None and _are_serial(texts := [x[-1] for x in chosen.values()], len(inner)):
        first = listing(sorted(texts, key=int), 3)
        doubts["serial"] = Message(
            Phrase("has the support values {}, which look like the numbers of its nodes", first),
            Phrase("pass {} only if they are support", Option("support")),
        )
    return Supports(values, list(doubts.values()))


def _candidates(
    label: str | None, note: Note | None, tags: Mapping[str, str], known: tuple[str, ...]
) -> list[_Found]:
    """All that reads as the support of one node, the likeliest first."""
    texts = [(_LABEL, label)] if label and CONFIDENCE not in tags else []
    if note:
        texts += [(tag, tags[tag]) for tag in known if tag in tags]
        if isinstance(note, str):  # RAxML's "(a,b):0.1[95]"
            texts += [(_COMMENT, x) for x in note.split("][") if x.lstrip()[:1] in "0123456789.+-"]
    return [_Found(place, text, x) for place, text in texts if (x := _numbers(text))]


def _numbers(text: str) -> tuple[str, ...]:
    """The numbers of ``95``, ``80/95``, ``Node3/80/95``, ``95:Name`` or ``[pp1=0.9;...]``."""
    return _short_numbers(text) if len(text) < 40 else _any_numbers(text)


def _any_numbers(text: str) -> tuple[str, ...]:
    if named := _BEFORE_TAXON.fullmatch(text):
        return (named[1],)
    if fields := _astral_fields(text):
        text = fields.get("pp1") or fields.get("localPP", "")
    numbers = []
    for part in reversed(text.split("/")):
        if not ((value := _VALUE.fullmatch(part)) or _NO_VALUE.fullmatch(part)):
            break
        numbers.append(value[1] if value else "nan")
    return tuple(reversed(numbers)) if set(numbers) - {"nan"} else ()


_short_numbers = functools.lru_cache(4096)(_any_numbers)


def _astral_fields(label: str) -> dict[str, str]:
    fields = label.partition("[")[2].partition("]")[0].split(";") if "=" in label else []
    return {key: value for key, _, value in (x.partition("=") for x in fields) if value}


def _b_is_length(tree: MulTree, tags: dict[int, Mapping[str, str]], inner: list[bool]) -> bool:
    """Whether the tag B holds the branch lengths, as GeneRax has it, and not bootstrap values.

    Rooting or pruning may have changed some lengths since, so most are enough.
    """
    lengths, equal, unequal = arrays_of(tree).details.lengths, set(), set()
    for v, own in tags.items():
        if v and "B" in own and (found := _VALUE.fullmatch(own["B"])):
            value = float(found[1])
            if not math.isclose(value, lengths[v], rel_tol=1e-4, abs_tol=1e-6):
                unequal |= {value} if inner[v] else set()
            elif not inner[v] and value not in (0, 1, 100):  # a leaf has no such support
                return True
            elif value:
                equal.add(value)
    return len(equal) > len(unequal)


def _doubts(
    found: list[_Found], tags: Mapping[str, str], count: int
) -> Iterator[tuple[str, Message]]:
    """The kind and message of each doubt about one node's support."""
    taken, n = found[0], len(found[0].numbers)
    if count not in (1, n):
        fact = "has {} in {}, but {} thresholds, so such edges stay"
        remedy = Phrase("pass {} with one threshold for each number", Option("support"))
        yield "count", Message(Phrase(fact, _counted(n), _shown(taken), count), remedy)
    elif count == 1 and (n > 2 or taken.numbers[-1] == "nan"):
        fact = "has {} in {}, of which the last counts"
        example = Option("support", (70,) + (0,) * min(n - 1, 9))
        remedy = Phrase("pass {} or the like, with a threshold for each", example)
        yield "count", Message(Phrase(fact, _counted(n), _shown(taken)), remedy)
    alike = (_Found(key, x, _numbers(x)) for key, x in tags.items() if _LIKE_SUPPORT.search(key))
    for other in (*found[1:], *alike):
        if other.numbers and not _agree(taken.numbers[-1], other.numbers[-1]):
            fact = "has both {} and {} at a node, and the first counts"
            remedy = Phrase("pass {} to choose a tag", Option("tag"))
            yield "rival", Message(Phrase(fact, _shown(taken), _shown(other)), remedy)
            break


def _agree(a: str, b: str) -> bool:
    """Is it one value, perhaps rounded or as a percentage?"""
    x, y = sorted((float(a), float(b)))
    return a == b or math.isclose(x, y, abs_tol=0.005) or (x <= 1 < y and abs(100 * x - y) <= 0.5)


def _counted(n: int) -> str:
    return {1: "one number", 2: "two numbers", 3: "three numbers"}.get(n, f"{n} numbers")


def _shown(found: _Found) -> str:
    if found.place in (_LABEL, _COMMENT):
        return f"the {found.place.strip('()')} {quoted(found.text)}"
    return f"the tag {quoted(f'{found.place}={found.text}')}"


def _without_support(
    tag: str | None, is_length: bool, others: list[str], names: list[str]
) -> Message:
    facts = []
    if is_length:
        facts.append("its tag B holds the branch lengths")
    if names:
        facts.append(f"{quoted(names[0])} was not understood as support")
    if others:
        facts.append(f"its tags with numbers are {listing(map(quoted, others), 12)}")
        remedy = Phrase("pass {} to name the one that holds it", Option("tag"))
    else:
        remedy = Phrase("pass {} only for trees with them", Option("support"))
    where = f" in the tag {quoted(tag)}" if tag else ""
    why = f" ({', and '.join(facts)})" if facts else ""
    problem = Phrase("has no support values{}, so no edge counts as weak{}", where, why)
    return Message(problem, remedy)


def _are_serial(texts: list[str], n_nodes: int) -> bool:
    """Are these whole numbers, each once, that go no further than a count of the nodes would?"""
    if not (_FEWEST_SERIAL <= len(texts) == len(set(texts))):
        return False
    return all(x.isdecimal() and len(x) < 10 and int(x) <= n_nodes for x in texts)


class Written(NamedTuple):
    """A node's support in the form in which it was written, so that another node can take it."""

    label: str | None
    tags: dict[str, str]


def take_support(labels: dict[int, str], notes: dict[int, Note], v: int) -> Written:
    """Remove the support from node ``v``. Its name and other tags stay."""
    label = labels.pop(v) if _numbers(labels.get(v, "")) else None
    if label and (named := _BEFORE_TAXON.fullmatch(label)):
        label, labels[v] = named[1], named[2]
    note = notes.pop(v, "")
    tags = {key: x for key, x in tags_of(note).items() if _belongs_to_edge(key, x)}
    if isinstance(note, str):
        comments = note.split("][")
        label = label or next(filter(_VALUE.fullmatch, comments), None)
        note = "][".join(text for text in comments if not _VALUE.fullmatch(text))
    if rest := without_tags(note, tags):
        notes[v] = rest
    return Written(label, tags)


def _belongs_to_edge(key: str, value: str) -> bool:
    if key == "label":
        return bool(_numbers(value))
    return key in _TAGS or key.startswith("prob") or bool(_LIKE_SUPPORT.search(key))


def give_support(labels: dict[int, str], notes: dict[int, Note], v: int, support: Written) -> None:
    """Put support on node ``v``, which has none."""
    label, tags = support
    if label and _RANKED_TAXON.match(labels.get(v, "")) and _VALUE.fullmatch(label):
        labels[v] = f"{label}:{labels[v]}"
    elif label and v in labels:
        tags = {CONFIDENCE: "/".join(_numbers(label)) or label, **tags}
    elif label:
        labels[v] = label
    if tags:
        notes[v] = with_tags(notes.get(v), tags)


def moving_tag(tag: str | None, tree: MulTree, change: Callable[[MulTree], MulTree]) -> MulTree:
    """Change a tree so that ``tag`` goes with its edges, as the usual tags of support do."""
    if tag is None or _belongs_to_edge(tag, "0"):
        return change(tree)
    alias = "support in another tag"
    return _with_key(change(_with_key(tree, tag, alias)), alias, tag)


def _with_key(tree: MulTree, old: str, new: str) -> MulTree:
    notes = dict(arrays_of(tree).details.notes)
    for v, note in notes.items():
        if value := tags_of(note).get(old):
            notes[v] = with_tags(without_tags(note, [old]), {new: value})
    details = arrays_of(tree).details._replace(notes=notes)
    return replaced(tree, details=details)
