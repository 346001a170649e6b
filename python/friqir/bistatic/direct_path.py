# SPDX-License-Identifier: GPL-3.0-or-later
"""Which path is the direct one: the earliest, which need not be the strongest."""

import numpy as np

from ..arrays import Array, Complex
from ..waveform import Waveform, layout_of
from .common_phase import senders_image
from .static_fit import angular_frequencies, matched_taps, range_window

_WEAKEST = 0.03  # amplitude, against the strongest path's
_WEAKEST_FOR_DOPPLER = 0.01  # power
_OVER_NOISE = 7  # amplitude, against the median tap's
_MOST_PATHS, _PADDING = 12, 4
_NEAR = 6  # samples, within which two paths bias each other


def lookback(wf: Waveform) -> int:
    """Samples before the link's first path. Earlier ones are taken for far echoes, wrapped."""
    return min(wf.cp_len, wf.subcarriers // 8)


def rough_phases(wf: Waveform, grid: Complex, sent: Complex) -> Array:
    """Each symbol's phase, from the strongest early path, but at the earliest path's Doppler."""
    taps = matched_taps(wf, grid, sent, np.arange(-lookback(wf) - 1, 4))[0]
    profile = np.median(abs(taps[:: 1 + len(taps) // 256]) ** 2, axis=0)
    phases = np.angle(taps[:, profile.argmax()]).astype(float)
    phases -= senders_image(np.unwrap(phases))
    earliest = taps[:, _first_peak(profile)] * np.exp(-1j * phases)
    spectrum = abs(np.fft.fft(earliest, 8 * wf.symbols))
    doppler = np.fft.fftfreq(len(spectrum))[spectrum.argmax()]  # in cycles a symbol
    return phases + 2 * np.pi * doppler * np.arange(wf.symbols)


def _first_peak(profile: Array) -> int:
    least = max(_WEAKEST_FOR_DOPPLER * profile.max(), 4 * float(np.quantile(profile, 0.25)))
    peak = int(np.argmax(profile >= min(least, profile.max())))
    while peak + 1 < len(profile) and profile[peak + 1] > profile[peak]:
        peak += 1
    return peak


def direct_path(wf: Waveform, response: Array) -> tuple[float, float]:
    """Its delay in samples and its phase at the carrier, from the static frequency response.

    It is the earliest path that is within 30 dB of the strongest, and that no filter's ringing
    ahead of a stronger one explains.
    """
    cell = wf.subcarriers / np.count_nonzero(layout_of(wf).occupied)
    delays, gains = _paths(wf, response, cell)
    sizes, cells_apart = np.abs(gains), abs(np.subtract.outer(delays, delays)) / cell
    ringing = np.clip(0.55 / np.maximum(cells_apart, 1e-9) ** 2, _WEAKEST, 0.25) * sizes
    first = int(np.argmin(np.where(sizes >= ringing.max(axis=1), delays, np.inf)))
    return delays[first], float(np.angle(gains[first]))


def _paths(wf: Waveform, response: Array, cell: float) -> tuple[list[float], list[complex]]:
    """The delays t and gains g of paths g exp(-j w t). Those within `cell` samples count as one.

    They are added one by one, and each new one is refitted with its neighbours (RELAX).
    """
    omega, occupied = angular_frequencies(wf), layout_of(wf).occupied
    weights = np.sqrt(range_window(wf)) * occupied
    weights /= weights.sum()
    size = _PADDING * wf.subcarriers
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
        near = [path for path, delay in enumerate(delays) if abs(delay - delays[-1]) < _NEAR]
        for path in near[::-1] * (4 if len(near) > 1 else 2):
            rest += gains[path] * np.exp(-1j * omega * delays[path])
            delays[path], gains[path] = _refined(rest * weights, omega, delays[path])
            rest -= gains[path] * np.exp(-1j * omega * delays[path])
        is_free &= abs(lags - delays[-1]) >= cell
        if len(delays) >= _MOST_PATHS // 2:  # of a rich channel, later paths no longer matter
            is_free &= lags < min(delays) + 4
    return delays, gains


def _refined(weighted: Array, omega: Array, delay: float) -> tuple[float, complex]:
    """One step of Newton's method towards the top of a path's response, and its gain there."""
    turned = weighted * np.exp(1j * omega * delay)
    value, first, second = (np.sum(turned * (1j * omega) ** order) for order in range(3))
    curvature = (second * value.conj()).real + abs(first) ** 2
    rise = (first * value.conj()).real
    step = float(np.clip(-rise / curvature, -0.25, 0.25)) if curvature < 0 else 0.0
    return delay + step, complex(value + first * step + second * step**2 / 2)
