# SPDX-License-Identifier: GPL-3.0-or-later
"""One burst from samples to packets, by the `paper` or the `joint` receiver."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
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
from .framing.burst_format import DecodedBurst, SoftBurst
from .joint import Equalized, capture_at_start, equalize_burst, fit_burst
from .paper_receiver import PaperReceiver
from .transceiver import Decoder, Packet

_Attempt = Equalized[DecodedBurst | str]

_NOT_WORTH_A_RETRY = 0.05  # of the codewords: what a hole or an interferer takes of a long burst


def _failures(attempt: _Attempt) -> float:
    return math.inf if isinstance(attempt.data, str) else attempt.data.failed_codewords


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
            return self._packets_of(self._measured(capture, measured), measured)
        except SpoiledBurst as reason:
            if np.isfinite(capture.samples).all():
                raise
            raise SpoiledBurst(f"{reason}, and the burst holds NaN or infinity") from None

    def _measured(self, capture: Capture, measured: dict[str, Any]) -> DecodedBurst | str:
        burst = (self._as_the_paper if self._wf.receiver == "paper" else self._jointly)(capture)
        measured.update(snr_db=burst.snr_db, cfo_hz=burst.cfo_hz)
        if "clock_ppm" in measured:
            measured["clock_ppm"] = burst.capture.clock_ppm
        return burst.data

    def _jointly(self, capture: Capture) -> _Attempt:
        """At the code's threshold either method may win by chance, so a failure gets both."""
        burst = self._deciding(
            lambda assumed: equalize_burst(fit_burst(capture, assumed), assumed, self._demapped)
        )
        codewords = 1 if isinstance(burst.data, str) else burst.data.codewords
        if _failures(burst) <= _NOT_WORTH_A_RETRY * codewords:
            return burst
        constellation = self.constellation
        with suppress(SpoiledBurst):
            best = min(burst, self._as_the_paper(capture), key=_failures)
            burst = replace(burst, data=best.data)
        self.constellation = constellation
        return burst

    def _as_the_paper(self, capture: Capture) -> _Attempt:
        """A burst that the paper's own method decodes keeps that method's figures."""
        receiver = PaperReceiver(capture)
        plain = self._decoded(receiver.equalize(self._demapped))
        if not _failures(plain) or receiver.is_steady():
            return plain
        tracked = self._deciding(lambda assumed: receiver.track(assumed, self._demapped))
        return min(tracked, plain, key=_failures)

    def _deciding(self, equalize: Callable[[str], Equalized[SoftBurst | str]]) -> _Attempt:
        """Decisions come before the header, so they first assume the last header's modulation."""
        burst = equalize(assumed := self._modulation)
        return self._decoded(burst if self._modulation == assumed else equalize(self._modulation))

    def _decoded(self, burst: Equalized[SoftBurst | str]) -> _Attempt:
        return Equalized(self._salvaged(burst.data), burst.capture, burst.snr_db, burst.cfo_hz)

    def _demapped(self, symbols: DataSymbols) -> SoftBurst | str:
        self.constellation = constellation_of(self._wf, symbols)
        soft = super()._demapped(symbols)
        if isinstance(soft, SoftBurst):
            self._modulation = soft.header.modulation
        return soft
