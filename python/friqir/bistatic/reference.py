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
from .front_end import FrontEnd
from .phase_noise import has_phase_noise, without_phase_noise
from .static_fit import StaticFit

_MOST_ROUNDS = 10
_SETTLED = 0.05  # a correction's power, against the noise's
_MOST_HIT = 0.1  # of the symbols


class _Burst:
    """One antenna's grid, while what it is demodulated with is refined."""

    def __init__(
        self, capture: Capture, sent: Complex, clocks: Clocks, front_end: FrontEnd
    ) -> None:
        self._wf, self._sent, self._front_end = capture.wf, sent, front_end
        self._capture, self.clocks = front_end.applied(capture), clocks
        self.grid = clocks.demodulate(self._capture)
        self.is_sound = np.ones(capture.wf.symbols, bool)

    def move(self, delays: Array | float, phases: Array | float) -> None:
        zeros = np.zeros(self._wf.symbols)
        self.clocks = self.clocks.moved(self._wf, self.grid, zeros + delays, zeros + phases)

    def fit(self) -> StaticFit:
        """Symbols that are unlike what was sent are left out, and replaced with the fit."""
        fit = StaticFit(self._wf, self.grid, self._sent, self.is_sound)
        if (fit.is_hit & self.is_sound).any():
            self.is_sound &= ~fit.is_hit
            if np.mean(~self.is_sound) > _MOST_HIT:
                raise SpoiledBurst("over a tenth of the burst is drowned or missing")
            fit = StaticFit(self._wf, self.grid, self._sent, self.is_sound)
        hit = ~self.is_sound
        self.grid[hit] -= fit.residual[hit]
        fit.residual[hit], fit.taps[hit] = 0, 0
        return fit

    def follow_clocks(self) -> StaticFit:
        """Corrects each symbol's phase and delay. Returns the fit from before the last step."""
        for _ in range(_MOST_ROUNDS):
            fit = self.fit()
            delays = delay_errors(fit, self.is_sound)
            phases = phase_errors(fit, self.clocks.phases, self.is_sound)
            self.move(delays, phases)
            change = np.average(phases**2 + 3 * delays**2, weights=fit.weights)
            if change < _SETTLED * fit.noise:
                break
        return fit

    def settle(self, follows_clocks: bool) -> StaticFit:
        """Demodulates again for as long as that lowers the floor."""
        for _ in range(_MOST_ROUNDS):
            used, fit = self.clocks, self.follow_clocks() if follows_clocks else self.fit()
            better = self.clocks.without_trends(self._capture) if follows_clocks else used
            has_ici = used.ici_against(self._wf, better) > _SETTLED * fit.noise
            if not (self._front_end.refine(self._capture, self.clocks, fit) or has_ici):
                break
            self._capture, self.clocks = self._front_end.applied(self._capture), better
            self.grid = better.demodulate(self._capture)
        else:
            fit = self.follow_clocks() if follows_clocks else self.fit()
        return fit


class DirectPathReference:
    """Takes the clocks from the first antenna and applies them to all, which keeps their angles."""

    def __init__(self, wf: Waveform) -> None:
        self._wf = wf
        self._antennas: list[tuple[FrontEnd, LeakageCanceller]] = []

    def __call__(self, captures: Sequence[Capture], sent: Complex) -> tuple[Complex, int]:
        """[antenna, sample], and how many symbols were replaced. Raises `SpoiledBurst`.

        The first capture's `bodies` must lie on its first strong path.
        """
        wf, first = self._wf, captures[0]
        while len(self._antennas) < len(captures):
            self._antennas.append((FrontEnd(), LeakageCanceller(wf)))
        front_ends, cancellers = zip(*self._antennas, strict=True)

        clocks = Clocks(
            first.frequency, first.sfo, first.bodies - first.windows, np.zeros(wf.symbols)
        )
        lead = _Burst(first, sent, clocks, front_ends[0])
        lead.move(0, rough_phases(wf, lead.grid, sent))
        fit = lead.settle(follows_clocks=True)
        is_noisy = has_phase_noise(lead.grid, fit)
        lead.move(*direct_path(wf, fit.response))

        others = [
            _Burst(capture, sent, lead.clocks, front_end)
            for capture, front_end in zip(captures[1:], front_ends[1:], strict=False)
        ]
        for burst in others:
            burst.settle(follows_clocks=False)
        if is_noisy:
            sent_samples = modulate(wf, sent)
            for burst, canceller in zip([lead, *others], cancellers, strict=False):
                burst.grid = without_phase_noise(wf, canceller, burst.grid, sent, sent_samples)

        received = np.empty((len(captures), wf.burst_len), np.complex64)
        for burst, samples in zip([lead, *others], received, strict=True):
            modulate(wf, burst.grid, samples)
        return received, max(np.count_nonzero(~burst.is_sound) for burst in [lead, *others])
