# SPDX-License-Identifier: GPL-3.0-or-later
"""Displacement and breathing rate, from the complex values of one range cell over time."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Array
from ...errors import InputError
from .arc import fit_circle, unwrapped_angles
from .rhythm import FASTEST_HZ, LEAST_CYCLES, SLOWEST_HZ, Periodogram

_FEWEST = 12  # samples
_MOST_SCALE_ERROR, _MOST_SCATTER = 0.05, 0.25  # noise alone scatters by 0.52 of its circle's radius
_LEAST_PROMINENCE = 30
_JUMP = 6  # times the step that nine in ten stay under

_TOO_FEW = "there are too few bursts"
_NO_ARC = "the echo draws no clear arc, so it is still, weak, or not the only mover in its cell"
_TOO_FAST = "the echo moves too far between bursts to count its turns"
_NO_RHYTHM = (
    f"no steady rhythm of {60 * SLOWEST_HZ:g} to {60 * FASTEST_HZ:g} a minute stands out "
    f"for {LEAST_CYCLES:g} breaths or more"
)


@dataclass(frozen=True, eq=False)
class Motion:
    """What cannot be told is NaN in an array and otherwise `None`, and `problem` then says why.

    Args:
        displacement_m: at each of `time_s`, from their mean. Positive is away from the radar.
        scale_error: the displacement's standard error, as a share of it.
        reference_m: the range of the path that took off the radio's drift, if one did.
        depth_m: the displacement from peak to peak, without its noise and its extreme 2%.
    """

    time_s: Array
    displacement_m: Array
    breaths_per_minute: float | None = None
    scale_error: float | None = None
    problem: str = ""
    reference_m: float | None = None
    depth_m: float | None = None

    @property
    def duration_s(self) -> float:
        return float(np.ptp(self.time_s)) if len(self.time_s) else 0.0


def in_words(breaths_per_minute: float | None, depth_m: float | None) -> list[str]:
    """Those of the two that are known."""
    rate = [f"{breaths_per_minute:.1f} breaths a minute"] if breaths_per_minute else []
    return rate + ([f"{1000 * depth_m:.2f} mm from peak to peak"] if depth_m else [])


def measure_motion(
    values: ArrayLike, time_s: ArrayLike, wavelength: float, largest_echo: float = math.inf
) -> Motion:
    """Of the one echo that moves in a cell: values = c + a exp(-j 4 pi d(t) / wavelength).

    The static part c is the centre of a fitted circle, and d follows from the angle round it. That
    needs the radius to 5%, and under a fifth of a wavelength of motion between samples. The rate
    is the strongest line of d, or of the motion along an arc that is too short to give c.
    Time and memory grow with the number of samples times their duration.

    Args:
        largest_echo: the most that |a| can be. A drifting oscillator draws an arc too, but one
            with the radius of the whole cell.
    """
    wavelength = checks.real("wavelength", wavelength, 1e-9, 1e9)
    points, times = np.asarray(values, complex), np.asarray(time_s, float)
    checks.shaped("values", points, (times.size,))
    if not (np.isfinite(points).all() and np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("values and time_s must be finite, and time_s must rise")
    unknown = np.full(len(times), math.nan)
    if len(times) < _FEWEST:
        return Motion(times, unknown, problem=f"no displacement and no rate: {_TOO_FEW}")

    circle, spectrum = fit_circle(points), Periodogram(times)
    is_clear = circle.error < _MOST_SCALE_ERROR and circle.scatter < _MOST_SCATTER
    if not is_clear or np.abs(points - circle.centre).mean() > largest_echo:
        rate = _rate_along_arc(spectrum, _without_jumps(points, times))
        lacks = "no displacement" if rate else "no displacement and no rate"
        return Motion(times, unknown, rate, problem=f"{lacks}: {_NO_ARC}")
    angles = unwrapped_angles(points - circle.centre, times)
    if angles is None:
        return Motion(times, unknown, problem=f"no displacement and no rate: {_TOO_FAST}")
    metres_per_radian = wavelength / (4 * np.pi)
    metres = (angles.mean() - angles) * metres_per_radian
    rate, depth = _rate(spectrum, metres), _depth(metres, circle.scatter * metres_per_radian)
    problem = "" if rate else f"no rate: {_NO_RHYTHM}"
    return Motion(times, metres, rate, circle.error, problem, depth_m=depth)


def _depth(metres: Array, noise: float) -> float:
    """Noise would add to the peaks, so what does not stand out of it in the spectrum is dropped.

    It is as strong along the arc as across it, where the circle's fit has measured it.
    """
    from scipy import fft

    spectrum = fft.dct(metres, norm="ortho")
    spectrum[np.abs(spectrum) < 3 * noise] = 0
    return float(np.ptp(np.quantile(fft.idct(spectrum, norm="ortho"), [0.02, 0.98])))


def _rate(spectrum: Periodogram, values: Array, least_energy: float = 0) -> float | None:
    if spectrum.is_empty:
        return None
    line = spectrum.strongest(values)
    stands_out = line.prominence > _LEAST_PROMINENCE and line.energy > least_energy
    return 60 * line.hertz if stands_out else None


def _rate_along_arc(spectrum: Periodogram, points: Array) -> float | None:
    """A long arc has strong lines across its chord too, and any may be a harmonic."""
    offsets = points - points.mean()
    if not np.abs(offsets).max() > 1e-6 * abs(points.mean()):
        return None
    offsets *= np.exp(-0.5j * np.angle(np.sum(offsets**2)))
    across = 2 * np.abs(np.fft.rfft(offsets.imag, 4 * len(offsets))).max() ** 2 / len(offsets)
    return _rate(spectrum, offsets.real, least_energy=5 * across)


def _without_jumps(points: Array, times: Array) -> Array:
    """The static part jumps if the delay is measured anew, or if something is put down."""
    steps, spans = np.diff(points), np.diff(times)
    speeds = np.abs(steps) / spans
    steps[speeds > _JUMP * np.quantile(speeds, 0.9)] = 0
    return points[0] + np.concatenate([[0], np.cumsum(steps)])
