# SPDX-License-Identifier: GPL-3.0-or-later
"""The strongest path of a burst, found with the whole gain of its map."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Complex
from ..errors import SpoiledBurst
from ..waveform import Waveform, demodulate
from .cube import MapSpec
from .fractional_delay import path_delay
from .range_doppler import RangeDoppler


class Path(NamedTuple):
    """A path that stands out of a map's noise.

    Args:
        lag: its delay in samples, within half the FFT of zero.
        doppler: in cycles a sample, within half the symbol rate of zero.
        margin: its power over the least that stands out.
        profile: for each whole lag, the map's greatest amplitude at any velocity.
    """

    lag: float
    doppler: float
    margin: float
    profile: Array

    @property
    def blur(self) -> float:
        """The least change of lag that is neither noise nor a crossing of the next whole sample."""
        width = np.count_nonzero(self.profile > 0.7 * self.profile.max())
        return max(0.6, 0.4 * width / math.sqrt(self.margin))

    def shift_from(self, earlier: "Path") -> int:
        """By how many samples the profile has moved as a whole."""
        strong = np.flatnonzero(earlier.profile > earlier.profile.max() / 2)[:64]
        size = len(self.profile)
        shifts = np.arange(size) - size // 2
        moved = self.profile.take(strong[:, None] + shifts, mode="wrap")
        return int(shifts[np.einsum("l,ls->s", earlier.profile[strong], moved).argmax()])

    def is_like(self, earlier: "Path", shift: int) -> bool:
        """Whether all that was strong in the earlier profile is as strong, so much later."""
        strong = np.flatnonzero(earlier.profile > earlier.profile.max() * 0.7)
        ratios = self.profile.take(strong + shift, mode="wrap") / earlier.profile[strong]
        least = max(0.8 - 0.35 / math.sqrt(earlier.margin), 0.55)
        return bool(ratios.min() > least and ratios.max() < 1.8)

    def has_taken_over(self, earlier: "Path", shift: int, jump: int) -> bool:
        """Whether a path that was `jump` behind the strongest has only outgrown it.

        After a slip, that path would still be as far behind. `shift` is as for `is_like`.
        """
        size, behind = len(self.profile), int(earlier.profile.argmax()) + jump
        before, now = earlier.profile[behind % size], self.profile[(behind + shift) % size]
        least = earlier.profile.max() * max(0.03, earlier.margin**-0.5)
        return bool(abs(jump) < size // 2 and before > least and now < before / 3)


class PathFinder:
    """Maps all ranges, whatever the user's maps show, as a path may lie just before range zero."""

    def __init__(self, wf: Waveform) -> None:
        # The other transmitters' copies of a path are paths like any other here.
        self._wf, self._spec = wf, MapSpec(wf.replace(tx_antennas=1), "hann", remove_ridges=False)
        self._map = RangeDoppler.of(self._spec)

    def power(self, received: Complex, sent: Complex) -> Array:
        """The map of a burst's samples and its sent grid. Raises `SpoiledBurst`."""
        (power,) = self._map.many([(received, sent)])
        if isinstance(power, SpoiledBurst):  # raising that one would tie this frame in a cycle
            raise SpoiledBurst(*power.args)
        return power

    def path_in(self, power: Array, received: Complex, sent: Complex) -> Path | None:
        wf = self._wf
        # Noise alone tops its median by about log2(cells). Thrice that is no accident.
        median = float(np.median(power.ravel()[:: power.size // 2**14 | 1]))
        margin = float(power.max()) / (3 * math.log2(power.size) * median + 1e-38)
        if not margin > 1:
            return None
        peak = self._spec.axes.peak(power)
        near = math.remainder(peak.range_m / wf.range_resolution, wf.subcarriers)
        doppler = -peak.velocity_mps / wf.velocity_resolution / wf.burst_len
        lag = self.lag_near(near, doppler, received, sent)
        return Path(lag, doppler, margin, np.sqrt(power.max(axis=0)))

    def lag_near(self, near: float, doppler: float, received: Complex, sent: Complex) -> float:
        phases = 2 * np.pi * doppler * self._wf.symbol_len * np.arange(len(sent))
        return path_delay(demodulate(self._wf, received), sent, phases, near)

    def is_throughout(self, path: Path, received: Complex, sent: Complex) -> bool:
        """Whether most subcarriers and most symbols show the path.

        Another burst of the same kind matches too, but only by its pilots and its preamble.
        """
        wf = self._wf
        cells = demodulate(wf, received) * sent.conj()
        turns = path.doppler * wf.symbol_len * np.arange(wf.symbols)
        slope = path.lag * (np.arange(wf.subcarriers) / wf.subcarriers - 0.5)
        cells *= np.exp(-2j * np.pi * turns).astype(np.complex64)[:, None]
        cells *= np.exp(2j * np.pi * slope).astype(np.complex64)
        powers = np.square(np.abs(sent))
        for axis in 0, 1:
            sums, sent_power = cells.sum(axis=axis), powers.sum(axis=axis)
            parts = (sums[sent_power > sent_power.max() / 4] * sums.sum().conj()).real
            if np.median(parts) < 0.3 * parts.mean():
                return False
        return True
