"""The Ricker wavelet."""

import numpy as np
from pydantic import PositiveFloat

from invframe.core.context import Context
from invframe.core.contracts import DataPart
from invframe.core.fields import Axis, Field, Space
from invframe.core.registry import register
from invframe.core.settings import Multiple


@register("ricker")
class Ricker(DataPart):
    """(1 - 2 a) exp(-a), a = (pi frequency (t - delay))^2, on a `time` axis that spans 1.5 periods either side."""

    frequency: PositiveFloat | Multiple
    """The peak frequency [Hz]."""
    delay: float | Multiple | None = None
    """The time of the peak; by default 1.5 periods, so that it starts at zero [s]."""
    step: PositiveFloat | None = None
    """The sampling; by default 40 samples a period [s]."""

    def load(self, context: Context) -> Field:
        frequency = context.number(self.frequency)
        step = self.step or 1 / (40 * frequency)
        half = int(np.ceil(1.5 / frequency / step - 1e-9))
        delay = half * step if self.delay is None else context.number(self.delay)
        time = Axis.regular("time", delay - half * step, step, 2 * half + 1, "s")
        phase = (np.pi * frequency * (time.values - delay)) ** 2
        return Field((1 - 2 * phase) * np.exp(-phase), Space((time,)))
