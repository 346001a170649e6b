# SPDX-License-Identifier: GPL-3.0-or-later
"""Between one burst's payload and its data symbols: header, CRC, coding and modulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Complex, as_complex, as_floats, decibels
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform, layout_of
from ..waveform.parameters import BITS_PER_SYMBOL
from .coding import TAIL_BITS, ConvolutionalCode, deinterleave, interleave, scramble
from .header import CELLS_PER_COPY, SEQUENCE_NUMBERS, Header
from .packets import CRC_BYTES, FRAGMENT_HEADER, crc32
from .qam import demap_symbols, error_power, map_bits


@dataclass(frozen=True)
class DecodedBurst:
    payload: bytes
    sequence: int
    evm_db: float


class BurstFormat:
    """The coding of a waveform's bursts. `capacity` is the most bytes that one carries."""

    def __init__(self, wf: Waveform) -> None:
        layout = layout_of(wf)
        cells = layout.data_per_burst
        self._wf = wf
        self._header_copies = min(max(cells // 1024, 1), 4)
        header_cells = CELLS_PER_COPY * self._header_copies
        self._payload_cells = cells - header_cells
        self.capacity = self._capacity(wf.modulation, wf.code_rate)
        if self.capacity <= FRAGMENT_HEADER:
            raise InputError(
                f"wf has {cells} data symbols in a burst, too few for a header and a packet: "
                "it must have more symbols or subcarriers, or a higher modulation"
            )

        # The header is spread over the first interleaver blocks, so that no notch can take it.
        self._block = layout.data_per_symbol * wf.interleave_symbols
        self._shared = min(-(-header_cells // self._block) * self._block, cells)
        self._is_header = np.zeros(self._shared, bool)
        self._is_header[np.arange(header_cells) * self._shared // header_cells] = True
        self._leftover = self._shared - header_cells

    def encode(self, payload: bytes, sequence: int = 0) -> Complex:
        """The data symbols of a burst. Cells past the payload are filled, for the radar's sake."""
        wf = self._wf
        if len(payload) > self.capacity:
            raise InputError(f"payload has {len(payload)} bytes, and a burst holds {self.capacity}")
        header = Header(wf.modulation, wf.code_rate, sequence % SEQUENCE_NUMBERS, len(payload))
        code, order = ConvolutionalCode(wf.code_rate), BITS_PER_SYMBOL[wf.modulation]

        room = self._payload_cells * order
        checked = np.frombuffer(payload + crc32(payload), np.uint8)
        bits = scramble(np.unpackbits(checked, count=code.bits_within(room) + 1), header.sequence)
        bits[8 * len(checked) :][:TAIL_BITS] = 0
        coded = code.encode(bits)[:room]

        first, rest = np.split(coded, [self._leftover * order])
        shared = np.empty(self._shared, np.complex64)
        shared[self._is_header] = header.encode(self._header_copies)
        shared[~self._is_header] = map_bits(interleave(first, self._block * order), wf.modulation)
        return np.append(shared, map_bits(interleave(rest, self._block * order), wf.modulation))

    def decode(self, estimates: ArrayLike, variance: ArrayLike) -> DecodedBurst:
        """Decodes what `equalize` returns, as the burst's header says. Raises `SpoiledBurst`."""
        shape = (layout_of(self._wf).data_per_burst,)
        x = checks.shaped("estimates", as_complex(estimates), shape)
        v = checks.shaped("variance", as_floats(variance), shape)
        shared_x, shared_v = x[: self._shared], v[: self._shared]
        header = Header.decode(shared_x[self._is_header], shared_v[self._is_header])
        if header.length > self._capacity(header.modulation, header.code_rate):
            raise SpoiledBurst("the header gives a length that the burst cannot hold")

        code, order = ConvolutionalCode(header.code_rate), BITS_PER_SYMBOL[header.modulation]
        coded_length = code.coded_length(8 * (header.length + CRC_BYTES) + TAIL_BITS)
        blocks = max(-(-(coded_length - self._leftover * order) // (self._block * order)), 0)
        used = slice(self._shared, self._shared + blocks * self._block)
        parts = (shared_x[~self._is_header], shared_v[~self._is_header]), (x[used], v[used])
        llrs: Array = np.concatenate(
            [
                deinterleave(demap_symbols(*part, header.modulation), self._block * order)
                for part in parts
            ]
        )

        bits = scramble(code.decode(llrs[:coded_length])[:-TAIL_BITS], header.sequence)
        checked = np.packbits(bits).tobytes()
        payload = checked[: header.length]
        if crc32(payload) != checked[header.length :]:
            raise SpoiledBurst("the payload's CRC is wrong")
        # Over the filling too, or a short packet would hide what happens late in the burst.
        measured = (x[self._shared :], v[self._shared :]) if len(x) > self._shared else parts[0]
        evm_db = float(decibels(error_power(*measured, header.modulation)))
        return DecodedBurst(payload, header.sequence, evm_db)

    def _capacity(self, modulation: str, code_rate: str) -> int:
        room = max(self._payload_cells, 0) * BITS_PER_SYMBOL[modulation]
        return (ConvolutionalCode(code_rate).bits_within(room) - TAIL_BITS) // 8 - CRC_BYTES


def can_carry_packets(wf: Waveform) -> bool:
    """Whether a burst has room for a header and some data. The radar needs none."""
    try:
        BurstFormat(wf)
    except InputError:
        return False
    return True
