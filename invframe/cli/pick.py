"""`invframe pick`: first breaks from shot records."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from invframe.core.errors import InputError, forget_warnings

if TYPE_CHECKING:
    from invframe.core.fields import Field
    from invframe.core.gathers import Gathers

_PICTURES = (".png", ".pdf", ".svg")
_SHOTS_A_PAGE, _SHOTS_A_PICTURE = 6, 30


def main(arguments: list[str]) -> int:
    """Pick the records with the part `first_breaks`, examine them with `line_checks`, and write and draw the picks."""
    parser = argparse.ArgumentParser(
        prog="invframe pick",
        description="Pick first breaks, each with its error; report faults of the line; draw the picks on the records.",
        epilog="example: invframe pick shots/ picks.sgt topography=ground.csv 'mend.skip_shots=[18]'",
    )
    parser.add_argument("records", metavar="RECORDS", type=Path, help="a folder of shots, or a file of them")
    parser.add_argument("target", metavar="OUT", type=Path, help="the file to write or replace: .sgt or .csv")
    keys = "a key of the parts that read and pick; see `invframe list traces` and `invframe list first_breaks`"
    parser.add_argument("settings", metavar="key=value", nargs="*", default=[], help=keys)
    about = f"the figure, by default OUT.png, of at most {_SHOTS_A_PICTURE} shots; a .pdf has pages for all"
    parser.add_argument("--plot", metavar="PICTURE", type=Path, help=about)
    options = parser.parse_intermixed_args(arguments)
    target, picture = options.target, options.plot or options.target.with_name(f"{options.target.name}.png")

    from invframe.cli.contents import configured, parse_settings
    from invframe.core.context import FixedContext
    from invframe.core.contracts import DataPart, Report
    from invframe.core.fields import Field
    from invframe.core.registry import find_part
    from invframe.io.columns import field_columns
    from invframe.io.formats.text.picks import PICK_SUFFIXES, write_picks
    from invframe.io.traces import Traces

    for path, suffixes in ((target, PICK_SUFFIXES), (picture, _PICTURES)):
        if path.suffix.lower() not in suffixes:
            raise InputError(f"cannot write {path.name}; use one of the suffixes {', '.join(suffixes)}")
        if not path.parent.is_dir():
            raise InputError(f"cannot write {path}: its folder is missing")
    picker, checks = find_part("data", "first_breaks"), find_part("report", "line_checks")
    if not (picker and checks and issubclass(picker, DataPart) and issubclass(checks, Report)):
        raise InputError("picking needs the plugin 'traveltime', which did not load; install invframe again")
    forget_warnings()
    settings = parse_settings(options.settings)
    picking = {key: settings.pop(key) for key in picker.model_fields.keys() - {"use", "survey"} if key in settings}
    traces = configured(Traces, settings | {"path": options.records})
    if target.absolute() in traces.files():
        raise InputError(f"{target} is one of the files being read; give the picks another name")
    # The records are a node without a name, so that findings name their keys as this command takes them.
    part, survey = configured(picker, picking | {"survey": ""}), traces.load(FixedContext({}))
    context = FixedContext({"": survey})
    picks = part.load(context)
    assert isinstance(picks, Field)
    checks.model_validate({"survey": "", "period": picking.get("period")}).check_inputs("line", context)
    write_picks(target, field_columns({"time": picks}), traces.datum)
    _draw(picture, survey, picks)
    print(_summary(survey, picks))
    print(f"Wrote {target}, and drew the picks in {picture}")
    return 0


def _summary(survey: Gathers, picks: Field) -> str:
    import numpy as np

    count = sum(survey.space(index).shape[0] for index in range(len(survey)))
    error = 1e3 * np.median(picks.space.header("err").values)
    return (
        f"Picked {picks.values.size} of {count} traces in {len(survey)} shots, with a median error of {error:.2g} ms."
        + " The others were in doubt, or repeat a pick." * (picks.values.size < count)
    )


def _draw(path: Path, survey: Gathers, picks: Field) -> None:
    import numpy as np

    from invframe.core.fields import Axis, Field, Header, Space
    from invframe.io.files import replacing
    from invframe.report.parts.wiggles import PickedRecord, spread_over, wiggle_figure

    def record(index: int) -> PickedRecord:
        rows = np.flatnonzero(picks.space.header("shot").values == survey.axis.values[index])
        headers = {name: Header("row", header.values[rows]) for name, header in picks.space.headers.items()}
        own = Field(picks.values[rows], Space((Axis("row", rows),), "s", headers))
        return PickedRecord(f"shot {survey.axis.values[index]}", survey.read(index), {"pick and its error": own})

    shots = range(len(survey))
    with replacing(path) as partial:
        if path.suffix.lower() == ".pdf":
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(partial) as pages:
                for first in shots[::_SHOTS_A_PAGE]:
                    pages.savefig(wiggle_figure([record(index) for index in shots[first : first + _SHOTS_A_PAGE]]))
        else:
            figure = wiggle_figure([record(index) for index in spread_over(shots, _SHOTS_A_PICTURE)])
            figure.savefig(partial, format=path.suffix[1:].lower(), dpi=100)
