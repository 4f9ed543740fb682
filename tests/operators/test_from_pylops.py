import numpy as np
import pylops
import pytest

from invframe import Axis, Field, InputError, OperatorPart, Space, check_derivatives
from invframe.core.context import FixedContext
from invframe.operators.from_pylops import pylops_operators
from tests.support import random_field

WAVELET, ANGLES = [-0.5, 1.0, -0.3], [0.0, 10.0, 20.0, 30.0]


def space_of(**sizes):
    units = {"time": "s", "x": "m", "y": "m", "z": "m"}
    return Space(tuple(Axis.regular(name, 0.0, 1.0, size, units.get(name, "")) for name, size in sizes.items()))


def apply(name, field, **arguments):
    references = {key: value for key, value in arguments.items() if isinstance(value, Field)}
    keys = arguments | {key: key for key in references}
    return OperatorPart.model_validate({"use": f"pylops.{name}", **keys}).evaluate(x=field, **references)


@pytest.mark.parametrize("traces", [5, 12])  # with 12 the shape alone cannot tell the order
@pytest.mark.parametrize("sizes", [{}, {"nt0": 12}])
def test_a_section_reaches_the_poststack_operator_with_time_first(traces, sizes):
    model = random_field(space_of(x=traces, time=12))
    data = apply("PoststackLinearModelling", model, wav=WAVELET, **sizes)
    one_trace = pylops.avo.poststack.PoststackLinearModelling(np.array(WAVELET), 12)
    assert data.space.names == ("x", "time")
    np.testing.assert_allclose(data.values, [one_trace @ trace for trace in model.values], atol=1e-12)


@pytest.mark.parametrize("explicit", [False, True])
@pytest.mark.parametrize("like", [None, space_of(angle=4, x=4, time=12)])
def test_parameters_and_angles_reach_the_prestack_operator_in_its_order(explicit, like):
    model = random_field(space_of(x=4, parameter=3, time=12))
    more = {"like": random_field(like)} if like else {}
    data = apply("PrestackLinearModelling", model, wav=WAVELET, theta=ANGLES, explicit=explicit, **more)
    one_gather = pylops.avo.prestack.PrestackLinearModelling(np.array(WAVELET), np.array(ANGLES), nt0=12)
    expected = np.array([(one_gather @ each.T.ravel()).reshape(12, 4).T for each in model.values])
    np.testing.assert_allclose(data.values, expected.swapaxes(0, 1) if like else expected, atol=1e-12)


def test_a_transpose_written_by_the_user_is_not_made_twice():
    model = random_field(space_of(x=12, time=12))
    data = apply("PoststackLinearModelling", apply("Transpose", model, axes=["time", "x"]), wav=WAVELET)
    assert data.space.names == ("time", "x")
    np.testing.assert_allclose(data.values.T, apply("PoststackLinearModelling", model, wav=WAVELET).values)


def test_a_shape_in_another_order_is_refused():
    with pytest.raises(InputError, match=r"shape \(12, 5\) where its input has \[x 5"):
        apply("FirstDerivative", random_field(space_of(x=5, time=12)), dims=[12, 5])
    with pytest.raises(InputError, match="where `like` has"):
        apply("Flip", random_field(space_of(x=5, time=12)), like=random_field(space_of(time=12, x=5)))


def ones(*shape):
    return np.ones(shape).tolist()


T, H, P = list(np.arange(8) * 0.004), list(np.arange(4) * 10.0), [-1e-4, 0.0, 1e-4, 2e-4]
PLANE, CUBE, TRACE = space_of(x=4, time=8), space_of(y=4, x=4, time=8), space_of(time=8)
SEISMIC = {"nt": 8, "nr": 4, "dt": 0.004, "dr": 10.0, "rho": 1000.0, "vel": 1500.0, "ntaper": 2, "nffts": [8, 8]}
BLENDING = {"nt": 8, "nr": 4, "ns": 4, "dt": 0.004}
GROUPS = BLENDING | {"times": [[0.0, 0.004], [0.008, 0.0]], "group_size": 2, "n_groups": 2}
# The input and the arguments of each operator that needs any.
NEEDS = {
    "Regression": (space_of(order=3), {"taxis": T, "order": 2}),
    "LinearRegression": (space_of(order=2), {"taxis": T}),
    "MatrixMult": (TRACE, {"A": ones(3, 8)}),
    "Diagonal": (PLANE, {"diag": T}),
    "Restriction": (PLANE, {"iava": [1, 3]}),
    "Spread": (PLANE, {"dimsd": [3, 8], "table": ones(4, 8, 3)}),
    "Transpose": (PLANE, {"axes": [1, 0]}),
    "Pad": (PLANE, {"pad": [[0, 1], [2, 0]]}),
    "Smoothing1D": (PLANE, {"nsmooth": 3}),
    "Smoothing2D": (PLANE, {"nsmooth": [3, 3]}),
    "SmoothingND": (CUBE, {"nsmooth": [3, 3, 3], "axes": [0, 1, 2]}),
    "FirstDirectionalDerivative": (PLANE, {"v": [0.6, 0.8]}),
    "SecondDirectionalDerivative": (PLANE, {"v": [0.6, 0.8]}),
    "FFTND": (CUBE, {}),
    "Convolve1D": (PLANE, {"h": WAVELET}),
    "Convolve2D": (PLANE, {"h": ones(3, 3)}),
    "ConvolveND": (CUBE, {"h": ones(3, 3, 3), "axes": [0, 1, 2]}),
    "NonStationaryConvolve1D": (PLANE, {"hs": ones(2, 3), "ih": [1, 5]}),
    "NonStationaryFilters1D": (space_of(filter=2, lag=3), {"inp": T, "hsize": 3, "ih": [1, 5]}),
    "NonStationaryConvolve2D": (PLANE, {"hs": ones(2, 2, 3, 3), "ihx": [1, 2], "ihz": [1, 5]}),
    "NonStationaryFilters2D": (
        space_of(a=2, b=2, c=3, d=3),
        {"inp": ones(4, 8), "hshape": [3, 3], "ihx": [1, 2], "ihz": [1, 5]},
    ),
    "NonStationaryConvolve3D": (CUBE, {"hs": ones(2, 2, 2, 3, 3, 3), "ihx": [1, 2], "ihy": [1, 2], "ihz": [1, 5]}),
    "Shift": (PLANE, {"shift": 1.5}),
    "Interp": (PLANE, {"iava": [0.5, 2.5]}),
    "InterpCubicSpline": (PLANE, {"iava": [0.5, 2.5]}),
    "Bilinear": (PLANE, {"iava": [[0.5, 1.5], [2.5, 3.5]]}),
    "Radon2D": (PLANE, {"taxis": T, "haxis": H, "pxaxis": P}),
    "Radon3D": (CUBE, {"taxis": T, "hyaxis": H, "hxaxis": H, "pyaxis": P, "pxaxis": P}),
    "FourierRadon2D": (PLANE, {"taxis": T, "haxis": H, "pxaxis": P, "nfft": 16}),
    "FourierRadon3D": (CUBE, {"taxis": T, "hyaxis": H, "hxaxis": H, "pyaxis": P, "pxaxis": P, "nfft": 16}),
    "ChirpRadon2D": (PLANE, {"taxis": T, "haxis": H, "pmax": 0.1}),
    "ChirpRadon3D": (CUBE, {"taxis": T, "hyaxis": H, "hxaxis": H, "pmax": [0.1, 0.1]}),
    "Fredholm1": (PLANE, {"G": ones(4, 3, 8)}),
    "Seislet": (PLANE, {"slopes": (0.1 * np.ones((4, 8))).tolist()}),
    "PWSprayer2D": (PLANE, {"sigma": ones(4, 8), "radius": 2}),
    "PWSmoother2D": (PLANE, {"sigma": ones(4, 8), "radius": 2}),
    "BlendingContinuous": (CUBE, BLENDING | {"times": [0.0, 0.008, 0.02, 0.04]}),
    "BlendingGroup": (CUBE, GROUPS),
    "BlendingHalf": (CUBE, GROUPS),
    "Kirchhoff": (
        space_of(x=4, z=4),
        {"z": H, "x": H, "t": T, "srcs": [[0.0], [0.0]], "recs": [[20.0], [0.0]], "vel": 3000.0}
        | {"wav": WAVELET, "wavcenter": 1, "mode": "analytic"},
    ),
    "MDC": (PLANE, {"G": ones(5, 3, 4), "nt": 8, "nv": 1, "twosided": False}),
    "PhaseShift": (PLANE, {"vel": 1500.0, "dz": 5.0, "nt": 8, "freq": [0.0, 10, 20, 30, 40], "kx": [0.0, 0, 0, 0]}),
    "PressureToVelocity": (PLANE, SEISMIC),
    "UpDownComposition2D": (space_of(direction=2, x=4, time=8), SEISMIC),
    "UpDownComposition3D": (
        space_of(direction=2, y=4, x=4, time=8),
        SEISMIC | {"nr": [4, 4], "dr": [10.0, 10.0], "nffts": [8, 8, 8]},
    ),
    "AVOLinearModelling": (space_of(parameter=3, time=8), {"theta": ANGLES}),
    "PoststackLinearModelling": (CUBE, {"wav": WAVELET}),
    "PrestackLinearModelling": (space_of(x=2, parameter=3, time=8), {"wav": WAVELET, "theta": ANGLES}),
    "PrestackWaveletModelling": (space_of(lag=3), {"m": np.eye(8, 3).tolist(), "theta": ANGLES, "nwav": 3}),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", pylops_operators())
def test_each_operator_that_is_offered_is_built_from_a_recipes_values(name):
    space, arguments = NEEDS.get(name, (PLANE, {}))
    part = OperatorPart.model_validate({"use": f"pylops.{name}", "inputs": {"x": "x"}, **arguments})
    field = random_field(space)
    errors = check_derivatives(part.build(FixedContext({"x": field})), {"x": field.values}, ["x"])
    assert errors.dot < 1e-5
