"""Evaluating gathers on threads. The kernels release the interpreter's lock, so they run side by side."""

import os
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any

from invframe.execution.forking import Forks, Lost, can_fork
from invframe.execution.memory import PROCESS_BYTES, Budget, Rationed
from invframe.graph.graph import Graph
from invframe.graph.workers import Result, Task


class Threads(Rationed):
    """The threads of `pool`, of which `count` work at once."""

    def __init__(self, pool: ThreadPoolExecutor, budget: Budget, resources: ExitStack) -> None:
        super().__init__(budget.workers, budget)
        self._pool, self._resources, self._process = pool, resources, os.getpid()

    def map_apart(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        """Use forked processes, since solving a small gather mostly holds the interpreter's lock."""
        if min(self.count, len(items), self.budget.total // PROCESS_BYTES) <= 1 or not can_fork():
            yield from self.map(task, graph, common, items)
            return
        with self._resources.enter_context(Forks(lambda item: task(graph, common, item))) as forks:
            for item, result in zip(items, forks.map(items, self.count), strict=True):
                yield task(graph, common, item) if isinstance(result, Lost) else result

    def map(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        if min(self.count, len(items)) <= 1 or os.getpid() != self._process:  # a forked copy has none of the threads
            yield from (task(graph, common, item) for item in items)
            return
        pending: deque[Future[Result]] = deque()
        free = threading.Semaphore(self.count)
        try:
            for item in items:
                free.acquire()
                pending.append(self._pool.submit(task, graph, common, item))
                pending[-1].add_done_callback(lambda _: free.release())
                while pending and (pending[0].done() or len(pending) > self.count + 1):
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()
