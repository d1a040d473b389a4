"""The rule of thumb for a polyploidy, and its outcome in plain sentences.

Lineage sorting and hybridisation also make a doubled tree cheaper. But only a polyploidy leaves
more families with both subgenomes than ordinary duplications explain.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from biomul._families.species import node_names
from biomul._words import counted, listing

if TYPE_CHECKING:
    from biomul import Polyploidy

_LEAST_SHARE, _TIMES_BACKGROUND, _FEWEST_FAMILIES = 0.05, 2, 5
# A branch stands out by this much more than the background, and by so many standard errors.
_LEAST_EXCESS, _STANDARD_ERRORS = 0.1, 4
# Beyond these, a supported candidate gets a caveat.
_NEAR_CHANCE, _LEAST_BOOTSTRAP = 0.8, 0.7
_MOST_NAMED = 3


def without_genes(labels: list[str]) -> str:
    return (
        f"no family has a gene of {listing(labels)}, and those losses favour false events and "
        "hide real ones; leave such species out of the species tree"
    )


def objections(result: Polyploidy, i: int) -> list[str]:
    """The conditions that the tree in row ``i`` fails."""
    n = int(result._n_retained[i])
    share = n / result.n_families
    failed = {
        "it is no cheaper than the plain tree": result._columns["cost"][i] >= result.plain_cost,
        f"no more than {_LEAST_SHARE:.0%} of the families keep both subgenomes": (
            share <= _LEAST_SHARE
        ),
        "the share that keeps both subgenomes is not above twice the background": (
            share <= _TIMES_BACKGROUND * result.background
        ),
        "fewer than five families keep both subgenomes": n < _FEWEST_FAMILIES,
    }
    return [condition for condition, fails in failed.items() if fails]


def sentences(result: Polyploidy) -> Iterator[str]:
    best, cost = result._best, result._columns["cost"]
    rivals = [i for i in range(best + 1, len(result._n_retained)) if i != result._plain]
    n_tied = int(np.count_nonzero(cost == result.cost)) - 1 - (result.cost == result.plain_cost)
    first = "One of the best" if n_tied else "The best"
    which = f"{first} of {len(cost) - 1:,} candidates" if len(cost) > 2 else "The only candidate"
    yield f"{which} {_described(result, best, both_readings=True)}."
    if n_tied:
        tied = [f"one that {_described(result, i)}" for i in rivals[: min(n_tied, _MOST_NAMED)]]
        rest = f"; and {n_tied - len(tied):,} more" * (n_tied > len(tied))
        yield f"It ties with {'; '.join(tied)}{rest}."
    yield _saving(result)
    yield (
        f"Both subgenomes were kept in {_percent(result.retained)} of "
        f"{counted(result.n_families, 'family')}, against a background of "
        f"{_percent(result.background)} with a duplication on a typical branch."
    )
    if not result._columns["exact"].all():
        which = "the other candidates'" if result.exact else "this and other"
        yield f"Because of polytomies, {'some of ' * result.exact}{which} costs are upper bounds."
    if result._absent:
        yield f"Do not rely on this: {without_genes(result._absent)}."
    if result.supported:
        yield "By a rule of thumb, a polyploidy is supported."
        if result.cost > _NEAR_CHANCE * result._chance_cost and len(result._n_duplicated) > 5:
            yield (
                "But the families fit that tree hardly better than one with its species "
                "exchanged, and gene trees that are mostly noise pass the rule too."
            )
        if result.bootstrap < _LEAST_BOOTSTRAP and not n_tied:
            yield "The resamples leave it open which candidate is right."
        return
    failed = " and ".join(objections(result, best)[:2])
    yield f"This candidate is not supported, because {failed}. That does not rule out a polyploidy."
    for i in [i for i in rivals if result._is_supported(i)][:1]:
        yield f"A runner-up of cost {cost[i]:,} is supported: it {_described(result, i)}."
    yield from _duplicated_branches(result)


def _described(result: Polyploidy, i: int, both_readings: bool = False) -> str:
    clade, parent = (int(result._columns[x][i]) for x in ("clade", "parent"))
    if clade < 0:
        return f"is {result._names(slice(i, i + 1))[0]}, which is no single doubling"
    doubles, above = f"doubles {_clade(result, clade)}", result._forest.parent
    if clade == parent:
        return f"{doubles} on its own branch, as an autopolyploidy does"
    text = f"{doubles}, with the copy as sister to {_clade(result, parent)}"
    if both_readings and above[clade] == above[parent]:
        text += f", or to {_clade(result, above[clade])}, which gives the same tree"
    return text


def _clade(result: Polyploidy, node: int) -> str:
    labels = result._labels(node) or ()
    name = node_names(result._species)[node]
    return labels[0] if len(labels) == 1 else f"the clade {name} ({listing(labels)})"


def _saving(result: Polyploidy) -> str:
    cost, plain = result.cost, result.plain_cost
    text = (
        f"Its cost in duplications and losses is {cost:,}, against {plain:,} without a polyploidy"
    )
    if cost < plain:
        text += f", which saves {_percent(1 - cost / plain)}"
    if result._resamples:
        resamples = counted(result._resamples, "resample")
        text += f". It is best in {result.bootstrap:.0%} of {resamples} of the families"
    return text + "."


def _duplicated_branches(result: Polyploidy) -> Iterator[str]:
    counts, n, usual = result._n_duplicated, result.n_families, result.background
    chance = _STANDARD_ERRORS * math.sqrt(usual * (1 - usual) / n)
    least = max(_TIMES_BACKGROUND * usual, usual + max(_LEAST_EXCESS, chance))
    nodes = np.flatnonzero((counts > least * n) & (counts >= _FEWEST_FAMILIES)).tolist()
    nodes.sort(key=lambda v: (-counts[v], result._labels(v)))
    if nodes:
        where = [f"{_clade(result, v)}, in {_percent(counts[v] / n)}" for v in nodes[:_MOST_NAMED]]
        rest = f", and on {len(nodes) - len(where)} more" * (len(nodes) > len(where))
        yield (
            f"Far more families than usual have a duplication on the branch above "
            f"{', and above '.join(where)}{rest}."
        )
        clade, parent = result._columns["clade"], result._columns["parent"]
        if ((clade == nodes[0]) & (parent == nodes[0])).any():
            yield (
                "The search cannot decide between many single duplications there and an "
                "autopolyploidy that only some of the families retain."
            )
        else:
            yield "An autopolyploidy there was not among the candidates."


def _percent(share: float) -> str:
    return f"{share:.0%}" if share == 0 or share >= 0.0995 else f"{share:.1%}"
