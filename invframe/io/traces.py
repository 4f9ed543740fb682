"""The data part `traces`: seismic records, a gather at a time."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BeforeValidator, PositiveFloat

from invframe.core.context import Context
from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.core.gathers import Gathers
from invframe.core.registry import register
from invframe.io.formats.detection import format_of
from invframe.io.formats.netcdf_traces import NetcdfTraces
from invframe.io.formats.seg2 import Seg2File
from invframe.io.formats.segy.headers import FOOT, Bytes, moved_words
from invframe.io.formats.segy.reading import SegyFile
from invframe.io.formats.segy.samples import FORMATS
from invframe.io.formats.stations import StationRecords
from invframe.io.records.components import COMPONENTS, component_names, known_component, of_component
from invframe.io.records.corrections import Corrections
from invframe.io.records.degrees import from_degrees
from invframe.io.records.geometry import ENDS, Line, apply_table, follow_line, settle_offsets
from invframe.io.records.opening import joined, trace_files
from invframe.io.records.recording import LENGTHS, LINES, LIVE, Recording
from invframe.io.records.sorting import Interval, Kind, RecordedGathers, gather_numbers, listed, looks_like_angles
from invframe.io.records.topography import ground_elevations
from invframe.io.roles import FilePart
from invframe.io.table import Table
from invframe.io.units import find_unit

_COARSEST_STEP = 0.1  # s


def _known_format(code: int) -> int:
    if code not in FORMATS:
        raise ValueError("choose from " + ", ".join(f"{code} ({name})" for code, (name, _) in FORMATS.items()) + ".")
    return code


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str | Path | int) else value


@register("traces")
class Traces(FilePart):
    """Seismic traces from SEG-Y, SU, SEG-2, miniSEED, SAC or NetCDF, in gathers of (trace, time) read one at a time.

    Dead traces, and those with samples that are not finite, are reported and left out.
    """

    path: Path
    """The file, or a folder of files."""
    gather: Kind = "shot"
    """What the traces of a gather have in common; with `trace`, each is a gather of its own."""
    gathers: Annotated[tuple[int, ...], BeforeValidator(_as_list)] = ()
    """The numbers of the gathers to read; by default all."""
    component: Annotated[str, AfterValidator(known_component)] | None = None
    """The component to read, of several: vertical, inline, crossline, radial, pressure and so on, or all."""
    time: Interval = (None, None)
    """The first and last time to keep; null leaves that end open [s]."""
    unit: str | None = None
    """The unit of the samples, such as Pa or mbar; they are turned into SI."""
    scale: float = 1.0
    """A factor for the samples, to bring them to `unit` or to reverse their polarity."""
    step: PositiveFloat | None = None
    """The sample interval, in place of the headers' [s]."""
    delay: float | None = None
    """The time of the first sample, in place of the headers' [s]."""
    geometry: Annotated[tuple[Path, ...], BeforeValidator(_as_list)] = ()
    """Tables whose columns (source_x, receiver_elevation and so on) replace headers, matched by shot and channel."""
    topography: Path | None = None
    """A table of x (and y on a map) and elevation, or a pyGIMLi pick file, that puts the stations on the ground."""
    topography_shift: float | None = None
    """The topography's x minus the traces' x; by default zero, or for a pick file that which its picks show [m]."""
    datum: float = 0.0
    """The elevation of z = 0, so that z = datum - elevation [m]."""
    source_depth: float | None = None
    """The depth of every source below the topography, or without one below z = 0 [m]."""
    receiver_depth: float | None = None
    """The depth of every receiver below the topography, or without one below z = 0 [m]."""
    line: Literal["auto", "none"] | Line = "auto"
    """Two map points, [[east, north], [east, north]]: x runs from the first towards the second, and y to the left.
    `auto` fits them if the stations follow a straight line that does not run along x [m]."""
    length_unit: Literal["m", "ft"] | None = None
    """The unit of the lengths in the headers, where the file states none or a wrong one."""
    bytes: Bytes = {}
    """The first bytes of SEG-Y header values that are not in their usual place, such as {shot: 17, cdp: [9, int16]}."""
    sample_format: Annotated[int, AfterValidator(_known_format)] | None = None
    """SEG-Y's code for the samples, where the file states a wrong one: 1 for IBM floats, 5 for IEEE floats."""
    mend: Corrections = Corrections()
    """Shots and channels to leave out, move, shift in time or reverse."""

    def files(self) -> tuple[Path, ...]:
        others = tuple(path for path in super().files() if path != self.path and not self._is_absent(path))
        return (*(trace_files(self.path) if self.path.is_dir() else [self.path]), *others)

    def _is_absent(self, path: Path) -> bool:
        """Tell whether a path is a pattern for the topography that matches no file."""
        return path == self.topography and "*" in path.name

    def load(self, context: Context) -> Gathers:
        recording = self.recording()
        if isinstance(recording, SegyFile) and recording.axes and recording.axes[-1].unit != "s" and not self.step:
            raise InputError(f"{self.path} holds a grid along {recording.axes[-1].name}; read it with `use: grid`")
        numbers, rows = self.selection(recording)
        headers, live = recording.headers, rows[recording.headers["state"][rows] == LIVE]
        if not self.component and len(names := component_names(headers.get("component", 0 * numbers)[live])) > 1:
            raise InputError(f"{self.path} holds the components {', '.join(names)}; choose one with `component`")
        if self.gather != "trace" and (lack := self.lack_of_positions(recording)):
            if "survey" in self._roles:
                raise InputError(lack)
            warn(lack)
        if self.gather in ("shot", "receiver"):
            recording.headers = {name: each for name, each in headers.items() if name not in ("cdp_x", "cdp_y")}
        if not recording.headers["step"][rows].all():
            raise InputError(f"{self.path} does not give its sample interval; give `step` in seconds")
        if (step := recording.headers["step"][rows].min()) > _COARSEST_STEP and (
            self.step or not isinstance(recording, StationRecords)
        ):
            raise InputError(
                f"the sample interval of {self.path}, {step:g}, looks like milliseconds where seconds are expected; "
                f"if so, give `step: {step / 1000:g}`"
            )
        return RecordedGathers(recording, self.gather, numbers, rows, self.time)

    def lack_of_positions(self, recording: Recording) -> str:
        """Return a message if several traces have all their sources and receivers at one place, or else nothing."""
        headers = recording.headers
        live = headers["state"] == LIVE
        if live.sum() < 2 or {"angle", *LINES} & set(headers) or any(np.ptp(headers[name][live]) for name in LENGTHS):
            return ""
        if headers["offset"][live].any():
            return ""
        return f"{self.path} has no positions: all its stations lie at one point. Give `geometry`, or `bytes`"

    def recording(self) -> Recording:
        """Return all the traces in the order of the file, timed and placed as these settings say."""
        paths = trace_files(self.path) if self.path.is_dir() else [self.path]
        if (found := format_of(paths[0])) in ("miniSEED", "SAC"):
            if self.bytes or self.sample_format:
                raise InputError(f"{self.path} is {found}; remove the keys that apply to SEG-Y alone")
            recording: Recording = StationRecords(self.path, paths, found)
        else:
            recording = (
                joined(self.path, [self._open(path) for path in paths]) if self.path.is_dir() else self._open(self.path)
            )
        for name, value in (("step", self.step), ("start", self.delay)):
            if value is not None:
                recording.headers[name] = np.full(len(recording), value)
        unit = self.unit or recording.unit
        factor, recording.unit = find_unit(unit) or (1.0, unit)
        recording.scale = factor * self.scale
        self._find_angles(recording)
        self._place(recording)
        self._choose_component(recording)
        for names in (LINES, ("cdp_x", "cdp_y"), ("component",)):
            if not any(recording.headers[name].any() for name in names if name in recording.headers):
                recording.headers = {name: each for name, each in recording.headers.items() if name not in names}
        return recording

    def _find_angles(self, recording: Recording) -> None:
        headers = recording.headers
        stated = self.geometry or "offset" in self.bytes or "angle" in headers
        if self.gather in ("cdp", *LINES) and not stated and looks_like_angles(headers, headers["state"] == LIVE):
            headers["angle"] = headers["offset_word"].astype(float)
            headers["offset"] = headers["offset"] * (self.gather == "cdp")
            warn(
                f"the offsets of {self.path} look like degrees, and are given as the header angle; "
                "`bytes: {angle: 37}` confirms this, and `bytes: {offset: 37}` denies it"
            )

    def _choose_component(self, recording: Recording) -> None:
        headers = recording.headers
        codes, live = headers.get("component", np.zeros(len(recording), int)), headers["state"] == LIVE
        if self.component and not codes[live].any():
            headers["component"] = np.full(codes.size, COMPONENTS.get(self.component, 0))
        elif self.component and self.component != "all":
            headers["kept"] = of_component(codes, live, self.component, self.path) & headers.get("kept", True)

    def selection(self, recording: Recording) -> tuple[Array, Array]:
        """Return the number of every trace's gather, and the traces of the chosen gathers."""
        numbers = gather_numbers(recording, self.gather)
        if (missing := np.setdiff1d(np.array(self.gathers, int), numbers)).size:
            known = np.unique(numbers)
            raise InputError(
                f"{self.path} has no {self.gather} {listed(missing)}; they run from {known[0]} to {known[-1]}"
            )
        chosen = np.isin(numbers, self.gathers) if self.gathers else np.ones(numbers.size, bool)
        if not (rows := np.flatnonzero(chosen & recording.headers.get("kept", True))).size:
            raise InputError(f"`mend` skips every trace of {self.path}; skip fewer")
        return numbers, rows

    def _open(self, path: Path) -> Recording:
        found, metres = format_of(path), {"m": 1.0, "ft": FOOT, None: None}[self.length_unit]
        if found in ("SEG-Y", "SU", "raw"):
            words, code = moved_words(self.bytes), self.sample_format
            return SegyFile(path, su=found == "SU", words=words, code=code, metres=metres, step=self.step)
        if found not in ("SEG-2", "NetCDF"):
            raise InputError(f"{path} is a {found} file; `traces` reads SEG-Y, SU, SEG-2, miniSEED, SAC and NetCDF")
        if self.bytes or self.sample_format or (found == "NetCDF" and metres):
            raise InputError(f"{path} is {found}; remove the keys that apply to SEG-Y alone")
        return Seg2File(path, metres, self.delay is not None) if found == "SEG-2" else NetcdfTraces(path)

    def _place(self, recording: Recording) -> None:
        headers = recording.headers
        live = headers["state"] == LIVE
        live |= not live.any()
        for end in ENDS:
            headers[f"{end}_z"] = headers[f"{end}_z"] + self.datum
        needed = live & np.isin(headers["shot"], self.gathers) if self.gathers and self.gather == "shot" else live
        given: set[str] = set()
        for path in self.geometry:
            table = {name: column.values for name, column in Table(path=path).columns().items()}
            given |= apply_table(headers, needed, table, path, self.datum)
        for axis in "xy" if any(name[-2:] in ("_x", "_y") for name in given) else ():
            headers[f"cdp_{axis}"] = (headers[f"source_{axis}"] + headers[f"receiver_{axis}"]) / 2
        from_degrees(headers, needed | ~needed.any() & live, self.path, guess=not self.length_unit)
        recording.map_unit = "degree" if "source_easting" in headers else "m"
        settle_offsets(headers, live, given, self.path)
        follow_line(headers, live, self.line, self.path)
        if self.mend.model_fields_set:
            headers["kept"] = self.mend.apply(headers, gather_numbers(recording, "shot"))
        ground = {}
        if self.topography and self._is_absent(self.topography):
            warn(f"no file matches the topography {self.topography}, so the elevations are those of the headers")
        elif self.topography:
            ground = ground_elevations(headers, live, self.topography, self.topography_shift)
        for end, depth, usual in (
            ("source", self.source_depth, headers["burial"]),
            ("receiver", self.receiver_depth, 0),
        ):
            if ground:
                headers[f"{end}_z"] = self.datum - ground[end] + (usual if depth is None else depth)
            elif depth is not None:
                headers[f"{end}_z"] = np.full(live.size, depth)
