"""Compare the picker with the picks that were published with three field lines, and time it.

The lines are under INVFRAME_DATA. Each is picked as published, but for the geometry of TZI19-1, which is mended.
"""

import os
import time
from pathlib import Path

import numpy as np

from invframe import Field
from invframe.core.context import FixedContext
from invframe.io.table import Table
from invframe.io.traces import Traces
from invframe_traveltime.picking.first_breaks import FirstBreaks

LAND = Path(os.environ.get("INVFRAME_DATA", "../shared")) / "data" / "land"
TZIBANA = {"skip_shots": [18], "source_x": {shot: 5 * shot - 12.5 for shot in range(19, 26)}}
# The folder, the published x less the headers' x, the phase to pick, and the corrections.
LINES = [
    ("chiapas/MET19-5b", 2.5, "onset", {}),
    ("chiapas/MET19-5b", 2.5, "zero_crossing", {}),
    ("chiapas/TZI19-1", 2.5, "onset", TZIBANA),
    ("refrapy02", 0.0, "onset", {}),
]


def by_place(picks: Field, shift: float = 0.0) -> dict[tuple[float, float], float]:
    """Return the times by the x of source and receiver."""
    places = [(picks.space.header(name).values - shift).round(1) for name in ("source_x", "receiver_x")]
    return dict(zip(zip(*places, strict=True), picks.values, strict=True))


def main() -> None:
    """Print a row for each line."""
    print("| line | `phase` | picks kept | median size of the difference | median difference | CPU |")
    print("|---|---|---|---|---|---|")
    for folder, shift, phase, mend in LINES:
        context = FixedContext({})
        context.fields = {"records": Traces(path=LAND / folder, mend=mend).load(context)}
        start = time.process_time()
        ours = by_place(FirstBreaks(survey="records", phase=phase).load(context))
        seconds = time.process_time() - start
        theirs = by_place(Table(path=LAND / folder / "*.sgt|*.pck").load(context), shift)
        differences = 1e3 * np.array([ours[place] - time for place, time in theirs.items() if place in ours])
        print(
            f"| {Path(folder).name} | `{phase}` | {differences.size / len(theirs):.0%} | "
            f"{np.median(np.abs(differences)):.1f} ms | {np.median(differences):+.1f} ms | {seconds:.1f} s |"
        )


if __name__ == "__main__":
    main()
