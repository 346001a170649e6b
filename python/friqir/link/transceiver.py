# SPDX-License-Identifier: GPL-3.0-or-later
"""Between packets and data symbols, one burst at a time. `Transmitter` goes on to samples."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._kernels import DataSymbols
from ..arrays import Complex
from ..errors import SpoiledBurst
from ..waveform import Waveform, antenna_signals, layout_of, modulate
from .framing.burst_format import BurstFormat, DecodedBurst, SoftBurst
from .framing.fragments import fragments_of
from .framing.packets import Joiner, Splitter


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
        self.queue = Splitter(self._format.capacity, is_checked=wf.code == "ldpc")

    @property
    def capacity(self) -> int:
        """The bytes of payload that the next burst can carry."""
        return self._format.capacity

    def set_scheme(self, modulation: str, code_rate: str) -> None:
        """For the bursts from now on, whose headers tell the receiver. No packet is lost."""
        self._format = BurstFormat(self._wf.replace(modulation=modulation, code_rate=code_rate))
        self.queue.capacity = self._format.capacity

    def next_symbols(self) -> Complex:
        """The next burst's data symbols. If no packet waits, they carry none."""
        self._sequence += 1
        payload = self.queue.next_payload()
        return self._format.encode(payload, self._sequence - 1, self.queue.sent)


class Transmitter(Encoder):
    """Packets in, through `queue.push`; samples and the sent grid out."""

    def next_grid(self) -> Complex:
        return sent_grid(self._wf, self.next_symbols())

    def next_burst(self) -> tuple[Complex, Complex]:
        """The next burst as samples and as a grid.

        With several `tx_antennas` the samples are [antenna, sample], and the grid is the first's.
        """
        wf, grid = self._wf, self.next_grid()
        samples = modulate(wf, grid)
        return samples if wf.tx_antennas == 1 else antenna_signals(wf, samples), grid


class Decoder:
    """Equalised data symbols in, packets out.

    Attributes:
        latest: the last burst whose header was read. If it has `damage`, packets were lost in it.
    """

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
        """The packets that this burst completes. Raises `SpoiledBurst` if damage leaves none.

        `measured` gains `evm_db` and `sequence`, with LDPC also `codewords` and
        `failed_codewords`, and becomes their metadata.
        """
        soft = self._demapped(self._format.as_symbols(estimates, variance))
        return self._packets_of(self._salvaged(soft), {} if measured is None else measured)

    def _demapped(self, symbols: DataSymbols) -> SoftBurst | str:
        """Or why not, which a receiver may yet mend."""
        try:
            return self._format.demap(symbols)
        except SpoiledBurst as reason:
            return str(reason)

    def _salvaged(self, soft: SoftBurst | str) -> DecodedBurst | str:
        return soft if isinstance(soft, str) else self._format.salvage(soft)

    def _packets_of(self, burst: DecodedBurst | str, measured: dict[str, Any]) -> list[Packet]:
        if isinstance(burst, str):
            self.interrupt()
            raise SpoiledBurst(burst)
        self.latest = burst
        is_ldpc = burst.header.code == "ldpc"
        if burst.damage and not is_ldpc:
            self.interrupt()
            raise SpoiledBurst(burst.damage)

        fragments = list(fragments_of(burst.payload, is_ldpc, burst.known_starts))
        joined = self._joiner.push(fragments, burst.sequence)
        if not burst.damage and None in fragments:
            self.latest = replace(burst, damage="the payload is not a row of fragments")
        elif not burst.damage and None in joined:
            self.latest = replace(burst, damage="the burst ends another packet than the one begun")

        measured.update(evm_db=burst.evm_db, sequence=burst.sequence)
        if is_ldpc:
            measured.update(codewords=burst.codewords, failed_codewords=burst.failed_codewords)
        packets = [Packet(data, dict(measured)) for data in joined if data is not None]
        if self.latest.damage and not packets:
            raise SpoiledBurst(self.latest.damage)
        return packets
