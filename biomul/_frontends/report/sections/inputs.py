"""What was read, what was left out, and the warnings."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from biomul._errors import message_of
from biomul._frontends.report.analyses import Analyses, Origin, Skipped
from biomul._frontends.report.content import MOST_ROWS, Run, Section, Table, in_words
from biomul._frontends.report.orthofinder import FEWEST_GENES
from biomul._io.gaps import Gap
from biomul._words import counted

_CHANGES_TO_TREE = {
    Origin.RESOLVED: "The species tree has a polytomy, which was resolved from the families.",
    Origin.ROOTED: (
        "The species tree is unrooted, so its root was taken from the families, which also "
        "resolved any polytomy; --outgroup chooses another root."
    ),
}


def remarks(analyses: Analyses) -> list[str]:
    """What the page says of the input that the user should also hear at once."""
    found = _CHANGES_TO_TREE.get(analyses.origin), _orthogroups_without_tree(analyses)
    return [remark for remark in found if remark]


def _orthogroups_without_tree(analyses: Analyses) -> str:
    n_trees, groups = len(analyses.trees), analyses.request.orthogroups
    if not groups or groups.n_all <= n_trees:
        return ""
    return (
        f"Only {n_trees:,} of {groups.n_all:,} orthogroups have a tree; OrthoFinder builds none "
        f"for fewer than {FEWEST_GENES} genes."
    )


def left_out(analyses: Analyses, run: Run) -> list[tuple[str, str]]:
    """The name of each family that could not be used, and the reason."""
    result = None if isinstance(analyses.events, Skipped) else analyses.events
    rows = []
    for row, place in enumerate(analyses.request.places):
        name = (place.name or str(row)) if result is None else result.names[row]
        if isinstance(place, Gap):
            rows.append((name, run.worded(message_of(place.error))))
        elif result is not None and np.isnan(result.cost[row]):
            rows.append((name, "the species tree has none of its species"))
    return rows


def section(analyses: Analyses, run: Run, unused: Sequence[tuple[str, str]]) -> Section:
    """``unused`` is what `left_out` gives."""
    n_genes = sum(tree.n_leaves for tree in analyses.trees)
    read = f"biomul read {counted(len(analyses.trees), 'gene tree')} with "
    read += counted(n_genes, "gene")
    if analyses.origin is Origin.INFERRED:
        read += f", and inferred the tree of their {analyses.n_species:,} species from them."
    else:
        read += f", and a tree of {analyses.n_species:,} species."
    if analyses.origin in _CHANGES_TO_TREE:
        read += f" {_CHANGES_TO_TREE[analyses.origin]}"
    finding = f"{read} It left out {counted(len(unused), 'family')}." if unused else read

    notes = []
    if analyses.origin is not Origin.GIVEN:
        notes.append(
            "The votes and the events on this page are counted in that inferred tree, which has "
            "each species once. It is an estimate, and is offered below as species.nwk."
        )
    if analyses.request.rooted is False:
        notes.append("The gene trees' roots were chosen anew; --rooted keeps those of the files.")
    if n_small := len(analyses.request.stand_ins):
        notes.append(
            f"OrthoFinder builds no tree for fewer than {FEWEST_GENES} genes, which favours "
            f"orthogroups with duplicates. So {counted(n_small, 'smaller orthogroup')} of two or "
            "three species were taken from its table. They count where subgenomes are counted and "
            "where a burst of duplications is judged, and nowhere else."
        )

    tables = [Table("Files", ["Content", "File"], run.files)]
    if unused:
        caption = "Families left out"
        if len(unused) > MOST_ROWS:
            caption += f", the first {MOST_ROWS}"
        tables.append(Table(caption, ["Family", "Why"], unused[:MOST_ROWS]))
    if run.warnings:
        tables.append(Table("Warnings", [], [[run.worded(message_of(x))] for x in run.warnings]))
    return Section(finding, notes=notes, tables=tables, brief=read)


def omissions(analyses: Analyses, unused: Sequence[tuple[str, str]]) -> str:
    """All that the findings do not rest on: families, orthogroups and whole analyses."""
    sentences = ["No gene tree was left out."]
    if unused:
        sentences = [f"{counted(len(unused), 'family')} could not be used."]
    if without_tree := _orthogroups_without_tree(analyses):
        sentences.append(without_tree)
    if not isinstance(analyses.votes, Skipped):
        if n_silent := analyses.votes.n_unused - len(unused):
            sentences.append(
                f"{counted(n_silent, 'family')} had too few orthologs to vote on a branch."
            )
    results = {
        "polyploids": analyses.history,
        "branches": analyses.votes,
        "duplications": analyses.events,
    }
    if topics := [topic for topic, result in results.items() if isinstance(result, Skipped)]:
        sentences.append(f"Nothing could be said on the {in_words(topics)}.")
    return " ".join(sentences)
