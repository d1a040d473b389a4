"""The findings of an inference and its doubts, in a biologist's words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from biomul._families.inference.copy_tests import ceiling_of
from biomul._families.inference.counting import MOST_SUBGENOMES
from biomul._families.inference.view import Event, SpeciesTreeView
from biomul._messages import Option, Phrase, Text
from biomul._runtime.arrays import Array
from biomul._words import counted, listing

_FEW_FAMILIES = 20  # fewer cannot pass the test of copy numbers unless nearly all have kept both
_MANY = 10  # families at the greatest number
_OFTEN_DOUBLED, _FAR_MORE = 0.1, 0.2  # shares of a species' families
_USUAL_FILTERS = 3  # families are often kept only if no species has more genes
_MOST_BRANCHES_NAMED, _MOST_LEAVES_NAMED, _MOST_POLYPLOIDS_NAMED = 3, 4, 15


def lines(view: SpeciesTreeView) -> list[Text]:
    return [overview(view), *event_lines(view), *doubts(view), *trace_lines(view)]


def overview(view: SpeciesTreeView) -> str:
    families, counts = counted(view.n_families, "family"), np.array(list(view.subgenomes.values()))
    sentences = [f"This is an estimate from {families} of {len(counts):,} species."]
    for k in np.unique(counts[counts > 1])[::-1].tolist():
        names = [name for name, n in view.subgenomes.items() if n == k]
        verb = "has" if len(names) == 1 else "have"
        sentences.append(f"{_and(names, _MOST_POLYPLOIDS_NAMED)} {verb} {k} subgenomes.")
    was_counted = not view.is_given[counts == 1].all()
    if counts.max() > 1 and was_counted:
        sentences.append("In the others there is no evidence of more than one.")
    elif was_counted:
        sentences.append("There is no evidence of a polyploid, which does not rule one out.")
    elif counts.max() == 1:
        sentences.append("Each was given one subgenome.")
    return " ".join(sentences)


def event_lines(view: SpeciesTreeView) -> list[str]:
    return [_event_line(view, k, event) for k, event in enumerate(view.events, 1)]


def _event_line(view: SpeciesTreeView, number: int, event: Event) -> str:
    who = _and(event.species, _MOST_POLYPLOIDS_NAMED)
    if len(event.species) > 1:
        who = f"the ancestor of {who}"
    sentences = [f"Event {number}: {len(event.nodes)} genomes came together in {who}."]
    if event.kind == "auto":
        sentences.append(
            "They are each other's closest relatives, as after an autopolyploidy, or a cross of "
            "parents that no sampled species separates."
        )
    else:
        cause = "an allopolyploidy" if event.kind == "allo" else "a doubling and a cross"
        sentences.append(f"As after {cause}, {'; '.join(_places(view, event))}.")
    if len(event.nodes) > 2:
        sentences.append(f"That takes {len(event.nodes) - 1} steps, whose order is unknown.")
    holders = listing(event.species) if len(event.species) == 1 else "any of these species"
    sentences.append(
        f"Of the families that have {holders}, {event.retained:.0%} keep genes of more than one "
        "of these subgenomes."
    )
    return " ".join(sentences)


def _places(view: SpeciesTreeView, event: Event) -> Iterator[str]:
    """Where each copy lies, the most closely placed first."""
    sizes = view.forest.sizes()
    for v in sorted(event.nodes, key=lambda v: sizes[view.sisters[v]]):
        sister, which = view.sisters[v], _subgenome(view, v)
        if sister not in event.nodes:
            yield f"{which} {_beside(view, event, sister)}"
        elif v < sister:
            place = _beside(view, event, view.sisters[view.forest.parent[v]])
            yield f"{which} and {_subgenome(view, sister)} are sisters, and their clade {place}"


def _subgenome(view: SpeciesTreeView, v: int) -> str:
    """A copy of several species is told by one leaf, which is of the same species in each copy."""
    leaves = _leaves(view, v)
    if len(leaves) == 1:
        return listing([view.names[v]])
    labels = view.tree.leaf_labels
    leaf = min(leaves, key=lambda u: labels[view.forest.rank[u]])
    return f"the subgenome of {listing([view.names[leaf]])}"


def _beside(view: SpeciesTreeView, event: Event, sister: int) -> str:
    """The place next to a clade. If that has copies of the same event, they are named as such."""
    end = view.forest.end
    if sister in event.nodes:
        return f"is sister to {_subgenome(view, sister)}"
    copies = [v for v in event.nodes if sister < v < end[sister]]
    if not copies:
        return f"is sister to {_clade(view, sister)}"
    names = []
    for child in sister + 1, end[sister + 1]:  # a leaf of each, so that they span the clade
        others = [u for u in _leaves(view, child) if not any(v <= u < end[v] for v in copies)]
        names += [view.names[u] for u in others[:1]]
    names += [_subgenome(view, v) for v in copies]
    return f"branched off just before the common ancestor of {_and(names, len(names))}"


def _leaves(view: SpeciesTreeView, v: int) -> Array:
    return v + np.flatnonzero(view.forest.label[v : view.forest.end[v]] >= 0)


def _and(names: Sequence[str], most: int) -> str:
    if len(names) == 1 or len(names) > most:
        return listing(names, most)
    return f"{listing(names[:-1], most)} and {listing(names[-1:])}"


def _clade(view: SpeciesTreeView, v: int) -> str:
    """By the names of its leaves. A large one is told by a leaf on each side of its root."""
    forest, leaves = view.forest, _leaves(view, v)
    if len(leaves) == 1:
        return listing([view.names[v]])
    if len(leaves) <= _MOST_LEAVES_NAMED:
        return f"the clade of {_and([view.names[u] for u in leaves], _MOST_LEAVES_NAMED)}"
    ends = [view.names[leaves[0]], view.names[leaves[leaves >= forest.end[v + 1]][0]]]
    return f"the clade of {len(leaves)} that joins {_and(ends, 2)}"


def doubts(view: SpeciesTreeView) -> list[Text]:
    return [*doubts_of_polyploids(view), *_doubts_of_other_branches(view)]


def doubts_of_polyploids(view: SpeciesTreeView) -> list[Text]:
    parents = [
        f"A parent of event {event} is in doubt: {text}."
        for event, text in _close_rivals(view)
        if event
    ]
    return [
        *_doubts_of_families(view),
        *_doubts_of_counts(view),
        *_doubts_of_old_copies(view),
        *parents,
    ]


def _doubts_of_families(view: SpeciesTreeView) -> Iterator[Text]:
    if view.n_families < _FEW_FAMILIES:
        yield "Do not rely on this: so few families can hardly show a species tree or a polyploid."
        return
    n_families = view.gene_numbers.sum(axis=1)
    if rare := [x for x, n in zip(view.subgenomes, n_families, strict=True) if n < _FEW_FAMILIES]:
        yield (
            f"Fewer than {_FEW_FAMILIES} families have {listing(rare)}, which says little of "
            "their places and their subgenomes."
        )


def _doubts_of_counts(view: SpeciesTreeView) -> Iterator[Text]:
    counts, greatest = (
        np.array(list(view.subgenomes.values())),
        ceiling_of(view.gene_numbers).greatest,
    )
    # Unfiltered families tail off, so that only one or two have the greatest number.
    ends_abruptly = greatest <= MOST_SUBGENOMES and view.gene_numbers[:, greatest].sum() >= _MANY
    if not view.is_given.all() and (greatest <= _USUAL_FILTERS or ends_abruptly):
        doubt = (
            f"counts of {greatest} or more subgenomes are in doubt, and polyploids can be missed"
        )
        yield Phrase(
            "No species has more than {} in any family. The families may have been filtered, and "
            "then {}; give the numbers that you know with {}.",
            counted(greatest, "gene"),
            doubt if greatest > 1 else "no polyploid can show",
            Option("subgenomes"),
        )
    sisters = [x.species[0] for x in view.events if len(x.species) == 1 and x.kind != "allo"]
    if sisters:
        yield Phrase(
            "The copies of {} are sisters within one species, as alleles, isoforms or two "
            "individuals would be. If the families have such, pass {}.",
            _and(sisters, _MOST_POLYPLOIDS_NAMED),
            Option("merge_sisters", True),
        )
    if suspects := _often_doubled(view):
        yield (
            f"Far more families than usual have several genes of {suspects}, but these families "
            "cannot tell a polyploidy from single duplications. More of them might."
        )
    table = zip(view.subgenomes, counts.tolist(), view.counted.tolist(), strict=True)
    if more := [f"{name} ({seen})" for name, n, seen in table if seen > n]:
        yield f"The copy numbers show more subgenomes than were given for {listing(more)}."


def _often_doubled(view: SpeciesTreeView) -> str:
    """The species with no evidence of a genome duplication that stand out all the same."""
    doubled, n_families = 1 - view.shares[:, 0], view.gene_numbers.sum(axis=1)
    error = np.sqrt(doubled * (1 - doubled) / n_families)
    excess = doubled - np.quantile(doubled, 0.5, method="lower")
    stands_out = (excess > np.maximum(_FAR_MORE, 3 * error)) & (n_families >= _FEW_FAMILIES)
    names = [
        f"{name} ({share:.0%})"
        for k, ((name, n), share) in enumerate(zip(view.subgenomes.items(), doubled, strict=True))
        if stands_out[k] and n == 1 and view.evidence[k] == "none" and not view.is_given[k]
    ]
    return _and(names, _MOST_POLYPLOIDS_NAMED) if names else ""


def _doubts_of_old_copies(view: SpeciesTreeView) -> Iterator[str]:
    """Where every species often has several genes, old duplications can pass for events."""
    if 1 - view.shares[:, 0].max() < _OFTEN_DOUBLED:
        return
    is_complete = (view.gene_numbers.sum(axis=1) == view.n_families).all()
    if is_complete and (view.counted[~view.is_given] > 1).any():
        yield (
            "Every family has every species. If the others were left out, that favours duplicated "
            "families, and can feign a polyploid; try again with all of them."
        )
    # An event at the root looks the same as one above it, of which some species kept less.
    second = view.sisters[1] if view.events else 0
    for number, event in enumerate(view.events, 1):
        is_on_both_sides = event.nodes[0] < second <= event.nodes[-1]
        if is_on_both_sides or event.species in map(view.species_below, (1, second)):
            yield (
                f"Event {number} lies at the root, and every species often has several genes. It "
                "may be an older duplication that all of them share; a more distant outgroup "
                "would tell."
            )


def _close_rivals(view: SpeciesTreeView) -> Iterator[tuple[int, str]]:
    """Each in words, with the number of the event whose parent it changes, or 0."""
    forest = view.forest
    for v in np.flatnonzero(view.rival >= 0).tolist():
        children = [v + 1, int(forest.end[v + 1])]
        moved, stays, sister = children[view.rival[v]], children[1 - view.rival[v]], view.sisters[v]
        own, rival = view.votes[v, 0], view.votes[v, 1 + view.rival[v]]
        clades = [_clade(view, u) for u in (moved, stays, sister)]
        text = f"{clades[0]} may be closer to {clades[2]} than to {clades[1]}"
        text += f" ({rival:,.0f} votes against {own:,.0f})" if own + rival else " (no family tells)"
        near = [k for k, x in enumerate(view.events, 1) if {moved, stays, sister} & set(x.nodes)]
        yield min(near, default=0), text


def _doubts_of_other_branches(view: SpeciesTreeView) -> Iterator[str]:
    others = [text for event, text in _close_rivals(view) if not event]
    if others:
        start = "One branch is" if len(others) == 1 else f"{len(others):,} branches are"
        more = "; and others" if len(others) > _MOST_BRANCHES_NAMED else ""
        yield f"{start} in doubt: {'; '.join(others[:_MOST_BRANCHES_NAMED])}{more}."


def trace_lines(view: SpeciesTreeView) -> list[str]:
    if not view.traces:
        return []
    species = _and(view.traces, _MOST_POLYPLOIDS_NAMED)
    return [
        f"There is a trace of an old genome duplication in {species}: the evidence is significant, "
        "but too weak to count a subgenome."
    ]
