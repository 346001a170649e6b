# SPDX-License-Identifier: GPL-3.0-or-later
"""The channel and the transmitter's image, once the receiver's image is gone."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...arrays import Array, Complex, Floats, as_complex, as_floats, decibels
from ...waveform import Waveform, layout_of
from .short_filters import Bands, likeliest_filter
from .smoothing import moving_sum, noise_in
from .sums import ColumnSums

_HIGHEST_SNR = 1e7  # the sums round what was sent to float32
_CELLS_FOR_NOISE = 600

_bands_of = lru_cache(maxsize=8)(Bands)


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
        power = np.sum(np.abs(self.responses[:, occupied].astype(complex)) ** 2)
        return float(decibels(power / self.noise[occupied].sum(dtype=float)))


def noise_by_column(sums: ColumnSums, image: Array) -> Array:
    """Smooth over the band, but for those subcarriers that stand out, as under a tone."""
    energy, freedom = sums.noise_energy(image), sums.freedom
    floor = sums.aa.sum() / sums.uu.sum() / _HIGHEST_SNR
    if not freedom.any():
        return np.full(len(energy), floor)
    alone = energy / np.maximum(freedom, 1)
    # What chance allows a mean of so many exponentials over the true variance.
    allowed = 1 + 3 / np.sqrt(np.maximum(freedom, 1)) + 3 / np.maximum(freedom, 1)
    usual = np.minimum(energy, 3 * allowed * freedom * np.median(alone[freedom > 0]))
    reach = int(_CELLS_FOR_NOISE / 2 / freedom[freedom > 0].mean())
    near = moving_sum(usual, reach) + usual.sum() / freedom.sum()
    level = near / (moving_sum(freedom, reach) + 1)
    return np.maximum(np.where(alone > allowed * level, alone, level), floor)


@lru_cache(maxsize=8)
def edge_taper(wf: Waveform) -> Array:
    """Rounds the band's edges, which would spread each path over all taps."""
    occupied = layout_of(wf).occupied
    first, last = np.flatnonzero(occupied)[[0, -1]]
    k = np.arange(wf.subcarriers)
    inside = np.minimum(k - first, last - k) + 1
    return occupied * np.sin(np.pi / 2 * np.clip(inside / (1 + wf.subcarriers / 64), 0, 1))


def smoothed(wf: Waveform, response: Array, variance: Array) -> Array:
    """Without the noise of those taps in which no path stands out."""
    taper = edge_taper(wf)
    level = np.dot(variance, taper**2) / len(taper)
    return response - taper * noise_in(response * taper, level)


def _transmitter_image(first: Array, second: Array, weights: Array) -> Array:
    """The second response over the first, as a short filter."""
    bands, weighted = _bands_of(len(first)), first.conj() * weights
    information, projection = bands.sums([weighted * first, weighted * second])
    # Each band's ratio is also off by what a smooth filter cannot follow, whatever the noise.
    trust = 1 / (1 + 2e-4 * information.real)
    equations = bands.gram(trust * information), trust * projection @ bands.basis.conj()
    return bands.response(likeliest_filter(*equations))


def channel_model(wf: Waveform, sums: ColumnSums, image: Array, noise: Array) -> ChannelModel:
    """The second response is the first through the transmitter's image, and what else stands out.

    Under IQIR, v tells nothing, and that image is a part of the first response.
    """
    occupied = layout_of(wf).occupied
    first, second = sums.responses(image)
    ratio = rest = np.zeros(wf.subcarriers)
    if wf.rule != "iqir" and sums.news.any():
        ratio = _transmitter_image(first, second, sums.news / noise)
        rest = (second - ratio * first) * (sums.news > 0)
        rest = smoothed(wf, rest, noise * sums.per_news * (1 + np.abs(ratio) ** 2))
    zu, zv = sums.au - image * sums.bu - rest * sums.vu, sums.av - image * sums.bv - rest * sums.vv
    energy = np.maximum(sums.uu + 2 * (ratio * sums.vu).real + np.abs(ratio) ** 2 * sums.vv, 1e-3)
    first = smoothed(wf, (zu + ratio.conj() * zv) / energy * occupied, noise / energy)
    return ChannelModel(as_complex([first, ratio * first + rest]), as_floats(noise))
