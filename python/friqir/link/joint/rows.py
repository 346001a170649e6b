# SPDX-License-Identifier: GPL-3.0-or-later
"""A few of a burst's symbols, as the estimators see them."""

from collections.abc import Callable

import numpy as np

from ... import _kernels
from ...arrays import Array, Complex
from ...waveform import layout_of
from ..capture import Capture

_TONE = 6  # times the power that all but 15% of the subcarriers stay under


def median(values: Array) -> float:
    """The upper one of an even number."""
    return float(np.sort(values)[len(values) // 2])


class Rows(_kernels.SampledRows):
    """Some symbols' grids, of the samples (a) and of their conjugate (b).

    The symbols are all of the preamble, or all after it.

    Args:
        mix: makes other rows of each grid.
    """

    def __init__(
        self, capture: Capture, symbols: Array, mix: Callable[[Complex], Complex] = np.asarray
    ) -> None:
        kernel = capture.kernel()
        a, b = (mix(kernel.rows(symbols, conjugate)) for conjugate in (False, True))
        super().__init__(layout_of(capture.wf).kernel, symbols, a, b)
        self.symbols, self.a = symbols, a

    def of(self, capture: Capture) -> "Rows":
        """The same symbols at the same scales, from a refined capture."""
        rows = Rows(capture, self.symbols)
        rows.rescale(self.scales)
        return rows

    def tones(self) -> Array:
        """The power on each subcarrier of tones stronger than any channel, and of their leakage."""
        powers = _kernels.column_power(self.a * self.scales[:, None])
        is_tone = powers > _TONE * np.sort(powers)[int(0.85 * len(powers))]
        if not is_tone.any():
            return np.zeros_like(powers)
        distances = np.arange(len(powers)) - np.argmax(powers)
        return np.maximum(powers * is_tone, powers.max() / (1 + 4 * distances**2))
