# SPDX-License-Identifier: GPL-3.0-or-later
"""Taking the noise off estimates, as far as the data shows that to be safe."""

from functools import lru_cache

import numpy as np

from ...arrays import Array

_REACHES = (0, 1, 2, 4, 7, 12)
_MIDDLE_TAP_POWER, _NEXT_TAP_POWER = 0.05, 1e-3
_LEAST_EVIDENCE = 3


def moving_sum(values: Array, reach: int) -> Array:
    """Over `reach` neighbours on either side, round the ends."""
    reach = min(reach, (len(values) - 1) // 2)
    wrapped = np.concatenate([values[len(values) - reach :], values, values[:reach]])
    return np.convolve(wrapped, np.ones(2 * reach + 1), "valid")


def signal_in(powers: Array) -> Array:
    """The signal's part in each of some powers whose noise is 1, where it stands out.

    A strong bin stands out alone, and weak ones only as a crowd. Each crowd is clipped, so that a
    strong bin does not vouch for the noise around it.
    """
    signal = np.maximum(powers - 6, 0)
    for reach, most, by_chance in (2, 8, 1.9), (12, 4, 1.25):
        crowd = moving_sum(np.minimum(powers, most), reach) / (2 * reach + 1)
        np.maximum(signal, crowd - by_chance, out=signal)
    return signal


def noise_in(values: Array, variance: float) -> Array:
    """The Wiener estimate of the white noise in values whose spectrum is sparse."""
    spectrum = np.fft.fft(values)
    powers = (spectrum.real**2 + spectrum.imag**2) / (variance * len(values))
    return np.fft.ifft(spectrum / (1 + signal_in(powers)))


@lru_cache(maxsize=8)
def tap_delays(subcarriers: int) -> Array:
    """Those of the longest filter that an imbalance is taken to be."""
    reach = max(reach for reach in _REACHES if reach <= subcarriers // 8)
    return np.arange(-reach, reach + 1)


def tap_responses(frequencies: Array, delays: Array) -> Array:
    """[frequency, tap]"""
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


def tap_spread(delays: Array) -> Array:
    """How large each tap of an imbalance is expected to be."""
    return np.sqrt(np.where(delays, _NEXT_TAP_POWER / (1 + delays**2 / 4), _MIDDLE_TAP_POWER))


@lru_cache(maxsize=8)
def _outwards(taps: int) -> tuple[Array, Array, Array]:
    """The taps from the middle outwards, their expected sizes, and the lengths that are tried."""
    delays = np.arange(taps) - taps // 2
    order = np.argsort(np.abs(delays), kind="stable")
    counts = np.array([2 * reach + 1 for reach in _REACHES if 2 * reach < taps])
    return order, tap_spread(delays[order]), counts


def likeliest_filter(information: Array, projection: Array, price: float = 0) -> Array:
    """Solves the normal equations of an imbalance's taps, with as few as the evidence favours.

    The taps left out are zero, and on a balanced radio that is all of them. Each longer filter
    must also gain `price` in log-likelihood.
    """
    from scipy.linalg import lapack

    # In this order, one factorisation serves every length.
    order, spread, counts = _outwards(len(projection))
    matrix = information[order][:, order] * spread * spread[:, None]
    matrix.flat[:: len(order) + 1] += 1 + 1e-12 * matrix.trace().real
    inverse = lapack.ztrtri(lapack.zpotrf(matrix, lower=True)[0], lower=True)[0]
    gains = inverse @ (projection[order] * spread)
    evidence = np.cumsum(np.abs(gains) ** 2 + 2 * np.log(inverse.diagonal().real))
    worth = evidence[counts - 1] - (_LEAST_EVIDENCE + price) * np.arange(1, len(counts) + 1)
    count = counts[worth.argmax()] if worth.max() > 0 else 0
    taps = np.empty(len(order), complex)
    taps[order] = gains[:count] @ inverse[:count].conj() * spread
    return taps


def trimmed(taps: Array) -> Array:
    """Without the zeros at both ends."""
    unused = int(np.argmax(taps != 0)) if taps.any() else len(taps)
    return taps[unused : len(taps) - unused]
