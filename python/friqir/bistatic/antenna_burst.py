# SPDX-License-Identifier: GPL-3.0-or-later
"""One antenna's grid, while the clocks and the front end that it is demodulated with improve."""

import numpy as np

from ..arrays import Array, Complex
from ..errors import SpoiledBurst
from ..link.capture import Capture
from ..radar.windows import taper
from .clocks import Clocks
from .common_phase import delay_errors, phase_errors
from .front_end import FrontEnd
from .static_fit import StaticFit

_MOST_ROUNDS = 8
_SETTLED = 0.05  # a correction's power, against the noise's
_MOST_HIT = 0.1  # of the symbols
_LARGEST_GAP = 0.03  # of the Doppler window's sum. Each mover gets sidelobes of that amplitude
_ROUNDS_IF_DROWNED = 3


class AntennaBurst:
    """A capture, demodulated.

    Attributes:
        clocks: `grid` follows any change of their delays and phases.
        is_sound: for each symbol, whether it was like what was sent. The others are replaced.
    """

    clocks: Clocks
    is_sound: Array
    _grid: Complex
    _grid_clocks: Clocks

    def __init__(
        self, capture: Capture, sent: Complex, clocks: Clocks, front_end: FrontEnd
    ) -> None:
        self._wf, self._capture, self._sent, self._front_end = capture.wf, capture, sent, front_end
        self._demodulate(clocks)

    @property
    def grid(self) -> Complex:
        """It is retimed only when read, so that several changes take one pass."""
        if self._grid_clocks is not self.clocks:
            self.clocks.retime(self._wf, self._grid, self._grid_clocks)
            self._grid_clocks = self.clocks
        return self._grid

    def settle(self, follows_clocks: bool) -> StaticFit:
        """Demodulates again for as long as that lowers the floor. Raises `SpoiledBurst`."""
        refit = self._follow_clocks if follows_clocks else self._fit
        for rounds in range(1, _MOST_ROUNDS + 1):
            fit = refit()
            better = self.clocks.without_trends(self._capture) if follows_clocks else self.clocks
            has_ici = self.clocks.ici_against(self._wf, better) > _SETTLED * fit.noise
            has_changed = self._front_end.refine(self._capture, self.clocks, fit)
            if rounds >= _most_rounds(fit) or not (has_changed or has_ici):
                break
            self._demodulate(better)
        if not _can_replace(fit.is_hit | ~self.is_sound):
            raise SpoiledBurst("too many of its symbols are drowned or missing")
        if self._leave_out(fit.is_marred):
            fit = refit()
        self._fill_in(fit)
        return fit

    def _demodulate(self, clocks: Clocks) -> None:
        self._capture = self._front_end.applied(self._capture)
        self.clocks = self._grid_clocks = clocks
        self._grid = clocks.demodulate(self._capture)
        self.is_sound = np.ones(self._wf.symbols, bool)

    def _fit(self) -> StaticFit:
        """A few symbols that are unlike what was sent are left out of the fit.

        Many are kept, since a strong image that has yet to be undone looks the same.
        """
        fit = StaticFit(self._wf, self.grid, self._sent, self.is_sound)
        if self._leave_out(fit.is_hit):
            fit = StaticFit(self._wf, self.grid, self._sent, self.is_sound)
        fit.residual[~self.is_sound], fit.taps[~self.is_sound] = 0, 0
        return fit

    def _leave_out(self, is_bad: Array) -> bool:
        """Whether it has left out any more symbols. It does so only if all can be replaced."""
        if not ((is_bad & self.is_sound).any() and _can_replace(is_bad | ~self.is_sound)):
            return False
        self.is_sound &= ~is_bad
        return True

    def _fill_in(self, fit: StaticFit) -> None:
        """It must follow the last correction, which turns a drowned symbol by any angle."""
        if not self.is_sound.all():
            self.grid[~self.is_sound] = fit.fitted(~self.is_sound)

    def _follow_clocks(self) -> StaticFit:
        """Corrects each symbol's phase and delay. Returns the fit from before the last step."""
        for rounds in range(1, _MOST_ROUNDS + 1):
            fit = self._fit()
            delays = delay_errors(fit, self.is_sound)
            phases = phase_errors(fit, self.clocks.phases, self.is_sound)
            self.clocks = self.clocks.moved(delays, phases)
            # A delay of one sample turns the band by pi / sqrt(3) radians RMS at most.
            step = np.average(phases**2 + 3 * delays**2, weights=fit.weights)
            if rounds >= _most_rounds(fit) or step < _SETTLED * fit.noise:
                break
        return fit


def _most_rounds(fit: StaticFit) -> int:
    """A drowned burst never settles."""
    return _MOST_ROUNDS if _can_replace(fit.is_hit) else _ROUNDS_IF_DROWNED


def _can_replace(is_lost: Array) -> bool:
    gap = np.average(is_lost, weights=taper("chebyshev", len(is_lost)))
    return bool(np.mean(is_lost) <= _MOST_HIT and gap <= _LARGEST_GAP)
