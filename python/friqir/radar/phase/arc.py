# SPDX-License-Identifier: GPL-3.0-or-later
"""The arc that a moving echo draws round the static ones in its cell."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array

_LARGEST_STEP = 0.8 * np.pi  # radians between two samples


class Circle(NamedTuple):
    """`scatter` is the RMS distance from it and `error` the radius's, as shares of the radius."""

    centre: complex
    scatter: float
    error: float


def fit_circle(points: Array) -> Circle:
    """Taubin's fit of a |z|^2 + b x + c y + d = 0, to at least 4 points in order of time.

    A plain least-squares fit would shrink the circle of a short arc. The error is to first order,
    and counts residuals that follow each other closely as fewer independent ones.
    """
    mean = points.mean()
    scale = math.sqrt(np.mean(np.abs(points - mean) ** 2))
    if not scale > 1e-6 * abs(mean):  # what is left is rounding
        return Circle(mean, math.inf, math.inf)
    z = (points - mean) / scale
    terms = np.column_stack([(np.abs(z) ** 2 - 1) / 2, z.real, z.imag])
    a, b, c = np.linalg.eigh(np.einsum("ni,nj->ij", terms, terms))[1][:, 0]
    if abs(a) < 1e-9:
        return Circle(mean, math.inf, math.inf)
    centre = -complex(b, c) / a
    distances, angles = np.abs(z - centre), np.angle(z - centre)
    radius = distances.mean()
    residuals = distances / radius - 1
    variance = np.sum(residuals**2) / (len(z) - 3)
    alike = np.clip(np.sum(residuals[1:] * residuals[:-1]) / (np.sum(residuals**2) + 1e-30), 0, 0.9)

    # Only the part of a change of radius that no move of the centre can imitate tells the radius.
    moves = np.column_stack([np.cos(angles), np.sin(angles)])
    telling = np.sum((1 - moves @ np.linalg.lstsq(moves, np.ones(len(z)), rcond=None)[0]) ** 2)
    error = math.sqrt(variance * (1 + alike) / (1 - alike) / max(telling, 1e-30))
    return Circle(mean + scale * centre, math.sqrt(variance), error)


def unwrapped_angles(offsets: Array, times: Array) -> Array | None:
    """Of points round the origin, or `None` if whole turns may have been missed."""
    angles, spans = np.angle(offsets), np.diff(times)
    unbroken = spans < 1.5 * np.median(spans)

    # Motion that never enters some sector of the circle is taken not to cross it in a short gap.
    ordered = np.sort(angles)
    sectors = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    if sectors.max() > np.pi / 3 and spans[~unbroken].sum() < spans.sum() / 4:
        within = (angles - ordered[sectors.argmax()] - sectors.max() / 2) % (2 * np.pi)
        if np.abs(np.diff(within))[unbroken].max() < _LARGEST_STEP:
            return within

    angles = np.unwrap(angles)
    steps = np.abs(np.diff(angles))
    unseen = np.quantile(steps / spans, 0.9) * spans.max()
    return angles if max(steps.max(), unseen) < _LARGEST_STEP else None
