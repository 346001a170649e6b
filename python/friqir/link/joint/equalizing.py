# SPDX-License-Identifier: GPL-3.0-or-later
"""From a fitted burst to its data symbols, through a channel that stays or one that changes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ... import _kernels
from ..._kernels import moving_sum, signal_in
from ...arrays import Complex, Floats, as_floats
from ...waveform import Waveform, layout_of
from ...waveform.parameters import BITS_PER_SYMBOL
from ..capture import Capture
from .burst_fit import BurstFit, fit_changing_preamble
from .model import ChannelModel
from .steady_pass import SteadyPass

_COST_OF_TRACKING = 0.1  # of the noise
_NEGLIGIBLE = 1e-4  # of the signal
_RADIANS_A_BLOCK, _LONGEST_BLOCK = 0.05, 32

_T = TypeVar("_T")


@dataclass(frozen=True)
class Equalized(Generic[_T]):
    """What was read from the data symbols, and the figures for a report."""

    data: _T
    capture: Capture
    snr_db: float
    cfo_hz: float


def _tap_snrs(wf: Waveform, model: ChannelModel) -> Floats:
    noise = np.mean(model.noise[layout_of(wf).occupied], dtype=float)
    powers = np.abs(np.fft.ifft(model.responses.astype(complex), norm="ortho")) ** 2 / noise
    snrs = [signal_in(row * wf.preamble_symbols) / wf.preamble_symbols for row in powers]
    # Two paths in one tap may cancel in the preamble, and a path may move on to the next tap.
    return as_floats([np.maximum(row, moving_sum(row, 2) / 30) + row.mean() / 300 for row in snrs])


def _tracked(found: Capture, speed: float, modulation: str) -> tuple[BurstFit, Complex, Floats]:
    wf, fit = found.wf, fit_changing_preamble(found)
    half_block = int(np.clip(_RADIANS_A_BLOCK / speed / 2, 1, min(_LONGEST_BLOCK, wf.symbols) / 2))
    (responses, noise), snrs = fit.model, _tap_snrs(wf, fit.model)
    layout, grid, order = layout_of(wf).kernel, fit.capture.grid(), BITS_PER_SYMBOL[modulation]
    return fit, *_kernels.equalize_tracking(
        layout, grid, responses, noise, snrs, speed, half_block, order
    )


def equalize_burst(
    fit: BurstFit,
    modulation: str,
    read: Callable[[_kernels.DataSymbols], _T],
    steady_phase: bool = False,
) -> Equalized[_T]:
    """`steady_phase` promises that the capture's frequency is exact. Raises `SpoiledBurst`.

    `read` gets the symbols as a steady channel would give them, so that one pass over the burst
    does. If the channel turns out to change, it is called again.
    """
    wf, steady = fit.capture.wf, SteadyPass(fit.capture, fit.model, steady_phase)
    data = read(steady.symbols)
    frequency = fit.capture.frequency + steady.rate() / (2 * np.pi * wf.symbol_len)
    lasting, by_chance = steady.lasting_error()
    least = max(_COST_OF_TRACKING, _NEGLIGIBLE * steady.power / wf.pilots) + by_chance
    if fit.found and lasting > least:
        fit, estimates, variance = _tracked(fit.found, steady.speed(), modulation)
        data = read(_kernels.DataSymbols(estimates, variance))
    return Equalized(data, fit.capture, fit.model.snr_db(wf), float(frequency * wf.sample_rate))
