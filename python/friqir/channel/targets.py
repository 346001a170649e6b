# SPDX-License-Identifier: GPL-3.0-or-later
"""Echoes of point targets, as a monostatic radar receives them."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import _kernels, checks
from ..arrays import Complex
from ..waveform import Waveform, demodulate
from ..waveform.ofdm import modem_of
from ..waveform.parameters import SPEED_OF_LIGHT


@dataclass(frozen=True)
class Target:
    """A point target at time zero. A positive velocity moves away.

    `power_db` and `phase_deg` are the echo's, against the sent signal. Cross-talk is a strong
    target that is near and at rest.
    """

    range_m: float
    velocity_mps: float = 0.0
    power_db: float = 0.0
    phase_deg: float = 0.0

    def __post_init__(self) -> None:
        checks.real("range_m", self.range_m, 0, 1e12)
        checks.real("velocity_mps", self.velocity_mps, -SPEED_OF_LIGHT, SPEED_OF_LIGHT)
        checks.real("power_db", self.power_db, -300, 300)
        checks.real("phase_deg", self.phase_deg)


Targets = Iterable[Target | Sequence[float]]

PAPER_SCENE = (Target(0.1, 0, 0), Target(10, 50, -30), Target(20, -20, -35))
"""The paper's cross-talk and two objects. It gives no powers, so these are ours."""


class Scene:
    """Targets that move at constant velocity. Their ranges change from burst to burst.

    A target that reaches the radar passes it and recedes. One whose echo would come a whole burst
    late is out of sight. Without `ici`, Doppler rotates whole symbols, as in the paper's maps.
    """

    def __init__(self, wf: Waveform, targets: Targets, ici: bool = True) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        self._ici = checks.flag("ici", ici)
        try:
            self.targets = tuple(t if isinstance(t, Target) else Target(*t) for t in targets)
        except TypeError:
            allowed = "a list of Target, or of (range_m, velocity_mps, power_db)"
            raise checks.refusal("targets", targets, allowed) from None
        for target in self.targets:
            checks.real("range_m", target.range_m, 0, wf.burst_len * wf.range_resolution)

    def echo(self, burst: ArrayLike, time: float = 0.0) -> Complex:
        """The echo of OFDM symbols that were sent from `time` on, in seconds.

        It starts when they do, and is longer than they are by the longest delay.
        """
        wf = self._wf
        grid = demodulate(wf, burst)
        paths = [self._path(target, time) for target in self.targets]
        paths = [path for path in paths if path[0] <= wf.burst_len]
        longest = max((math.ceil(delay) for delay, _, _ in paths), default=0)
        samples = np.zeros(len(grid) * wf.symbol_len + longest, np.complex64)
        for delay, doppler, gain in paths:
            _kernels.add_echo(modem_of(wf), grid, delay, doppler, gain, self._ici, samples)
        return samples

    def _path(self, target: Target, time: float) -> tuple[float, float, complex]:
        """Delay in samples, Doppler in cycles per sample, and gain."""
        wf = self._wf
        position = target.range_m + target.velocity_mps * time
        range_rate = -target.velocity_mps if position < 0 else target.velocity_mps
        cycles = target.phase_deg / 360 - 2 * (abs(position) - target.range_m) / wf.wavelength
        return (
            abs(position) / wf.range_resolution,
            -2 * range_rate / wf.wavelength / wf.sample_rate,
            cmath.rect(10 ** (target.power_db / 20), 2 * math.pi * cycles),
        )
