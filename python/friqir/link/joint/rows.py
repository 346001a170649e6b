# SPDX-License-Identifier: GPL-3.0-or-later
"""A few of a burst's symbols, as the estimators see them."""

import numpy as np

from ... import _kernels
from ...arrays import Array, Floats, as_complex, as_floats
from ...waveform import layout_of
from ..capture import Capture
from .model import ChannelModel
from .row_gains import RowGains, ranked


class Rows(_kernels.SampledRows):
    """The grids of some symbols of the preamble, or some after it: of the samples (a) and of their
    conjugate.

    Args:
        scales: by which each row is multiplied, and 0 to leave it out. By default those that have
            far more power than the others are brought down to theirs.
        mixture: then replaces each row by a weighted sum of them all.

    Attributes:
        power: of an ordinary row's cell.
    """

    def __init__(
        self,
        capture: Capture,
        symbols: Array,
        scales: Floats | None = None,
        mixture: Array | None = None,
    ) -> None:
        wf, kernel = capture.wf, capture.kernel()
        a, b = kernel.rows(symbols, conjugate=False), kernel.rows(symbols, conjugate=True)
        powers = np.einsum("mk,mk->m", a.view(np.float32), a.view(np.float32)) / wf.subcarriers
        self.power = ranked(powers[powers > 0], 0.5) if powers.any() else 0.0
        if scales is None:
            scales = np.sqrt((self.power + 1e-30) / np.maximum(powers, self.power + 1e-30))
            scales[scales > 0.8] = 1
        if mixture is not None:
            a, b = (as_complex(np.einsum("mn,nk->mk", mixture * scales, x)) for x in (a, b))
            scales = np.ones_like(scales)
        super().__init__(layout_of(wf).kernel, symbols, a, b)
        self.symbols, self.a = symbols, a
        self._known = wf.subcarriers if symbols[0] < wf.preamble_symbols else wf.pilots
        self.scales = as_floats(scales)
        self.set_scales(self.scales)

    def against(self, image: Array, model: ChannelModel) -> RowGains:
        return RowGains(*self.gains(image, *model), self._known)

    def rescale(self, scales: Floats) -> bool:
        """Whether that is a change of more than a percent."""
        before, self.scales = self.scales, scales
        self.set_scales(scales)
        return bool((np.abs(scales - before) > 0.01 * before).any())
