# SPDX-License-Identifier: GPL-3.0-or-later
"""What each cell of a burst carries: preamble, pilots, data, or the mirror of one of them."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, Complex, as_complex, as_floats
from .parameters import Waveform
from .sequences import Stream, random_bits


def mirror_signs(rule: str, k: Array, symbols: int) -> Array:
    """The sign in s(-k, m) = sign conj(s(k, m)), as [symbol, subcarrier]."""
    m = np.arange(symbols)[:, None]
    exponent = {"standard": 0 * k, "iqir": k, "friqir": m}[rule]
    return np.broadcast_to(1 - 2 * (exponent % 2), (symbols, len(k)))


class Layout:
    """The cells of a waveform's bursts. Get it from `layout_of`, which keeps it.

    Attributes:
        pilot_subcarriers: the k of each pilot, ascending.
        data_subcarriers: the k of each data symbol within one OFDM symbol, ascending.
        occupied: for each column of a grid, whether anything is sent there.
        preamble: the even and the odd preamble symbol.
        pilots: [symbol after the preamble, pilot].
        data_per_symbol, data_per_burst: how many data symbols the mapper takes.
    """

    def __init__(self, wf: Waveform) -> None:
        self.wf = wf
        half = wf.subcarriers // 2
        positive = np.arange(1, wf.highest_subcarrier + 1)
        edges = np.array([-half] * (wf.guard == 0) + [0] * (not wf.null_dc), int)
        in_use = np.sort(np.concatenate([-positive, edges, positive]))

        pairs = wf.pilots // 2 - wf.edges_are_a_pilot_pair
        paired = np.arange(1, pairs + 1) * (len(positive) + 1) // (pairs + 1)
        if len(positive) > 2 * pairs:
            # Odd and even alternate: under IQIR, imbalance shifts their phases opposite ways.
            paired += (paired + np.arange(1, pairs + 1)) % 2
        self.pilot_subcarriers = np.sort(np.concatenate([-paired, edges, paired]))
        free = in_use if wf.rule == "standard" else positive
        self.data_subcarriers = np.setdiff1d(free, self.pilot_subcarriers)
        self.occupied = np.isin(np.arange(-half, half), in_use)

        data_symbols = wf.symbols - wf.preamble_symbols
        self.data_per_symbol = len(self.data_subcarriers)
        self.data_per_burst = self.data_per_symbol * data_symbols

        # It repeats, so a high peak in it would outweigh PAPR reduction. Ties go to the first.
        low_enough = np.log(wf.subcarriers) + 5.25
        draws = (self._preamble(in_use, index) for index in range(16))
        self.preamble = min(draws, key=lambda cells: max(_peak_to_mean(cells), low_enough))

        self.pilots = self._known_cells(Stream.PILOTS, self.pilot_subcarriers, data_symbols)
        signs = mirror_signs(wf.rule, self.data_subcarriers, 0 if wf.rule == "standard" else 2)
        self.kernel = _kernels.Layout(
            wf.preamble_symbols,
            self.preamble,
            (self.data_subcarriers + half).astype(np.uint32),
            (self.pilot_subcarriers + half).astype(np.uint32),
            self.pilots,
            as_floats(signs),
        )
        for shared in vars(self).values():
            if isinstance(shared, np.ndarray):
                shared.flags.writeable = False

    def map(self, data: ArrayLike) -> Complex:
        """The grid that carries `data_per_burst` data symbols."""
        return self.kernel.map(as_complex(data))

    def _preamble(self, in_use: Array, index: int) -> Complex:
        cells = np.zeros((2, self.wf.subcarriers), np.complex64)
        cells[:, self.occupied] = self._known_cells(Stream.PREAMBLE, in_use, 2, index)
        if self.wf.rule != "friqir":
            cells[1] = cells[0]
        return cells

    def _known_cells(self, stream: Stream, k: Array, symbols: int, index: int = 0) -> Complex:
        """Random QPSK on the subcarriers `k` that obeys the rule, from an even symbol on."""
        wf = self.wf
        bits = random_bits(stream.of_radar(wf.radar_id), 2 * symbols * len(k), index)
        levels = 2 * as_floats(bits) - 1
        cells = levels.view(np.complex64).reshape(symbols, len(k))
        signs = mirror_signs(wf.rule, k, symbols)

        # Subcarriers 0 and -Nc/2 are their own mirrors: a sign of -1 asks for an imaginary value.
        edge = k % (wf.subcarriers // 2) == 0
        rotated = (signs[:, edge] < 0) & (wf.edge_carriers == "rotating")
        cells[:, edge] = cells[:, edge].real * np.where(rotated, 1j, 1)
        cells[:, ~edge] *= np.float32(np.sqrt(0.5))
        if wf.rule != "standard":
            cells[:, (k < 0) & ~edge] = (signs[:, k > 0] * cells[:, k > 0].conj())[:, ::-1]
        return cells


def _peak_to_mean(grid: Complex) -> float:
    power = np.abs(np.fft.ifft(grid.astype(complex))) ** 2
    return float(power.max() / power.mean())


def layout_of(wf: Waveform) -> Layout:
    return _cached_layout(checks.instance("wf", wf, Waveform))


_cached_layout = lru_cache(maxsize=8)(Layout)
