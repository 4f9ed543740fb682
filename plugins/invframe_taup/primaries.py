"""The plane-wave model and its derivatives. Spectra have the axes (slowness, frequency)."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from invframe import Array, Arrays, Axis, InputError, Jacobian, Operator, Space
from invframe_taup.kernel import Kernel, decay
from invframe_taup.rays import Rays, fade, fastest_above

# Reflections that come too late to be recorded fade out over this many samples, so that none wraps round.
_FADE_SAMPLES = 25
_IMAGINARY_STEP = 1e-20


@dataclass(frozen=True, eq=False)
class Background:
    """All of the smooth earth but vp."""

    rays: Rays
    vs: Array
    density: Array
    quality: Array
    born: bool
    critical: tuple[float, float]

    def strengths(self, vp: Array) -> Array:
        """Return the factor on each reflectivity, with the axes (slowness, parameter, z); `vp` may be complex."""
        cosine, x = self.rays.cosine(vp), np.minimum(self.rays.sine(self.vs), self.rays.steepest) ** 2
        weight = cosine / vp
        if not self.born:
            rayleigh = (1 - 2 * x) ** 2 + 4 * x * self.vs * np.sqrt(1 - x) * cosine / vp
            weight = ((1 - 2 * x) * cosine / rayleigh) ** 2 / (self.density * vp)
        return np.stack([weight / cosine**2, -8 * x * weight, (1 - 4 * x) * weight], axis=1)


class Spectra:
    """The frequencies of a period that holds the record and the source, and the transforms to and from them."""

    def __init__(self, time: Axis, lag: Axis, highest: float) -> None:
        step, self.samples = time.step, time.size
        self.latest, self.fading = float(time.values[-1] - lag.values[0]), _FADE_SAMPLES * step
        earliest = min(time.values[0], lag.values[0])
        span = time.values[-1] + np.ptp(lag.values) + 2 * self.fading - earliest
        self.length = fft.next_fast_len(int(np.ceil(span / step)), real=True)
        frequencies = fft.rfftfreq(self.length, step)[: (self.length + 1) // 2]
        self.omega = 2 * np.pi * frequencies[frequencies <= highest]
        if self.omega.size < 2:
            raise InputError(f"no frequency lies below `highest_frequency`, {highest:g} Hz; raise it")
        phases = np.outer(lag.values - time.values[0], self.omega)
        self._waves = (lag.step / step * np.exp(-1j * phases)).view(float)
        self._multiplicity = np.where(self.omega > 0, 2.0, 1.0) / self.length

    def of_source(self, source: Array) -> Array:
        """Return the spectrum of wavelets, with the record's first sample as the origin of time."""
        return (source @ self._waves).view(complex)

    def of_source_adjoint(self, spectra: Array) -> Array:
        return np.ascontiguousarray(spectra).view(float) @ self._waves.T

    def to_traces(self, spectra: Array) -> Array:
        return fft.irfft(spectra, self.length)[:, : self.samples]

    def to_traces_adjoint(self, traces: Array) -> Array:
        return fft.rfft(np.asarray(traces, float), self.length)[:, : self.omega.size] * self._multiplicity


class Primaries(Operator):
    """See `TaupModel`."""

    def __init__(self, output: Space, background: Background, spectra: Spectra, reference: float, dtype: str) -> None:
        self.output, self.background, self.spectra = output, background, spectra
        self.reference, self.dtype = reference, dtype
        self.filter = 1j * spectra.omega if background.born else np.ones(spectra.omega.size)
        self.memory = 2 * np.dtype(dtype).itemsize * output.shape[0] * background.vs.size * spectra.omega.size

    def linearize(self, inputs: Arrays, wrt: Sequence[str]) -> tuple[Array, Jacobian]:
        spectra, reflectivity, source = self.spectra, inputs["reflectivity"], inputs["source"]
        paths = _Paths(self, np.asarray(inputs["vp"], float), reflectivity)
        response, wavelet = paths.reflect(reflectivity) * self.filter, spectra.of_source(source)
        pulse = wavelet * self.filter

        def push(changes: Arrays) -> Array:
            total = response * spectra.of_source(changes["source"]) if "source" in wrt else 0j
            if "reflectivity" in wrt:
                total = total + pulse * paths.reflect(changes["reflectivity"])
            if "vp" in wrt:
                total = total + pulse * paths.push_velocity(changes["vp"])
            return spectra.to_traces(np.asarray(total))

        def pull(weights: Array) -> Arrays:
            spectrum, pulled = spectra.to_traces_adjoint(weights), {}
            if "source" in wrt:
                pulled["source"] = _folded(spectra.of_source_adjoint(spectrum * response.conj()), source)
            if set(wrt) != {"source"}:
                spectrum *= pulse.conj()
                image = paths.kernel.analyse(spectrum)
                if "reflectivity" in wrt:
                    pulled["reflectivity"] = _folded(paths.factors * image[:, None], reflectivity)
                if "vp" in wrt:
                    pulled["vp"] = paths.pull_velocity(spectrum, image)
            return pulled

        value = spectra.to_traces(response * wavelet)
        return value, Jacobian(inputs, wrt, value, push, pull)


def _folded(values: Array, like: Array) -> Array:
    """Sum over slowness if `like` lacks that axis."""
    return values.sum(0) if values.ndim > like.ndim else values


def _mixed(factors: Array, reflectivity: Array) -> Array:
    return np.einsum("...jz,...jz->...z", factors, reflectivity)


@dataclass(frozen=True, eq=False)
class _Slopes:
    """The derivatives, by the local vp, of the amplitudes and of the rates of tau and alpha."""

    amplitude: Array
    delay: Array
    loss: Array
    amplitude_by_fastest: Array
    """That of the amplitudes by the highest vp above."""
    amplitude_by_tau: Array
    amplitudes: Array
    """The amplitudes themselves."""


class _Paths:
    """The travel to every depth and back at one velocity."""

    def __init__(self, model: Primaries, vp: Array, reflectivity: Array) -> None:
        background, spectra = model.background, model.spectra
        self.background, self.rays, self.vp, self.reflectivity = background, background.rays, vp, reflectivity
        tau, alpha = map(self.rays.integrate, self.rays.rates(vp, background.quality))
        self.fastest, (first, last) = fastest_above(vp), background.critical
        self._steep = fade(self.rays.sine(vp[self.fastest]), first, last - first)
        self._late = fade(2 * tau, spectra.latest, spectra.fading)
        self._weights = self.rays.thickness * self._steep[0] * self._late[0]
        self._strengths = background.strengths(vp)
        self.factors = self._strengths * self._weights[:, None]
        live = np.count_nonzero(self._weights, axis=1)
        self.kernel = Kernel(tau, alpha, live, spectra.omega, model.reference, model.dtype)
        self._by_tau, self._by_alpha = -2j * spectra.omega, -decay(spectra.omega, model.reference)

    def reflect(self, reflectivity: Array) -> Array:
        return self.kernel.synthesise(_mixed(self.factors, reflectivity))

    @cached_property
    def _slopes(self) -> _Slopes:
        stepped = self.vp + 1j * _IMAGINARY_STEP  # a complex step differentiates to rounding error
        strengths = self.background.strengths(stepped).imag / _IMAGINARY_STEP
        delay, loss = (rate.imag / _IMAGINARY_STEP for rate in self.rays.rates(stepped, self.background.quality))
        bare = _mixed(self._strengths, self.reflectivity) * self.rays.thickness
        return _Slopes(
            _mixed(strengths, self.reflectivity) * self._weights,
            delay,
            loss,
            bare * self._late[0] * self._steep[1] * np.abs(self.rays.slowness)[:, None],
            bare * self._steep[0] * self._late[1] * 2,
            _mixed(self.factors, self.reflectivity),
        )

    def push_velocity(self, change: Array) -> Array:
        slopes, synthesise = self._slopes, self.kernel.synthesise
        tau, alpha = self.rays.integrate(slopes.delay * change), self.rays.integrate(slopes.loss * change)
        local = slopes.amplitude * change + slopes.amplitude_by_fastest * change[self.fastest]
        return (
            synthesise(local + slopes.amplitude_by_tau * tau)
            + self._by_tau * synthesise(slopes.amplitudes * tau)
            + self._by_alpha * synthesise(slopes.amplitudes * alpha)
        )

    def pull_velocity(self, spectrum: Array, image: Array) -> Array:
        """Return the adjoint of `push_velocity`, where `image` is the kernel's analysis of `spectrum`."""
        slopes, analyse = self._slopes, self.kernel.analyse
        tau = slopes.amplitudes * analyse(spectrum * self._by_tau.conj()) + slopes.amplitude_by_tau * image
        alpha = slopes.amplitudes * analyse(spectrum * self._by_alpha.conj())
        travel = slopes.delay * self.rays.integrate_adjoint(tau) + slopes.loss * self.rays.integrate_adjoint(alpha)
        fading = np.bincount(self.fastest, (slopes.amplitude_by_fastest * image).sum(0), self.vp.size)
        return (slopes.amplitude * image + travel).sum(0) + fading
