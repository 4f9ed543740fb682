"""The faults of shot records."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from invframe import Concern
from invframe_traveltime.checks.reciprocity import Reciprocity
from invframe_traveltime.checks.wording import Keys, joined, milliseconds, named
from invframe_traveltime.picking.curves import median, spacing_of
from invframe_traveltime.picking.picker import PickedLine
from invframe_traveltime.picking.record import Record

# No ground carries P waves more slowly [m/s].
_SLOWEST_SOIL = 80.0


def record_faults(line: PickedLine, keys: Keys) -> Iterator[Concern]:
    """Yield what is wrong with the records. Each check sees the line as those before it would mend it."""
    repeats = _repeats(line)
    if repeats:
        evidence = joined(f"shot {later} repeats shot {first}" for later, first in repeats.items())
        cure = f"To leave {named('shot', repeats)} out, add {keys.override('mend.skip_shots', list(repeats))}."
        yield Concern("repeated_shot", f"{evidence.capitalize()}, at the same place into the same spread.", cure)
    records = [record for record in line.records if record.number not in repeats]
    yield from _reversed_cables(records, keys)
    yield from _misplaced(records, keys)
    yield from _reversed_polarity(line, keys)
    counts = np.array([np.mean(record.clarity > 0) for record in records])
    if blank := [r.number for r, count in zip(records, counts, strict=True) if count < 0.1 and np.median(counts) > 0.5]:
        evidence = f"There are hardly any first breaks in {named('shot', blank)}, as after a false trigger."
        yield Concern("blank_shot", evidence, f"Look at the records, or add {keys.override('mend.skip_shots', blank)}.")
    if line.straight and any(record.clarity.any() for record in records):
        yield from _timing(records, line.period, keys)


def _repeats(line: PickedLine) -> dict[int, int]:
    """Return each shot that repeats another, and that other: the one whose header is right, or else the first."""
    spacing = spacing_of([record.header("receiver_x") for record in line.records])
    digests = {record: hash(record.flanks.values.tobytes()) for record in line.records}
    repeats: dict[int, int] = {}
    for first, later in combinations(sorted(line.records, key=lambda record: record.misplaced), 2):
        if first.number in repeats or first.order.size != later.order.size:
            continue
        copied = digests[first] == digests[later]
        again = line.straight and first.placement.mirrored == later.placement.mirrored
        again &= abs(first.placement.source - later.placement.source) < 0.15 * spacing
        for name in first.space.headers.keys() & {"receiver_x", "source_y"} if again else ():
            again &= bool(np.abs(first.header(name) - later.header(name)).max() < 0.15 * spacing)
        if copied or (again and not _differ_in_depth(first, later, spacing)):
            repeats.setdefault(later.number, first.number)
    return dict(sorted(repeats.items()))


def _differ_in_depth(first: Record, later: Record, spacing: float) -> bool:
    stated = "source_z" in first.space.headers and not (first.misplaced or later.misplaced)
    return stated and bool(abs(first.header("source_z")[0] - later.header("source_z")[0]) > 0.15 * spacing)


def _reversed_cables(records: list[Record], keys: Keys) -> Iterator[Concern]:
    runs = defaultdict(list)
    for record in records:
        if (channels := record.channels[record.cabling != np.arange(record.order.size)]).size:
            runs[int(channels.min()), int(channels.max())].append(record.number)
    for (first, last), shots in runs.items():
        always = len(shots) == len(records)
        where = "every shot" if always else named("shot", shots)
        evidence = f"Channels {first} to {last} run the other way along the spread than the headers say, in {where}."
        cable = {"channels": (first, last)} | ({} if always else {"shots": shots})
        yield Concern("reversed_cable", evidence, f"Add {keys.override('mend.reversed_cables', [cable])}.")


def _misplaced(records: list[Record], keys: Keys) -> Iterator[Concern]:
    if mirrored := [record.number for record in records if record.placement.mirrored]:
        evidence = f"The channels of {named('shot', mirrored)} run the other way along the spread than the headers say."
        yield Concern("reversed_order", evidence, f"Add {keys.override('mend.reversed_order', mirrored)}.")
    if moved := [record for record in records if record.misplaced and not record.placement.mirrored]:
        places = {record.number: record.placement.source for record in moved}
        stated = [float(record.header("source_x")[0]) for record in moved]
        evidence = (
            f"The ground shakes first and most at x = {joined(places.values())} m in {named('shot', places)}, "
            f"whose headers say {joined(stated)} m."
        )
        cure = f"Compare the field notes, and add {keys.override('mend.source_x', places)}."
        yield Concern("misplaced_shot", evidence, cure)


def _reversed_polarity(line: PickedLine, keys: Keys) -> Iterator[Concern]:
    shots, every = defaultdict(list), defaultdict(list)
    for record in line.records:
        for channel, sign in zip(record.channels.tolist(), record.signs, strict=True):
            every[channel].append(record.number)
            if sign != np.sign(record.signs.sum()):
                shots[channel].append(record.number)
    if shots:
        always = all(shots[channel] == every[channel] for channel in shots)
        where = "every shot" if always else named("shot", sorted(set().union(*shots.values())))
        evidence = f"The first motion of {named('channel', sorted(shots))} opposes that of the others in {where}."
        cure = f"Add {keys.override('mend.reversed_polarity', sorted(shots) if always else shots)}."
        yield Concern("reversed_polarity", evidence, cure)


def _timing(records: list[Record], period: float, keys: Keys) -> Iterator[Concern]:
    shots = [record.placement.applied(record.stated(record.times())) for record in records]
    # Sound shots differ a little too, since a source is not coupled to the ground as a geophone is.
    usual = 0.06 * median(np.concatenate([shot.times for shot in shots]))
    reciprocity = Reciprocity(shots, float(np.clip(usual, period / 10, period / 6)))
    if delays := {records[index].number: delay for index, delay in reciprocity.mistimed().items()}:
        evidence = joined(
            f"shot {number} was triggered {milliseconds(delay)} {'early' if delay > 0 else 'late'}"
            for number, delay in delays.items()
        )
        shifts = {number: round(-delay, 4) for number, delay in delays.items()}
        cure = f"Add {keys.override('mend.time_shift', shifts)}."
        yield Concern("trigger", f"By the reciprocal times, {evidence}.", cure)
    if sizes := {records[index].number: size for index, size in reciprocity.discordant_shots().items()}:
        evidence = (
            f"The first breaks of {named('shot', sizes)} differ from their reciprocals by "
            f"{joined(map(milliseconds, sizes.values()))}, which no delay explains."
        )
        cure = f"Check the positions and the sample interval, or add {keys.override('mend.skip_shots', list(sizes))}."
        yield Concern("reciprocal_times", evidence, cure)
    # Reciprocity cannot see a delay that all shots share, but the nearest traces can.
    curve = reciprocity.curve
    nearest, time, intercept = curve.distances[0], curve.times[0], float(curve(np.zeros(1))[0])
    on_spread = nearest < 1.1 * spacing_of([shot.receivers for shot in shots])
    if on_spread and (intercept < -period / 3 or intercept > max(period / 2, nearest / _SLOWEST_SOIL)):
        start = round(float(records[0].flanks.times[0]) - intercept, 4)
        evidence = (
            f"In all shots the first breaks, at {1e3 * time:.1f} ms {nearest:.3g} m from the source, point back to a "
            f"shot {milliseconds(intercept)} {'after' if intercept > 0 else 'before'} time zero."
        )
        cure = (
            f"Unless the sources are buried, check the recorder's delay; it is about {keys.override('delay', start)}."
        )
        yield Concern("recording_delay", evidence, cure)
