# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver's imbalance, as the filter K for which z = r - K conj(r) has no image.

Least squares on z would be biased, since conj(r) holds the noise too. But the noise was proper
before the imbalance, so with the right K, what a channel cannot explain of z is uncorrelated with
what it cannot explain of conj(z). In the sums of `ColumnSums`, with K' = K(-f), that is

    ab - K bb - K' aa + K K' conj(ab) = 0.

Under a carrier offset, no channel explains the signal in conj(z), so the whole signal measures K.
With none, only the noise does, and only K + K'. The rest of K then mixes each subcarrier with its
mirror at no loss, and becomes part of the channel.
"""

import numpy as np

from .short_filters import Bands, likeliest_filter
from .sums import ColumnSums

_WORTH_THE_TIME = 0.004  # of the noise, which more taps must take off
_LARGEST = 0.8  # at 1, nothing is left of the signal


class ImageFit:
    """`taps` and their `response` on each subcarrier, which every `refine` improves."""

    def __init__(self, subcarriers: int, frequency: float) -> None:
        self._bands = Bands(subcarriers, frequency)
        self.taps = np.zeros(len(self._bands.delays), complex)
        self.response = np.zeros(subcarriers, complex)

    def refine(self, sums: ColumnSums) -> None:
        """A Gauss-Newton step on the equation above, summed over bands of subcarriers."""
        bands = self._bands
        aa, ab, bb, count = bands.sums([*sums.unexplained, sums.freedom])
        if not count.any():
            return
        # A trace of proper noise, to drown the rounding when the samples have none.
        floor = 1e-5 * sums.aa.sum() / sums.uu.sum() * np.maximum(count.real, 1)
        aa, bb = aa.real + floor, bb.real + floor
        basis, mirrored = bands.basis, bands.basis.conj()
        k, mirror = basis @ self.taps, mirrored @ self.taps
        by_k, by_mirror = bb - mirror * ab.conj(), aa - k * ab.conj()
        correlation = ab - k * bb - mirror * by_mirror
        of_z = aa - 2 * (k.conj() * ab).real + np.abs(k) ** 2 * bb
        of_conjugate = bb - 2 * (mirror.conj() * ab).real + np.abs(mirror) ** 2 * aa
        # Noise counts twice, as a band and as its mirror.
        weights = count.real / np.maximum(of_z * (of_conjugate + of_z), floor**2)
        # The equation falls by by_k basis + by_mirror conj(basis) for a step in the taps.
        target = weights * (correlation + by_k * k + by_mirror * mirror)
        projection = by_k.conj() * target @ mirrored + by_mirror.conj() * target @ basis
        cross = bands.gram(weights * by_k.conj() * by_mirror, -1, -1)
        information = bands.gram(weights * np.abs(by_k) ** 2) + cross + cross.conj().T
        information += bands.gram(weights * np.abs(by_mirror) ** 2, 1, -1)
        taps = likeliest_filter(information, projection, _WORTH_THE_TIME * count.real.sum())
        self.taps = taps * min(_LARGEST / max(np.abs(basis @ taps).max(), 1e-9), 1)
        self.response = bands.response(self.taps)
