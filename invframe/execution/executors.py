"""Starting the workers that a recipe's `executor` asks for."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from importlib.util import find_spec

from threadpoolctl import threadpool_limits

from invframe.core.errors import InputError
from invframe.execution.forking import cores_at_hand
from invframe.execution.machine import available_cores, available_memory
from invframe.execution.memory import PROCESS_BYTES, SAFE_SHARE, Budget
from invframe.execution.threads import Threads
from invframe.graph.workers import Workers
from invframe.recipe.schema import Executor


@contextmanager
def start_workers(executor: Executor, neighbours: int = 1, *, limit_blas: bool = True) -> Iterator[Workers]:
    """Provide the workers. By default they take a share of the machine that leaves room for `neighbours` jobs."""
    if executor.use == "threads" and executor.address:
        raise InputError("threads have no address; add executor=dask.", "executor.address")
    if executor.use == "dask" and not find_spec("distributed"):
        raise InputError("Dask is not installed; run `pip install '.[cluster]'` in a clone of invframe.", "executor")
    count = executor.workers or max(available_cores() // neighbours, 1)
    memory = int(executor.memory or PROCESS_BYTES + SAFE_SHARE * available_memory() / neighbours)
    with ExitStack() as stack:
        if limit_blas:  # its threads would compete with the workers, and make sums depend on the number of cores
            stack.enter_context(threadpool_limits(1, "blas"))
        if executor.use == "threads":
            stack.callback(cores_at_hand.set, cores_at_hand.get())
            cores_at_hand.set(max(min(count, memory // PROCESS_BYTES), 1))
            yield Threads(stack.enter_context(ThreadPoolExecutor(count, "invframe")), Budget(memory, count), stack)
            return
        from invframe.execution.cluster import local_cluster, remote_cluster

        if executor.address:
            yield stack.enter_context(remote_cluster(executor.address, executor.workers, executor.memory))
        else:
            yield stack.enter_context(local_cluster(count, memory))


def divided(executor: Executor, count: int) -> Executor:
    """Return the share of one of `count` jobs in the cores and memory that are stated."""
    workers, memory = (
        executor.workers and max(executor.workers // count, 1),
        executor.memory and executor.memory // count,
    )
    return executor.model_copy(update={"workers": workers, "memory": memory})
