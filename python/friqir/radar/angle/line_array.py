# SPDX-License-Identifier: GPL-3.0-or-later
"""A uniform line array's response to a plane wave.

Antenna n has exp(j n psi). The phase step psi is 2 pi d sin(angle), for a spacing of d wavelengths.
A snapshot is one complex value for each antenna.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Array
from ...errors import InputError

SPACINGS = 0.01, 16  # in wavelengths
MOST_ANTENNAS = 512


def checked_spacing(spacing_wavelengths: float) -> float:
    return checks.real("spacing_wavelengths", spacing_wavelengths, *SPACINGS)


def checked_snapshots(snapshots: ArrayLike) -> Array:
    """As [antenna, snapshot]."""
    try:
        values = np.asarray(snapshots, complex)
    except (TypeError, ValueError):
        raise checks.refusal("snapshots", snapshots, "an array of numbers") from None
    if values.ndim not in (1, 2) or not 2 <= len(values) <= MOST_ANTENNAS:
        allowed = f"[antenna] or [antenna, snapshot], with 2 to {MOST_ANTENNAS} antennas"
        raise checks.refusal("the shape of snapshots", values.shape, allowed)
    if not (np.isfinite(values).all() and values.any()):
        raise InputError("snapshots must be finite, and not all zero")
    return values.reshape(len(values), -1)


def steering(antennas: int, steps: ArrayLike) -> Array:
    """[antenna, wave], for these phase steps."""
    return np.exp(1j * np.multiply.outer(np.arange(antennas), steps))


def phase_steps(angles_deg: ArrayLike, spacing_wavelengths: float) -> Array:
    return np.asarray(2 * np.pi * spacing_wavelengths * np.sin(np.radians(angles_deg)))


def angles_of(steps: Array, errors: Array, spacing_wavelengths: float) -> tuple[Array, Array]:
    """In degrees, with their errors, which stay finite along the array's axis."""
    sines = np.clip(steps / (2 * np.pi * spacing_wavelengths), -1, 1)
    spread = errors / (2 * np.pi * spacing_wavelengths)
    low, angles, high = np.degrees(
        np.arcsin(np.clip([sines - spread, sines, sines + spread], -1, 1))
    )
    return angles, (high - low) / 2


def unambiguous_sector(spacing_wavelengths: float) -> float:
    """Degrees to either side of broadside. A wave from outside them is given an angle within."""
    return math.degrees(math.asin(min(0.5 / checked_spacing(spacing_wavelengths), 1)))


def beam_pattern(
    snapshots: ArrayLike, angles_deg: ArrayLike, spacing_wavelengths: float = 0.5
) -> Array:
    """The beamformer's power at each angle. A wave of amplitude 1 peaks at 1."""
    values = checked_snapshots(snapshots)
    steps = phase_steps(angles_deg, checked_spacing(spacing_wavelengths))
    beams = np.einsum("n...,ns->...s", steering(len(values), -steps), values) / len(values)
    return np.asarray(np.mean(abs(beams) ** 2, axis=-1))


def array_gains(snapshots: ArrayLike, angle_deg: float, spacing_wavelengths: float = 0.5) -> Array:
    """Each channel's complex gain, from snapshots of one reflector in the far field.

    They are the covariance's principal eigenvector over the steering vector, scaled to a mean power
    of 1 and to no phase in channel 0. Divide later snapshots by them.
    """
    values = checked_snapshots(snapshots)
    angle_deg = checks.real("angle_deg", angle_deg, -90, 90)
    step = phase_steps(angle_deg, checked_spacing(spacing_wavelengths))
    response = np.linalg.eigh(np.einsum("ms,ns->mn", values, values.conj()))[1][:, -1]
    gains = response * steering(len(values), -step) * math.sqrt(len(values))
    return np.asarray(gains * np.exp(-1j * np.angle(gains[0])))
