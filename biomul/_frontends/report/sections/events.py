"""The duplications and losses on each branch, and where duplications pile up."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._families.inference import result as inferred
from biomul._families.reconcile import reconciliations
from biomul._families.reconcile.bursts import background, bursts
from biomul._frontends.plots.families import BranchEvents, draw_events, events_title
from biomul._frontends.report.analyses import Analyses, Skipped
from biomul._frontends.report.atlas import Atlas
from biomul._frontends.report.content import (
    MOST_ROWS,
    Run,
    Section,
    Table,
    in_words,
    percent,
    skipped,
)
from biomul._frontends.report.parts import Part
from biomul._runtime.arrays import Array
from biomul._words import counted, listing

_MOST_NAMED = 3


def section(analyses: Analyses, run: Run, atlas: Atlas) -> Section:
    result = analyses.events
    if isinstance(result, Skipped):
        return skipped("The count of events", run.worded(result.reason))
    view, events = reconciliations.view_of(result), BranchEvents.of(result)
    totals = (
        f"The cheapest histories have {counted(events.true_duplications.sum(), 'true duplication')}"
        f", {counted(events.conflicts.sum(), 'conflict')} and "
        f"{counted(events.losses.sum(), 'loss')}."
    )
    start = "the root of the species tree" if analyses.request.costs.from_root else "its own origin"
    notes = [
        "The two sides of a true duplication share a species. Those of a conflict do not, so it "
        "may as well be an error in a tree, lineage sorting or a transfer, and so may the losses "
        "that come with it. A gene that was not sequenced or annotated also counts as a loss. A "
        f"family's losses are counted from {start}. The branch above the root collects all the "
        "duplications that are older than these species."
    ]
    if absent := analyses.absent:
        totals += f" No family has a gene of {listing(absent)}, and that adds to the losses."
    if not result.exact[~np.isnan(result.cost)].all():
        notes.append("Some histories are not proven cheapest, so the counts may be too high.")

    n_duplicated = view.on_nodes["families"]
    n_judged = max(view.n_used + len(analyses.request.stand_ins), 1)
    nodes = [v for v in bursts(n_duplicated, n_judged) if v > 0]
    causes = _polyploidies_at(analyses, atlas, nodes)
    tables = []
    if nodes:
        piles = _piles(atlas, nodes, n_duplicated, n_judged)
        header = "Branch above", "Families", "Share", "Polyploidy that can explain it"
        rows = [
            [atlas.located(v), f"{n_duplicated[v]:,}", percent(n_duplicated[v] / n_judged), cause]
            for v, cause in zip(nodes[:MOST_ROWS], causes, strict=False)
        ]
        tables.append(Table("Bursts of duplications", header, rows))
        notes.append(
            "A burst can come from a polyploidy or from many single duplications, and on the "
            "branch of one species also from alleles or isoforms. The copies from an "
            "allopolyploidy count as a duplication on the branch where its parents parted, which "
            "can lie well above the polyploids."
        )
        if causes[0]:
            which = "the largest burst" if len(nodes) > 1 else "this"
            piles += f" Polyploidy ({causes[0]}) can explain {which}."
    else:
        piles = _no_piles(atlas, n_duplicated, n_judged)
    if analyses.has_only_duplicated_families:
        piles += " That overstates them, since only families with a duplicate have a tree."

    def draw(part: Part) -> Any:
        own = BranchEvents(*(np.where(part.is_own, x[part.origin], 0) for x in events))
        names = [atlas.names[v] for v in part.origin.tolist()]
        return draw_events(part.tree, names, own, events.share.max(), events_title(result))

    found = Section(f"{totals} {piles}", notes=notes, tables=tables, brief=piles)
    return atlas.illustrated(found, draw)


def _piles(atlas: Atlas, nodes: list[int], n_duplicated: Array, n_families: int) -> str:
    shares = n_duplicated / n_families
    places = [f"above {atlas.clade(v)} in {percent(shares[v])}" for v in nodes[:_MOST_NAMED]]
    places[0] += " of the families"
    which = ", most of all" if len(nodes) > _MOST_NAMED else ":"
    return (
        f"Duplications pile up on {counted(len(nodes), 'branch')}{which} {in_words(places)}. A "
        f"typical branch has one in {percent(background(n_duplicated, n_families))}."
    )


def _no_piles(atlas: Atlas, n_duplicated: Array, n_families: int) -> str:
    if not n_duplicated[1:].any():
        return "No family has a true duplication below the root."
    top = 1 + int(np.argmax(n_duplicated[1:]))
    return (
        "No branch has a clear burst of duplications. Below the root they are commonest on the "
        f"branch of {atlas.clade(top)}, with one in {n_duplicated[top]:,} of "
        f"{counted(n_families, 'family')}."
    )


def _polyploidies_at(analyses: Analyses, atlas: Atlas, nodes: list[int]) -> list[str]:
    """For each node, the inferred events whose copies can look like a duplication there.

    Those are the nodes from the polyploids' own ancestor up to the one that has the parents too.
    Which of them a family shows depends on the genes that it has lost.
    """
    if isinstance(analyses.history, Skipped):
        return [""] * len(nodes)
    spans = []
    for event in inferred.view_of(analyses.history).events:
        parents = [label for labels in event.parents for label in labels]
        own = atlas.ancestor_of(event.species)
        spans.append((own, atlas.ancestor_of([*event.species, *parents])))
    return [
        ", ".join(
            f"event {number}"
            for number, (lowest, highest) in enumerate(spans, 1)
            if atlas.is_within(lowest, v) and atlas.is_within(v, highest)
        )
        for v in nodes
    ]
