"""The gradient by Deepwave, which spreads the shots of a batch over its threads."""

import deepwave
import numpy as np
import torch
from workloads import FREQUENCY, SPACING, Scheme, Workload, relaxation

# A PML of this many cells is about as accurate as Devito's sponge of 40.
_PML = 12


class Gradient:
    """Half the squared residual of `shots`, differentiated by PyTorch."""

    def __init__(self, workload: Workload, scheme: Scheme, shots: list[int], threads: int) -> None:
        torch.set_num_threads(threads)
        torch.set_flush_denormal(True)
        self.workload, self.scheme = workload, scheme
        # Depth comes first, as the symmetry axis must.
        self.model = {name: torch.tensor(values.T.copy()) for name, values in workload.model().items()}
        self.sources = torch.tensor(np.array([[workload.source(shot)[::-1]] for shot in shots]))
        self.receivers = torch.tensor(np.array([workload.receivers()[:, ::-1]] * len(shots)))
        self.observed = torch.tensor(np.array([workload.observed(shot) for shot in shots]))
        density = workload.wavelet() / SPACING ** len(workload.shape)
        self.wavelet = torch.tensor(density, dtype=torch.float32).repeat(len(shots), 1, 1)

    def prepare(self, steps: int) -> None:
        for name in self.workload.unknowns:
            self.model[name].requires_grad_().grad = None

    def run(self, steps: int) -> dict[str, np.ndarray]:
        options = {
            "grid_spacing": SPACING,
            "dt": self.scheme.step,
            "accuracy": self.workload.order,
            "pml_width": _PML,
            "pml_freq": self.workload.frequency,
            "courant_number": {4: 0.85, 8: 0.775}[
                self.workload.order
            ],  # just within its limit, so that it does not divide the step
            "model_gradient_sampling_interval": self.scheme.stride,
            "check_output_finite": False,
        }
        steps -= steps % self.scheme.stride
        modelled = getattr(self, f"_{self.workload.physics}")(self.wavelet[..., :steps], options)
        ((modelled - self.observed[..., :steps]).square().sum() / 2).backward()
        return {name: self.model[name].grad.numpy().T for name in self.workload.unknowns}

    def release(self) -> None:
        """Nothing is held between runs."""

    def _acoustic(self, wavelet: torch.Tensor, options: dict) -> torch.Tensor:
        survey = {"sources": {"u": (-wavelet, self.sources)}, "receivers": {"u": self.receivers}}
        return deepwave.scalar(self.model["vp"], **survey, **options)[-1]

    def _rate(self, wavelet: torch.Tensor, modulus: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Return the source of a first-order system that equals `wavelet` in the second-order one."""
        there = modulus.detach()[tuple(self.sources[:, 0].T)]
        return there[:, None, None] * self.scheme.step * wavelet.cumsum(-1), self.sources

    def _density(self, wavelet: torch.Tensor, options: dict) -> torch.Tensor:
        sources = {"volume_rate": self._rate(wavelet, 1 / self.model["density"])}
        survey = {"sources": sources, "receivers": {"p": self.receivers}}
        return deepwave.acoustic(self.model["vp"], self.model["density"], **survey, **options).receivers["p"]

    def _elastic(self, wavelet: torch.Tensor, options: dict) -> torch.Tensor:
        vp, vs, density = (self.model[name] for name in ("vp", "vs", "density"))
        sources = {"pressure_rate": self._rate(wavelet, vp**2 - (2 - 2 / vp.ndim) * vs**2)}
        survey = {"sources": sources, "receivers": {"p": self.receivers}}
        moduli = density * (vp**2 - 2 * vs**2), density * vs**2
        return deepwave.elastic(*moduli, 1 / density, **survey, **options).receivers["p"]

    def _vti(self, wavelet: torch.Tensor, options: dict) -> torch.Tensor:
        c33 = self.model["vp"] ** 2
        c11, c13 = c33 * (1 + 2 * self.model["epsilon"]), c33 * (1 + 2 * self.model["delta"]).sqrt()
        sources = {"sigma_h": self._rate(wavelet, (c11 + c13) / 2), "sigma_v": self._rate(wavelet, (c13 + c33) / 2)}
        survey = {"sources": sources, "receivers": {"p": self.receivers}}
        return -deepwave.acoustic_vti(c11, c13, c33, torch.ones_like(c33), **survey, **options).receivers["p"]

    def _viscoacoustic(self, wavelet: torch.Tensor, options: dict) -> torch.Tensor:
        relaxed, tau, time = relaxation(self.model["vp"], self.model["q"])
        # Deepwave adds its source outside the solid's memory, so the wavelet goes through the complex modulus here.
        there, length = tuple(self.sources[:, 0].T), 2 * wavelet.shape[-1]
        turn = 2j * np.pi * torch.fft.rfftfreq(length, self.scheme.step) * time[there][:, None, None]
        spectrum = torch.fft.rfft(wavelet, length) * (1 + tau[there][:, None, None] * turn / (1 + turn))
        sources = {"pressure_rate": self._rate(torch.fft.irfft(spectrum)[..., : length // 2], relaxed**2)}
        survey = {"sources": sources, "receivers": {"p": self.receivers}, "q_freq": FREQUENCY}
        output = deepwave.viscoacoustic(relaxed, torch.ones_like(tau), self.model["q"], **survey, **options)
        return output.receivers["p"]
