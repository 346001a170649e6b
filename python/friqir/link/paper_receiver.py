# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's receiver: the channel from the preamble, and each symbol's phase from its pilots.

A burst whose gain or noise changes is equalised symbol by symbol, as the joint receiver does it, but
still with the preamble's channel and with no image taken off.
"""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._kernels import DataSymbols, SampledRows
from ..arrays import Complex, as_complex
from ..waveform import Waveform, layout_of
from .capture import Capture
from .equalizer import common_phases, derotate, equalize, frequency_offset
from .estimation import ChannelEstimate, estimate_channel
from .joint import Equalized, RowGains, fit_preamble_alone, track_symbols

_T = TypeVar("_T")


def _is_steady(wf: Waveform, grid: Complex, estimate: ChannelEstimate) -> bool:
    even, odd = estimate.channels
    responses = as_complex([even + odd, even - odd]) / 2
    noise = np.full(wf.subcarriers, estimate.noise, np.float32)
    rows = SampledRows(layout_of(wf).kernel, np.arange(wf.symbols), grid, grid)
    fits, known = rows.gains(np.zeros(wf.subcarriers, complex), responses, noise), wf.preamble_symbols
    preamble = RowGains(*(values[:known] for values in fits), wf.subcarriers)
    data = RowGains(*(values[known:] for values in fits), wf.pilots)
    usual = min(preamble.usual_error(), data.most_error(data.usual_error()))
    return data.are_steady() and bool(np.all(preamble.scales(usual, tolerance=0.05) == 1))


def equalize_as_the_paper(
    capture: Capture, modulation: str, read: Callable[[DataSymbols], _T]
) -> Equalized[_T]:
    """`read` gets the data symbols. Raises `SpoiledBurst`."""
    wf, grid = capture.wf, capture.grid()
    estimate = estimate_channel(wf, grid)
    phases = common_phases(wf, grid, estimate)
    cfo_hz = capture.frequency * wf.sample_rate + frequency_offset(wf, phases)
    if _is_steady(wf, grid, estimate):
        symbols = DataSymbols(*equalize(wf, derotate(grid, phases), estimate))
        return Equalized(read(symbols), capture, estimate.snr_db, cfo_hz)
    symbols, snr_db = track_symbols(fit_preamble_alone(capture), modulation)
    return Equalized(read(symbols), capture, snr_db, cfo_hz, modulation)
