"""The places of a source in order: for each a tree, or the reason why there is none."""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Iterator
from typing import TypeVar

from biomul._errors import TooLargeError, TreeFormatError, warn
from biomul._io import limits, nexus
from biomul._io.cursor import Cursor, Fault
from biomul._io.decode import chunks
from biomul._io.gaps import Gap, GapReport, Place, Reason, named_by_file
from biomul._io.members import Members
from biomul._io.newick.file import newick_places
from biomul._io.newick.table import table_cursor
from biomul._io.newick.titles import AMONG_GENE_TREES
from biomul._io.packing import CUT_OFF
from biomul._io.sources import File, Source, files, source_name
from biomul._io.xml import xml_places
from biomul._runtime import memory
from biomul._trees.tree import MulTree, arrays_of

P = TypeVar("P", bound=Place)

_EMPTY, _NO_TREE = "the file is empty", "no tree found"
_SPECIES_TREE = re.compile(r"(?i)species[ _.-]?tree|(?:^|/)species(?:\.[^/]*)?\Z")
_SPARE_MEMORY, _NODES_BETWEEN_CHECKS = 400 << 20, 1 << 21
_TREE_WEIGHT, _SMALL_TREE = 20, 150  # in nodes


def source_places(
    source: Source, format: str | None, skip: bool, burnin: bool, stream: bool
) -> Iterator[Place]:
    """Raises for a damaged tree, unless it may ``skip`` it. Gaps are reported at the end.

    A ``stream`` takes little memory, and a little more time.
    """
    reader, report, has_tree = _Reader(source, format, skip, burnin), GapReport(), False
    species_tree, has_others = None, False
    try:
        with contextlib.closing(files(source, reader.allowance, stream)) as found:
            places = itertools.chain.from_iterable(map(reader.places, found))
            for place in places:
                if isinstance(place, MulTree):
                    has_tree, name = True, arrays_of(place).header.name
                    if name and "species" in name.lower() and _SPECIES_TREE.search(name):
                        species_tree = species_tree or name
                    else:
                        has_others = True
                elif skip or place.reason is not Reason.DAMAGED:
                    report.add(place)
                else:
                    raise (
                        _with_advice(place.error) if has_tree or _any_tree(places) else place.error
                    )
                yield place
    except GeneratorExit:  # the caller has had enough, and must still learn what was left out
        report.warn(reader.name)
        raise
    if not has_tree:
        damaged = report.first.get(Reason.DAMAGED)
        raise damaged[0] if damaged else TreeFormatError(_NO_TREE, reader.name)
    report.warn(reader.name)
    reader.members.warn()
    if species_tree and has_others and "species tree" not in reader.said:
        warn(f"{reader.name}: {species_tree!r} {AMONG_GENE_TREES}")


def gap_for(error: TreeFormatError) -> Gap:
    """The place of a file that could not be read."""
    is_empty = str(error._cause).startswith((_EMPTY, _NO_TREE))
    return Gap(Reason.MISSING if is_empty else Reason.DAMAGED, error)


def _any_tree(places: Iterator[Place]) -> bool:
    try:
        return any(isinstance(place, MulTree) for place in itertools.islice(places, 100))
    except TreeFormatError:
        return False


def _with_advice(error: TreeFormatError) -> TreeFormatError:
    cause = f"{error._cause}; pass errors='skip' to go on without this tree"
    return TreeFormatError(cause, error.file, error.tree, error.line, error.column)


class _Reader:
    """Reads the files of one source."""

    def __init__(self, source: Source, format: str | None, skip: bool, burnin: bool) -> None:
        self.name, self._format, self._burnin = source_name(source), format, burnin
        self.allowance = limits.Allowance(self.name)
        self._skip = skip
        self.said: set[str] = set()
        self.members = Members(self.name)
        self._n_places = self._n_samples = 0

    def places(self, file: File) -> Iterator[Place]:
        return self._own_places(file) if file.member is None else self._named(file, file.member)

    def _named(self, file: File, member: str) -> Iterator[Place]:
        """The places of a file in a folder or archive, named by the file."""
        places = self._member_places(file, member)
        first = list(itertools.islice(places, 2))
        self._n_samples += len(first) > 1
        if first and isinstance(first[0], MulTree):
            self.members.add(member)
        if self._burnin and len(first) > 1 and self._n_samples == 2:
            warn(f"{self.name}: the burn-in is taken once from all its trees, not from each file")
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
            if has_places or not self.members.passes_over(member, str(error._cause)):
                yield gap_for(error)

    def _own_places(self, file: File) -> Iterator[Place]:
        text = chunks(
            _up_to_cut(file.blocks) if self._skip else file.blocks, file.name, file.is_utf8
        )
        cursor, format = Cursor(text, file.name, self.allowance, self.said), self._format
        found = _detect(cursor)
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
            raise TreeFormatError(f"{_NO_TREE} (read as {found})", file.name)


def _up_to_cut(blocks: Iterator[bytes]) -> Iterator[bytes]:
    """What can be had of a compressed file that is cut off."""
    has_text = False
    try:
        for block in blocks:
            has_text = True
            yield block
    except TreeFormatError as error:
        if not (has_text and str(error._cause).endswith(CUT_OFF)):
            raise
        warn(f"{error}; the trees before the cut were read")


def _detect(cursor: Cursor) -> str:
    cursor.more()
    ahead = Cursor(iter([cursor.text]), cursor.file)
    try:
        comments = ahead.skip()
    except Fault:  # a first comment that is open, or longer than the text at hand
        return "newick"
    if ahead.ended and cursor.final and not comments:
        raise TreeFormatError(_EMPTY, cursor.file)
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
    advice = "thin the trees, split the file, or take them in turn from iter_trees"
    try:
        for count, place in enumerate(places, 1):
            every.append(place)
            weight += _TREE_WEIGHT + (
                len(arrays_of(place).parent) if isinstance(place, MulTree) else 0
            )
            # Large trees are read nearly as quickly as they could be counted.
            many_small = count == most // 20 and weight < count * _SMALL_TREE
            if count > most or (many_small and _has_more_than(most + dropped, source)):
                every.clear()
                cause = f"too large to read: more than {most:,} trees; {advice}"
                raise limits.OverLimit(cause, name)
            if weight > checked + _NODES_BETWEEN_CHECKS:
                checked = weight
                if memory.available() < _SPARE_MEMORY:
                    raise MemoryError
    except MemoryError:
        count, every = len(every), []
        raise TooLargeError(f"{name}: memory is full after {count:,} trees; {advice}") from None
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
