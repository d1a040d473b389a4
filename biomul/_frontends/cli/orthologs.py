"""``biomul orthologs``."""

from __future__ import annotations

import itertools
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import warn
from biomul._families.families import roots_to_choose
from biomul._families.orthologs import function as orthologs
from biomul._frontends.cli import flags, output, reading
from biomul._inputs.labels import Labeller
from biomul._inputs.stream import Batch, Stream
from biomul._trees.support import written_support
from biomul._trees.tree import MulTree, arrays_of

PURPOSE = "single-copy trees of orthologs, cut from gene families"

_GENES = "family", "name", "gene", "species", "tree"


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
    reading.add_flags(command)
    flags.add_common(command, rooted=flags.GENE_ROOTS, time_limit=False, plot=False)


class _Family(NamedTuple):
    number: int
    name: str
    trees: list[str]
    genes: list[tuple[str, str, int]]  # name, label, and place among ``trees`` or -1


def run(args: Namespace) -> None:
    places = reading.families(args, args.files)
    orthologs.check_min_species(args.min_species)
    with output.line_writer(args.genes) as write:
        families = _with_genes_written(_families(args, places), write)
        if args.json:
            output.write_text(args.output, _as_json(families))
        else:
            output.write_lines(args.output, (tree for x in families for tree in x.trees))


def _families(args: Namespace, places: Iterable[Any]) -> Iterator[_Family]:
    labeller, n_genes = Labeller(args.labels), 0
    options = {"threads": args.threads, "outcome": "gave no ortholog tree", "keep_names": False}
    stream = Stream(places, labeller, **options)
    for batch, families in stream.map(lambda batch: list(_cut(batch, args))):
        n_genes += batch.forest.rank[-1]
        yield from families
    if stream.n_rows > 1 and len(labeller.labels) == n_genes:
        warn("no label occurs twice, so nothing was cut; pass labels= to tell the genes' species")


def _cut(batch: Batch, args: Namespace) -> Iterator[_Family]:
    forest, chosen = batch.forest, roots_to_choose(batch.trees, args.rooted)
    found = orthologs.cut(forest, chosen, batch.labels, batch.trees, args.min_species)
    for k, reason in orthologs.without_trees(forest, found, args.min_species):
        batch.skip(k, reason)
    found = found.unrooted(chosen[found.family] | args.write_unrooted)
    for k, trees in enumerate(orthologs.as_trees(found, forest, chosen, batch.trees)):
        family, genes = batch.trees[k], []
        if args.genes:
            places = np.full(family.n_leaves, -1)
            for i, ortholog in enumerate(trees):
                places[ortholog.positions] = i
            labels = [batch.labels[x] for x in forest.leaf_labels(k).tolist()]
            genes = list(zip(arrays_of(family).names, labels, places.tolist(), strict=True))
        number = batch.rows[k] if len(args.files) > 1 or family.index is None else family.index
        texts = [_newick(x, batch.labels if args.as_species else None) for x in trees]
        yield _Family(int(number), family.name or str(number), texts, genes)


def _newick(ortholog: orthologs.Ortholog, species: list[str] | None) -> str:
    """Without the mark of a root, and for ``species`` without tags: other programs refuse both."""
    tree = ortholog.tree
    details, header = arrays_of(tree).details, arrays_of(tree).header._replace(rooted=None)
    if species is None:
        bare = MulTree(
            arrays_of(tree).parent,
            arrays_of(tree).codes,
            arrays_of(tree).vocabulary,
            details,
            header,
        )
        return bare.to_newick(tags=True)
    labels = dict(details.inner_names)
    for v, note in details.notes.items():
        if support := written_support(labels.get(v), note):
            labels[v] = support
    details = details._replace(inner_names=labels, notes={})
    return MulTree(arrays_of(tree).parent, ortholog.species, species, details, header).to_newick()


def _with_genes_written(
    families: Iterable[_Family], write: Callable[[Iterable[str]], None]
) -> Iterator[_Family]:
    write(output.tsv([_GENES]))
    before = 0
    for family in families:
        rows = (
            (family.number, family.name, gene, label, None if place < 0 else before + place)
            for gene, label, place in family.genes
        )
        write(output.tsv(rows))
        before += len(family.trees)
        yield family


def _as_json(families: Iterable[_Family]) -> Iterator[str]:
    yield "["
    for comma, family in zip(itertools.chain([""], itertools.repeat(", ")), families, strict=False):
        fields = {"family": family.number, "name": family.name, "trees": family.trees}
        yield comma + output.as_json(fields)[0]
    yield "]\n"
