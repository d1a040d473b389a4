"""What the names of the files in a folder or archive say about them."""

from __future__ import annotations

import posixpath
import re

from biomul._errors import FormatWarning, SamplingWarning, TreeFormatError, warn
from biomul._io.cursor import Cursor
from biomul._io.gaps import Flaw, flaw_of
from biomul._messages import Message
from biomul._words import listing

_PACKED = re.compile(r"(?i)\.(?:gz|bz2|xz)\Z")
_TREE_ENDING = re.compile(
    r"(?i)\.(?:(?=\w*tre)\w+|newick|nwk?|nhx?|nex\w*|nxs|\w*xml|support|t|ph|zip|tar|tgz)"
)
_PLAIN_ENDINGS = "", ".txt"
_ABOUT = re.compile(r"(?i)readme|licen[cs]e")
# The words by which programs tell apart the trees of one run.
_KIND = re.compile(
    r"(?i)(?<![a-z])(?:best|result|parsimony|random|start(?:ing)?|initial|final|ml|nj|bionj|boot"
    r"|bootstraps?|bipartitions|branchlabels|support|con|consensus|mcc|(?:un|re)?rooted|resolved"
    r"|reconciled|collapsed|trees?|labelled|copy){1,3}(?![a-z])|[\W_]"
)
_SCRIPT_ENDING = re.compile(r"(?i)\.(?:py|r|rmd|p[lm]|sh|js|c|cpp|java|m|html?|css|e?ps)")
_STARTS_A_TREE = re.compile(rb"\W{0,99}?(?:\[[^]]*\]\s*)?\(")
_ENDS_A_TREE = re.compile(rb"\)[^()\n]*;[ \t\"]*(?:\n|\Z)")
_MOST_RUNS = 2000


def _ending(member: str) -> str:
    dot = member.rfind(".")
    return member[dot:] if dot > member.rfind("/") else ""


def _is_tree_file(member: str) -> bool:
    name = _PACKED.sub("", posixpath.basename(member))
    ending = _ending(name).lower()
    return (ending in _PLAIN_ENDINGS or bool(_TREE_ENDING.fullmatch(ending))) and not (
        _ABOUT.search(name)
    )


class Members:
    """Watches the files of one source for those that hold no family, or one that counts twice."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._endings: set[str] = set()  # of the files that had trees
        self._passed_over: list[str] = []
        self._first_of: dict[str, str] = {}  # by run
        self._last, self._has_twins = "", False

    def expect(self, member: str) -> None:
        """Files that end as this one does are meant to hold trees."""
        if len(self._endings) < _MOST_RUNS:
            self._endings.add(_ending(member))

    def _is_expected(self, member: str) -> bool:
        return _ending(member) in self._endings or _is_tree_file(member)

    def may_hold_trees(self, member: str | None, cursor: Cursor) -> bool:
        """A file with an odd name must start as a tree does or, if no script, end a line so."""
        if member is None or self._is_expected(member) or _STARTS_A_TREE.match(cursor.text):
            return True
        is_script = cursor.text.startswith(b"#!") or _SCRIPT_ENDING.fullmatch(_ending(member))
        return not is_script and (not cursor.final or bool(_ENDS_A_TREE.search(cursor.text)))

    def passes_over(self, member: str, error: TreeFormatError) -> bool:
        """Was this file, which failed with this error, never meant to hold a tree?"""
        name = posixpath.basename(member).lower()
        is_vague = _ending(name) in (*_PLAIN_ENDINGS, ".xml") and "tre" not in name
        is_other = is_vague and flaw_of(error) is Flaw.OTHER_CONTENT
        if self._is_expected(member) and not (is_other and _ending(member) not in self._endings):
            return False
        self._passed_over.append(member)
        return True

    def add(self, member: str) -> None:
        """Note a file that has a tree."""
        if not self._has_twins and (twin := self._twin(member)):
            self._has_twins = True
            problem = (
                f"{self._source} seems to have several trees per run: they were read from both "
                f"{twin} and {member}, so a family may count twice"
            )
            warn(Message(problem, "keep only one kind of file"), SamplingWarning)
        self._last = member

    def _twin(self, member: str) -> str | None:
        """An earlier file whose name differs only in its endings, or in words for its kind."""
        stem = _stem(member)
        for other in self._first_of.get(stem), self._last:
            if other and _ending(other) != _ending(member) and _stem(other) == stem:
                if _is_tree_file(other) or _is_tree_file(member):
                    return other
        run = "|" + " ".join(_KIND.sub(" ", member).split())
        other = self._first_of.get(run)
        if len(self._first_of) < _MOST_RUNS:  # the first runs stand for all
            self._first_of |= {stem: member, run: member}
        return other

    def warn(self) -> None:
        if self._passed_over:
            warn(
                f"{self._source}: no tree was found in {listing(self._passed_over)}", FormatWarning
            )


def _stem(member: str) -> str:
    folder, _, name = member.rpartition("/")
    return f"{folder}/{name.partition('.')[0]}"
