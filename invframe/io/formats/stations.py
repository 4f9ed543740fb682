"""The records of seismological stations and nodes, miniSEED and SAC, read by ObsPy."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from invframe.core.errors import InputError, warn
from invframe.core.fields import Array
from invframe.io.files import opened
from invframe.io.records.components import component_code
from invframe.io.records.recording import Recording, complete, states

_OBSPY_NAMES = {"miniSEED": "MSEED", "SAC": "SAC"}


class StationRecords(Recording):
    """The traces of some files, in memory. Traces that overlap in time are a shot, and each station a channel.

    Time counts from SAC's origin or else its reference time, and for miniSEED from the start of the shot's first trace.
    """

    def __init__(self, path: Path, paths: Sequence[Path], name: str) -> None:
        self.path, self.description = path, name if len(paths) == 1 else f"{len(paths)} files of {name}"
        traces = sorted(
            (trace for each in paths for trace in _read(each, name)), key=lambda trace: trace.stats.starttime
        )
        if not traces:
            raise InputError(f"{path} holds no samples")
        self.values = [np.asarray(trace.data, float) * trace.stats.calib for trace in traces]
        stations = sorted({trace.id.rpartition(".")[0] for trace in traces})
        rows: list[dict[str, float]] = []
        shot, begin, end, seen = 0, traces[0].stats.starttime, None, set[tuple[int, str]]()
        for trace, values in zip(traces, self.values, strict=True):
            stats = trace.stats
            if end is None or stats.starttime > end:
                shot, begin, end = shot + 1, stats.starttime, stats.endtime
            if (shot, trace.id) in seen and name == "miniSEED":
                raise InputError(f"{trace.id} has a gap or an overlap in {path}; merge its pieces, as ObsPy can")
            seen.add((shot, trace.id))
            end = max(end, stats.endtime)
            row = {"shot": shot, "channel": 1 + stations.index(trace.id.rpartition(".")[0]), "count": values.size}
            row |= {"step": stats.delta, "start": stats.starttime - begin, "state": states(values[None])[0]}
            row["component"] = component_code("p" if stats.channel[1:2] == "D" else stats.channel[-1:])
            rows.append(row | (_from_sac(stats.sac) if name == "SAC" else {}))
        self.headers = complete({key: np.array([row[key] for row in rows]) for key in rows[0]})
        if not all(np.isfinite(each).all() for each in self.headers.values()):
            raise InputError(f"the headers of {path} hold numbers that are not finite; mend them")
        if name == "miniSEED":
            warn(f"time in {path} counts from the first sample of each shot; give `delay` if that is not its instant")

    def samples(self, rows: Array) -> Array:
        return np.stack([self.values[row] for row in rows])


def _read(path: Path, name: str) -> list[Any]:
    try:
        import obspy
    except ImportError:
        raise InputError(
            f"{path} is {name}, which needs ObsPy; install it with `pip install invframe[obspy]`"
        ) from None
    with opened(path) as file, warnings.catch_warnings(record=True, action="always", category=UserWarning) as notes:
        try:
            stream = obspy.read(file, _OBSPY_NAMES[name])
        except Exception as error:  # ObsPy raises many kinds, and plain ones
            raise InputError(f"{path} is not sound {name} ({str(error).strip()[:80]}); copy it again") from None
    for note in notes if name == "miniSEED" else ():
        if issubclass(note.category, UserWarning):
            warn(f"{path} may be damaged: {str(note.message)[:160]}")
    return [trace for trace in stream if trace.stats.npts and trace.data.dtype.kind in "fiu"]


def _from_sac(header: Any) -> dict[str, float]:
    """Return the first time and the positions, in degrees if both ends have them and else by the distance."""
    placed = all(key in header for key in ("stlo", "stla", "evlo", "evla"))
    ends = {"source_x": "evlo", "source_y": "evla", "receiver_x": "stlo", "receiver_y": "stla"}

    def value(key: str) -> float:
        return float(header.get(key, 0.0))

    return {name: value(key) * placed for name, key in ends.items()} | {
        "in_degrees": placed,
        "start": value("b") - value("o"),
        "offset": 1000 * value("dist") * (not placed),
        "source_z": 1000 * value("evdp") - value("evel"),
        "receiver_z": value("stdp") - value("stel"),
    }
