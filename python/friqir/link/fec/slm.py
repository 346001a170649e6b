# SPDX-License-Identifier: GPL-3.0-or-later
"""Selected mapping (SLM): each OFDM symbol is sent with the pattern of signs of lowest PAPR.

A change of sign keeps every constellation, and the mapper applies the design rule afterwards. The
choices are coded across the burst and sent in choice cells, which hop from symbol to symbol.
"""

import numpy as np
from numpy.typing import ArrayLike

from ... import _kernels, checks
from ...arrays import Array, Bits, Complex, Floats, as_complex, as_floats
from ...waveform import Waveform, layout_of
from ...waveform.parameters import BITS_PER_SYMBOL
from ...waveform.sequences import Stream, random_bits, random_words
from .coding import TAIL_BITS, ConvolutionalCode
from .qam import SIGN_LEVELS, demap_symbols

_COPIES = {"bpsk": 3, "qpsk": 3, "16qam": 1, "64qam": 1, "256qam": 1}  # of each coded bit
_CODE = ConvolutionalCode("1/2")


class PeakReduction:
    """Between a burst's payload cells and its data symbols. With one candidate they are the same.

    Args:
        kept: ascending places of data symbols that belong to someone else and keep their sign.

    Attributes:
        candidates: the waveform's, or 1 if the choices would take more than half of a symbol.
        reserved: ascending places of the kept cells and the choice cells.
        payload_cells: how many other places there are.
        block: payload cells in `interleave_symbols` ordinary OFDM symbols.
        patterns: [choice, place in an OFDM symbol], 1 or -1.
    """

    def __init__(self, wf: Waveform, kept: ArrayLike = ()) -> None:
        layout, others = layout_of(wf), np.asarray(kept, np.uint32)
        width, symbols = layout.data_per_symbol, wf.symbols - wf.preamble_symbols
        copies, level = _COPIES[wf.modulation], SIGN_LEVELS[wf.modulation]
        self._modulation, self._order = wf.modulation, BITS_PER_SYMBOL[wf.modulation]
        axes = min(self._order, 2)
        cells_per_bit = 2 * copies // axes

        free = width - np.bincount(others // width, minlength=symbols)
        fits = free.min() >= 2 * cells_per_bit * (wf.papr_candidates - 1).bit_length()
        self.candidates = wf.papr_candidates if fits else 1
        self._choice_bits = (self.candidates - 1).bit_length()
        self._symbols, self._cells = symbols, layout.data_per_burst

        bits = np.full(symbols, self._choice_bits)
        bits[-1] += TAIL_BITS * (self.candidates > 1)
        counts = np.minimum(cells_per_bit * bits, free)
        places = _choice_places(counts, free, others)
        self.reserved = np.union1d(others, places).astype(np.uint32)
        self.payload_cells = self._cells - len(self.reserved)
        self.block = (width - cells_per_bit * self._choice_bits) * wf.interleave_symbols
        self.patterns = np.ones((1, width), np.float32)
        if self.candidates == 1:
            return

        choices = range(2**self._choice_bits)
        self.patterns = _signs([random_bits(Stream.PATTERNS, width, c) for c in choices])
        symbol, rank = _rows_and_ranks(axes * counts)
        coded_bits = (2 * self._choice_bits * symbol + rank % (2 * bits[symbol])).astype(np.uint32)
        whitening = _signs(random_bits(Stream.CHOICE_WHITENING.of_radar(wf.radar_id), len(rank)))
        self._kept, self._coded_bits = others, coded_bits
        self._choice_axes = (2 * places[:, None] + np.arange(axes)).ravel().astype(np.uint32)
        self._levels = np.float32(level) * whitening
        self._kernel = _kernels.Slm(
            layout.kernel,
            self.patterns[: self.candidates],
            others,
            self._choice_axes,
            coded_bits,
            self._levels,
        )

    def send(self, payload: ArrayLike) -> Complex:
        """The data symbols that carry `payload_cells` cells. Kept cells are left empty."""
        cells = checks.shaped("payload", as_complex(payload), (self.payload_cells,))
        data = np.insert(cells, self.reserved - np.arange(len(self.reserved)), 0)
        self.select(data)
        return data

    def resolve(self, estimates: ArrayLike, variance: ArrayLike) -> tuple[Complex, Floats]:
        """From what `equalize` returns, the same for the payload cells alone."""
        x = checks.shaped("estimates", as_complex(estimates), (self._cells,))
        v = checks.shaped("variance", as_floats(variance), (self._cells,))
        if self.payload_cells == self._cells:
            return x, v
        signs = self.patterns[self.choices(demap_symbols(x, v, self._modulation))]
        return np.delete(x * signs.ravel(), self.reserved), np.delete(v, self.reserved)

    def select(self, data: Complex, choices: Bits | None = None) -> None:
        """Chooses the signs and fills the choice cells, which must be zero, in place.

        Known `choices` spare the search.
        """
        if self.candidates == 1:
            return
        if choices is None:
            self._kernel.select(data)
            return
        kept, signs = data[self._kept], list(self.patterns.repeat(2, axis=1))
        axes = data.view(np.float32)
        for row, choice in zip(axes.reshape(self._symbols, -1), choices.tolist(), strict=True):
            row *= signs[choice]
        data[self._kept] = kept
        axes[self._choice_axes] = -self._levels * _signs(self._coded(choices)[self._coded_bits])

    def choices(self, llrs: Array) -> Bits:
        """Which pattern each OFDM symbol was sent with, from all demapped data symbols."""
        if self.candidates == 1:
            return np.zeros(self._symbols, np.uint8)
        combined = self._kernel.combine(llrs, self._order)
        bits = _CODE.decode(combined)[:-TAIL_BITS].reshape(self._symbols, -1)
        return bits @ (1 << np.arange(self._choice_bits, dtype=np.uint8)[::-1])

    def sure_choices(self, llrs: Array) -> Bits | None:
        """The same, or `None` if any bit had to be corrected, since no CRC covers the filling's."""
        if self.candidates == 1:
            return None
        choices, combined = self.choices(llrs), self._kernel.combine(llrs, self._order)
        return choices if (combined * _signs(self._coded(choices)) < 0).all() else None

    def _coded(self, choices: Bits) -> Bits:
        bits = np.unpackbits(choices[:, None], axis=1)[:, -self._choice_bits :]
        return _CODE.encode(np.pad(bits.ravel(), (0, TAIL_BITS)))


def _signs(bits: ArrayLike) -> Floats:
    return as_floats(1 - 2 * as_floats(bits))


def _rows_and_ranks(counts: Array) -> tuple[Array, Array]:
    """For rows of so many items: each item's row, and its number within that."""
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, np.arange(len(rows)) - (counts.cumsum() - counts)[rows]


def _choice_places(counts: Array, free: Array, kept: Array) -> Array:
    """So many of each symbol's free places, evenly apart from a random start."""
    symbol, rank = _rows_and_ranks(counts)
    room = free[symbol]
    hops = random_words(Stream.CHOICE_HOPS, len(counts))[symbol] % room.astype(np.uint64)
    among_free = (free.cumsum() - free)[symbol] + (rank * room + hops.astype(int)) // counts[symbol]
    return among_free + np.searchsorted(kept - np.arange(len(kept)), among_free, side="right")
