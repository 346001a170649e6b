# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pilots of a whole burst show: its phase over time, and whether its channel changes."""

import math
from functools import lru_cache

import numpy as np

from ... import _kernels
from ...arrays import Array, Complex, as_complex
from ...errors import SpoiledBurst
from ...waveform import Waveform, layout_of
from .model import ChannelModel

_MOST_ROWS = 512

_denoiser_of = lru_cache(maxsize=8)(_kernels.Denoiser)


def _tone(rate: float, count: int) -> Array:
    """exp(j rate n), from few sines."""
    steps = np.arange(math.isqrt(count) + 1)
    return np.outer(np.exp(1j * rate * len(steps) * steps), np.exp(1j * rate * steps)).ravel()[
        :count
    ]


def _strongest_rate(values: Array) -> float:
    """In radians a step: the periodogram's peak, on a grid and then by Newton's method."""
    from scipy import fft

    size = 4 << len(values).bit_length()
    spectrum = fft.fft(as_complex(values / max(np.abs(values.view(float)).max(), 1e-30)), size)
    rate = 2 * np.pi * ((np.argmax(spectrum.real**2 + spectrum.imag**2) / size + 0.5) % 1 - 0.5)
    steps = np.arange(len(values)) - (len(values) - 1) / 2
    turned = values * _tone(-rate, len(values))
    turned *= turned.sum().conjugate()
    bend = steps**2 @ turned.real
    step = steps @ turned.imag / bend if bend > 0 else 0
    return float(rate + np.clip(step, -np.pi / size, np.pi / size))


class Pilots:
    """The pilots of a grid against a model. Raises `SpoiledBurst`.

    Attributes:
        rate: the mean turn from one symbol to the next, in radians.
        turns: what takes each symbol's phase off, smoothed as far as its noise calls for.
    """

    def __init__(self, wf: Waveform, grid: Complex, model: ChannelModel, steady: bool) -> None:
        layout = layout_of(wf)
        self._given = layout.kernel, grid, *model
        self._symbols = np.arange(wf.preamble_symbols, wf.symbols, dtype=np.int64)
        matches = _kernels.pilot_matches(*self._given)
        if not np.abs(matches.view(float)).max() < 1e18:
            raise SpoiledBurst("the pilots hold NaN or infinity")
        columns = layout.pilot_subcarriers + wf.subcarriers // 2
        snrs = np.abs(model.responses[:, columns]) ** 2 / model.noise[columns]
        self.power = max(float(snrs.sum()), 1e-9)

        self.rate = 0.0 if steady else _strongest_rate(matches)
        line = _tone(self.rate, len(matches))
        matches *= line.conj()
        mean = matches.mean()
        if not steady:
            wander = matches - mean
            there_and_back = np.append(wander, wander[::-1])
            wander -= _denoiser_of(len(there_and_back)).noise_in(there_and_back, self.power)[
                : len(wander)
            ]
            line *= mean + wander
        else:
            line *= mean
        self.turns = np.ones(wf.symbols, np.complex64)
        self.turns[wf.preamble_symbols :] = line.conj() / np.maximum(np.abs(line), 1e-30)

    def _errors(self, rows: slice) -> Complex:
        return _kernels.pilot_errors(*self._given, self.turns, self._symbols[rows].copy())

    def lasting_error(self) -> tuple[float, float]:
        """The part of the pilots' error that lasts two symbols, and what chance could make that.

        Both are against the model's noise.
        """
        step = 2 * (len(self._symbols) // _MOST_ROWS) + 1
        later = self._errors(np.s_[2::step])
        earlier = self._errors(np.s_[::step])[: len(later)]
        if not later.size:
            return 0, 1
        products = (later * earlier.conj()).real
        return float(products.mean()), float(3 * products.std() / np.sqrt(products.size))

    def speed(self) -> float:
        """How fast that error turns, in radians a symbol, from how soon it forgets itself."""
        errors = self._errors(np.s_[:])
        spectra = np.abs(np.fft.fft(errors, 2 * len(errors), axis=0)) ** 2
        by_lag = np.fft.ifft(spectra.mean(axis=1)).real[2 : len(errors) : 2]
        return 1.2 / (2 + 2 * int(np.argmax(np.append(by_lag < by_lag[0] / 2, True))))
