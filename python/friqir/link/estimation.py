# SPDX-License-Identifier: GPL-3.0-or-later
"""The effective channels of even and odd symbols, and the noise, from the preamble."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, Complex, as_complex, decibels, mean_power
from ..errors import SpoiledBurst
from ..waveform import Waveform, layout_of
from .tap_mask import TapMask

_HIGHEST_SNR = 1e12  # near float32's own rounding


@dataclass(frozen=True)
class ChannelEstimate:
    """`channels` is [even or odd, subcarrier]; `noise` is the variance in one cell."""

    channels: Complex
    noise: float

    @property
    def snr_db(self) -> float:
        """The mean over the subcarriers in use."""
        in_use = np.count_nonzero(self.channels) / self.channels.size
        return float(decibels(mean_power(self.channels) / in_use / self.noise))


def estimate_channel(wf: Waveform, grid: ArrayLike) -> ChannelEstimate:
    """Averages the preamble, and keeps the taps where a channel can be. Raises `SpoiledBurst`.

    Under FRIQIR, imbalance gives even and odd symbols different channels. Under the other rules
    both are the same. Under IQIR it fills all taps, so none is dropped.
    """
    layout = layout_of(wf)
    head = as_complex(grid)[: wf.preamble_symbols]
    preamble = checks.shaped("grid's preamble", head, (wf.preamble_symbols, wf.subcarriers))
    if not np.all(np.abs(preamble) < 1e15):
        raise SpoiledBurst("the preamble holds NaN or infinity")

    groups = 2 if wf.rule == "friqir" else 1
    copies = wf.preamble_symbols // groups
    alike = (as_complex(preamble[first::groups] * layout.occupied) for first in range(groups))
    means, spreads = zip(*map(_kernels.average_copies, alike), strict=True)
    raw: Array = np.array(means, np.complex128) * layout.preamble[:groups].conj()
    cells = np.count_nonzero(layout.occupied)
    power = mean_power(raw) * wf.subcarriers / cells
    if power < 1e-25:
        raise SpoiledBurst("the preamble is silent")

    mask = TapMask(wf)
    if copies > 1:
        # Each copy but the first also gave up one real dimension to its phase.
        noise = sum(spreads) / (groups * (copies - 1) * (cells - 0.5))
    else:
        noise = float(np.mean([mask.noise_outside(response) for response in raw]))
    noise = max(noise, power / _HIGHEST_SNR)

    if wf.rule != "iqir":
        raw = np.array([mask.fit(response, noise / copies / power) for response in raw])
    return ChannelEstimate(as_complex(raw[[0, -1]]), noise)
