import numpy as np
import pytest

from invframe import Field, InputError, write_file
from invframe.io.table import Table
from tests.support import grid_space


def linear_model(**sizes):
    """Return vp = 1000 + x + 10 y + 100 z."""
    space, factors = grid_space(2.0, **sizes), {"x": 1, "y": 10, "z": 100}
    return Field(1000 + sum(factors[name] * space.coordinate(name) for name in sizes), space)


def vtk_block(text, title, count):
    return np.array(text.split(title)[1].split("\n", 1)[1].split()[:count], float)


@pytest.mark.parametrize("sizes", [{"z": 3, "x": 4}, {"x": 4, "y": 2, "z": 3}])
def test_each_vtk_cell_holds_the_value_at_its_centre_and_air_has_none(tmp_path, sizes):
    model = linear_model(**sizes)
    write_file(tmp_path / "a.vtk", Field(np.where(model.values > 1002, model.values, np.nan), model.space), "vp")
    text, count, corners = (tmp_path / "a.vtk").read_text(), model.space.size - 2, 2 ** len(sizes)
    points = vtk_block(text, "POINTS", 3 * int(text.split("POINTS")[1].split()[0])).reshape(-1, 3)
    cells = vtk_block(text, f"CELLS {count}", count * (corners + 1)).reshape(count, -1).astype(int)
    factors = [1, 10, -100] if "y" in sizes else [1, -100, 0]
    np.testing.assert_allclose(vtk_block(text, "LOOKUP_TABLE", count), 1000 + points[cells[:, 1:]].mean(1) @ factors)


def test_a_whole_cube_is_a_rectilinear_grid_with_x_fastest(tmp_path):
    write_file(tmp_path / "a.vtk", linear_model(x=2, y=2, z=2), "vp")
    text = (tmp_path / "a.vtk").read_text()
    assert vtk_block(text, "Z_COORDINATES", 3).tolist() == [-3, -1, 1]
    assert vtk_block(text, "LOOKUP_TABLE", 8).tolist() == [1200, 1202, 1220, 1222, 1000, 1002, 1020, 1022]


def test_a_table_gives_elevations(tmp_path):
    write_file(tmp_path / "a.xyz", linear_model(x=2, z=2), "vp")
    lines = (tmp_path / "a.xyz").read_text().split()
    assert lines == ["x_m,elevation_m,vp_m_s", "0,-2,1200", "0,0,1000", "2,-2,1202", "2,0,1002"]
    with pytest.raises(InputError, match=r"holds models on \(x, z\)"):
        write_file(tmp_path / "a.vtk", linear_model(z=3))


def test_picks_survive_the_unified_format(save, tmp_path):
    rows = "source_x,source_z,receiver_x,receiver_z,err,time\n0,-7,5,-6.5,0.001,0.01\n10,-6,5,-6.5,0.002,0.012\n"
    picks = Table(path=save("a.csv", rows)).load(None)
    write_file(tmp_path / "a.sgt", picks, "time")
    again = Table(path=tmp_path / "a.sgt").load(None)
    for name, header in picks.space.headers.items():
        np.testing.assert_allclose(again.space.header(name).values, header.values)
