# SPDX-License-Identifier: GPL-3.0-or-later
"""What the steps that clean a received grid share."""

from abc import ABC, abstractmethod

from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complex
from ..waveform import Waveform
from .calibration import same_tuning
from .echoes import Echoes


class CleaningStep(ABC):
    """Learns from bursts, and what it has learnt holds at one carrier frequency."""

    def __init__(self, wf: Waveform) -> None:
        self._wf = checks.instance("wf", wf, Waveform)
        self._carrier_freq = wf.carrier_freq

    def __call__(self, received: ArrayLike, sent: ArrayLike) -> Complex:
        """The grid of one burst, received as samples or as a grid. Raises `SpoiledBurst`."""
        return self.clean(Echoes(self._wf, received, sent))

    def retune(self, carrier_freq: float) -> None:
        """Forgets, unless the frequency is the one at which it has been learning."""
        carrier_freq = checks.real("carrier_freq", carrier_freq, 1, 1e15)
        if not same_tuning(carrier_freq, self._carrier_freq):
            self._carrier_freq = carrier_freq
            self.forget()

    @abstractmethod
    def forget(self) -> None:
        """Drops all that was learnt."""

    @abstractmethod
    def clean(self, echoes: Echoes) -> Complex:
        """The same for a burst that has been checked already."""
