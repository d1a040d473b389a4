"""The findings of an inference and its doubts, in a biologist's words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from biomul._families.inference.counting import greatest_number
from biomul._families.inference.view import Event, SpeciesTreeView
from biomul._messages import Option, Phrase, Text
from biomul._words import counted, listing

_FEW_FAMILIES = 20  # fewer cannot pass the test of copy numbers unless nearly all have kept both
_USUAL_FILTERS = 3  # families are often kept only if no species has more genes
_MOST_BRANCHES_NAMED, _MOST_SPECIES_NAMED = 3, 4


def lines(view: SpeciesTreeView) -> list[Text]:
    return [overview(view), *event_lines(view), *doubts(view), *trace_lines(view)]


def overview(view: SpeciesTreeView) -> str:
    n_species = len(view.subgenomes)
    start = (
        f"This is an estimate from {counted(view.n_families, 'family')} of {n_species:,} species."
    )
    polyploids = [f"{name} ({n})" for name, n in view.subgenomes.items() if n > 1]
    if polyploids:
        rest = ""
        if any(
            n == 1 and not given
            for n, given in zip(view.subgenomes.values(), view.is_given, strict=True)
        ):
            rest = " In the others there is no evidence of more than one."
        verb = "has" if len(polyploids) == 1 else "have"
        return f"{start} {listing(polyploids, 20)} {verb} several subgenomes.{rest}"
    if view.is_given.all():
        return f"{start} Each was given one subgenome."
    return f"{start} There is no evidence of a polyploid, which does not rule out an old one."


def event_lines(view: SpeciesTreeView) -> list[str]:
    return [_event_line(view, k, event) for k, event in enumerate(view.events, 1)]


def _event_line(view: SpeciesTreeView, number: int, event: Event) -> str:
    n_copies = len(event.nodes)
    who = listing(event.species, 12)
    if len(event.species) > 1:
        who = f"the ancestor of {who}"
    if event.kind == "auto":
        origin = (
            "They are each other's closest relatives, as after an autopolyploidy, or a cross of "
            "parents that no sampled species separates."
        )
    else:
        places = []
        for v in event.nodes:
            sister = view.sisters[v]
            if sister not in event.nodes:
                places.append(f"one is sister to {_clade(view.species_below(sister))}")
            elif v < sister:
                beside = view.species_below(view.sisters[view.forest.parent[v]])
                places.append(f"two are sisters, and together beside {_clade(beside)}")
        cause = "an allopolyploidy" if event.kind == "allo" else "both a doubling and a cross"
        origin = f"As after {cause}, {'; '.join(places)}."
    order = " The order of these events is unknown." if n_copies > 2 else ""
    return (
        f"Event {number}: {who} joined {n_copies} genomes. {origin}{order} "
        f"{event.retained:.0%} of the families have kept more than one of them."
    )


def _clade(species: Sequence[str]) -> str:
    return species[0] if len(species) == 1 else f"({listing(species, _MOST_SPECIES_NAMED)})"


def doubts(view: SpeciesTreeView) -> list[Text]:
    return [*doubts_of_polyploids(view), *_doubts_of_other_branches(view)]


def doubts_of_polyploids(view: SpeciesTreeView) -> list[Text]:
    parents = [
        f"A parent of event {event} is in doubt: {text}."
        for event, text in _close_rivals(view)
        if event
    ]
    return [*_doubts_of_families(view), *_doubts_of_counts(view), *parents]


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
    counts, greatest = np.array(list(view.subgenomes.values())), greatest_number(view.gene_numbers)
    if not view.is_given.all() and greatest <= max(_USUAL_FILTERS, counts[~view.is_given].max()):
        yield Phrase(
            "No species has more than {} in any family. The families may have been filtered, and "
            "then counts of {} or more subgenomes are in doubt; give those that you know with {}.",
            counted(greatest, "gene"),
            greatest,
            Option("subgenomes"),
        )
    sisters = [x.species[0] for x in view.events if len(x.species) == 1 and x.kind != "allo"]
    if sisters:
        yield Phrase(
            "The copies of {} are sisters within one species, as alleles, isoforms or two "
            "individuals would be. If the families have such, pass {}.",
            listing(sisters),
            Option("merge_sisters", True),
        )
    table = zip(view.subgenomes, counts.tolist(), view.counted.tolist(), strict=True)
    if more := [f"{name} ({seen})" for name, n, seen in table if seen > n]:
        yield f"The copy numbers show more subgenomes than were given for {listing(more)}."


def _close_rivals(view: SpeciesTreeView) -> Iterator[tuple[int, str]]:
    """Each in words, with the number of the event whose parent it changes, or 0."""
    forest = view.forest
    for v in np.flatnonzero(view.rival >= 0).tolist():
        children = [v + 1, int(forest.end[v + 1])]
        moved, stays, sister = children[view.rival[v]], children[1 - view.rival[v]], view.sisters[v]
        own, rival = view.votes[v, 0], view.votes[v, 1 + view.rival[v]]
        clades = [_clade(view.species_below(u)) for u in (moved, stays, sister)]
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
    return [
        f"There is a trace of an old genome duplication in {listing(view.traces, 12)}: the "
        "evidence is significant, but too weak to count a subgenome."
    ]
