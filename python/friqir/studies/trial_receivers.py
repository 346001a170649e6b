# SPDX-License-Identifier: GPL-3.0-or-later
"""The two receivers of a BER trial, each of which may be told the channel or the phase.

Both take a burst and noise of variance 1 as they reach the antenna, and `equalize` their sum at
any level of the noise.
"""

from typing import NamedTuple

import numpy as np

from .. import link
from ..arrays import Complex, Floats, as_floats, mean_power
from ..channel import Channel
from ..link import joint
from ..link.capture import Capture
from ..waveform import Waveform
from .radios import Radios


class Knowledge(NamedTuple):
    channel: bool
    phase: bool


class PaperTrial:
    def __init__(
        self, wf: Waveform, radios: Radios, channel: Channel, known: Knowledge, *arriving: Complex
    ) -> None:
        self._wf, self._known = wf, known
        self._grids = [radios.receive(wf, samples) for samples in arriving]
        if known.phase:
            # The Doppler phase in the middle of each symbol's FFT window.
            middle = wf.cp_len + (wf.subcarriers - 1) / 2 - radios.rx.delay
            times = (np.arange(wf.symbols) * wf.symbol_len + middle) / wf.sample_rate
            phases = 2 * np.pi * (-channel.velocity / wf.wavelength * times % 1)
            self._grids = [link.derotate(grid, phases) for grid in self._grids]
        self._noise_gain = mean_power(self._grids[1])
        self._channels = radios.effective_channels(wf, channel.taps) if known.channel else None

    def equalize(self, variance: float) -> tuple[Complex, Floats]:
        wf, grid = self._wf, self._grids[0] + np.float32(np.sqrt(variance)) * self._grids[1]
        if self._channels is None:
            estimate = link.estimate_channel(wf, grid)
        else:
            estimate = link.ChannelEstimate(self._channels, variance * self._noise_gain)
        if not self._known.phase:
            grid = link.derotate(grid, link.common_phases(wf, grid, estimate))
        return link.equalize(wf, grid, estimate)


class JointTrial:
    """To know the channel is to know both imbalances too."""

    def __init__(
        self, wf: Waveform, radios: Radios, channel: Channel, known: Knowledge, *arriving: Complex
    ) -> None:
        self._wf, self._radios, self._known = wf, radios, known
        self._signal, self._noise = (radios.rx.apply(samples) for samples in arriving)
        self._taps, self._doppler = channel.taps, -channel.velocity / wf.wavelength / wf.sample_rate

    def equalize(self, variance: float) -> tuple[Complex, Floats]:
        wf, radios, known = self._wf, self._radios, self._known
        samples = self._signal + np.float32(np.sqrt(variance)) * self._noise
        if known.phase:
            capture = Capture.aligned(wf, samples)._replace(frequency=self._doppler)
        else:
            capture = joint.capture_at_start(wf, samples)
        capture = capture._replace(bodies=capture.bodies + radios.delay)

        if known.channel:
            responses, noise = radios.corrected_channel(wf, self._taps, self._doppler)
            model = joint.ChannelModel(responses, as_floats(noise * variance))
            fit = joint.BurstFit(capture._replace(image=radios.receiver_image()), model)
        else:
            fit = joint.fit_burst(capture, wf.modulation)
        if known.phase:
            fit = fit._replace(capture=fit.capture._replace(frequency=self._doppler))
        return joint.equalize_burst(fit, wf.modulation, lambda x: x.first(len(x)), known.phase).data
