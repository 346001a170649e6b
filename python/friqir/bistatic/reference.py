# SPDX-License-Identifier: GPL-3.0-or-later
"""Referring a decoded burst to its direct path, as if both radios had one clock."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array, Complex
from ..errors import SpoiledBurst
from ..link.capture import Capture
from ..radar import LeakageCanceller
from ..waveform import Waveform, modulate
from .clocks import Clocks
from .common_phase import delay_errors, phase_errors
from .direct_path import direct_path, rough_phases
from .fft_windows import radar_windows
from .front_end import FrontEnd
from .phase_noise import has_phase_noise, without_phase_noise
from .static_fit import StaticFit

_MOST_ROUNDS = 8
_SETTLED = 0.05  # a correction's power, against the noise's
_MOST_HIT = 0.1  # of the symbols


class _Burst:
    """One antenna's grid, while what it is demodulated with is refined."""

    clocks: Clocks
    grid: Complex

    def __init__(
        self, capture: Capture, sent: Complex, clocks: Clocks, front_end: FrontEnd
    ) -> None:
        self._wf, self._capture, self._sent, self._front_end = capture.wf, capture, sent, front_end
        self._demodulate(clocks)

    def move(self, delays: Array | float, phases: Array | float) -> None:
        zeros = np.zeros(self._wf.symbols)
        self.clocks = self.clocks.moved(self._wf, self.grid, zeros + delays, zeros + phases)

    def settle(self, follows_clocks: bool) -> StaticFit:
        """Demodulates again for as long as that lowers the floor. Raises `SpoiledBurst`."""
        for rounds_left in reversed(range(_MOST_ROUNDS)):
            fit = self._follow_clocks() if follows_clocks else self._fit()
            better = self.clocks.without_trends(self._capture) if follows_clocks else self.clocks
            has_ici = self.clocks.ici_against(self._wf, better) > _SETTLED * fit.noise
            has_changed = self._front_end.refine(self._capture, self.clocks, fit)
            if not (rounds_left and (has_changed or has_ici)):
                break
            self._demodulate(better)
        if np.mean(fit.is_hit) > _MOST_HIT:
            raise SpoiledBurst("over a tenth of the burst is drowned or missing")
        return fit

    def _demodulate(self, clocks: Clocks) -> None:
        self._capture, self.clocks = self._front_end.applied(self._capture), clocks
        self.grid = clocks.demodulate(self._capture)
        self.is_sound = np.ones(self._wf.symbols, bool)

    def _fit(self) -> StaticFit:
        """A few symbols that are unlike what was sent are replaced with the fit.

        Many are left as they are, since a strong image that has yet to be undone looks the same.
        """
        fit = StaticFit(self._wf, self.grid, self._sent, self.is_sound)
        if (fit.is_hit & self.is_sound).any() and np.mean(fit.is_hit | ~self.is_sound) <= _MOST_HIT:
            self.is_sound &= ~fit.is_hit
            fit = StaticFit(self._wf, self.grid, self._sent, self.is_sound)
        hit = ~self.is_sound
        self.grid[hit] -= fit.residual[hit]
        fit.residual[hit], fit.taps[hit] = 0, 0
        return fit

    def _follow_clocks(self) -> StaticFit:
        """Corrects each symbol's phase and delay. Returns the fit from before the last step."""
        for _ in range(_MOST_ROUNDS):
            fit = self._fit()
            delays = delay_errors(fit, self.is_sound)
            phases = phase_errors(fit, self.clocks.phases, self.is_sound)
            self.move(delays, phases)
            # A delay of one sample turns the band by pi / sqrt(3) radians RMS at most.
            if np.average(phases**2 + 3 * delays**2, weights=fit.weights) < _SETTLED * fit.noise:
                break
        return fit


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
        first, *further = (capture._replace(windows=windows) for capture in captures)
        clocks = Clocks(first.frequency, first.sfo, first.bodies - windows, np.zeros(wf.symbols))
        lead = _Burst(first, sent, clocks, self._front_ends[0])
        lead.move(0, rough_phases(wf, lead.grid, sent))
        fit = lead.settle(follows_clocks=True)
        sent_samples = modulate(wf, sent) if has_phase_noise(lead.grid, fit) else None
        lead.move(*direct_path(wf, fit.response))

        received, replaced = np.empty((len(captures), wf.burst_len), np.complex64), 0
        for antenna, samples in enumerate(received):
            burst = lead
            if antenna:
                burst = _Burst(further[antenna - 1], sent, lead.clocks, self._front_ends[antenna])
                burst.settle(follows_clocks=False)
            grid, replaced = burst.grid, max(replaced, np.count_nonzero(~burst.is_sound))
            if sent_samples is not None:
                grid = without_phase_noise(wf, self._cancellers[antenna], grid, sent, sent_samples)
            modulate(wf, grid, samples)
        return received, int(replaced)
