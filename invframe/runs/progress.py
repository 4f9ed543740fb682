"""Progress and the time left: a bar on a terminal, plain lines elsewhere, and a summary at the end."""

import sys
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rich.progress

from invframe.execution.driver import RunState
from invframe.runs.console import duration, is_printing, log, printable, shown
from invframe.runs.outcome import REPORT, Outcome
from invframe.runs.record import Record, read_record

_SECONDS_BETWEEN_LINES = 10.0
_STEPS_TIMED = 10


class Progress:
    """Follows solves that have these `labels` and take at most these `steps`."""

    def __init__(self, labels: Sequence[str], steps: Sequence[int]) -> None:
        self._labels, self._steps = labels, steps
        self._bar: rich.progress.Progress | None = None
        self._durations: deque[float] = deque(maxlen=_STEPS_TIMED)
        self._last_step = self._last_line = time.monotonic()

    @contextmanager
    def showing(self, *, alone: bool) -> Iterator[None]:
        """Draw a bar if this job has a terminal to itself."""
        if not (alone and self._labels and is_printing() and sys.stdout.isatty()):
            yield
            return
        columns = (
            rich.progress.SpinnerColumn(),
            rich.progress.BarColumn(bar_width=16),
            rich.progress.TextColumn("{task.description}", markup=False),
        )
        with rich.progress.Progress(*columns, transient=True, refresh_per_second=4) as self._bar:
            self._bar.add_task("starting", total=sum(self._steps))
            yield

    def step(self, position: RunState) -> None:
        """Show a position within a solve."""
        assert position.state is not None
        now, iteration, most = time.monotonic(), position.state.iteration, self._steps[position.index]
        if iteration:
            self._durations.append(now - self._last_step)
        self._last_step = now
        done = sum(self._steps[: position.index]) + min(iteration, most)
        text = f"{self._labels[position.index]}: step {iteration} of {most}"
        if position.state.evaluation.terms:
            text += f", residual {position.state.evaluation.relative_residual:.3g}"
        if self._durations:
            left = (sum(self._steps) - done) * sum(self._durations) / len(self._durations)
            text += f", about {duration(left)} left" if left >= 0.05 else ""
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done, description=printable(text))
        elif not position.state.stop and (iteration <= 1 or now - self._last_line >= _SECONDS_BETWEEN_LINES):
            self._last_line = now
            log.info(text)


def ending(position: RunState) -> str:
    """Return how the last finished solve ended."""
    solve: Mapping[str, Any] = position.finished[-1]
    steps = [step for step in position.history if step["solve"] == position.index - 1]
    residual = f" at residual {steps[-1]['relative_residual']:.3g}" if steps else ""
    return f"{solve['label']}: stopped{residual} because {solve['stop']}"


def summary(outcome: Outcome) -> str:
    """Return the main metrics of a finished run, and where its files are."""
    metrics, folder, record = outcome.metrics, outcome.folder, read_record(outcome.folder)
    solved = bool(outcome.position.finished)
    lines = [
        f"Finished: {metrics['iterations']} iterations in {duration(metrics['seconds'])}." if solved else "Finished."
    ]
    routine = (
        "iterations",
        "seconds",
        "term_",
        "norm_",
        "weight_",
        *(() if solved else ("objective", "relative_residual")),
    )
    names = [name for name in metrics if not name.startswith(routine)]
    lines += [f"  {name:<{max(map(len, names))}}  {metrics[name]:.4g}" for name in names]
    lines += [f"Concern:  {concern}" for concern in outcome.concerns]
    lines += [f"Result:   {shown(folder / 'result.nc')}"]
    lines += [f"Output:   {shown(folder / file)}" for file in _output_files(folder, record)]
    lines += [f"Report:   {shown(folder / REPORT)}"]
    lines += [f"Figures:  {shown(folder / 'figures')}"]
    if record and record.logged:
        lines += [f"MLflow:   run '{record.label}' in experiment '{record.store.experiment}'; open `invframe ui`"]
    return "\n".join(lines)


def _output_files(folder: Path, record: Record | None) -> list[str]:
    parameters = record.parameters if record else {}
    named = [file for key, file in parameters.items() if key.startswith("outputs.") and key.endswith(".file")]
    return [file for file in named if (folder / file).is_file()]
