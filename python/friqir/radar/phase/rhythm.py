# SPDX-License-Identifier: GPL-3.0-or-later
"""The rate of a periodic motion, from samples at any times."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

SLOWEST_HZ, FASTEST_HZ = 4 / 60, 60 / 60
LEAST_CYCLES = 2.5

_FINENESS = 8  # trial frequencies in a cell of 1 / duration
_NEAR, _FAR = 1.5, 7  # cells from a line, between which its background is measured


class Line(NamedTuple):
    """`energy` is the sum of its squares, and `prominence` that over the spectrum's beside it."""

    hertz: float
    energy: float
    prominence: float


class Periodogram:
    """The energy of the least-squares sinusoid at each frequency, fitted beside a quadratic trend.

    With no trend that is the Lomb-Scargle periodogram. Lines are sought from `LEAST_CYCLES` in the
    whole time, and from `SLOWEST_HZ`, to `FASTEST_HZ`, and to 0.4 of the usual sample rate.
    """

    def __init__(self, times: Array) -> None:
        self._times, self._cell = times - times.mean(), 1 / np.ptp(times)
        self._trend = np.linalg.qr(np.vander(self._times * self._cell, 3))[0]
        self._lowest = max(SLOWEST_HZ, LEAST_CYCLES * self._cell)
        self._highest = min(FASTEST_HZ, 0.4 / np.median(np.diff(times)))
        self.is_empty = self._highest <= self._lowest
        top = 0 if self.is_empty else 1.25 * self._highest
        self._hertz = np.arange(self._cell, top, self._cell / _FINENESS)
        self._sinusoids = self._bases(self._hertz)

    def strongest(self, values: Array) -> Line:
        """A line outside the band has no prominence."""
        values = self._detrended(values)
        rough = self._hertz[self._energies(self._sinusoids, values).argmax()]
        trials = rough + np.linspace(-1, 1, 33) * self._cell / _FINENESS
        energies = self._energies(self._bases(trials), values)
        hertz, energy = float(trials[energies.argmax()]), float(energies.max())
        if not self._lowest <= hertz <= self._highest:
            return Line(hertz, energy, 0)

        with_harmonic = self._bases(hertz * np.array([1, 2])).reshape(4, -1).T
        rest = values - with_harmonic @ np.linalg.lstsq(with_harmonic, values, rcond=1e-6)[0]
        beside = self._energies(self._sinusoids, rest)
        # A slow line has little spectrum below it, so the strongest swing of a drift would stand
        # out. A random walk falls as 1 / f^2, so what it would have at the line counts too.
        as_drift = beside * (self._hertz / hertz) ** 2
        background = max(self._mean_near(hertz, one) or energy for one in (beside, as_drift))
        return Line(hertz, energy, energy / (background + 1e-12 * energy + 1e-300))

    def _mean_near(self, hertz: float, energies: Array) -> float:
        """The two sides count alike, however few cells the lower has. With none it is 0."""
        away = (self._hertz - hertz) / self._cell
        sides = [energies[(sign * away > _NEAR) & (sign * away < _FAR)] for sign in (-1, 1)]
        return float(np.mean([side.mean() for side in sides if len(side)] or [0]))

    def _detrended(self, values: Array) -> Array:
        weights = np.einsum("...n,ni->...i", values, self._trend)
        return values - np.einsum("...i,ni->...n", weights, self._trend)

    def _bases(self, hertz: Array) -> Array:
        """[frequency, 2, time]: a cosine and a sine, orthonormal and without the trend."""
        phases = 2 * np.pi * np.outer(hertz, self._times)
        cosine, sine = self._detrended(np.cos(phases)), self._detrended(np.sin(phases))
        cosine /= np.linalg.norm(cosine, axis=1, keepdims=True) + 1e-9
        sine -= cosine * np.sum(cosine * sine, axis=1, keepdims=True)
        sine /= np.linalg.norm(sine, axis=1, keepdims=True) + 1e-9
        return np.stack([cosine, sine], axis=1)

    @staticmethod
    def _energies(bases: Array, values: Array) -> Array:
        return np.sum(np.einsum("fin,n->fi", bases, values) ** 2, axis=1)
