"""What a data file holds, read through the same parts as a recipe would, to show it or to rewrite it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from pydantic import ValidationError

from invframe.core.contracts import DataPart
from invframe.core.errors import InputError, raise_together, warn
from invframe.core.fields import Array, Field, Header
from invframe.io.columns import Column, column_field, find_column
from invframe.io.formats.arrays import likely_fastest_size, read_numpy
from invframe.io.formats.detection import format_of
from invframe.io.formats.netcdf import numeric_variables, open_netcdf
from invframe.io.formats.netcdf_traces import trace_variables, write_traces
from invframe.io.formats.segy.reading import stated_axes
from invframe.io.formats.segy.writing import write_segy
from invframe.io.grid import Grid, StoredAxis
from invframe.io.log import Log
from invframe.io.records.components import component_names
from invframe.io.records.recording import FAULTS, LENGTHS, LINES, LIVE, ON_MAP, OPTIONAL
from invframe.io.records.sorting import cropped, likely_kind, report_faults
from invframe.io.table import Table
from invframe.io.traces import Traces
from invframe.io.writing import SEGY_SUFFIXES, check_suffix, write_columns, write_file

PartType = TypeVar("PartType", bound=DataPart)
Lines = Iterator[tuple[str, str]]

_UNNAMED = [f"column_{number}" for number in range(1, 1001)]
_MOST_DRAWN = 2000  # traces
_ON_MAP = (*ON_MAP, "cdp_x", "cdp_y")


class Contents(ABC):
    """The contents of a file. `use` is the recipe entry that reads it, less its path."""

    use: str

    @abstractmethod
    def summary(self) -> Lines:
        """Yield labelled lines that describe the contents."""

    @abstractmethod
    def fields(self) -> dict[str, Field]:
        """Return what to draw, by title."""

    @abstractmethod
    def write(self, path: Path) -> None:
        """Write the contents in the format of the path's suffix."""


def open_contents(path: Path, settings: Sequence[str], *, rewriting: bool = False) -> Contents:
    """Open a file with `key=value` settings of its data part, which is chosen by the format unless `use` names it."""
    options = parse_settings(settings)
    use = options.pop("use", None) or _likely_part(path, options)
    options["path"] = path
    if use == "traces":
        # A rewritten file keeps its map coordinates.
        return _TraceContents(configured(Traces, ({"line": "none"} if rewriting else {}) | options), rewriting)
    if use == "grid":
        return _GridContents.read(configured(Grid, options))
    if use in ("log", "table"):
        return _ColumnContents.read(configured(Log, options) if use == "log" else configured(Table, options))
    raise InputError(f"unknown part '{use}'; choose traces, table, log or grid.", "use")


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """Return the `key=value` settings of a command as a recipe would hold them."""
    options = OmegaConf.create()
    for setting in settings:
        key, equals, _ = setting.partition("=")
        if not equals or key in ("", "path", "like"):
            raise InputError(f"'{setting}' is no setting of this command; write key=value, as in gather=cdp")
        try:
            options.merge_with_dotlist([setting if setting != "decimal=," else "decimal=','"])
        except (yaml.YAMLError, OmegaConfBaseException, ValueError):
            raise InputError(f"cannot read the value in '{setting}'; write it as in a recipe") from None
    return dict(OmegaConf.to_container(options))  # type: ignore[arg-type]


def configured(part: type[PartType], options: Mapping[str, Any]) -> PartType:
    """Return a part with these settings, or refuse them by their keys."""
    try:
        return part.model_validate(options)
    except ValidationError as failure:
        raise_together(InputError(error["msg"], ".".join(map(str, error["loc"][:3]))) for error in failure.errors())
        raise


def _likely_part(path: Path, options: Mapping[str, Any]) -> str:
    found = "SEG-2" if path.is_dir() else format_of(path)
    if found in ("LAS", "text", "Excel"):
        return "log" if found == "LAS" or {"curve", "index"} & set(options) else "table"
    if {"axes", "variable"} & set(options) or found in ("NumPy", "RSF", "raw"):
        return "traces" if found == "raw" and "sample_format" in options else "grid"
    if found == "NetCDF":
        with open_netcdf(path) as dataset:
            table, alone = list(dataset.sizes) == ["row"], len(numeric_variables(dataset)) == 1
        names = trace_variables(path)
        return "table" if table else "traces" if names == ["traces"] or (names and alone) else "grid"
    axes = stated_axes(path) if found == "SEG-Y" else []
    return "grid" if len(axes) > 1 and axes[-1].unit != "s" else "traces"


def _as_flat(part: Grid) -> Grid:
    """Return the part that reads a raw file of sound numbers along one axis, and say what its shape may be."""
    flat = part.model_copy(update={"axes": {"sample": StoredAxis()}})
    values = flat.named_field(complete=False)[1].values if not part.path.stat().st_size % 4 else np.full(1, np.nan)
    if not np.all(np.abs(values) < 1e15):
        return part
    size = likely_fastest_size(values)
    example = f"{{x: {{size: {values.size // size}, step: 10}}, z: {{size: {size}, step: 10}}}}" if size else ""
    shape = f"; it is smoothest as `axes: {example}`, with the true steps" if size else "; give them, the fastest last"
    warn(f"{part.path} is in no format that describes itself, so it is shown as {part.dtype} without `axes`{shape}")
    return flat


def _span(values: Array, unit: str = "") -> str:
    known = values[np.isfinite(values)]
    if not known.size:
        return "no values"
    low, high = (
        f"{float(each) + 0.0:.{10 if unit == 'm' or values.dtype.kind == 'i' else 6}g}"
        for each in (known.min(), known.max())
    )
    return f"{low if low == high else f'{low} to {high}'} {'' if unit == '1' else unit}".strip()


class _TraceContents(Contents):
    def __init__(self, part: Traces, rewriting: bool) -> None:
        recording = part.recording()
        if "gather" not in part.model_fields_set:
            part = part.model_copy(update={"gather": likely_kind(recording)})
            if part.gather == "cdp" and np.abs(recording.headers["offset"]).max() <= 90:  # they may be angles
                recording = part.recording()
        live = recording.headers["state"] == LIVE
        self.components = component_names(recording.headers.get("component", np.zeros(live.size, int))[live])
        if len(self.components) > 1 and not part.component and not rewriting:
            part = part.model_copy(update={"component": self.components[0]})
            warn(f"{part.path} holds the components {', '.join(self.components)}; choose one with `component`")
            recording = part.recording()
        if rewriting and part.line != "none":  # the new file is to lie along the line, not on the map
            recording.headers = {name: each for name, each in recording.headers.items() if name not in _ON_MAP}
        if lack := part.lack_of_positions(recording):
            warn(lack)
        self.recording, self.part = recording, part
        self.use = f"use: traces, gather: {part.gather}" + f", component: {part.component}" * bool(part.component)
        self.numbers, self.rows = part.selection(recording)
        if not recording.headers["step"][self.rows].all():
            warn(f"{part.path} does not give its sample interval, so time counts samples; give `step` in seconds")

    def summary(self) -> Lines:
        report_faults(self.recording, self.rows, "would be left out")
        headers = {name: values[self.rows] for name, values in self.recording.headers.items()}
        live = headers["state"] == LIVE
        faults = [f"{np.sum(headers['state'] == code)} {FAULTS[code]}" for code in FAULTS if code in headers["state"]]
        labels, sizes = np.unique(self.numbers[self.rows], return_counts=True)
        yield "format", self.recording.description
        yield "traces", ", ".join([str(live.size), *faults])
        yield "gathers", f"{labels.size} by {self.part.gather}, numbered {_span(labels)}"
        yield "traces a gather", _span(sizes)
        yield "samples a trace", _span(headers["count"])
        if headers["step"].all():
            yield "sample interval", _span(headers["step"], "s")
            yield "first sample", _span(headers["start"], "s")
            yield "last sample", _span(headers["start"] + headers["step"] * (headers["count"] - 1), "s")
        for name in LENGTHS:
            yield name, _span(headers[name][live | ~live.any()], "m")
        hidden = ("component", *("cdp_x", "cdp_y") * (self.part.gather in ("shot", "receiver")))
        for name in (name for name in OPTIONAL if name in headers and name not in hidden):
            yield name, _span(headers[name][live | ~live.any()], OPTIONAL[name])
        if self.part.gather != "shot" and all(name in headers and np.ptp(headers[name]) for name in LINES):
            yield "as a cube", "use: grid"
        if self.components not in ([], ["unmarked"]):
            yield "components", ", ".join(self.components)
        title, gather = next(iter(self.fields().items()))
        yield f"values, {title}", _span(gather.values, gather.space.unit)

    def fields(self) -> dict[str, Field]:
        """Return the first gather that is live, or of a section evenly spread traces."""
        rows, title = self.rows, "section"
        if self.part.gather != "trace":
            number = self.numbers[rows[np.argmax(self.recording.headers["state"][rows] == LIVE)]]
            rows, title = rows[self.numbers[rows] == number], f"{self.part.gather} {number}"
        if (stride := -(-rows.size // _MOST_DRAWN)) > 1:
            rows, title = rows[::stride], f"{title}, one trace in {stride}"
        steps = self.recording.headers["step"]
        rows = rows[steps[rows] == steps[rows[0]]]
        time = cropped(self.recording.time_axis(rows), self.part.time)
        return {title: Field(self.recording.aligned(rows, time), self.recording.space(rows, time))}

    def write(self, path: Path) -> None:
        recording, suffix = self.recording, check_suffix(path)
        if suffix not in (".nc", *SEGY_SUFFIXES):
            raise InputError(f"traces cannot go to {path.name}; write NetCDF (.nc) or SEG-Y (.sgy)")
        report_faults(recording, self.rows, "keep their place but are marked as dead")
        time = cropped(recording.time_axis(self.rows), self.part.time)
        if any(np.ptp(recording.headers[name][self.rows]) for name in ("start", "count")):
            warn(f"the traces of {recording.path} cover different times, and are padded with zeros to {time}")
        (write_traces if suffix == ".nc" else write_segy)(path, recording.blocks(self.rows, time), "traces")


@dataclass
class _ColumnContents(Contents):
    use: str
    description: str
    columns: dict[str, Header]

    @classmethod
    def read(cls, part: Log | Table) -> Contents:
        found = format_of(part.path)
        columns = part.columns() if isinstance(part, Log) else part.columns(_UNNAMED)
        if isinstance(part, Table) and part.column:
            name = find_column(part.column, columns, part.path)
            columns = {key: each for key, each in columns.items() if key in (next(iter(columns)), name)}
        elif isinstance(part, Log) and {"curve", "index"} & part.model_fields_set:
            field = part.field()
            columns = {field.space.names[0]: field.space.header(field.space.names[0])}
            columns[part.curve] = Header("row", field.values, field.space.unit)
        elif found == "LAS":
            columns = {name.upper(): each for name, each in columns.items()}
        return cls(f"use: {part.use}", "table in text" if found == "text" else found, columns)

    def summary(self) -> Lines:
        yield "format", self.description
        yield "rows", str(next(iter(self.columns.values())).values.size)
        for name, column in self.columns.items():
            nulls = np.sum(~np.isfinite(column.values))
            yield name, _span(column.values, column.unit) + (f", {nulls} null" if nulls else "")

    def fields(self) -> dict[str, Field]:
        (first, index), *others = self.columns.items()
        rows = np.arange(index.values.size)
        if {"source_x", "receiver_x", "time"} <= set(self.columns):
            return {"picks": column_field(self.columns, self.columns["time"], rows, None)}
        if not others or not np.isfinite(index.values).all():
            return {name: column_field({}, each, rows, None) for name, each in self.columns.items()}
        axis = "z" if self.use == "use: log" and index.unit == "m" else first
        return {name: column_field({axis: index}, each, rows, axis) for name, each in others}

    def write(self, path: Path) -> None:
        write_columns(path, [Column(name, each.values, each.unit) for name, each in self.columns.items()])


@dataclass
class _GridContents(Contents):
    description: str
    grids: dict[str, Field]
    use: str = "use: grid"

    @classmethod
    def read(cls, part: Grid) -> Contents:
        found, parts = format_of(part.path), [part]
        if found == "NumPy" and not part.axes:
            count = read_numpy(part.path, part.variable).ndim
            parts = [part.model_copy(update={"axes": {f"axis_{each}": StoredAxis() for each in range(count)}})]
            warn(f"{part.path} has no coordinates, so its axes only count; give `axes` to name and space them")
        if found == "raw" and not part.axes:
            parts = [_as_flat(part)]
        if found == "NetCDF" and not part.variable:
            with open_netcdf(part.path) as dataset:
                parts = [part.model_copy(update={"variable": name}) for name in numeric_variables(dataset)] or parts
        return cls(found, dict(each.named_field(complete=False) for each in parts))

    def summary(self) -> Lines:
        yield "format", self.description
        for name, field in self.grids.items():
            yield name, _span(field.values, field.space.unit)
            for axis in field.space.axes:
                gaps = f", {_span(np.diff(axis.values), axis.unit)} apart" if axis.size > 1 else ""
                yield f"  along {axis.name}", f"{axis.size} samples, {_span(axis.values, axis.unit)}{gaps}"

    def fields(self) -> dict[str, Field]:
        return self.grids

    def write(self, path: Path) -> None:
        write_file(path, self.grids)
