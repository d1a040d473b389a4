"""Runs the packing on trees of a forest, and gives it the memory that it asks for."""

from __future__ import annotations

import contextlib
import math
import threading

import numpy as np

from biomul._measures.measure import NO_WITNESS, Pairing, Request
from biomul._measures.options import Options
from biomul._measures.rf.packing.kernels import estimate
from biomul._measures.rf.packing.kernels.layout import new_layout, new_scratch
from biomul._measures.rf.packing.kernels.model import new_stack
from biomul._measures.rf.packing.kernels.pairs import new_memo, new_pairs
from biomul._measures.rf.packing.kernels.search import DONE
from biomul._measures.rf.packing.kernels.trees import RESULT, ROOTING, Goal, Work, solve_trees
from biomul._measures.rf.packing.kernels.witness import pair_leaves
from biomul._measures.rf.signs import check_signs
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints, records
from biomul._runtime.budget import UNLIMITED
from biomul._runtime.deadline import Deadline, TimeUp
from biomul._trees.forest import Forest


class Packer:
    """Compares trees of one forest on their shared labels. Thread-safe."""

    def __init__(self, forest: Forest, options: Options) -> None:
        self._p, self._rooted, self._exponent = (
            options.p * bool(options.weighted),
            bool(options.rooted),
            0,
        )
        check_signs(forest, options)
        if self._p:  # scaled by a power of 2, so that squares stay in range
            self._exponent = math.frexp(np.abs(forest.length).max())[1]
            forest = forest._replace(length=np.ldexp(forest.length, -self._exponent))
        self._forest, self._nodes, self._local = forest, forest.node_counts(), threading.local()

    def _work(self) -> Work:
        if not hasattr(self._local, "work"):
            n = 2 * int(self._nodes.max())
            n_words = 2 + min(self._forest.n_labels, n // 2) // 12
            self._local.work = Work(
                new_layout(n, n_words),
                new_scratch(n, self._forest.n_labels),
                new_pairs(8 * n, n_words),
                new_memo(1 << (min(self._forest.n_trees, 64) * n).bit_length()),
                new_stack(n + 2, 8 * n),
                records(n, ROOTING),
            )
        work: Work = self._local.work
        return work

    def _grow(self, what: int) -> bool:
        """False if there is no memory for it."""
        work = self._work()
        n_nodes, (n_pairs, n_words) = len(work.layout.nodes), work.pairs.excess.shape
        if what == estimate.MORE_WORDS:
            layout, scratch = (
                new_layout(n_nodes, 2 * n_words),
                new_scratch(n_nodes, self._forest.n_labels),
            )
            work = work._replace(
                layout=layout, scratch=scratch, pairs=new_pairs(n_pairs, 2 * n_words)
            )
        elif what == estimate.MORE_PAIRS and _fits_four_times(work.pairs):
            work = work._replace(pairs=new_pairs(4 * n_pairs, n_words))
        elif what == estimate.MORE_MEMO and _fits_four_times(work.memo):
            work = work._replace(memo=new_memo(4 * len(work.memo.entries)))
        elif what == estimate.MORE_PROGRAMS and _fits_four_times(work.stack.programs):
            work = work._replace(stack=new_stack(n_nodes + 2, 4 * len(work.stack.branches)))
        else:
            return False
        self._local.work = work
        return True

    def _results(self, i: Array, j: Array) -> Array:
        results, swap = records(len(i), RESULT), self._nodes[i] > self._nodes[j]
        results["a"], results["b"] = np.where(swap, j, i), np.where(swap, i, j)
        results["leaf_a"], results["leaf_b"], results["best"] = -1, -1, np.inf
        return results

    def _run(self, results: Array, goal: Goal, deadline: Deadline) -> None:
        while (
            status := deadline.run(solve_trees, self._forest, results, goal, self._work())
        ) != DONE:
            deadline.check()
            if not self._grow(status):
                results["is_over"][results["is_over"].argmin()] = 1

    def _distance(self, cost: Array) -> Array:
        return np.ldexp(np.sqrt(cost) if self._p == 2 else cost, self._exponent)

    def easy_distances(self, i: Array, j: Array, allowance: int, deadline: Deadline) -> Array:
        """-1 for the pairs that need more than ``allowance``, and NaN without a shared label."""
        results = self._results(i, j)
        self._run(results, Goal(self._rooted, self._p, allowance > 0, -1.0, allowance), deadline)
        return np.where(results["lower"] < results["best"], -1, self._distance(results["best"]))

    def compare(self, request: Request) -> Pairing:
        """Compare the first two trees. The witness may be better than the distance says."""
        results, deadline = self._results(ints(1), ints(1, fill=1)), request.deadline
        within = -1.0 if request.within is None else max(request.within, 0.0)
        with contextlib.suppress(TimeUp):
            self._run(
                results,
                Goal(self._rooted, self._p, deadline.allows_search, within, UNLIMITED),
                deadline,
            )
        lower, best = self._distance(np.append(results["lower"], results["best"])).tolist()
        return Pairing(
            best, lower, self._mapping(results) if request.witness or lower < best else NO_WITNESS
        )

    def _mapping(self, results: Array) -> Array:
        forest, (layout, scratch, _, memo, _, _) = self._forest, self._work()
        partner, todo = ints(len(forest.parent), fill=-1), ints(len(layout.nodes), 2)
        pair_leaves(forest, results, self._p, layout, scratch, memo, todo, partner)
        partner = partner[forest.leaves(0)]
        return np.where(partner < 0, -1, forest.rank[partner] - forest.rank[forest.start[1]])


def _fits_four_times(arrays: tuple[Array, ...]) -> bool:
    return memory.fits(4 * sum(array.nbytes for array in arrays))
