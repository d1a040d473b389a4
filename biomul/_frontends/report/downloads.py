"""The files that the page offers. Each table is the one that its own command writes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from biomul._families.concordance import result as votes
from biomul._families.inference import result as inferred
from biomul._families.polyploidy import result as search
from biomul._families.reconcile import reconciliations
from biomul._frontends.cli.families import table_lines
from biomul._frontends.cli.infer import event_lines
from biomul._frontends.cli.output import tsv
from biomul._frontends.report.analyses import Analyses, Skipped
from biomul._frontends.report.content import Run
from biomul._frontends.report.embedding import Download, download
from biomul._trees.edges import as_forest

_MOST_CANDIDATES = 1000
#: The lists of a deep tree's clades grow with the square of its size.
_MOST_LISTED_LEAVES = 1_000_000


def offered(analyses: Analyses, left_out: Sequence[tuple[str, str]]) -> Iterator[Download]:
    if not isinstance(analyses.history, Skipped):
        yield from _of_history(analyses.history)
    if not isinstance(analyses.votes, Skipped):
        yield _of_votes(votes.view_of(analyses.votes))
    if not isinstance(analyses.events, Skipped):
        yield from _of_events(reconciliations.view_of(analyses.events))
    if not isinstance(analyses.search, Skipped):
        yield from _of_search(analyses.search, analyses.request.costs.from_root)
    if left_out:
        lines = tsv([("name", "reason"), *left_out])
        yield download("left_out.tsv", "the families left out, and why", lines)


def not_offered(analyses: Analyses, run: Run) -> Iterator[str]:
    """Why some files are missing, where no section says so."""
    if isinstance(analyses.search, Skipped):
        yield (
            "polyploidy.tsv and best.nwk are not offered. They come from the search of biomul "
            f"polyploidy, which was skipped: {run.worded(analyses.search.reason)}."
        )


def _of_history(result: inferred.SpeciesTree) -> Iterator[Download]:
    view = inferred.view_of(result)
    tree = result.tree.to_newick()
    yield download("subgenomes.nwk", "the inferred tree, with a leaf for each subgenome", [tree])
    yield download("network.nwk", "that tree as a network, in extended Newick", [result.network])
    events, counts = event_lines(view), table_lines(view.species_table())
    yield download("events.tsv", "each polyploidy and its parents", events)
    yield download("counts.tsv", "each species' subgenomes and copy numbers", counts)


def _of_votes(view: votes.ConcordanceView) -> Download:
    tree, nodes = view.support.tree, view.support.nodes
    sizes = as_forest(tree).sizes()[nodes]
    n_listed = sizes if view.support.rooted else np.minimum(sizes, tree.n_leaves - sizes)
    if n_listed.sum() <= _MOST_LISTED_LEAVES:
        content, table = "the votes and rivals of each branch", view.table()
    else:
        content = "the votes of each branch; the lists of its leaves would be too long"
        table = {"support": view.values.tolist(), "trees": view.counts.tolist()}
        table["node"] = [view.names[v] for v in nodes.tolist()]
        table |= dict(zip(votes.VOTES, view.votes.T.tolist(), strict=True))
    return download("concordance.tsv", content, table_lines(table))


def _of_events(view: reconciliations.ReconciliationsView) -> Iterator[Download]:
    families, branches = table_lines(view.table), table_lines(view.branch_table())
    yield download("families.tsv", "the events and discordance of each family", families)
    yield download("branches.tsv", "the events on each branch", branches)
    content = "the tree of the votes and events, with the names of its nodes"
    yield download("species.nwk", content, [view.species.to_newick()])


def _of_search(result: search.Polyploidy, from_root: bool) -> Iterator[Download]:
    table = search.view_of(result).table(slice(_MOST_CANDIDATES))
    content = (
        f"GRAMPA's scores for up to {_MOST_CANDIDATES:,} candidates for a single polyploidy. No "
        "finding on this page comes from them"
    )
    if not from_root:
        content += (
            ". They count every family's losses from the root of the species tree, so the cost "
            "without a polyploidy can be higher than the events above add up to"
        )
    yield download("polyploidy.tsv", content, table_lines(table))
    content = "the cheapest of those candidates, whether or not it is supported"
    yield download("best.nwk", content, [result.tree.to_newick()])
