# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pilots of a whole burst show: its phase over time, and whether its channel changes."""

from functools import lru_cache

import numpy as np

from ... import _kernels
from ...arrays import Complex
from ...waveform import Waveform, layout_of
from .model import ChannelModel

_MOST_ROWS = 512

_phase_track_of = lru_cache(maxsize=8)(_kernels.PhaseTrack)


class Pilots:
    """A burst's pilots, as [symbol, pilot], against a model. Raises `SpoiledBurst`.

    Attributes:
        rate: the mean turn from one symbol to the next, in radians.
        turns: what takes each symbol's phase off, smoothed as far as its noise calls for.
    """

    def __init__(self, wf: Waveform, cells: Complex, model: ChannelModel, steady: bool) -> None:
        layout = layout_of(wf)
        self._given = layout.kernel, cells, *model
        self._symbols = np.arange(wf.preamble_symbols, wf.symbols, dtype=np.int64)
        columns = layout.pilot_subcarriers + wf.subcarriers // 2
        snrs = np.abs(model.responses[:, columns]) ** 2 / model.noise[columns]
        self.power = max(float(snrs.sum()), 1e-9)
        matches = _kernels.pilot_matches(*self._given)
        self.rate, turns = _phase_track_of(len(matches)).follow(matches, self.power, steady)
        self.turns = np.concatenate([np.ones(wf.preamble_symbols, np.complex64), turns])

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
        products = (later * earlier.conj()).real.astype(float).ravel()
        mean = float(products.sum()) / len(products)
        spread = float(np.square(products - mean).sum()) ** 0.5
        return mean, 3 * spread / len(products)

    def speed(self) -> float:
        """How fast that error turns, in radians a symbol, from how soon it forgets itself."""
        errors = self._errors(np.s_[:])
        spectra = np.abs(np.fft.fft(errors, 2 * len(errors), axis=0)) ** 2
        by_lag = np.fft.ifft(spectra.mean(axis=1)).real[2 : len(errors) : 2]
        return 1.2 / (2 + 2 * int(np.argmax(np.append(by_lag < by_lag[0] / 2, True))))
