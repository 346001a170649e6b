# SPDX-License-Identifier: GPL-3.0-or-later
"""The one plane wave that fits best, for many cells at once.

The phase step maximises |sum of x(n) exp(-j n psi)|^2, which for one wave in white noise is the
maximum-likelihood estimate. Its variance reaches the Cramer-Rao bound, 6 / (N (N^2 - 1) SNR) for N
antennas, once N times the SNR is over about 15 dB.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array

_OVERSAMPLING = 8  # puts the best grid point where the beam is concave
_NEWTON_STEPS = 3


class Waves(NamedTuple):
    """Plane waves that were fitted to snapshots. Energies are summed over those.

    `variances` are those of the `steps` in noise of power 1. `energies` are on one antenna, and
    `residuals`, which is what the fit leaves, on all.
    """

    steps: Array
    variances: Array
    energies: Array
    residuals: Array


def strongest_waves(cells: Array, widest_step: float) -> Waves:
    """One wave for each of [cell, antenna, snapshot], with a phase step within the widest."""
    antennas = cells.shape[1]
    grid = 2 * np.pi * np.fft.fftfreq(_OVERSAMPLING * antennas)
    powers = np.sum(abs(np.fft.fft(cells, len(grid), axis=1)) ** 2, axis=2)
    steps = grid[np.argmax(powers * (abs(grid) <= widest_step + grid[1] / 2), axis=1)]

    places = np.arange(antennas) - (antennas - 1) / 2
    derivatives = (-1j * places) ** np.arange(3)[:, None]
    for _ in range(_NEWTON_STEPS):
        turned = cells * np.exp(-1j * np.outer(steps, places))[..., None]
        beam, slope, bend = np.einsum("dn,cns->dcs", derivatives, turned)
        rise = np.sum(beam.conj() * slope, axis=1).real
        curvature = np.sum(beam.conj() * bend + abs(slope) ** 2, axis=1).real
        change = np.divide(-rise, curvature, out=np.zeros_like(rise), where=curvature < 0)
        steps = steps + np.maximum(np.minimum(change, grid[1]), -grid[1])

    energies = np.sum(abs(beam / antennas) ** 2, axis=1)
    residuals = np.maximum(np.sum(abs(cells) ** 2, axis=(1, 2)) - antennas * energies, 0)
    variances = 6 / (antennas * (antennas**2 - 1) * np.maximum(energies, 1e-200))
    return Waves(np.angle(np.exp(1j * steps)), variances, energies, residuals)
