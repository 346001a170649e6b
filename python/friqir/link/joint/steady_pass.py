# SPDX-License-Identifier: GPL-3.0-or-later
"""Equalising through a steady channel, and what the pilots then show of whether it was."""

from functools import cached_property, lru_cache

import numpy as np

from ... import _kernels
from ...arrays import Complex
from ...waveform import layout_of
from ..capture import Capture
from .model import ChannelModel

_MOST_ROWS = 512
_COST_OF_TRACKING = 0.09  # of the error
_CELLS_A_SEGMENT = 2**18  # which stay in the cache
_LEAST_SEGMENT_SNR = 1000  # of all its pilots together

_phase_track_of = lru_cache(maxsize=16)(_kernels.PhaseTrack)


class SteadyPass:
    """`steady_phase` promises that the capture's frequency is exact. Raises `SpoiledBurst`.

    Attributes:
        symbols: made as they are read. Read them first, or the methods demodulate the burst too.
    """

    def __init__(self, capture: Capture, model: ChannelModel, steady_phase: bool) -> None:
        wf, layout = capture.wf, layout_of(capture.wf)
        self._steady_phase, self._pilots = steady_phase, len(layout.pilot_subcarriers)
        self._numbers = np.arange(wf.preamble_symbols, wf.symbols, dtype=np.int64)
        columns = layout.pilot_subcarriers + wf.subcarriers // 2
        snrs = np.abs(model.responses[:, columns]) ** 2 / model.noise[columns]
        power = max(float(snrs.sum()), 1e-9)

        rows = len(self._numbers)
        segment = -(-rows // -(-rows * wf.subcarriers // _CELLS_A_SEGMENT))
        if steady_phase or segment * power < _LEAST_SEGMENT_SNR:
            segment = rows
        track = _phase_track_of(segment)
        self.symbols = _kernels.SteadySymbols(
            layout.kernel, capture.kernel(), *model, track, power, steady_phase
        )

    @cached_property
    def gains(self) -> _kernels.RowGains:
        return self.symbols.seen()[0]

    def rate(self) -> float:
        """The residual CFO, in radians a symbol."""
        gains = self.gains.trusted_gains()
        return 0 if self._steady_phase else _phase_track_of(len(gains)).strongest_rate(gains)

    def _errors(self, rows: slice) -> Complex:
        return self.symbols.pilot_errors(self._numbers[rows]).reshape(-1, self._pilots)

    def shape_changes(self) -> bool:
        """Whether enough of the pilots' error lasts two symbols, once their common gain is off."""
        step = 2 * (len(self._numbers) // _MOST_ROWS) + 1
        later = self._errors(np.s_[2::step])
        earlier = self._errors(np.s_[::step])[: len(later)]
        if not later.size:
            return False
        products = (later * earlier.conj()).real.astype(float).ravel()
        mean = float(products.sum()) / len(products)
        if mean < _COST_OF_TRACKING:
            return False
        by_chance = 3 * float(np.square(products - mean).sum()) ** 0.5 / len(products)
        error = self.gains.error_at(0.5) / self.gains.signal
        return mean > max(_COST_OF_TRACKING, _kernels.NEGLIGIBLE_ERROR / error) + by_chance

    def speed(self) -> float:
        """How fast that error rotates, in radians a symbol, from how soon it forgets itself."""
        errors = self._errors(np.s_[:])
        spectra = np.abs(np.fft.fft(errors, 2 * len(errors), axis=0)) ** 2
        by_lag = np.fft.ifft(spectra.mean(axis=1)).real[2 : len(errors) : 2]
        return 1.2 / (2 + 2 * int(np.argmax(np.append(by_lag < by_lag[0] / 2, True))))
