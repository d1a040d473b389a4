"""Which species are polyploid, and from which parents."""

from __future__ import annotations

import functools
from collections import defaultdict

from biomul._families.inference import summary
from biomul._families.inference.result import view_of
from biomul._families.inference.view import SpeciesTreeView
from biomul._frontends.plots.history import plot_history
from biomul._frontends.report.analyses import Analyses, Skipped
from biomul._frontends.report.content import Detail, Run, Section, in_words, skipped
from biomul._frontends.report.embedding import picture
from biomul._words import counted, shortened

#: A tree with more leaves is shown folded first.
_MOST_UNFOLDED = 70
#: The characters that the first screen has for the events, and for the doubts.
_ROOM_FOR_EVENTS, _ROOM_FOR_DOUBTS = 600, 420
_MOST_NAMED = 12


def section(analyses: Analyses, run: Run) -> Section:
    result = analyses.history
    if isinstance(result, Skipped):
        return skipped("The inference of polyploids", run.worded(result.reason))
    view = view_of(result)
    finding, events = _count(view), summary.event_lines(view)
    # The branches that concern no event are judged in a section of their own.
    doubts = [run.worded(doubt) for doubt in summary.doubts_of_polyploids(view)]
    traces = summary.trace_lines(view)
    notes = [
        "This is an estimate. Subgenomes are counted from the numbers of genes that each species "
        "has in the families. One subgenome means only that there is no evidence of more, which "
        "does not rule out a polyploidy that is old, or whose copies were filtered out."
    ]
    if events:
        notes.append(
            "A polyploid has a leaf for each subgenome. The copies from one event share a colour "
            "and a number, and the sister of each is the closest sampled relative of that parent."
        )

    by_size = sorted(range(len(events)), key=lambda k: -len(view.events[k].species))
    brief = [
        *_as_many_as_fit([events[k] for k in by_size], _ROOM_FOR_EVENTS, "event"),
        *traces,
        *_as_many_as_fit(doubts, _ROOM_FOR_DOUBTS, "doubt"),
    ]
    whole, details = picture(functools.partial(plot_history, result, fold=False)), []
    if view.tree.n_leaves > _MOST_UNFOLDED:
        details.append(Detail(f"The whole tree, with {view.tree.n_leaves:,} leaves", whole))
    return Section(
        finding,
        points=[*events, *traces, *doubts],
        notes=notes,
        picture=picture(functools.partial(plot_history, result, fold=True)) if details else whole,
        details=details,
        brief_points=brief,
    )


def _count(view: SpeciesTreeView) -> str:
    """The polyploids, by their numbers of subgenomes."""
    by_number: dict[int, list[str]] = defaultdict(list)
    for name, number in view.subgenomes.items():
        if number > 1:
            by_number[number].append(shortened(name))
    if not by_number and view.is_given.all():
        return "Each species was given one subgenome, so no polyploid was looked for."
    if not by_number:
        return f"There is no evidence of a polyploid{', beyond a trace' if view.traces else ''}."
    groups = [
        f"{in_words(names, _MOST_NAMED)} {'has' if len(names) == 1 else 'have'} {number} subgenomes"
        for number, names in sorted(by_number.items(), reverse=True)
    ]
    n_polyploids = sum(map(len, by_number.values()))
    text = (
        f"By this estimate, {n_polyploids:,} of the {len(view.subgenomes):,} species "
        f"{'is' if n_polyploids == 1 else 'are'} polyploid: {'; '.join(groups)}."
    )
    if n_given := int(view.is_given.sum()):
        text += f" The number was given for {n_given:,} of the species, and not counted."
    return text


def _as_many_as_fit(sentences: list[str], room: int, noun: str) -> list[str]:
    """The first sentence and as many more as have room, and then a count of the others."""
    taken = sentences[:1]
    for sentence in sentences[1:]:
        if sum(map(len, taken)) + len(sentence) > room:
            return [
                *taken,
                f"See below for {counted(len(sentences) - len(taken), f'more {noun}')}.",
            ]
        taken.append(sentence)
    return taken
