# SPDX-License-Identifier: GPL-3.0-or-later
"""The header among a burst's data symbols. It has the convolutional code in every format."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..._kernels import DataSymbols
from ...arrays import Array, Bits, Complex, Floats, as_complex
from ...errors import SpoiledBurst
from ...waveform import Waveform, layout_of
from ...waveform.sequences import Stream, random_bits
from ..fec.coding import TAIL_BITS, ConvolutionalCode, deinterleave, interleave
from ..fec.qam import SIGN_LEVELS, demap_symbols, map_bits
from .header import HEADER_BYTES, LDPC, PLAIN, Header

# A header keeps its signs, so it must be a small part of any symbol whose peak is to be reduced.
_THINNING = 8
_CODE = ConvolutionalCode("1/2")
_NO_ROOM = "the burst has no room for a header"


def _coded(header: Header) -> Bits:
    bits = np.unpackbits(np.frombuffer(header.pack(), np.uint8))
    return _CODE.encode(np.append(bits, np.zeros(TAIL_BITS, np.uint8)))


def _decoded(llrs: Floats) -> Header:
    return Header.unpack(np.packbits(_CODE.decode(llrs)[:-TAIL_BITS]).tobytes())


def _qpsk_llrs(symbols: DataSymbols, span: int, places: Array) -> Floats:
    estimates, variance = symbols.first(span)
    return demap_symbols(estimates[places], variance[places], "qpsk")


class LeadingHeader:
    """Versions 1 and 2: up to four copies in QPSK, at the burst's start.

    Attributes:
        places: ascending, and spread so that no notch can take them all. Empty if they do not fit.
        span: they lie within so many first places, which make whole interleaver blocks.
    """

    def __init__(self, wf: Waveform, version: int) -> None:
        layout = layout_of(wf)
        cells, block = layout.data_per_burst, layout.data_per_symbol * wf.interleave_symbols
        bits = 8 * HEADER_BYTES[version] + TAIL_BITS  # QPSK at rate 1/2: one bit to a cell
        self._copies = min(max(cells // 1024, 1), 4)
        count = bits * self._copies if bits <= cells else 0
        self.span = min(-(-count * (1 if version == PLAIN else _THINNING) // block) * block, cells)
        self.places: Array = np.arange(count) * self.span // max(count, 1)
        self._whitening: Bits = random_bits(Stream.HEADER.of_radar(wf.radar_id), 2 * count)

    def symbols(self, header: Header) -> Complex:
        """Those that go into `places`."""
        coded = np.tile(_coded(header), self._copies)
        return map_bits(interleave(coded, len(coded)) ^ self._whitening, "qpsk")

    def read(self, symbols: DataSymbols) -> Header:
        """Raises `SpoiledBurst`."""
        if not len(self.places):
            raise SpoiledBurst(_NO_ROOM)
        llrs = _qpsk_llrs(symbols, self.span, self.places)
        if not np.all(np.abs(llrs) < 1e37):
            raise SpoiledBurst("the header holds NaN or infinity")
        llrs = np.where(self._whitening, -llrs, llrs)
        return _decoded(deinterleave(llrs, len(llrs)).reshape(self._copies, -1).sum(axis=0))


class SpreadHeader:
    """Version 3: up to eight copies, in groups all over the burst, so no one fault takes them all.

    A copy has the codeword on I, and again on Q unless the burst is BPSK. The cells are points of
    the burst's own constellation, so a receiver's decisions need not avoid them, and only their
    signs count, so they can be read before the modulation is known.

    Attributes:
        places: ascending. Empty if they do not fit.
        span: 0, as they have no interleaver block of their own.
    """

    span = 0

    def __init__(self, wf: Waveform) -> None:
        cells, length = layout_of(wf).data_per_burst, 2 * (8 * HEADER_BYTES[LDPC] + TAIL_BITS)
        self._copies = 8 if cells >= 2**16 else 4 if cells >= 2**14 else 2 if cells >= 2**12 else 1
        self._groups = min(self._copies, 4)
        count = length * self._copies // self._groups if length <= cells else 0
        self._first_span = min(_THINNING * count, cells // self._groups)
        in_group = np.arange(count) * self._first_span // max(count, 1)
        starts = np.arange(self._groups) * (cells // self._groups)
        self.places: Array = np.add.outer(starts, in_group).ravel()

        on_i = interleave(np.arange(length), length)
        self._coded_bits = np.tile(np.c_[on_i, np.roll(on_i, length // 2)], (self._copies, 1))
        whitening = random_bits(Stream.HEADER.of_radar(wf.radar_id), self._coded_bits.size).reshape(
            -1, 2
        )
        self._signs = 1 - 2 * whitening.astype(np.float32)

    def symbols(self, header: Header) -> Complex:
        """Those that go into `places`."""
        levels = SIGN_LEVELS[header.modulation] * (2.0 * _coded(header) - 1)
        i, q = (levels[self._coded_bits] * self._signs).T
        return as_complex(i if header.modulation == "bpsk" else i + 1j * q)

    def read(self, symbols: DataSymbols) -> Header:
        """Raises `SpoiledBurst`."""
        reason = _NO_ROOM
        for llrs in self._attempts(symbols) if len(self.places) else ():
            try:
                return _decoded(llrs)
            except SpoiledBurst as error:
                reason = str(error)
        raise SpoiledBurst(reason)

    def _attempts(self, symbols: DataSymbols) -> Iterator[Floats]:
        """The first group needs only the burst's start equalised, so it is tried alone first."""
        (first,) = self._llrs(symbols, self._first_span)
        yield first.sum(axis=0)
        groups = self._llrs(symbols, len(symbols))
        # A fault that the variances do not show can outweigh the good groups in their sum.
        for on_i, on_q in groups.sum(axis=0), *groups:
            yield on_i + on_q
            yield on_i

    def _llrs(self, symbols: DataSymbols, span: int) -> Floats:
        """[group, axis, coded bit], of the groups among so many first data symbols."""
        places = self.places[self.places < span]
        llrs = _qpsk_llrs(symbols, span, places).reshape(-1, 2)
        llrs = np.where(np.abs(llrs) < 1e30, llrs, 0) * self._signs[: len(places)]
        length = len(self.places) // self._copies
        in_order = np.empty((len(places) // length, 2, length), np.float32)
        for axis in 0, 1:
            in_order[:, axis, self._coded_bits[:length, axis]] = llrs[:, axis].reshape(-1, length)
        return in_order.reshape(-1, self._copies // self._groups, 2, length).sum(axis=1)


@lru_cache(maxsize=16)
def header_cells_of(wf: Waveform, version: int) -> LeadingHeader | SpreadHeader:
    return SpreadHeader(wf) if version == LDPC else LeadingHeader(wf, version)
