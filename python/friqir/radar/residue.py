# SPDX-License-Identifier: GPL-3.0-or-later
"""What is left of a scene that has no noise, and in which nothing moves, once that is removed.

Rounding errors would show as echoes, and exact zeros as a gap, so neither is handed on.
"""

import numpy as np

from ..arrays import Array, Complex
from ..waveform import Waveform, demodulate, modulate
from .echoes import occupied_among

_MOST_ROUNDING = 2.5e-13  # -126 dB of the power before. Single precision leaves -133 dB and less.
_USUAL_ROUNDING = 1e-14


def is_rounding(left: Complex, before: Complex) -> bool:
    """Whether a subtraction from the grid `before` has left nothing but its own errors."""
    middle = len(left) // 2
    return _is_faint(left[middle], before[middle], 100) and _is_faint(left, before)


def without_rounding(wf: Waveform, left: Complex, before: Complex, sent: Complex) -> Complex:
    """The samples `left`, or an empty scene's if the cells that make a map hold only rounding."""
    if len(left) != wf.burst_len:
        return left
    end = (wf.symbols // 2 + 1) * wf.symbol_len
    now, then, spoken = np.fft.fft(
        [one[end - wf.subcarriers : end] for one in (left, before, sent)]
    )
    if not _is_faint(now * occupied_among(abs(spoken) ** 2), then, 100):
        return left
    grid, heard = demodulate(wf, sent), demodulate(wf, before)
    if not _is_faint(demodulate(wf, left) * occupied_among(abs(grid) ** 2), heard):
        return left
    return modulate(wf, empty_scene(grid, heard))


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


def _is_faint(left: Array, before: Array, margin: float = 1) -> bool:
    """A single symbol is judged with a margin, to save most bursts a pass over all of them."""
    return _energy(left) < margin * _MOST_ROUNDING * _energy(before)


def _energy(values: Array) -> float:
    return float(np.square(np.abs(values), dtype=float).sum())
