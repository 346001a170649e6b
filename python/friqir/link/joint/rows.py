# SPDX-License-Identifier: GPL-3.0-or-later
"""A few of a burst's symbols, as the estimators see them."""

import numpy as np

from ... import _kernels
from ..._kernels import ColumnSums
from ...arrays import Array, Complex, as_complex, as_floats
from ...errors import SpoiledBurst
from ...waveform import layout_of
from ..capture import Capture
from .model import ChannelModel


class Rows:
    """Some symbols' grids, of the samples (a) and of their conjugate (b)."""

    def __init__(self, capture: Capture, symbols: Array) -> None:
        self._layout, self.symbols = layout_of(capture.wf).kernel, symbols.astype(np.int64)
        self.a, self._b = capture.grid(symbols), capture.grid(symbols, conjugate=True)
        self.peak = float(np.abs(self.a.view(np.float32)).max())
        if not self.peak < 1e15:
            raise SpoiledBurst("the burst holds NaN or infinity")

    def mix(self, weights: Array) -> None:
        """Replaces each row by a weighted sum of them all."""
        self.a, self._b = as_complex(weights @ self.a), as_complex(weights @ self._b)

    def without(self, image: Array) -> Complex:
        return self.a - as_complex(image) * self._b

    def sums(self, phases: Array, sent: Complex, energy: Array) -> ColumnSums:
        rows = self.a, self._b, as_complex(np.exp(-1j * phases)), self.symbols
        return ColumnSums(_kernels.column_sums(self._layout, *rows, sent, as_floats(energy)))

    def decide(self, image: Array, model: ChannelModel, order: int) -> tuple[ColumnSums, Array]:
        """Their sums, and for each its tilt and that tilt's weight. Order 0 leaves the data out."""
        rows = self.without(image), self.symbols
        sent, energy, fits = _kernels.decide(self._layout, *rows, *model, order)
        return self.sums(fits[:, 0], sent, energy), fits[:, 1:].T
