"""Evaluating gathers on threads. The kernels release the interpreter's lock, so they run side by side."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from invframe.execution.memory import Budget, Rationed
from invframe.graph.graph import Graph
from invframe.graph.workers import Result, Task


class Threads(Rationed):
    """The threads of `pool`, of which `count` work at once."""

    def __init__(self, pool: ThreadPoolExecutor, budget: Budget) -> None:
        super().__init__(budget.workers, budget)
        self._pool = pool

    def map(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        if min(self.count, len(items)) <= 1:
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
