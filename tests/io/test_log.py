import numpy as np
import pytest

from invframe import InputError
from invframe.io.log import Log
from tests.io.builders import header, las_text

ROWS = ["100.0 500.0 2100.0", "100.5 400.0 2200.0", "101.0 250.0 2300.0"]
CLEAN = las_text(ROWS)
THIRD_VERSION = """~Version
VERS. 3.0 :
DLM . COMMA :
~Core_Definition
TOP.M : {F}
~Core_Data | Core_Definition
7
~Log_Definition
DEPT.M : {F}
DT.US/M : {F}
LITH. : {S}
RHOB.K/M3 : {F}
~Log_Data | Log_Definition
100,500,fine sand,2100
100.5,400,"sand, shaly",2200
100.7,,shale,2200
101,250,shale,2300
"""


def read(path, **settings):
    return Log(path=path, **settings).load(None)


def assert_clean(field):
    assert (field.space.names, field.space.unit) == (("z",), "m/s")
    np.testing.assert_allclose(field.space.axis("z").values, [100, 100.5, 101])
    np.testing.assert_allclose(field.values, [2000, 2500, 4000])


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.lower(),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("DEPT.M", "DEPT.метер").encode("cp1251", "replace"),
        THIRD_VERSION,
        las_text(ROWS[::-1]),
        las_text([row.replace(".", ",") for row in ROWS]),
        las_text([row.replace(" ", ",") for row in ROWS]),
        las_text([row.replace(" ", "\n", 1) for row in ROWS], version="VERS. 1.2 :\nWRAP. YES :"),
        las_text([*ROWS, "101.0 300.0 2300.0"]),
        las_text([*ROWS, "102 1234 2300"], null="1234.00"),
        *(
            las_text([*ROWS, f"102 {null} 2300"])
            for null in ("-999.2500", "-9999", "9999", "NaN", "(null)", "-1.#IND", "--", "0")
        ),
        las_text([*ROWS, "102.0-999.25 2300"]),
        las_text(
            [f"{z / 0.3048} {dt * 0.3048}" for z, dt in ((100, 500), (100.5, 400), (101, 250))],
            ["DEPTH.F", "DTCO.USEC/FT"],
        ),
        las_text(["100 900 2", "100.5 800 2.5", "101 700 4"], ["MD.m", "DTS.us/m", "VP_ED.km/s"]),
    ],
    ids=lambda content: "",
)
def test_forms_give_the_same_as_a_clean_file(save, content):
    assert_clean(read(save("well.las", content)))


def test_a_log_may_be_a_table(save):
    assert_clean(read(save("well.csv", "Depth;DT\nm;µs/m\n100;500\n100,5;400\n101;250\n")))


def test_curves_by_kind_and_by_mnemonic(save):
    path = save(
        "a.las", las_text(["100 500 2.1 90", "101 400 -999.25 91"], ["DEPT.M", "AC.US/M", "ZDEN.G/C3", "TIME.MS"])
    )
    assert read(path, curve="sonic").values == pytest.approx([5e-4, 4e-4])
    density = read(path, curve="density")
    assert (density.values.tolist(), density.space.unit, header(density, "time")) == ([2100], "kg/m3", [0.09])
    assert read(path, curve="AC", index="TIME").space.axis("time").values == pytest.approx([0.09, 0.091])


def test_columns_that_run_together(save):
    path = save(
        "a.las", las_text(["1.000 7.020101130.188", "2.000 7.100 4.000", "3.0 7.12345.678"], ["DEPT.M", "A.", "B."])
    )
    assert (read(path, curve="A").values.tolist(), read(path, curve="B").values.tolist()) == (
        [7.02, 7.1],
        [101130.188, 4],
    )


@pytest.mark.parametrize(
    ("text", "settings", "reason"),
    [
        (CLEAN.replace("US/M", ""), {}, "units: {DT: us/ft}"),
        (CLEAN.replace("US/M", "S/M"), {}, "units: {DT: us/ft}"),
        (CLEAN.replace("DEPT.M", "DEPT."), {}, "DEPT .* has no unit"),
        (CLEAN.replace("K/M3", "G/CC"), {"curve": "density"}, "too much"),
        (las_text(["1 2.1"], ["DEPT.M", "RHOB.KG/M3"]), {"curve": "density"}, "g/cm3"),
        (CLEAN.replace("DT.", "DTS."), {}, "no usual velocity curve"),
        (CLEAN, {"curve": "RHOZ"}, "Did you mean 'rhob'"),
        (CLEAN[:-8], {}, "cut short"),
        (CLEAN.partition("~A")[0], {}, "cut short"),
    ],
    ids=lambda value: "",
)
def test_refusals(save, text, settings, reason):
    with pytest.raises(InputError, match=reason):
        read(save("a.las", text), **settings)


def test_units_can_be_stated(save):
    assert_clean(read(save("a.las", CLEAN.replace("US/M", "")), units={"DT": "us/m"}))


def test_units_that_mean_something_else_in_a_log(save):
    curves = Log(
        path=save("a.las", las_text(["10 150 80 400"], ["DEPT.F", "BHT.F", "COND.MS/M", "DT.  US/M"]))
    ).columns()
    assert [(each.values[0], each.unit) for each in curves.values()] == [
        (pytest.approx(3.048), "m"),
        (150, "F"),
        (80, "MS/M"),
        (pytest.approx(4e-4), "s/m"),
    ]
