# SPDX-License-Identifier: GPL-3.0-or-later
"""The offsets between two radios' clocks in one burst, and demodulating without them."""

from dataclasses import dataclass, replace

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
    `phases` has the radians that are left once the CFO is gone.
    """

    frequency: float
    sfo: float
    delays: Array
    phases: Array

    def demodulate(
        self, capture: Capture, symbols: slice = _ALL, conjugate: bool = False
    ) -> Complex:
        """The grid in the capture's windows, without the ICI of CFO and SFO."""
        plain = capture._replace(bodies=capture.windows.astype(float), frequency=self.frequency)
        grid = plain.kernel().rows(np.arange(len(plain.windows))[symbols], conjugate=conjugate)
        _kernels.retime(
            modem_of(capture.wf), grid, self.sfo, self.delays[symbols], self.phases[symbols]
        )
        return grid

    def moved(self, wf: Waveform, grid: Complex, delays: Array, phases: Array) -> "Clocks":
        """With so much more of each. The grid that it has demodulated is moved along, in place."""
        _kernels.retime(modem_of(wf), grid, 0, delays, phases)
        return replace(self, delays=self.delays + delays, phases=self.phases + phases)

    def without_trends(self, capture: Capture) -> "Clocks":
        """With the slopes of `phases` and `delays` in `frequency` and `sfo`, for their ICI."""
        wf, middles = capture.wf, capture.windows + (capture.wf.subcarriers - 1) / 2
        rate = np.polyfit(middles, np.unwrap(self.phases), 1)[0]
        spacing = np.polyfit(np.arange(wf.symbols), capture.windows + self.delays, 1)[0]
        frequency, sfo = self.frequency + rate / (2 * np.pi), spacing / wf.symbol_len - 1
        return Clocks(frequency, sfo, self.delays, self.phases - rate * middles)

    def ici_against(self, wf: Waveform, true: "Clocks") -> float:
        """The share of the power that leaks between subcarriers, if those are the true offsets."""
        cfo = (true.frequency - self.frequency) * wf.subcarriers
        sfo = (true.sfo - self.sfo) * wf.highest_subcarrier
        return np.pi**2 / 3 * (cfo**2 + sfo**2 / 3)
