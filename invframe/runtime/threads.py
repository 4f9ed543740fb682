"""Evaluating gathers on threads. The kernels release the interpreter's lock, so they run side by side."""

from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from invframe.problem.executor import Result, Task, Workers
from invframe.problem.graph import Graph


class Threads(Workers):
    """`count` threads of `pool`, each of which may use `memory` bytes."""

    def __init__(self, pool: ThreadPoolExecutor, count: int, memory: int) -> None:
        self._pool, self.count, self.memory = pool, count, memory

    def map(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        if min(self.count, len(items)) <= 1:
            yield from (task(graph, common, item) for item in items)
            return
        pending: deque[Future[Result]] = deque()
        try:
            for item in items:
                pending.append(self._pool.submit(task, graph, common, item))
                if len(pending) > self.count + 1:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()
