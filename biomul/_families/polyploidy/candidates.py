"""The candidates that a caller names: clades to double, or whole trees."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from biomul._errors import LabelError, OptionError
from biomul._families.families import Families, require_rooted_binary, species_tree
from biomul._families.polyploidy.doublings import as_doubling
from biomul._families.species import Species
from biomul._inputs.inputs import Tree, convert, kind_of, numbered
from biomul._inputs.labels import Labels
from biomul._inputs.outgroups import outgroup_labels
from biomul._messages import Keyword, Message, Option, Phrase
from biomul._runtime.arrays import Array
from biomul._trees.tree import MulTree, arrays_of, describe
from biomul._words import listing, quoted

#: Each clade is one label, or the labels whose common ancestor it is.
Clades = Iterable[str | Iterable[str]]


def given_candidates(
    candidates: Iterable[Tree], species_labels: Labels
) -> list[tuple[str, Species]]:
    """The caller's trees, checked and labelled, each after its role."""
    found = []
    for role, given in numbered([candidates] if kind_of(candidates) else candidates, "candidates"):
        found.append((role, species_tree(convert(given, role)[0], species_labels, role)))
        require_rooted_binary(found[-1][1], role)
    return found


def clade_nodes(species: Species, clades: Clades) -> Array:
    """The nodes of the clades, each once and in preorder."""
    number, nodes = {label: k for k, label in enumerate(species.labels)}, set()
    for clade in [clades] if isinstance(clades, str) else clades:
        if isinstance(clade, (list, tuple, set, frozenset)) and not clade:
            raise OptionError("each of the clades needs at least one label")
        wanted = sorted(outgroup_labels(clade))  # it may be a host's taxon or clade too
        if unknown := [quoted(label) for label in wanted if label not in number]:
            raise LabelError(
                f"a clade has {listing(unknown)}, but the labels of the species tree are "
                + listing(map(quoted, species.labels), 12)
            )
        nodes.add(species.ancestor_of(np.array([number[label] for label in wanted])))
    if not nodes:
        raise OptionError(Phrase("{} must name at least one clade", Keyword("clades")))
    return np.array(sorted(nodes))


def distinct(
    families: Families, candidates: list[tuple[str, Species]]
) -> tuple[dict[MulTree, str], Array, Array]:
    """Each tree once, with its name; and each row's clade and second parent, or -1."""
    species, found = families.species, {}
    met = set(species.labels).difference(families.absent)
    for role, candidate in candidates:
        tree = describe(candidate.tree, role)
        if lacking := sorted(met.difference(candidate.labels)):
            which = listing(map(quoted, lacking))
            raise LabelError(Phrase("{} lacks {}, which the families have", tree, which))
        if foreign := sorted(set(candidate.labels).difference(species.labels)):
            which = listing(map(quoted, foreign))
            problem = Phrase("{} has {}, which the species tree lacks", tree, which)
            remedy = Phrase(
                "pass {} to give all copies their species' label", Option("species_labels")
            )
            raise LabelError(Message(problem, remedy))
        if candidate.bare != species.bare and candidate.bare not in found:
            name = candidate.tree.name or arrays_of(candidate.tree).header.source or role
            found[candidate.bare] = as_doubling(species, candidate), name
    if not found:
        raise OptionError(
            Phrase("{} must have a tree other than the species tree", Keyword("candidates"))
        )
    trees = sorted(found, key=lambda bare: (found[bare][0], bare.to_newick()))
    clade, parent = np.array([(-1, -1), *(found[bare][0] for bare in trees)]).T
    return {bare: found[bare][1] for bare in trees}, clade, parent
