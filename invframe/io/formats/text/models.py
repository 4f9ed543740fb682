"""Writing earth models against elevation, for viewers and mapping programs. Cells that hold NaN are left out."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Array, Field
from invframe.io.columns import Column
from invframe.io.files import replacing
from invframe.io.formats.text.delimited import write_table

# For two and three dimensions: VTK's number for the kind of cell, and its corners in VTK's order.
_SQUARE: list[tuple[int, ...]] = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CELLS: dict[int, tuple[int, list[tuple[int, ...]]]] = {
    2: (9, _SQUARE),
    3: (12, [(*corner, level) for level in (0, 1) for corner in _SQUARE]),
}


def write_elevations(path: Path, fields: Mapping[str, Field], datum: float = 0.0) -> None:
    """Write a table with a row for each cell: x, perhaps y, the elevation `datum` - z, and the value of each field."""
    axes, values, kept = _upright(path, fields, datum)
    places = np.meshgrid(*axes.values(), indexing="ij")
    columns = [Column(name, each[kept].round(6), "m") for name, each in zip(axes, places, strict=True)]
    write_table(path, columns + [Column(name, values[name][kept], fields[name].space.unit) for name in fields])


def write_vtk(path: Path, fields: Mapping[str, Field], datum: float = 0.0) -> None:
    """Write a legacy VTK file with a cell around each sample. A section lies in VTK's x-y plane, as pyGIMLi's do."""
    axes, values, kept = _upright(path, fields, datum)
    edges = [_edges(each) for each in axes.values()]
    with replacing(path) as partial, partial.open("w", encoding="ascii") as file:

        def block(title: str, rows: Array, layout: str = "%.10g") -> None:
            np.savetxt(file, rows, layout, header=title, comments="")

        file.write("# vtk DataFile Version 3.0\nA model in SI units, from invframe\nASCII\n")
        if len(axes) == 3 and kept.all():
            file.write(f"DATASET RECTILINEAR_GRID\nDIMENSIONS {' '.join(str(each.size) for each in edges)}\n")
            for name, each in zip("XYZ", edges, strict=True):
                block(f"{name}_COORDINATES {each.size} double", each)
        else:
            kind, corners = _CELLS[len(axes)]
            nodes = np.argwhere(kept.T)[:, None, ::-1] + np.array(corners)
            used, cells = np.unique(nodes.reshape(-1, len(axes)), axis=0, return_inverse=True)
            points = np.stack([each[used[:, place]] for place, each in enumerate(edges)], axis=1)
            cells = np.pad(cells.reshape(len(nodes), -1), ((0, 0), (1, 0)), constant_values=len(corners))
            block(f"DATASET UNSTRUCTURED_GRID\nPOINTS {len(used)} double", np.pad(points, ((0, 0), (0, 3 - len(axes)))))
            block(f"CELLS {len(cells)} {cells.size}", cells, "%d")
            block(f"CELL_TYPES {len(cells)}", np.full(len(cells), kind), "%d")
        file.write(f"CELL_DATA {kept.sum()}\n")
        for name, each in values.items():
            word = re.sub(r"\W", "_", name, flags=re.ASCII)
            block(f"SCALARS {word} double 1\nLOOKUP_TABLE default", each.T[kept.T][None])  # pyGIMLi needs one line


def _upright(path: Path, fields: Mapping[str, Field], datum: float) -> tuple[dict[str, Array], dict[str, Array], Array]:
    """Return the axes x, perhaps y, and elevation, all rising; the fields on them; and which cells have values."""
    models = {name: field for name, field in fields.items() if sorted(field.space.names) in (["x", "z"], [*"xyz"])}
    if others := [name for name in fields if name not in models]:
        choice = f"choose one, as with variable={next(iter(models))}" if models else "write NetCDF (.nc) or CSV"
        raise InputError(f"{path.name} holds models on (x, z) or (x, y, z), which '{others[0]}' is not; {choice}")
    space = next(iter(fields.values())).space
    places = {name: datum - space.axis(name).values if name == "z" else space.axis(name).values for name in space.names}
    names = sorted(places)
    order = np.ix_(*(np.argsort(places[name]) for name in names))
    values = {}
    for name, field in fields.items():
        space.require(field.space, f"'{name}'")
        values[name] = field.values.transpose([space.index(each) for each in names])[order]
    if not (kept := np.all([np.isfinite(each) for each in values.values()], axis=0)).any():
        raise InputError(f"the model has no value to write to {path.name}")
    return {"elevation" if name == "z" else name: np.sort(places[name]) for name in names}, values, kept


def _edges(centres: Array) -> Array:
    if centres.size == 1:
        return centres + np.array([-0.5, 0.5])
    wider = np.pad(centres.astype(float), 1, "reflect", reflect_type="odd")
    return (wider[1:] + wider[:-1]) / 2
