"""``biomul orthologs``."""

from __future__ import annotations

import contextlib
from argparse import ArgumentParser, Namespace
from collections.abc import Generator, Iterator
from typing import Any

from biomul._families.orthologs.cutting import Ortholog
from biomul._families.orthologs.many import CutFamily, Cutter
from biomul._frontends.cli import families, flags, output, reading
from biomul._trees.support import written_support
from biomul._trees.tree import MulTree, arrays_of

PURPOSE = "single-copy trees of orthologs, cut from gene families"

_GENES = "family", "name", "gene", "species", "tree"
_NEAREST = "family", "name", "gene", "species", "copy", "in_paralog", "tree"


def add_flags(command: ArgumentParser) -> None:
    add = command.add_argument
    add("files", nargs="+", metavar="FILE", help="the gene families")
    add("--min-species", type=flags.number, default=4, metavar="N", help="per tree; default 4")
    add("--as-species", action="store_true", help="name leaves by label, for ASTRAL or IQ-TREE")
    add(
        "--write-unrooted",
        action="store_true",
        help="write all trees unrooted, and not only those whose root was chosen",
    )
    add("--genes", metavar="FILE", help="write each gene's tree here, counted from 0")
    add(
        "--nearest",
        metavar="FILE",
        help="write here each gene's nearest copy that is in a tree, and that tree",
    )
    reading.add_flags(command)
    flags.add_common(command, rooted=flags.GENE_ROOTS, time_limit=False, plot=False)


def run(args: Namespace) -> None:
    cutter = Cutter(
        reading.families(args, args.files),
        args.labels,
        args.rooted,
        args.min_species,
        unroot_all=args.write_unrooted,
        find_nearest=bool(args.nearest),
        ignores_weights=True,  # they are not written
        keep_names=bool(args.genes or args.nearest or args.json),
        rising=True,
        threads=args.threads,
    )
    with contextlib.closing(_trees(args, cutter)) as trees:
        if args.json:
            output.write_text(args.output, _as_json(trees, cutter))
        else:
            output.write_lines(args.output, (line for _, lines in trees for line in lines))


def _trees(args: Namespace, cutter: Cutter) -> Generator[tuple[int, list[str]], None, None]:
    """Each family's row and trees. After the last one, the tables of the genes are written."""
    species, n_before = cutter.labels if args.as_species else None, 0
    with (
        output.line_writer(args.genes) as write_genes,
        output.line_writer(args.nearest) as write_nearest,
        contextlib.closing(families.Unnumbered[list[str]]()) as genes,
        contextlib.closing(families.Unnumbered[list[str]]()) as nearest,
    ):
        for family in cutter:
            if args.genes:
                rows = _gene_rows(family, cutter.labels, n_before)
                genes.add(family.row, list(output.tsv(rows)))
            if args.nearest:
                rows = _nearest_rows(family, cutter.labels, n_before)
                nearest.add(family.row, list(output.tsv(rows)))
            n_before += len(family.trees)
            yield family.row, [_newick(ortholog, species) for ortholog in family.trees]
        for write, header, held in (write_genes, _GENES, genes), (write_nearest, _NEAREST, nearest):
            write(output.tsv([header]))
            write(families.numbered_lines(held, cutter.stream))


def _gene_rows(family: CutFamily, labels: list[str], n_before: int) -> Iterator[tuple[Any, ...]]:
    """Each gene with its species and its tree, which is counted through all the families."""
    species = [labels[x] for x in family.species.tolist()]
    trees = [None if place < 0 else n_before + place for place in family.places().tolist()]
    return zip(arrays_of(family.family).names, species, trees, strict=True)


def _nearest_rows(family: CutFamily, labels: list[str], n_before: int) -> Iterator[tuple[Any, ...]]:
    genes = list(_gene_rows(family, labels, n_before))
    copies = zip(family.nearest.tolist(), family.is_in_paralog.tolist(), strict=True)
    for (name, species, _), (position, is_in_paralog) in zip(genes, copies, strict=True):
        copy, _, tree = genes[position] if position >= 0 else (None, None, None)
        yield name, species, copy, is_in_paralog, tree


def _newick(ortholog: Ortholog, species: list[str] | None) -> str:
    """A tree as other programs take it: its root unmarked and, if named by ``species``, no tags."""
    arrays = arrays_of(ortholog.tree)
    details, header = arrays.details, arrays.header._replace(rooted=None)
    if species is None:
        tree = MulTree(arrays.parent, arrays.codes, arrays.vocabulary, details, header)
        return tree.to_newick(tags=True)
    labels = dict(details.inner_names)
    for v, note in details.notes.items():
        if support := written_support(labels.get(v), note):
            labels[v] = support
    details = details._replace(inner_names=labels, notes={})
    return MulTree(arrays.parent, ortholog.species, species, details, header).to_newick()


def _as_json(trees: Iterator[tuple[int, list[str]]], cutter: Cutter) -> Iterator[str]:
    with contextlib.closing(families.Unnumbered[list[str]]()) as held:
        for row, lines in trees:
            held.add(row, lines)
        yield "["
        for i, (number, name, lines) in enumerate(held.numbered(cutter.stream)):
            if i > 0:
                yield ", "
            yield from output.as_json({"family": number, "name": name, "trees": lines})
        yield "]\n"
