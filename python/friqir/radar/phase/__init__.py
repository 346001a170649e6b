# SPDX-License-Identifier: GPL-3.0-or-later
"""What the phase of the echoes shows: CSI, micro-Doppler, displacement and breathing."""

from .displacement import BreathingMeter
from .micro_doppler import MicroDoppler, Spectrogram
from .motion import Motion, measure_motion
from .tap import PhaseTap

__all__ = ["BreathingMeter", "MicroDoppler", "Motion", "PhaseTap", "Spectrogram", "measure_motion"]
