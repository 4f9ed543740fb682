"""What this process may use of the machine, within the limits of a container or a batch job."""

import math
import os
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

# For both versions of Linux control groups: the folder, the limit, the usage, and the cache that can be given up.
_MEMORY_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)


def available_cores(root: Path = Path("/")) -> int:
    """Return the number of cores that this process may use."""
    cores = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    quotas = [_words(group / "cpu.max") for group in _groups(root, "")]
    quotas += [
        _words(group / "cpu.cfs_quota_us") + _words(group / "cpu.cfs_period_us") for group in _groups(root, "cpu")
    ]
    cores += [math.ceil(int(quota[0]) / int(quota[1])) for quota in quotas if len(quota) == 2 and quota[0].isdigit()]
    return min(cores)


def available_memory(root: Path = Path("/")) -> int:
    """Return the bytes that this process could still take."""
    free = [psutil.virtual_memory().available]
    for controller, limit_file, usage_file, cache in _MEMORY_FILES:
        for group in _groups(root, controller):
            amounts, statistics = _words(group / limit_file) + _words(group / usage_file), _words(group / "memory.stat")
            if len(amounts) == 2 and amounts[0].isdigit():
                cached = int(statistics[statistics.index(cache) + 1]) if cache in statistics else 0
                free.append(max(int(amounts[0]) - int(amounts[1]) + cached, 0))
    return min(free)


def end_family(process: subprocess.Popen[bytes]) -> None:
    """End a process that this one started, and all that it has started in turn."""
    family = []
    with suppress(psutil.NoSuchProcess):
        family = psutil.Process(process.pid).children(recursive=True) if process.poll() is None else []
    process.kill()  # first, so that it starts none anew
    for member in family:
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    psutil.wait_procs(family, timeout=5)


def _groups(root: Path, controller: str) -> Iterator[Path]:
    """Yield the folder of this process's control group, and of each group around it."""
    for line in _words(root / "proc/self/cgroup"):
        _, _, rest = line.partition(":")
        controllers, _, path = rest.partition(":")
        if controller in controllers.split(","):
            own = Path(path.lstrip("/"))
            yield from (root / "sys/fs/cgroup" / controller / group for group in (own, *own.parents))


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []
