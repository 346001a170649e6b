# SPDX-License-Identifier: GPL-3.0-or-later
"""Fitting both imbalances to one burst's echoes, so that its map has the fewest peaks.

A complex map is nearly linear in the terms of the two series, and each term's derivative is a map
too: it shows where that term would put ghosts. The fit uses those cells alone. Its cost is the
logarithm of their power, under which a real object among them is an outlier and pulls at nothing.
"""

from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Array, Complex, as_complex
from ..waveform.ofdm import image_of
from .calibration import TERMS, basis, undoing_factors
from .echoes import Echoes
from .windows import taper

_WINDOW = "chebyshev"
_SIDELOBES = 1e-11
_CELLS_A_SAMPLE = 5  # the window makes about so many cells share one value of the noise
_FREEDOM = 4  # of the Student's t distribution that the cost stands for

# How large each term is likely to be: a flat image up to -10 dB, and a lesser ripple.
_LIKELY = np.tile(np.append(0.3, 0.06 * 0.85 ** np.arange(TERMS - 1)), 2)
_OVER_FLOOR = 2  # a cell is used if a likely ghost would show in it
_TOO_STRONG = 5  # and if its power is under so many times that ghost's
_ROWS, _CELLS_A_ROW = 64, 96
_OVER_NOISE = 3
_RIDGE_CELLS = 64  # enough for a median

# At first, each cell counts as uncertain by a share of its likely ghost. All objects then have one
# vote, and only the flat terms are free. The others join as that share falls.
_DOUBTS = ((1, 0.3, 0.1), (1e-2, 3e-3, 1e-3), (1e-4, 1e-5, 1e-6), (1e-7, 1e-8, 1e-8), (1e-8, 1e-8))


def _power(cells: Array) -> Array:
    return cells.real**2 + cells.imag**2


class Evidence(NamedTuple):
    """The cells of a map where ghosts can be, under one trial of the series."""

    rows: Array
    columns: Array
    values: Array
    slopes: Array  # [cell, term], by terms in units of _LIKELY
    floor: float
    noise_slopes: Array  # the mean of conj(slope) slope in a cell that holds only noise

    def variance(self, doubt: float) -> Array:
        return self.floor + doubt * _power(self.slopes).sum(axis=1)

    def cost(self, values: Array) -> float:
        """Minus the log-likelihood of these values, if no ghost is left."""
        excess = _power(values) / (_FREEDOM * self.variance(_DOUBTS[-1][-1]))
        return float((_FREEDOM + 1) * np.log1p(excess).sum() / _CELLS_A_SAMPLE)

    def hoped_gain(self) -> float:
        """By how much a fit would lower the cost, if the map were linear in the terms."""
        return self.cost(self.values) - self.cost(self.step((1, 1e-2, 1e-4, 1e-6, 1e-8))[1])

    def step(self, doubts: tuple[float, ...]) -> tuple[Array, Array]:
        """The change of the series that lowers the cost, and the values that it would leave."""
        from scipy.linalg import eigh

        left, change = self.values, np.zeros(2 * TERMS, complex)
        for doubt in doubts:
            weights = (_FREEDOM + 1) / (_FREEDOM * self.variance(doubt) + _power(left))
            weighted = self.slopes.conj().T * (weights / _CELLS_A_SAMPLE)
            # Slopes hold noise too. Where they show no more than it would, or less than we knew,
            # nothing moves: a static scene, say, leaves the split between the two sides alone.
            idle = np.eye(2 * TERMS) + self.noise_slopes * weights.sum() / _CELLS_A_SAMPLE
            strengths, directions = eigh(weighted @ self.slopes, idle)
            seen = strengths > _OVER_NOISE
            along = directions[:, seen].conj().T @ (weighted @ self.values) / strengths[seen]
            change = -directions[:, seen] @ along
            left = self.values + self.slopes @ change
        return (change * _LIKELY).reshape(2, TERMS), left


class BurstFit:
    """One burst, on which series can be tried and fitted."""

    def __init__(self, echoes: Echoes) -> None:
        self._received, self._sent = echoes.received, echoes.sent
        symbols, self._width = echoes.sent.shape
        first, last = np.flatnonzero(echoes.occupied)[[0, -1]].tolist()
        across = np.pad(taper(_WINDOW, last - first + 1), (first, self._width - 1 - last))
        self._band = across * echoes.occupied
        self._lacks_dc = not echoes.occupied[self._width // 2]
        sent_power = _power(echoes.sent)
        inverse = echoes.sent.conj() / np.where(sent_power > echoes.empty_below, sent_power, np.inf)
        self._leaked = as_complex(image_of(echoes.sent) * inverse)
        self._weights = as_complex(inverse * np.outer(taper(_WINDOW, symbols), self._band))
        # Near unit size, whatever the gain, so that no power overflows or vanishes.
        self._weights /= np.float32(max(abs(echoes.received * self._weights).mean(), 1e-30))

    def map(self, series: Array) -> Array:
        """The complex map, with zero velocity in row 0."""
        factors = undoing_factors(series, self._width)
        clean = _kernels.undo_imbalance(self._received, self._sent, *factors)
        return self._ranges(self._doppler(clean))

    def cost(self, series: Array, evidence: Evidence) -> float:
        """That of other series, on the same cells."""
        return evidence.cost(self.map(series)[evidence.rows, evidence.columns])

    def refined(self, series: Array, evidence: Evidence) -> tuple[Array, Evidence]:
        """The best series near this one, whose `evidence` is given, and its own."""
        for doubts in _DOUBTS:
            series = series + evidence.step(doubts)[0]
            evidence = self.evidence(series)
        return series, evidence

    def evidence(self, series: Array) -> Evidence:
        gain, image, leak = undoing_factors(series, self._width)
        none, one = np.zeros_like(gain), np.ones_like(gain)
        clean = _kernels.undo_imbalance(self._received, self._sent, gain, image, leak)
        by_receiver = _kernels.undo_imbalance(self._received, self._sent, none, -gain, leak)
        by_transmitter = _kernels.undo_imbalance(clean * self._leaked, self._sent, -one, none, leak)
        spectra = [self._doppler(grid) for grid in (by_receiver, by_transmitter)]
        values = self._ranges(self._doppler(clean))
        power = _power(values)
        typical = np.median(power.ravel()[:: 2 * (power.size // 2**15) + 1]) / np.log(2)
        floor = float(max(typical, _SIDELOBES * power.max(), 1e-30))

        parents = sum(_power(self._ranges(spectrum)).max(axis=1) for spectrum in spectra)
        rows = np.argsort(-parents, kind="stable")[:_ROWS]
        terms = (_LIKELY[:TERMS, None] * basis(self._width)).astype(np.float32)
        slopes = np.concatenate([self._ranges(terms[:, None] * side[rows]) for side in spectra])
        likely = _power(slopes).sum(axis=0)
        usable = (likely > _OVER_FLOOR * floor) & (power[rows] < _TOO_STRONG * likely)
        least = np.sort(likely * usable, axis=1)[:, -min(_CELLS_A_ROW, self._width), None]
        row, column = np.nonzero(usable & (likely >= least))

        shaped = terms * self._band / np.linalg.norm(self._band)
        noise_slopes = floor * np.kron(np.eye(2), shaped @ shaped.T)
        found = values[rows[row], column].astype(complex), slopes[:, row, column].T.astype(complex)
        return Evidence(rows[row], column, *found, floor, noise_slopes)

    def _doppler(self, grid: Complex) -> Array:
        from scipy import fft

        grid *= self._weights
        return fft.ifft(grid, axis=0, overwrite_x=True)

    def _ranges(self, spectrum: Array) -> Array:
        """An empty DC subcarrier gives each echo a ridge, which under IQIR a fit could lower."""
        from scipy import fft

        cells = fft.ifft(spectrum, axis=-1)
        if self._lacks_dc:
            signs = np.resize(np.float32([1, -1]), self._width)  # DC is the middle column
            some = (cells * signs)[..., :: max(self._width // _RIDGE_CELLS, 1)]
            ridge = np.median(some.real, axis=-1) + 1j * np.median(some.imag, axis=-1)
            cells -= ridge[..., None] * signs
        return cells
