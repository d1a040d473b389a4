"""What the page says of each result."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._families.concordance.result import Concordance
from biomul._families.concordance.result import view_of as votes_of
from biomul._families.polyploidy.result import Polyploidy
from biomul._families.polyploidy.result import view_of as search_of
from biomul._families.reconcile.reconciliation import Reconciliation
from biomul._families.reconcile.reconciliations import Reconciliations
from biomul._families.reconcile.reconciliations import view_of as events_of
from biomul._frontends.report.embedding import Picture, picture
from biomul._words import counted, listing

#: The sections, by their anchors.
HEADINGS = {
    "input": "What was read",
    "concordance": "Agreement with each branch",
    "events": "Duplications and losses",
    "families": "The most discordant families",
    "polyploidy": "Polyploidy",
}
_MOST_ROWS = 10


class Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Any]]


class Section(NamedTuple):
    """All its text is plain, and is escaped by the page."""

    finding: str  # comes first
    notes: Sequence[str] = ()
    command: str = ""
    picture: Picture | None = None
    tables: Sequence[Table] = ()
    details: Sequence[tuple[str, Picture]] = ()  # pictures that open on a click


def skipped(what: str, reason: str, advice: str = "", command: str = "") -> Section:
    return Section(f"{what} was skipped: {reason}.", [advice] * bool(advice), command)


def of_input(
    sizes: Sequence[int],
    n_species: int,
    files: Sequence[tuple[str, str]],
    left_out: Sequence[Sequence[Any]],
    warnings: Iterable[str],
) -> Section:
    """``sizes`` has the number of genes of each tree that could be read."""
    finding = f"biomul read {counted(len(sizes), 'gene tree')} with {counted(sum(sizes), 'gene')}, "
    finding += f"and a tree of {n_species:,} species"
    finding += f"; it left out {counted(len(left_out), 'family')}." if left_out else "."
    tables = [Table("Files", ["Content", "File"], files)]
    if left_out:
        caption = "Families left out" + f", the first {_MOST_ROWS}" * (len(left_out) > _MOST_ROWS)
        tables.append(Table(caption, ["Family", "Why"], left_out[:_MOST_ROWS]))
    if said := [[text] for text in warnings]:
        tables.append(Table("Warnings", [], said))
    return Section(finding, tables=tables)


def of_concordance(result: Concordance) -> Section:
    table, votes = votes_of(result).table(), result.votes
    judged = np.flatnonzero(votes[:, :4].any(axis=1))
    if not len(judged):
        return Section("No ortholog tree speaks for or against any inner branch.")
    shares = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-300)
    weakest = judged[np.argsort(shares[judged, 0], kind="stable")].tolist()
    finding = (
        f"A majority of the ortholog trees supports {np.count_nonzero(shares[:, 0] > 0.5):,} of "
        f"the {counted(len(votes), 'inner branch')} of the species tree. The weakest is that of "
        f"{listing(table['leaves'][weakest[0]])}, with {shares[weakest[0], 0]:.0%} of the votes."
    )
    if beaten := np.count_nonzero(votes[:, 1] > votes[:, 0]):
        finding += f" At {counted(beaten, 'branch')}, a rival clade gets more votes."
    trees = counted(result.n_trees, "ortholog tree")
    trees += f" ({counted(result.n_unused, 'family')} gave none)" * bool(result.n_unused)
    notes = [
        f"The families were cut at their duplications into {trees}. Each votes on the branches for "
        "which it has the species. Rivals can come from lineage sorting, error, hybridisation or "
        "polyploidy; one that stands out may mean a wrong species tree. Unless roots are trusted, "
        "the table gives the smaller side of each branch."
    ]
    if silent := len(votes) - len(judged):
        notes.append(f"No tree speaks for or against {counted(silent, 'branch')}.")
    header = "Node", "Clade", "Trees", "For", "Top rival", "Other rival", "Else", "The top rival"
    rows = [
        [
            table["node"][i],
            listing(table["leaves"][i], 4),
            f"{result.counts[i]:,}",
            *(f"{share:.0%}" for share in (*shares[i, :3], shares[i, 3:].sum())),
            listing(table["first_rival_leaves"][i], 4) if votes[i, 1] else "",
        ]
        for i in weakest[:_MOST_ROWS]
    ]
    weak = Table("The weakest branches", header, rows)
    return Section(finding, notes, picture=picture(result.plot), tables=[weak])


def of_events(result: Reconciliations) -> Section:
    table = events_of(result).branch_table()
    total, conflicts, losses = (
        int(table[x].sum()) for x in ("duplications", "conflicts", "losses")
    )
    finding = (
        f"The cheapest histories have {counted(total - conflicts, 'true duplication')}, "
        f"{counted(conflicts, 'conflict')} and {counted(losses, 'loss')}."
    )
    # The root's branch collects all that is older than the species.
    shares = np.where([parent is None for parent in table["parent"]], np.nan, table["share"])
    if (shares > 0).any():
        top = int(np.nanargmax(shares))
        finding += (
            f" Below the root, true duplications are commonest on the branch of "
            f"{table['node'][top]}: {shares[top]:.1%} of the families have one there, against "
            f"{np.nanmedian(shares):.1%} on a typical branch."
        )
    notes = [
        "The two sides of a true duplication share a species. Those of a conflict do not, so it "
        "may as well be an error in a tree, lineage sorting or a transfer, and so may the losses "
        "that come with it. A gene that was not sequenced or annotated also counts as a loss."
    ]
    return Section(finding, notes, picture=picture(result.plot))


def of_families(result: Reconciliations, history: Callable[[int], Reconciliation]) -> Section:
    """``history`` reconciles the family of a row."""
    n_conflicting, n_used = (np.count_nonzero(result.conflicts >= least) for least in (1, 0))
    if not (result.discordance >= 0).any():
        return Section("No family has a branch that could agree or conflict with the species tree.")
    if not n_conflicting:
        return Section("No family conflicts with the species tree.")
    rows = result.ranking()[: min(_MOST_ROWS, n_conflicting)].tolist()

    def described(row: int) -> str:
        conflicts = counted(int(result.conflicts[row]), "conflict")
        return f"{conflicts} and a discordance of {result.discordance[row]:.2f}"

    def name(row: int) -> str:
        return f"family {text}" if (text := result.names[row]).isdecimal() else text

    finding = (
        f"Conflicts with the species tree are found in {n_conflicting:,} of "
        f"{counted(n_used, 'family')}. "
        f"The most discordant is {name(rows[0])}, with {described(rows[0])}."
    )
    notes = [
        "Discordance is the share of conflicts among a family's conflicts and speciations. The "
        "order is by its lower confidence bound, so that a tiny family does not lead by chance."
    ]
    if any(result.names[row].isdecimal() for row in rows):
        notes.append("Families count from 0, as in the tables: family 0 is tree 1 of its file.")
    details = [(f"{name(row)}: {described(row)}", picture(history(row).plot)) for row in rows]
    ranking = picture(functools.partial(result.plot_ranking, top=2 * _MOST_ROWS))
    return Section(finding, notes, picture=ranking, details=details)


def of_polyploidy(result: Polyploidy) -> Section:
    finding = "No candidate for a polyploidy is supported, which does not rule one out."
    if result.supported:
        doubled = f"of {listing(result.clade or ())}"
        finding = f"By a rule of thumb, the families support a polyploidy {doubled}."
    elif any(search_of(result).table(slice(10))["supported"]):
        finding = "The cheapest candidate for a polyploidy is not supported, but a runner-up is."
    limits = "The search is for one event, and takes the species tree as right."
    return Section(finding, [result.summary, limits], picture=picture(result.plot))
