"""The parts of the linear program that walk over types: its rows, and the choice of columns."""

from __future__ import annotations

from typing import NamedTuple

from biomul._measures.rf.kernels.bag import Bag, add, add_kids, count_classes, largest
from biomul._measures.rf.kernels.memo import LOWER, Memo, enter, find, is_full
from biomul._measures.rf.kernels.search import open_pair
from biomul._measures.rf.kernels.solve import DONE, FULL
from biomul._measures.rf.kernels.types import Types
from biomul._runtime.arrays import Array
from biomul._runtime.budget import STOPPED, spent
from biomul._runtime.jit import inlined, kernel


@kernel
def reach(bag: Bag, types: Types, tops: Array, found: Array) -> int:
    """List every type in the subtrees ``tops`` with its number of copies, largest first."""
    for u in tops:
        add(bag, u, 1)
    n, u = 0, largest(bag)
    while u >= 0:
        found[0, n], found[1, n] = u, bag.net[u]
        add_kids(bag, types, u, bag.net[u])
        bag.net[u] = 0
        n, u = n + 1, largest(bag)
    return n


@kernel
def counting_bound(bag: Bag, types: Types, s: int, t: int) -> int:
    """A lower bound on the distance of two different types, of the same parity as it."""
    open_pair(bag, types, s, t, 1)
    bound = count_classes(bag, types, bag.net[:0])[0]
    return max(bound, 2 - (bound & 1))


class Pricing(NamedTuple):
    """The rows of a program with their dual values. Rows of the first side come first."""

    type_of: Array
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
def price(bag: Bag, types: Types, memo: Memo, pricing: Pricing, limit: float, budget: Array) -> int:
    """Find missing columns whose reduced cost could be below ``limit``."""
    at = 0
    for row in range(len(pricing.choice)):
        choice, reduced, u = pricing.choice[row], pricing.reduced[row], pricing.type_of[row]
        for i in range(len(choice)):
            choice[i], reduced[i] = -1, limit
        first, last = pricing.partner_rows[row, 0], pricing.partner_rows[row, 1]
        if spent(budget, 20 * (last - first)):
            return STOPPED
        for partner in range(first, last):
            if at < len(pricing.taken) and pricing.taken[at] == row * len(pricing.dual) + partner:
                at += 1
                continue
            v, cost = pricing.type_of[partner], -pricing.dual[row] - pricing.dual[partner]
            if u != v:
                if cost + 1 >= reduced[-1]:  # different types are at least 1 apart
                    continue
                if memo.entries[find(memo, u, v), LOWER] == 0:
                    if is_full(memo, 0):
                        return FULL
                    if spent(budget, 20 * types.size[u]):
                        return STOPPED
                    memo.entries[enter(memo, u, v), LOWER] = counting_bound(bag, types, u, v)
                cost += memo.entries[find(memo, u, v), LOWER]
            if cost < reduced[-1]:
                _offer(choice, reduced, partner, cost)
    return DONE
