"""Traces against analytic solutions, and against what theory says of them."""

import numpy as np
import pytest

from invframe import Axis, Field, Space
from tests.plugins.wave.surveys import EQUATIONS, EXACT, exact_traces, gap, gather, grid, ricker, rough, traces, uniform

SOURCES = {2: np.array([304.0, 197.0]), 3: np.array([104.0, 83.0, 97.0])}
RECEIVERS = {
    2: np.array([[703.0, 205], [900, 360], [400, 20]]),
    3: np.array([[403.0, 95, 105], [300, 160, 192], [50, 11, 20]]),
}
SHAPES = {2: (100, 40), 3: (44, 18, 21)}
SAMPLES = {2: 150, 3: 100}
DOWN = np.array([0, 0.01])
both_dimensions = pytest.mark.parametrize("dimensions", [2, 3])


def standard(dimensions, **sampling):
    """Return a grid, a gather, its distances and its times."""
    survey = gather(SOURCES[dimensions], RECEIVERS[dimensions], **{"samples": SAMPLES[dimensions]} | sampling)
    distances = np.linalg.norm(RECEIVERS[dimensions] - SOURCES[dimensions], axis=1)
    return grid(SHAPES[dimensions]), survey, distances, survey.space.axis("time").values


@both_dimensions
def test_acoustic_solution(dimensions):
    space, survey, distances, times = standard(dimensions)
    modelled = traces("acoustic", uniform(space, vp=2000), survey)
    assert gap(modelled, exact_traces(distances, times, dimensions), axis=1) < 0.01


@both_dimensions
def test_viscoacoustic_solution(dimensions):
    quality, reference = 20, 2 * np.pi * 15
    stress = (np.sqrt(1 + quality**-2) - 1 / quality) / reference
    strain = 1 / (reference**2 * stress)
    relaxed = 2000 * np.cos(np.arctan(1 / quality) / 2) * (stress / strain) ** 0.25

    def wavenumber(omega):
        return omega / relaxed / np.sqrt((1 + 1j * omega * strain) / (1 + 1j * omega * stress))

    assert reference / wavenumber(reference).real == pytest.approx(2000)
    space, survey, distances, times = standard(dimensions)
    modelled = traces("viscoacoustic", uniform(space, vp=2000, q=quality), survey)
    assert gap(modelled, exact_traces(distances, times, dimensions, wavenumber), axis=1) < 0.01
    assert gap(modelled, exact_traces(distances, times, dimensions)) > 0.1


@pytest.mark.parametrize(
    ("sampling", "wavelet"),
    [
        ({"start": -0.01, "step": 0.00025, "samples": 2400}, {"step": 0.008}),
        ({"start": 0.15, "step": 0.008, "samples": 56}, {"step": 0.0005, "start": -0.1}),
    ],
)
def test_any_sampling(sampling, wavelet):
    space, survey, distances, times = standard(2, **sampling)
    modelled = traces("acoustic", uniform(space, vp=2000), survey, ricker(**wavelet))
    assert gap(modelled, exact_traces(distances, times, 2), axis=1) < 0.01


def test_fourth_order_on_unequal_steps_far_from_the_origin():
    _, _, distances, times = standard(2)
    origin = np.array([5e5, -300])
    survey = gather(SOURCES[2] + origin, RECEIVERS[2] + origin, times.size)
    modelled = traces("acoustic", uniform(grid((200, 100), (5.0, 4.0), origin), vp=2000), survey, order=4)
    assert gap(modelled, exact_traces(distances, times, 2), axis=1) < 0.01


def test_the_time_step_disperses_unless_corrected():
    space, survey, distances, times = standard(2)
    modelled = traces("acoustic", uniform(space, vp=2000), survey, dispersion_correction=False)
    assert gap(modelled, exact_traces(distances, times, 2), axis=1) > 0.05


def half_space(source, receivers, times):
    """Return the traces below a free surface at z = 0, by images."""
    direct, image = (np.linalg.norm(receivers - source * [1, sign], axis=1) for sign in (1, -1))
    return exact_traces(direct, times, 2) - exact_traces(image, times, 2)


@pytest.mark.parametrize(
    ("source", "receiver"), [(a, b) for a in ("pressure", "vertical") for b in ("pressure", "vertical")]
)
def test_free_surface_and_dipoles(source, receiver):
    origin = np.array([304.0, 13.0 if source == "pressure" else 0.0])
    receivers = np.array([[500.0, 207], [420, 95], [380, 26 if receiver == "pressure" else 0]])
    survey = gather(origin, receivers)
    taps = {"pressure": [(0, 1)], "vertical": [(1, 50), (-1, -50)]}
    expected = sum(
        first * second * half_space(origin + one * DOWN, receivers + other * DOWN, survey.space.axis("time").values)
        for one, first in taps[source]
        for other, second in taps[receiver]
    )
    model = uniform(grid((80, 40)), vp=2000)
    assert gap(traces("acoustic", model, survey, top="free", source=source, receiver=receiver), expected, 1) < 0.015


def test_sloping_ground():
    slope = np.tan(0.2)
    ground = Field(50 + slope * np.array([0.0, 800]), Space((Axis("x", np.array([0.0, 800]), "m"),), "m"))
    source, receivers = np.array([[200.0, 60]]), np.array([[450.0, 90], [300, 200]])
    rotation = np.array([[np.cos(0.2), np.sin(0.2)], [-np.sin(0.2), np.cos(0.2)]])
    survey = gather(source @ rotation + [0, 50], receivers @ rotation + [0, 50])
    model = uniform(grid((200, 100), 4.0), vp=2000)
    modelled = traces("acoustic", model, survey, top="free", topography="ground", nodes={"ground": ground})
    expected = half_space(source[0], receivers, survey.space.axis("time").values)
    assert gap(modelled, expected, axis=1) < 0.1
    assert gap(traces("acoustic", model, survey, top="free"), expected, axis=1) > 0.5


@both_dimensions
@pytest.mark.parametrize(("use", "rest"), [("vti", {"epsilon": 0, "delta": 0}), ("viscoacoustic", {"q": 1e12})])
def test_limits_are_acoustic(dimensions, use, rest):
    space, survey, _, _ = standard(dimensions, samples=70)
    model, settings = rough(space, "acoustic"), {"top": "free", "absorbing_cells": 12}
    expected = traces("acoustic", model, survey, **settings)
    assert gap(traces(use, model | uniform(space, **rest), survey, **settings), expected) < 1e-4


def arrivals(values, step):
    """Return the time of each trace's peak, by a parabola."""
    peaks = values.argmax(1)
    before, at, after = (values[np.arange(len(values)), peaks + shift] for shift in (-1, 0, 1))
    return step * (peaks + (before - after) / (2 * (before - 2 * at + after)))


@both_dimensions
def test_vti_velocities(dimensions):
    def times(*offsets):
        """Return arrival times at (horizontal, vertical) offsets. In 3D the horizontal is oblique to x and y."""
        offsets = np.array(offsets, float)
        if dimensions == 3:
            offsets = np.column_stack([0.8 * offsets[:, 0], 0.6 * offsets[:, 0], offsets[:, 1]])
        margin = np.array([200, 200, 20])[-dimensions:]
        survey = gather(margin, margin + offsets, int(offsets.max()) + 400, 0.0005)
        model = uniform(grid((offsets.max(0) + 2 * margin).astype(int) // 10), vp=2000, epsilon=0.2, delta=0.1)
        return arrivals(traces("vti", model, survey, elliptic_cells=0), 0.0005)

    near, far, aside = times([0, 500], [0, 1000], [200, 1000])
    assert 500 / (far - near) == pytest.approx(2000, rel=0.005)
    assert 200 / np.sqrt((0.5 + aside - far) ** 2 - 0.5**2) == pytest.approx(2000 * np.sqrt(1.2), rel=0.01)
    near, far = times([300, 0], [600, 0])
    assert 300 / (far - near) == pytest.approx(2000 * np.sqrt(1.4), rel=0.005)


def test_shear_artefact_is_suppressed():
    survey = gather([400, 400], [[420, 600], [600, 420]], 250)
    model = uniform(grid((80, 80)), vp=2000, epsilon=0.25, delta=0.05)
    plain, tapered = (np.abs(traces("vti", model, survey, elliptic_cells=cells)) for cells in (0, 10))
    assert plain[:, 80:].max() > 0.1 * plain[:, :80].max()
    assert tapered[:, 80:].max() < 0.01 * tapered[:, :80].max()


def test_a_source_in_water_leaves_the_earth_alone():
    space = grid((40, 30))
    model = rough(space, "vti")
    model |= {name: Field(model[name].values * (np.arange(30) > 5), space) for name in ("epsilon", "delta")}
    survey = gather([200, 25], [[50, 20], [380, 250]])
    assert np.array_equal(traces("vti", model, survey), traces("vti", model, survey, elliptic_cells=0))


@both_dimensions
@pytest.mark.parametrize("use", EQUATIONS)
def test_long_runs_in_rough_media_die_away(dimensions, use):
    space = grid((40, 30) if dimensions == 2 else (10, 10, 16))
    survey = gather([43, 36, 27][-dimensions:], [70, 50, 12][-dimensions:], 6000 if dimensions == 2 else 1500)
    settings = {"top": "free", "absorbing_cells": 32 if dimensions == 2 else 12}
    (values,) = np.abs(traces(use, rough(space, use, smoothing=0), survey, **settings))
    quarters = values.reshape(4, -1).max(1)
    # The slow shear waves of VTI stay trapped in a rough medium; they must not grow.
    assert quarters[3] < (1.5 * quarters[1] if use == "vti" else 1e-3 * quarters[0])


@pytest.mark.parametrize("use", EQUATIONS)
@pytest.mark.parametrize("top", ["absorbing", "free"])
def test_reciprocity(use, top):
    model, sources, receiver = rough(grid((40, 30)), use), [[12, 14], [203, 7], [388, 120]], [150, 283]
    settings = EXACT | {"top": top, "receiver": "vertical"} | ({"elliptic_cells": 0} if use == "vti" else {})
    swapped = traces(use, model, gather(sources, receiver), reciprocity=True, **settings)
    direct = np.vstack([traces(use, model, gather(source, receiver), **settings) for source in sources])
    assert gap(swapped, direct, axis=1) < 1e-10


@pytest.mark.parametrize("gradient", [0, 1.0])
def test_absorbing_layer_against_a_much_larger_grid(gradient):
    survey = gather([113, 47], [[x, 73] for x in range(158, 3980, 200)], 500, 0.006)

    def modelled(extra):
        space = grid((200 + 2 * extra, 70 + 2 * extra), 20.0, -20.0 * extra)
        profile = 1500 + gradient * np.clip(space.coordinate("z"), 200, 1380)
        return traces("acoustic", {"vp": Field(profile + np.zeros(space.shape), space)}, survey, ricker(7))

    near, far = modelled(0), modelled(200)
    assert gap(near, far) < 0.01
    assert gap(near, far, axis=1) < 0.02  # the weakest trace; the last have grazed the top for 18 wavelengths


@pytest.mark.parametrize("use", ["viscoacoustic", "vti"])
def test_layer_absorbs_the_other_equations_at_a_given_step(use):
    survey = gather([300, 40], [[x, 40] for x in range(0, 600, 50)], 120)

    def modelled(extra):
        space = grid((60 + 2 * extra, 30 + 2 * extra), 10.0, -10.0 * extra)
        model = uniform(space, vp=2000, **({"epsilon": 0.2, "delta": 0.1} if use == "vti" else {"q": 50}))
        return traces(use, model, survey, varying=model, time_step=0.0023)

    assert gap(modelled(0), modelled(60)) < 0.01
