# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes from beyond a transmitter's share of the ranges.

Such an echo of each transmitter lies in the share of a later one, and so seems nearer by a multiple
of `tx_delay`. Nothing takes its place in the first transmitter's share, which tells it from others.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ..cube import RadarCube
from ..records import Detection
from .finder import noises_of, snapshots_at

# The first transmitter's power over the others', in a strong echo and in one near the noise.
_MISSING, _MISSING_IN_NOISE = 0.03, 0.15
_OVER_NOISE = 4


def are_far(cube: RadarCube, detections: Sequence[Detection]) -> Array:
    """For each detection, whether it is such an echo, or a ghost of one.

    A near echo's ghost lacks the first transmitter too if that is balanced. So the strongest cell
    among a detection's own and those of its possible parents must lack it as well.
    """
    wf, noises = cube.spec.wf, noises_of(detections)
    family = [
        replace(one, velocity_mps=sign * one.velocity_mps + shift)
        for shift in (0, wf.max_velocity)
        for sign in (1, -1)
        for one in detections
    ]
    shape = 4, len(detections), wf.tx_antennas, len(cube.values) // wf.tx_antennas
    powers = np.mean(abs(snapshots_at(cube, family).reshape(shape)) ** 2, axis=3)
    first, others = powers[..., 0], powers[..., 1:].max(axis=2)
    lacks = first < np.minimum(_MISSING * others + _OVER_NOISE * noises, _MISSING_IN_NOISE * others)
    parents = np.argmax(first + others, axis=0)
    return np.asarray(lacks[0] & lacks[parents, np.arange(len(detections))])
