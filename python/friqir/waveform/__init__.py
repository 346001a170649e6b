# SPDX-License-Identifier: GPL-3.0-or-later
"""What is sent: parameters, the burst's layout with its design rule, and OFDM."""

from .antennas import antenna_signals
from .layout import Layout, layout_of
from .ofdm import demodulate, modulate
from .parameters import Waveform

__all__ = ["Layout", "Waveform", "antenna_signals", "demodulate", "layout_of", "modulate"]
