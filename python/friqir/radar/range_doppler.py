# SPDX-License-Identifier: GPL-3.0-or-later
"""Range-Doppler maps of OFDM bursts."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Complex, Floats, as_complex
from ..errors import SpoiledBurst
from ..waveform import Waveform
from ..waveform.ofdm import modem_of
from .maps import MapAxes
from .windows import Window, checked_window, taper

# Against the strongest subcarrier's mean power. A sent grid that was demodulated from a recording
# has rounding noise in its empty cells, and dividing by that would flood the map.
_EMPTY_SUBCARRIER = 1e-3
_EMPTY_CELL = 1e-5


class RangeDoppler:
    """Builds maps from what was received and the grid that was sent.

    A map is [velocity, range] in linear power, and a unit echo peaks at 1. The window spans the
    band that the sent grid occupies, and empty cells are left out, so any OFDM signal will do.

    Args:
        window: one of `WINDOWS`, or a SciPy window such as ``("chebwin", 80)``.
        range_padding, velocity_padding: zero padding, as factors on the number of cells.
        remove_ridges: subtract each velocity's complex median. That removes the ridges along
            range that come from subcarrier 0: under FRIQIR when it is real, and under any rule
            when it is empty. `None` turns it on for a waveform with `null_dc`.
        delay: samples of delay in cables and filters, which are taken off every range. They
            still use up their part of the prefix.
    """

    def __init__(
        self,
        wf: Waveform,
        window: Window = "chebyshev",
        range_padding: int = 1,
        velocity_padding: int = 1,
        remove_ridges: bool | None = None,
        delay: float = 0.0,
    ) -> None:
        self.axes = MapAxes(wf, range_padding, velocity_padding)
        self._window = checked_window(window)
        self._remove_ridges = (
            wf.null_dc if remove_ridges is None else checks.flag("remove_ridges", remove_ridges)
        )
        self._grid_shape = wf.symbols, wf.subcarriers
        delay = checks.real("delay", delay, -wf.cp_len - 1, wf.cp_len + 1)
        self._kernel = _kernels.RangeDoppler(
            modem_of(wf), taper(window, wf.symbols), *self.axes.shape, delay, self._remove_ridges
        )

    def __call__(self, received: ArrayLike, sent: ArrayLike) -> Floats:
        """The map of one burst, received as samples or as a grid. Raises `SpoiledBurst`."""
        echo, grid = as_complex(received), checks.shaped("sent", as_complex(sent), self._grid_shape)
        power, total = self._kernel.build(echo, grid, *self._weighting(grid))
        if not math.isfinite(total):
            raise SpoiledBurst("the received burst holds NaN or infinity")
        if total == 0:
            raise SpoiledBurst("the received burst is silent")
        # The first symbol is not asked, as a simulated echo from afar has yet to arrive in it.
        symbols = echo.reshape(len(grid), -1)
        suspects = 1 + np.flatnonzero(symbols[1:, -1] == 0)
        if (grid[suspects].any(axis=1) & ~symbols[suspects].any(axis=1)).any():
            raise SpoiledBurst("the received burst has a gap")
        return power

    def _weighting(self, sent: Complex) -> tuple[Floats, float, float]:
        power = _kernels.column_power(sent)
        strongest = float(power.max())
        if not 0 < strongest < math.inf:
            raise SpoiledBurst("the sent burst is silent, or holds NaN or infinity")
        occupied = power > _EMPTY_SUBCARRIER * strongest
        first, last = np.flatnonzero(occupied)[[0, -1]]
        weights = np.zeros_like(power)
        weights[first : last + 1] = taper(self._window, int(last - first + 1))

        # Without its ridge, an echo is as strong as if subcarrier 0 had been sent.
        dc = len(power) // 2
        restored = float(weights[dc]) if self._remove_ridges and not occupied[dc] else 0.0
        return weights * occupied, _EMPTY_CELL * strongest, restored
