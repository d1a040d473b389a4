"""The distances of pairs of topologies: the jitted search, helped by programs where it gives up."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from biomul._measures.rf.kernels import memo
from biomul._measures.rf.kernels.dag import Dag
from biomul._measures.rf.kernels.pricing import counting_bound
from biomul._measures.rf.kernels.search import new_work
from biomul._measures.rf.kernels.solve import DONE, FULL, Queries, solve_queries
from biomul._runtime.arrays import Array, ints
from biomul._runtime.budget import UNLIMITED
from biomul._runtime.deadline import Deadline
from biomul._runtime.tasks import Task

# Between blocks a larger memo is cleared: finding an entry would cost more than working it out.
_KEPT_ENTRIES = 1 << 17


class Distances:
    """One thread's knowledge of the pairs of these topologies, in trees of up to ``most_nodes``."""

    def __init__(self, dag: Dag, most_nodes: int) -> None:
        self.dag = dag
        self.work = new_work(len(dag.size), 2 * most_nodes)
        self._stack = np.empty((most_nodes + 1, 3), np.int64)
        self.memo = memo.new_memo(255, len(self.work.trail) + 1024)

    def make_room(self, moves: int = 0) -> None:
        self.memo = memo.with_room(self.memo, max(moves, len(self.work.trail)))

    def entry(self, s: int, t: int) -> Array:
        """The memo's row for two different topologies; good until the memo next grows."""
        self.make_room()
        return self.memo.entries[memo.row_of(self.memo, s, t)]

    def lower(self, s: int, t: int) -> int:
        """The best lower bound that is known without search."""
        if s == t:
            return 0
        counted = counting_bound(self.work.spare, self.dag, s, t)
        return int(max(counted, self.entry(s, t)[memo.LOWER]))

    def record(self, s: int, t: int, plan: list[tuple[int, int, int]], exact: bool) -> None:
        """Store a plan, and say whether it costs just the pair's lower bound."""
        self.make_room(len(plan))
        entry, first = self.entry(s, t), self.memo.used[memo.MOVES]
        last = self.memo.used[memo.MOVES] = first + len(plan)
        self.memo.moves[first:last] = plan
        entry[memo.PLAN], entry[memo.PLAN_END], entry[memo.EXACT] = first, last, exact

    def queries(self, wanted: Array) -> Queries:
        return Queries(wanted, ints(len(wanted), fill=-1), self._stack, ints(2))

    def _advance(self, queries: Queries, allowance: int, deadline: Deadline) -> int:
        while True:
            deadline.check()
            status = deadline.run(solve_queries, self.dag, self.work, self.memo, queries, allowance)
            if status != FULL:
                return int(status)
            self.make_room()

    def solving(self, queries: Queries, deadline: Deadline, program: Callable[..., Task]) -> Task:
        """The task of answering all the queries; ``program`` takes the pairs that are hard."""
        while self._advance(queries, UNLIMITED, deadline) != DONE:
            yield program(self, *queries.stack[queries.cursor[1]].tolist(), deadline)

    def easy_answers(self, wanted: Array, allowance: int, deadline: Deadline) -> Array:
        """Answer the pairs that the search alone solves within ``allowance``; -1 for others."""
        if self.memo.used[memo.ENTRIES] > _KEPT_ENTRIES:
            self.memo.entries[:], self.memo.used[:] = 0, 0
        queries = self.queries(wanted)
        while self._advance(queries, allowance, deadline) != DONE:
            queries.cursor[0] += 1
        return queries.answer
