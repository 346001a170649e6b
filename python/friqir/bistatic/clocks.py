# SPDX-License-Identifier: GPL-3.0-or-later
"""The offsets between two radios' clocks in one burst, and demodulating without them."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from .. import _kernels
from ..arrays import Array, Complex
from ..link.capture import Capture
from ..waveform import Waveform
from ..waveform.ofdm import modem_of

_ALL = slice(None)


@dataclass(frozen=True)
class Clocks:
    """`frequency` is the CFO in cycles per sample, and `sfo` is as in `Capture`.

    For each symbol, `delays` has how many samples after its FFT's start range zero lies, and
    `phases` has the radians that are left once the CFO is gone. With `interpolates`, the samples
    are shifted by each delay's fraction before the FFT, so that a path at range zero does not ring.
    """

    frequency: float
    sfo: float
    delays: Array
    phases: Array
    interpolates: bool = False

    def demodulate(
        self, capture: Capture, symbols: slice = _ALL, conjugate: bool = False
    ) -> Complex:
        """The grid in the capture's windows, without the ICI of CFO and SFO."""
        fractions = (self.delays - np.rint(self.delays)) * self.interpolates
        capture = capture._replace(bodies=capture.windows + fractions, frequency=self.frequency)
        rows = np.arange(len(capture.windows))[symbols]
        if self.interpolates:
            grid = _interpolated_rows(capture, rows, conjugate)
        else:
            grid = capture.kernel().rows(rows, conjugate=conjugate)
        delays = self.delays - fractions
        _kernels.retime(modem_of(capture.wf), grid, self.sfo, delays[rows], self.phases[rows])
        return grid

    def retime(self, wf: Waveform, grid: Complex, used: "Clocks") -> None:
        """Gives these delays and phases to a grid that has those of `used`, in place."""
        _kernels.retime(modem_of(wf), grid, 0, self.delays - used.delays, self.phases - used.phases)

    def moved(self, delays: Array | float, phases: Array | float) -> "Clocks":
        """With so much more of each."""
        return replace(self, delays=self.delays + delays, phases=self.phases + phases)

    def without_trends(self, capture: Capture) -> "Clocks":
        """With the slopes of `phases` and `delays` in `frequency` and `sfo`, for their ICI."""
        wf, middles = capture.wf, capture.windows + (capture.wf.subcarriers - 1) / 2
        rate = np.polyfit(middles, np.unwrap(self.phases), 1)[0]
        spacing = np.polyfit(np.arange(wf.symbols), capture.windows + self.delays, 1)[0]
        frequency, sfo = self.frequency + rate / (2 * np.pi), spacing / wf.symbol_len - 1
        return replace(self, frequency=frequency, sfo=sfo, phases=self.phases - rate * middles)

    def ici_against(self, wf: Waveform, true: "Clocks") -> float:
        """The share of the power that leaks between subcarriers, if those are the true offsets."""
        cfo = (true.frequency - self.frequency) * wf.subcarriers
        sfo = (true.sfo - self.sfo) * wf.highest_subcarrier
        return np.pi**2 / 3 * (cfo**2 + sfo**2 / 3)


def _interpolated_rows(capture: Capture, rows: Array, conjugate: bool) -> Complex:
    """The shift from `windows` to `bodies` is made in an FFT twice as long as the symbol's."""
    size = capture.wf.subcarriers
    wide = _bare_modem(2 * size)
    starts = np.clip(capture.windows - size // 2, 0, len(capture.samples) - 2 * size)
    places = capture.samples, starts, starts + (capture.bodies - capture.windows)
    kernel = _kernels.Capture(wide, *places, capture.dc, capture.frequency, capture.image)
    shifted = wide.modulate(kernel.rows(rows, conjugate=conjugate)).reshape(len(rows), -1)
    columns = (capture.windows - starts)[rows, None] + np.arange(size)
    return _bare_modem(size).demodulate(np.take_along_axis(shifted, columns, 1).ravel())


@lru_cache(maxsize=4)
def _bare_modem(size: int) -> _kernels.Ofdm:
    return _kernels.Ofdm(size, 0)
