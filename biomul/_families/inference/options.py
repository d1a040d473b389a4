"""The options of the inference, checked against the species that the families have."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from biomul._adapters.objects import text_of
from biomul._errors import LabelError, OptionError, SamplingWarning, warn
from biomul._families.inference.constraints import Wishes
from biomul._families.inference.limits import require_room
from biomul._families.inference.shapes import first_side, restricted
from biomul._families.species import Species
from biomul._families.unknown import ROLE
from biomul._messages import Keyword, Message, Option, Phrase, Text
from biomul._runtime.arrays import Array, ints
from biomul._trees.forest import Forest
from biomul._trees.names import look_alikes
from biomul._trees.order import with_labels
from biomul._trees.rooting import rooted_at
from biomul._trees.tree import arrays_of, canonical, describe
from biomul._words import listing, quoted, shortened

_ENOUGH_ROOTS = 50


def no_families() -> OptionError:
    return OptionError("there are no families to infer a species tree from")


def checked_subgenomes(subgenomes: Any) -> dict[str, int] | None:
    """The numbers by label, or None if every species has one."""
    if subgenomes is None:
        return {}
    if _is_count(subgenomes) and subgenomes == 1:
        return None
    if not hasattr(subgenomes, "items"):
        cause = "{} must give species their numbers of subgenomes, or be 1, not {}"
        raise OptionError(Phrase(cause, Keyword("subgenomes"), shortened(repr(subgenomes))))
    found = {}
    for species, n in subgenomes.items():
        label = canonical(text_of(species))
        if not _is_count(n):
            cause = "the number of subgenomes of {} must be a whole number from 1, not {}"
            raise OptionError(Phrase(cause, quoted(label), shortened(repr(n))))
        found[label] = int(n)
    require_room(max(found.values(), default=0))
    return found


def _is_count(n: Any) -> bool:
    return isinstance(n, numbers.Real) and not isinstance(n, bool) and n % 1 == 0 and float(n) >= 1


def wishes_of(
    names: list[str],
    species: Species | None,
    subgenomes: dict[str, int] | None,
    outgroup: set[str] | None,
    families_have_roots: bool,
) -> Wishes:
    """``names`` are the species that the families have, in the order of their numbers."""
    known = names if species is None else species.labels
    _require_known(set(subgenomes or ()), known, "subgenomes")
    counts = ints(len(names), fill=1)
    if subgenomes is not None:
        counts[:] = [subgenomes.get(name, 0) for name in names]
    trusted = None if species is None else _without_absent(species, names)
    if outgroup is not None:
        _require_known(outgroup, known, "outgroup")
        if species is not None:
            _require_branch(species, outgroup)
        is_outside = np.array([name in outgroup for name in names])
        if is_outside.all() or not is_outside.any():
            cause = "the families must have genes both of the outgroup and of other species"
            raise OptionError(Message(cause, details=f"they have {listing(map(quoted, names))}"))
        if trusted is not None:
            edge = np.array([_parting_node(trusted, is_outside)])
            trusted = rooted_at(trusted, edge, np.ones(1, np.bool_))[0]
        return Wishes(counts, trusted, True, is_outside, True)
    if species is not None and trusted is not None and _is_rooted(species):
        if trusted.has_two_way_root()[0]:
            return Wishes(counts, trusted, True, first_side(trusted))
        if families_have_roots:  # they resolve the polytomy that is left without one side
            return Wishes(counts, trusted, True)
    if not families_have_roots and len(names) > 2:
        problem: Text = "the families are unrooted, so nothing says where the root is"
        if species is not None:
            problem = Phrase(
                "the families are unrooted, and {} gives their species no root",
                describe(species.tree, ROLE),
            )
        raise OptionError(
            Message(
                problem,
                Phrase("name an outgroup with {}", Option("outgroup")),
                Phrase("if the families' roots are real, pass {}", Option("rooted", True)),
            )
        )
    return Wishes(counts, trusted)


def have_roots(forest: Forest, unrooted: Array) -> bool:
    """Are enough families rooted to give the root? A few may be written so by chance."""
    tells = forest.leaf_counts() > 2
    n_rooted, n_telling = int((tells & ~unrooted).sum()), int(tells.sum())
    return n_rooted >= min(_ENOUGH_ROOTS, n_telling / 4)


def _is_rooted(species: Species) -> bool:
    is_two_way = bool(species.forest.has_two_way_root()[0])
    return is_two_way and arrays_of(species.tree).header.rooted is not False


def _require_known(wanted: set[str], known: list[str], option: str) -> None:
    if unknown := sorted(wanted.difference(known)):
        problem = Phrase(
            "{} names {}, but there is no such species",
            Keyword(option),
            listing(map(quoted, unknown)),
        )
        details = f"the species are {listing(map(quoted, known), 12)}"
        if alike := look_alikes(unknown, known):
            details = f"{listing(alike)} look alike"
        raise LabelError(Message(problem, "check the spelling", details=details))


def _without_absent(species: Species, names: list[str]) -> Forest:
    """The tree of the species that the families have, under their numbers."""
    is_met = np.isin(np.array(species.labels, object), np.array(names, object))
    if not is_met.all():
        absent = [quoted(species.labels[x]) for x in np.flatnonzero(~is_met).tolist()]
        problem = Phrase(
            "no family has a gene of {}, so the inferred tree lacks them", listing(absent)
        )
        remedy = "check their labels, or leave them out of the species tree"
        warn(Message(problem, remedy), SamplingWarning)
    return with_labels(restricted(species.forest, is_met)[0], np.cumsum(is_met) - 1)


def _parting_node(tree: Forest, is_outside: Array) -> int:
    """The node whose branch parts the marked species from the rest, or 0."""
    before = np.append(0, np.cumsum(is_outside[tree.leaf_labels(0)]))
    n_marked, sizes = before[tree.rank[tree.end]] - before[tree.rank[:-1]], tree.sizes()
    has_them = (n_marked == sizes) & (sizes == before[-1])
    has_the_rest = (n_marked == 0) & (sizes == sizes[0] - before[-1])
    return int((has_them | has_the_rest).argmax())


def _require_branch(species: Species, outgroup: set[str]) -> None:
    is_outside = np.array([label in outgroup for label in species.labels])
    if not is_outside.all() and not _parting_node(species.forest, is_outside):
        problem = Phrase(
            "no branch of {} parts the outgroup ({}) from the other species",
            describe(species.tree, ROLE),
            listing(map(quoted, sorted(outgroup))),
        )
        raise LabelError(Message(problem, "name all the species on one side of a branch"))


def require_links(forest: Forest, names: list[str]) -> None:
    """Refuse families that have too few species in common, or that are all tiny."""
    if len(names) < 3:
        return
    is_gene = forest.label >= 0
    labels, trees = forest.label[is_gene], forest.tree_of_nodes()[is_gene]
    n_families = np.bincount(np.unique(trees * len(names) + labels) % len(names))
    if forest.n_trees > 2 and 2 * np.count_nonzero(n_families == 1) > len(names):
        alone = [quoted(names[x]) for x in np.flatnonzero(n_families == 1).tolist()]
        raise LabelError(
            Message(
                "most labels occur in one family only, so they seem to name genes and not species",
                Phrase("pass {} to give each gene its species", Option("labels")),
                details=f"they are {listing(alone, 3)}",
            )
        )
    group = np.arange(len(names))
    while True:  # each family passes its least group on to all its species
        least, before = (
            np.minimum.reduceat(group[labels], forest.rank[forest.start[:-1]]),
            group.copy(),
        )
        np.minimum.at(group, labels, least[trees])
        if np.array_equal(group, before):
            break
    if group.any():
        smallest = np.unique(group)[np.unique(group, return_counts=True)[1].argmin()]
        apart = [quoted(names[x]) for x in np.flatnonzero(group == smallest).tolist()]
        raise OptionError(
            Message(
                f"no family links {listing(apart)} to the other species, so no tree can join them",
                Phrase("if these are names of genes, pass {}", Option("labels")),
                "otherwise add families that have species of both groups",
            )
        )
    if forest.leaf_counts().max() < 3:
        raise OptionError("no family has three genes, so none says anything of the species tree")
