"""The data part `grid`: models and other arrays on axes."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
from pydantic import PositiveFloat, PositiveInt

from invframe.core.context import Context
from invframe.core.errors import InputError, suggest, warn
from invframe.core.fields import Array, Axis, Field, Space
from invframe.core.registry import register
from invframe.core.settings import Reference, Settings
from invframe.io.formats.arrays import read_numpy, read_raw
from invframe.io.formats.detection import format_of
from invframe.io.formats.netcdf import read_variable
from invframe.io.formats.rsf import read_rsf, rsf_data
from invframe.io.formats.segy.grid import segy_grid
from invframe.io.formats.segy.headers import Bytes, moved_words
from invframe.io.formats.segy.reading import SegyFile
from invframe.io.formats.segy.volume import StoredTraces
from invframe.io.quantities import check_feet, check_size, without_nulls
from invframe.io.records.degrees import from_degrees
from invframe.io.records.recording import LINES, LIVE
from invframe.io.records.sorting import Interval, cropped
from invframe.io.regridding import in_order, resampled, sliced, stepped
from invframe.io.roles import FilePart
from invframe.io.units import LONGEST_RECORD, expected_unit, in_si, is_feet, plain_name


class StoredAxis(Settings):
    """An axis of a file that does not describe it."""

    size: PositiveInt | None = None
    """The count of samples; needed only for a raw file, and checked for the others."""
    step: float | None = None
    """The spacing, negative if the coordinates fall; by default the file's own coordinates stand."""
    first: float = 0.0
    """The first coordinate; for the time of a SEG-Y file, by default its delay."""
    unit: str = ""
    """The unit of `first` and `step`; SI by default."""


@register("grid")
class Grid(FilePart):
    """An array from a NetCDF, NumPy, RSF, raw or SEG-Y file in SI units, with rising axes and x, y, z in that order."""

    path: Path
    """The file."""
    variable: str | None = None
    """The variable to read, if the file has several; also what the values are, so that `vp` is known to be in m/s."""
    unit: str | None = None
    """The unit of the values in the file, such as km/s, where it states none or a wrong one."""
    axes: dict[str, StoredAxis] = {}
    """The axes in the file's order, the fastest last, such as {x: {size: 500, step: 20}, z: {size: 174, step: 20}}."""
    dtype: Literal["float32", "float64", "int16", "int32", "uint8", "uint16"] = "float32"
    """The type of the numbers in a raw file."""
    byte_order: Literal["little", "big"] = "little"
    """The byte order of a raw file."""
    bytes: Bytes = {}
    """The first bytes of SEG-Y header values that are not in their usual place, such as {inline: 9, crossline: 21}."""
    time: Interval = (None, None)
    """The first and last time to keep; null leaves that end open [s]."""
    at: dict[str, float] = {}
    """Coordinates at which to cut a slice, such as {x: 0}; those axes are dropped."""
    step: dict[str, PositiveFloat] = {}
    """New spacings for the axes named; what is finer than they can hold is averaged."""
    like: Reference | None = None
    """A node onto whose axes to resample, averaging likewise."""

    def files(self) -> tuple[Path, ...]:
        header = self.path.suffix.lower() in (".rsf", ".h") and self.path.is_file()
        return tuple(dict.fromkeys([self.path, rsf_data(self.path)])) if header else super().files()

    def load(self, context: Context) -> Field:
        _, field = self.named_field()
        return resampled(field, context.space(self.like), str(self.path)) if self.like else field

    def opened(self) -> Field:
        """Return the field without reading a SEG-Y section or cube: its values are then read by slices, on demand."""
        if format_of(self.path) in ("SEG-Y", "SU") and not (self.at or self.step or self.unit):
            field = self._stored()[1]
            if isinstance(field.values, StoredTraces):
                return field
        return self.named_field()[1]

    def named_field(self, *, complete: bool = True) -> tuple[str, Field]:
        """Return what the values are called, and their field before it is made `like` another.

        Missing values are an error if the field must be `complete`, and else a warning.
        """
        if self.like and self.step:
            raise InputError("`like` and `step` both set the grid; remove one")
        name, field = self._stored()
        where = f"'{name}' in {self.path}" if name else str(self.path)
        if not field.space.size:
            raise InputError(f"{where} holds no values")
        values, stated = np.asarray(field.values), self.unit or field.space.unit
        if expected_unit(plain_name(name)) or not isinstance(field.values, StoredTraces):
            values = without_nulls(values, plain_name(name), where)
        values, unit = in_si(values, stated, plain_name(name), where)
        if unit == "m/s" and stated in ("", "1") and any(is_feet(each.unit) for each in self.axes.values()):
            check_feet(values, where, "unit: ft/s")
        field = sliced(in_order(Field(values, field.space.with_unit(unit or "1")), where), self.at)
        if count := np.sum(~np.isfinite(field.values)):
            problem = f"{count} of the {field.values.size} values of {where} are missing or not finite"
            if complete or self.step:
                raise InputError(f"{problem}; fill them")
            warn(problem)
        if expected_unit(plain_name(name)) or field.values.min() > 0:
            check_size(field.values, unit, where, name=plain_name(name))
        _check_upright(field, where)
        if "time" in field.space.names and "time" not in self.axes:
            _check_seconds(field.space.axis("time"), where)
        if self.time != (None, None):
            field = field.sampled_on(field.space.with_axis("time", cropped(field.space.axis("time"), self.time)))
        if self.step:
            field = resampled(field, stepped(field.space, self.step), where)
        return name or "values", field

    def _stored(self) -> tuple[str, Field]:
        """Return the name and the field as the file holds it, on the axes that the file or the user gives."""
        found, name = format_of(self.path), self.variable or ""
        if self.bytes and found not in ("SEG-Y", "SU"):
            raise InputError(f"{self.path} is {found}; remove `bytes`, which applies to SEG-Y alone")
        sizes = [each.size or 0 for each in self.axes.values()]
        bare_numbers = math.prod(sizes) * np.dtype(self.dtype).itemsize == self.path.stat().st_size
        if found == "raw" or (found == "SU" and bare_numbers):
            kind = np.dtype(self.dtype).newbyteorder("<" if self.byte_order == "little" else ">")
            return name, self._on_stated_axes(
                read_raw(self.path, {k: each.size for k, each in self.axes.items()}, kind)
            )
        if found == "NumPy":
            return name, self._on_stated_axes(read_numpy(self.path, self.variable))
        if found == "NetCDF":
            name, field, bare = read_variable(self.path, self.variable, self.unit or "")
        elif found == "RSF":
            field, bare = read_rsf(self.path, spaced=any(each.step for each in self.axes.values()))
        elif found in ("SEG-Y", "SU"):
            name, field, bare = self._from_segy(found == "SU")
        else:
            raise InputError(f"{self.path} is a {found} file; `grid` reads NetCDF, NumPy, RSF, raw and SEG-Y files")
        names = field.space.names
        if set(self.axes) - set(names) == {"depth"} and "z" in names:
            names = tuple("depth" if each == "z" else each for each in names)
        elif not set(self.axes) <= set(names):
            if len(self.axes) != len(names) or any(
                key in names and key != own for key, own in zip(self.axes, names, strict=True)
            ):
                unknown = next(key for key in self.axes if key not in names)
                raise InputError(
                    f"{self.path} has no axis '{unknown}'; to rename its axes, name them all in their order. "
                    f"{suggest(unknown, names)}"
                )
            names = tuple(self.axes)
        axes = tuple(
            self._axis(key, axis.size, None if axis.name in bare else axis, found in ("SEG-Y", "SU"))
            for key, axis in zip(names, field.space.axes, strict=True)
        )
        renamed = dict(zip(field.space.names, names, strict=True))
        headers = {key: replace(each, along=renamed[each.along]) for key, each in field.space.headers.items()}
        space = Space(axes, field.space.unit, {} if self.axes and found == "NetCDF" else headers)
        if isinstance(values := field.values, StoredTraces) and names[-1] == "time":
            kept = np.flatnonzero(np.isin(axes[-1].values, cropped(axes[-1], self.time).values))
            space = space.with_axis("time", replace(axes[-1], values=axes[-1].values[kept]))
            values = replace(values, time=replace(values.time, values=values.time.values[kept]))
        return name, Field(values, space)

    def _from_segy(self, su: bool) -> tuple[str, Field, set[str]]:
        """Return the name of the values, the field, and the axes whose spacing the file does not settle."""
        timed = "time" in self.axes and self.axes["time"].step is not None
        deep = set(self.axes) - {"time", "x", "y", "trace", "angle", "offset", *LINES}
        step = abs(self._axis("time", 2).step) if timed else 1.0 if deep else None
        file = SegyFile(self.path, su=su, words=moved_words(self.bytes), step=step)
        live = file.headers["state"] == LIVE
        from_degrees(file.headers, live | ~live.any(), self.path, guess=False)
        name = self.variable or file.quantity
        spaced = [key for key, each in self.axes.items() if each.step is not None]
        field, bare = segy_grid(file, {key: each.size for key, each in self.axes.items()}, spaced, plain_name(name))
        if file.layout.feet and not self.unit and file.unit == "1":
            doubt = f"the lengths of {self.path} are feet, so its values may be ft/s; give `unit: ft/s` or `unit: m/s`"
            if "m/s" in (expected_unit(plain_name(each)) for each in (name, *self._roles)):
                raise InputError(doubt)
            if not name and field.space.names[-1] == "z":
                warn(doubt)
        return name, field, bare | ({"time"} if not file.headers["step"].all() else set())

    def _on_stated_axes(self, values: Array) -> Field:
        if len(self.axes) != values.ndim:
            raise InputError(
                f"{self.path} holds an array of shape {values.shape} without coordinates; "
                f"give its {values.ndim} `axes` in that order, as in {{x: {{step: 20}}, z: {{step: 20}}}}"
            )
        return Field(values, Space(tuple(map(self._axis, self.axes, values.shape)), ""))

    def _axis(self, name: str, size: int, own: Axis | None = None, delayed: bool = False) -> Axis:
        """Return an axis as the user states it, or else the file's `own`, where a `delayed` one starts by default."""
        stated = self.axes.get(name, StoredAxis())
        if stated.size not in (None, size):
            raise InputError(
                f"axis '{name}' of {self.path} has {size} samples, not {stated.size}; check the order of `axes`"
            )
        if stated.step is None:
            if stated.first or stated.unit or (own is None and expected_unit(name)):
                raise InputError(
                    f"{self.path} needs the spacing along '{name}'; give `axes: {{{name}: {{step: ...}}}}`"
                )
            return replace(own, name=name, unit=own.unit or expected_unit(name)) if own else Axis(name, np.arange(size))
        values, unit = in_si(stated.first + stated.step * np.arange(size), stated.unit, name, f"axis '{name}'")
        if own and delayed and name in ("time", *LINES) and "first" not in stated.model_fields_set:
            values = values + own.values[0]
        return Axis(name, values, unit or (own.unit if own and name == "angle" else ""))


def _check_upright(field: Field, where: str) -> None:
    """Warn of velocities that lie wholly above z = 0 and are fastest at the top, as when z is an elevation."""
    if field.space.unit == "m/s" and "z" in field.space.names and field.space.axis("z").values[-1] <= 0:
        top, bottom = (field.values.take(each, field.space.index("z")).mean() for each in (0, -1))
        if top > 1.2 * bottom > 0:
            warn(f"{where} lies above z = 0 and is fastest at the top; if its z is positive up, name it elevation")


def _check_seconds(time: Axis, where: str) -> None:
    if time.values[-1] > LONGEST_RECORD:
        raise InputError(
            f"{where} has {time}, which looks like milliseconds where seconds are expected; "
            "say which, as in `axes: {time: {step: 4, unit: ms}}`"
        )
