# SPDX-License-Identifier: GPL-3.0-or-later
"""One target in noise, from samples through `RadarProcessor` to its detection's errors."""

import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .. import __version__, checks
from ..arrays import Array, Complex
from ..channel import Noise, Scene, Target
from ..errors import InputError, SpoiledBurst
from ..link import Transmitter
from ..radar import Cpi, RadarProcessor, RadarSettings
from ..radar.cpi import MAX_ANTENNAS
from ..radar.records import ArrayDetection, Detection
from ..radar.user_stages import loaded
from ..waveform import Waveform
from .bounds import angle_bound
from .workers import WorkersFailed

_GATE = 2  # cells: a detection that is further from the target is a false alarm
_MARGIN = 2  # cells between the targets and the ends of the prefix or map
_DOPPLER = 0.05  # subcarriers at most, at which inter-carrier interference costs 0.04 dB
_WIDEST_DEG = 50
_UNAMBIGUOUS = 0.8  # the share of the phase steps that targets may have


class Sums(NamedTuple):
    """Over the trials at each SNR. The errors' powers are over the hits, as [point, quantity]."""

    hits: Array
    false_alarms: Array
    squares: Array
    fourth_powers: Array
    angle_bounds: Array


class DetectionTrials:
    """Targets at random places between the cells. All SNRs share each target and its noise.

    Args:
        receivers: several, or several transmitters, are a line array, by default of half a
            wavelength.

    Attributes:
        antennas: of the cube.
    """

    def __init__(self, wf: Waveform, settings: RadarSettings, receivers: int) -> None:
        self.wf = checks.instance("wf", wf, Waveform)
        self.receivers = checks.integer("antennas", receivers, 1, MAX_ANTENNAS)
        self.antennas = self.receivers * wf.tx_antennas
        spacing = checks.instance("settings", settings, RadarSettings).array_spacing
        if spacing is None and self.antennas > 1:
            spacing = wf.wavelength / 2
        self.settings = replace(settings, array_spacing=spacing, stages=loaded(settings.stages))

        chain = RadarProcessor(wf, self.settings)
        names = [*chain.stages]
        self._last_stage = names[names.index("track") - 1]
        for place in {*names[names.index("track") :]}.intersection(settings.stages or ()):
            raise InputError(f"the study ends before the tracker, so the stage {place} has no use")
        checks.integer("cp_len", wf.cp_len, 2 * _MARGIN + 1, 2**16, why="targets lie within it")
        self._farthest = min(wf.cp_len, chain.spec.range_cells or wf.range_cells) - _MARGIN
        self._fastest = max(_DOPPLER * wf.burst_len / wf.subcarriers, 0.5)
        self._fastest = min(self._fastest, wf.symbols / 2 - 1)

    def burst(self) -> tuple[Complex, Complex]:
        """The samples and the grid that every trial sends."""
        return Transmitter(self.wf).next_burst()

    def run(self, trials: range, snr_db: Sequence[float], seed: int, version: str) -> Sums:
        """The chain and the user's stages start afresh, so the order of calls does not matter."""
        if version != __version__:
            raise WorkersFailed(f"it has gr-friqir {__version__}, and the study has {version}")
        wf, (samples, sent) = self.wf, self.burst()
        chain = RadarProcessor(wf, deepcopy(self.settings))
        symbols = samples.reshape(-1, wf.symbols, wf.symbol_len)[0, :, wf.cp_len :]
        energy = np.sum(abs(symbols) ** 2, dtype=float)
        spacing = self.settings.array_spacing
        counts, errors = np.zeros(len(snr_db), int), np.zeros((len(snr_db), 3))
        sums = Sums(counts, counts.copy(), errors, errors.copy(), np.zeros(len(snr_db)))
        for trial in trials:
            rng = np.random.default_rng([seed, trial, 5])
            target = self._target(rng)
            scene = Scene(wf, [target], antennas=self.receivers, spacing=spacing)
            echo = np.atleast_2d(scene.echo(samples))[:, : wf.burst_len]
            noise = Noise(int(rng.integers(2**53))).draw(echo.size).reshape(echo.shape)
            for point, level in enumerate(snr_db):
                received = echo + np.float32(math.sqrt(energy) * 10 ** (-level / 20)) * noise
                time_s = (trial * len(snr_db) + point) * wf.burst_time
                try:
                    found = chain(Cpi(received, sent, time_s), self._last_stage).detections
                except SpoiledBurst as reason:
                    raise InputError(f"a burst at {level:g} dB was spoiled: {reason}") from None
                self._count(sums, point, target, found)
        return sums

    def _target(self, rng: np.random.Generator) -> Target:
        wf, spacing = self.wf, self.settings.array_spacing
        widest = 0.0
        if spacing:
            sine = min(_UNAMBIGUOUS * wf.wavelength / (2 * spacing), 1)
            widest = min(math.degrees(math.asin(sine)), _WIDEST_DEG)
        return Target(
            rng.uniform(_MARGIN, self._farthest) * wf.range_resolution,
            rng.uniform(-self._fastest, self._fastest) * wf.velocity_resolution,
            phase_deg=rng.uniform(0, 360),
            angle_deg=rng.uniform(-widest, widest),
        )

    def _count(self, sums: Sums, point: int, target: Target, found: list[Detection]) -> None:
        wf, spacing = self.wf, self.settings.array_spacing
        reach = _GATE * wf.max_range / (2 * wf.highest_subcarrier + 1)
        near = [
            one
            for one in found
            if abs(one.range_m - target.range_m) <= reach
            and abs(one.velocity_mps - target.velocity_mps) <= _GATE * wf.velocity_resolution
        ]
        sums.false_alarms[point] += len(found) - bool(near)
        if not near:
            return
        hit = max(near, key=lambda one: one.power_db)
        errors = np.array([hit.range_m - target.range_m, hit.velocity_mps - target.velocity_mps, 0])
        if spacing and isinstance(hit, ArrayDetection):
            errors[2] = hit.angle_deg - target.angle_deg
            wavelengths = spacing / wf.wavelength
            sums.angle_bounds[point] += angle_bound(self.antennas, wavelengths, target.angle_deg)
        sums.hits[point] += 1
        sums.squares[point] += errors**2
        sums.fourth_powers[point] += errors**4
