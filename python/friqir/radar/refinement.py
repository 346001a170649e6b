# SPDX-License-Identifier: GPL-3.0-or-later
"""Maximum-likelihood range, velocity and gains for each detection, without the window's loss.

In a cube with no window, a point echo is g(antenna) u(row - v) w(column - r), where u and w are the
Dirichlet kernels of the symbols and of the occupied subcarriers. The place that maximises
sum over antennas of |<u w, cube>|^2 / |u w|^2 is the estimate. The cells within 8 of it hold about
95% of the information. Echoes are fitted in turn, from the strongest down, each to what the others
leave (RELAX), since their sidelobes are only 13 dB down. It holds for point echoes a cell or more
apart, from about 13 dB of SNR.
"""

import math
from collections.abc import Sequence

import numpy as np

from .. import _kernels, checks
from ..arrays import Array, decibels
from .cube import MapSpec, RadarCube
from .echoes import occupied_among
from .frame import RadarFrame
from .range_doppler import RangeDoppler
from .records import Detection
from .settings import RadarSettings

MOST_ECHOES = 64

_REACH = 8  # cells
_SEARCH = np.linspace(-1.5, 1.5, 13)  # round a detection, in cells
_STEPS = 0.1, 0.01  # between the three points of a parabola, in cells
_SWEEPS = 3
_AGREEMENT = 6, 0.01  # a detection moves by so many of its errors, plus so many cells, at most


class _Axis:
    """A transform of the symbols or subcarriers `used`, whose first `kept` cells the cube has."""

    def __init__(self, used: Array, length: int, kept: int) -> None:
        runs = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
        self._runs = [(run.mean(), len(run), len(run) / len(used)) for run in runs]
        self._length, self._kept = length, kept
        self.spread = length / (2 * math.pi * math.sqrt(2 * max(used.var(), 1e-12)))
        """The Cramer-Rao bound on a place in cells, times the root of the SNR."""

    def cells_round(self, place: float) -> Array:
        count = min(2 * _REACH + 1, self._kept)
        first = round(place) - count // 2
        if self._kept < self._length:
            first = min(max(first, 0), self._kept - count)
        return (first + np.arange(count)) % self._length

    def response(self, cells: Array, places: Array | float) -> Array:
        """[place, cell], for unit echoes."""
        turns = -np.subtract.outer(places, cells) / self._length
        turns -= np.rint(turns)
        return sum(
            share * np.exp(2j * np.pi * middle * turns) * np.sinc(count * turns)
            for middle, count, share in self._runs
        ) / np.sinc(turns)


class _Fit:
    """Echoes at `places`, as [echo, (row, column)], and what they leave of the cells round each."""

    def __init__(self, values: Array, axes: tuple[_Axis, _Axis], places: Array) -> None:
        self._axes, self.places = axes, places.copy()
        self._cells = rows, columns = [
            np.array([axis.cells_round(place) for place in places[:, n]])
            for n, axis in enumerate(axes)
        ]
        self.residuals = values[:, rows[:, :, None], columns[:, None]].astype(complex)
        self.gains = np.zeros((len(places), len(values)), complex)
        for sweep in range(_SWEEPS if len(places) > 1 else 1):
            for echo in range(len(places)):
                self._add(echo, 1)
                self._move(echo, searches=not sweep)
                self._add(echo, -1)

    def _add(self, echo: int, sign: int) -> None:
        down, along = map(_Axis.response, self._axes, self._cells, self.places[echo])
        gains = sign * self.gains[echo, :, None, None, None]
        self.residuals += gains * (down[:, :, None] * along[:, None])

    def _move(self, echo: int, searches: bool) -> None:
        if searches:
            powers = self._match(echo, _SEARCH)[1]
            self.places[echo] += _SEARCH[[*np.unravel_index(np.argmax(powers), powers.shape)]]
        for step in _STEPS:
            powers = self._match(echo, step * np.arange(-1, 2))[1]
            for n, (before, own, after) in enumerate((powers[:, 1], powers[1])):
                if (bend := 2 * own - before - after) > 0:
                    self.places[echo, n] += np.clip(step * (after - before) / (2 * bend), -0.2, 0.2)
        self.gains[echo] = self._match(echo, np.zeros(1))[0][:, 0, 0]

    def _match(self, echo: int, offsets: Array) -> tuple[Array, Array]:
        """On a grid round its place, the gains that fit best and the energy that they explain."""
        down, along = (
            axis.response(cells[echo], place + offsets)
            for axis, cells, place in zip(self._axes, self._cells, self.places[echo], strict=True)
        )
        beams = np.einsum("aij,rj->air", self.residuals[:, echo], along.conj())
        beams = np.einsum("air,vi->avr", beams, down.conj())
        energies = np.outer(*(np.sum(abs(one) ** 2, axis=1) for one in (down, along))) + 1e-30
        return beams / energies, np.sum(abs(beams) ** 2, axis=0) / energies


def _refined(
    cube: RadarCube, subcarriers: Array, detections: Sequence[Detection]
) -> dict[int, tuple[Detection, Array]]:
    """By their index, the detections that the fit improves, each with its antennas' gains."""
    wf, (antennas, rows, columns) = cube.spec.wf, cube.values.shape
    axes = _Axis(np.arange(rows), rows, rows), _Axis(subcarriers, wf.subcarriers, columns)
    units, zero = np.array([wf.velocity_resolution, wf.range_resolution]), (rows // 2, 0)
    found = np.array([(one.velocity_mps, one.range_m) for one in detections])
    fit = _Fit(cube.values, axes, found / units + zero)
    powers = np.mean(abs(fit.gains) ** 2, axis=1)
    # What the fit leaves counts as noise: sidelobes of what is no point, or was not detected.
    snrs = (powers + 1e-30) / (np.mean(abs(fit.residuals) ** 2, axis=(0, 2, 3)) + 1e-30)

    better = {}
    for index, one in enumerate(detections):
        place = (fit.places[index] - zero) * units
        errors = units * [axis.spread / math.sqrt(antennas * snrs[index]) for axis in axes]
        before = np.array([one.velocity_error_mps, one.range_error_m])
        before = np.where(before > 0, before, units / 2)
        agrees = abs(place - found[index]) <= _AGREEMENT[0] * before + _AGREEMENT[1] * units
        if agrees.all() and (errors < before).all():
            levels = decibels([powers[index], snrs[index]])
            numbers = *place[::-1], *levels, *errors[::-1]
            better[index] = Detection(*map(float, numbers)), fit.gains[index]
    return better


class RefineStage:
    """With `refine`, fits the `MOST_ECHOES` strongest detections to the burst with no window.

    One stays as it is if the fit is no more accurate, or contradicts it.
    """

    def __init__(self, spec: MapSpec, chosen: RadarSettings) -> None:
        self._build: RangeDoppler | None = None
        if checks.flag("refine", chosen.refine):
            bare = MapSpec(spec.wf, "rectangular", remove_ridges=False)
            self._build = RangeDoppler.of(bare, chosen.delay, chosen.threads)

    def __call__(self, frame: RadarFrame) -> None:
        if self._build is None or not frame.detections:
            return
        detections = sorted(frame.detections, key=lambda one: -one.power_db)
        occupied = occupied_among(_kernels.column_power(frame.cpi.sent))
        subcarriers = np.flatnonzero(occupied) - len(occupied) // 2
        better = _refined(self._build.cube(frame.cpi), subcarriers, detections[:MOST_ECHOES])
        for index, (detection, gains) in better.items():
            detections[index], frame.gains[detection] = detection, gains
        frame.detections = sorted(detections, key=lambda one: -one.power_db)
