"""``biomul report``."""

from __future__ import annotations

import contextlib
import itertools
import os
import shlex
import sys
import warnings
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from biomul._errors import BiomulError, BiomulWarning, OptionError, message_of, warn
from biomul._families import families as genes
from biomul._families.concordance.function import concordance
from biomul._families.concordance.result import view_of as votes_of
from biomul._families.polyploidy import search
from biomul._families.polyploidy.function import find_polyploidy
from biomul._families.polyploidy.result import view_of as search_of
from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.function import reconcile, reconcile_all
from biomul._families.reconcile.reconciliation import Reconciliation
from biomul._families.reconcile.reconciliations import Reconciliations
from biomul._families.reconcile.reconciliations import view_of as events_of
from biomul._frontends.cli import families, flags, messages, output, reading, targets
from biomul._frontends.plots.canvas import pyplot
from biomul._frontends.report import orthofinder, page, sections
from biomul._frontends.report.embedding import Download, download
from biomul._frontends.report.sections import Section
from biomul._inputs.labels import Labeller, annotation
from biomul._io.gaps import Gap
from biomul._io.sources import source_name
from biomul._trees.tree import MulTree

PURPOSE = "one web page on gene families in a species tree, or on OrthoFinder's results"

_LONGEST_SEARCH = 120.0  # seconds of one core, by a rough estimate
_MOST_CANDIDATES, _MOST_FILES = 1000, 10  # that the page lists


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("species", metavar="SPECIES", help="the species tree, or alone an OrthoFinder folder")
    # With nargs="*", argparse would take no file that follows a flag.
    add("files", nargs="+", metavar="FILE", help="the gene families").required = False
    families.add_mismatch(command)
    reading.add_species_flags(command)
    flags.add_common(command, rooted=flags.GENE_ROOTS, time_limit=False, plot=False, json=False)
    families.add_costs(command)


def run(args: Namespace) -> None:
    if args.output is None and sys.stdout.isatty():
        raise OptionError("name the page with -o report.html")
    Costs.checked(args.duplication, args.loss, args.from_root)
    page.template()  # whatever is missing, say so before the work
    pyplot().switch_backend("agg")
    with _recorded_warnings() as said:
        found = None if args.files else _take_orthofinder(args)
        report = _Report(args, found)
        parts = {"concordance": report.concordance(), **report.reconciliation()}
        parts["polyploidy"] = report.polyploidy()
    parts["input"] = report.input(said)
    command = shlex.join(["biomul", *args.words])
    output.write_lines(args.output, [page.page(parts, report.downloads, command)])


def _take_orthofinder(args: Namespace) -> orthofinder.Results:
    """Go on as if its files had been named. The user's own rule for labels goes before its map."""
    found = orthofinder.find(Path(args.species))
    found = found if args.labels is None else found._replace(map=None)
    args.species, args.files = str(found.species_tree), [str(found.gene_trees)]
    args.labels = args.labels or found.map
    targets.check(args)
    messages.say(f"taking the species tree from {found.species_tree}")
    messages.say(f"taking the gene trees from {found.gene_trees}")
    if found.map or args.labels is None:
        messages.say(f"taking the genes' species from {found.map or 'the start of their names'}")
    if found.resolved:
        warn(
            "OrthoFinder has rearranged its resolved gene trees to fit the species tree, so they "
            "understate conflict; this folder has no Gene_Trees, which are as they were inferred"
        )
    return found


@contextlib.contextmanager
def _recorded_warnings() -> Iterator[dict[str, None]]:
    """They are shown as usual too."""
    said: dict[str, None] = {}
    show = warnings.showwarning

    def record(message: Any, category: type[Warning], *args: Any, **options: Any) -> None:
        if issubclass(category, BiomulWarning):
            said[messages.worded(message)] = None
        show(message, category, *args, **options)

    with warnings.catch_warnings():
        warnings.showwarning = record
        yield said


class _Report:
    """Reads the trees once, and runs on them each analysis that the species tree allows."""

    def __init__(self, args: Namespace, found: orthofinder.Results | None) -> None:
        self.args, self.downloads = args, list[Download]()
        self._tree = reading.species_tree(args, args.species, args.species_labels)
        self._species, rule = genes.species_tree(self._tree, args.species_labels), args.labels
        if found and rule is found.map:
            rule = orthofinder.label_rule(found.map, self._species.labels)
        self._lacks_map = bool(found) and args.labels is None
        self._options = {
            name: getattr(args, name) for name in ("species_labels", "rooted", "mismatch")
        }
        self._options["labels"] = Labeller(rule)  # a map is read once too
        self._places: list[Any] = list(reading.families(args, args.files, outgroup=False))
        self._trees = [place for place in self._places if isinstance(place, MulTree)]
        self._result: Reconciliations | None = None
        self._no_history = _objection(genes.require_rooted_binary, self._species)
        advice = "the repeats are taken as subgenomes where duplications and losses are counted"
        self._copies = _objection(genes.require_no_copies, self._species, advice)

    def _on_all(self, analysis: Callable[..., Any], **options: Any) -> Any:
        options |= self._options
        return analysis(self._tree, self._places, threads=self.args.threads, **options)

    def _offer(self, name: str, content: str, table: Any, most: int | None = None) -> None:
        lines = itertools.islice(families.table_lines(table), most and most + 1)
        self.downloads.append(download(name, content, lines))

    def concordance(self) -> Section:
        if self._copies:
            return sections.skipped("The vote on the branches", self._copies)
        result = self._on_all(concordance)
        self._offer(
            "concordance.tsv", "the votes and rivals of each branch", votes_of(result).table()
        )
        return sections.of_concordance(result)

    def reconciliation(self) -> dict[str, Section]:
        if self._no_history:
            return {
                "events": sections.skipped("The count of events", self._no_history),
                "families": sections.skipped("The ranking", self._no_history),
            }
        costs = {name: getattr(self.args, name) for name in ("duplication", "loss", "from_root")}
        result = self._result = self._on_all(reconcile_all, **costs)
        self._offer(
            "families.tsv", "the events and discordance of each family", events_of(result).table
        )
        self._offer("branches.tsv", "the events on each branch", events_of(result).branch_table())
        named = [result.species_tree.to_newick()]
        self.downloads.append(
            download("species.nwk", "the tree with the names of its nodes", named)
        )

        def history(row: int) -> Reconciliation:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", BiomulWarning)  # they were given for all families
                return reconcile(self._tree, self._places[row], **costs, **self._options)

        return {
            "events": sections.of_events(result),
            "families": sections.of_families(result, history),
        }

    def polyploidy(self) -> Section:
        what = "The search for a polyploidy"
        if self._no_history or self._copies:
            change = "rooted and binary" if self._no_history else "without repeated labels"
            advice = f"This command runs it, given a species tree {change} in place of SPECIES:"
            command = self._search_command("SPECIES")
            return sections.skipped(what, self._no_history or self._copies, advice, command)
        unrooted = genes.roots_to_choose(self._trees, self.args.rooted)
        nodes = np.bincount(unrooted, [2 * tree.n_leaves for tree in self._trees], 2).tolist()
        seconds = search.rough_seconds(self._species.n_nodes, nodes, 100 * len(self._trees))
        if seconds > _LONGEST_SEARCH:
            reason = f"it would take one core very roughly {seconds / 60:,.0f} minutes"
            advice = "This command runs it, and --clade limits it to the clades that you suspect:"
            return sections.skipped(what, reason, advice, self._search_command(self.args.species))
        result = self._on_all(find_polyploidy)
        content = f"the cheapest candidates, up to {_MOST_CANDIDATES:,}"
        self._offer("polyploidy.tsv", content, search_of(result).table(slice(_MOST_CANDIDATES)))
        self.downloads.append(download("best.nwk", "the best candidate", [result.tree.to_newick()]))
        return sections.of_polyploidy(result)

    def _search_command(self, species: str) -> str:
        """``biomul polyploidy`` on the same trees, read in the same way."""
        args = self.args
        words = ["biomul", "polyploidy", species, *args.files, *_label_flags(args.labels)]
        words += ["--map", "Orthogroups.tsv"] * self._lacks_map
        words += ["--skip-bad"] * args.skip_bad + ["--mismatch", "prune"] * (
            args.mismatch == "prune"
        )
        words += [] if args.rooted is None else ["--rooted" if args.rooted else "--unrooted"]
        given = {
            "--species-labels": args.species_labels and args.species_labels.pattern,
            "--outgroup": args.outgroup and ",".join(args.outgroup),
            "--burnin": args.burnin or None,
            "--min-length": args.min_length,
            "--support-tag": args.support_tag,
        }
        if args.min_support is not None:
            given["--min-support"] = "/".join(map(output.number, np.ravel(args.min_support)))
        return shlex.join(words + [f"{flag}={x}" for flag, x in given.items() if x is not None])

    def input(self, said: dict[str, None]) -> Section:
        args, left_out = self.args, list(self._left_out())
        files = [("species tree", source_name(args.species))]
        files += [("gene trees", source_name(file)) for file in args.files[:_MOST_FILES]]
        if more := len(args.files[_MOST_FILES:]):
            files.append(("gene trees", f"{more:,} more files"))
        files += [("map", os.fspath(x)) for x in np.ravel(args.labels) if isinstance(x, Path)]
        if left_out:
            lines = output.tsv([("name", "reason"), *left_out])
            self.downloads.append(download("left_out.tsv", "the families left out, and why", lines))
        sizes = [tree.n_leaves for tree in self._trees]
        return sections.of_input(sizes, len(self._species.labels), files, left_out, said)

    def _left_out(self) -> Iterator[tuple[str, str]]:
        result = self._result
        for row, place in enumerate(self._places):
            name = result.names[row] if result else place.name or str(row)
            if isinstance(place, Gap):
                yield name, messages.worded(place.error)
            elif result and np.isnan(result.cost[row]):
                yield name, "the species tree has none of its species"


def _objection(require: Callable[..., None], *args: Any) -> str:
    """What a check has against the species tree, if anything."""
    try:
        require(*args)
    except BiomulError as error:
        return messages.worded(message_of(error)).partition(". If this is a gene tree")[0]
    return ""


def _label_flags(rule: Any) -> list[str]:
    if rule is None or rule == "shape":
        return ["--shape"] * bool(rule)
    if isinstance(rule, annotation):
        return [f"--tag={rule.tag}"]
    if hasattr(rule, "pattern"):
        return [f"--labels={rule.pattern}"]
    return [f"--map={path}" for path in np.ravel(rule)]
