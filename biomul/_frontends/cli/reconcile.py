"""``biomul reconcile``."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.function import reconcile_stream
from biomul._families.reconcile.reconciliation import Reconciliation
from biomul._families.species import Species
from biomul._frontends.cli import families, messages, output
from biomul._trees.tree import arrays_of
from biomul._words import listing

PURPOSE = "duplications, losses and conflicts of gene families in a species tree"

_GENES = "family", "name", "gene", "species", "subgenome", "ambiguous"


def add_flags(command: ArgumentParser) -> None:
    families.add_flags(command)
    families.add_costs(command)
    add = command.add_argument
    add("--trees", metavar="FILE", help="write the rooted, resolved trees here as NHX, one a line")
    add("--branches", metavar="FILE", help="write the events on each species branch here")
    add("--genes", metavar="FILE", help="write each gene's subgenome here")
    add("--ranking", action="store_true", help="put the most discordant first, and draw those")


def run(args: Namespace) -> None:
    costs, n_lines = Costs.checked(args.duplication, args.loss, args.from_root), 0
    stream = families.families(args)
    with output.line_writer(args.trees) as trees, output.line_writer(args.genes) as genes:

        def write(row: int, history: Reconciliation) -> None:
            nonlocal n_lines
            if args.trees:  # a family without a history leaves its line empty
                trees([*[""] * (row - n_lines), history.tree.to_newick()])
            index = history._gene.index
            family, n_lines = row if index is None or len(args.files) > 1 else index, row + 1
            genes(output.tsv(_gene_rows(family, history)))

        genes(output.tsv([_GENES]))
        result = reconcile_stream(stream, costs, write if args.trees or args.genes else None)
        trees([""] * (len(result) - n_lines))
    if (args.trees or args.genes or args.branches) and (numbered := _numbered(stream.species)):
        messages.say(f"the subgenomes were numbered: {listing(numbered)}")
    if args.branches:
        output.write_lines(args.branches, families.table_lines(result._branch_table()))
    table, order = result._table(), result.ranking() if args.ranking else range(len(result))
    table = {name: np.array(column, object)[order] for name, column in table.items()}
    lines = output.as_json(families.json_rows(table)) if args.json else families.table_lines(table)
    output.write_lines(args.output, lines)
    output.save_plot(args.plot, result.plot_ranking if args.ranking else result.plot)


def _numbered(species: Species) -> list[str]:
    """Where each leaf lies that the species tree does not name in a way of its own."""
    given = set(species.tree.leaf_labels)
    return [
        f"{species.names[v]} is sister to ({listing(species.labels_below(species.sister[v]), 4)})"
        for v in species.leaves_by_label[1].tolist()
        if species.names[v] not in given
    ]


def _gene_rows(family: int, history: Reconciliation) -> Iterator[tuple[Any, ...]]:
    """A pruned gene has neither species nor subgenome."""
    gene, labels = history._gene, [*history._species_labels.leaf_labels, None]
    columns = (
        arrays_of(gene).names,
        history.mapping.tolist(),
        history.subgenomes,
        history.ambiguous.tolist(),
    )
    for name, position, subgenome, is_ambiguous in zip(*columns, strict=True):
        yield family, gene.name or str(family), name, labels[position], subgenome, is_ambiguous
