"""OrthoFinder's results: where its trees are, whose genes they hold, and what got no tree."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import NamedTuple

from biomul._errors import LabelWarning, OptionError, warn
from biomul._io.mapfile import GeneMap, read_maps
from biomul._io.orthofinder import gene_prefix, in_trees
from biomul._messages import Message, Phrase
from biomul._trees.build import build, no_details
from biomul._trees.tree import Header, MulTree, canonical
from biomul._words import listing, quoted

#: OrthoFinder builds a tree only for an orthogroup of so many genes or more.
FEWEST_GENES = 4

# Each from the best to the worst. Up to version 2.2 the trees were in a folder Orthologues_<date>.
_SPECIES_TREES = (
    "Species_Tree/SpeciesTree_rooted_node_labels.txt",
    "Species_Tree/SpeciesTree_rooted.txt",
    "Orthologues_*/SpeciesTree_rooted_node_labels.txt",
    "Orthologues_*/SpeciesTree_rooted.txt",
)
_INFERRED = "Gene_Trees/Gene_Trees.txt", "Gene_Trees"
_RESOLVED = "Resolved_Gene_Trees/Resolved_Gene_Trees.txt", "Resolved_Gene_Trees", "Recon_Gene_Trees"
_MAPS = "Orthogroups/Orthogroups.tsv", "Orthogroups/Orthogroups.csv", "Orthogroups.csv"
#: Where the results of a run are, seen from the folders above them.
_RUNS = "", "Results_*/", "OrthoFinder/Results_*/"
_NAME_THE_FILES = "name a species tree and then the gene trees, or the folder of one run"


class Results(NamedTuple):
    species_tree: Path | None  # a run that was stopped after the gene trees has none
    gene_trees: Path
    map: Path | None  # a run that started from the trees of another has none
    resolved: bool  # whether OrthoFinder has rearranged the gene trees to fit the species tree


def find(folder: Path) -> Results | None:
    """The files of the one run that is in this folder, or None if it is not OrthoFinder's."""
    if not folder.is_dir():
        return None
    trees = next(filter(None, (_species_trees(folder, run) for run in _RUNS)), [])
    if len(trees) > 1:
        runs = listing(str(tree.parent) for tree in trees)
        problem = f"{folder} holds several runs of OrthoFinder"
        raise OptionError(Message(problem, _NAME_THE_FILES, details=f"their trees are in {runs}"))
    places = [trees[0].parent, trees[0].parent.parent] if trees else [folder]
    inferred, table = _first(places, _INFERRED), _first(places, _MAPS)
    if not (trees or table):
        return None
    if not (genes := inferred or _first(places, _RESOLVED)):
        problem = f"{places[-1]} has no trees in Gene_Trees or Resolved_Gene_Trees"
        raise OptionError(Message(problem, _NAME_THE_FILES))
    return Results(trees[0] if trees else None, genes, table, resolved=not inferred)


def _species_trees(folder: Path, run: str) -> list[Path]:
    """The best species tree of each run."""
    found = (tree for pattern in _SPECIES_TREES[::-1] for tree in folder.glob(run + pattern))
    return sorted({tree.parent: tree for tree in found}.values())


def _first(folders: Iterable[Path], names: Iterable[str]) -> Path | None:
    """The first that is there and not empty."""
    paths = (folder / name for name in names for folder in folders)
    return next((x for x in paths if x.is_file() or (x.is_dir() and any(x.iterdir()))), None)


class GeneSpecies:
    """A rule for labels: a gene's species by the table, or else by the start of its name.

    The name of one species may start with that of another, so that a gene fits both. It then goes
    to the longer name, with a warning.
    """

    def __init__(self, table: Path | None, species: Iterable[str]) -> None:
        self._genes = read_maps([table]) if table else GeneMap()
        self._by_prefix: dict[str, list[str]] = defaultdict(list)
        for name in sorted(set(species)):
            self._by_prefix[gene_prefix(name)].append(name)
        self._has_warned = False

    def __call__(self, gene: str) -> str | None:
        if known := self._genes(gene):
            return known
        starts = (gene[: found.end()] for found in re.finditer("_", gene))
        fitting = [name for start in starts for name in self._by_prefix.get(start, ())]
        if len(fitting) > 1 and not self._has_warned:
            self._has_warned = True
            problem = Phrase(
                "the gene {} fits both the species {} and {}; it was given to the second, and so "
                "were the genes with names like it",
                *map(quoted, (gene, *fitting[-2:])),
            )
            remedy = "put the run's Orthogroups/Orthogroups.tsv into the folder, or pass --map"
            warn(Message(problem, remedy), LabelWarning)
        return fitting[-1] if fitting else None


class Orthogroups(NamedTuple):
    """What the table of orthogroups says of those that got no tree."""

    species: list[str]
    n_all: int
    n_large: int  # those with enough genes for a tree
    small: list[list[str]]  # of each other one that has several species, the species of its genes

    def stand_ins(self, n_trees: int, species: Collection[str], merged: bool) -> list[MulTree]:
        """Unresolved trees for the small orthogroups, named by species.

        Among few species, an orthogroup reaches four genes mostly by a duplication, so those with
        a tree overstate how common second copies are. The others restore the balance, and say
        nothing on any branch. If only a share of the large orthogroups has a tree, the same share
        of the small ones is taken. Those of one species are left out, since OrthoFinder lists them
        only if they have a duplicate. With ``merged`` sisters each species counts once.
        """
        groups = [group for group in self.small if all(name in species for name in group)]
        n_taken = round(len(groups) * min(n_trees / max(self.n_large, 1), 1))
        trees = []
        for k in range(n_taken):
            group = groups[k * len(groups) // n_taken]
            names = sorted(set(group)) if merged else group
            parent = [-1] + [0] * len(names)
            trees.append(build(parent, names, no_details(len(parent)), Header(rooted=True)))
        return trees


def orthogroups(table: Path) -> Orthogroups | None:
    """Count the genes in a table with a column for each species. None if it is no such table."""
    with table.open(encoding="utf-8", errors="replace") as lines:
        rows = (line.rstrip("\r\n").split("\t")[1:] for line in lines if line.strip())
        species = [canonical(in_trees(name.strip('"'))) for name in next(rows, [])]
        n_all, n_large, small = 0, 0, []
        for cells in rows:
            # OrthoFinder has replaced the commas within names.
            counts = [cell.count(",") + 1 if cell.strip() else 0 for cell in cells]
            n_all += 1
            if sum(counts) >= FEWEST_GENES:
                n_large += 1
                continue
            group = [name for name, n in zip(species, counts, strict=False) for _ in range(n)]
            if len(set(group)) > 1:
                small.append(group)
    return Orthogroups(species, n_all, n_large, small) if len(species) > 1 else None
