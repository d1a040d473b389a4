"""What is said when the species of the genes are not those of the species tree."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

from biomul._errors import LabelError
from biomul._families.species import Species
from biomul._inputs.labels import Labeller
from biomul._inputs.stream import Batch
from biomul._messages import Message, Option, Phrase, Text
from biomul._trees.names import look_alikes
from biomul._trees.rules import remedy_for_unknown
from biomul._trees.tree import MulTree, canonical, describe
from biomul._words import counted, listing, quoted

ROLE = "the species tree"
ORDER = "the species tree comes first, and the gene trees second"
SWAPPED = f"were the trees swapped? Here {ORDER}"

_SEPARATOR = re.compile(r"[\W_]")
_MOST_PRUNED, _MOST_ALIKE = 12, 3


def unknown_species(
    species: Species, labeller: Labeller, batch: Batch, k: int, is_first: bool
) -> LabelError:
    """The error for tree ``k``, which has labels that the species tree lacks.

    ``is_first`` says that no gene so far had a known species. Only then may the trees be swapped.
    """
    own, known = {batch.labels[x] for x in batch.forest.leaf_labels(k).tolist()}, species.labels
    unknown = sorted(own.difference(known))
    problem = Phrase(
        "{} has genes labelled {}, but {} has no such species",
        batch.describe(k),
        listing(map(quoted, unknown)),
        describe(species.tree, ROLE),
    )
    rule = remedy_for_unknown(batch.trees[k].leaf_labels, known)
    if not labeller.names_are_labels and len(unknown) < len(own):
        rule = None  # the caller's rule fits the other genes, so the fault is in these labels
    if rule is None and (alike := look_alikes(unknown, known)):
        problem = Phrase("{}; {} look alike", problem, listing(alike, _MOST_ALIKE))
    prune = Phrase("pass {} to drop such genes", Option("mismatch", "prune"))
    if len(unknown) < len(own):
        return LabelError(Message(problem, *filter(None, [rule, prune])))
    remedies: list[Text] = [
        rule or Phrase("pass {} to turn the genes' names into species", Option("labels"))
    ]
    if swap := labeller.remedy_for_swap(batch.trees[k]):
        remedies = [swap]
    elif not is_first:
        remedies.append(prune)
    elif set(_SEPARATOR.split(" ".join(known))).issuperset(_SEPARATOR.split(unknown[0])):
        other = Phrase("pass {} if the species tree needs a rule too", Option("species_labels"))
        remedies = [SWAPPED, other]
    details = f"the species are {listing(map(quoted, known))}"
    return LabelError(Message(problem, *remedies, details=details))


def are_swapped(species: MulTree, family: MulTree, labeller: Labeller) -> bool:
    """Does the genes' rule turn the names of the "species tree" into those of the "family"?"""
    labels = set(map(canonical, labeller.labels_in(species)))
    if "" in labels or not labels.isdisjoint(species.leaf_labels):
        return False
    return not labels.isdisjoint(family.leaf_labels)


def dropped_genes(
    pruned: Counter[str], known: Sequence[str], absent: Sequence[str], names_are_labels: bool
) -> Message:
    """``pruned`` counts them by label, and ``absent`` are the species without a gene."""
    counts = sorted(pruned.items(), key=lambda item: (-item[1], item[0]))
    which = listing((f"{quoted(label)} ({n:,})" for label, n in counts), _MOST_PRUNED)
    problem = f"dropped {counted(pruned.total(), 'gene')} with labels that {ROLE} lacks: {which}"
    alike = look_alikes(sorted(pruned), absent)
    details = f"{listing(alike)} look alike" if alike else ""
    rule = remedy_for_unknown([*pruned, *known], known) if names_are_labels else None
    return Message(problem, *filter(None, [rule]), details=details)


def without_genes(absent: Sequence[str]) -> Message:
    problem = Phrase(
        "no family has a gene of {}, and those losses favour false events and hide real ones",
        listing(absent),
    )
    return Message(problem, "leave such species out of the species tree")
