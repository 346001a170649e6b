# SPDX-License-Identifier: GPL-3.0-or-later
"""Removing the noise in those taps of an impulse response where no channel can be."""

import numpy as np

from ..arrays import Array, mean_power
from ..waveform import Waveform, layout_of


def band_taper(occupied: Array) -> Array:
    """A Hann window from the first subcarrier in use to the last, and zeros outside."""
    first, last = np.flatnonzero(occupied)[[0, -1]]
    return np.pad(np.hanning(last - first + 3)[1:-1], (first, len(occupied) - 1 - last))


class TapMask:
    """Keeps the first and last taps that `Waveform.kept_taps` gives."""

    def __init__(self, wf: Waveform) -> None:
        first, last = wf.kept_taps
        self._kept = np.ones(wf.subcarriers)
        self._kept[first : wf.subcarriers - last] = 0
        self._occupied = layout_of(wf).occupied

    def fit(self, response: Array, noise_to_signal: float) -> Array:
        """The frequency response of the kept taps that best explain a measured one.

        With every subcarrier in use this is the paper's mask. Empty ones would spread each tap
        over all the others, and the mask would cut off signal. So with A the mask as the occupied
        subcarriers see it, the result is A (A + r)^-1 y: the LMMSE estimate for taps of equal
        power, where r is the noise against that power. Conjugate gradients need only FFTs.
        """
        if self._occupied.all():
            return self._masked(response)
        from scipy.sparse.linalg import LinearOperator, cg

        ridge = float(np.clip(noise_to_signal * self._kept.mean(), 1e-7, 1e-2))
        size = len(response)
        system = LinearOperator((size, size), lambda x: self._masked(x) + ridge * x, dtype=complex)
        weights, _ = cg(system, response, atol=0, maxiter=200)
        return (1 + ridge) * self._masked(weights)

    def noise_outside(self, response: Array) -> float:
        """The noise variance in the dropped taps: all that a preamble with no repeats can show."""
        if self._kept.all():
            return 0.0
        # The band's edges and an empty subcarrier 0 would each spread the channel into those taps.
        taper = band_taper(self._occupied)
        dropped = np.fft.ifft(np.fft.ifftshift(response * taper), norm="ortho")[self._kept == 0]
        if not self._occupied[len(response) // 2]:
            dropped -= dropped.mean()
        return mean_power(dropped) / mean_power(taper)

    def _masked(self, response: Array) -> Array:
        return np.fft.fft(np.fft.ifft(response) * self._kept) * self._occupied
