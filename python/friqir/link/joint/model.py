# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel and the transmitter's image, once the receiver's image is gone."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._kernels import ChannelFit, ColumnSums, column_power
from ...arrays import Array, Complex, Floats, as_floats, decibels
from ...waveform import Waveform, layout_of


class ChannelModel(NamedTuple):
    """A cell holds `responses[0] u + responses[1] v` and noise, where u is what was sent there.

    With no design rule v is the conjugate of what was sent on the mirror subcarrier. Under a rule
    it is u on even symbols and -u on odd ones, but for the edge carriers.
    `noise` is a variance for each subcarrier.
    """

    responses: Complex
    noise: Floats

    def snr_db(self, wf: Waveform) -> float:
        occupied = layout_of(wf).occupied
        power = 2 * column_power(self.responses)[occupied].sum(dtype=float)
        return float(decibels(power / self.noise[occupied].sum(dtype=float)))


@lru_cache(maxsize=8)
def edge_taper(wf: Waveform) -> Array:
    """Rounds the band's edges, which would spread each path over all taps."""
    occupied = layout_of(wf).occupied
    first, last = np.flatnonzero(occupied)[[0, -1]]
    k = np.arange(wf.subcarriers)
    inside = np.minimum(k - first, last - k) + 1
    return occupied * np.sin(np.pi / 2 * np.clip(inside / (1 + wf.subcarriers / 64), 0, 1))


@lru_cache(maxsize=8)
def channel_fit_of(wf: Waveform) -> ChannelFit:
    return ChannelFit(edge_taper(wf), wf.rule != "iqir")


def channel_model(wf: Waveform, sums: ColumnSums, image: Array, noise: Array) -> ChannelModel:
    """`image` is the receiver's, on each subcarrier."""
    return ChannelModel(channel_fit_of(wf).responses(sums, image, noise), as_floats(noise))
