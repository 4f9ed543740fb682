"""The preconditioner `flat_beds`."""

import numpy as np
from pylops import FunctionOperator, LinearOperator
from scipy import fft, linalg

from invframe import Array, Context, Preconditioner, Reference, Space, Subject, register
from invframe_reservoir.calibration.logs import TiedWells
from invframe_reservoir.inversion.coefficients import linear_coefficients
from invframe_reservoir.inversion.synthetic import convolution_matrix, sampled_wavelet
from invframe_reservoir.inversion.whitening import Whitening, wavenumbers
from invframe_reservoir.survey import places

# The frequency below which the wells give vs/vp [Hz].
_TREND = 4.0


@register("flat_beds")
class FlatBeds(Preconditioner):
    """The exact inverse of a post-stack or pre-stack Hessian, if beds were flat and vs/vp the same at every trace.

    All traces then share the matrices G'G of the data and W'W of the prior. The vectors V with V'W'W V = I and
    V'G'G V = diag(g), and a cosine transform across the traces, make the Hessian the diagonal g + 1 + (L k)^2.
    A few iterations then mend what dips and dead traces change.
    """

    wells: Reference
    """The node of `tied_wells`, which gives vs/vp."""
    wavelet: Reference
    """The wavelet."""
    noise: Reference
    """The standard error of the data, along time and angle."""
    prior: Reference
    """The node of `well_prior`."""

    def factor(self, subject: Subject) -> LinearOperator:
        context, model = subject.context, subject.space
        whitening, across = Whitening.of(context, self.prior, model), places(model).shape
        gains, vectors = context.once(self.fingerprint(), lambda: self._modes(context, model, whitening))
        coupled = tuple(axis for axis, size in enumerate(across) if size > 1 and whitening.continuity)
        scales = (1 + gains + whitening.continuity**2 * wavenumbers(across)[..., None]) ** -0.5
        scales = scales.astype(np.float32)

        def forward(vector: Array) -> Array:
            modes = fft.idctn(scales * vector.reshape(scales.shape).astype(np.float32), axes=coupled, norm="ortho")
            return np.asarray(modes.reshape(-1, gains.size) @ vectors.T, float).ravel()

        def adjoint(vector: Array) -> Array:
            modes = (vector.reshape(-1, gains.size).astype(np.float32) @ vectors).reshape(scales.shape)
            return np.asarray(scales * fft.dctn(modes, axes=coupled, norm="ortho"), float).ravel()

        return FunctionOperator(forward, adjoint, model.size, model.size)

    def _modes(self, context: Context, model: Space, whitening: Whitening) -> tuple[Array, Array]:
        """Return g and V."""
        tied, time = TiedWells.of(context.space(self.wells), self.wells), model.axis("time")
        trend = np.mean([well.trend(_TREND)[0][:, well.window] for well in tied.used], axis=0)
        count, linear = len(trend), linear_coefficients(tied.angles, trend[None])
        weights = linear.forward(np.eye(count)[:, :, None] * np.ones(time.size - 1))  # [property, angle, interface]
        wavelets = sampled_wavelet(context.field(self.wavelet), self.wavelet, tied.survey)
        errors = context.field(self.noise).sampled_on(Space(tied.survey.axes[len(places(model).axes) :])).values
        normal = np.zeros((count, time.size - 1, count, time.size - 1))
        for wavelet, error, weight in zip(wavelets, np.atleast_2d(errors), weights.swapaxes(0, 1), strict=True):
            matrix = convolution_matrix(wavelet, time.values, time.values[1:] - time.step / 2) / error[:, None]
            normal += weight[:, :, None, None] * (matrix.T @ matrix)[:, None] * weight
        for axis in (1, 3):
            normal = np.diff(normal, axis=axis, prepend=0, append=0)
        white = np.kron(*(each.T @ each for each in (whitening.mixing, whitening.along_time)))
        gains, vectors = linalg.eigh(normal.reshape(white.shape), white, driver="gvd")
        return np.maximum(gains, 0), vectors.astype(np.float32)
