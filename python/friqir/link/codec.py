# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to data symbols, and log-likelihood ratios to bytes, for the modem and the BER study."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, Complex, as_complex, as_floats
from ..errors import InputError
from ..waveform import Waveform, layout_of
from ..waveform.parameters import BITS_PER_SYMBOL
from .coding import TAIL_BITS, ConvolutionalCode, permutation_of
from .qam import error_power
from .slm import PeakReduction


class Codec:
    """A waveform's code, interleaver, constellation and SLM. It adds no header or CRC.

    Its users know nothing of the code: codewords, their number and their termination stay in here.

    Args:
        kept: ascending places of the data symbols that it leaves to its user, as for a header.
        span: so many first data symbols make an interleaver block of their own.

    Attributes:
        bits: the most that a burst carries. Under 1 if it is too small for a codeword.
        filled_bytes: how many bytes it takes to fill a burst.
    """

    def __init__(self, wf: Waveform, kept: ArrayLike = (), span: int = 0) -> None:
        self._cells, self._kept = layout_of(wf).data_per_burst, np.asarray(kept, int)
        self._wf, self._span = wf, checks.integer("span", span, 0, self._cells)
        self._code, self._order = ConvolutionalCode(wf.code_rate), BITS_PER_SYMBOL[wf.modulation]
        self.slm = PeakReduction(wf, kept)
        self.bits = self._code.bits_within(self.slm.payload_cells * self._order) - TAIL_BITS
        # One bit more than fits fills what puncturing would leave of the last symbol.
        self.filled_bytes = (self.bits + TAIL_BITS) // 8 + 1

    def encode(self, data: bytes, bits: int | None = None, kept: ArrayLike = 0) -> Complex:
        """The data symbols that carry the first `bits` of the data, each byte's highest first.

        The rest of the data, and then zeros, fill the burst. `kept` goes into the kept places.
        """
        end = self._checked(bits)
        if len(data) > self.filled_bytes:
            raise InputError(f"data has {len(data)} bytes, and a burst holds {self.filled_bytes}")
        message = np.unpackbits(np.frombuffer(data, np.uint8), count=8 * self.filled_bytes)
        message[end : end + TAIL_BITS] = 0
        symbols = self._kernel.encode(message)
        symbols[self._kept] = as_complex(kept)
        self.slm.select(symbols)
        return symbols

    def demap(self, symbols: _kernels.DataSymbols) -> tuple[Array, float]:
        """The ratios as int8, straight from an equaliser, and the squared EVM."""
        # The EVM covers the filling too, or a short packet would hide what happens late in a burst.
        llrs, error = self._kernel.demap(symbols, self._span)
        if self._span == self._cells:
            error = error_power(*self.slm.resolve(*symbols), self._wf.modulation)
        return llrs, error

    def decode(self, llrs: ArrayLike, bits: int | None = None) -> bytes:
        """Those bits again, from what `demap` or `demap_symbols` makes of all data symbols."""
        end, ratios = self._checked(bits), np.ascontiguousarray(llrs)
        checks.shaped("llrs", ratios, (self._cells * self._order,))
        soft = ratios
        if ratios.dtype != np.int8:
            ratios = as_floats(ratios)
            soft = self._kernel.quantise(ratios, end + TAIL_BITS)
        signs = self.slm.patterns, self.slm.choices(ratios)
        return self._kernel.decode(soft, *signs, end + TAIL_BITS)[: -(-end // 8)].tobytes()

    def _checked(self, bits: int | None) -> int:
        return checks.integer("bits", self.bits if bits is None else bits, 0, max(self.bits, 0))

    @cached_property
    def _kernel(self) -> _kernels.PayloadCodec:
        slm = self.slm
        first = self._span - int(np.searchsorted(slm.reserved, self._span))
        blocks = first, slm.block, (slm.payload_cells - first) % slm.block
        permutations = (permutation_of(cells * self._order) for cells in blocks)
        return _kernels.PayloadCodec(
            self._code.kernel, self._order, self._cells, slm.reserved, *permutations
        )
