# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier offset and the receiver's image, from the preamble's repeats."""

import numpy as np

from ..._kernels import ImageFit
from ...arrays import Array, Complex, mean_power
from ...errors import SpoiledBurst
from ...waveform import Waveform, layout_of
from ..capture import Capture
from ..estimation import estimate_channel
from .rows import Rows

_MOST_SYMBOLS, _MOST_ROUNDS, _HIGHEST_DEGREE = 64, 8, 3
_HIGHEST_SNR = 1e5  # a first model is no better, and trusting it more would lock its errors in


def _turn_per_symbol(wf: Waveform, preamble: Complex) -> float:
    """In radians. The next repeats give a first value, and farther ones correct it."""
    period = 2 if wf.rule == "friqir" else 1
    repeats = len(preamble) // period
    if repeats < 2:
        return 0.0
    lags = period * np.unique([1, repeats // 2, max(2 * repeats // 3, 1)])
    rows = preamble * (1 / np.abs(preamble.view(np.float32)).max())
    conjugates = rows.conj()
    matches = np.array([np.sum(rows[lag:] * conjugates[:-lag]) for lag in lags], complex)
    rate = np.angle(matches[0]) / lags[0]
    errors = (matches * np.exp(-1j * rate * lags)).imag
    return float(rate + lags @ errors / max(lags**2 @ np.abs(matches), 1e-30))


def _without_trend(count: int, groups: int) -> Array:
    """Mixes repeats into their value in the middle, plus what a polynomial leaves as noise."""
    weights, times = np.zeros((count, count)), np.linspace(-1, 1, count)
    for first in range(groups):
        own = times[first::groups]
        basis = np.vander(own, int(np.clip(len(own) // 2 - 1, 0, _HIGHEST_DEGREE)) + 1)
        fit = np.linalg.pinv(basis)
        scale = np.sqrt((len(own) - 1) / max(len(own) - len(fit), 1))
        weights[first::groups, first::groups] = fit[-1] + scale * (np.eye(len(own)) - basis @ fit)
    return weights


class PreambleFit:
    """Refines the carrier offset and the image by turns. Raises `SpoiledBurst`.

    Attributes:
        capture: with the refined offset.
        rows, sums: the preamble's.
    """

    def __init__(self, capture: Capture, channel_changes: bool = False) -> None:
        wf = capture.wf
        symbols = np.arange(wf.preamble_symbols)[-_MOST_SYMBOLS:]
        sent = layout_of(wf).preamble[symbols % 2]

        def rows_of(capture: Capture) -> Rows:
            rows = Rows(capture, symbols)
            if channel_changes:
                rows.mix(_without_trend(len(symbols), 2 if wf.rule == "friqir" else 1))
            return rows

        self.image = ImageFit(wf.subcarriers, capture.frequency)
        rows, energy = rows_of(capture), np.abs(sent) ** 2
        if rows.peak < 1e-12:
            raise SpoiledBurst("the preamble is silent")
        for _ in range(_MOST_ROUNDS):
            before = self.image.response
            rate = 0 if channel_changes else _turn_per_symbol(wf, rows.without(before))
            if abs(rate) > 2e-3:  # or else it leaks too little between subcarriers to matter
                more = rate / (2 * np.pi * wf.symbol_len)
                capture = capture._replace(frequency=capture.frequency + more)
                rows, rate = rows_of(capture), 0
            self.sums = rows.sums(rate * symbols, sent, energy)
            self.image.refine(self.sums)
            if mean_power(self.image.response - before) < 1e-3:
                break
        self.capture, self.rows = capture, rows
        unseen = 0 if self.sums.shows_noise else estimate_channel(wf, rows.a).noise
        self._least = max(unseen, mean_power(rows.a) / _HIGHEST_SNR)

    def noise(self) -> Array:
        """On each subcarrier, under the image as it stands."""
        return np.maximum(self.sums.noise(self.image.response), self._least)
