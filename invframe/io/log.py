"""The data part `log`: one curve of a well log."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Field, Header
from invframe.core.registry import register
from invframe.io.columns import column_field, find_column
from invframe.io.formats.detection import format_of
from invframe.io.formats.netcdf import read_columns
from invframe.io.formats.text.las import read_well
from invframe.io.formats.text.numerals import Decimal
from invframe.io.quantities import FASTEST_ROCK, check_size, without_nulls
from invframe.io.table import Table
from invframe.io.tables.meaning import DEPTHS
from invframe.io.units import expected_unit, find_unit

# The SI unit of each kind of curve, and its mnemonics from the most to the least usual.
_KINDS = {
    "sonic": ("s/m", "sonic dt dtc dtco dtp dt4p dtcomp dtl dtln dtlf dt24 ac batc son slowness"),
    "velocity": ("m/s", "velocity vp vel velp pvel p_vel vint"),
    "density": ("kg/m3", "density rhob rhoz rho den dens zden zdnc rho8 rhom"),
    "shear_sonic": ("s/m", "shear_sonic dts dtsm dt4s dtsh dtshear dt_s dt_shear acs sdt"),
    "shear": ("m/s", "shear vs vels svel s_vel vel_s"),
}
_RECIPROCALS = {"sonic": "velocity", "velocity": "sonic", "shear_sonic": "shear", "shear": "shear_sonic"}
_STAND_INS = {"vp": "velocity", "vs": "shear"}
_DEEP, _SLOWEST_AT_DEPTH = 300.0, 1300.0  # m, m/s
_EXAMPLES = {"s/m": "us/ft", "m/s": "m/s", "kg/m3": "g/cm3"}


@register("log")
class Log(DataPart):
    """One curve of a well log (LAS, or a table) in SI units, without its null rows; the others are headers."""

    path: Path
    """The file."""
    curve: str = "velocity"
    """A mnemonic, or for the usual curve `sonic`, `velocity`, `shear_sonic`, `shear` (its velocity) or `density`."""
    index: str | None = None
    """The curve that becomes the axis, `z` or `time` by its unit; by default the first."""
    units: dict[str, str] = {}
    """The units of curves that state none or a wrong one, such as {DT: us/ft}."""
    names: tuple[str, ...] = ()
    """For a table, titles for all its columns, where it has none or others."""
    decimal: Decimal | None = None
    """For a table, the decimal mark, where the numbers leave it in doubt."""
    sheet: str | None = None
    """For a workbook that has several, the sheet."""

    def load(self, context: Context) -> Field:
        return self.field()

    def field(self) -> Field:
        """Return the chosen curve along the index."""
        curves = self.columns(strict=True)
        name, values = self._chosen(curves)
        index = find_column(self.index, curves, self.path) if self.index else next(iter(curves))
        if curves[index].unit not in ("m", "s"):
            raise self._lacks_unit(index, curves[index], "ft")
        axis = "z" if curves[index].unit == "m" else "time"
        positions = curves[index].values
        rows = np.flatnonzero(np.isfinite(values.values) & np.isfinite(positions))
        if not rows.size:
            raise InputError(f"{name.upper()} in {self.path} is null throughout; choose another `curve`")
        self._check_compaction(name, values, positions if axis == "z" else 0 * positions, rows)
        _, firsts = np.unique(positions[rows], return_index=True)
        if firsts.size < rows.size:
            warn(f"{rows.size - firsts.size} rows of {self.path} repeat an earlier {index.upper()}, and are left out")
        return column_field(curves | {axis: curves[index]}, values, rows[firsts], axis)

    def columns(self, *, strict: bool = False) -> dict[str, Header]:
        """Return every curve by its mnemonic in lower case, the usual index first, in SI where its unit is known.

        An index with two units is an error if `strict`, and else a warning.
        """
        found = format_of(self.path)
        if found not in ("LAS", "NetCDF"):
            table = Table(path=self.path, units=self.units, names=self.names, decimal=self.decimal, sheet=self.sheet)
            curves = {
                name: Header("row", each.values, each.unit) for name, each in table.named_columns(log=True).items()
            }
            first = next(iter(curves))
            usual = [first] * (first == "time") + [name for name in ("dept", *DEPTHS, "time") if name in curves]
            return {name: curves[name] for name in (*usual[:1], *curves)}
        if self.names or self.decimal or self.sheet:
            raise InputError(f"{self.path} is {found}; remove `names`, `decimal` and `sheet`, which apply to tables")
        stored, rival = read_well(self.path) if found == "LAS" else (read_columns(self.path), "")
        curves = {}
        stated = {
            find_column(name, {each.name: each for each in stored}, self.path): self.units[name] for name in self.units
        }
        if rival and (index := stored[0]).name not in stated:
            name = index.name.upper()
            doubt = f"{name} in {self.path} is in {index.unit}, but its STRT, STOP or STEP in {rival}; "
            doubt += f"say which is right, as in `units: {{{name}: {rival}}}`"
            if strict:
                raise InputError(doubt)
            warn(doubt)
        for curve in stored:
            unit = stated.get(curve.name, curve.unit)
            factor, unit = _conversion(curve.name, unit, curve is stored[0]) or (1.0, unit)
            curves[curve.name] = Header(
                "row",
                (
                    curve.values
                    if found == "LAS"
                    else without_nulls(curve.values, curve.name, f"{curve.name} in {self.path}")
                )
                * factor,
                unit,
            )
        return curves

    def _chosen(self, curves: Mapping[str, Header]) -> tuple[str, Header]:
        """Return the mnemonic and the values that `curve` asks for."""
        wanted = self.curve.lower()
        wanted = wanted if wanted in curves else _STAND_INS.get(wanted, wanted)
        if wanted not in _KINDS:
            name = find_column(self.curve, curves, self.path)
            kind = next((kind for kind in _KINDS if name in _of_kind(kind, curves)), None)
            return name, self._checked(name, curves[name], kind) if kind else curves[name]
        for kind in (wanted, _RECIPROCALS.get(wanted, wanted)):
            if names := _of_kind(kind, curves):
                if len(names) > 1 or names[0] not in _KINDS[kind][1].split():
                    rivals = f" before {', '.join(names[1:]).upper()}" if names[1:] else ""
                    warn(f"{names[0].upper()} is taken as the {kind} of {self.path}{rivals}; `curve` can name another")
                curve = self._checked(names[0], curves[names[0]], kind)
                return names[0], curve if kind == wanted else Header("row", 1 / curve.values, _KINDS[wanted][0])
        raise InputError(f"{self.path} has no usual {wanted} curve; give `curve` one of {', '.join(curves).upper()}")

    def _checked(self, name: str, curve: Header, kind: str) -> Header:
        """Return a sonic, velocity or density with what is not positive made null, if its unit fits its values."""
        if curve.unit != _KINDS[kind][0]:
            raise self._lacks_unit(name, curve, _EXAMPLES[_KINDS[kind][0]])
        where = f"{name.upper()} in {self.path}"
        if impossible := np.sum(curve.values <= 0):
            warn(f"{where} has {impossible} values that are not positive, taken as null")
        values = np.where(curve.values > 0, curve.values, np.nan)
        check_size(values, curve.unit, where, name.upper())
        if kind != "density" and np.isfinite(values).any():
            speed = np.nanmedian(values) ** (-1 if curve.unit == "s/m" else 1)
            if not 20 < speed < FASTEST_ROCK:
                example = "us/ft" if curve.unit == "s/m" else "ft/s"
                raise InputError(
                    f"{where} means about {speed:.5g} m/s; give its unit, as in `units: {{{name.upper()}: {example}}}`"
                )
        return replace(curve, values=values)

    def _check_compaction(self, name: str, curve: Header, depths: Array, rows: Array) -> None:
        """Warn of P waves that are slower than water at depth, as when us/m is labelled us/ft."""
        if any(name in _KINDS[kind][1].split() for kind in ("sonic", "velocity")) and np.median(depths[rows]) > _DEEP:
            speed = np.median(curve.values[rows]) ** (-1 if curve.unit == "s/m" else 1)
            if speed < _SLOWEST_AT_DEPTH:
                warn(f"{name.upper()} in {self.path} means about {speed:.0f} m/s, slower than water; check its `units`")

    def _lacks_unit(self, name: str, curve: Header, example: str) -> InputError:
        has = f"has the unit '{curve.unit}', which does not fit it" if curve.unit else "has no unit"
        return InputError(
            f"{name.upper()} in {self.path} {has}; give one, as in `units: {{{name.upper()}: {example}}}`"
        )


def _conversion(name: str, unit: str, index: bool) -> tuple[float, str] | None:
    """Return what `find_unit` does, except where logs mean Fahrenheit, millisiemens a metre or gravity by a unit."""
    if unit.upper() == "F" and not index and expected_unit(name) != "m":
        return None
    if unit.upper() == "G" or (unit.upper() == "MS/M" and name not in _KINDS["sonic"][1].split()):
        return None
    return find_unit(unit)


def _of_kind(kind: str, curves: Mapping[str, Header]) -> list[str]:
    """Return the curves of a kind that hold values: the usual mnemonics, then those with a suffix, as in RHOB_ED."""
    usual = _KINDS[kind][1].split()
    suffixed = [name for name in curves if re.fullmatch(rf"({'|'.join(usual)})_(?!sm?$|sh|st|vs|ma|fl|corr$)\w+", name)]
    return [name for name in (*usual, *suffixed) if name in curves and np.isfinite(curves[name].values).any()]
