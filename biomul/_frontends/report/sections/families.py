"""The families that contradict the species tree most."""

from __future__ import annotations

import functools

import numpy as np

from biomul._frontends.report.analyses import Analyses, Skipped
from biomul._frontends.report.content import MOST_ROWS, Detail, Run, Section, skipped
from biomul._frontends.report.embedding import picture
from biomul._words import counted

_SHOWN_AT_ONCE = 1  # gene trees; the others open on a click


def section(analyses: Analyses, run: Run) -> Section:
    result = analyses.events
    if isinstance(result, Skipped):
        return skipped("The ranking", run.worded(result.reason))
    if np.isnan(result.discordance).all():
        return Section("No family has a branch that could agree or conflict with the species tree.")
    n_used = np.count_nonzero(~np.isnan(result.conflicts))
    if not (n_conflicting := np.count_nonzero(result.conflicts > 0)):
        return Section("No family conflicts with the species tree.")
    rows = result.ranking()[: min(MOST_ROWS, n_conflicting)].tolist()

    def described(row: int) -> str:
        conflicts = counted(int(result.conflicts[row]), "conflict")
        return f"{conflicts} and a discordance of {result.discordance[row]:.2f}"

    def name(row: int) -> str:
        text = result.names[row]
        return f"family {text}" if text.isdecimal() else text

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
    details = [
        Detail(
            f"{name(row)}: {described(row)}",
            picture(analyses.family(row).plot),
            is_open=rank < _SHOWN_AT_ONCE,
        )
        for rank, row in enumerate(rows)
    ]
    ranking = picture(functools.partial(result.plot_ranking, top=2 * MOST_ROWS))
    return Section(finding, notes=notes, picture=ranking, details=details)
