"""The flags that say how files are read and leaves labelled, and the reading itself."""

from __future__ import annotations

import argparse
import glob
import itertools
import os
import re
from argparse import ArgumentParser
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from biomul._errors import LabelError, LabelWarning, OptionError, TreeFormatError, message_of, warn
from biomul._frontends.cli import flags, messages
from biomul._inputs import prepare
from biomul._inputs.labels import Labeller, Labels, annotation
from biomul._io.burnin import after_burnin, check_burnin
from biomul._io.gaps import Gap, GapReport, Place, Reason, named_by_file
from biomul._io.limits import OverLimit
from biomul._io.members import Members
from biomul._io.places import Reading, gap_for, held, source_places
from biomul._io.sources import source_name
from biomul._messages import Message, Option, Phrase
from biomul._trees.tree import MulTree, arrays_of
from biomul._words import listing, quoted


class _Maps(argparse.Action):
    """One path, or a list if the flag is repeated."""

    def __call__(self, _: Any, args: argparse.Namespace, path: Any, flag: Any = None) -> None:
        given = args.labels if isinstance(args.labels, list) else [args.labels]
        args.labels = [*given, path] if isinstance(given[0], Path) else path


def add_flags(command: ArgumentParser, rooted: str = "each tree") -> None:
    """``rooted`` says what ``--outgroup`` roots."""
    rule = command.add_mutually_exclusive_group().add_argument
    rule("--labels", type=_pattern, metavar="REGEX", help="a leaf's label is group 1, or the match")
    rule(
        "--map",
        dest="labels",
        action=_Maps,
        type=Path,
        metavar="FILE",
        help="labels from rows of 'gene species'; may be repeated",
    )
    rule(
        "--tag",
        dest="labels",
        type=annotation,
        metavar="TAG",
        help="labels from this NHX, BEAST or PhyloXML tag",
    )
    rule("--shape", dest="labels", action="store_const", const="shape", help="ignore all names")
    command.add_argument(
        "--burnin",
        type=flags.number,
        default=0,
        help="trees to drop from each sample: a count or a fraction",
    )
    add = command.add_argument
    add("--skip-bad", action="store_true", help="go on past trees that cannot be read or rooted")
    add(
        "--networks",
        action="store_const",
        const="unfold",
        default="error",
        help="read networks as MUL-trees, taking every hybrid for a polyploid (not the same as "
        "--unfold, which concerns a picture)",
    )
    add(
        "--min-support",
        type=flags.numbers,
        metavar="X",
        help="contract edges with less support; 80/95 for labels of two numbers",
    )
    add("--support-tag", metavar="TAG", help="the tag that holds the support")
    add("--min-length", type=flags.number, metavar="X", help="contract inner edges up to so long")
    add(
        "--merge-sisters",
        action="store_true",
        help="in gene trees, replace each clade of one label by one leaf, to remove isoforms and "
        "alleles (and autopolyploids with them)",
    )
    add(
        "--outgroup",
        action="append",
        metavar="LABELS",
        help=f"root {rooted} on the leaves with these labels, parted by commas",
    )


def add_species_flags(command: ArgumentParser) -> None:
    """`add_flags` for a command that takes a species tree and gene trees."""
    add_flags(command, "the species tree")
    command.add_argument(
        "--species-labels",
        type=_pattern,
        metavar="REGEX",
        help="as --labels, for the species tree; by default its names are its labels",
    )


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except re.error as error:
        raise argparse.ArgumentTypeError(f"not a regular expression ({error})") from None


def expand_patterns(args: argparse.Namespace) -> None:
    """Replace a pattern such as ``*.nwk`` by its files, where the shell has not, as on Windows.

    A name that exists is never a pattern, and one that matches nothing is left for its error.
    """
    if files := getattr(args, "files", None):
        args.files = [match for name in files for match in _matches(name)]
        if args.command == "compare" and len(args.files) != 2:
            found = f"{len(args.files)} match: {listing(args.files)}"
            raise OptionError(f"compare takes two files, but {found}")
    for role in ("species", "reference", "others", "candidates"):
        if isinstance(name := getattr(args, role, None), str):
            first, *more = _matches(name)
            if more:
                found = f"{len(more) + 1} match it: {listing([first, *more])}"
                raise OptionError(f"{name} must stand for one file, but {found}")
            setattr(args, role, first)


def _matches(name: str) -> list[str]:
    if os.path.lexists(name) or not {"*", "?"}.intersection(name):
        return [name]
    pattern = name.replace("[", "[[]")  # on Windows, only "*" and "?" are wildcards
    return sorted(glob.glob(pattern)) or [name]


def families(
    args: argparse.Namespace,
    files: list[str],
    *,
    outgroup: bool = True,
    by_label: bool = False,
    against_others: bool = False,
    labels: Labels = None,
) -> Iterator[Place]:
    """The prepared trees of all the files, read lazily. No label rule is applied to them.

    A `Gap` stands where a tree is missing or was skipped. Those of several files are named by them.

    Parameters
    ----------
    outgroup
        Whether ``--outgroup`` roots these trees.
    by_label
        Whether their names are labels already.
    against_others
        Whether a lone tree is likely to be the species tree, which need not have support.
    labels
        The rule for rooting and merging, if it is not that of the flags.
    """
    run = _Run(args, files, outgroup, labels=None if labels is None else Labeller(labels))
    source = listing(map(source_name, files), 3)

    def every() -> Iterator[Place]:
        found = _fully_named(args, _of_files(args, files), source)
        yield from run.prepared(found, source, by_label, against_others)
        run.finish()

    return every()


def _of_files(args: argparse.Namespace, files: list[str]) -> Iterator[Place]:
    """Several files are read as a folder is: one without a tree costs only its own place."""
    if len(files) == 1:
        yield from _read(args, files[0], stream=True)
        return
    short = [os.path.basename(os.path.normpath(file)) for file in files]
    report, members, n_lost = GapReport(), Members("the list of files"), 0
    for file, title in zip(files, short if len(set(short)) == len(short) else files, strict=True):
        try:
            is_lone, found = _peeked(_read(args, file, stream=True))
            if is_lone:
                members.add(title)
        except TreeFormatError as error:
            gap, n_lost = gap_for(error), n_lost + 1
            is_skipped = args.skip_bad or gap.reason is Reason.MISSING
            if not is_skipped or isinstance(error, OverLimit) or n_lost == len(files):
                raise
            report.add(gap)
            found = iter([gap])
        yield from named_by_file(found, title)
    report.warn("the files")


def species_tree(
    args: argparse.Namespace, file: str, labels: Labels = None, role: str = "the species tree"
) -> MulTree:
    """The one tree of a file, rooted by ``--outgroup`` under ``labels``, and otherwise whole."""
    labeller = Labeller(_names_for_shape(labels))
    run = _Run(args, [file], outgroup=True, are_genes=False, labels=labeller)
    found = run.prepared(_read(args, file), file)
    trees = held((place for place in found if isinstance(place, MulTree)), file)
    if len(trees) != 1:
        count = f"{source_name(file)} has {len(trees)}"
        raise OptionError(f"{role} must be one tree, but {count}; its file comes first")
    run.finish()
    return trees[0]


def places(args: argparse.Namespace, files: list[str]) -> list[list[Place]]:
    """Each file's prepared trees and gaps. ``--species-tree`` describes the last."""
    run = _Run(args, files, outgroup=True)
    read = [held(_fully_named(args, _read(args, file), file), file) for file in files]
    has_sides, result = hasattr(args, "species_tree") and len(files) > 1, []
    for i, (file, own) in enumerate(zip(files, read, strict=True), 1):
        by_label = has_sides and i == len(files) and args.species_tree
        against_others = has_sides and (i == len(files) or len(read[-1]) > 1)
        found = run.prepared(iter(own), file, by_label, against_others)
        result.append(list(found))
    run.finish()
    return result


def sample(args: argparse.Namespace) -> list[MulTree]:
    """The trees of all the files together, without the gaps."""
    return [x for found in places(args, args.files) for x in found if isinstance(x, MulTree)]


def _read(args: argparse.Namespace, file: str, stream: bool = False) -> Iterator[Place]:
    """A file of one tree is no sample, and has no burn-in."""
    reading = Reading(
        skip=args.skip_bad,
        unfold=args.networks == "unfold",
        has_burnin=args.burnin > 0,
        stream=stream,
    )
    is_lone, found = _peeked(source_places(file, reading))
    return found if is_lone else after_burnin(found, args.burnin, file)


def _fully_named(args: argparse.Namespace, places: Iterator[Place], file: str) -> Iterator[Place]:
    """Under ``--skip-bad``, a tree among others that has lost some of its names is damaged."""
    is_lone, places = _peeked(places)
    if (
        is_lone
        or not args.skip_bad
        or args.labels == "shape"
        or isinstance(args.labels, annotation)
    ):
        yield from places
        return
    report = GapReport()
    for place in places:
        if isinstance(place, MulTree) and not all(names := arrays_of(place).names) and any(names):
            cause = f"leaf {names.index('') + 1} from the left has no name while others have"
            error = TreeFormatError(cause, arrays_of(place).header.source)
            report.add(place := Gap(Reason.DAMAGED, error, place.name, place.index))
        yield place
    report.warn(source_name(file))


def _peeked(places: Iterator[Place]) -> tuple[bool, Iterator[Place]]:
    """Whether there is only one place, and all of them."""
    first = list(itertools.islice(places, 2))
    return len(first) == 1, itertools.chain(first, places)


def _names_for_shape(labels: Labels) -> Labels:
    return None if labels == "shape" else labels


class _Run:
    """Roots, collapses and merges the trees of some files as the flags say, in that order."""

    def __init__(
        self,
        args: argparse.Namespace,
        files: list[str],
        outgroup: bool,
        are_genes: bool = True,
        labels: Labeller | None = None,
    ) -> None:
        messages.speak_for(args)
        check_burnin(args.burnin)
        self._args, self._files, self._labeller = args, files, labels
        weak = prepare.Weak.checked(args.min_support, args.min_length, args.support_tag)
        self._weak = weak if are_genes and weak != prepare.Weak() else None
        self._merges = are_genes and args.merge_sisters
        if self._merges and args.labels == "shape":
            raise OptionError("--merge-sisters needs labels, so it cannot be used with --shape")
        words = (x.strip() for word in args.outgroup or () for x in word.split(","))
        self._outgroup = prepare.outgroup_labels(words) if outgroup and args.outgroup else set()
        self._nowhere = set(self._outgroup)

    def prepared(
        self,
        places: Iterator[Place],
        file: str,
        by_label: bool = False,
        against_others: bool = False,
    ) -> Iterator[Place]:
        is_lone, places = _peeked(places)
        if self._outgroup:
            places = self._rerooted(places, file, Labeller(None) if by_label else self._rule())
        if self._weak is not None:
            may_lack = by_label or (is_lone and against_others)
            places = self._collapsed(places, self._weak, may_lack)
        if self._merges and not by_label:
            places = self._merged(places)
        return places

    def _collapsed(
        self, places: Iterator[Place], weak: prepare.Weak, may_lack: bool
    ) -> Iterator[Place]:
        unrooted = bool(self._outgroup) or getattr(self._args, "rooted", None) is False
        for place in places:
            if isinstance(place, MulTree):
                place = prepare.collapsed(place, weak, unrooted, may_lack)
            yield place

    def _merged(self, places: Iterator[Place]) -> Iterator[Place]:
        """Without a flag on the roots, each tree is taken as rooted or not as it is written."""
        rooted = getattr(self._args, "rooted", None)
        unrooted = None if rooted is None else not rooted
        for place in places:
            if isinstance(place, MulTree):
                place = prepare.merged(place, self._rule(), unrooted)
            yield place

    def finish(self) -> None:
        if self._nowhere:
            labels = listing(map(quoted, sorted(self._nowhere)))
            files = listing(map(source_name, self._files), 3)
            warn(f"no tree has {labels} of the outgroup in {files}", LabelWarning)

    def _rule(self) -> Labeller:
        self._labeller = self._labeller or Labeller(_names_for_shape(self._args.labels))
        return self._labeller

    def _rerooted(self, places: Iterator[Place], file: str, labeller: Labeller) -> Iterator[Place]:
        """Without ``--skip-bad``, the trees after a failure are only counted, for the error."""
        first, failed, n_places, has_rooted = None, [], 0, False
        for n_places, place in enumerate(places, 1):  # noqa: B007
            if isinstance(place, MulTree):
                labeller.codes(place, "the tree")  # a rule that does not fit is no fault of a tree
                try:
                    tag = self._args.support_tag
                    place, absent = prepare.rerooted(place, self._outgroup, labeller, tag)
                    self._nowhere &= absent
                    has_rooted = True
                except LabelError as error:
                    first = first or error
                    failed.append(place.name or str((place.index or 0) + 1))
                    fault = TreeFormatError(message_of(error))
                    place = Gap(Reason.DAMAGED, fault, place.name, place.index)
            if self._args.skip_bad or not first:
                yield place
        if first and not has_rooted:
            raise first
        if first and not self._args.skip_bad:
            count = f"{len(failed)} of {n_places}"
            skip = Phrase("pass {} to go on without these ({})", Option("errors", "skip"), count)
            message = message_of(first)
            raise LabelError(message.with_remedies(*message.remedies, skip))
        if first:
            skipped = f"{source_name(file)}: skipped tree {listing(failed, 20)}"
            warn(Message(Phrase("{}. The first: {}", skipped, message_of(first))), LabelWarning)
