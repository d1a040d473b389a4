"""Finding the species tree, the gene trees and the map among OrthoFinder's results."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from biomul._errors import OptionError
from biomul._io.mapfile import GeneMap, read_maps
from biomul._words import listing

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


class Results(NamedTuple):
    species_tree: Path
    gene_trees: Path
    map: Path | None  # a run that started from the trees of another has none
    resolved: bool  # whether OrthoFinder has rearranged the gene trees to fit the species tree


def find(folder: Path) -> Results:
    """The files of the one run that is in this folder."""
    usage = "name a species tree and then the gene trees, or one folder of OrthoFinder's results"
    if not folder.is_dir():
        folder.stat()  # says so if there is no such thing
        raise OptionError(f"{folder} is no folder; {usage}")
    trees = next(filter(None, (_species_trees(folder, run) for run in _RUNS)), None)
    if not trees:
        raise OptionError(f"{folder} has no {_SPECIES_TREES[1]}; {usage}")
    if len(trees) > 1:
        runs = listing(str(tree.parent) for tree in trees)
        raise OptionError(
            f"{folder} holds several runs of OrthoFinder, with trees in {runs}; {usage}"
        )
    places = trees[0].parent, trees[0].parent.parent
    inferred = _first(places, _INFERRED)
    if not (genes := inferred or _first(places, _RESOLVED)):
        raise OptionError(f"{places[1]} has no trees in Gene_Trees or Resolved_Gene_Trees; {usage}")
    return Results(trees[0], genes, _first(places, _MAPS), not inferred)


def _species_trees(folder: Path, run: str) -> list[Path]:
    """The best species tree of each run."""
    found = (tree for pattern in _SPECIES_TREES[::-1] for tree in folder.glob(run + pattern))
    return sorted({tree.parent: tree for tree in found}.values())


def _first(folders: Iterable[Path], names: Iterable[str]) -> Path | None:
    """The first that is there and not empty."""
    paths = (folder / name for name in names for folder in folders)
    return next((x for x in paths if x.is_file() or (x.is_dir() and any(x.iterdir()))), None)


def label_rule(table: Path | None, species: Iterable[str]) -> Callable[[str], str | None]:
    """The species of a gene by the map, or else by what OrthoFinder writes before its name."""
    genes = read_maps([table]) if table else GeneMap()
    prefixes = {re.sub("[.():,]", "_", name) + "_": name for name in species}
    start = re.compile("|".join(map(re.escape, sorted(prefixes, key=len, reverse=True))))

    def label(name: str) -> str | None:
        if known := genes(name):
            return known
        return prefixes[found[0]] if (found := start.match(name)) else None

    return label
