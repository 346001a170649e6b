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
from typing import NamedTuple

import numpy as np

from .. import _kernels
from ..arrays import Complex, as_complex, mean_power
from ..waveform import Waveform, layout_of, modulate

THRESHOLD = 16

_OFFSET_SUBCARRIERS, _OFFSET_PPM = 4.5, 6
_ENOUGH_SAMPLES = 800  # shorter periods are added up


class Window(NamedTuple):
    """`frequency` is the carrier offset that gave the score, in cycles per sample."""

    start: int
    score: float
    frequency: float


class PreambleSearch:
    """A window has `span` samples, and one every `hop` samples is sure to lie in each preamble.

    Attributes:
        period, power: one period of the preamble as samples, and their mean power.
        periods: how many a preamble has.
        widest_offset: the carrier offset up to which it looks, in cycles per sample.
        best_score: that of a clean preamble.
        matcher: the kernel, which also times the preamble.
    """

    def __init__(self, wf: Waveform) -> None:
        from scipy import ndimage

        self.period = modulate(wf, layout_of(wf).preamble[: 2 if wf.rule == "friqir" else 1])
        length, self.power = len(self.period), mean_power(self.period)
        self.periods = wf.preamble_symbols * wf.symbol_len // length
        added = max(min(-(-_ENOUGH_SAMPLES // length), self.periods // 2), 1)
        self.span = added * length
        self.hop = max((self.periods - added) * length // 2, length // 4)

        spectrum = np.fft.fft(self.period.astype(complex))
        products = spectrum * np.roll(spectrum, -1).conj()
        by_lag = np.fft.fft(products - ndimage.uniform_filter1d(products, 9, mode="wrap"))
        repeats = np.arange(1, wf.cp_len // wf.subcarriers + 2) * wf.subcarriers
        lags = np.add.outer(np.append(repeats, -repeats), [-1, 0, 1])
        by_lag[lags % length] = 0
        # Two bins for each of the period's catch the offsets that fall between.
        reference = np.zeros(2 * length, complex)
        reference[::2] = np.fft.ifft(by_lag)
        reference /= max(np.linalg.norm(reference), 1e-30) * np.sqrt(added)

        widest = max(
            _OFFSET_SUBCARRIERS / wf.subcarriers,
            _OFFSET_PPM * 1e-6 * wf.carrier_freq / wf.sample_rate,
        )
        self.widest_offset = min(widest, 1 / 8)
        most = round(self.widest_offset * 2 * length)
        self.matcher = _kernels.PreambleMatcher(self.period, as_complex(reference), added, most)
        self.best_score = self.best_window(np.tile(self.period, added)).score

    def best_window(self, samples: Complex, hop: int = 1, enough: float = np.inf) -> Window:
        """Of the windows that start `hop` apart, the first that scores `enough`, or the best."""
        return Window(*self.matcher.best_window(samples, hop, enough))


search_of = lru_cache(maxsize=8)(PreambleSearch)


def can_acquire(wf: Waveform) -> bool:
    """Whether the preamble is long and wide enough to be found with no help."""
    return search_of(wf).best_score >= 5 * THRESHOLD
