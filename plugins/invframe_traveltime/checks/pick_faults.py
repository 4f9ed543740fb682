"""The faults of a table of picks. Its shots go by their x, since a pick file need not number them."""

from collections.abc import Iterator

import numpy as np

from invframe import Array, Concern, Space
from invframe_traveltime.checks.reciprocity import Reciprocity
from invframe_traveltime.checks.wording import Keys, joined, milliseconds
from invframe_traveltime.picking.curves import Shot, from_neighbours, median, spacing_of
from invframe_traveltime.picking.onsets import distances_of
from invframe_traveltime.picking.positions import locate_sources

# First arrivals are no slower than in the loosest soil, and no faster than in the mantle [m/s].
_SPEEDS = (50, 9000)
# Differences below this share of the median time are within what picks are good for.
_FINEST = 0.035


def pick_faults(table: Space, keys: Keys) -> Iterator[Concern]:
    """Yield what is wrong with the picks. Each check sees them as those before it would mend them."""
    times, distances = table.header("time").values, distances_of(table)
    sources, receivers = table.header("source_x").values, table.header("receiver_x").values
    apart = distances > 1e-6 * distances.max()
    # A pick beside its source may be late by the rise of the wavelet, so it is allowed the time of a longer way.
    slow = _SPEEDS[0] * times > np.maximum(distances, 0.1 * np.median(distances))
    impossible = apart & (slow | (_SPEEDS[1] * times < distances))
    if (rows := np.flatnonzero(impossible)).size:
        picks = (
            f"{1e3 * times[row]:.4g} ms from the shot at x = {sources[row]:g} to {receivers[row]:g} m" for row in rows
        )
        evidence = f"No wave runs at under {_SPEEDS[0]} or over {_SPEEDS[1]} m/s, yet the picks hold {joined(picks)}."
        yield Concern("impossible_picks", evidence, f"Pick again, or add {keys.override('mend.speeds', _SPEEDS)}.")
    sound = apart & ~impossible
    if not sound.any() or not _is_line(table):
        return
    shots = []
    for source in np.unique(sources[sound]):
        rows = np.flatnonzero(sound & (sources == source))
        rows = rows[np.argsort(receivers[rows])]
        shots.append(Shot(float(source), receivers[rows], times[rows]))
    least = _FINEST * float(np.median(times[sound]))
    placed = locate_sources(shots, None, 10 * least)
    moves = [(s.source, place.source) for s, place in zip(shots, placed, strict=True) if place.source != s.source]
    if moves:
        stated, found = zip(*moves, strict=True)
        evidence = f"The picks of the shot at x = {joined(stated)} m have their apex at {joined(found)} m."
        cure = f"Compare the field notes, and add {keys.override('mend.source_x', moves)}."
        yield Concern("misplaced_picks", evidence, cure)
    yield from _timing([place.applied(shot) for place, shot in zip(placed, shots, strict=True)], shots, least, keys)


def _is_line(table: Space) -> bool:
    """Tell whether x alone tells the stations apart, as it does along the ground but not in a hole or on a map."""
    for end in ("source", "receiver"):
        names = [f"{end}_{axis}" for axis in "xyz" if f"{end}_{axis}" in table.headers]
        stations = np.unique(np.stack([table.header(name).values for name in names], axis=1).round(2), axis=0)
        if np.unique(stations[:, 0]).size < len(stations):
            return False
    along = np.ptp(table.header("receiver_x").values)
    across = [table.header(name).values for name in ("source_y", "receiver_y") if name in table.headers]
    return bool(along > 0 and (not across or np.ptp(across) < 0.05 * along))


def _timing(shots: list[Shot], stated: list[Shot], least: float, keys: Keys) -> Iterator[Concern]:
    reciprocity = Reciprocity(shots, least)
    if delays := {stated[index].source: delay for index, delay in reciprocity.mistimed().items()}:
        evidence = joined(
            f"the shot at x = {source:g} m was triggered {milliseconds(delay)} {'early' if delay > 0 else 'late'}"
            for source, delay in delays.items()
        )
        cure = f"Add {keys.override('mend.time_shift', [(x, round(-delay, 4)) for x, delay in delays.items()])}."
        yield Concern("trigger_of_picks", f"By the reciprocal picks, {evidence}.", cure)
    if sizes := {stated[index].source: size for index, size in reciprocity.discordant_shots().items()}:
        evidence = (
            f"The picks of the shot at x = {joined(sizes)} m differ from their reciprocals by "
            f"{joined(map(milliseconds, sizes.values()))}, which no delay explains."
        )
        yield Concern(
            "reciprocal_picks", evidence, f"Pick again, or add {keys.override('mend.skip_shots', list(sizes))}."
        )
    if pairs := reciprocity.discordant_pairs():
        evidence = joined(
            f"{milliseconds(reciprocity.rest[a, b])} between the shots at x = {stated[a].source:g} and "
            f"{stated[b].source:g} m"
            for a, b in pairs
        )
        culprits = {(stated[a].source, x) for pair in pairs for a, x in _culprits(pair, shots, reciprocity)}
        cure = f"Pick again, or add {keys.override('mend.skip_picks', sorted(culprits))}."
        yield Concern("reciprocal_picks", f"Reciprocal picks differ by {evidence}.", cure)


def _culprits(pair: tuple[int, int], shots: list[Shot], reciprocity: Reciprocity) -> list[tuple[int, float]]:
    """Return the shot and the receiver's x of the picks behind a difference: any that strays alone, or else all."""
    reach, strays = 0.75 * spacing_of([shot.receivers for shot in shots]), {}
    for index, other in (pair, pair[::-1]):
        shot = shots[index]
        excess: Array = shot.times - reciprocity.curve(shot.distances)
        sizes = np.abs(excess - median(from_neighbours(excess), empty=0.0))
        for row in np.flatnonzero(np.abs(shot.receivers - shots[other].source) <= reach):
            strays[index, float(shot.receivers[row])] = sizes[row]
    worst = max(strays, key=strays.__getitem__)
    return [worst] if strays[worst] > 0.6 * abs(reciprocity.rest[pair]) else list(strays)
