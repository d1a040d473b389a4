"""Filling a store: which blocks are missing, who solves them, and where they go."""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from typing import Any, NamedTuple

from biomul._collections import schedule
from biomul._collections.layout import Layout, Tile
from biomul._collections.store import Store
from biomul._measures.engine import Block, Engine
from biomul._measures.options import Options

Submit = Callable[[Tile], Future[Any]]


class Filler(NamedTuple):
    store: Store
    layout: Layout
    engine: type[Engine]
    options: Options

    def fill(self, threads: int | None, executor: Any, progress: bool | None) -> None:
        tiles = self.layout.tiles(*self.store.block_shape)
        pairs = [len(r) * (len(r) - 1) // 2 if r == c else len(r) * len(c) for r, c in tiles]
        todo = [k for k in range(len(tiles)) if k not in self.store.done and pairs[k]]
        if not todo:
            return
        done = sum(pairs[k] for k in self.store.done)
        with (
            schedule.thread_pool(threads) as (pool, cancel),
            schedule.progress_bar(progress, sum(pairs), done) as advance,
        ):
            executor = pool if executor is None else executor
            is_local = isinstance(executor, ThreadPoolExecutor)
            submit = self._local(executor, cancel) if is_local else self._remote(executor)
            results = schedule.completed(((k, submit(tiles[k])) for k in todo), executor, advance)
            with contextlib.closing(results):
                for k, result in results:
                    self.store.note(k, *(result if is_local else self._write(tiles[k], result)))
                    advance(pairs[k])

    def _write(self, tile: Tile, block: Block) -> tuple[list[Any], int]:
        undefined = self.layout.write(tile, block.values, self.store.values)
        return self.layout.spread(tile, block.bounds), undefined

    def _local(self, pool: Executor, cancel: threading.Event) -> Submit:
        """Threads share one engine, and write their own blocks."""
        warm = pool.submit(self.store.warm_up)
        engine = self.engine(self.layout.forest, self.options)
        warm.result()
        return lambda tile: pool.submit(lambda: self._write(tile, engine.block(*tile, cancel)))

    def _remote(self, executor: Any) -> Submit:
        if hasattr(executor, "get_executor"):  # a Dask client
            executor = executor.get_executor(pure=False)
        work = self.engine, self.layout.forest, self.options
        return lambda tile: schedule.submit_remote(executor, *work, tile)
