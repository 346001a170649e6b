# SPDX-License-Identifier: GPL-3.0-or-later
"""Which path is the direct one: the earliest, which need not be the strongest."""

import numpy as np

from ..arrays import Array, Complex
from ..waveform import Waveform, layout_of
from .static_fit import angular_frequencies, matched_taps, range_window

_WEAKEST = 0.03  # amplitude, against the strongest path's
_WEAKEST_FOR_DOPPLER = 0.01  # power
_OVER_NOISE = 7  # amplitude, against the median tap's
_MOST_PATHS, _PADDING = 12, 4


def lookback(wf: Waveform) -> int:
    """Samples before the link's first path. Earlier ones are taken for far echoes, wrapped."""
    return min(wf.cp_len, wf.subcarriers // 8)


def rough_phases(wf: Waveform, grid: Complex, sent: Complex) -> Array:
    """Each symbol's phase, from the strongest early path, but at the earliest path's Doppler."""
    taps = matched_taps(wf, grid, sent, np.arange(-lookback(wf) - 1, 4))[0]
    profile = np.median(abs(taps[:: 1 + len(taps) // 256]) ** 2, axis=0)
    strongest = taps[:, profile.argmax()]
    least = max(_WEAKEST_FOR_DOPPLER * profile.max(), 4 * float(np.quantile(profile, 0.25)))
    earliest = int(np.argmax(profile >= min(least, profile.max())))
    while earliest + 1 < len(profile) and profile[earliest + 1] > profile[earliest]:
        earliest += 1
    phases, count = np.angle(strongest).astype(float), 8 * wf.symbols
    spectrum = abs(np.fft.fft(taps[:, earliest] * np.exp(-1j * phases), count))
    return phases + 2 * np.pi * np.fft.fftfreq(count)[spectrum.argmax()] * np.arange(wf.symbols)


def direct_path(wf: Waveform, response: Array) -> tuple[float, float]:
    """Its delay in samples and its phase at the carrier, from the static frequency response.

    Paths g exp(-j w t) are added one by one, and all are refitted after each (RELAX). They must be
    a range cell apart: nearer ones count as one. The direct path is the earliest that is within
    30 dB of the strongest, and that no filter's ringing ahead of a stronger one explains.
    """
    omega, occupied = angular_frequencies(wf), layout_of(wf).occupied
    weights = np.sqrt(range_window(wf)) * occupied
    weights /= weights.sum()
    cell, size = wf.subcarriers / np.count_nonzero(occupied), _PADDING * wf.subcarriers
    lags = np.arange(size) / _PADDING
    lags[lags > wf.subcarriers - lookback(wf) - 2] -= wf.subcarriers
    rest, is_free = response.copy(), np.ones(size, bool)
    delays: list[float] = []
    gains: list[complex] = []
    for _ in range(_MOST_PATHS):
        profile = abs(np.fft.ifft(rest * weights, size)) * size
        best = int(np.argmax(profile * is_free))
        least = max(_WEAKEST / 2 * abs(gains[0] if gains else 0), _OVER_NOISE * np.median(profile))
        if gains and profile[best] < least:
            break
        delays.append(float(lags[best]))
        gains.append(0)
        near = [path for path, delay in enumerate(delays) if abs(delay - delays[-1]) < 6]
        for path in near[::-1] * (4 if len(near) > 1 else 2):
            rest += gains[path] * np.exp(-1j * omega * delays[path])
            delays[path], gains[path] = _refined(rest * weights, omega, delays[path])
            rest -= gains[path] * np.exp(-1j * omega * delays[path])
        is_free &= abs(lags - delays[-1]) >= cell
        if len(delays) >= _MOST_PATHS // 2:  # of a rich channel, later paths no longer matter
            is_free &= lags < min(delays) + 4

    sizes, apart = np.abs(gains), abs(np.subtract.outer(delays, delays)) / cell
    ringing = np.clip(0.55 / np.maximum(apart, 1e-9) ** 2, _WEAKEST, 0.25) * sizes
    first = int(np.argmin(np.where(sizes >= ringing.max(axis=1), delays, np.inf)))
    return delays[first], float(np.angle(gains[first]))


def _refined(weighted: Array, omega: Array, delay: float) -> tuple[float, complex]:
    """One step of Newton's method towards the top of a path's response, and its gain there."""
    turned = weighted * np.exp(1j * omega * delay)
    value, first, second = (np.sum(turned * (1j * omega) ** order) for order in range(3))
    curvature = (second * value.conj()).real + abs(first) ** 2
    rise = (first * value.conj()).real
    step = float(np.clip(-rise / curvature, -0.25, 0.25)) if curvature < 0 else 0.0
    return delay + step, complex(value + first * step + second * step**2 / 2)
