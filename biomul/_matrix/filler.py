"""Filling a store: which blocks are missing, who solves them, and where they go."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Generator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

from biomul._matrix import remote
from biomul._matrix.layout import Layout, Place
from biomul._matrix.progress import Gaps
from biomul._matrix.store import Store
from biomul._measures.engine import Block, Engine
from biomul._measures.options import Options
from biomul._runtime.workers import cluster, schedule
from biomul._runtime.workers.stop import StopFile

#: Blocks that have been written.
Written = Generator[tuple[Place, Gaps], None, None]


class Filler(NamedTuple):
    store: Store
    layout: Layout
    engine: type[Engine]
    options: Options

    def fill(self, threads: int | None, executor: Any, progress: bool | None) -> None:
        done = self.store.progress.done
        pairs = {
            place: len(r) * (len(r) - 1) // 2 if r == c else len(r) * len(c)
            for place, (r, c) in self.layout.tiles.items()
        }
        # A tree is at 0 from itself, but even that may be undefined once it is normalised.
        todo = [x for x, n in pairs.items() if (n or self.options.normalize) and x not in done]
        if not todo:
            return
        n_done = sum(pairs[place] for place in done)
        with schedule.working(threads, progress, sum(pairs.values()), n_done) as workers:
            if executor is None or isinstance(executor, ThreadPoolExecutor):
                written = self._local(workers._replace(pool=executor or workers.pool), todo)
            else:
                written = self._remote(executor, todo, workers.advance)
            with contextlib.closing(written):
                for place, gaps in written:
                    self.store.note(place, gaps)
                    workers.advance(pairs[place])

    def _write(self, place: Place, block: Block) -> Gaps:
        tile = self.layout.tiles[place]
        undefined = self.layout.write(tile, block.values, self.store.values)
        return Gaps(self.layout.spread(tile, block.bounds), undefined)

    def _local(self, workers: schedule.Workers, todo: list[Place]) -> Written:
        """Threads share one engine, and write their own blocks."""
        pool, cancel, advance = workers
        warm = pool.submit(self.store.warm_up)
        engine = self.engine(self.layout.forest, self.options)
        engine.prepare(pool.map)
        warm.result()

        def solve(place: Place) -> Gaps:
            return self._write(place, engine.block(*self.layout.tiles[place], cancel))

        return schedule.completed(((x, pool.submit(solve, x)) for x in todo), pool, advance)

    def _remote(self, executor: Any, todo: list[Place], advance: Callable[[int], Any]) -> Written:
        stop = StopFile()

        def task_of(place: Place) -> remote.Task:
            tile = self.layout.tiles[place]
            return remote.task_for(self.engine, self.layout.forest, self.options, tile, stop)

        if cluster.is_client(executor):
            blocks = cluster.completed(executor, todo, task_of, lambda: advance(0))
        else:
            submissions = ((x, executor.submit(remote.Task.solve, task_of(x))) for x in todo)
            blocks = schedule.completed(submissions, executor, advance, stop.end)
        with contextlib.closing(blocks):
            yield from ((place, self._write(place, Block(*block))) for place, block in blocks)
