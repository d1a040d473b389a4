"""How the ortholog trees vote on each branch of the species tree, and which are in doubt."""

from __future__ import annotations

from typing import Any

import numpy as np

from biomul._families.concordance.result import ConcordanceView, view_of
from biomul._families.inference import result as inferred
from biomul._frontends.plots.concordance import plot_concordance
from biomul._frontends.report.analyses import Analyses, Origin, Skipped
from biomul._frontends.report.atlas import Atlas
from biomul._frontends.report.content import MOST_ROWS, Run, Section, Table, in_words, skipped
from biomul._frontends.report.parts import Part
from biomul._runtime.arrays import Array
from biomul._words import counted, shortened

#: A branch is in doubt if its rival has this share of its own votes, or if its lead is less than
#: so many standard errors of a fair toss between the two.
_CLOSE_RIVAL, _STANDARD_ERRORS = 2 / 3, 2
#: So is one with less than this share of the votes for and against it, however those scatter.
_LEAST_SHARE = 0.2
_FEW_VOTES, _MOST_NAMED = 10, 3


def section(analyses: Analyses, run: Run, atlas: Atlas) -> Section:
    result = analyses.votes
    if isinstance(result, Skipped):
        return skipped("The vote on the branches", run.worded(result.reason))
    view, votes = view_of(result), result.votes
    judged = np.flatnonzero(votes[:, :4].any(axis=1))
    if not len(judged):
        return Section("No ortholog tree speaks for or against any inner branch.")
    shares = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-300)
    is_doubtful = _are_in_doubt(votes, view.parts)
    weakest = judged[np.lexsort((shares[judged, 0] - shares[judged, 1], ~is_doubtful[judged]))]
    doubtful = weakest[is_doubtful[weakest]].tolist()
    nodes = _nodes_as_drawn(view, atlas)
    beside_polyploid = _are_beside_polyploid(analyses, view.parts, atlas)

    majority = (
        f"A majority of the ortholog trees supports {np.count_nonzero(shares[:, 0] > 0.5):,} of "
        f"the {counted(len(votes), 'inner branch')} of the species tree."
    )
    doubts = "No branch that has votes is in doubt." if len(judged) < len(votes) else ""
    if doubtful:
        names = in_words([atlas.clade(nodes[i]) for i in doubtful], _MOST_NAMED)
        verb = "is" if len(doubtful) == 1 else "are"
        doubts = f"{len(doubtful):,} of {counted(len(votes), 'inner branch')} {verb} in doubt: "
        doubts += f"{names}."
        if n_beaten := np.count_nonzero(votes[:, 1] > votes[:, 0]):
            doubts += f" At {n_beaten:,} of them a rival gets more votes."
        if n_few := np.count_nonzero(votes[doubtful, :4].sum(axis=1) < _FEW_VOTES):
            doubts += f" At {n_few:,} there are fewer than {_FEW_VOTES} votes."
        if n_beside := np.count_nonzero(beside_polyploid[doubtful]):
            doubts += f" At {n_beside:,} the rival only moves a polyploid, which has two places."
        for sentence in _clades_of_events(analyses, [nodes[i] for i in doubtful], atlas):
            doubts += f" {sentence}"
    elif not doubts:
        doubts = "No branch of the species tree is in doubt."
    if n_silent := len(votes) - len(judged):
        doubts += f" No tree speaks for or against {counted(n_silent, 'branch')}."

    notes = [
        f"The families were cut at their duplications into "
        f"{counted(result.n_trees, 'ortholog tree')}. Each votes on the branches for which it has "
        "the species. A branch is in doubt if its top rival has two thirds as many votes or more, "
        "if there are too few votes to tell the two apart, or if less than a fifth of the trees "
        "that resolve it agree. Rivals can come from lineage sorting, error, hybridisation or "
        "polyploidy; one that wins may mean a wrong species tree."
    ]
    if analyses.origin is not Origin.GIVEN:
        notes.append("These votes flatter the branches that were inferred from the same families.")

    def rival(i: int) -> str:
        moved, _, neighbour = view.parts[i].tolist()
        if not votes[i, 1]:
            return ""
        text = f"{atlas.clade(moved)} with {atlas.clade(neighbour)}"
        return f"{text}; this moves a polyploid" if beside_polyploid[i] else text

    header = "Branch above", "In doubt", "Trees", "For", "Top rival", "Other rival", "Else"
    rows = [
        [
            atlas.located(nodes[i]),
            "yes" if is_doubtful[i] else "no",
            f"{result.counts[i]:,}",
            *(f"{share:.0%}" for share in (*shares[i, :3], shares[i, 3:].sum())),
            rival(i),
        ]
        for i in weakest[:MOST_ROWS].tolist()
    ]
    table = Table("The weakest branches", [*header, "The top rival joins"], rows)
    row_of = np.full(len(atlas.names), -1)
    row_of[view.support.nodes] = np.arange(len(votes))
    row_of[view.halves] = 0  # the two edges at the root are one branch, which is the first

    def draw(part: Part) -> Any:
        own = np.flatnonzero(part.is_own & (row_of[part.origin] >= 0))
        names = [atlas.names[v] for v in part.origin.tolist()]
        own_votes = votes[row_of[part.origin[own]]]
        return plot_concordance(part.tree, names, own, own_votes, view.support.title)

    found = Section(f"{majority} {doubts}", notes=notes, tables=[table], brief=doubts)
    return atlas.illustrated(found, draw)


def _are_in_doubt(votes: Array, parts: Array) -> Array:
    """Per branch. One beside a polytomy has no rivals, so all that contradicts it counts as one."""
    own, rival = votes[:, 0], np.where(parts[:, 0] < 0, votes[:, 3], votes[:, 1])
    is_close = rival >= _CLOSE_RIVAL * own
    may_be_chance = own - rival < _STANDARD_ERRORS * np.sqrt(own + rival)
    return is_close | may_be_chance | (own < _LEAST_SHARE * votes[:, :4].sum(axis=1))


def _nodes_as_drawn(view: ConcordanceView, atlas: Atlas) -> list[int]:
    """The node below each branch. Of the two at the root, it is that whose children are rivals."""
    nodes = view.support.nodes.tolist()
    if len(view.halves) and view.parts[0, 0] >= 0:
        nodes[0] = int(atlas.parent[view.parts[0, 0]])
    return nodes


def _clades_of_events(analyses: Analyses, doubtful: list[int], atlas: Atlas) -> list[str]:
    """Sentences on those of the nodes in doubt that the page also calls a polyploid ancestor."""
    if isinstance(analyses.history, Skipped):
        return []
    node_of = {frozenset(atlas.labels_below(v)): v for v in doubtful}
    links, has_cross = [], False
    for number, event in enumerate(inferred.view_of(analyses.history).events, 1):
        if (v := node_of.get(frozenset(event.species))) is not None:
            links.append(f"{shortened(atlas.names[v])} is the clade of event {number}")
            has_cross = has_cross or event.kind != "auto"
    sentences = [f"Of these, {in_words(links, _MOST_NAMED)}."] if links else []
    if has_cross:  # copies that are sisters have one place, and cause no conflict
        sentences.append(
            "Votes on a tree with each species once count a polyploid's subgenomes as conflict."
        )
    return sentences


def _are_beside_polyploid(analyses: Analyses, parts: Array, atlas: Atlas) -> Array:
    """Per branch, whether one of the subtrees that its rivals rearrange arose by a cross.

    Such a subtree belongs beside each of its parents, but this tree can show only one of them.
    That excuses no branch within it.
    """
    if isinstance(analyses.history, Skipped):
        return np.zeros(len(parts), np.bool_)
    events = inferred.view_of(analyses.history).events
    hybrids = {frozenset(event.species) for event in events if event.kind != "auto"}

    def is_polyploid(node: int) -> bool:
        return node >= 0 and frozenset(atlas.labels_below(node)) in hybrids

    return np.array([any(map(is_polyploid, nodes)) for nodes in parts.tolist()], np.bool_)
