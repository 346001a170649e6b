# SPDX-License-Identifier: GPL-3.0-or-later
"""Range-Doppler maps of OFDM bursts."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Floats, as_complex
from ..errors import SpoiledBurst
from ..waveform import Waveform
from ..waveform.ofdm import modem_of
from .maps import MapAxes
from .windows import Window, checked_window, taper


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
        threads: how many share the work on each map. The map is the same for any number.
    """

    def __init__(
        self,
        wf: Waveform,
        window: Window = "chebyshev",
        range_padding: int = 1,
        velocity_padding: int = 1,
        remove_ridges: bool | None = None,
        delay: float = 0.0,
        threads: int = 1,
    ) -> None:
        self.axes = MapAxes(wf, range_padding, velocity_padding)
        self._taper = partial(taper, checked_window(window))
        self._grid_shape = wf.symbols, wf.subcarriers
        self._kernel = _kernels.RangeDoppler(
            modem_of(wf),
            wf.symbols,
            *self.axes.shape,
            checks.real("delay", delay, -wf.cp_len - 1, wf.cp_len + 1),
            wf.null_dc if remove_ridges is None else checks.flag("remove_ridges", remove_ridges),
            checks.integer("threads", threads, 1, 64),
        )

    def __call__(self, received: ArrayLike, sent: ArrayLike, out: Floats | None = None) -> Floats:
        """The map of one burst, received as samples or as a grid. Raises `SpoiledBurst`.

        It is written to `out` if that is given: a contiguous float32 array of the map's shape.
        """
        grid = checks.shaped("sent", as_complex(sent), self._grid_shape)
        power = np.empty(self.axes.shape, np.float32) if out is None else out
        if fault := self._kernel.build(as_complex(received), grid, self._taper, power):
            raise SpoiledBurst(fault)
        return power
