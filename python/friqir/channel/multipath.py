# SPDX-License-Identifier: GPL-3.0-or-later
"""The one-way channel of a link. Its output does not depend on how the stream is cut."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Complex, as_complex
from ..waveform import Waveform


class Multipath:
    """An impulse response at the sample rate, then the Doppler shift of a range rate in m/s.

    The shift acts on every sample, so it both rotates the symbols and causes ICI.
    """

    def __init__(self, wf: Waveform, taps: ArrayLike = (1,), velocity: float = 0.0) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        response = checks.taps("taps", taps, real_only=False, least=1)
        self._filter = _kernels.MultipathFilter(as_complex(response))
        self.set_velocity(velocity)

    def set_velocity(self, velocity: float) -> None:
        doppler = -checks.real("velocity", velocity) / self._wf.wavelength
        self._filter.set_frequency(doppler / self._wf.sample_rate)

    def process(self, samples: ArrayLike) -> Complex:
        return self._filter.process(as_complex(samples))


class Noise:
    """White circular Gaussian noise of unit power."""

    def __init__(self, seed: int = 0) -> None:
        self._generator = np.random.default_rng(checks.seed(seed))

    def draw(self, count: int) -> Complex:
        parts = self._generator.standard_normal(2 * count, dtype=np.float32)
        parts *= np.float32(np.sqrt(0.5))
        return parts.view(np.complex64)
