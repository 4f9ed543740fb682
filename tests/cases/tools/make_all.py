"""Make whichever of the twelve cases a folder lacks: `python make_all.py FOLDER`. It needs the extra `bench`."""

import subprocess
import sys
from pathlib import Path

from score import LIMITS

# The other cases come from make_wave.py.
MAKERS = {
    "zero_offset": "layered",
    "ava": "layered",
    "taup": "taup",
    "tomography": "tomography",
    "surface_waves": "elastic",
    "reservoir": "reservoir",
}


def main(folder: Path) -> None:
    for case in LIMITS:
        if not (folder / case / "truth.nc").exists():
            print(f"Making {folder / case}", flush=True)
            script = Path(__file__).with_name(f"make_{MAKERS.get(case, 'wave')}.py")
            options = [] if case in MAKERS else ["--cases", case]
            subprocess.run([sys.executable, script, folder / case if case == "taup" else folder, *options], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
