# SPDX-License-Identifier: GPL-3.0-or-later
"""For measuring an image: a burst's phase and offset, and a regression on each subcarrier."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..waveform import Waveform

_ALIASES = (0, -1, 1, -2, 2)


class Fit(NamedTuple):
    """For each subcarrier: [subcarrier, regressor], twice, and [symbol, subcarrier]."""

    factors: Array
    variances: Array
    residual: Array


def regress(cells: Array, regressors: Array) -> Fit:
    design, target = regressors.transpose(2, 1, 0), cells.T[:, :, None]
    adjoint = design.conj().transpose(0, 2, 1)
    gram = adjoint @ design
    inverse = np.linalg.pinv(gram, 1e-9, hermitian=True)
    factors = inverse @ (adjoint @ target)
    residual = (target - design @ factors)[:, :, 0]
    freedom = len(cells) - np.einsum("kij,kji->k", inverse, gram).real
    # A median over Doppler, since a moving echo is no noise to these regressors.
    window = np.hanning(len(cells) + 2)[1:-1]
    spectrum = abs(np.fft.fft(residual * window)) ** 2 / (window @ window)
    noise = np.median(spectrum, axis=1) / np.log(2) * len(cells) / freedom
    return Fit(factors[:, :, 0], np.einsum("kii->ki", inverse).real * noise[:, None], residual.T)


def common_phasors(received: Array, sent: Array) -> Array:
    """Smooth, since an image that alternates from symbol to symbol would pass for a phase."""
    matches = received * sent.conj()
    channel = matches[-1]
    for _ in range(3):
        phases = np.unwrap(np.angle(matches @ channel.conj()))
        channel = np.exp(-1j * phases) @ matches
    m = np.arange(len(phases))
    line = np.polyval(np.polyfit(m, phases, 1), m)
    kernel = np.hanning(min(len(m), 32) // 2 * 2 + 1)[1:-1]
    wander = np.convolve(phases - line, kernel, "same") / np.convolve(m * 0 + 1, kernel, "same")
    return np.exp(1j * (line + wander))[:, None]


def shifted(grid: Array, subcarriers: float) -> Array:
    """As a carrier offset moves it, with the phase in each symbol's middle kept."""
    width = grid.shape[1]
    ramp = np.exp(2j * np.pi * subcarriers * (np.arange(width) - (width - 1) / 2) / width)
    return np.fft.fft(np.fft.ifft(grid) * ramp)


def carrier_offset(wf: Waveform, received: Array, sent: Array) -> float:
    """In subcarriers. The turn from symbol to symbol gives it but for whole turns."""
    phasors = common_phasors(received, sent)
    turn = np.angle(np.vdot(phasors[:-1], phasors[1:])) / (2 * np.pi)

    def match(offset: float) -> float:
        cells = shifted(received[-32:], -offset) * (sent * phasors)[-32:].conj()
        return float(np.sum(abs(cells.sum(axis=0)) ** 2))

    return max(((turn + whole) * wf.subcarriers / wf.symbol_len for whole in _ALIASES), key=match)
