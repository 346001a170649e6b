# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complex
from ..channel import Multipath, Noise
from ..waveform import Waveform
from ._sample_block import SampleBlock


class multipath_channel(SampleBlock):
    """An impulse response, a Doppler shift and white noise.

    In: samples. Out: samples.

    Args:
        taps: the impulse response at the sample rate.
        noise_db: the noise power, where a sample of magnitude 1 has 0 dB. `None` is no noise.
        velocity: the range rate between the two radios, in m/s.
        seed: chooses the noise.
    """

    def __init__(
        self,
        wf: Waveform,
        taps: ArrayLike = (1,),
        noise_db: float | None = None,
        velocity: float = 0.0,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self._wf, self._velocity = wf, velocity
        self._noise = Noise(seed)
        self.set_taps(taps)
        self.set_noise_db(noise_db)

    def set_taps(self, taps: ArrayLike) -> None:
        self._paths = Multipath(self._wf, taps, self._velocity)

    def set_velocity(self, velocity: float) -> None:
        self._paths.set_velocity(velocity)
        self._velocity = velocity

    def set_noise_db(self, noise_db: float | None) -> None:
        power = 0 if noise_db is None else 10 ** (checks.real("noise_db", noise_db, -300, 300) / 10)
        self._noise_level = np.float32(np.sqrt(power))

    def process(self, samples: Complex) -> Complex:
        received = self._paths.process(samples)
        if self._noise_level:
            received += self._noise_level * self._noise.draw(len(samples))
        return received
