# SPDX-License-Identifier: GPL-3.0-or-later
"""What a radar works on at a time."""

from dataclasses import dataclass

import numpy as np

from .. import checks
from ..arrays import Complex, as_complex
from ..errors import InputError
from ..waveform import Waveform, demodulate

MAX_ANTENNAS = 64


@dataclass(frozen=True, eq=False)
class Cpi:
    """One coherent processing interval (CPI), which is one burst.

    Args:
        received: [antenna, sample], or grids as [antenna, symbol, subcarrier]. The antenna axis is
            added if it is missing.
        sent: the grid that was sent.
        time_s: when the burst started.
        carrier_freq: the radio's tuning in Hz. `None` is that of the burst before.
    """

    received: Complex
    sent: Complex
    time_s: float = 0.0
    carrier_freq: float | None = None

    def __post_init__(self) -> None:
        try:
            received, sent = as_complex(self.received), as_complex(self.sent)
        except (TypeError, ValueError) as error:
            raise InputError(f"received and sent must be arrays of numbers: {error}") from None
        if received.ndim == 1 or received.shape == sent.shape:
            received = received[None]
        checks.integer("the number of antennas", len(received), 1, MAX_ANTENNAS)
        time_s = checks.real("time_s", self.time_s)
        vars(self).update(received=received, sent=sent, time_s=time_s)

    def grids(self, wf: Waveform) -> Complex:
        """What was received, as [antenna, symbol, subcarrier]."""
        if self.received.ndim == 3:
            return self.received
        return np.array([demodulate(wf, samples) for samples in self.received])
