"""Wells as they are handed over: logs, a head, a deviation and checkshots."""

from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from invframe import Array, Context, DataPart, Field, InputError, Settings, register, warn
from invframe_reservoir import well_time
from invframe_reservoir.calibration.logs import LoggedWells, Logs
from invframe_reservoir.files import TableFile, reader
from invframe_reservoir.wells import well_path

# Gardner's density is this times vp^(1/4), in SI units.
_GARDNER = 310.0
_UNITS = {"vp": ("m/s", "s/m"), "vs": ("m/s", "s/m"), "density": ("kg/m3",)}


class Curves(Settings):
    """The mnemonics of the logs; by default the usual ones. Velocities may be logged as slowness."""

    vp: str = "velocity"
    """The compressional sonic or velocity."""
    vs: str = "vs"
    """The shear sonic or velocity, which only a pre-stack inversion needs."""
    density: str | None = "density"
    """The bulk density; null takes it from vp by Gardner's relation."""


class WellFiles(DataPart):
    """What is said about the files of one well or of many."""

    curves: Curves = Curves()
    """Which curves to read."""
    units: dict[str, str] = {}
    """The units of curves that state none or a wrong one, such as {DT: us/ft}."""
    rig_floor: float | None = None
    """The height above sea level of the logs' zero, for checkshots that give only depths below sea level [m]."""
    one_way: bool = False
    """Whether the checkshots' times are one-way although their title does not say so."""


@register("well")
class OneWell(WellFiles):
    """A well with its logs of vp, vs and density in two-way time, for `tied_wells`.

    The sonic is integrated along true vertical depth, and drawn onto the checkshots: its drift from them is linear
    between their levels, and held beyond.
    """

    logs: Path
    """A LAS file or a table, along measured depth."""
    name: str | None = None
    """The name that scores, figures and `validation.wells` use; by default that of the file."""
    x: float | None = None
    """The easting of the head, in the coordinates of the seismic file [m]."""
    y: float | None = None
    """Its northing [m]."""
    at: dict[str, float] = {}
    """In place of x and y, the trace at a vertical well, such as {inline: 1190, crossline: 1155} or {cdp: 2310}."""
    deviation: Path | TableFile | None = None
    """A table of measured depth, inclination and azimuth from grid north; without one the well is vertical."""
    checkshots: Path | TableFile | None = None
    """A table of two-way time against measured depth, vertical depth or depth below sea level."""
    first_time: float | None = None
    """In place of checkshots, the two-way time of the sonic's first sample [s]."""

    @model_validator(mode="after")
    def _is_placed(self) -> Self:
        if (self.checkshots is None) == (self.first_time is None):
            raise ValueError("give either `checkshots`, or `first_time` for the sonic's first sample.")
        if (self.x is None) != (self.y is None) or (self.at and self.x is not None):
            raise ValueError("give the head as both `x` and `y`, or else the trace as `at`.")
        return self

    def load(self, context: Context) -> Field:
        return LoggedWells.field([self.in_time(context)])

    def in_time(self, context: Context) -> Logs:
        """Read the files, and return the logs on the sonic's samples."""
        name, (logged, absent) = self.name or self.logs.stem, self._curves(context)
        deviation = TableFile.of(self.deviation) if self.deviation else None
        survey = deviation.read(context, "deviation").space if deviation else None
        path = partial(well_path, survey=survey, name=str(deviation and deviation.path))
        depths = logged["vp"][0]
        east, north, vertical = path(depths)
        if (level := np.flatnonzero(np.diff(vertical) <= 0)).size:
            warn(f"well {name} stops descending at {depths[level[0]]:g} m; its logs beyond are left out")
            depths, east, north, vertical = (each[: level[0] + 1] for each in (depths, east, north, vertical))
        curves = {key: np.interp(depths, *log) for key, log in logged.items()}
        measured = {key: well_time.measured(depths, log[0]) for key, log in logged.items()}
        if "density" not in curves:
            curves["density"], measured["density"] = _GARDNER * curves["vp"] ** 0.25, measured["vp"]
        times = well_time.integrated(vertical, 1 / curves["vp"])
        if self.checkshots:
            table = TableFile.of(self.checkshots)
            levels, shots, along_hole = well_time.time_depth_pairs(
                self._times(table, context), str(table.path), one_way=self.one_way, rig_floor=self.rig_floor
            )
            if not (along_hole or deviation):
                warn(f"{table.path} gives vertical depths, and well {name} has no `deviation`; it is taken as vertical")
            levels = path(levels)[2] if along_hole else levels
            times = well_time.calibrated(vertical, times, (levels, shots), str(table.path))
        else:
            times += self.first_time
        positions = None if self.x is None else np.column_stack([self.x + east, self.y + north])
        return Logs(name, np.maximum.accumulate(times), curves, measured, positions, self.at, absent)

    def _times(self, table: TableFile, context: Context) -> Field:
        if table.path.suffix.lower() != ".las":
            return table.read(context, "times")
        log: Field = reader("log", table.path, curve="time", units=table.units).load(context)
        return log

    def _curves(self, context: Context) -> tuple[dict[str, tuple[Array, Array]], str]:
        """Return the depths and values of each log, and why there is no vs; only that may be absent, unless named."""
        found, absent = {}, ""
        for key, curve in self.curves:
            if curve is None:
                continue
            try:
                log = reader("log", self.logs, curve=curve, units=self.units).load(context)
            except InputError as error:
                if key == "vs" and curve == Curves().vs:
                    absent = error.message
                    continue
                cure = f"`curves.{key}` names the curve" + (", and null takes it from vp." if key == "density" else ".")
                raise InputError(f"{error.message.rstrip('.')}. {cure}") from None
            depths, values = well_time.along_depth(log, f"{curve} in {self.logs}", _UNITS[key])
            found[key] = depths, 1 / values if log.space.unit == "s/m" else values
        return found, absent


@register("well_folder")
class WellFolder(WellFiles):
    """All the wells that a table of heads names, each read as by `well` from files named after it."""

    path: Path
    """The folder."""
    heads: str = "heads.csv"
    """The table in it with the columns name, x and y."""
    logs: str = "{name}.las"
    """The file of each well's logs."""
    checkshots: str = "{name}_checkshots.csv"
    """The file of its checkshots."""
    deviation: str = "{name}_deviation.csv"
    """The file of its deviation; a well that has none is vertical."""

    def load(self, context: Context) -> Field:
        heads = reader("table", self.path / self.heads)
        columns, words = heads.columns(), heads.words()
        names = next((each[key] for each in (words, columns) for key in ("name", "well") if key in each), None)
        if names is None or not {"x", "y"} <= set(columns):
            raise InputError(f"{heads.path} must have the columns name, x and y; title them so, or set `heads`")
        names = names if isinstance(names, np.ndarray) else [f"{number:.12g}" for number in names.values]
        shared = {key: getattr(self, key) for key in ("curves", "units", "rig_floor", "one_way")}
        wells = []
        for name, x, y in zip(names, columns["x"].values, columns["y"].values, strict=True):
            if not np.isfinite(x + y):
                raise InputError(f"{heads.path} lacks the position of well {name}; add it")
            logs, checkshots, deviation = (
                self.path / pattern.replace("{name}", str(name))
                for pattern in (self.logs, self.checkshots, self.deviation)
            )
            files: dict[str, Any] = {"logs": logs, "checkshots": checkshots}
            files["deviation"] = deviation if deviation.exists() else None
            for key in ("logs", "checkshots"):
                if not files[key].is_file():
                    raise InputError(f"{self.heads} names the well {name}, but there is no {files[key]}; set `{key}`")
            wells.append(OneWell(name=str(name), x=x, y=y, **files, **shared).in_time(context))
        return LoggedWells.field(wells)
