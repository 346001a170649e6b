# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole link on arrays, one burst at a time.

`Encoder` and `Decoder` go between packets and data symbols; `Transmitter` and `Receiver` go on to
samples.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import DataSymbols
from ..arrays import Complex, as_complex
from ..errors import SpoiledBurst
from ..waveform import Waveform, demodulate, layout_of, modulate
from .burst_format import BurstFormat, DecodedBurst, SoftBurst
from .capture import Capture
from .equalizer import common_phases, derotate, equalize, frequency_offset
from .estimation import estimate_channel
from .joint import Equalized, capture_at_start, equalize_burst, fit_burst
from .packets import Joiner, Splitter


@dataclass(frozen=True)
class Packet:
    """A received packet, with what was measured on the burst that completed it."""

    data: bytes
    metadata: dict[str, float] = field(default_factory=dict)


def sent_grid(wf: Waveform, symbols: Complex) -> Complex:
    grid = layout_of(wf).map(symbols)
    grid *= np.float32(wf.amplitude)
    return grid


class Encoder:
    """Packets in, through `queue.push`; data symbols out."""

    def __init__(self, wf: Waveform) -> None:
        self._wf, self._format = wf, BurstFormat(wf)
        self._sequence = 0
        self.queue = Splitter(self._format.capacity)

    def next_symbols(self) -> Complex:
        """The next burst's data symbols. If no packet waits, they carry none."""
        self._sequence += 1
        return self._format.encode(self.queue.next_payload(), self._sequence - 1)


class Transmitter(Encoder):
    """Packets in, through `queue.push`; samples and the sent grid out."""

    def next_grid(self) -> Complex:
        return sent_grid(self._wf, self.next_symbols())

    def next_burst(self) -> tuple[Complex, Complex]:
        """The next burst as samples and as a grid."""
        grid = self.next_grid()
        return modulate(self._wf, grid), grid


class Decoder:
    """Equalised data symbols in, packets out. `latest` is the last burst that was decoded."""

    def __init__(self, wf: Waveform) -> None:
        self._format = BurstFormat(wf)
        self._joiner = Joiner()
        self.latest: DecodedBurst | None = None

    @property
    def is_within_a_packet(self) -> bool:
        return self._joiner.is_within_a_packet

    def interrupt(self) -> None:
        """Notes that a burst was lost, and with it any packet that was under way."""
        self._joiner.interrupt()

    def decode(
        self, estimates: ArrayLike, variance: ArrayLike, measured: dict[str, Any] | None = None
    ) -> list[Packet]:
        """The packets that this burst completes. Raises `SpoiledBurst`.

        `measured` gains `evm_db` and `sequence`, and becomes their metadata.
        """
        soft = self._demapped(self._format.as_symbols(estimates, variance))
        return self._packets_of(soft, {} if measured is None else measured)

    def _demapped(self, symbols: DataSymbols) -> SoftBurst | str:
        """Or why not, which a receiver may yet mend."""
        try:
            return self._format.demap(symbols)
        except SpoiledBurst as reason:
            return str(reason)

    def _packets_of(self, soft: SoftBurst | str, measured: dict[str, Any]) -> list[Packet]:
        try:
            if isinstance(soft, str):
                raise SpoiledBurst(soft)
            self.latest = burst = self._format.decode_soft(soft)
        except SpoiledBurst:
            self.interrupt()
            raise
        joined = self._joiner.push(burst.payload, burst.sequence)
        measured.update(evm_db=burst.evm_db, sequence=burst.sequence)
        return [Packet(data, dict(measured)) for data in joined]


class Receiver(Decoder):
    """One burst's samples in, packets out.

    Args:
        receiver: `paper` or `joint`, in place of the waveform's.
    """

    def __init__(self, wf: Waveform, receiver: str | None = None) -> None:
        super().__init__(wf)
        self._wf = wf if receiver is None else wf.replace(receiver=receiver)
        self._modulation = wf.modulation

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
