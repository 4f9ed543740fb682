"""Bringing a stored array onto the axes that a recipe wants."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array, Axis, Field, Header, Space

_LARGEST = 2**28


def in_order(field: Field, where: str) -> Field:
    """Return the field with rising axes: x, y and z in that order if it has no others, and time last."""
    values, axes, headers = field.values, list(field.space.axes), dict(field.space.headers)
    if len(set(field.space.names)) < len(axes):
        raise InputError(f"{where} has two axes of one name, {', '.join(field.space.names)}; rename one")
    for position, axis in enumerate(axes):
        order = np.argsort(axis.values)
        if not np.isfinite(axis.values).all() or not np.all(np.diff(axis.values[order]) > 0):
            raise InputError(
                f"axis '{axis.name}' of {where} repeats a coordinate or lacks one; give its `step` in `axes`"
            )
        if np.any(np.diff(order) < 0):
            values, axes[position] = values.take(order, position), replace(axis, values=axis.values[order])
            along = {key: each for key, each in headers.items() if each.along == axis.name}
            headers |= {key: Header(each.along, each.values[order], each.unit) for key, each in along.items()}
    names = field.space.names
    order = np.argsort(names if set(names) <= set("xyz") else [name == "time" for name in names], kind="stable")
    values, axes = values.transpose(order), [axes[position] for position in order]
    return Field(np.ascontiguousarray(values), Space(tuple(axes), field.space.unit, headers))


def sliced(field: Field, at: Mapping[str, float]) -> Field:
    """Return the field interpolated at the coordinates `at`, without those axes."""
    for name, coordinate in at.items():
        axis, position = field.space.axis(name), field.space.index(name)
        if not axis.values[0] <= coordinate <= axis.values[-1]:
            raise InputError(f"{name} = {coordinate:g} lies outside {axis}; change `at`")
        space = field.space.with_axis(name, Axis(name, np.array([coordinate]), axis.unit))
        axes = space.axes[:position] + space.axes[position + 1 :]
        headers = _line_headers(field.space, name, coordinate) or space.headers
        field = Field(field.sampled_on(space).values.squeeze(position), Space(axes, space.unit, headers))
    return field


def _line_headers(space: Space, name: str, number: float) -> dict[str, Header]:
    """Return the line number and the map coordinates of an inline or crossline that is cut from a cube."""
    other = {"inline": "crossline", "crossline": "inline"}.get(name, "")
    if other not in space.names:
        return {}
    headers = {name: Header(other, np.full(space.axis(other).size, round(number)))}
    for axis in (axis for axis in "xy" if {f"{name}_{axis}", f"{other}_{axis}"} <= set(space.headers)):
        origin = np.interp(number, space.axis(name).values, space.headers[f"{name}_{axis}"].values)
        headers[f"cdp_{axis}"] = Header(other, origin + space.headers[f"{other}_{axis}"].values, "m")
    return headers


def stepped(space: Space, steps: Mapping[str, float]) -> Space:
    """Return the space with new spacings, from the same first coordinates and within the same extents."""
    for name, step in steps.items():
        axis = space.axis(name)
        size = int(np.ptp(axis.values) / step + 1e-6) + 1
        if size * space.size / axis.size > _LARGEST:
            raise InputError(f"a step of {step:g} along {axis} makes too many values; use a larger one")
        space = space.with_axis(name, Axis.regular(name, float(axis.values[0]), step, size, axis.unit))
    return space


def resampled(field: Field, space: Space, where: str) -> Field:
    """Interpolate onto `space`, first averaging over its cells along any axis where they are the coarser."""
    values = field.values
    for position, old in enumerate(field.space.axes):
        if old.name not in space.names or old.size < 2:
            continue
        new = space.axis(old.name)
        if new.values.min() > old.values[-1] or new.values.max() < old.values[0]:
            raise InputError(f"{where} covers {old}, and no part of {new}; check the units and the origin")
        fine, coarse = (np.ptp(axis.values) / max(axis.size - 1, 1) for axis in (old, new))
        if max(old.values[0] - new.values.min(), new.values.max() - old.values[-1]) > max(fine, coarse) * 1.001:
            warn(f"{where} covers {old}, less than {new}; its edge values are repeated")
        if coarse > fine * 1.001:
            values = np.moveaxis(_averaged(np.moveaxis(values, position, -1), old.values, coarse), -1, position)
    return Field(values, field.space).sampled_on(space)


def _averaged(values: Array, coordinates: Array, width: float) -> Array:
    """Return the mean over `width` about each sample of the last axis, each sample filling its own cell."""
    middles = (coordinates[1:] + coordinates[:-1]) / 2
    edges = np.concatenate([[2 * coordinates[0] - middles[0]], middles, [2 * coordinates[-1] - middles[-1]]])
    areas = np.cumsum(values * np.diff(edges), axis=-1)
    # The window narrows at the ends so as to stay centred, which keeps a trend unbiased.
    reach = np.minimum(width / 2, np.minimum(coordinates - edges[0], edges[-1] - coordinates))

    def area_to(ends: Array) -> Array:
        cells = np.clip(np.searchsorted(edges, ends) - 1, 0, coordinates.size - 1)
        return areas[..., cells] - values[..., cells] * (edges[cells + 1] - ends)

    return (area_to(coordinates + reach) - area_to(coordinates - reach)) / (2 * reach)
