"""Time one gradient by invframe, Devito and Deepwave in turn, and write the median ratios.

Each program lives in processes of its own, and has compiled before the clock starts. A short pilot finds the best way
for each peer to use two cores. Where a whole run is long, a peer whose pilot is far behind the other's is left out.
The workloads of one shot also time invframe on one core. Results are merged into the output file as they come.
"""

import argparse
import importlib
import json
import multiprocessing
import os
import platform
import statistics
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from workloads import DEPTH, SHOTS, WORKLOADS, Scheme, Workload

# The ways for a peer to use the cores, as (processes, threads of each).
_LAYOUTS = {"devito": [(SHOTS, 1), (1, SHOTS)], "deepwave": [(1, SHOTS)]}
_PILOT_UPDATES = 1.5e8  # cell updates of one propagation
_FAR_BEHIND = 2.0
_AGREEMENT = 0.02
_ONE_CORE, _ONE_SHOT = "one_core", "gradient_one_shot"
_NAMES = [*WORKLOADS, _ONE_SHOT]
# What keeps numba, the C compiler and PyTorch from using AVX-512.
_AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+fma",
    "BENCH_CFLAGS": "-mno-avx512f",
    "ATEN_CPU_CAPABILITY": "avx2",
}


def serve(connection, program: str, arguments: tuple) -> None:
    """Set a program up, then time it whenever asked."""
    module = {_ONE_CORE: "invframe", "devito": "devito" + "_staggered" * arguments[0].staggered}.get(program, program)
    gradient = importlib.import_module(f"with_{module}").Gradient(*arguments)
    connection.send(getattr(gradient, "scheme", None))
    while steps := connection.recv():
        gradient.prepare(steps)
        connection.send("ready")
        connection.recv()
        start, used = time.perf_counter(), time.process_time()
        result = gradient.run(steps)
        seconds = time.process_time() - used if os.environ.get("BENCH_CPU_TIME") else time.perf_counter() - start
        gradient.release()
        connection.send((seconds, result))


class Program:
    """The processes of one program, which share the shots. The time to add their gradients up is not counted."""

    def __init__(self, name: str, workload: Workload, scheme: Scheme | None, processes: int, threads: int) -> None:
        self.name, self.layout = name, f"{processes} x {threads} (processes x threads)"
        self.connections, self.processes = [], []
        context = multiprocessing.get_context("spawn")
        for first in range(processes):
            ours, theirs = context.Pipe()
            arguments = workload, scheme, list(range(first, workload.shots, processes)), threads
            self.processes.append(context.Process(target=serve, args=(theirs, name, arguments), daemon=True))
            self.processes[-1].start()
            self.connections.append(ours)
            theirs.close()

    def answers(self, message: object = None) -> list:
        for connection in self.connections if message else ():
            connection.send(message)
        return [connection.recv() for connection in self.connections]

    def time(self, steps: int) -> tuple[float, dict[str, np.ndarray]]:
        self.answers(steps)
        seconds, gradients = zip(*self.answers("go"), strict=True)
        return (sum if os.environ.get("BENCH_CPU_TIME") else max)(seconds), {
            name: sum(each[name] for each in gradients) for name in gradients[0]
        }

    def close(self) -> None:
        for connection, process in zip(self.connections, self.processes, strict=True):
            with suppress(OSError):
                connection.send(0)
            connection.close()
            process.join()


def contenders(peers: list[Program], workload: Workload, scheme: Scheme, report: dict) -> list[Program]:
    """Return each peer in its fastest layout, and note the pilots in `report`."""
    cells = np.prod(np.array(workload.shape) + 2 * scheme.layer) * (4 if workload.staggered else 1)
    if workload.shots == 1:
        return peers
    steps = min(max(int(_PILOT_UPDATES / cells), 2 * scheme.stride), scheme.steps)
    steps -= steps % scheme.stride
    best: dict[str, tuple[float, Program]] = {}
    for peer in peers:
        peer.time(scheme.stride)
        seconds = peer.time(steps)[0]
        report["pilots"].append({"peer": peer.name, "layout": peer.layout, "steps": steps, "seconds": seconds})
        if peer.name not in best or seconds < best[peer.name][0]:
            best[peer.name] = seconds, peer
    least = min((seconds for seconds, _ in best.values()), default=0.0)
    for name, (seconds, _) in list(best.items()):
        if seconds > _FAR_BEHIND * least and seconds * scheme.steps / steps > workload.seconds:
            report["skipped"][name] = f"{seconds / least:.1f} times slower than the fastest peer over {steps} steps"
            del best[name]
    return [peer for _, peer in best.values()]


def difference(ours: dict, theirs: dict, top: int) -> float:
    """Return the largest relative L2 difference by any unknown, from the cell `top` down.

    The edge cells are left out, since invframe adds to them the gradient of the layer that repeats them. On a
    staggered grid the first layer repeats the mean of two cells, so the second is left out too.
    """
    region = (*[slice(2, -1)] * (ours["vp"].ndim - 1), slice(top, -1))
    pairs = ((ours[name][region], theirs[name][region]) for name in ours)
    return max(float(np.linalg.norm(first - second) / np.linalg.norm(first)) for first, second in pairs)


def measure(workload: Workload, names: list[str], repeats: int, sponge: int) -> dict:
    """Time one workload, and return its report."""
    with ExitStack() as stack:

        def start(name: str, scheme: Scheme | None, processes: int, threads: int) -> Program:
            stack.callback((program := Program(name, workload, scheme, processes, threads)).close)
            return program

        ours = start("invframe", None, 1, SHOTS)
        (scheme,) = ours.answers()
        report = {"shape": workload.shape, "shots": workload.shots, **asdict(scheme), "pilots": [], "skipped": {}}
        scheme, report["sponge"] = replace(scheme, layer=sponge), sponge
        layouts = [(name, *layout) for name in names for layout in _LAYOUTS[name]]
        if workload.shots == 1:
            layouts = [(_ONE_CORE, 1, 1), *[("devito", 1, SHOTS)] * ("devito" in names)]
        peers = [start(name, scheme, *layout) for name, *layout in layouts]
        for peer in peers:
            peer.answers()
        programs = [ours, *contenders(peers, workload, scheme, report)]
        report["layouts"] = {program.name: program.layout for program in programs}
        times, gradients = {program.name: [] for program in programs}, {}
        for done in range(1, repeats + 1):
            for program in programs:
                seconds, gradients[program.name] = program.time(scheme.steps)
                times[program.name].append(seconds)
            least = min((times[peer.name][0] for peer in programs[1:]), default=0.0)
            programs[1:] = [peer for peer in programs[1:] if times[peer.name][0] <= _FAR_BEHIND * least]
            if done == 1:
                one_round = sum(times[program.name][0] for program in programs)
            if done * one_round > workload.seconds:
                break
    own, gradient = times["invframe"], gradients.pop("invframe")
    ratios = {name: statistics.median(a / b for a, b in zip(times[name], own, strict=False)) for name in gradients}
    # Agreement is judged below the top quarter, where the peers' layers reflect the waves that graze them.
    for key, top in (("differences", max(workload.shape[-1] // 4, 2 * DEPTH)), ("differences_with_top", 2 * DEPTH)):
        report[key] = {name: difference(gradient, theirs, top) for name, theirs in gradients.items()}
    if workload.shots == 1:
        report["identical"] = all(np.array_equal(gradient[name], gradients[_ONE_CORE][name]) for name in gradient)
    summary = {
        "speed_up": ratios.get(_ONE_CORE, min(ratios.values(), default=None)),
        "target": workload.target,
        "ratios": ratios,
    }
    return summary | {"seconds": times} | report


def main() -> int:
    """Run the cases, and return 1 if any gradients disagree."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"the workloads, by default all: {', '.join(_NAMES)}")
    parser.add_argument("--cases", nargs="+", default=[], help="the same")
    parser.add_argument("--avx2", action="store_true", help="do without AVX-512, and add _avx2 to the names")
    parser.add_argument("--cpu-time", action="store_true", help="on a busy machine: add up CPU time instead")
    parser.add_argument("--peers", nargs="*", choices=_LAYOUTS, default=list(_LAYOUTS))
    parser.add_argument("--repeats", type=int, default=7, help="the most rounds; long cases stop after one")
    parser.add_argument("--sponge", type=int, default=40, help="Devito's absorbing cells; fewer reflect more than ours")
    parser.add_argument("--shrink", type=int, default=1, help="divide each axis by this, to try the harness")
    parser.add_argument("--output", type=Path, default=Path("runs/bench.json"))
    options = parser.parse_args()
    versions = {name: version(name) for name in ("invframe", "numba", *options.peers)}
    asked = [*options.names, *options.cases] or _NAMES
    if unknown := set(asked) - set(_NAMES):
        parser.error(f"there is no workload {min(unknown)}; choose from {', '.join(_NAMES)}")
    suffix = "_avx2" * options.avx2
    if options.avx2:  # Devito's cache does not tell builds apart by their flags
        (folder := Path(tempfile.gettempdir()) / "invframe-bench-avx2").mkdir(exist_ok=True)
        os.environ.update(_AVX2, TMPDIR=str(folder))
    os.environ["BENCH_CPU_TIME"] = "1" * options.cpu_time
    results = json.loads(options.output.read_text()) if options.output.exists() else {"details": {}}
    results |= {"version": 1, "machine": platform.platform(), "packages": results.get("packages", {}) | versions}
    options.output.parent.mkdir(parents=True, exist_ok=True)
    differences = []
    for name, workload in WORKLOADS.items():
        if name not in asked and not (workload.shots == 1 and _ONE_SHOT in asked):
            continue
        report = measure(workload.shrunk(options.shrink), options.peers, options.repeats, options.sponge)
        results[name + suffix], results["details"][name + suffix] = report["speed_up"], report
        differences += report["differences"].values()
        if workload.shots == 1:  # the lesser of the gains from a second core
            results[_ONE_SHOT + suffix] = min(results.get(f"{_ONE_SHOT}_{n}d{suffix}", np.inf) for n in (2, 3))
        options.output.write_text(json.dumps(results, indent=2) + "\n")
        print(f"{name}{suffix} {report['shape']}, {report['steps']} steps (target {report['target']}):")
        for program, seconds in report["seconds"].items():
            line = f"  {program:9} {statistics.median(seconds):7.2f} s, median of {len(seconds)}"
            if program in report["ratios"]:
                line += f"; {report['ratios'][program]:.2f} times ours; differs by {report['differences'][program]:.2%}"
                line += f" ({report['differences_with_top'][program]:.2%} with the top quarter)"
            print(line, flush=True)
        for program, reason in report["skipped"].items():
            print(f"  {program:9} left out: {reason}", flush=True)
    if not all(each <= _AGREEMENT for each in differences):
        print(f"The gradients differ by more than {_AGREEMENT:.0%}, so the times mean nothing.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
