import numpy as np
import pytest

from invframe import InputError
from invframe.io.formats.text.decoding import read_text
from invframe.io.table import Table
from tests.io.builders import header

CLEAN = "time_s,vrms_m_s\n0,1500\n0.5,1750.5\n1.25,2000\n"
PICKS = "3 # points\n#x y\n0 100\n10 101.5\n20 99\n3\n#s g t valid\n1 2 0.01 1\n1 3 0.02 1\n3 2 0.5 0\n"


def read(path, **settings):
    return Table(path=path, **settings).load(None)


def assert_clean(field):
    assert (field.space.names, field.space.unit, field.space.axis("time").unit) == (("time",), "m/s", "s")
    np.testing.assert_allclose(field.space.axis("time").values, [0, 0.5, 1.25])
    np.testing.assert_allclose(field.values, [1500, 1750.5, 2000])
    np.testing.assert_array_equal(header(field, "vrms"), field.values)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends(save, encoding, ending):
    path = save("año 1/v.csv", f"Línea µ\n{CLEAN}".replace("\n", ending).encode(encoding))
    assert read_text(path) == f"Línea µ\n{CLEAN}"
    assert_clean(read(path))


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", " ", " | ", ", ")),
        *(CLEAN.replace(",", separator).replace(".", ",") for separator in (";", "\t", "   ")),
        CLEAN.upper(),
        CLEAN.replace("\n", ",,\n\n,,,\n"),
        CLEAN.rstrip(),
        "sep=;\nLine 5;2020\nShots;12\n\n" + CLEAN.replace(",", ";"),
        "# made by hand\n# " + CLEAN.replace(",", " ") + "# end\n",
        "Time,Vrms\nms,km/s\n0,1.5\n500,1.7505\n1250,2\n",
        "TWT (ms)  Vrms [km s^-1]\n--------  -----\n0 1.5\n500 1.7505\n1250 2\n",
        "Time/ms,Vrms M S\n0,1.5E3\n500,1.7505D+3\n1250,2e3\n",
        "t_sec,vrms_ms\n0,1500\n0.5,1750.5\n1.25,2000\n",
        'time,vrms\n"0","1,500"\n"0.5","1,750.5"\n"1.25","2,000"\n',
        "time;vrms\n0;1.500\n0,5;1.750,5\n1,25;2\u00a0000\n",
        ",time,vrms,note\n0,0,1500,sea\n1,0.5,1750.5,\n2,1.25,2000,top chalk\n",
        "vrms,time\n2000,1.25\n1500,0\n1750.5,0.5\n",
        "time,vrms\n0,1500\n0.2,#N/A\n0.3,\n0.5,1750.5\ntime,vrms\n1.25,2000\n",
    ],
)
def test_forms_give_the_same_as_a_clean_file(save, text):
    assert_clean(read(save("v.txt", text)))


def test_units_in_names(save):
    field = read(save("a.csv", "Depth (ft),rho_g_cm3,v_s,DT [us/ft],Q\n1000,2.1,800,100,50\n"), column="rho_g_cm3")
    assert (field.space.names, field.space.unit) == (("z",), "kg/m3")
    found = [header(field, name)[0] for name in ("z", "rho", "v_s", "dt", "q")]
    assert found == pytest.approx([304.8, 2100, 800, 1e-4 / 0.3048, 50])


@pytest.mark.parametrize(
    ("text", "reason", "cure"),
    [
        ("0 1500\n0.5 1750.5\n1.25 2000\n", "no header", {"names": ["time", "vrms"]}),
        ("time,vrms\n0,1.5\n0.5,1.7505\n1.25,2\n", "km/s", {"units": {"vrms": "km/s"}}),
        ("time_s,vrms\n0,1500\n500,1750.5\n1250,2000\n", "milliseconds", {"units": {"time": "ms"}}),
        ("time (tics),vrms\n0,1500\n500,1750.5\n1250,2000\n", "tics", {"units": {"time": "ms"}}),
        ("time_ms;vrms_km_s\n0;1,500\n500;1,750\n1,250;2\n", "decimals or thousands", None),
        ("time,vrms\n0,0,1500,0\n0,5,1750,5\n", "decimal commas", None),
        ("time,vrms\n0,about 1500\n0.5,1750.5\n1.25,2000\n", "line 2", None),
        ("time,vrms\n0,1500\n0.5,17S0\n1.25,2000\n", "line 3", None),
        ("time,vrms\n0,1500 m/s\n0.5,1750 m/s\n", "bare number", None),
        ("time,vrms\n0,1500\n0.5,1750.5\n1.2", "cut short", None),
        ("time,vrms\n0,\n0.5,\n", "holds no value", None),
        ("time_s,vrms\nms,m/s\n0,1500\n", "by the row below", None),
        ("well,time,vrms\nA,0,1500\nB,1,1600\nTotal,1,3100\n", "sums up", None),
        ("time,twt,vrms\n0,0,1500\n", "two columns", None),
        ("time,vrms\n", "no rows", None),
        ("cdp time vrms\n ms km/s\n1 0 1.5\n", "only some columns", None),
        ("PK\3\4", "spreadsheet", None),
    ],
)
def test_doubt_is_an_error_that_a_key_settles(save, text, reason, cure):
    with pytest.raises(InputError, match=reason):
        read(save("a.csv", text))
    if cure:
        assert_clean(read(save("a.csv", text), **cure))


def test_the_decimal_key(save):
    path = save("a.csv", "depth;q\n1,500;1\n")
    assert [header(read(path, decimal=mark), "z") for mark in ",."] == [[1.5], [1500]]


def test_picks_are_rows_of_times(save):
    picks = read(save("a.csv", "SX,GX,Pick (ms),quality\n0,10,12.5,1\n1,20,-1,0\n2,30,25,1\n"))
    assert (picks.space.names, picks.values.tolist(), header(picks, "receiver_x")) == (
        ("row",),
        [0.0125, 0.025],
        [10, 30],
    )


def test_picks_and_wavelets_in_milliseconds_are_refused(save):
    for text in ("source_x,receiver_x,time_s\n0,10,12\n0,20,19\n", "time,amplitude\n0,1\n0.25,2\n0.5,1\n"):
        with pytest.raises(InputError, match="milliseconds"):
            read(save("a.csv", text))


@pytest.mark.parametrize(
    "text",
    [
        PICKS,
        PICKS + "0\n",
        PICKS.replace(".", ","),
        PICKS.replace(
            "#s g t valid\n1 2 0.01 1\n1 3 0.02 1\n3 2 0.5 0", "# g s valid t/ms\n2 1 1 10\n3 1 1 20\n2 3 0 5"
        ),
        PICKS.replace("#x y\n0 100\n10 101.5\n20 99", "# x y z\n0 0 100\n10 0 101.5\n20 0 99"),
    ],
)
def test_pygimli_picks(save, text):
    picks = read(save("picks.dat", text))
    assert list(picks.space.headers) == ["source_x", "source_z", "receiver_x", "receiver_z", "time"]
    assert [header(picks, name) for name in picks.space.headers] == [
        [0, 0],
        [-100, -100],
        [10, 20],
        [-101.5, -99],
        [0.01, 0.02],
    ]


@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [("1 3 0", "1 4 0", "from 1"), ("3\n#s", "2\n#s", "beyond the count"), ("3\n#s", "999999999\n#s", "cut short")],
)
def test_faulty_pygimli_picks(save, old, new, reason):
    with pytest.raises(InputError, match=reason):
        read(save("a.sgt", PICKS.replace(old, new)))
