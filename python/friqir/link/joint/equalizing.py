# SPDX-License-Identifier: GPL-3.0-or-later
"""From a fitted burst to its data symbols, through a channel that stays or one that changes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from ... import _kernels
from ...arrays import decibels
from ...waveform import layout_of
from ...waveform.parameters import BITS_PER_SYMBOL
from ..capture import Capture
from .burst_fit import BurstFit, fit_changing_preamble
from .motion import bridged, tap_snrs
from .rows import median
from .steady_pass import SteadyPass

_RADIANS_A_BLOCK, _LONGEST_BLOCK = 0.08, 32

_T = TypeVar("_T")


@dataclass(frozen=True)
class Equalized(Generic[_T]):
    """What was read from the data symbols, and the figures for a report."""

    data: _T
    capture: Capture
    snr_db: float
    cfo_hz: float


def track_symbols(
    fit: BurstFit, modulation: str, speed: float = 0
) -> tuple[_kernels.DataSymbols, float]:
    """The data symbols, each symbol at its own gain and noise, and their median SNR in dB.

    With a `speed`, in radians a symbol, the channel's shape is followed too.
    """
    wf, order = fit.capture.wf, BITS_PER_SYMBOL[modulation]
    model, reach, block = fit.model, np.zeros((2, wf.subcarriers), np.float32), 2.0
    if speed:
        model = model._replace(responses=bridged(wf, model.responses))
        block = min(_RADIANS_A_BLOCK / speed, _LONGEST_BLOCK, wf.symbols)
        reach = tap_snrs(wf, model)
    kernel, half_block = layout_of(wf).kernel, max(int(block / 2), 1)
    estimates, variance, snrs = _kernels.equalize_tracking(
        kernel, fit.capture.kernel(), *model, reach, speed, half_block, order
    )
    snr = median(snrs[snrs > 0]) if snrs.any() else 0
    return _kernels.DataSymbols(estimates, variance), float(decibels(snr))


def equalize_burst(
    fit: BurstFit,
    modulation: str,
    read: Callable[[_kernels.DataSymbols], _T],
    steady_phase: bool = False,
) -> Equalized[_T]:
    """`steady_phase` promises that the capture's frequency is exact. Raises `SpoiledBurst`.

    `read` gets the symbols as a steady channel would give them, so that one pass over the burst
    does. If the gain, the noise or the channel turns out to change, it is called again.
    """
    wf, steady = fit.capture.wf, SteadyPass(fit.capture, fit.model, steady_phase)
    data, snr_db = read(steady.symbols), fit.model.snr_db(wf)
    frequency = fit.capture.frequency + steady.rate() / (2 * np.pi * wf.symbol_len)
    speed = steady.speed() if not fit.is_exact and steady.shape_changes() else 0
    if speed or not (fit.is_exact or steady.gains.are_steady()):
        if speed and fit.found:
            fit = fit_changing_preamble(fit.found)
        elif not speed:
            fit = fit._replace(capture=fit.capture._replace(frequency=frequency))
        symbols, snr_db = track_symbols(fit, modulation, speed)
        data = read(symbols)
    return Equalized(data, fit.capture, snr_db, float(frequency * wf.sample_rate))
