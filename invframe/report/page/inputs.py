"""A run's inputs as they were understood: the axes, units, values and positions of each data node."""

import numpy as np

from invframe.core.errors import InputError
from invframe.core.fields import Array, Field
from invframe.core.gathers import Gathers
from invframe.evidence.fits import spread
from invframe.graph.graph import Graph

# The ranges of a larger survey are taken from this many gathers.
_GATHERS_READ = 20


def input_rows(graph: Graph) -> list[list[str]]:
    """Return a head, and a row for each data node."""
    rows = [["node", "read from", "axes", "values", "headers"]]
    for name, data in graph.data.items():
        part = graph.wiring.nodes[name].part
        source = ", ".join(path.name for path in part.files()) or getattr(part, "use", "")
        rows.append([name, source, *(_of_gathers(data) if isinstance(data, Gathers) else _of_fields([data]))])
    return rows


def _of_gathers(gathers: Gathers) -> list[str]:
    fields, numbers = [], gathers.axis.values
    for index in spread(range(len(gathers)), _GATHERS_READ):
        try:
            fields.append(gathers.read(index))
        except InputError:  # the solve has reported it
            continue
    axes, values, headers = _of_fields(fields) if fields else ("", "", "")
    some = f" (in {len(fields)} of the gathers)" if len(fields) < len(gathers) else ""
    return [
        f"{len(gathers)} gathers, {gathers.axis.name} {numbers[0]} to {numbers[-1]}; the first has {axes}",
        values + some,
        headers,
    ]


def _of_fields(fields: list[Field]) -> list[str]:
    space, headers = fields[0].space, []
    for key, header in space.headers.items():
        values = [field.space.headers[key].values for field in fields if key in field.space.headers]
        if header.values.dtype.kind in "fiu" and any(each.any() for each in values):
            headers.append(f"{key} {_extent(values, header.unit, 7)}")
    return [str(space), _extent([field.values for field in fields], space.unit, 4), "; ".join(headers)]


def _extent(arrays: list[Array], unit: str, digits: int) -> str:
    ends = [end for each in arrays if each.size for end in (np.fmin.reduce(each, None), np.fmax.reduce(each, None))]
    low, high = min(ends, default=np.nan), max(ends, default=np.nan)
    return (f"{low:.{digits}g}" if low == high else f"{low:.{digits}g} to {high:.{digits}g}") + (
        "" if unit in ("", "1") else f" {unit}"
    )
