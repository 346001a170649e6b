# SPDX-License-Identifier: GPL-3.0-or-later
"""Sensing from decoded bursts, on a clock of one's own. See docs/bistatic.md."""

from .receiver import BistaticBurst, BistaticReceiver

__all__ = ["BistaticBurst", "BistaticReceiver"]
