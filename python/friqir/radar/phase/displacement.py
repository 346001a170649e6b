# SPDX-License-Identifier: GPL-3.0-or-later
"""Following one range cell from burst to burst, against the cross-talk's phase."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ... import checks
from ...arrays import Array
from ...waveform import Waveform
from ..calibration import same_tuning
from ..cpi import Cpi
from ..frame import RadarFrame
from .motion import Motion, measure_motion
from .responses import Responses, band_window, checked_range, steering

WINDOW = 30.0  # seconds

_MOST_SAMPLES = 1024  # in a window
_LEAST_APART = 0.25  # cells; nearer to the reference, a range has nothing more to tell
_FINENESS = 32  # trial ranges in a cell
_WEAKEST_REFERENCE = 10 ** (-25 / 20)  # of the strongest path, whose sidelobes are lower
_OVER_NOISE = 10  # times the median amplitude


class BreathingMeter:
    """The displacement of what moves at one range, and its breathing rate. It is also a stage.

    Each burst gives the first antenna's gain at rest h(r), as it was heard. With the cross-talk at
    r0, whose response at r is p,

        z = h(r) / (h(r0) - p h(r))

    is free of the radio's drift in phase and gain, also where the two share a cell. `motion` hands
    z to `measure_motion`. Within a cell z loses much of the echo, so where it tells too little,
    h(r) itself is tried. A retune, or a time that does not rise, starts anew.

    Args:
        range_m: where to look. It need not be the middle of a cell.
        window: how many of the last seconds are measured. Bursts are averaged if it has over 1,024.
        phase_reference: the cross-talk is sought within a cell of this range. With `None`, or with
            no such path, z = h(r).
        on_motion: gets all of a long run's displacement in pieces that join: one at the end of each
            window, and the last at `finish`.

    Attributes:
        reference_m: where the first burst had the cross-talk, or `None`.
    """

    def __init__(
        self,
        wf: Waveform,
        range_m: float,
        window: float = WINDOW,
        phase_reference: float | None = 0.0,
        on_motion: Callable[[Motion], object] | None = None,
    ) -> None:
        self.range_m = checked_range("range_m", range_m, wf)
        self.window = checks.real("window", window, 1e-6, 300)
        if phase_reference is not None:
            phase_reference = checked_range("phase_reference", phase_reference, wf)
        self._wf, self._sought, self._on_motion = wf, phase_reference, on_motion
        self._carrier_freq, self._latest = wf.carrier_freq, math.inf
        self.reference_m: float | None = None
        self._samples: deque[Array] = deque()  # sums over bursts of 1, the time, h(r) and z
        self._opened = self._last_given = math.nan  # the last sample's start; the last piece's end
        self._fresh = 0  # samples that `on_motion` has not had

    def __call__(self, frame: RadarFrame) -> None:
        self.add(frame.raw, frame.delay)

    def add(self, cpi: Cpi, delay: float = 0.0) -> None:
        """Takes a burst, with so many samples off every range. Raises `SpoiledBurst`."""
        heard = Responses(self._wf, cpi, delay)
        gains = heard.at_rest()
        carrier_freq = cpi.carrier_freq or self._carrier_freq
        if cpi.time_s <= self._latest or not same_tuning(carrier_freq, self._carrier_freq):
            self.finish()
            self._samples.clear()
            self._carrier_freq, self._last_given = carrier_freq, math.nan
            self._aim(gains, band_window("hann", heard.occupied))
        self._latest, own = cpi.time_s, np.sum(self._at_range * gains)
        reference = 1 if self.reference_m is None else np.sum(self._at_reference * gains)
        middle = cpi.time_s + self._wf.burst_time / 2
        self._keep(np.array([1, middle, own, own / reference if reference else 0]))

    def motion(self) -> Motion:
        """Over the last window. Another thread may call this while bursts are added."""
        sums = np.array(self._samples.copy()).reshape(-1, 4)
        times, own, ratios = (sums[:, 1:] / sums[:, :1]).T
        wavelength = self._wf.wavelength * self._wf.carrier_freq / self._carrier_freq
        motion = measure_motion(ratios, times.real, wavelength)
        if motion.problem and self.reference_m is not None and len(own):
            plain = measure_motion(own, times.real, wavelength, np.abs(own).mean() / 2)
            tells_more = not (plain.problem and (motion.breaths_per_minute or motion.depth_m))
            if plain.breaths_per_minute and tells_more:
                return plain
        return replace(motion, reference_m=self.reference_m)

    def summary(self, motion: Motion) -> dict[str, Any]:
        """Its range, and all of that motion but the arrays."""
        names = "duration_s", "breaths_per_minute", "depth_m", "scale_error", "reference_m"
        known = {name: getattr(motion, name) for name in (*names, "problem")}
        return {"range_m": self.range_m} | known

    def finish(self) -> None:
        """Hands `on_motion` what it has not had."""
        fresh, self._fresh = self._fresh, 0
        if not (fresh and self._on_motion):
            return
        motion = self.motion()
        metres = motion.displacement_m
        if len(metres) > fresh and not math.isnan(self._last_given):
            metres = metres + self._last_given - metres[-fresh - 1]
        self._last_given = metres[-1]
        self._on_motion(
            replace(motion, time_s=motion.time_s[-fresh:], displacement_m=metres[-fresh:])
        )

    def _keep(self, sample: Array) -> None:
        samples, time = self._samples, sample[1].real
        if self._fresh and time - self._opened < self.window / _MOST_SAMPLES:
            samples[-1] = samples[-1] + sample
            return
        while samples and time - (samples[0][1] / samples[0][0]).real > self.window:
            if len(samples) <= self._fresh + 1:  # the next piece needs one to join on to
                self.finish()
            samples.popleft()
        samples.append(sample)
        self._opened, self._fresh = time, self._fresh + 1

    def _aim(self, gains: Array, window: Array) -> None:
        cell, width = self._wf.range_resolution, len(window)
        place, reference = self.range_m / cell, self._find_reference(window * gains)
        self.reference_m = None if reference is None else reference * cell
        if reference is not None and abs(place - reference) < _LEAST_APART:
            place = reference + math.copysign(_LEAST_APART, self.range_m - (self._sought or 0))
        self._at_range = window * steering(width, place)
        if reference is not None:
            overlap = np.sum(window * steering(width, reference - place))
            self._at_reference = window * steering(width, reference) - overlap * self._at_range

    def _find_reference(self, windowed: Array) -> float | None:
        """In cells. A path that is nearer to `range_m` than to where it is sought is the mover."""
        if self._sought is None:
            return None
        sought, place = (r / self._wf.range_resolution for r in (self._sought, self.range_m))
        trials = sought + np.arange(-_FINENESS, _FINENESS + 1) / _FINENESS
        near = np.abs(np.einsum("rk,k->r", steering(len(windowed), trials), windowed))
        profile, top = np.abs(np.fft.fft(windowed, 2 * len(windowed))), int(near.argmax())
        least = max(_WEAKEST_REFERENCE * profile.max(), _OVER_NOISE * np.median(profile))
        is_path = 0 < top < len(trials) - 1 and near[top] > least
        is_mover = abs(trials[top] - sought) > max(abs(trials[top] - place), 2 / _FINENESS)
        return float(trials[top]) if is_path and not is_mover else None
