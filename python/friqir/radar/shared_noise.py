# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of their noise the antennas share, which sets the threshold on their mean power.

Thermal noise is each receiver's own, so its mean over N antennas scatters less, and the threshold
can be lower. A floor from a transmitter's imbalance or phase noise is the same on all antennas, and
scatters as it does on one.
"""

import math

import numpy as np

from ..arrays import Array
from .cube import RadarCube
from .records import Detection

Strides = tuple[int, int]
"""From one cell to the next whose noise is independent of it, along velocity and range."""

_GRID = 64  # cells along each axis that sample the floor
_ARM = 16  # cells on each side of a detection
_ECHO_OVER_MEDIAN = 10
_SURPRISE = 3  # standard deviations


def _covariance(snapshots: Array) -> Array:
    return np.einsum("ak,bk->ab", snapshots, snapshots.conj()) / snapshots.shape[1]


def _powers(snapshots: Array) -> Array:
    return np.sum(snapshots.real**2 + snapshots.imag**2, axis=0)


def independent_antennas(cube: RadarCube, strides: Strides) -> int:
    """The floor's total power over its largest eigenvalue: from 1, if it is shared, to all.

    Of K snapshots on N antennas, chance raises that eigenvalue by (1 + sqrt(N / K))^2.
    """
    antennas, *shape = cube.values.shape
    rows, columns = (max(n // _GRID, s) for n, s in zip(shape, strides, strict=True))
    cells = cube.values[:, ::rows, ::columns].reshape(antennas, -1).astype(complex)
    powers = _powers(cells)
    floor = cells[:, powers < _ECHO_OVER_MEDIAN * np.median(powers)]
    if floor.shape[1] < 8 * antennas:
        return 1
    eigenvalues = np.linalg.eigvalsh(_covariance(floor))
    by_chance = (1 + math.sqrt(antennas / floor.shape[1])) ** 2
    return min(int(by_chance * eigenvalues.sum() / eigenvalues[-1] + 0.25), antennas)


def lies_on_a_ridge(cube: RadarCube, strides: Strides, found: Detection) -> bool:
    """Whether the antennas share the noise along its range or along its velocity."""
    axes, (down, along) = cube.spec.axes, strides
    row = int(np.abs(axes.velocities - found.velocity_mps).argmin())
    column = int(np.abs(axes.ranges - found.range_m).argmin())
    lines = (cube.values[:, :, column], row, down), (cube.values[:, row], column, along)
    for line, own, stride in lines:
        cells = np.arange(own % stride, line.shape[1], stride)
        nearest = cells[np.argsort(np.abs(cells - own))[1 : 1 + 2 * _ARM]]
        if _is_correlated(line[:, nearest].astype(complex)):
            return True
    return False


def _is_correlated(snapshots: Array) -> bool:
    """Each snapshot counts at unit length, so that a few echoes among them do not decide.

    For K of independent noise, K times the sum of the squared coherences of all P pairs of antennas
    has a mean and a variance of at most P.
    """
    antennas, count = snapshots.shape
    covariance = _covariance(snapshots / np.sqrt(_powers(snapshots) + 1e-60))
    own = covariance.diagonal().real + 1e-60
    coherences = np.triu(np.abs(covariance) ** 2 / np.outer(own, own), 1)
    pairs = antennas * (antennas - 1) / 2
    return bool(count * coherences.sum() > pairs + _SURPRISE * math.sqrt(pairs))
