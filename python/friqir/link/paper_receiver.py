# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's receiver: the channel from the preamble, and each symbol's phase from its pilots.

A burst that fails so, and whose gain or noise changes, can be equalised again symbol by symbol, as
the joint receiver does it, but still with the preamble's channel and with no image taken off.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._kernels import DataSymbols, SampledRows
from ..arrays import Complex, as_complex, mean_power
from ..waveform import layout_of
from .capture import Capture
from .equalizer import common_phases, derotate, equalize, frequency_offset
from .estimation import ChannelEstimate, estimate_channel
from .joint import ChannelModel, Equalized, fit_preamble_alone, track_symbols

_T = TypeVar("_T")


def _distrusting_dc(capture: Capture, model: ChannelModel) -> ChannelModel:
    """What is left of DC repeats with the preamble, which so shows it as channel, not noise."""
    if not capture.dc:
        return model
    width, noise = capture.wf.subcarriers, model.noise.copy()
    column = (width // 2 - round(capture.frequency * width)) % width
    noise[column] += min(abs(capture.dc) ** 2 * width, mean_power(model.responses))
    return model._replace(noise=noise)


def _is_steady(capture: Capture, grid: Complex, estimate: ChannelEstimate) -> bool:
    wf, (even, odd) = capture.wf, estimate.channels
    responses = as_complex([even + odd, even - odd]) * np.float32(0.5)
    noise = np.full(wf.subcarriers, estimate.noise, np.float32)
    model = _distrusting_dc(capture, ChannelModel(responses, noise))
    kernel, no_image = layout_of(wf).kernel, np.zeros(wf.subcarriers, complex)
    preamble, data = (
        SampledRows(kernel, np.arange(first, end), grid[first:end], grid[first:end]).gains(
            no_image, *model
        )
        for first, end in ((0, wf.preamble_symbols), (wf.preamble_symbols, wf.symbols))
    )
    usual = min(preamble.error_at(0.25), data.most_error(data.error_at(0.25)))
    return data.are_steady() and bool((preamble.scales(usual, tolerance=0.05) == 1).all())


class PaperReceiver:
    """For one burst. Each method's `read` gets the data symbols. Raises `SpoiledBurst`."""

    def __init__(self, capture: Capture) -> None:
        wf, self._capture, self._grid = capture.wf, capture, capture.grid()
        self._estimate = estimate_channel(wf, self._grid)
        self._phases = common_phases(wf, self._grid, self._estimate)
        self._cfo_hz = capture.frequency * wf.sample_rate + frequency_offset(wf, self._phases)

    def is_steady(self) -> bool:
        return not self._capture.missing and _is_steady(self._capture, self._grid, self._estimate)

    def equalize(self, read: Callable[[DataSymbols], _T]) -> Equalized[_T]:
        capture, estimate = self._capture, self._estimate
        symbols = DataSymbols(*equalize(capture.wf, derotate(self._grid, self._phases), estimate))
        return Equalized(read(symbols), capture, estimate.snr_db, self._cfo_hz)

    def track(self, modulation: str, read: Callable[[DataSymbols], _T]) -> Equalized[_T]:
        fit = fit_preamble_alone(self._capture)
        fit = fit._replace(model=_distrusting_dc(self._capture, fit.model))
        symbols, snr_db = track_symbols(fit, modulation)
        return Equalized(read(symbols), self._capture, snr_db, self._cfo_hz)
