"""Starting the workers that a recipe's `executor` asks for."""

import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import psutil
from threadpoolctl import threadpool_limits

from invframe.core.errors import InputError
from invframe.problem.executor import Workers
from invframe.recipe.schema import Executor
from invframe.runtime.threads import Threads

_SAFE_SHARE = 0.6


def available_cores() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def start_workers(executor: Executor, neighbours: int = 1) -> Iterator[Workers]:
    """Provide the workers. By default they take a share of the machine that leaves room for `neighbours` jobs."""
    count = executor.workers or max(available_cores() // neighbours, 1)
    memory = int(executor.memory or _SAFE_SHARE * psutil.virtual_memory().available / neighbours)
    if executor.use != "threads" or executor.address:
        raise InputError("only threads are available", "executor")
    # BLAS threads would compete with the workers, and make sums depend on the number of cores.
    with threadpool_limits(1, "blas"), ThreadPoolExecutor(count, "invframe") as pool:
        yield Threads(pool, count, memory // count)
