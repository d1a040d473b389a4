"""The places of a source in order: for each a tree, or the reason why there is none."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from biomul._errors import (
    FormatWarning,
    SamplingWarning,
    TooLargeError,
    TreeFormatError,
    message_of,
    warn,
)
from biomul._io import limits, nexus
from biomul._io.cursor import Cursor, Fault
from biomul._io.decode import chunks
from biomul._io.gaps import Flaw, Gap, GapReport, Place, Reason, flaw_of, named_by_file
from biomul._io.members import Members
from biomul._io.newick.file import newick_places
from biomul._io.newick.table import table_cursor
from biomul._io.newick.titles import among_gene_trees
from biomul._io.sources import File, Source, files, source_name
from biomul._io.xml import xml_places
from biomul._messages import Either, Message, Option, Phrase
from biomul._runtime import memory
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import quoted

P = TypeVar("P", bound=Place)

_SPECIES_TREE = re.compile(r"(?i)species[ _.-]?tree|(?:^|/)species(?:\.[^/]*)?\Z")
_SPARE_MEMORY, _NODES_BETWEEN_CHECKS = 400 << 20, 1 << 21
_TREE_WEIGHT, _SMALL_TREE = 20, 150  # in nodes


class Reading(NamedTuple):
    """How a source is to be read."""

    format: str | None = None  # None to detect it
    skip: bool = False  # whether a damaged tree is a gap, and no error
    unfold: bool = False  # whether networks are unfolded, and not refused
    has_burnin: bool = False  # whether the caller will drop the first trees
    stream: bool = False  # whether to take little memory, and a little more time


def source_places(source: Source, reading: Reading) -> Iterator[Place]:
    """The trees and gaps of a source. The gaps are also reported, in a warning at the end."""
    reader, report, has_tree = _Reader(source, reading), GapReport(), False
    species_tree, has_others = None, False
    try:
        with contextlib.closing(files(source, reader.allowance, reading.stream)) as found:
            places = itertools.chain.from_iterable(map(reader.places, found))
            for place in places:
                if isinstance(place, MulTree):
                    has_tree, name = True, arrays_of(place).header.name
                    if name and "species" in name.lower() and _SPECIES_TREE.search(name):
                        species_tree = species_tree or name
                    else:
                        has_others = True
                elif reading.skip or place.reason is not Reason.DAMAGED:
                    report.add(place)
                elif has_tree or _any_tree(places):
                    raise _with_advice(place.error)
                else:
                    raise place.error
                yield place
    except GeneratorExit:  # the caller has had enough, and must still learn what was left out
        report.warn(reader.name)
        raise
    if not has_tree:
        damaged = report.first.get(Reason.DAMAGED)
        raise damaged[0] if damaged else Flaw.NO_TREE.error("no tree found", reader.name)
    report.warn(reader.name)
    reader.members.warn()
    if species_tree and has_others and "species tree" not in reader.said:
        warn(among_gene_trees(f"{reader.name}: {quoted(species_tree)}"), FormatWarning)


def gap_for(error: TreeFormatError) -> Gap:
    """The place of a file that could not be read."""
    return Gap(Reason.MISSING if flaw_of(error) is Flaw.NO_TREE else Reason.DAMAGED, error)


def _any_tree(places: Iterator[Place]) -> bool:
    try:
        return any(isinstance(place, MulTree) for place in itertools.islice(places, 100))
    except TreeFormatError:
        return False


def _with_advice(error: TreeFormatError) -> TreeFormatError:
    skip = Phrase("pass {} to go on without this tree", Option("errors", "skip"))
    cause = error._cause.with_remedies(*error._cause.remedies, skip)
    return TreeFormatError(cause, error.file, error.tree, error.line, error.column)


class _Reader:
    """Reads the files of one source."""

    def __init__(self, source: Source, reading: Reading) -> None:
        self.name, self._reading = source_name(source), reading
        self.allowance = limits.Allowance(self.name)
        self.said: set[str] = set()
        self.members = Members(self.name)
        self._n_places = self._n_samples = 0

    def places(self, file: File) -> Iterator[Place]:
        return self._own_places(file) if file.member is None else self._named(file, file.member)

    def _named(self, file: File, member: str) -> Iterator[Place]:
        """The places of a file in a folder or archive, named by the file."""
        places = self._member_places(file, member)
        first = list(itertools.islice(places, 2))
        if first and isinstance(first[0], MulTree):
            self.members.add(member)
        if len(first) > 1:
            self._n_samples += 1
            if self._reading.has_burnin and self._n_samples == 2:
                problem = "the burn-in is taken once from all its trees, not from each file"
                warn(f"{self.name}: {problem}", SamplingWarning)
        for place in named_by_file(itertools.chain(first, places), member, self._n_places):
            self._n_places += 1
            yield place

    def _member_places(self, file: File, member: str) -> Iterator[Place]:
        """What is wrong with a whole file costs only that file."""
        has_places = False
        try:
            for place in self._own_places(file):
                if not has_places:
                    self.members.expect(member)
                has_places = True
                yield place
        except limits.OverLimit:
            raise
        except TreeFormatError as error:
            if has_places or not self.members.passes_over(member, error):
                yield gap_for(error)

    def _own_places(self, file: File) -> Iterator[Place]:
        blocks = _up_to_cut(file.blocks) if self._reading.skip else file.blocks
        text = chunks(blocks, file.name, file.is_utf8)
        cursor = Cursor(text, file.name, self.allowance, self.said, self._reading.unfold)
        format, found = self._reading.format, _detect(cursor)
        if format is not None and found != {"nhx": "newick"}.get(format, format):
            if not (found == "xml" and format.endswith("xml")):
                raise TreeFormatError(f"the content is {found}, not {format}", file.name)
        if found == "xml":
            yield from xml_places(cursor, format)
        elif found == "nexus":
            yield from nexus.nexus_places(cursor)
        elif (table := table_cursor(cursor)) or self.members.may_hold_trees(file.member, cursor):
            cursor = table or cursor
            yield from newick_places(cursor)
        if not cursor.n_places:
            raise Flaw.NO_TREE.error(f"no tree found (read as {found})", file.name)


def _up_to_cut(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """What can be had of a compressed file that is cut off."""
    has_text = False
    try:
        for block in blocks:
            has_text = True
            yield block
    except TreeFormatError as error:
        if not (has_text and flaw_of(error) is Flaw.CUT_OFF):
            raise
        warn(Phrase("{}; the trees before the cut were read", message_of(error)), FormatWarning)


def _detect(cursor: Cursor) -> str:
    cursor.more()
    ahead = Cursor(iter([cursor.text]), cursor.file)
    try:
        comments = ahead.skip()
    except Fault:  # a first comment that is open, or longer than the text at hand
        return "newick"
    if ahead.ended and cursor.final and not comments:
        raise Flaw.NO_TREE.error("the file is empty", cursor.file)
    if ahead.text.startswith(b"<", ahead.at) and not ahead.text.startswith(b"<NA>", ahead.at):
        return "xml"
    if header := nexus.HEADER.search(ahead.text, ahead.at, ahead.at + 1024):
        title = ahead.text[ahead.at : header.start()]
        if not title or (title.rstrip(b" \t").endswith(b"\n") and b");" not in title):
            cursor.at = len(cursor.text) - len(ahead.text) + header.start()
            return "nexus"
    return "newick"


def held(places: Iterator[P], source: Source, dropped: int = 0) -> list[P]:
    """All the places as a list, unless they are too many or memory is about to run out.

    ``dropped`` says how many of the source's places came before them.
    """
    every: list[P] = []
    name, most, weight, checked = source_name(source), limits.MAX_TREES, 0, 0
    remedy = Either(
        "thin the trees, split the file, or take them in turn from iter_trees",
        "thin the trees or split the file",
    )
    try:
        for count, place in enumerate(places, 1):
            every.append(place)
            weight += _TREE_WEIGHT
            if isinstance(place, MulTree):
                weight += len(arrays_of(place).parent)
            # Large trees are read nearly as quickly as they could be counted.
            many_small = count == most // 20 and weight < count * _SMALL_TREE
            if count > most or (many_small and _has_more_than(most + dropped, source)):
                every.clear()
                cause = Message(f"too large to read: more than {most:,} trees", remedy)
                raise limits.OverLimit(cause, name)
            if weight > checked + _NODES_BETWEEN_CHECKS:
                checked = weight
                if memory.available() < _SPARE_MEMORY:
                    raise MemoryError
    except MemoryError:
        count, every = len(every), []
        problem = f"{name}: memory is full after {count:,} trees"
        raise TooLargeError(Message(problem, remedy)) from None
    return every


def _has_more_than(most: int, source: Source) -> bool:
    """Count the ends of trees in a source that can be opened again, which is far quicker to do."""
    name, is_path = source_name(source), isinstance(source, (str, os.PathLike)) and source != "-"
    if not (is_path and (os.path.isfile(name) or os.path.isdir(name))):
        return False
    allowance, count = limits.Allowance(name), 0
    with (
        contextlib.suppress(TreeFormatError),
        contextlib.closing(files(source, allowance)) as found,
    ):
        for file in found:
            for text in chunks(file.blocks, file.name, file.is_utf8):
                ends = max(text.count(b");"), text.count(b";\n"))
                allowance.earn(ends, len(text) if ends else 0)
                count += ends
                if count > 1.01 * most:  # some end other commands
                    return True
    return False
