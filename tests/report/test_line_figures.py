"""The figures of a line, read back from what they draw."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from invframe import Axis, Field, GatherList, Gathers, InputError, Results, Space
from invframe.core.context import FixedContext
from invframe.report.parts.section import Section
from invframe.report.parts.time_distance import TimeDistance
from invframe.report.parts.wiggles import Wiggles
from tests.support import gather_space, grid_space, random_field

RECEIVERS = np.arange(0.0, 61, 10)
RECORDS = [random_field(gather_space(RECEIVERS, source_x=x, receiver_z=RECEIVERS / 10)) for x in (5, 25, 55)]


class Given(Results):
    left_out = (1,)

    def __init__(self, **nodes):
        self.nodes = nodes

    def field(self, name):
        return self.nodes[name]

    start = field

    def gathers(self, name):
        return self.nodes[name] if isinstance(self.nodes[name], Gathers) else GatherList([self.nodes[name]])


def times(late=0.0):
    spaces = [Space(record.space.axes[:1], "s", record.space.headers) for record in RECORDS]
    return GatherList([Field(np.abs(each.header("offset").values) / 500 + late, each) for each in spaces])


def test_a_section_is_blank_in_the_air_and_faded_where_only_a_left_out_shot_reaches(tmp_path):
    space = grid_space(1.0, x=61, z=25)
    x, z = (np.broadcast_to(space.coordinate(name), space.shape) for name in "xz")
    rays = GatherList([Field(2.0 * (z < 22) * reach, space) for reach in (x < 30, x >= 0, x < 10)])
    ground = Field(np.array([0, 6.0]), Space((Axis("x", np.array([0, 60.0]), "m"),), "m"))
    results = Given(vp=Field(300 * 1.1**z, space), ground=ground, rays=rays, picks=times())
    found = Section(of="vp", ground="ground", coverage="rays", stations="picks", datum=100).examine("cut", results)
    figure = found.figures["cut"]()
    canvas, axes = FigureCanvasAgg(figure), figure.axes[0]
    canvas.draw()

    def darkness(x, elevation):
        column, row = axes.transData.transform((x, elevation)).astype(int)
        return 255 - np.median(
            np.asarray(canvas.buffer_rgba())[::-1][row - 4 : row + 5, column - 4 : column + 5, :3].min(2)
        )

    assert darkness(45, 98.5) == 0 and 0 < darkness(45, 85) < 0.3 * darkness(15, 85)
    assert type(axes.images[0].norm).__name__ == "LogNorm"
    np.testing.assert_allclose(axes.lines[1].get_ydata(), 100 - RECEIVERS / 10)
    found.files["cut.csv"](tmp_path / "cut.csv")
    along, elevation, vp, coverage = np.loadtxt(tmp_path / "cut.csv", delimiter=",", skiprows=1).T
    np.testing.assert_allclose(vp, 300 * 1.1 ** (100 - elevation))
    assert np.max(elevation - (100 - along / 10)) < 0.5 and not coverage[along > 30].any()


def test_a_section_of_a_profile_is_refused_beforehand():
    with pytest.raises(InputError, match="a section needs the axes"):
        Section(of="vp").check_inputs("cut", FixedContext({"vp": random_field(grid_space(z=5))}))


def test_curves_give_the_errors_of_inverted_and_left_out_shots_apart():
    predicted = GatherList([times(late).read(index) for index, late in enumerate((0.001, 0.003, -0.001))])
    found = TimeDistance(observed="a", predicted="b").examine("curves", Given(a=times(), b=predicted))
    labels = found.figures["curves"]().axes[1].get_legend_handles_labels()[1]
    assert labels == ["inverted: 1 ms rms", "left out: 3 ms rms"]


def test_wiggles_show_a_left_out_shot_with_both_sets_of_picks():
    results = Given(shots=GatherList(RECORDS), a=times(), b=times(0.002))
    panel = Wiggles(survey="shots", observed="a", predicted="b").examine("w", results).figures["w"]().axes[2]
    assert panel.get_title() == "shot 2, left out, at x = 25 m"
    np.testing.assert_allclose([line.get_ydata() for line in panel.lines[:2]], 2 * abs(RECEIVERS - 25) + [[0], [2]])
