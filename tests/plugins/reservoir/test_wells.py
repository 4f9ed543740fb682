"""A well's times and place, and the stretch of its tie."""

import numpy as np
import pytest

from invframe import Axis, DataPart, Field, InputError, Space
from invframe.core.context import FixedContext
from invframe_reservoir.example import Earth

SLANT = np.radians(40)


def load(fields=(), **part):
    return DataPart.model_validate(part).load(FixedContext(dict(fields)))


def table(path, titles, *columns):
    np.savetxt(path, np.column_stack(columns), "%.4f", ",", header=titles, comments="")
    return path


@pytest.fixture
def slanted(tmp_path):
    """A straight well that heads east through 2500 m/s, whose sonic reads 4% fast."""
    logs = table(tmp_path / "s.csv", "md_m,vp_m_s,rhob_kg_m3", np.arange(1000, 1501), [2600] * 501, [2300] * 501)
    deviation = table(tmp_path / "path.csv", "md_m,inclination_deg,azimuth_deg", [0, 2000], [40, 40], [90, 90])
    return {"use": "well", "logs": logs, "deviation": deviation, "x": 100, "y": 50}


@pytest.mark.parametrize("kind", ["md", "tvd", "tvdss"])
def test_any_depth_of_the_checkshots_gives_the_same_times(slanted, tmp_path, kind):
    along = np.array([800, 1001, 1250, 1499])
    depths = {"md": along, "tvd": along * np.cos(SLANT), "tvdss": along * np.cos(SLANT) - 25}[kind]
    shots = table(tmp_path / "shots.csv", f"{kind}_m,twt_ms", depths, along * np.cos(SLANT) / 1.25)
    (well,) = load(**slanted, checkshots=shots, rig_floor=25).space.wells
    assert well.times == pytest.approx(np.arange(1000, 1501) * np.cos(SLANT) / 1250, abs=1e-4)
    assert well.positions[-1] == pytest.approx([100 + 1500 * np.sin(SLANT), 50], abs=0.01)
    if kind == "tvdss":
        with pytest.raises(InputError, match="rig_floor"):
            load(**slanted, checkshots=shots)


def test_a_deviated_well_is_followed_from_trace_to_trace(slanted):
    axes = Axis.regular("x", 0, 25, 60, "m"), Axis.regular("time", 0.6, 0.004, 80, "s")
    fields = {"data": Field(np.random.default_rng(0).standard_normal((60, 80)), Space(axes))}
    fields["well"] = load(**slanted | {"y": 0}, first_time=0.6)
    (well,) = load(fields, use="tied_wells", wells=["well"], seismic="data").space.wells
    east = 100 + 1000 * np.sin(SLANT) + 1300 * np.tan(SLANT) * 0.004 * np.arange(70)
    assert np.abs(25 * well.places[:70] - east).max() <= 12.51


def test_a_stretch_undoes_a_drift_of_the_times_within_its_bound(tmp_path):
    earth = Earth.folded((1, 1), 3)
    earth.write_well(tmp_path, "A", (0, 0), 0.0)
    depths, times = np.loadtxt(tmp_path / "A_checkshots.csv", delimiter=",", skiprows=1).T
    drifted = table(tmp_path / "drifted.csv", "md_m,twt_ms", depths, times + 0.03 * (times - 1450))
    trace = earth.traces(0, 0, 0.1, np.random.default_rng(0))[0, 0]
    fields = {"data": Field(trace, Space((Axis.regular("time", 1.2, 0.004, 125, "s"),)))}
    fields["well"] = load(use="well", logs=tmp_path / "A.las", checkshots=drifted)
    rigid, stretched = (
        load(fields, use="tied_wells", wells=["well"], seismic="data", max_stretch=most).space.wells[0].tie
        for most in (0, 0.012)
    )
    assert stretched["correlation"] > max(0.93, rigid["correlation"] + 0.05)
    assert 0.005 < stretched["stretch"] <= 0.012
