import numpy as np
import pytest

from invframe import Axis, Field, InputError, Space
from invframe_taup.conditioning import TaupGain, TaupMute
from invframe_taup.elastic import ElasticReflectivity
from invframe_taup.model import PARAMETERS, TaupModel

SLOWNESS, Z = Axis("slowness", np.array([0.0, 1.5e-4, 3e-4]), "s/m"), Axis.regular("z", 0, 2, 301, "m")
TIME, LAG = Axis.regular("time", 0, 0.004, 200, "s"), Axis.regular("time", -0.1, 0.004, 51, "s")
WAVES = Field(np.ones((3, 200)), Space((SLOWNESS, TIME)))
RICKER = (1 - 2 * (20 * np.pi * LAG.values) ** 2) * np.exp(-((20 * np.pi * LAG.values) ** 2))
OMEGA, REFERENCE = 2 * np.pi * np.fft.rfftfreq(1024, 0.004)[1:300], 2 * np.pi * 20
BACKGROUND = np.array([2200.0, 1000.0, 2100.0])
SPIKE = np.outer([1, 0, 0], Z.values == 400)


def along_z(values):
    return Field(values + np.zeros(Z.size), Space((Z,)))


def modelled(reflectivity, vp=BACKGROUND[0], source=None, like=WAVES, **parameters):
    settings = {"vs": BACKGROUND[1], "density": BACKGROUND[2], "quality": 1e9, "reference_frequency": 20}
    return (
        TaupModel(like="like", **settings | parameters)
        .evaluate(
            vp=along_z(vp),
            reflectivity=Field(reflectivity, Space((SLOWNESS, PARAMETERS, Z)[-reflectivity.ndim :])),
            source=source or Field(RICKER, Space((LAG,))),
            like=like,
        )
        .values
    )


def error(found, wanted):
    return np.linalg.norm(found - wanted) / np.linalg.norm(wanted)


def traces(response):
    spectra = response * (RICKER @ np.exp(-1j * np.outer(LAG.values, OMEGA)))
    return np.fft.irfft(np.pad(spectra, ((0, 0), (1, 0))), 1024)[:, : TIME.size]


def waves(vp, vs, density, p):
    """Return the displacement and traction (rows) of P and S going down, then up, and their vertical slownesses."""
    qp, qs, mu = np.sqrt(vp**-2 - p**2), np.sqrt(vs**-2 - p**2), density * vs**2
    normal = density - 2 * mu * p**2
    columns = [[p, s * qp, 2 * mu * p * s * qp, normal] for s in (1, -1)]
    columns += [[s * qs, -p, normal, -2 * mu * p * s * qs] for s in (1, -1)]
    return np.array(columns)[[0, 2, 1, 3]].T, np.array([qp, qs, -qp, -qs])


def exact_elastic(earth, p):
    """Return the P-P response of elastic layers centred on Z, by propagator matrices."""
    fields = np.broadcast_to(waves(*earth[:, -1], p)[0][:, :2], (OMEGA.size, 4, 2))
    for layer in range(Z.size - 1, -1, -1):
        matrix, vertical = waves(*earth[:, layer], p)
        lift = np.exp(1j * np.outer(OMEGA, vertical) * (Z.step if layer else Z.step / 2))
        amplitudes = lift[:, :, None] * (np.linalg.inv(matrix) @ fields)
        fields = matrix @ amplitudes
    return (amplitudes[:, 2:] @ np.linalg.inv(amplitudes[:, :2]))[:, 0, 0]


def beds(seed):
    series = np.convolve(np.random.default_rng(seed).standard_normal(Z.size), np.hanning(9), "same")
    return 1e-4 * series * (np.abs(Z.values - 350) < 200)


@pytest.mark.parametrize("parameter", range(3))
def test_small_contrasts_match_exact_elastic_layers(parameter):
    reflectivity = np.outer(np.arange(3) == parameter, beds(parameter))
    earth = BACKGROUND[:, None] * (1 + reflectivity)
    exact = traces(np.array([exact_elastic(earth, p) for p in SLOWNESS.values]))
    assert error(modelled(reflectivity), exact) < 0.005


def test_a_lossy_gradient_matches_exact_constant_q_layers():
    vp, reflectivity, exponent = 1800 + Z.values, np.array([beds(0), 0 * Z.values, beds(1)]), np.arctan(1 / 90) / np.pi
    dispersion = np.cos(np.pi * exponent / 2) * (1j * OMEGA / REFERENCE) ** exponent

    def exact(changes):
        vertical = np.sqrt((vp * (1 + changes[0]))[:, None, None] ** -2 / dispersion**2 - SLOWNESS.values[:, None] ** 2)
        impedance, response = (1 + changes[2])[:, None, None] / vertical, 0
        for layer in range(Z.size - 2, -1, -1):
            contrast = (impedance[layer + 1] - impedance[layer]) / (impedance[layer + 1] + impedance[layer])
            delay = np.exp(-2j * OMEGA * vertical[layer] * (Z.step if layer else Z.step / 2))
            response = delay * (contrast + response) / (1 + contrast * response)
        return traces(response)

    scattered = exact(reflectivity) - exact(0 * reflectivity)
    assert error(modelled(reflectivity, vp, vs=0, quality=90), scattered) < 0.02
    assert error(modelled(reflectivity, vp, vs=0), scattered) > 0.2


def test_the_spectral_ratio_is_the_loss_on_the_way():
    lossy, elastic = (np.abs(np.fft.rfft(modelled(SPIKE, quality=quality))) for quality in (50, 1e9))
    omega, alpha = 2 * np.pi * np.fft.rfftfreq(200, 0.004), 400 / 50 / 2200 / np.sqrt(1 - (2200 * SLOWNESS.values) ** 2)
    assert np.allclose((lossy / elastic)[:, 8:30], np.exp(-np.outer(alpha, omega[8:30])), rtol=2e-3)


def test_the_published_weight_is_the_squared_free_surface_response():
    found = modelled(SPIKE, weight="published")
    for trace, p in zip(found, SLOWNESS.values, strict=True):
        matrix, vertical = waves(*BACKGROUND, p)
        motion = matrix[1, 2] - matrix[1, :2] @ np.linalg.solve(matrix[2:, :2], matrix[2:, 2])
        weight = (2200 * motion / 2) ** 2 / (2100 * 2200)
        wanted = traces(Z.step * weight / (2200 * vertical[0]) ** 2 * np.exp(-800j * OMEGA[None] * vertical[0]))
        assert error(trace, wanted[0]) < 1e-3


def test_each_slowness_may_have_its_own_reflectivity_and_source():
    factors = np.array([1.0, -2.0, 3.0])
    source = Field(np.outer(factors, RICKER), Space((SLOWNESS, LAG)))
    found = modelled(factors[:, None, None] * SPIKE, source=source)
    assert error(found, factors[:, None] ** 2 * modelled(SPIKE)) < 1e-5


def test_single_precision_is_close_to_double():
    assert 0 < error(modelled(SPIKE, quality=40), modelled(SPIKE, quality=40, precision="double")) < 1e-4


def test_a_short_late_record_is_a_piece_of_the_long_one():
    reflectivity, time = np.outer([1, 1, 1], beds(0) + beds(1)[::-1]), Axis("time", TIME.values[20:50], "s")
    short = modelled(reflectivity, like=Field(np.ones((3, 30)), Space((SLOWNESS, time))))
    assert error(short, modelled(reflectivity)[:, 20:50]) < 1e-4


def test_nothing_returns_from_below_a_critical_layer(caplog):
    vp = np.where(np.abs(Z.values - 250) < 50, 3400.0, 2200.0)
    assert [bool(trace.any()) for trace in modelled(SPIKE, vp)] == [True, True, False]
    kept = TaupMute(vp="vp", depth=500, taper=0.02).evaluate(x=WAVES, vp=along_z(vp)).values
    ends = [TIME.values[np.flatnonzero(trace)[-1]] for trace in kept]
    assert ends[::2] == pytest.approx([800 / 2200 + 200 / 3400, 400 * np.sqrt(2200**-2 - 9e-8)], abs=0.006)
    assert "1 of 3 slownesses, from 0.300 ms/m up" in caplog.text


def test_a_target_window_follows_the_moveout():
    kept = TaupMute(vp="vp", top=300, depth=500, taper=0.02).evaluate(x=WAVES, vp=along_z(2200)).values
    assert kept @ TIME.values / kept.sum(1) == pytest.approx(800 * np.sqrt(2200**-2 - SLOWNESS.values**2), abs=1e-3)


def test_the_gain_grows_with_the_loss_and_holds_below_the_grid():
    gain = TaupGain(vp="vp", quality=50, frequency=20).evaluate(x=WAVES, vp=along_z(2200)).values
    squared_cosine = 1 - (2200 * SLOWNESS.values[:, None]) ** 2
    alpha = np.minimum(TIME.values, 1200 * np.sqrt(squared_cosine) / 2200) / (2 * 50 * squared_cosine)
    assert np.allclose(gain**2, np.exp(REFERENCE * alpha))


@pytest.mark.parametrize(
    ("quantity", "formula"),
    [
        ("impedance", lambda vp, vs, rho: rho * vp),
        ("vp_vs", lambda vp, vs, rho: vp / vs),
        ("shear_modulus", lambda vp, vs, rho: rho * vs**2),
        ("p_modulus", lambda vp, vs, rho: rho * vp**2),
    ],
)
def test_derived_reflectivities_are_relative_changes(quantity, formula):
    changes = np.array([beds(seed) for seed in range(3)])
    found = ElasticReflectivity(quantity=quantity).evaluate(x=Field(changes, Space((PARAMETERS, Z)))).values
    assert error(found, formula(*1 + changes) - 1) < 2e-3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vp": 2.2}, "vs reaches vp"),
        ({"vp": -1.0}, "must be positive"),
        ({"datum": 10}, "above the datum"),
        ({"source": Field(RICKER[::2], Space((Axis("time", LAG.values[::2], "s"),)))}, "reach only 62.5 Hz"),
        ({"like": Field(WAVES.values.T, Space((TIME, SLOWNESS)))}, r"\(slowness, time\)"),
        ({"like": Field(WAVES.values, Space((Axis("slowness", np.arange(1, 4) / 10), TIME)))}, "in s/m"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        modelled(SPIKE, **arguments)
