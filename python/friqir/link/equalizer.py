# SPDX-License-Identifier: GPL-3.0-or-later
"""From a received grid and its channel to data symbols."""

import cmath

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels
from ..arrays import Array, Complex, Floats, as_complex, as_floats
from ..errors import SpoiledBurst
from ..waveform import Waveform, layout_of
from .estimation import ChannelEstimate


def common_phases(wf: Waveform, grid: ArrayLike, estimate: ChannelEstimate) -> Floats:
    """Each symbol's phase against its channel, in radians, from the cells that are known."""
    layout, cells, channels = layout_of(wf), as_complex(grid), as_complex(estimate.channels)
    of_data = _kernels.pilot_phases(layout.kernel, cells, channels)
    pairs = cells[: wf.preamble_symbols].reshape(-1, 2, wf.subcarriers)
    of_preamble = np.angle(np.einsum("pmk,mk->pm", pairs, (channels * layout.preamble).conj()))
    phases = as_floats(np.append(of_preamble, of_data))
    if not np.isfinite(phases).all():
        raise SpoiledBurst("the pilots hold NaN or infinity")
    return phases


def phase_slope(values: Array, distance: int) -> float:
    """In radians a step. Each doubling of the distance refines the last estimate."""
    rate = 0.0
    while True:
        step = complex(np.vdot(values[:-distance], values[distance:]))
        rate += cmath.phase(step * cmath.exp(-1j * rate * distance)) / distance
        distance *= 2
        if distance > len(values) * 2 // 3:
            return rate


def frequency_offset(wf: Waveform, phases: Floats) -> float:
    """The CFO in Hz that those phases show, within a quarter of the symbol rate.

    Only even distances compare, as odd symbols have a channel of their own.
    """
    return phase_slope(np.exp(1j * phases.astype(float)), 2) / (2 * np.pi * wf.symbol_time)


def derotate(grid: ArrayLike, phases: ArrayLike) -> Complex:
    return _kernels.derotate(as_complex(grid), as_floats(phases))


def equalize(wf: Waveform, grid: ArrayLike, estimate: ChannelEstimate) -> tuple[Complex, Floats]:
    """LMMSE estimates of the data symbols, in the mapper's order, and their error variances.

    Under a design rule, each is estimated from its subcarrier and the conjugate of its mirror.
    """
    channels = as_complex(estimate.channels)
    return _kernels.equalize(layout_of(wf).kernel, as_complex(grid), channels, estimate.noise)
