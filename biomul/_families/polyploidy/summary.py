"""The outcome of the search for a polyploidy, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from biomul._families.polyploidy.view import PolyploidyView
from biomul._families.reconcile.bursts import bursts
from biomul._families.unknown import without_genes
from biomul._messages import Either, Option, Phrase, Text, joined
from biomul._runtime.arrays import Array
from biomul._words import counted, listing

# Beyond these, a supported candidate gets a caveat.
_NEAR_CHANCE, _LEAST_BOOTSTRAP = 0.8, 0.7
_FEWEST_NODES_TO_EXCHANGE = 7  # three species have too few trees to tell what chance does
# Sister copies are general if this share of the species has them in this share of its families.
_MOST_SPECIES, _MANY_FAMILIES = 0.75, 0.2
_MOST_NAMED = 3

_INFER = Either("infer_species_tree", "biomul infer")
_MERGE = Option("merge_sisters", True)


def summary(view: PolyploidyView) -> Text:
    """The best candidate, the evidence, the verdict, and then the reasons for doubt."""
    sentences = *_finding(view), *_evidence(view), *_verdict(view)
    return joined(" ", (*sentences, *_missing_parent(view), *_sisters(view), *_counts(view)))


def _tied_rows(view: PolyploidyView) -> Array:
    """The other candidates that are as cheap as the best."""
    cost = view.columns["cost"]
    n_cheapest = int(np.searchsorted(cost, cost[view.best], "right"))
    rows = np.arange(view.best + 1, n_cheapest)
    return rows[rows != view.plain]


def _finding(view: PolyploidyView) -> Iterator[str]:
    tied, n_candidates = _tied_rows(view), view.n_rows - 1
    if n_candidates == 1:
        which = "The only candidate"
    else:
        which = f"{'One of the best' if len(tied) else 'The best'} of {n_candidates:,} candidates"
    yield f"{which} {_described(view, view.best, both_readings=True)}."
    if len(tied):
        others = [f"one that {_described(view, i)}" for i in tied[:_MOST_NAMED]]
        if len(tied) > _MOST_NAMED:
            others.append(f"and {len(tied) - _MOST_NAMED:,} more")
        yield f"It ties with {'; '.join(others)}."


def _evidence(view: PolyploidyView) -> Iterator[str]:
    best, columns = view.best, view.columns
    cost, plain = int(columns["cost"][best]), int(columns["cost"][view.plain])
    saving = f", which saves {_percent(1 - cost / plain)}" if cost < plain else ""
    yield (
        f"Its cost in duplications and losses is {cost:,}, against {plain:,} without a "
        f"polyploidy{saving}."
    )
    if view.resamples:
        resamples = counted(view.resamples, "resample")
        yield f"It is best in {columns['bootstrap'][best]:.0%} of {resamples} of the families."
    yield (
        f"Both subgenomes were kept in {_percent(view.n_retained[best] / view.n_families)} of "
        f"{counted(view.n_families, 'family')}, against a background of "
        f"{_percent(view.background)} with a duplication on a typical branch."
    )
    if not columns["exact"].all():
        which = "some of the other candidates'" if columns["exact"][best] else "this and other"
        yield f"Because of polytomies, {which} costs are upper bounds."
    if view.absent:
        yield f"Do not rely on this: {without_genes(view.absent)}."


def _verdict(view: PolyploidyView) -> Iterator[str]:
    best, cost, n_judged = view.best, view.columns["cost"], len(view.judged)
    if n_judged < view.n_rows - 1:
        yield f"Only the {n_judged} cheapest candidates were judged."
    elif n_judged > 1:
        yield f"All {n_judged} candidates were judged."
    else:
        yield "1 candidate was judged."
    if view.is_supported(best):
        yield "By a rule of thumb, a polyploidy is supported."
        can_exchange = len(view.n_duplicated) >= _FEWEST_NODES_TO_EXCHANGE
        if can_exchange and cost[best] > _NEAR_CHANCE * view.chance_cost:
            yield (
                "But the families fit that tree hardly better than one with its species "
                "exchanged, and gene trees that are mostly noise pass the rule too."
            )
        if view.columns["bootstrap"][best] < _LEAST_BOOTSTRAP and not len(_tied_rows(view)):
            yield "The resamples leave it open which candidate is right."
        return
    failed = " and ".join(view.objections(best)[:2])
    yield f"The best is not supported, because {failed}. That does not rule out a polyploidy."
    if supported := list(filter(view.is_supported, view.judged)):
        i = supported[0]
        yield f"A runner-up of cost {cost[i]:,} is supported: it {_described(view, i)}."
    yield from _duplicated_branches(view)


def _duplicated_branches(view: PolyploidyView) -> Iterator[str]:
    counts, n = view.n_duplicated, view.n_families
    nodes = sorted(bursts(counts, n), key=lambda v: (-counts[v], view.labels(v)))
    if not nodes:
        return
    where = [f"above {_clade(view, v)}, in {_percent(counts[v] / n)}" for v in nodes[:_MOST_NAMED]]
    if len(nodes) > _MOST_NAMED:
        where.append(f"on {len(nodes) - _MOST_NAMED} more")
    yield f"Far more families than usual have a duplication on the branch {', and '.join(where)}."
    if ((view.columns["clade"] == nodes[0]) & (view.columns["parent"] == nodes[0])).any():
        yield (
            "The search cannot decide between many single duplications there and an "
            "autopolyploidy that only some of the families retain."
        )
    else:
        yield "An autopolyploidy there was not among the candidates."


def _missing_parent(view: PolyploidyView) -> Iterator[str]:
    """A copy beside a species that a family lacks is lost with it, at no further cost."""
    if view.n_with_parent is None or 2 * view.n_with_parent >= view.n_families:
        return
    clade, parent = view.doubling(view.best)
    others = sorted(set(view.labels(parent) or ()).difference(view.labels(clade) or ()))
    lacking = _percent(1 - view.n_with_parent / view.n_families)
    yield (
        f"Do not rely on that second parent: most families lack {listing(others)} ({lacking}), "
        "and a copy beside a missing species is lost for free. Repeat the search on the families "
        "that have the parent."
    )


def _sisters(view: PolyploidyView) -> Iterator[Text]:
    families, sisters = view.by_species("families"), view.by_species("sisters")
    present = [label for label, n in families.items() if n > 0]
    with_sisters = [x for x in present if sisters[x] >= _MANY_FAMILIES * families[x]]
    clade, parent = view.doubling(view.best)
    if len(with_sisters) >= max(_MOST_SPECIES * len(present), 2):
        yield Phrase(
            "Nearly every species has sister copies in many families, as alleles, isoforms or two "
            "individuals would give. They hide a polyploidy or feign one; pass {} to count them "
            "once.",
            _MERGE,
        )
    elif clade == parent and len(view.labels(clade) or ()) == 1 and view.is_supported(view.best):
        yield Phrase(
            "The copies are sisters within {}, and alleles, isoforms or two individuals would look "
            "the same; if they may be, pass {}.",
            _clade(view, clade),
            _MERGE,
        )


def _counts(view: PolyploidyView) -> Iterator[Text]:
    """Where the count of subgenomes from copy numbers differs from the best candidate."""
    counts, own = view.by_species("subgenomes"), view.subgenomes(view.best)
    if view.copy_numbers is not None and not counts:
        yield "There was too little memory to count the subgenomes from the numbers of genes."
    more = [x for x, n in counts.items() if n > own.get(x, 1)]
    fewer = [x for x, n in counts.items() if n < own.get(x, 1)]
    if more:
        which = _with_counts(more, counts)
        yield f"By the numbers of their genes, {which}, which the best candidate does not show."
    if fewer:
        yield (
            f"The numbers of genes give no evidence of as many subgenomes in {listing(fewer)} as "
            "the best candidate shows."
        )
    if more or fewer:
        yield Phrase("Use {} to count the subgenomes and place them all.", _INFER)


def _with_counts(labels: list[str], counts: dict[str, int]) -> str:
    """Such as "mint has three subgenomes, and oak, elm have two subgenomes"."""
    clauses = []
    for n in sorted({counts[x] for x in labels}, reverse=True):
        group, number = [x for x in labels if counts[x] == n], {2: "two", 3: "three", 4: "four"}
        verb = "has" if len(group) == 1 else "have"
        clauses.append(f"{listing(group)} {verb} {number.get(n, n)} subgenomes")
    return ", and ".join(clauses)


def _described(view: PolyploidyView, i: int, both_readings: bool = False) -> str:
    clade, parent = view.doubling(i)
    if clade < 0:
        return f"is {view.name(i)}, which is no single doubling"
    doubles, above = f"doubles {_clade(view, clade)}", view.forest.parent
    if clade == parent:
        return f"{doubles} on its own branch, as an autopolyploidy does"
    text = f"{doubles}, with the copy as sister to {_clade(view, parent)}"
    if both_readings and above[clade] == above[parent]:
        text += f", or to {_clade(view, int(above[clade]))}, which gives the same tree"
    return text


def _clade(view: PolyploidyView, node: int) -> str:
    labels = view.labels(node) or ()
    if len(labels) == 1:
        return listing(labels)
    return f"the clade {view.node_names[node]} ({listing(labels)})"


def _percent(share: float) -> str:
    """A small share gets a decimal, so that it does not read as none."""
    return f"{share:.0%}" if share == 0 or share >= 0.0995 else f"{share:.1%}"
