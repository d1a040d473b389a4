"""Runs the packing on trees of a forest, and gives it the memory that it asks for."""

from __future__ import annotations

import contextlib
import math
import threading
from typing import Any

import numpy as np

from biomul._errors import TooLargeError
from biomul._measures.measure import NO_WITNESS, Pairing, Request
from biomul._measures.options import Options
from biomul._measures.rf.packing.kernels import pairs
from biomul._measures.rf.packing.kernels.estimate import COSTS
from biomul._measures.rf.packing.kernels.layout import new_layout
from biomul._measures.rf.packing.kernels.polytomies import MISSING
from biomul._measures.rf.packing.kernels.rootings import RESULT, ROOTING, Goal, Work, solve_trees
from biomul._measures.rf.packing.kernels.search import new_stack
from biomul._measures.rf.packing.kernels.witness import (
    Witness,
    new_witness,
    pair_leaves,
    pair_trees,
)
from biomul._measures.rf.signs import check_signs
from biomul._messages import Message
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints, records
from biomul._runtime.budget import UNLIMITED
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.forest import Forest
from biomul._trees.overlap import as_mapping

_FEW_NODES = 1000
_REMEDY = "allow more memory, or use the MAST distance, which needs less"


class Packer:
    """Compares trees of one forest on their shared labels. Thread-safe."""

    def __init__(self, forest: Forest, options: Options) -> None:
        self._p = options.p if options.weighted else 0  # the kernels take 0 for no lengths
        self._exponent = 0
        self._rooted = bool(options.rooted)
        check_signs(forest, options)
        if self._p:  # scaled by a power of 2, so that squares stay in range
            self._exponent = math.frexp(np.abs(forest.length).max())[1]
            forest = forest._replace(length=np.ldexp(forest.length, -self._exponent))
        self._forest, self._nodes, self._local = forest, forest.node_counts(), threading.local()

    def _work(self) -> Work:
        """This thread's workspace."""
        if not hasattr(self._local, "work"):
            try:
                self._local.work = self._new_work()
            except MemoryError:  # under a limit on address space, even unused room counts
                raise TooLargeError(
                    Message(f"{self._task()} does not fit in memory", _REMEDY)
                ) from None
        work: Work = self._local.work
        return work

    def _task(self) -> str:
        return f"pairing the copies in trees of {self._forest.leaf_counts().max():,} leaves"

    def _new_work(self) -> Work:
        n = 2 * int(self._nodes.max())
        layout, scratch = new_layout(n, self._forest.n_labels, self._p)
        # The layout grows with the nodes times the labels, and is always filled. The rest takes
        # memory only as far as the search uses it.
        if n > _FEW_NODES:
            memory.require(_n_bytes(layout), self._task(), _REMEDY)
        memo = pairs.new_memo(1 << (min(self._forest.n_trees, 64) * n).bit_length())
        in_focus = pairs.new_focus(layout), records(n, MISSING), records(n, COSTS)
        problem = pairs.Problem(layout, pairs.new_pairs(8 * n, layout), memo, *in_focus)
        return Work(problem, scratch, new_stack(8 * n, layout), records(n, ROOTING))

    def _grow(self, status: int) -> bool:
        """False if there is no memory for it."""
        problem, scratch, stack, rootings = self._work()
        if status == pairs.MORE_PAIRS and _fits_four_times(problem.pairs):
            n = len(problem.pairs.listed)
            problem = problem._replace(pairs=pairs.new_pairs(4 * n, problem.layout))
        elif status == pairs.MORE_MEMO and _fits_four_times(problem.memo):
            problem = problem._replace(memo=pairs.new_memo(4 * len(problem.memo.entries)))
        elif status == pairs.MORE_PROGRAMS and _fits_four_times(stack):
            stack = new_stack(4 * len(stack.fixed), problem.layout)
        else:
            return False
        self._local.work = Work(problem, scratch, stack, rootings)
        return True

    def _results(self, i: Array, j: Array) -> Array:
        results, swap = records(len(i), RESULT), self._nodes[i] > self._nodes[j]
        results["a"], results["b"] = np.where(swap, j, i), np.where(swap, i, j)
        results["leaf_a"], results["leaf_b"], results["best"] = -1, -1, np.inf
        return results

    def _run(self, results: Array, goal: Goal, deadline: Deadline, *witness: Witness) -> None:
        """Solve the results, growing the workspace as needed. A witness gets all their partners."""
        solve = pair_trees if witness else solve_trees
        while status := deadline.run(solve, self._forest, results, goal, self._work(), *witness):
            deadline.check()
            if not self._grow(status):  # the trees at hand keep their bounds
                results["is_over"][results["is_over"].argmin()] = 1

    def _distance(self, cost: Array) -> Array:
        return np.ldexp(np.sqrt(cost) if self._p == 2 else cost, self._exponent)

    def easy_distances(self, i: Array, j: Array, allowance: int, deadline: Deadline) -> Array:
        """-1 for the pairs that need more than ``allowance``, and NaN without a shared label."""
        results = self._results(i, j)
        self._run(results, Goal(self._rooted, allowance > 0, -1.0, allowance), deadline)
        return np.where(results["lower"] < results["best"], -1, self._distance(results["best"]))

    def easy_partners(self, i: Array, j: Array, allowance: int, deadline: Deadline) -> Array:
        """Per leaf node its partner, or -1 as in trees that need more. No tree may come twice."""
        witness = new_witness(len(self._forest.parent), self._work().problem.layout)
        goal = Goal(self._rooted, allowance > 0, -1.0, allowance)
        self._run(self._results(i, j), goal, deadline, witness)
        return witness.partner

    def compare(self, request: Request) -> Pairing:
        """Compare the two trees of a forest. An unproven witness may beat its distance."""
        results, deadline = self._results(ints(1), ints(1, fill=1)), request.deadline
        within = -1.0 if request.within is None else max(request.within, 0.0)
        goal = Goal(self._rooted, deadline.allows_search, within, UNLIMITED)
        with contextlib.suppress(TimeUp):
            self._run(results, goal, deadline)
        lower, best = self._distance(np.append(results["lower"], results["best"])).tolist()
        if not (request.witness or lower < best):
            return Pairing(best, lower, NO_WITNESS)
        problem, scratch, _, _ = self._work()
        witness = new_witness(len(self._forest.parent), problem.layout)
        pair_leaves(self._forest, results, problem.layout, scratch, problem.memo, witness)
        return Pairing(best, lower, as_mapping(self._forest, witness.partner))


def _fits_four_times(arrays: Any) -> bool:
    return memory.fits(4 * _n_bytes(arrays))


def _n_bytes(arrays: Any) -> int:
    """The size of an array, or of all those in nested tuples."""
    if isinstance(arrays, tuple):
        return sum(map(_n_bytes, arrays))
    return int(getattr(arrays, "nbytes", 0))
