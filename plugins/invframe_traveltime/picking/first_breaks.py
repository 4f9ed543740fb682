"""The data part `first_breaks`."""

from weakref import WeakSet

import numpy as np
from pydantic import PositiveFloat

from invframe import Axis, Context, DataPart, Field, Header, InputError, Reference, Space, register
from invframe_traveltime.picking.onsets import Phase
from invframe_traveltime.picking.picker import picked_line

_POSITIONS = tuple(f"{end}_{axis}" for end in ("source", "receiver") for axis in "xyz")
# With picks on fewer of the traces than this share, those that there are may well be chance.
_FEWEST = 0.2

automatic: WeakSet[Space] = WeakSet()
"""The tables that were picked from records, and so have no faults but the records' own."""


@register("first_breaks")
class FirstBreaks(DataPart):
    """First breaks picked from shot records, as a table like that of a pick file, with their errors as `err` [s].

    The first lobe of each trace is followed along its shot, then sought again where its neighbours, the nearest shots
    and its reciprocal put it. Picks in doubt are left out. A repeated shot gives only the picks that the first lacks.
    """

    survey: Reference
    """The shot records."""
    phase: Phase = "onset"
    """Where the first lobe is picked: where it becomes visible, at its peak, or where it ends."""
    period: PositiveFloat | None = None
    """The period of the first arrivals, which sets every window; by default it is measured [s]."""

    def load(self, context: Context) -> Field:
        # Of two shots that claim one place, that which is truly there comes first.
        records = sorted(picked_line(context.gathers(self.survey), self.period).records, key=lambda r: r.misplaced)
        positions = [name for name in _POSITIONS if name in records[0].space.headers]
        rows = [
            {"shot": np.full(record.order.size, record.number), "channel": record.channels}
            | {name: record.header(name)[record.cabling] for name in positions}
            | {"err": record.errors(), "time": record.times(self.phase)}
            for record in records
        ]
        columns = {name: np.concatenate([each[name] for each in rows]) for name in rows[0]}
        places = np.stack([columns[name] for name in positions], axis=1).round(3)
        picked = np.flatnonzero(columns["time"] > 0)
        if picked.size < _FEWEST * len(places):
            raise InputError(
                f"only {picked.size} of {len(places)} traces show a first break. Look at them with `invframe inspect "
                "--plot`, and check their positions, `time` and `delay`; or give the arrivals' `period`"
            )
        kept = picked[np.unique(places[picked], axis=0, return_index=True)[1]]
        kept = kept[np.lexsort([kept, columns["shot"][kept]])]
        units = dict.fromkeys(positions, "m") | {"err": "s", "time": "s"}
        headers = {name: Header("row", values[kept], units.get(name, "")) for name, values in columns.items()}
        table = Space((Axis("row", np.arange(kept.size)),), "s", headers)
        automatic.add(table)
        return Field(columns["time"][kept], table)
