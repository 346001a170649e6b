# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst from samples to packets, by the `paper` or the `joint` receiver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import DataSymbols
from ..arrays import Complex, as_complex
from ..errors import SpoiledBurst
from ..waveform import Waveform
from .capture import Capture
from .constellation import constellation_of
from .framing.burst_format import SoftBurst
from .joint import Equalized, capture_at_start, equalize_burst, fit_burst
from .paper_receiver import equalize_as_the_paper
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
        at_start = Capture.aligned if wf.receiver == "paper" else capture_at_start
        return self.receive_capture(at_start(wf, burst), measured)

    def receive_capture(self, capture: Capture, measured: dict[str, Any]) -> list[Packet]:
        """The same from a burst that was found in a stream."""
        try:
            return self._packets_of(self._soft_bits(capture, measured), measured)
        except SpoiledBurst as reason:
            if np.isfinite(capture.samples).all():
                raise
            raise SpoiledBurst(f"{reason}, and the burst holds NaN or infinity") from None

    def _soft_bits(self, capture: Capture, measured: dict[str, Any]) -> SoftBurst | str:
        burst = self._equalized(capture)
        # Decisions came before the header, so they assumed the modulation of the burst before.
        if isinstance(burst.data, SoftBurst):
            self._modulation = burst.data.header.modulation
            if burst.decided_as not in (None, self._modulation):
                burst = self._equalized(capture)
        measured.update(snr_db=burst.snr_db, cfo_hz=burst.cfo_hz)
        if "clock_ppm" in measured:
            measured["clock_ppm"] = burst.capture.clock_ppm
        return burst.data

    def _equalized(self, capture: Capture) -> Equalized[SoftBurst | str]:
        if self._wf.receiver == "paper":
            return equalize_as_the_paper(capture, self._modulation, self._demapped)
        fit = fit_burst(capture, self._modulation)
        return equalize_burst(fit, self._modulation, self._demapped)

    def _demapped(self, symbols: DataSymbols) -> SoftBurst | str:
        self.constellation = constellation_of(self._wf, symbols)
        return super()._demapped(symbols)
