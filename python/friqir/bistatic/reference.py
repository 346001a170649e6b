# SPDX-License-Identifier: GPL-3.0-or-later
"""Referring a decoded burst to its direct path, as if both radios had one clock."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Complex
from ..errors import SpoiledBurst
from ..link.capture import Capture
from ..radar import LeakageCanceller
from ..waveform import Waveform, modulate
from .antenna_burst import AntennaBurst
from .clocks import Clocks
from .direct_path import direct_path, rough_phases
from .fft_windows import radar_windows, ringing
from .front_end import FrontEnd
from .phase_noise import has_phase_noise, without_phase_noise
from .static_fit import StaticFit

_HARMLESS_RINGING = 0.5  # of the residual's power
_WORTHWHILE = 0.95  # the same, that interpolation must get under


class DirectPathReference:
    """Takes the clocks from the first antenna and applies them to all, which keeps their angles."""

    def __init__(self, wf: Waveform, antennas: int) -> None:
        self._wf = wf
        self._front_ends = [FrontEnd() for _ in range(antennas)]
        self._cancellers = [LeakageCanceller(wf) for _ in range(antennas)]

    def __call__(self, captures: Sequence[Capture], sent: Complex) -> tuple[Complex, int]:
        """[antenna, sample], and how many symbols were replaced. Raises `SpoiledBurst`.

        The captures' `bodies` must lie on the first antenna's first strong path.
        """
        with np.errstate(all="ignore"):
            if not all(abs(capture.samples.sum()) < np.inf for capture in captures):
                raise SpoiledBurst("the received burst holds NaN or infinity")
        wf, windows = self._wf, radar_windows(captures[0], sent)
        captures = [capture._replace(windows=windows) for capture in captures]
        burst, fit = self._lock(captures[0], sent)
        sent_samples = modulate(wf, sent) if has_phase_noise(fit) else None
        del fit  # whose residual is as large as a grid

        received, replaced = np.empty((len(captures), wf.burst_len), np.complex64), 0
        for antenna, capture in enumerate(captures):
            if antenna:
                burst = AntennaBurst(capture, sent, burst.clocks, self._front_ends[antenna])
                burst.settle(follows_clocks=False)
            grid = burst.grid
            if sent_samples is not None:
                grid = without_phase_noise(wf, self._cancellers[antenna], grid, sent, sent_samples)
            modulate(wf, grid, received[antenna])
            replaced = max(replaced, int(np.count_nonzero(~burst.is_sound)))
        return received, replaced

    def _lock(self, capture: Capture, sent: Complex) -> tuple[AntennaBurst, StaticFit]:
        """The first antenna's burst with its direct path at range, velocity and phase 0."""
        wf, front_end = self._wf, self._front_ends[0]
        delays, phases = capture.bodies - capture.windows, np.zeros(wf.symbols)
        clocks = Clocks(capture.frequency, capture.sfo, delays, phases)
        burst = AntennaBurst(capture, sent, clocks, front_end)
        burst.clocks = clocks.moved(0, rough_phases(wf, burst.grid, sent))
        fit = burst.settle(follows_clocks=True)
        burst.clocks = burst.clocks.moved(*direct_path(wf, fit.response))
        if ringing(wf) <= _HARMLESS_RINGING * fit.noise:
            return burst, fit

        # This helps band-limited samples, and harms those of symbols with sharp edges.
        trial = AntennaBurst(capture, sent, replace(burst.clocks, interpolates=True), front_end)
        if StaticFit(wf, trial.grid, sent, burst.is_sound).noise >= _WORTHWHILE * fit.noise:
            return burst, fit
        return trial, trial.settle(follows_clocks=True)
