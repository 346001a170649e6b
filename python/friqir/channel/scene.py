# SPDX-License-Identifier: GPL-3.0-or-later
"""The echoes of a scene's objects."""

import math
import os
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Array, Complex, as_complex
from ..errors import InputError
from ..waveform import Waveform, demodulate
from ..waveform.ofdm import modem_of
from .scene_files import read_scene
from .targets import Target, Targets, as_targets

MOST_ANTENNAS = 256


class _Echo(NamedTuple):
    """A delay in samples; and for each symbol a gain, and cycles per sample and per receiver."""

    delay: float
    gains: Array
    dopplers: Array
    steerings: Array

    def of_transmitter(self, place: int, delay: int) -> "_Echo":
        """For one that is `place` receivers' spacings from the first, and sends that much later."""
        if not place:
            return self
        gains = self.gains * np.exp(2j * np.pi * place * self.steerings)
        return self._replace(delay=self.delay + delay, gains=gains)


@lru_cache(1024)
def _moving_for_good(target: Target) -> _kernels.SceneObject:
    """Kept here and not in the scene, which can then be pickled."""
    return target.moving(0)


class Scene:
    """Objects that move. Their phases change from symbol to symbol, and their delays by bursts.

    A target that reaches the radar recedes again. One whose echo would come a whole burst late is
    out of sight.

    Args:
        targets: `Target`s, `Walker`s and `Chest`s, or the path of a scene file.
        ici: without it, Doppler rotates whole symbols, as in the paper's maps.
        carrier_phase: whether an echo has the carrier's phase over its whole path. Otherwise its
            phase at time zero is `phase_deg`.
        antennas: receivers, in a line. Number n has exp(2 pi j n spacing sin(angle) / wavelength).
        spacing: metres between them, or `None` for half a wavelength. Several transmitters stand
            `antennas` times as far apart.
        transmitter: its (x, y) in a bistatic scene. Delay and phase count from the direct path,
            which is a target at that place.
    """

    def __init__(
        self,
        wf: Waveform,
        targets: Targets | str | os.PathLike[str],
        ici: bool = True,
        carrier_phase: bool = False,
        antennas: int = 1,
        spacing: float | None = None,
        transmitter: Sequence[float] = (0.0, 0.0),
    ) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        self._symbol_time = wf.symbol_len / wf.sample_rate
        self._ici = checks.flag("ici", ici)
        self.antennas = checks.integer("antennas", antennas, 1, MOST_ANTENNAS)
        self.spacing = (
            wf.wavelength / 2 if spacing is None else checks.real("spacing", spacing, 1e-9, 1e3)
        )
        try:
            x, y = transmitter
        except (TypeError, ValueError):
            raise checks.refusal("transmitter", transmitter, "(x, y) in metres") from None
        self._transmitter = complex(*(checks.real("transmitter", v, -1e12, 1e12) for v in (x, y)))

        if isinstance(targets, str | os.PathLike):
            targets = read_scene(targets)
        self.targets = as_targets(targets)
        for target in self.targets:
            checks.real("range_m", target.range_m, 0, wf.burst_len * wf.range_resolution)
        # For each part of each object, the range at which the path adds no phase.
        self._phase_origins: Array | float = 0.0
        if not checks.flag("carrier_phase", carrier_phase) and self.targets:
            starts = (self._reflections(target, np.zeros(1))[0] for target in self.targets)
            self._phase_origins = np.array([parts[0] for parts in starts for _ in parts])

    def echo(self, burst: ArrayLike, time: float = 0.0) -> Complex:
        """The echo of OFDM symbols that were sent from `time` on, in seconds.

        The burst is [transmitter, sample], or the first transmitter's [sample], from which the
        waveform's others follow. With several antennas the echo is [antenna, sample]. It starts
        when the burst does, and is longer by the longest delay.
        """
        wf, grids = self._wf, self._grids(as_complex(burst))
        symbols, time = len(grids[0]), checks.real("time", time)
        echoes = [echo for echo in self._echoes(time, symbols) if echo.delay <= wf.burst_len]
        longest = max((math.ceil(echo.delay) for echo in echoes), default=0)
        length = symbols * wf.symbol_len + longest + (len(grids) - 1) * wf.tx_delay
        samples = np.zeros((self.antennas, length), np.complex64)
        modem = modem_of(wf)
        for index, grid in enumerate(grids):
            for echo in echoes:
                own = echo.of_transmitter(index * self.antennas, index * wf.tx_delay)
                _kernels.add_echo(modem, grid, *own, self._ici, samples)
        return samples if self.antennas > 1 else samples[0]

    def _grids(self, sent: Complex) -> list[Complex]:
        """Each transmitter's, without its own delay, which its echoes get instead."""
        wf = self._wf
        if sent.ndim == 1:
            return [demodulate(wf, sent)] * wf.tx_antennas
        if sent.ndim != 2 or not len(sent) or wf.tx_antennas not in (1, len(sent)):
            allowed = f"[sample] or [transmitter, sample], with tx_antennas = {wf.tx_antennas}"
            raise InputError(f"burst has shape {sent.shape}, and must be {allowed}")
        cycles = wf.tx_delay * (np.arange(wf.subcarriers) / wf.subcarriers - 0.5)
        return [
            demodulate(wf, samples) * as_complex(np.exp(2j * np.pi * index * cycles))
            for index, samples in enumerate(sent)
        ]

    def _reflections(self, target: Target, times: Array) -> tuple[Array, Array, Array]:
        """Ranges, sines of angles and gains, as [part, time]. The times are a symbol apart."""
        if callable(target.trajectory):
            moving = target.moving(times[0], self._symbol_time, len(times))
        else:
            moving = _moving_for_good(target)
        ranges, sines, gains = moving.reflections(times, self._wf.wavelength, self._transmitter)
        if type(target) is Target and target.velocity_mps and not self._transmitter:
            arrival = -target.range_m / target.velocity_mps
            if (
                times[0] <= arrival <= times[-1]
            ):  # it reaches the radar, and keeps its Doppler shift
                straight = target.range_m + target.velocity_mps * times
                ranges[0] = -straight if straight[0] < 0 else straight
        return ranges, sines, gains

    def _echoes(self, time: float, symbols: int) -> list[_Echo]:
        wf, times = self._wf, time + self._symbol_time * np.arange(symbols + 1)
        if not self.targets:
            return []
        each = [self._reflections(target, times) for target in self.targets]
        ranges, sines, gains = (np.concatenate(parts) for parts in zip(*each, strict=True))
        cycles = (self._phase_origins - ranges) * (2 / wf.wavelength)
        return list(
            map(
                _Echo,
                (ranges[:, 0] / wf.range_resolution).tolist(),
                (gains * np.exp(2j * np.pi * cycles))[:, :-1],
                (cycles[:, 1:] - cycles[:, :-1]) / wf.symbol_len,
                sines[:, :-1] * (self.spacing / wf.wavelength),
            )
        )
