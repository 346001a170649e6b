# SPDX-License-Identifier: GPL-3.0-or-later
"""How many waves there are in a cell, where they come from, and how surely."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Array, decibels
from .beamformer import Waves, strongest_waves
from .line_array import angles_of, checked_snapshots, checked_spacing
from .music import several_waves

METHODS = ("beamformer", "music")
UNCALIBRATED = 0.1  # the RMS error of a channel's complex gain: 6 degrees, or 0.8 dB

_BY_CHANCE = 1e-4  # how often noise alone leaves more than a fit is allowed
_SURE = 4  # standard deviations
_MOST_WAVES = 8
_OVER_NOISE, _OVER_MISMATCH = 10, 4  # the least power of a wave
_CANCELLING = 10  # waves so much stronger than their sum are an artefact of the fit


@dataclass(frozen=True)
class Direction:
    """A plane wave. `power_db` is on one antenna, and `angle_error_deg` a standard deviation.

    The error follows from the noise, or from what the waves leave unexplained if that is more.
    `fits` is false if they leave more than noise and mismatch would, or if the phase rises faster
    than it can for this spacing.
    """

    angle_deg: float
    angle_error_deg: float
    power_db: float
    fits: bool


def find_directions(
    snapshots: ArrayLike,
    spacing_wavelengths: float = 0.5,
    method: str = "beamformer",
    noise: float | None = None,
    mismatch: float = UNCALIBRATED,
    sources: int | None = None,
) -> list[Direction]:
    """The waves in [antenna] or [antenna, snapshot] of any uniform line array, strongest first.

    Args:
        method: ``beamformer`` gives one. ``music`` gives the fewest that explain the snapshots, up
            to half as many as there are antennas, or the beamformer's if no number does.
        noise: its power in one value. If not given, it is estimated from twice as many snapshots
            as antennas or more, and with fewer it counts as mismatch.
        mismatch: the RMS relative error of the channels' gains. No wave is added to explain it.
        sources: makes ``music`` give just so many, up to two thirds of the antennas.
    """
    values, spacing = checked_snapshots(snapshots), checked_spacing(spacing_wavelengths)
    method, mismatch = checks.choice("method", method, METHODS), checked_mismatch(mismatch)
    noise = _noise_of(values) if noise is None else checks.real("noise", noise, 0, 1e100)
    if sources is not None:
        most = 2 * len(values) // 3 if method == "music" else 1
        why = f"for {method} on {len(values)} antennas"
        if (sources := checks.integer("sources", sources, 1, most, why=why)) > 1:
            waves = several_waves(values, sources)
            return _directions(waves, values, noise, spacing, mismatch)
        method = "beamformer"
    return directions_in(values[None], np.array([noise]), spacing, method, mismatch)[0]


def checked_mismatch(mismatch: float) -> float:
    return checks.real("mismatch", mismatch, 1e-4, 1)


def directions_in(
    cells: Array, noises: Array, spacing: float, method: str, mismatch: float
) -> list[list[Direction]]:
    """Those of each of [cell, antenna, snapshot]. Only cells that need it get a second wave."""
    waves, shape = strongest_waves(cells, 2 * np.pi * spacing), cells.shape[1:]
    energies = np.sum(abs(cells) ** 2, axis=(1, 2))
    found = [[one] for one in _described(waves, shape, 1, energies, noises, spacing, mismatch)]
    for cell, (one,) in enumerate(found):
        if method == "music" and not one.fits:
            found[cell] = _resolved(cells[cell], noises[cell], spacing, mismatch) or [one]
    return found


def _resolved(snapshots: Array, noise: float, spacing: float, mismatch: float) -> list[Direction]:
    """The fewest waves over one that fit and are credible, or none."""
    antennas, energy = len(snapshots), np.sum(abs(snapshots) ** 2)
    least = max(_OVER_NOISE * noise, _OVER_MISMATCH * mismatch**2 * energy) / antennas
    for count in range(2, min(antennas // 2, _MOST_WAVES) + 1):
        waves = several_waves(snapshots, count)
        found = _directions(waves, snapshots, noise, spacing, mismatch)
        if all(one.fits for one in found):
            cancel = antennas * waves.energies.sum() > _CANCELLING * energy
            return found if waves.energies.min() > least and not cancel else []
    return []


def _directions(
    waves: Waves, snapshots: Array, noise: float, spacing: float, mismatch: float
) -> list[Direction]:
    """Those of waves that were fitted together."""
    count, energy = len(waves.steps), np.sum(abs(snapshots) ** 2)
    found = _described(waves, snapshots.shape, count, energy, np.asarray(noise), spacing, mismatch)
    return sorted(found, key=lambda one: -one.power_db)


def _described(
    waves: Waves,
    shape: tuple[int, ...],
    count: int,
    energies: Array,
    noises: Array,
    spacing: float,
    mismatch: float,
) -> list[Direction]:
    """For waves that were fitted `count` at a time, to snapshots of this shape and energy."""
    antennas, snapshots = shape
    freedom = max(snapshots * (antennas - count) - count / 2, 0.5)  # complex values left over
    by_noise = noises * _most_of_noise(freedom)
    by_mismatch = mismatch**2 * energies * (antennas - count) / (antennas - 1)
    disturbance = np.where(waves.residuals > by_noise, waves.residuals / freedom, noises)
    step_errors = np.sqrt(abs(waves.variances) * disturbance)
    is_visible = abs(waves.steps) <= 2 * np.pi * spacing + _SURE * step_errors + mismatch
    fits = is_visible & (waves.residuals <= by_noise + by_mismatch)
    angles, errors = angles_of(waves.steps, step_errors, spacing)
    columns = angles, errors, decibels(waves.energies / snapshots), fits
    return list(map(Direction, *(column.tolist() for column in columns)))


@lru_cache(64)
def _most_of_noise(freedom: float) -> float:
    """The energy of so many complex values of unit noise has a gamma distribution."""
    from scipy.special import gammainccinv

    return float(gammainccinv(freedom, _BY_CHANCE))


def _noise_of(snapshots: Array) -> float:
    """The covariance's least eigenvalue, over the lower edge of the Marchenko-Pastur law."""
    antennas, count = snapshots.shape
    if count < 2 * antennas:
        return 0.0
    least = np.linalg.eigvalsh(np.einsum("ms,ns->mn", snapshots, snapshots.conj()) / count)[0]
    return max(float(least), 0) / (1 - math.sqrt(antennas / count)) ** 2
