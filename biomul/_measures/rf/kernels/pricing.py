"""The jitted parts of the linear program: its rows, and the choice of columns."""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.rf.kernels.dag import Dag
from biomul._measures.rf.kernels.memo import LOWER, Memo, enter, find, is_full
from biomul._measures.rf.kernels.multiset import Multiset, add, add_kids, count_classes, largest
from biomul._measures.rf.kernels.search import open_pair
from biomul._measures.rf.kernels.solve import DONE, FULL
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel


@kernel
def reach(multiset: Multiset, dag: Dag, tops: Array, found: Array) -> int:
    """List every topology in the subtrees ``tops`` with its number of copies, largest first."""
    for u in tops:
        add(multiset, u, 1)
    n, u = 0, largest(multiset)
    while u >= 0:
        found[0, n], found[1, n] = u, multiset.net[u]
        add_kids(multiset, dag, u, multiset.net[u])
        multiset.net[u] = 0
        n, u = n + 1, largest(multiset)
    return n


@kernel
def counting_bound(multiset: Multiset, dag: Dag, s: int, t: int) -> int:
    """A lower bound on the distance of two different topologies, of the same parity as it."""
    open_pair(multiset, dag, s, t, 1)
    bound = count_classes(multiset, dag, multiset.net[:0])[0]
    return max(bound, 2 - (bound & 1))


class Pricing(NamedTuple):
    """The rows of a program with their dual values. Rows of the first side come first."""

    topology_of: Array
    dual: Array
    partner_rows: Array  # per row of the first side, the range of the second's rows of its class
    taken: Array  # the sorted keys ``row * n_rows + partner`` of the columns that the program has
    choice: Array  # output: per row of the first side, its best partners, or -1
    reduced: Array  # output: lower bounds on their reduced costs, ascending


@inlined
def _offer(choice: Array, reduced: Array, partner: int, cost: float) -> None:
    i = len(choice) - 1
    while i > 0 and reduced[i - 1] > cost:
        choice[i], reduced[i] = choice[i - 1], reduced[i - 1]
        i -= 1
    choice[i], reduced[i] = partner, cost


@kernel
def price(
    multiset: Multiset, dag: Dag, memo: Memo, pricing: Pricing, limit: float, budget: Array
) -> int:
    """Find missing columns whose reduced cost could be below ``limit``."""
    at = 0
    for row in range(len(pricing.choice)):
        choice, reduced, u = pricing.choice[row], pricing.reduced[row], pricing.topology_of[row]
        for i in range(len(choice)):
            choice[i], reduced[i] = -1, limit
        first, last = pricing.partner_rows[row, 0], pricing.partner_rows[row, 1]
        if spent(budget, 20 * (last - first)):
            return STOPPED
        for partner in range(first, last):
            if at < len(pricing.taken) and pricing.taken[at] == row * len(pricing.dual) + partner:
                at += 1
                continue
            v, cost = pricing.topology_of[partner], -pricing.dual[row] - pricing.dual[partner]
            if u != v:
                if cost + 1 >= reduced[-1]:  # different topologies are at least 1 apart
                    continue
                if memo.entries[find(memo, u, v), LOWER] == 0:
                    if is_full(memo, 0):
                        return FULL
                    if spent(budget, 20 * dag.size[u]):
                        return STOPPED
                    memo.entries[enter(memo, u, v), LOWER] = counting_bound(multiset, dag, u, v)
                cost += memo.entries[find(memo, u, v), LOWER]
            if cost < reduced[-1]:
                _offer(choice, reduced, partner, cost)
    return DONE
