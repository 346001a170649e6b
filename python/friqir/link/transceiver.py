# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole link on arrays, one burst at a time.

`Encoder` and `Decoder` go between packets and data symbols; `Transmitter` and `Receiver` go on to
samples.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complex, as_complex
from ..errors import SpoiledBurst
from ..waveform import Waveform, demodulate, layout_of, modulate
from .burst_format import BurstFormat
from .equalizer import common_phases, derotate, equalize, frequency_offset
from .estimation import estimate_channel
from .packets import Joiner, Splitter


@dataclass(frozen=True)
class Packet:
    """A received packet, with what was measured on the burst that completed it."""

    data: bytes
    metadata: dict[str, float] = field(default_factory=dict)


class Encoder:
    """Packets in, through `queue.push`; data symbols out."""

    def __init__(self, wf: Waveform) -> None:
        self._format = BurstFormat(wf)
        self._sequence = 0
        self.queue = Splitter(self._format.capacity)

    def next_symbols(self) -> Complex:
        """The next burst's data symbols. If no packet waits, they carry none."""
        self._sequence += 1
        return self._format.encode(self.queue.next_payload(), self._sequence - 1)


class Transmitter(Encoder):
    """Packets in, through `queue.push`; samples and the sent grid out."""

    def __init__(self, wf: Waveform) -> None:
        super().__init__(wf)
        self._wf = wf

    def next_grid(self) -> Complex:
        grid = layout_of(self._wf).map(self.next_symbols())
        grid *= np.float32(self._wf.amplitude)
        return grid

    def next_burst(self) -> tuple[Complex, Complex]:
        """The next burst as samples and as a grid."""
        grid = self.next_grid()
        return modulate(self._wf, grid), grid


class Decoder:
    """Equalised data symbols in, packets out."""

    def __init__(self, wf: Waveform) -> None:
        self._format = BurstFormat(wf)
        self._joiner = Joiner()

    def decode(self, estimates: ArrayLike, variance: ArrayLike, **measured: float) -> list[Packet]:
        """The packets that this burst completes. Raises `SpoiledBurst`."""
        try:
            burst = self._format.decode(estimates, variance)
        except SpoiledBurst:
            self._joiner.interrupt()
            raise
        metadata = {**measured, "evm_db": burst.evm_db, "sequence": burst.sequence}
        return [Packet(data, metadata) for data in self._joiner.push(burst.payload, burst.sequence)]


class Receiver(Decoder):
    """The paper's receiver: one burst's samples in, packets out."""

    def __init__(self, wf: Waveform) -> None:
        super().__init__(wf)
        self._wf = wf

    def receive(self, samples: ArrayLike) -> list[Packet]:
        """The packets that this burst completes. Raises `SpoiledBurst`."""
        wf = self._wf
        grid = demodulate(wf, checks.shaped("samples", as_complex(samples), (wf.burst_len,)))
        estimate = estimate_channel(wf, grid)
        phases = common_phases(wf, grid, estimate)
        return self.decode(
            *equalize(wf, derotate(grid, phases), estimate),
            snr_db=estimate.snr_db,
            cfo_hz=frequency_offset(wf, phases),
        )
