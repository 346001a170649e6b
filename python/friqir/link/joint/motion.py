# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the tracker of a changing channel starts, and which of its taps may move.

The fewer do, the better the subcarriers round a notch carry those within it.
"""

import numpy as np

from ..._kernels import moving_sum, signal_in
from ...arrays import Complex, Floats, as_complex, as_floats
from ...waveform import Waveform, layout_of
from .model import ChannelModel

_NEXT_TAPS = 1 / 30  # two paths in one tap may cancel in the preamble, and a path may move on
_ANY_TAP = 1e-5  # of the mean, for a path that the preamble did not show


def bridged(wf: Waveform, responses: Complex) -> Complex:
    """With the empty subcarriers filled smoothly, or their edges would spread a path over all taps.

    Beyond an edge e, H(e + j) = conj(H(e - j)) H(e) / conj(H(e)) is exact for a single path.
    """
    filled, middle = responses.astype(complex), wf.subcarriers // 2
    if wf.null_dc:
        below, above = filled[:, middle - 1], filled[:, middle + 1]
        filled[:, middle] = (abs(below) + abs(above)) / 2 * np.exp(1j * np.angle(below + above))
    first, last = np.flatnonzero(layout_of(wf).occupied)[[0, -1]]
    steps = np.arange(1, min(wf.subcarriers - 1 - last + first, last - first) + 1)
    fading, inside = np.cos(np.pi / 2 * steps / (len(steps) + 1)) ** 2, filled.copy()
    for edge, outwards in (first, -steps), (last, steps):
        rotation = np.exp(2j * np.angle(inside[:, [edge]]))
        beyond = (edge + outwards) % wf.subcarriers
        filled[:, beyond] += inside[:, edge - outwards].conj() * rotation * fading
    return as_complex(filled)


def tap_snrs(wf: Waveform, model: ChannelModel) -> Floats:
    """[response, tap]: the power that each could reach, over a cell's noise."""
    noise = np.mean(model.noise[layout_of(wf).occupied], dtype=float)
    powers = np.abs(np.fft.ifft(model.responses.astype(complex), norm="ortho")) ** 2 / noise
    snrs = [signal_in(row * wf.preamble_symbols) / wf.preamble_symbols for row in powers]
    return as_floats(
        [np.maximum(row, moving_sum(row, 2) * _NEXT_TAPS) + row.mean() * _ANY_TAP for row in snrs]
    )
