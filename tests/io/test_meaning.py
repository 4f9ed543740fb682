"""One table in many dresses gives one field or a question; what consumes a table decides its column."""

import gzip
import io
import struct

import numpy as np
import obspy
import openpyxl
import pytest

import invframe
from invframe import InputError
from invframe.io.grid import Grid
from invframe.io.log import Log
from invframe.io.table import Table
from tests.io.builders import header, las_text, read_traces, su_bytes, survey

DEPTH, VP = np.array([0, 120.5, 900, 1300, 2750]), np.array([1500, 1750.5, 2100, 2800, 3900])
TIME = np.array([0.01, 0.16, 0.95, 1.29, 2.1])
LENGTHS, SPEEDS = {"m": 1, "km": 1e3, "ft": 0.3048}, {"m/s": 1, "km/s": 1e3, "ft/s": 0.3048}
# The titles of a column, the factors of its units, and its values.
COLUMNS = {
    "z": (["depth", "Depth", "Z", "MD", "Measured depth"], LENGTHS, DEPTH),
    "vp": (["vp", "Vp", "V_P", "P velocity", "velocity", "Vint"], SPEEDS, VP),
    "vs": (["vs", "Vs", "S velocity"], SPEEDS, VP / 2),
    "rho": (["rho", "Density", "RHOB"], {"kg/m3": 1, "g/cm3": 1e3}, 1900 + VP / 10),
    "q": (["Q", "porosity", "GR"], {"API": 1}, VP / 30),
    "vp_error": (["error", "vp_std"], {"m/s": 1}, VP / 50),
    "layer": (["layer", "No"], {"-": 1}, np.arange(1, 6)),
    "time": (["TWT", "time", "Two way time"], {"s": 1, "ms": 1e-3}, TIME),
    "tvdss": (["TVDSS", "TVD MSL"], {"m": -1, "ft": 0.3048}, DEPTH - 25),
    "tvd": (["TVD"], LENGTHS, DEPTH * 0.9),
    "x": (["X", "Easting"], {"m": 1}, 431000 + DEPTH / 10),
}


def dressed(generator, needed, extras):
    """Return a table of the `needed` columns and some `extras`, with a null row, as someone might have saved it."""

    def pick(choices):
        return list(choices)[generator.integers(len(choices))]

    names = generator.permutation([*needed, *(name for name in extras if generator.random() < 0.5)])
    form, separator = pick(["{} ({})", "{} [{}]", "{}_{}", "{}/{}", "row", "bare"]), pick([",", ";", "\t", "   "])
    columns = []
    for name in names:
        titles, units, values = COLUMNS[name]
        # Nothing can tell bare feet, or bare kilometres of depth, from metres.
        unit = pick([each for each in units if form != "bare" or each not in ("ft", "ft/s", "km")])
        known = form in ("row", "bare") or (unit in ("API", "-") and "(" not in form)
        title = pick(titles) if known else form.format(pick(titles), unit.replace("/", "_" if "_" in form else "/"))
        cells = [f"{value / units[unit]:.10g}" for value in values]
        nulls = ["-999.25", "-9999", "NaN", "#N/A"]
        cells.append(pick(nulls) if name == needed[1] else f"{1.1 * values[-1] / units[unit]:.10g}")
        cells = [cell.replace(".", ",") for cell in cells] if separator == ";" else cells
        columns.append([title, *[unit] * (form == "row"), *cells])
    rows, head = [separator.join(row) for row in zip(*columns, strict=True)], 1 + (form == "row")
    rows = rows[:head] + rows[head:][:: pick([1, -1])]
    return pick(["", "Well A, logged in May\n", "# made by hand\n"]) + "\n".join(rows)


@pytest.mark.parametrize(
    ("role", "needed", "extras", "expected"),
    [
        ("vp", ["z", "vp"], ["vs", "rho", "q", "vp_error", "layer"], VP),
        ("density", ["z", "rho"], ["vp", "vs", "q", "layer"], COLUMNS["rho"][2]),
        ("times", ["z", "time"], ["tvd", "tvdss", "x", "vp"], TIME),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_in_any_dress_gives_the_same_or_a_question(save, role, needed, extras, expected):
    generator, questions = np.random.default_rng(0), 0
    for _ in range(150):
        text = dressed(generator, needed, extras)
        try:
            field = Table(path=save("a.csv", text)).in_roles([role]).load(None)
        except InputError as error:
            assert "`" in str(error), text
            questions += 1
            continue
        values = field.space.header("time").values if role == "times" else field.values
        np.testing.assert_allclose(values, expected, 1e-8, err_msg=text)
        np.testing.assert_allclose(field.space.header("z").values, DEPTH, 1e-8, err_msg=text)
    assert questions < 30


def test_the_consumer_says_which_column_it_needs(save):
    path = save("earth.csv", "depth,vp,vs,rho\n0,1800,900,2000\n10,1800,900,2000\n10,2300,1200,2100\n20,2300,1200,2100")

    def evaluate(name):
        data = {
            "grid": {"use": "constant", "axes": {"z": {"last": 20, "step": 10}}},
            "table": {"use": "table", "path": str(path)},
            name: {"use": "profile", "like": "grid", "of": "table"},
        }
        return invframe.build({"data": data, "outputs": {"out": {"of": name}}}).evaluate(name).values.tolist()

    assert evaluate("vp") == [1800, 2300, 2300]
    assert evaluate("density") == [2000, 2100, 2100]
    with pytest.raises(InputError, match="`column` one of vp, vs, rho"):
        evaluate("earth")


@pytest.mark.parametrize(
    ("name", "text", "columns"),
    [
        ("a.txt", "# SURVEY\n#\tDepth\tOWT(sec)\n#\t500\t0.3\n#\t700\t0.4\n", {"z": [500, 700], "owt": [0.3, 0.4]}),
        (
            "a.txt",
            "Name  TVDSS  Two Way Time\nA  -500  520\nA  -900  860\n",
            {"tvdss": [500, 900], "time": [0.52, 0.86]},
        ),
        ("a.txt", "MD Inc Azi MD Inc Azi\n0 0 5 10 1 6\n20 2 7\n", {"z": [0, 10, 20], "azimuth": [5, 6, 7]}),
        (
            "a.txt",
            '# Unit in depth: ft\nBEGIN HEADER\nZ\nTWT picked\nMD\nWell\nEND HEADER\n-900 -520 1000 "W 1"\n',
            {"md": [304.8], "tvdss": [274.32], "time": [0.52]},
        ),
        ("a.txt", "WAVELET-NAME w\nWAVELET-TFS -2\nSAMPLE-RATE 2\nEOH\n0 1\n2 3\nEOD\n", {"time": [-0.002, 0]}),
        ("a.vs", "1996 0 3.0\n0 1 2.0\n-1 2 0\n0 3 1\n2 8 1\n0 0\n", {"receiver_x": [0, 2], "time": [0.003, 0.008]}),
        ("a.sgt", "3\n#x y z\n0 0 0\n0 40 0\n20 20 0\n1\n#s g t\n1 3 0.1\n", {"receiver_y": [20], "receiver_z": [0]}),
        ("a.sgt", "3\n#x y z\n0 -5 0\n9 -5 0\n9 -20 0\n1\n#s g t\n1 3 0.1\n", {"source_z": [5], "receiver_z": [20]}),
        ("a.txt", "Well X-1, 2004\n# Depth TWT\n# 500 0.4\n# 900 0.8\n", {"z": [500, 900]}),
        ("a.csv", "Depth (m TVDSS),Depth (MD),Time (OWT ms)\n475,500,200\n", {"z": [500], "owt": [0.2]}),
        ("a.csv", "shot,geophone,time_ms\n1,2,44\n", {"channel": [2], "time": [0.044]}),
        ("a.csv", "depth,vp\n0,1500\n1,0\n2,9999\n3,1600\n", {"vp": [1500, 1600]}),
        ("a.csv", "x,elevation\n-1049,1\n-999,2\n-949,-9999\n-899,3\n", {"x": [-1049, -999, -899]}),
        ("a.csv", "sx,gx,rec elev,t (ms),sigma\n0,9,5,20,1\n", {"receiver_z": [-5], "err": [0.001]}),
    ],
    ids=lambda value: "",
)
def test_tables_of_the_field(save, name, text, columns):
    field = Table(path=save(name, text)).load(None)
    assert {key: header(field, key) for key in columns} == {key: pytest.approx(each) for key, each in columns.items()}


def test_a_column_without_a_known_name_goes_by_its_unit(save):
    path = save("a.csv", "Tiefe (m);Geschwindigkeit (km/s);Dichte (kg/m3)\n0;1,5;2000\n")
    assert Table(path=path).in_roles(["vp"]).load(None).values.tolist() == [1500]
    with pytest.raises(InputError, match="`column`"):
        Table(path=save("b.csv", "depth,vs,poisson\n0,900,0.3\n")).in_roles(["vp"]).load(None)


def test_a_northing_is_no_elevation(save):
    with pytest.raises(InputError, match="no elevation"):
        read_traces(save("a.su", su_bytes(*survey())), topography=save("a.csv", "x,y\n0,7632624\n100,7632634\n"))


def test_a_geometry_of_channels_places_the_receivers(save, caplog):
    geometry = save("a.csv", "channel,x,elev,gain\n1,5,3,1\n2,6,4,1\n3,7,5,1\n")
    gather = read_traces(save("a.su", su_bytes(*survey())), geometry=geometry).read(0)
    assert (header(gather, "receiver_x"), header(gather, "receiver_z")) == ([5, 6, 7], [-3, -4, -5])
    assert "gain" in caplog.text


def test_rows_are_chosen_by_a_word(save):
    path = save("a.csv", "well,md,twt\nA,500,0.5\nA,900,0.8\nB,400,0.4\n")
    with pytest.raises(InputError, match=r"where: {well: A}"):
        Table(path=path).load(None)
    assert Table(path=path, where={"well": "A"}).load(None).values.tolist() == [0.5, 0.8]
    assert Table(path=path).words()["well"].tolist() == ["A", "A", "B"]


def test_points_that_may_group_thousands_draw_a_question(save):
    path = save("a.csv", "depth_m;time_ms\n900;810\n1.300;1.090\n")
    with pytest.raises(InputError, match="`decimal"):
        Table(path=path).load(None)
    assert header(Table(path=path, decimal=",").load(None), "z") == [900, 1300]


@pytest.mark.parametrize("form", [".5f", ".4f", ".3g"])
def test_rounded_sample_times_are_made_even(save, form):
    path = save("a.csv", "time,amplitude\n" + "".join(f"{(count - 9) / 3000:{form}},1\n" for count in range(99)))
    assert Table(path=path).load(None).space.axis("time").step == pytest.approx(1 / 3000, 1e-9)


@pytest.mark.parametrize(("titles", "sign"), [("X,Y,Alt", 1), ("x,y,h", 1), ("no,x,y,topo", 1), ("x,y,depth", -1)])
def test_the_elevation_of_a_topography(save, titles, sign):
    rows = [",".join(map(str, row[-titles.count(",") - 1 :])) for row in ((1, 0, 0, 210), (2, 100, 0, 218))]
    gathers = read_traces(save("a.su", su_bytes(*survey())), topography=save("a.csv", "\n".join([titles, *rows])))
    assert header(gathers.read(0), "receiver_z") == [-sign * each for each in (211, 212, 213)]


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet("other")):
        for row in (["A title"], [], [None, "Depth (m)", "Vp"], [None, 1.125, 1500], [None, 900, 1600.5]):
            sheet.append(row)
    book.save(path := tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="`sheet` one of Sheet, other"):
        Table(path=path).load(None)
    field = Table(path=path, sheet="other").load(None)
    assert (header(field, "z"), field.values.tolist()) == ([1.125, 900], [1500, 1600.5])


@pytest.mark.parametrize(
    "text",
    [
        las_text(["100 500", "101 400"], ["DEPT.M", "DT.US/M"]).replace("~A", "~Asc D").replace("~Curve", "~Crv"),
        las_text(["100 04-03-2021.10:00:00 2000", "101 04-03-2021 10:00:05 2500"], ["DEPT.M", "DATE.", "P. Vel..M/S"]),
        "DT,DEPTH,GR,RT,TEMP\nus/m,M,API,ohm.m,degC\n500,100,1,2,3\n400,101,1,2,3\n-999,102,1,2,3\n",
    ],
    ids=lambda value: "",
)
def test_logs_of_the_field(save, text):
    field = Log(path=save("a.txt", text)).load(None)
    assert (field.space.axis("z").values.tolist(), field.values) == ([100, 101], pytest.approx([2000, 2500]))


def test_units_of_a_log_that_conflict(save):
    text = las_text(["100 500 900", "101 400 800"], ["DEPT.M", "DT.US/M", "DTSM.US/M"])
    path = save("a.las", text.replace("~Well", "~Well\nSTRT.FT 100 :"))
    with pytest.raises(InputError, match=r"units: {DEPT: FT}"):
        Log(path=path).load(None)
    assert Log(path=path, curve="vs", units={"DEPT": "ft"}).load(None).values == pytest.approx([1e6 / 900, 1250])
    with pytest.raises(InputError, match=r"units: {DT: us/ft}"):
        Log(path=save("b.las", las_text(["100 60", "101 70"], ["DEPT.M", "DT.US/M"]))).load(None)


MODEL = (1500 + np.arange(12.0).reshape(4, 3)).astype("<f4")
RSF = 'sfspike\nn1=3 d1=0.005 o1=0 unit1="km"\nn2=4 d2=0.01\ndata_format="native_float" in="{}"\n'
AXES = {"axes": {"x": {"step": 10}, "z": {"size": 3, "step": 5}}}


def record(values, order="<"):
    marker = struct.pack(f"{order}i", values.nbytes)
    return marker + values.astype(values.dtype.newbyteorder(order)).tobytes() + marker


@pytest.mark.parametrize(
    ("name", "content", "settings"),
    [
        ("a.rsf", RSF.format("/elsewhere/a.rsf@"), {}),
        ("packed", RSF.format("stdin").encode() + b"\x0c\x0c\x04" + MODEL.tobytes(), {}),
        ("a.bin.gz", gzip.compress(MODEL.tobytes()), AXES),
        ("a.bin", record(MODEL, ">"), AXES),
        ("a.bin", record(np.array([4, 3], "i4")) + b"".join(map(record, MODEL)), AXES),
    ],
    ids=lambda value: "",
)
def test_grids_of_the_field(save, name, content, settings):
    save("a.rsf@", MODEL.tobytes())
    field = Grid(path=save(name, content), **settings).load(None)
    assert [(axis.name, axis.step) for axis in field.space.axes] == [("x", 10), ("z", 5)]
    np.testing.assert_array_equal(field.values, MODEL)


@pytest.mark.parametrize("name", ["SAC", "MSEED"])
def test_records_of_stations(save, name):
    for number, values in enumerate(MODEL):
        stats = {"station": f"S{number // 2}", "channel": "HH" + "ZN"[number % 2], "delta": 0.01}
        stats["sac"] = {"dist": 0.1 * (1 + number // 2), "b": 0.0}
        obspy.Trace(values, stats).write(content := io.BytesIO(), name)
        path = save(f"line/{number}", content.getvalue())
    gather = read_traces(path.parent, component="vertical").read(0)
    np.testing.assert_array_equal(gather.values, MODEL[::2])
    assert header(gather, "offset") == pytest.approx([100, 200] if name == "SAC" else [0, 0])


def test_su_under_any_suffix(save):
    samples, headers = survey()
    for name in ("a.su.shot1", "a.sgy", "a"):
        np.testing.assert_array_equal(read_traces(save(name, su_bytes(samples, headers))).read(0).values, samples[:3])


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("a.segd", bytes(500), "SEG-D"),
        ("a", b"   1V1.00RECORD", "DLIS"),
        ("a.nc", b"CDF\x05" + bytes(99), "CDF-5"),
        ("a.nc.gz", gzip.compress(b"CDF\x01"), "gunzip"),
        ("a.csv", b"time,amplitude\n" + b"1.5," * 200_000, "too long"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_read_is_named(save, name, content, reason):
    with pytest.raises(InputError, match=reason):
        Table(path=save(name, content)).load(None)


def test_what_cannot_work_is_refused_before_any_work():
    def chain(length, output="out"):
        operators = {f"n{place}": {"use": "add", "inputs": {"x": f"n{place - 1}"}} for place in range(1, length)}
        data = {"n0": {"use": "constant", "axes": {"z": {"last": 1, "step": 1}}}}
        return {"data": data, "operators": operators, "outputs": {output: {"of": f"n{length - 1}"}}}

    assert invframe.build(chain(200)).evaluate("n199").size == 2
    stations = {"x": {"first": 0}, "z": 0}
    survey = {"use": "fixed_spread", "sources": stations, "receivers": stations, "duration": 1e7, "step": 0.004}
    for recipe, reason in (
        (chain(201), "chain of more than 200"),
        (chain(2, "vp/vs"), "vp_vs"),
        (chain(2) | {"outputs": {"out": {"of": "n1", "file": "a.xls"}}}, "suffixes"),
        (chain(2) | {"outputs": {"out": {"of": "n1", "file": "result.nc"}}}, "another `file`"),
        ({"data": {"survey": survey}, "outputs": {"out": {"of": "survey"}}}, "limits are"),
    ):
        with pytest.raises(InputError, match=reason):
            invframe.build(recipe)
