# SPDX-License-Identifier: GPL-3.0-or-later
"""The joint receiver: imbalance, channel and offsets estimated together. See docs/receiver.md."""

from .burst_fit import BurstFit, fit_burst, fit_preamble_alone
from .equalizing import Equalized, equalize_burst, track_symbols
from .known_start import capture_at_start
from .model import ChannelModel

__all__ = [
    "BurstFit",
    "ChannelModel",
    "Equalized",
    "capture_at_start",
    "equalize_burst",
    "fit_burst",
    "fit_preamble_alone",
    "track_symbols",
]
