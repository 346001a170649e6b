# SPDX-License-Identifier: GPL-3.0-or-later
"""Spotting the preamble in an endless stream, at any gain and carrier offset.

The preamble repeats with a period of one symbol, or two under FRIQIR. Any window of one period
within it therefore has the period's own spectrum X, times the channel, a phase slope for the
window's place, and a shift for the carrier offset. In Y(k) conj(Y(k+1)) the channel's phase cancels
and the slope becomes a constant, so one correlation along k with the same product of X tries every
offset at once. One window in several symbols is enough, which keeps the load low and constant.

Only the phases of Y are used, so the gain does not matter. A tone or DC makes the product smooth
along k, and any symbol's prefix gives it a ripple, so the reference has both removed. Under noise
the score is exponential with mean 1. The channel must be short against the period, as one within
the prefix usually is.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Array, Complex, as_complex, finite
from ..waveform import Waveform, layout_of, modulate

THRESHOLD = 16

_OFFSET_SUBCARRIERS, _OFFSET_PPM = 4.5, 6
_ENOUGH_SAMPLES = 800  # shorter periods are added up


def _neighbour_products(spectra: Array) -> Array:
    """The spectra have two bins for each of the period's, to catch offsets that fall between."""
    return spectra * np.roll(spectra, -2, axis=-1).conj()


class PreambleSearch:
    """A window has `span` samples, and one every `hop` samples is sure to lie in each preamble.

    Attributes:
        period: one period of the preamble, as samples.
        periods: how many a preamble has.
        widest_offset: the carrier offset up to which it looks, in cycles per sample.
        best_score: that of a clean preamble.
    """

    def __init__(self, wf: Waveform) -> None:
        from scipy import fft, ndimage

        self.period = modulate(wf, layout_of(wf).preamble[: 2 if wf.rule == "friqir" else 1])
        length = len(self.period)
        self.periods = wf.preamble_symbols * wf.symbol_len // length
        self._added = max(min(-(-_ENOUGH_SAMPLES // length), self.periods // 2), 1)
        self.span = self._added * length
        self.hop = max((self.periods - self._added) * length // 2, length // 4)

        products = _neighbour_products(np.fft.fft(self.period, 2 * length))[::2]
        by_lag = np.fft.fft(products - ndimage.uniform_filter1d(products, 9, mode="wrap"))
        repeats = np.arange(1, wf.cp_len // wf.subcarriers + 2) * wf.subcarriers
        lags = np.add.outer(np.append(repeats, -repeats), [-1, 0, 1])
        by_lag[lags % length] = 0
        reference = np.zeros(2 * length, complex)
        reference[::2] = np.fft.ifft(by_lag)
        reference /= max(np.linalg.norm(reference), 1e-30) * np.sqrt(self._added)
        self._matched = as_complex(fft.fft(reference).conj())

        widest = max(
            _OFFSET_SUBCARRIERS / wf.subcarriers,
            _OFFSET_PPM * 1e-6 * wf.carrier_freq / wf.sample_rate,
        )
        self.widest_offset = min(widest, 1 / 8)
        most = round(self.widest_offset * 2 * length)
        self._shifts = np.arange(-most, most + 1)
        self.best_score = float(self.score(np.tile(self.period, (1, self._added)))[0][0])

    def score(self, windows: Complex) -> tuple[Array, Array]:
        """For each row of `span` samples, its score and its offset in cycles per sample."""
        from scipy import fft

        length = len(self.period)
        periods = finite(windows).reshape(len(windows), self._added, length)
        spectra = fft.fft(periods - periods.mean(axis=-1, keepdims=True), 2 * length)
        spectra *= 1 / np.maximum(np.abs(spectra), np.float32(1e-30))
        products = _neighbour_products(spectra).sum(axis=1)
        scores = np.abs(fft.ifft(fft.fft(products) * self._matched)[:, self._shifts]) ** 2
        return scores.max(axis=1), self._shifts[scores.argmax(axis=1)] / (2 * length)


search_of = lru_cache(maxsize=8)(PreambleSearch)


def can_acquire(wf: Waveform) -> bool:
    """Whether the preamble is long and wide enough to be found with no help."""
    return search_of(wf).best_score >= 5 * THRESHOLD
