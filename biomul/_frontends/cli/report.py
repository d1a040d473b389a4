"""``biomul report``."""

from __future__ import annotations

import contextlib
import re
import shlex
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import Any

from biomul._errors import BiomulWarning, OptionError, SamplingWarning, message_of, warn
from biomul._families.families import species_tree
from biomul._families.reconcile.costs import Costs
from biomul._frontends.cli import families, flags, infer, messages, output, reading, targets
from biomul._frontends.plots.canvas import pyplot
from biomul._frontends.report import orthofinder, page
from biomul._frontends.report.analyses import Analyses, Request
from biomul._frontends.report.content import Run
from biomul._frontends.report.sections import inputs
from biomul._io.paths import relative_to_inputs, shown
from biomul._io.read import read
from biomul._io.sources import source_name
from biomul._messages import Message, gist
from biomul._trees.tree import MulTree

PURPOSE = "one web page on gene families and their species tree, or on OrthoFinder's results"

_MOST_FILES = 10  # that the page lists


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "species",
        metavar="SPECIES",
        help="the species tree; if alone, an OrthoFinder folder, or else the gene families",
    )
    # With nargs="*", argparse would take no file that follows a flag.
    add("files", nargs="+", metavar="FILE", help="the gene families").required = False
    add(
        "--no-species-tree",
        action="store_true",
        help="all the files hold gene families; infer the species tree from them",
    )
    infer.add_subgenomes(command)
    families.add_mismatch(command)
    reading.add_species_flags(command)
    flags.add_common(command, rooted=flags.GENE_ROOTS, time_limit=False, plot=False, json=False)
    families.add_costs(command)


def run(args: Namespace) -> None:
    if args.output is None and sys.stdout.isatty():
        raise OptionError("name the page with -o report.html")
    costs = Costs.checked(args.duplication, args.loss, args.from_root)
    page.template()  # whatever is missing, say so before the work
    pyplot().switch_backend("agg")
    named = [args.species, *(args.files or ()), *_maps(args)]
    named += [path for path in (args.subgenomes, args.output) if isinstance(path, (str, Path))]
    with relative_to_inputs(named):
        with _recorded_warnings() as said:
            found = _sort_out_arguments(args)
            analyses = Analyses(_request(args, found, costs))
        for remark in inputs.remarks(analyses):
            messages.say(remark)
        about = Run(
            files=list(_files(args)),
            warnings=list(said.values()),
            command=shlex.join(["biomul", *map(_shown_word, args.words)]),
            worded=messages.worded,
        )
        text = page.page(analyses, about)
    output.write_lines(args.output, [text])


def _shown_word(word: str) -> str:
    """A word of the command, which may be a path, or a flag that is joined to one."""
    joined = re.match(r"--[\w-]+=|-o", word)
    flag = joined[0] if joined else ""
    return flag + shown(word[len(flag) :])


def _sort_out_arguments(args: Namespace) -> orthofinder.Results | None:
    """Leave the file of the species tree or None in ``species``, and the families in ``files``."""
    found = None if args.files else orthofinder.find(Path(args.species))
    if found:
        _take_orthofinder(args, found)
    elif args.no_species_tree or not args.files:
        args.species, args.files = None, [args.species, *(args.files or ())]
    # OrthoFinder's gene trees are rooted to fit its own root, and so would contradict another.
    if args.outgroup and args.rooted is None and (found or args.species is None):
        args.rooted = False
    return found


def _take_orthofinder(args: Namespace, found: orthofinder.Results) -> None:
    """Go on as if its files had been named. The user's own rule for labels goes before its map."""
    is_inferred = args.no_species_tree or found.species_tree is None
    args.species = None if is_inferred else str(found.species_tree)
    args.files = [str(found.gene_trees)]
    args.labels = args.labels or found.map
    targets.check(args)
    if not is_inferred:
        messages.say(f"taking the species tree from {found.species_tree}")
    messages.say(f"taking the gene trees from {found.gene_trees}")
    if args.labels is found.map:
        messages.say(f"taking the genes' species from {found.map or 'the start of their names'}")
    if found.resolved:
        problem = (
            "OrthoFinder has rearranged its resolved gene trees to fit the species tree, so they "
            "understate conflict"
        )
        details = "this folder has no Gene_Trees, which are as they were inferred"
        warn(Message(problem, details=details), SamplingWarning)


def _request(args: Namespace, found: orthofinder.Results | None, costs: Costs) -> Request:
    """Read all the input."""
    subgenomes = infer.given_subgenomes(args.subgenomes)
    species = args.species and reading.species_tree(args, args.species, args.species_labels)
    labels, groups, known = args.labels, None, set[str]()
    if found:
        groups = orthofinder.orthogroups(found.map) if found.map else None
        known = _species_of_run(args, found, species, groups)
        if args.labels is found.map:
            labels = orthofinder.GeneSpecies(found.map, known)
    places = list(reading.families(args, args.files, outgroup=False, labels=labels))
    if species is None:
        if len(places) == 1:
            problem = f"{source_name(args.files[0])} has only one tree"
            remedy = "if that is the species tree, name the gene trees after it"
            raise OptionError(Message(problem, remedy))
        messages.say("inferring the species tree from the gene trees")
    stand_ins = groups.stand_ins(len(places), known, args.merge_sisters) if groups else []
    return Request(
        species=species,
        places=places,
        labels=labels,
        species_labels=args.species_labels,
        rooted=args.rooted,
        mismatch=args.mismatch,
        threads=args.threads,
        costs=costs,
        subgenomes=subgenomes,
        outgroup=infer.outgroup(args) if species is None else None,
        from_orthofinder=found is not None,
        orthogroups=groups,
        stand_ins=stand_ins,
    )


def _species_of_run(
    args: Namespace,
    found: orthofinder.Results,
    species: MulTree | None,
    groups: orthofinder.Orthogroups | None,
) -> set[str]:
    """The labels that the genes of an OrthoFinder run will have, as far as they are known."""
    if species is not None:
        return set(species_tree(species, args.species_labels).labels)
    if args.labels is not found.map:
        return set()
    if groups:
        return set(groups.species)
    trees = read(found.species_tree) if found.species_tree else []
    return {label for tree in trees for label in tree.leaf_labels}


def _maps(args: Namespace) -> list[Path]:
    rules = args.labels if isinstance(args.labels, list) else [args.labels]
    return [rule for rule in rules if isinstance(rule, Path)]


def _files(args: Namespace) -> Iterator[tuple[str, str]]:
    """The content and the name of each file that was read."""
    if args.species:
        yield "species tree", source_name(args.species)
    for file in args.files[:_MOST_FILES]:
        yield "gene trees", source_name(file)
    if n_more := len(args.files[_MOST_FILES:]):
        yield "gene trees", f"{n_more:,} more files"
    for path in _maps(args):
        yield "map", shown(path)


@contextlib.contextmanager
def _recorded_warnings() -> Iterator[dict[Hashable, BiomulWarning]]:
    """The first of the warnings that give one advice. Only that is shown as usual too.

    Several analyses may notice the same thing, and differ only in their advice for Python.
    """
    said: dict[Hashable, BiomulWarning] = {}
    show = warnings.showwarning

    def record(message: Any, category: type[Warning], *args: Any, **options: Any) -> None:
        if isinstance(message, BiomulWarning):
            parts = message_of(message)
            advice = gist(parts.with_remedies(*map(messages.worded, parts.remedies)))
            if advice in said:
                return
            said[advice] = message
        show(message, category, *args, **options)

    with warnings.catch_warnings():
        warnings.showwarning = record
        yield said
