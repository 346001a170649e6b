# SPDX-License-Identifier: GPL-3.0-or-later
"""The micro-Doppler spectrogram: a short-time Fourier transform that runs on across bursts."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ... import checks
from ...arrays import Array, Floats, as_floats
from ..cpi import Cpi
from ..cube import MapSpec
from ..frame import RadarFrame
from .responses import Responses, Span, cells_of, checked_range

_USUAL_RESOLUTION = 0.25  # m/s
_OVERSAMPLING = 4  # the grid's rate over the highest Doppler frequency
_HOPS = 8  # in a window
_MOST_STEPS = 2**14  # in a window
_REACH = 2  # steps from a symbol to the farthest point of the grid that it adds to


class Spectrogram(NamedTuple):
    """`power` is linear, as [time, velocity]. A steady unit echo on a range cell peaks at 1."""

    power: Floats
    time_s: Array
    velocity_mps: Array

    @classmethod
    def joined(cls, parts: Iterable["Spectrogram"]) -> "Spectrogram":
        powers, times, velocities = zip(*parts, strict=True)
        return cls(np.concatenate(powers), np.concatenate(times), velocities[0])


class MicroDoppler:
    """The velocities in a span of ranges over time, less what stands still.

        S(t, v) = max over r of |sum of w(t_m - t) (h_m(r) - mean) exp(j 4 pi v t_m / wavelength)|^2

    h_m is the range profile of the symbol at time t_m, and w a Hann window with a sum of 1 over the
    symbols that there are. Antennas are averaged. Pauses and lost bursts need no filling: symbols
    are spread onto an even grid by a cubic B-spline, whose aliases are 38 dB down or more. A time
    whose window lacks its symbols is left out.

    Args:
        spec: gives the range cells and their window.
        ranges: (near, far) in metres.
        duration: of the window, in seconds. `None` makes a velocity cell 0.25 m/s.
        max_velocity: in m/s. `None` is 32 velocity cells, or as many as the waveform has.
        phase_reference: as in `PhaseTap`.

    Attributes:
        ranges, span: the middles of the cells that it looks at, and their two outer edges.
        hop: the seconds from one spectrum to the next, an eighth of `duration`.
        velocities: of a spectrum's values, two to a cell.
    """

    def __init__(
        self,
        spec: MapSpec,
        ranges: Span,
        duration: float | None = None,
        max_velocity: float | None = None,
        phase_reference: float | None = None,
    ) -> None:
        self._spec, wf = checks.instance("spec", spec, MapSpec), spec.wf
        self._cells = cells_of("ranges", ranges, spec)
        self.ranges = spec.axes.ranges[self._cells]
        half = spec.axes.ranges[1] / 2
        self.span = max(self.ranges[0] - half, 0), self.ranges[-1] + half
        if phase_reference is not None:
            phase_reference = checked_range("phase_reference", phase_reference, wf)
        self._reference, shortest = phase_reference, 8 * wf.symbol_time
        if duration is None:
            duration = max(wf.wavelength / 2 / _USUAL_RESOLUTION, shortest)
        self.duration = checks.real("duration", duration, shortest, 1e12)
        cell = wf.wavelength / 2 / self.duration
        fastest = min(wf.max_velocity, cell * _MOST_STEPS / _OVERSAMPLING)
        if max_velocity is None:
            max_velocity = min(32 * cell, fastest)
        max_velocity = checks.real("max_velocity", max_velocity, 2 * cell, fastest)

        self._length = _HOPS * math.ceil(max_velocity / cell * _OVERSAMPLING / _HOPS - 1e-9)
        self._step, self.hop = self.duration / self._length, self.duration / _HOPS
        self._window = np.sin(np.pi * np.arange(self._length) / self._length) ** 2
        side = math.floor(2 * max_velocity / cell + 1e-9)
        self._bins = np.arange(-side, side + 1)
        self.velocities = self._bins * cell / 2
        self._droop = np.sinc(self._bins / (2 * self._length)) ** 8
        # Most of the weight that one burst has in the middle of the window.
        share = min(wf.burst_time / self.duration, 1)
        weight = (share + math.sin(math.pi * share) / math.pi) / 2 * self.duration / wf.symbol_time
        self._least_weight = 0.9 * weight
        self._start_anew()

    def of_frame(self, frame: RadarFrame) -> Spectrogram:
        """`add` for a frame that has passed the stage `clean`.

        Cleaning takes all within two of a burst's velocity cells for clutter. So if a burst is
        under half as long as the window, it is used as it was heard.
        """
        is_long = self._spec.wf.burst_time >= self.duration / 2
        return self._add(frame.cpi if is_long else frame.raw, frame.raw, frame.delay)

    def add(self, cpi: Cpi, delay: float = 0.0) -> Spectrogram:
        """The spectra that this burst completes. Raises `SpoiledBurst`."""
        return self._add(cpi, cpi, delay)

    def finish(self) -> Spectrogram:
        """The last spectra. The next burst starts anew."""
        rest = self._spectra(len(self._grid) + self._length)
        self._start_anew()
        return rest

    def _start_anew(self) -> None:
        # As [step, channel], from the next window's start. Channel 0 counts the symbols.
        self._grid = np.zeros((0, 1), np.complex64)
        self._origin, self._passed, self._latest = 0.0, 0, -math.inf

    def _add(self, cpi: Cpi, heard: Cpi, delay: float) -> Spectrogram:
        wf = self._spec.wf
        profiles = Responses(wf, cpi, delay).by_range(self._spec, self._cells)
        if self._reference is not None:
            profiles *= Responses(wf, heard, delay).reference_phasor(self._reference)
        values = np.hstack([np.ones((wf.symbols, 1)), *profiles])

        parts = []
        follows = 0 < cpi.time_s - self._latest < wf.burst_time + self.duration
        if not follows or values.shape[1] != self._grid.shape[1]:
            parts.append(self.finish())
            self._grid = np.zeros((0, values.shape[1]), complex)
            self._origin = cpi.time_s + wf.burst_time / 2 % self.hop - self.duration
        self._latest = cpi.time_s
        times = cpi.time_s - self._origin + (np.arange(wf.symbols) + 0.5) * wf.symbol_time
        places = np.maximum(times / self._step - self._passed, _REACH)
        self._spread(places, values)
        return Spectrogram.joined([*parts, self._spectra(int(places[-1]) - _REACH)])

    def _spread(self, places: Array, values: Array) -> None:
        from scipy.sparse import csc_matrix

        steps = places.astype(int)[:, None] + np.arange(1 - _REACH, _REACH + 1)
        away = np.abs(steps - places[:, None])
        weights = ((2 - away) ** 3 - 4 * np.maximum(1 - away, 0) ** 3) / 6
        shape = max(steps[-1, -1] + 1, len(self._grid)), len(places)
        starts = np.arange(len(places) + 1) * 2 * _REACH
        grid = csc_matrix((weights.ravel(), steps.ravel(), starts), shape) @ values
        grid[: len(self._grid)] += self._grid
        self._grid = grid

    def _spectra(self, end: int) -> Spectrogram:
        """Of the windows that end by that step, which then leave the grid."""
        from scipy import fft

        length, hop, powers, times = self._length, self._length // _HOPS, [], []
        starts = range(0, end - length + 1, hop)
        for start in starts:
            part = self._grid[start : start + length]
            part = part * self._window[: len(part), None]
            sums = part.sum(axis=0)
            if (weight := sums[0].real) < self._least_weight:
                continue
            moving = (part[:, 1:] - part[:, :1] * sums[1:] / weight) / weight
            # What recedes has a phase that falls.
            spectrum = fft.ifft(moving, 2 * length, axis=0, norm="forward")[self._bins]
            power = np.square(np.abs(spectrum)).reshape(len(self._bins), -1, len(self.ranges))
            powers.append(power.mean(axis=1).max(axis=1) / self._droop)
            times.append(self._origin + (self._passed + start + length / 2) * self._step)
        self._grid, self._passed = self._grid[len(starts) * hop :], self._passed + len(starts) * hop
        power = as_floats(powers).reshape(len(times), len(self._bins))
        return Spectrogram(power, np.array(times), self.velocities)
