# SPDX-License-Identifier: GPL-3.0-or-later
"""What is left of a scene that has no noise, and in which nothing moves, once that is removed.

Rounding errors would show as echoes, and exact zeros as a gap, so neither is handed on.
"""

import numpy as np

from ..arrays import Complex

_MOST_ROUNDING = 2.5e-13  # -126 dB of the power before. Single precision leaves -133 dB and less.
_USUAL_ROUNDING = 1e-14
_GLANCE = 256  # values


def is_rounding(left: Complex, before: Complex) -> bool:
    """Whether a subtraction from `before` has left nothing but its own errors."""
    left, before = left.reshape(-1), before.reshape(-1)
    middle = slice(len(left) // 2, len(left) // 2 + _GLANCE)
    if _energy(left[middle]) > 100 * _MOST_ROUNDING * _energy(before[middle]) > 0:
        return False
    return _energy(left) < _MOST_ROUNDING * _energy(before)


def empty_scene(sent: Complex, before: Complex) -> Complex:
    """A grid whose map is flat, at the level of the rounding errors of `before`.

    That takes a single cell. The other symbols get a trace, which tells them from a gap.
    """
    symbol, width = len(sent) // 2, sent.shape[1]
    column = np.argmax(np.abs(sent[symbol]) * np.hanning(width + 2)[1:-1])
    amplitude = np.sqrt(_USUAL_ROUNDING * _energy(before))
    grid = np.zeros(sent.shape, np.complex64)
    grid[:, column] = 1e-9 * amplitude
    grid[symbol, column] = amplitude
    return grid


def _energy(values: Complex) -> float:
    return float(np.square(np.abs(values), dtype=float).sum())
