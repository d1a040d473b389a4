"""The course of the search for a polyploidy: who scores which candidates, and which ones lead."""

from __future__ import annotations

import contextlib
import itertools
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from biomul._errors import warn
from biomul._families.polyploidy import scores
from biomul._families.polyploidy.doublings import are_distinct, doubled
from biomul._families.species import Species
from biomul._messages import Keyword, Message, Option, Phrase, Text
from biomul._runtime import memory
from biomul._runtime.arrays import Array, ints
from biomul._runtime.lanes import LANES
from biomul._runtime.workers import broadcast, cluster, schedule
from biomul._trees.build import renamed
from biomul._trees.tree import MulTree, arrays_of

#: So many of the cheapest rows, the plain tree among them, are reconciled in full.
N_LEADERS = 10
#: And so many if the search could try only one resolution of the polytomies.
_N_RESCORED = 30

_FEWEST_CLADES, _MOST_CLADES, _MOST_BLOCKS, _WORK_BYTES = 4, 32, 8, 1 << 27  # of one task
_BYTES_IN_A_LANE = 12  # for each node
_TASKS_FOR_A_WORKER, _TASK_SECONDS = 8, 2.0
# Rough times in seconds: for a node and a block of lanes, rooted and unrooted, and to reconcile it.
_SCREEN_SECONDS, _RECONCILE_SECONDS = (1.5e-9, 16e-9), (1e-7, 3e-7)
_DRAW_SECONDS = 1e-9  # for a family in a resample, and a block of lanes
_BYTES_FOR_A_CANDIDATE = 125  # at the peak, when the result is put in order
_BYTES_FOR_A_TOTAL = 32  # of one candidate in one resample, while its task is at hand

_NAME_CLADES = Phrase("pass {} to name the clades that may be polyploid", Option("clades"))


class Execution(NamedTuple):
    """Who does the work, as the caller's options say."""

    threads: int | None
    executor: Any
    progress: bool | None

    @property
    def n_threads(self) -> int:
        if self.executor is None:
            return self.threads or schedule.available_cores()
        if cluster.is_client(self.executor) and self.executor.status == "running":
            return max(sum(self.executor.nthreads().values()), 1)
        return schedule.workers_of(self.executor)


class Scores:
    """What is known of each candidate so far. Row 0 is the plain tree.

    Of the resamples, only the least total of each is kept, with the rows that reach it. Those take
    a bit each, since millions of candidates tie if they all lie outside the families' species.
    """

    def __init__(self, n_rows: int, n_resamples: int) -> None:
        self.cost, self.retained = ints(n_rows, fill=1 << 62), ints(n_rows, fill=-1)
        self.exact = np.zeros(n_rows, np.bool_)
        self._least = ints(n_resamples, fill=1 << 62)
        self._best: list[list[tuple[Array, Array]]] = [[] for _ in range(n_resamples)]

    def offer(self, rows: Array, totals: Array, is_exact: bool) -> None:
        """``totals`` has a column for each of ``rows``: its cost, then that of each resample."""
        self.cost[rows] = np.minimum(self.cost[rows], totals[0])
        self.exact[rows] |= is_exact
        least = totals[1:].min(axis=1, initial=1 << 62)
        for r in np.flatnonzero(least <= self._least).tolist():
            if least[r] < self._least[r]:
                self._least[r], self._best[r] = least[r], []
            self._best[r].append((rows, np.packbits(totals[1 + r] == least[r])))

    def note_reconciled(self, row: int, totals: Array, n_retained: Array, is_exact: Array) -> None:
        self.retained[row] = n_retained
        self.offer(np.array([row]), totals[:, None], bool(is_exact))

    def note_plain(self, totals: Array) -> None:
        self.retained[0] = 0
        self.offer(ints(1), totals[:, None], True)

    @property
    def order(self) -> Array:
        return np.argsort(self.cost, kind="stable")

    @property
    def bootstrap(self) -> Array:
        """Per row, the share of the resamples in which it is cheapest. Ties are split equally."""
        shares, is_best = np.zeros(len(self.cost)), np.zeros(len(self.cost), np.bool_)
        for offers in self._best:
            found = []
            for rows, bits in offers:
                best = rows[np.unpackbits(bits, count=len(rows)).view(np.bool_)]
                found.append(best[~is_best[best]])  # a leader is offered twice
                is_best[best] = True
            share = 1 / sum(map(len, found))
            for best in found:
                shares[best] += share
                is_best[best] = False
        return shares / (len(self._best) or math.nan)


def score_trees(
    sample: scores.PackedFamilies, trees: Sequence[MulTree], workers: Execution
) -> Scores:
    """Score the user's own candidates, as rows from 1, each by a full reconciliation."""
    _warn_if_long(
        _seconds(sample, _RECONCILE_SECONDS) * len(trees), workers, "pass fewer candidates"
    )
    found = Scores(len(trees) + 1, len(sample.draws) - 1)
    with schedule.progress_bar(workers.progress, len(trees), 0, "candidates") as advance:
        for k, result in _each(scores.score_tree, sample, trees, workers, advance):
            found.note_reconciled(k + 1, *result)
            advance(1)
    return found


def require_room(species: Species, clades: Array, resamples: int, workers: Execution) -> None:
    """Refuse a search whose candidates do not fit in memory."""
    n = species.n_nodes * len(clades)
    for_list = _BYTES_FOR_A_CANDIDATE * n
    at_hand = min(n, _MOST_CLADES * _MOST_BLOCKS * LANES * workers.n_threads)
    for_resamples = resamples * (math.ceil(n / 8) + _BYTES_FOR_A_TOTAL * at_hand)
    remedies = [_NAME_CLADES]
    if for_resamples > for_list:
        remedies.append(Phrase("pass a lower {}", Keyword("resamples")))
    memory.require(for_list + for_resamples, "a list of all the candidates", *remedies)


def score_doublings(
    species: Species, sample: scores.PackedFamilies, clades: Array, plain: Array, workers: Execution
) -> tuple[Scores, Array, Array]:
    """Score every doubling of these clades; return the scores, and each row's clade and parent.

    ``plain`` has the totals of row 0. All are screened, and the leaders reconciled in full.
    """
    n, has_polytomies = species.n_nodes, any(part.has_polytomies for part in sample.parts)
    per_block = _seconds(sample, _SCREEN_SECONDS) + _DRAW_SECONDS * sample.draws.size
    _warn_if_long(per_block * len(clades) * math.ceil(n / LANES), workers, _NAME_CLADES)
    require_room(species, clades, len(sample.draws) - 1, workers)
    is_distinct = are_distinct(species, clades[:, None], np.arange(n))
    row_of = np.cumsum(is_distinct).reshape(is_distinct.shape)
    k, parents = np.nonzero(is_distinct)
    clade_of, parent_of = np.append(-1, clades[k]), np.append(-1, parents)
    found = Scores(len(clade_of), len(sample.draws) - 1)
    found.note_plain(plain)
    tiles = list(_tiles(len(clades), n, per_block, scores.most_clades(sample), workers.n_threads))
    arguments = [(clades[some], columns) for some, columns in tiles]
    with schedule.progress_bar(workers.progress, len(k), 0, "candidates") as advance:
        for i, (totals,) in _each(scores.score_doublings, sample, arguments, workers, advance):
            rows = row_of[np.ix_(*tiles[i])][is_distinct[np.ix_(*tiles[i])]]
            found.offer(rows, totals, not has_polytomies)
            advance(len(rows))

    # The costs of those that are reconciled in full can only fall, so they remain the leaders.
    leaders = [x for x in found.order[: _N_RESCORED if has_polytomies else N_LEADERS] if x > 0]
    trees = [doubled(species.bare, clade_of[row], parent_of[row]) for row in leaders]
    here = workers._replace(executor=None)
    for i, result in _each(scores.score_tree, sample, trees, here, lambda _: None):
        found.note_reconciled(leaders[i], *result)
    return found, clade_of, parent_of


def cost_by_chance(sample: scores.PackedFamilies, tree: MulTree) -> int:
    """The cost of a tree of this shape in which the species have each other's places."""
    n = len(arrays_of(tree).vocabulary)
    shift = next(k for k in itertools.count(max(n // 3, 1)) if math.gcd(k, n) == 1)  # one cycle
    exchanged = renamed(tree, (arrays_of(tree).codes + shift) % n, arrays_of(tree).vocabulary)
    once = sample._replace(draws=sample.draws[:1])
    return int(scores.score_tree(once, exchanged, threading.Event())[0][0])


def _each(
    function: broadcast.Function,
    sample: scores.PackedFamilies,
    arguments: Sequence[Any],
    workers: Execution,
    advance: Callable[[int], Any],
) -> Iterator[tuple[int, tuple[Array, ...]]]:
    calls = broadcast.completed(function, sample, arguments, *workers[:2], advance)
    with contextlib.closing(calls):
        yield from calls


def _tiles(
    n_clades: int, n_parents: int, per_block: float, largest: int, n_workers: int
) -> Iterator[tuple[Array, Array]]:
    """Cut the search into tasks, each of some clades, by index, and some second parents.

    A task must fit its workspace and be brief, and each worker should get several. Large and small
    clades are mixed, to even the work.
    """
    by_memory = _WORK_BYTES // (_BYTES_IN_A_LANE * LANES * (largest + n_parents))
    by_time = int(_TASK_SECONDS / (_FEWEST_CLADES * per_block))
    n_blocks = max(min(by_memory, by_time, _MOST_BLOCKS), 1)
    every_block = np.arange(math.ceil(n_parents / LANES))
    columns = np.array_split(every_block, math.ceil(len(every_block) / n_blocks))

    brief = _TASK_SECONDS / (per_block * len(columns[0]))
    shared = n_clades * len(columns) / (_TASKS_FOR_A_WORKER * n_workers)
    n_groups = math.ceil(n_clades / int(max(min(_MOST_CLADES, brief, shared), _FEWEST_CLADES)))
    if n_groups > n_workers:
        n_groups -= n_groups % n_workers  # so that the workers end together
    for first in range(n_groups):
        for blocks in columns:
            parents = np.arange(blocks[0] * LANES, min((blocks[-1] + 1) * LANES, n_parents))
            yield np.arange(first, n_clades, n_groups), parents


def rough_seconds(n_species_nodes: int, gene_nodes: Sequence[int], n_draws: int) -> float:
    """One core's time for all doublings, given the nodes of rooted and of unrooted families."""
    per_block = float(np.dot(gene_nodes, _SCREEN_SECONDS)) + _DRAW_SECONDS * n_draws
    return per_block * n_species_nodes * math.ceil(n_species_nodes / LANES)


def _seconds(sample: scores.PackedFamilies, per_node: tuple[float, float]) -> float:
    trees = (part.binary for part in sample.parts)
    return float(sum(np.diff(x.start) @ np.take(per_node, x.unrooted) for x in trees))


def _warn_if_long(seconds: float, workers: Execution, remedy: Text) -> None:
    if (hours := seconds / workers.n_threads / 3600) > 1:
        problem = Phrase("this search will take hours, very roughly {:,}", max(round(hours), 2))
        warn(Message(problem, remedy))
