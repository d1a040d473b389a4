"""``biomul reconcile``."""

from __future__ import annotations

import contextlib
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from biomul._families.families import Families
from biomul._families.reconcile import reconciliation, reconciliations
from biomul._families.reconcile.costs import Costs
from biomul._families.reconcile.function import reconcile_stream
from biomul._families.reconcile.reconciliation import Reconciliation
from biomul._families.reconcile.reconciliations import Reconciliations
from biomul._families.species import Species
from biomul._frontends.cli import families, messages, output
from biomul._trees.tree import arrays_of
from biomul._words import counted, listing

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
    costs = Costs.checked(args.duplication, args.loss, args.from_root)
    given = families.families(args)
    n_ambiguous = n_of_polyploids = 0
    if args.trees or args.genes:
        result, n_ambiguous, n_of_polyploids = _reconcile_and_write(args, given, costs)
    else:
        result = reconcile_stream(given, costs)
    if (args.trees or args.genes or args.branches) and (numbered := _numbered(given.species)):
        messages.say(f"the subgenomes were numbered: {listing(numbered)}")
    if n_of_polyploids:
        messages.say(_certainty(n_ambiguous, n_of_polyploids))
    view = reconciliations.view_of(result)
    if args.branches:
        output.write_lines(args.branches, families.table_lines(view.branch_table()))
    order = result.ranking() if args.ranking else np.arange(len(result))
    table = {name: np.array(column, object)[order] for name, column in view.table.items()}
    lines = output.as_json(families.json_rows(table)) if args.json else families.table_lines(table)
    output.write_lines(args.output, lines)
    output.save_plot(args.plot, result.plot_ranking if args.ranking else result.plot)


def _reconcile_and_write(
    args: Namespace, given: Families, costs: Costs
) -> tuple[Reconciliations, int, int]:
    """Reconcile the families, and write the files of ``--trees`` and ``--genes``.

    Also count the ambiguous genes that were written, and all those of polyploids.
    """
    n_lines = n_ambiguous = n_of_polyploids = 0
    n_subgenomes = Counter(given.species.labelled.leaf_labels)
    with (
        output.line_writer(args.trees) as write_trees,
        output.line_writer(args.genes) as write_genes,
        contextlib.closing(families.Unnumbered[list[str]]()) as genes,
    ):

        def take(row: int, history: Reconciliation) -> None:
            nonlocal n_lines, n_ambiguous, n_of_polyploids
            if args.trees:  # a family without a history leaves its line empty
                write_trees([""] * (row - n_lines) + [history.tree.to_newick()])
                n_lines = row + 1
            if args.genes:
                rows = list(_gene_rows(history))
                genes.add(row, list(output.tsv(rows)))
                n_ambiguous += int(history.ambiguous.sum())
                n_of_polyploids += sum(n_subgenomes[species] > 1 for _, species, *_ in rows)

        result = reconcile_stream(given, costs, take)
        write_trees([""] * (len(result) - n_lines))
        write_genes(output.tsv([_GENES]))
        write_genes(families.numbered_lines(genes, given.stream))
    return result, n_ambiguous, n_of_polyploids


def _certainty(n_ambiguous: int, n_of_polyploids: int) -> str:
    """The table names a subgenome for every gene, and so looks surer than it is."""
    genes = f"the polyploids' {counted(n_of_polyploids, 'gene')}"
    caution = "an assignment is only as sure as its gene tree"
    if not n_ambiguous:
        return f"none of {genes} is ambiguous, but {caution}"
    return (
        f"{n_ambiguous:,} of {genes} {'is' if n_ambiguous == 1 else 'are'} ambiguous, and the "
        f"subgenome written for such a gene is arbitrary; for the others, {caution}"
    )


def _numbered(species: Species) -> list[str]:
    """Where each leaf lies that the species tree does not name in a way of its own."""
    given, (start, leaves) = set(species.tree.leaf_labels), species.leaves_by_label
    singles = {label for label, n in zip(species.labels, np.diff(start), strict=True) if n == 1}
    numbered = [v for v in leaves.tolist() if species.names[v] not in given]
    return [f"{species.names[v]} is {_place(species, v, singles)}" for v in numbered]


def _place(species: Species, leaf: int, singles: set[str]) -> str:
    """By the nearest species with one subgenome, since other polyploids tell no copy apart."""
    v = leaf
    while v > 0:
        if near := [x for x in species.labels_below(species.sister[v]) if x in singles]:
            return f"{'sister' if v == leaf else 'closest'} to ({listing(near, 4)})"
        v = species.forest.parent[v]
    return f"sister to {species.names[species.sister[leaf]]}"


def _gene_rows(history: Reconciliation) -> Iterator[tuple[Any, ...]]:
    """Each gene with its species, subgenome and ambiguity. A pruned one lacks the first two."""
    view = reconciliation.view_of(history)
    labels = [*view.species_labels.leaf_labels, None]
    species = [labels[position] for position in history.mapping.tolist()]
    names, ambiguous = arrays_of(view.gene).names, history.ambiguous.tolist()
    return zip(names, species, history.subgenomes, ambiguous, strict=True)
