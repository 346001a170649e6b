# SPDX-License-Identifier: GPL-3.0-or-later
"""Angles of arrival on a uniform line array."""

from .directions import Direction, find_directions
from .finder import AngleFinder
from .line_array import array_gains, beam_pattern, unambiguous_sector
from .stage import AngleStage

__all__ = [
    "AngleFinder",
    "AngleStage",
    "Direction",
    "array_gains",
    "beam_pattern",
    "find_directions",
    "unambiguous_sector",
]
