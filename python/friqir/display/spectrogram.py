# SPDX-License-Identifier: GPL-3.0-or-later
"""What the live and the saved pictures of a spectrogram share. Nothing here needs Qt."""

import numpy as np

from ..arrays import Array, decibels
from ..radar.phase import MicroDoppler, Spectrogram

MOST_COLUMNS = 1024  # about as many as a picture has pixels
_DEEPEST_DB = 60


def title_of(doppler: MicroDoppler) -> str:
    return "Micro-Doppler from {:.1f} to {:.1f} m".format(*doppler.span)


def colour_limits(power: Array) -> tuple[float, float]:
    """In dB: from just under the floor to the peak. Empty columns do not count."""
    levels = decibels(power[power > 0] if power.any() else np.ones(1))
    top = float(levels.max())
    return float(np.clip(np.median(levels) - 3, top - _DEEPEST_DB, top - 20)), top


class RecentSpectra:
    """The last `seconds`, a spectrum for each hop. `spectrogram` is replaced, and never changed."""

    def __init__(self, doppler: MicroDoppler, seconds: float) -> None:
        self._hop, count = doppler.hop, int(np.clip(seconds / doppler.hop, 2, MOST_COLUMNS))
        self._ages = np.arange(1 - count, 1) * doppler.hop
        power = np.zeros((count, len(doppler.velocities)), np.float32)
        self.spectrogram = Spectrogram(power, self._ages, doppler.velocities)

    def add(self, part: Spectrogram) -> None:
        both, now = Spectrogram.joined([self.spectrogram, part]), part.time_s[-1]
        rows = np.rint((both.time_s - now) / self._hop) + len(self._ages) - 1
        shown = (rows >= 0) & (rows < len(self._ages))
        power = np.zeros_like(self.spectrogram.power)
        power[rows[shown].astype(int)] = both.power[shown]
        self.spectrogram = Spectrogram(power, now + self._ages, part.velocity_mps)
