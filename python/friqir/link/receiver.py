# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst from samples to packets, by the `paper` or the `joint` receiver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import DataSymbols
from ..arrays import Complex, as_complex
from ..waveform import Waveform, demodulate
from .burst_format import SoftBurst
from .capture import Capture
from .constellation import constellation_of
from .equalizer import common_phases, derotate, equalize, frequency_offset
from .estimation import estimate_channel
from .joint import Equalized, capture_at_start, equalize_burst, fit_burst
from .transceiver import Decoder, Packet


class Receiver(Decoder):
    """One burst's samples in, packets out.

    Args:
        receiver: `paper` or `joint`, in place of the waveform's.

    Attributes:
        constellation: up to 1,024 data symbols of the last burst that was equalised, at the scale
            of the sent ones. Each burst gets a new array.
    """

    def __init__(self, wf: Waveform, receiver: str | None = None) -> None:
        super().__init__(wf)
        self._wf = wf if receiver is None else wf.replace(receiver=receiver)
        self._modulation = wf.modulation
        self.constellation: Complex = np.zeros(0, np.complex64)

    def receive(self, samples: ArrayLike, measured: dict[str, Any] | None = None) -> list[Packet]:
        """The packets that this burst completes. Raises `SpoiledBurst`.

        `measured` gains each figure as it becomes known.
        """
        wf, measured = self._wf, {} if measured is None else measured
        burst = checks.shaped("samples", as_complex(samples), (wf.burst_len,))
        if wf.receiver == "paper":
            return self._as_the_paper(demodulate(wf, burst), measured)
        return self._jointly(capture_at_start(wf, burst), measured)

    def receive_capture(self, capture: Capture, measured: dict[str, Any]) -> list[Packet]:
        """The same from a burst that was found in a stream."""
        if self._wf.receiver == "paper":
            return self._as_the_paper(capture.grid(), measured)
        return self._jointly(capture, measured)

    def _demapped(self, symbols: DataSymbols) -> SoftBurst | str:
        self.constellation = constellation_of(self._wf, symbols)
        return super()._demapped(symbols)

    def _as_the_paper(self, grid: Complex, measured: dict[str, Any]) -> list[Packet]:
        wf = self._wf
        estimate = estimate_channel(wf, grid)
        measured["snr_db"] = estimate.snr_db
        phases = common_phases(wf, grid, estimate)
        measured["cfo_hz"] = measured.get("cfo_hz", 0) + frequency_offset(wf, phases)
        return self.decode(*equalize(wf, derotate(grid, phases), estimate), measured)

    def _jointly(self, capture: Capture, measured: dict[str, Any]) -> list[Packet]:
        def equalized() -> Equalized[SoftBurst | str]:
            fit = fit_burst(capture, self._modulation)
            return equalize_burst(fit, self._modulation, self._demapped)

        burst = equalized()
        # Decisions came before the header, so they assumed the modulation of the burst before.
        if isinstance(burst.data, SoftBurst) and burst.data.header.modulation != self._modulation:
            self._modulation = burst.data.header.modulation
            burst = equalized()
        measured.update(snr_db=burst.snr_db, cfo_hz=burst.cfo_hz)
        if "clock_ppm" in measured:
            measured["clock_ppm"] = burst.capture.clock_ppm
        return self._packets_of(burst.data, measured)
