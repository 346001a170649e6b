# SPDX-License-Identifier: GPL-3.0-or-later
"""From a fitted burst to its data symbols, through a channel that stays or one that changes."""

from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Array, Complex, Floats, as_floats
from ...waveform import Waveform, layout_of
from ...waveform.parameters import BITS_PER_SYMBOL
from ..capture import Capture
from .burst_fit import BurstFit
from .model import ChannelModel
from .pilots import Pilots
from .smoothing import moving_sum, signal_in

_COST_OF_TRACKING = 0.1  # of the noise
_NEGLIGIBLE = 1e-4  # of the signal
_TURN_A_BLOCK, _LONGEST_BLOCK = 0.05, 32


class Equalized(NamedTuple):
    """Data symbols as `link.equalize` gives them, and the figures for a report."""

    estimates: Complex
    variance: Floats
    capture: Capture
    snr_db: float
    cfo_hz: float
    was_tracked: bool


def _tracking_gains(wf: Waveform, model: ChannelModel, speed: float, block: int) -> Array:
    """For each tap, the steady gains of a Kalman filter whose paths turn at about `speed`."""
    noise = np.mean(model.noise[layout_of(wf).occupied], dtype=float)
    taps = np.fft.ifft(model.responses.astype(complex), norm="ortho")
    powers = np.abs(taps) ** 2 / noise
    snrs = np.array([signal_in(row * wf.preamble_symbols) for row in powers]) / wf.preamble_symbols
    # Two paths in one tap may cancel in the preamble, and a path may move on to the next tap.
    snrs = np.array([np.maximum(row, moving_sum(row, 2) / 10) + row.mean() / 30 for row in snrs])
    # Kalata's tracking index. A path keeps its acceleration for a while, which counts as more.
    index = np.sqrt(snrs * block) * (speed * block) ** 2 * 2 + 1e-9
    root = 4 / (4 + index + np.sqrt(8 * index + index**2))
    return np.stack([1 - root**2, np.minimum(2 * (1 - root) ** 2, 0.9)], axis=1)


def equalize_burst(fit: BurstFit, modulation: str, steady_phase: bool = False) -> Equalized:
    """`steady_phase` promises that the capture's frequency is exact. Raises `SpoiledBurst`."""
    capture, model, wf = fit.capture, fit.model, fit.capture.wf
    layout, grid = layout_of(wf).kernel, capture.grid()
    pilots = Pilots(wf, grid, model, steady_phase)
    lasting, by_chance = pilots.lasting_error()
    least = max(_COST_OF_TRACKING, _NEGLIGIBLE * pilots.power / wf.pilots) + by_chance
    changes = fit.at_start is not None and lasting > least
    if fit.at_start and changes:
        speed, white = pilots.change()
        noise = white * np.mean(model.noise[layout_of(wf).occupied], dtype=float)
        capture, model = fit.at_start
        share = min(noise / np.mean(model.noise[layout_of(wf).occupied], dtype=float), 1)
        model = model._replace(noise=as_floats(model.noise * share))
        block = 2 * int(np.clip(_TURN_A_BLOCK / speed / 2, 1, _LONGEST_BLOCK / 2))
        gains = as_floats(_tracking_gains(wf, model, speed, block))
        order = BITS_PER_SYMBOL[modulation]
        data = _kernels.equalize_tracking(layout, capture.grid(), *model, gains, block, order)
    else:
        turns = np.pad(pilots.turns, (wf.preamble_symbols, 0))
        data = _kernels.equalize_pairs(layout, grid, *model, turns)
    cfo_hz = (capture.frequency + pilots.rate / (2 * np.pi * wf.symbol_len)) * wf.sample_rate
    return Equalized(*data, capture, model.snr_db(wf), float(cfo_hz), changes)
