# SPDX-License-Identifier: GPL-3.0-or-later
"""Removing the echoes of what stands still."""

import numpy as np

from .. import _kernels, checks
from ..arrays import Array, Complex, as_complex
from ..waveform import Waveform
from ..waveform.ofdm import image_of
from .cleaning import CleaningStep
from .echoes import Echoes
from .residue import empty_scene, is_rounding
from .rest_weights import rest_weights
from .windows import Window, checked_window

_COLUMNS = 64


class ClutterRemover(CleaningStep):
    """Subtracts static objects and cross-talk from a received grid, with their ghosts.

    On each subcarrier a static scene gives a s(k) + b conj(s(-k)), whatever the imbalance. Both
    factors are fitted under weights that keep moving objects from leaking into them. If only
    rounding errors are left, the grid is one whose map is flat at their level.

    Args:
        memory: over about how many bursts the clutter is averaged. 1 follows any drift, and keeps
            objects from 1.5 velocity cells up. More keeps slower ones, on a radio whose gain and
            phase hold still.
        window: that of the map.
    """

    def __init__(self, wf: Waveform, memory: int = 1, window: Window = "chebyshev") -> None:
        super().__init__(wf)
        self._memory = checks.integer("memory", memory, 1, 10**6)
        self._window = checked_window(window)
        self.forget()

    def forget(self) -> None:
        self._factors = np.zeros((2, self._wf.subcarriers), complex)
        self._bursts = 0

    def clean(self, echoes: Echoes) -> Complex:
        self._bursts = min(self._bursts + 1, self._memory)
        self._factors += (self._fit(echoes) - self._factors) / self._bursts
        left = _kernels.subtract_static(echoes.received, echoes.sent, *as_complex(self._factors))
        if is_rounding(left, echoes.received):
            return empty_scene(echoes.sent, echoes.received)
        return left

    def _fit(self, echoes: Echoes) -> Array:
        """Regresses q = received / sent on p = conj(s(-k)) / s(k)."""
        weights = rest_weights(_some_quotients(echoes), self._window)
        sums = _kernels.static_moments(echoes.received, echoes.sent, weights, echoes.empty_below)
        q, p, pq, pp, qq = sums[1:] * echoes.occupied / np.maximum(sums[0].real, 1e-30)
        spread = (pp - abs(p) ** 2).real
        # Where p never changes, as under IQIR, the first factor holds the image too.
        varies = spread > 1e-3 * np.maximum(pp.real, 1e-2)
        image = np.where(varies, pq - p.conj() * q, 0) / np.where(varies, spread, 1)

        # Where p is random, as in standard OFDM, all that moves is noise in this fit. Subtracting
        # an image that is mostly that noise would raise the floor.
        explained = abs(image) ** 2 * spread
        unexplained = ((qq - abs(q) ** 2).real - explained)[varies].sum()
        chance = np.sum(weights**2) / np.sum(weights) ** 2
        if not _image_alternates(echoes.sent) and explained.sum() < 2 * chance * unexplained:
            image[:] = 0
        return np.array([q - image * p, image])


def _image_alternates(sent: Complex) -> bool:
    """Whether the last two symbols obey FRIQIR's rule. A foreign signal's waveform may not say."""
    before, last = sent[-2:].astype(complex)
    change, sent_on = image_of(last) * before + image_of(before) * last, last != 0
    return bool(last.any() and np.median(abs(change[sent_on]) / abs(last[sent_on]) ** 2) < 1e-2)


def _some_quotients(echoes: Echoes) -> Array:
    columns = np.flatnonzero(echoes.occupied)
    columns = columns[:: -(-len(columns) // _COLUMNS)]
    sent = echoes.sent[:, columns]
    return echoes.received[:, columns] / np.where(abs(sent) ** 2 > echoes.empty_below, sent, np.inf)
