# SPDX-License-Identifier: GPL-3.0-or-later
"""The carrier offset and the receiver's image, from the preamble's repeats."""

import cmath

import numpy as np

from ..._kernels import ColumnSums, ImageFit, column_power
from ...arrays import Array, Complex, Floats, as_complex, as_floats, mean_power
from ...errors import SpoiledBurst
from ...waveform import Waveform, layout_of
from ..capture import Capture
from ..estimation import estimate_channel
from .rows import Rows, median

_MOST_SYMBOLS, _MOST_ROUNDS, _HIGHEST_DEGREE = 64, 8, 3
_MOST_RESCALINGS = 4
_LEVEL_TOLERANCE = 0.05  # what is left of the image changes levels too
_HIGHEST_SNR = 1e5  # a first model is no better, and trusting it more would lock its errors in


def _residual_cfo(wf: Waveform, preamble: Rows, image: Array) -> float:
    """In radians a symbol. The next repeats give a first value, and farther ones correct it."""
    period = 2 if wf.rule == "friqir" else 1
    repeats = len(preamble.symbols) // period
    if repeats < 2:
        return 0.0
    lags = sorted({period * count for count in (1, repeats // 2, max(2 * repeats // 3, 1))})
    # A tone would repeat too, at a rate of its own.
    powers = column_power(preamble.a)
    weights = as_floats(1 / np.maximum(powers, 2 * median(powers) + 1e-3 * powers.max()))
    matches = {lag: preamble.lag_product(image, weights, lag) for lag in lags}
    rate = cmath.phase(matches[period]) / period
    error = sum(lag * (z * cmath.exp(-1j * rate * lag)).imag for lag, z in matches.items())
    return rate + error / max(sum(lag**2 * abs(z) for lag, z in matches.items()), 1e-30)


def _usual_power(rows: Complex) -> tuple[float, Floats]:
    """That of a cell, and what brings rows with far more down to it. Raises `SpoiledBurst`."""
    parts = rows.view(np.float32)
    powers = np.einsum("mk,mk->m", parts, parts) / rows.shape[1]
    sounding = powers[powers > 1e-25]
    if not len(sounding):
        raise SpoiledBurst("the preamble is silent")
    usual = median(sounding)
    return usual, as_floats(np.sqrt(usual / np.where(powers > 1.5 * usual, powers, usual)))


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
    """Refines the carrier offset and the image alternately. Raises `SpoiledBurst`.

    Symbols that are missing or unlike their repeats are left out, and the rest brought to one
    level.

    Attributes:
        capture: with the refined offset.
        rows, sums: the preamble's.
    """

    def __init__(
        self, capture: Capture, channel_changes: bool = False, has_image: bool = True
    ) -> None:
        wf = capture.wf
        pairs = max((wf.preamble_symbols - capture.missing) // 2, 1)
        symbols = np.arange(wf.preamble_symbols)[-min(2 * pairs, _MOST_SYMBOLS) :]
        groups = 2 if wf.rule == "friqir" else 1
        self.capture, self.rows = capture, Rows(capture, symbols)
        self._power, scales = _usual_power(self.rows.a)
        if channel_changes:
            mixture = _without_trend(len(symbols), groups) * scales
            self.rows = Rows(capture, symbols, lambda x: as_complex(mixture @ x))
        else:
            self.rows.rescale(scales)
        self.image = ImageFit(wf.subcarriers, capture.frequency)
        self._settle(channel_changes, has_image)
        for _ in range(0 if channel_changes else _MOST_RESCALINGS):
            if not self._rescale():
                break
            self._settle(channel_changes, has_image)
        unseen = 0.0
        if not self.sums.shows_noise:
            heard = wf.replace(preamble_symbols=len(symbols))
            unseen = estimate_channel(heard, self.rows.a).noise
        self._least = max(unseen, self._power / _HIGHEST_SNR)
        # A tone at a multiple of the symbol rate repeats, and would pass for channel.
        self._floor = np.maximum(self.rows.tones(), self._least)

    def noise(self, sums: ColumnSums | None = None) -> Array:
        """On each subcarrier, under the image as it stands: its own, or that in other sums."""
        floor = self._least if sums else self._floor
        return np.maximum((sums or self.sums).noise(self.image.response), floor)

    def _settle(self, channel_changes: bool, has_image: bool) -> None:
        wf, symbols = self.capture.wf, self.rows.symbols
        sent = layout_of(wf).preamble[symbols % 2]
        for _ in range(_MOST_ROUNDS):
            before = self.image.response
            rate = 0 if channel_changes else _residual_cfo(wf, self.rows, before)
            if abs(rate) > 2e-3:  # or else it leaks too little between subcarriers to matter
                frequency = self.capture.frequency + rate / (2 * np.pi * wf.symbol_len)
                self.capture = self.capture._replace(frequency=frequency)
                self.rows, rate = self.rows.of(self.capture), 0
            self.sums = self.rows.sums(sent, as_complex(np.exp(-1j * rate * symbols)))
            if has_image:
                self.image.refine(self.sums)
            if mean_power(self.image.response - before) < 1e-3:
                break

    def _rescale(self) -> bool:
        image = self.image.response
        even = np.full(len(image), self._power, np.float32)
        fits = self.rows.gains(image, as_complex(self.sums.responses(image)), even)
        return self.rows.rescale(fits.scales(fits.error_at(0.25), _LEVEL_TOLERANCE))
