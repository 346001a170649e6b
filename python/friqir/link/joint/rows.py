# SPDX-License-Identifier: GPL-3.0-or-later
"""A few of a burst's symbols, as the estimators see them."""

from ... import _kernels
from ...arrays import Array, as_complex
from ...errors import SpoiledBurst
from ...waveform import layout_of
from ..capture import Capture


class Rows(_kernels.SampledRows):
    """Some symbols' grids, of the samples (a) and of their conjugate. Raises `SpoiledBurst`.

    Args:
        mixture: replaces each row by a weighted sum of them all.
    """

    def __init__(self, capture: Capture, symbols: Array, mixture: Array | None = None) -> None:
        kernel = capture.kernel()
        a, b = kernel.rows(symbols, conjugate=False), kernel.rows(symbols, conjugate=True)
        self.power = float(_kernels.column_power(a).sum()) / capture.wf.subcarriers
        if not self.power < 1e28:
            raise SpoiledBurst("the burst holds NaN or infinity")
        if mixture is not None:
            a, b = as_complex(mixture @ a), as_complex(mixture @ b)
        super().__init__(layout_of(capture.wf).kernel, symbols, a, b)
        self.symbols, self.a = symbols, a
