"""Evaluating gathers on a dask.distributed cluster.

A stage's graph and an evaluation's model each leave this process once, as the result of a task, so the scheduler
can make anything again that is lost with a worker. All else that is sent for a gather is its own share.
"""

from __future__ import annotations

import functools
import logging
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import uuid
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import dask
from distributed import Client, Future, KilledWorker, LocalCluster, as_completed
from threadpoolctl import threadpool_limits

from invframe.core.errors import InputError, forget_warnings, warn
from invframe.execution.machine import end_family
from invframe.execution.memory import PROCESS_BYTES, SAFE_SHARE, Budget, Rationed
from invframe.execution.messages import Message, overheard, repeat
from invframe.graph.graph import Graph
from invframe.graph.workers import Result, Task, add, sum_pairwise

_LOOPBACK = "127.0.0.1"
_restoring = threading.Lock()


@contextmanager
def local_cluster(count: int, memory: int) -> Iterator[Cluster]:
    """Provide `count` worker processes that listen on loopback only, and share `memory` bytes with this one.

    They are started as `dask worker` would be. Python's multiprocessing would run the user's script again in each.
    """
    count = max(min(count, memory // PROCESS_BYTES - 2), 1)
    settings = {
        "distributed.scheduler.active-memory-manager.start": False,  # it would drop the workers' copies of the graph
        "distributed.scheduler.http.routes": [],
        "distributed.worker.http.routes": [],
        "distributed.worker.profile.enabled": False,
    }
    quiet = {"dashboard_address": f"{_LOOPBACK}:0", "dashboard": False}
    options = {"host": _LOOPBACK, "protocol": "tcp", "dashboard_address": None, "silence_logs": logging.CRITICAL}
    with (
        dask.config.set(settings),
        LocalCluster(n_workers=0, scheduler_kwargs=quiet, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
        _worker_processes(client, count),
    ):
        yield Cluster(client, count, Budget(memory, count, processes=count + 1))


@contextmanager
def _worker_processes(client: Client, count: int) -> Iterator[None]:
    """Keep workers running, in a session of their own so that Ctrl-C reaches only the run."""
    command = [sys.executable, "-m", "distributed.cli.dask_worker", client.scheduler.address, "--host", _LOOPBACK]
    command += ["--nworkers", str(count), "--nthreads", "1", "--memory-limit", "0", "--death-timeout", "60"]
    command += ["--no-dashboard", "--dashboard-address", f"{_LOOPBACK}:0"]
    settings = {
        "PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path),  # noqa: PTH100
        "DASK_INTERNAL_INHERIT_CONFIG": dask.config.serialize(dask.config.config),
    }
    with (
        tempfile.TemporaryFile() as said,
        subprocess.Popen(command, env=os.environ | settings, stderr=said, start_new_session=True) as nanny,
    ):
        try:
            while len(client.nthreads()) < count:
                with suppress(subprocess.TimeoutExpired):
                    nanny.wait(0.05)
                    said.seek(0)
                    raise RuntimeError(f"Dask's workers did not start:\n{said.read().decode(errors='replace')}")
            yield
        finally:
            end_family(nanny)


@contextmanager
def remote_cluster(address: str, count: int | None, memory: int | None) -> Iterator[Cluster]:
    """Provide the workers of a running scheduler, at most `count` threads of them, with `memory` bytes a machine."""
    with ExitStack() as stack:
        try:
            client = stack.enter_context(Client(address, set_as_default=False))
        except (OSError, ValueError) as error:
            message = f"no Dask scheduler answers at {address} ({error}). Start one, or correct the address."
            raise InputError(message, "executor.address") from None
        if not client.nthreads():
            warn(f"waiting for the first worker to join the scheduler at {address}")
            client.wait_for_workers(1)
        found = list(client.scheduler_info(n_workers=-1)["workers"].values())
        yield Cluster(client, count, _tightest(found, memory))


def _tightest(workers: Sequence[dict], memory: int | None) -> Budget:
    """Return the budget of the machine that has the least for each thread."""
    budgets = []
    for host in {worker["host"] for worker in workers}:
        there = [worker for worker in workers if worker["host"] == host]
        limits = [worker["memory_limit"] for worker in there]
        if not (memory or all(limits)):
            raise InputError(
                f"the workers on {host} state no memory limit; give what one machine has.", "executor.memory"
            )
        total = memory or int(SAFE_SHARE * sum(limits))
        budgets.append(Budget(total, sum(worker["nthreads"] for worker in there), len(there), driven=False))
    return min(budgets, key=lambda budget: (budget.total - budget.processes * PROCESS_BYTES) / budget.workers)


class Cluster(Rationed):
    """The workers of `client`. Without a `count`, all are used, also those that join later."""

    in_process = False

    def __init__(self, client: Client, count: int | None, budget: Budget) -> None:
        super().__init__(count or sum(client.nthreads().values()) or 1, budget)
        self._client, self._elastic = client, count is None
        self._graphs: WeakKeyDictionary[Graph, Future] = WeakKeyDictionary()
        self._logged: set[Message] = set()

    def map(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Result]:
        pending: deque[Future] = deque()
        for future in self._started(task, graph, common, items):
            pending.append(future)
            if len(pending) > 2 * self.count:
                yield self._opened(pending.popleft())
        while pending:
            yield self._opened(pending.popleft())

    def sum(self, task: Task[Result], graph: Graph, common: Any, items: Sequence[Any]) -> Result | None:
        plus = functools.partial(self._client.submit, _plus, pure=False, priority=1)
        total = sum_pairwise(self._started(task, graph, common, items), plus)
        return None if total is None else self._opened(total)

    def _started(self, task: Task[Any], graph: Graph, common: Any, items: Sequence[Any]) -> Iterator[Future]:
        """Start each item as soon as a thread is free, so that results never pile up."""
        if not items:
            return
        if graph not in self._graphs:
            self._graphs[graph] = self._sent((uuid.uuid4(), graph))
        shared = self._graphs[graph], self._sent((task, common))
        busy: dict[Any, str | None] = {}
        threads, finished = Counter[str | None](), as_completed(loop=self._client.loop)
        for index, item in enumerate(items):
            if index % self.count == 0:
                threads = self._threads()
            while len(busy) >= self.count:
                done = next(finished)
                del busy[done.key]
                if done.status == "error":
                    self._opened(done)
            ((worker, _),) = (threads - Counter(busy.values())).most_common(1)
            place = {"workers": [worker], "allow_other_workers": True} if worker else {}
            future = self._client.submit(_run, *shared, cloudpickle.dumps(item), pure=False, **place)
            busy[future.key] = worker
            finished.add(future)
            yield future

    def _threads(self) -> Counter[str | None]:
        """Return how many threads of each worker to use, and under None those that no worker now provides."""
        turns = sorted((turn, worker) for worker, count in self._client.nthreads().items() for turn in range(count))
        if self._elastic:
            self.count = len(turns) or 1
        return Counter([worker for _, worker in turns[: self.count]] + [None] * (self.count - len(turns)))

    def _sent(self, value: Any) -> Future:
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1 PB"}):
            return self._client.submit(bytes, cloudpickle.dumps(value), pure=False)

    def _opened(self, future: Future) -> Any:
        """Return a task's value, having shown what it logged and raised what it raised."""
        try:
            reply: _Reply = future.result()
        except KilledWorker:
            message = "one gather has killed several workers, most likely for lack of memory; lower this."
            raise InputError(message, "executor.memory") from None
        for said in reply.messages:
            if said[0] >= logging.WARNING or said not in self._logged:
                self._logged.add(said)
                repeat(said)
        if reply.error:
            raise reply.error
        return reply.value


@dataclass(frozen=True)
class _Reply:
    """What one or more tasks came to. The user's mistakes travel as values, so that the first in order is raised."""

    value: Any
    error: InputError | None
    messages: tuple[Message, ...]


@functools.lru_cache(maxsize=2)
def _restored(graph: bytes) -> Graph:
    """Return a worker's own copy of a graph, which keeps its built operators from one evaluation to the next."""
    restored = pickle.loads(graph)[1]
    threadpool_limits(1, "blas")
    return restored


def _run(graph: bytes, request: bytes, item: bytes) -> _Reply:
    logging.getLogger("invframe").setLevel(logging.INFO)
    forget_warnings()
    with overheard() as messages:
        try:
            task, common = pickle.loads(request)
            with _restoring:
                restored = _restored(graph)
            value = task(restored, common, pickle.loads(item))
            return _Reply(value, None, tuple(messages))
        except InputError as error:
            return _Reply(None, error, tuple(messages))


def _plus(first: _Reply, second: _Reply) -> _Reply:
    if first.error:
        return first
    value = None if second.error else add(first.value, second.value)
    return _Reply(value, second.error, tuple(dict.fromkeys(first.messages + second.messages)))
