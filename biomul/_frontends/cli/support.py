"""``biomul support``."""

from __future__ import annotations

import math
from argparse import ArgumentParser, Namespace
from typing import Any

from biomul._errors import warn
from biomul._frontends.cli import flags, output, reading
from biomul._inputs.labels import Labeller
from biomul._messages import Phrase
from biomul._summaries.results import Support, view_of
from biomul._summaries.support import MISMATCHES, support
from biomul._trees.tags import with_tags
from biomul._trees.tree import MulTree
from biomul._words import listing, quoted

PURPOSE = "a tree with the share of other trees that have each of its clades"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("reference", metavar="REFERENCE", help="the tree whose clades are looked for")
    add("files", nargs="+", metavar="FILE", help="their trees are taken together")
    add(
        "--mismatch",
        choices=MISMATCHES,
        default="error",
        help="what to do if labels differ; 'match' takes any copy numbers",
    )
    add("--species-tree", action="store_true", help="the reference is named by label already")
    reading.add_flags(command)
    flags.add_common(command)


def run(args: Namespace) -> None:
    rule = None if args.species_tree else args.labels
    references = [reading.species_tree(args, args.reference, rule, "the reference")]
    trees = (x for x in reading.families(args, args.files) if isinstance(x, MulTree))
    options = {
        name: getattr(args, name) for name in ("rooted", "mismatch", "time_limit", "threads")
    }
    options["labels"] = Labeller(args.labels, references if args.species_tree else ())
    write_summary(support(references[0], trees, **options), args, {})


def write_summary(result: Support, args: Namespace, facts: dict[str, Any]) -> None:
    """The tree as Newick, which other programs open, or all that is known as JSON."""
    tree, names = view_of(result).annotated(with_tags)
    lines = [tree.to_newick()]
    if names:
        problem = "Newick has one label for a node, so the support replaces the names {}"
        warn(Phrase(problem, listing(map(quoted, names.values()))))
    if args.json:
        values = [None if math.isnan(x) else x for x in result.values.tolist()]
        clades = {"clusters": result.clusters, "values": values, "counts": result.counts.tolist()}
        lines = output.as_json({"tree": lines[0], **facts, **clades})
    output.write_lines(args.output, lines)
    output.save_plot(args.plot, result.plot)
