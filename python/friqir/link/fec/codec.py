# SPDX-License-Identifier: GPL-3.0-or-later
"""Bytes to data symbols, and log-likelihood ratios to bytes, for the modem and the BER study."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels, checks
from ...arrays import Array, Bits, Complex, as_complex, as_floats
from ...errors import InputError
from ...waveform import Waveform, layout_of
from ...waveform.parameters import BITS_PER_SYMBOL
from .codewords import LdpcWords, OneCodeword
from .coding import permutation_of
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
        word_bytes: how many of them each codeword carries.
    """

    def __init__(self, wf: Waveform, kept: ArrayLike = (), span: int = 0) -> None:
        self._cells, self._kept = layout_of(wf).data_per_burst, np.asarray(kept, int)
        self._wf, self._span = wf, checks.integer("span", span, 0, self._cells)
        self._order, self.slm = BITS_PER_SYMBOL[wf.modulation], PeakReduction(wf, kept)
        kind = LdpcWords if wf.code == "ldpc" else OneCodeword
        self._words = words = kind(wf.code_rate, self.slm.payload_cells * self._order)
        self.bits, self.filled_bytes = words.bits, words.filled_bytes
        self.word_bytes = words.word_bytes

    def encode(
        self, data: bytes, bits: int | None = None, kept: ArrayLike = 0, choices: Bits | None = None
    ) -> Complex:
        """The data symbols that carry the first `bits` of the data, each byte's highest first.

        The rest of the data, and then zeros, fill the burst. `kept` goes into the kept places.
        `choices` are those of the SLM, if they are known.
        """
        end = self._checked(bits)
        if len(data) > self.filled_bytes:
            raise InputError(f"data has {len(data)} bytes, and a burst holds {self.filled_bytes}")
        filled = np.frombuffer(data.ljust(self.filled_bytes, b"\0"), np.uint8)
        symbols = self._mapper.map(self._words.encode(filled, end))
        symbols[self._kept] = as_complex(kept)
        self.slm.select(symbols, choices)
        return symbols

    def demap(self, symbols: _kernels.DataSymbols) -> tuple[Array, float]:
        """The ratios as int8, straight from an equaliser, and the squared EVM."""
        # The EVM covers the filling too, or a short packet would hide what happens late in a burst.
        llrs, error = self._mapper.demap(symbols, self._span)
        if self._span == self._cells:
            error = error_power(*self.slm.resolve(*symbols), self._wf.modulation)
        return llrs, error

    def decode(self, llrs: ArrayLike, bits: int | None = None) -> bytes:
        """Those bits again, from what `demap` or `demap_symbols` makes of all data symbols."""
        return self.decode_words(llrs, bits)[0]

    def decode_words(self, llrs: ArrayLike, bits: int | None = None) -> tuple[bytes, Array]:
        """The same, and for each codeword whether it meets its parity checks, if it has any."""
        end, ratios = self._checked(bits), np.ascontiguousarray(llrs)
        checks.shaped("llrs", ratios, (self._cells * self._order,))
        soft = ratios
        if ratios.dtype != np.int8:
            ratios = as_floats(ratios)
            soft = self._mapper.quantise(ratios, self._words.coded_length(end))
        signs = self.slm.patterns, self.slm.choices(ratios)
        data, is_valid = self._words.decode(self._mapper, (soft, *signs), end)
        return data[: -(-end // 8)].tobytes(), is_valid

    def _checked(self, bits: int | None) -> int:
        return checks.integer("bits", self.bits if bits is None else bits, 0, max(self.bits, 0))

    @cached_property
    def _mapper(self) -> _kernels.BitMapper:
        slm = self.slm
        first = self._span - int(np.searchsorted(slm.reserved, self._span))
        blocks = first, slm.block, (slm.payload_cells - first) % slm.block
        permutations = (permutation_of(cells * self._order) for cells in blocks)
        return _kernels.BitMapper(self._order, self._cells, slm.reserved, *permutations)
