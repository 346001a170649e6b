# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pilots of a whole burst show: its phase over time, and whether its channel changes."""

from functools import lru_cache

import numpy as np

from ...arrays import Array, Complex, as_complex
from ...errors import SpoiledBurst
from ...waveform import Waveform, layout_of
from .model import ChannelModel
from .smoothing import noise_in

_MOST_ROWS = 512


@lru_cache(maxsize=8)
def _sent(wf: Waveform) -> tuple[Array, Complex, Complex]:
    """The pilots' columns, and their u and v. Under IQIR, v does not count."""
    layout = layout_of(wf)
    columns = layout.pilot_subcarriers + wf.subcarriers // 2
    mirrors = np.searchsorted(columns, -columns % wf.subcarriers)
    return columns, layout.pilots, as_complex(layout.pilots[:, mirrors].conj())


def _strongest_rate(values: Array) -> float:
    """In radians a step: the periodogram's peak, on a grid and then by Newton's method."""
    size = 4 << len(values).bit_length()
    rate = 2 * np.pi * np.fft.fftfreq(size)[np.argmax(np.abs(np.fft.fft(values, size)))]
    steps = np.arange(len(values)) - (len(values) - 1) / 2
    turned = values * np.exp(-1j * rate * steps)
    turned *= turned.sum().conjugate()
    bend = steps**2 @ turned.real
    step = steps @ turned.imag / bend if bend > 0 else 0
    return float(rate + np.clip(step, -np.pi / size, np.pi / size))


class Pilots:
    """The pilots of a grid against a model. Raises `SpoiledBurst`.

    Attributes:
        rate: the mean turn from one symbol to the next, in radians.
        turns: what takes each data symbol's phase off, smoothed as far as its noise calls for.
    """

    def __init__(self, wf: Waveform, grid: Complex, model: ChannelModel, steady: bool) -> None:
        columns, u, v = _sent(wf)
        whitening = model.noise[columns] ** np.float32(-0.5)
        first, second = model.responses[:, columns] * whitening
        self._received = grid[wf.preamble_symbols :].take(columns, axis=1)
        if not np.abs(self._received.view(np.float32)).max() < 1e15:
            raise SpoiledBurst("the pilots hold NaN or infinity")
        self._received *= whitening
        self._expected, self._sent = first * u + second * v, u
        matches = np.einsum("mp,mp->m", self._received, self._expected.conj()).astype(complex)
        self.power = max(float(np.sum(np.abs(first) ** 2 + np.abs(second) ** 2)), 1e-9)

        self.rate = 0.0 if steady else _strongest_rate(matches)
        line = np.exp(1j * self.rate * np.arange(len(matches)))
        matches *= line.conj()
        mean = matches.mean()
        if not steady:
            wander = matches - mean
            wander -= noise_in(np.append(wander, wander[::-1]), self.power)[: len(wander)]
            line *= mean + wander
        else:
            line *= mean
        self.turns = as_complex(line.conj() / np.maximum(np.abs(line), 1e-30))

    def _errors(self, rows: slice) -> Complex:
        turned = self._received[rows] * self.turns[rows, None]
        return (turned - self._expected[rows]) * self._sent[rows].conj()

    def lasting_error(self) -> tuple[float, float]:
        """The part of the pilots' error that lasts two symbols, and what chance could make that.

        Both are against the model's noise.
        """
        step = 2 * (len(self.turns) // _MOST_ROWS) + 1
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
