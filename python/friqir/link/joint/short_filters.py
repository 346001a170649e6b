# SPDX-License-Identifier: GPL-3.0-or-later
"""An imbalance as a filter of a few taps, and how many of them the data can tell."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from ...arrays import Array

_REACHES = (0, 1, 2, 4, 7, 12)
_MIDDLE_TAP_POWER, _NEXT_TAP_POWER = 0.05, 1e-3
_LEAST_EVIDENCE = 3
_BANDS = 128


@lru_cache(maxsize=8)
def tap_delays(subcarriers: int) -> Array:
    """Those of the longest filter that an imbalance is taken to be."""
    reach = max(reach for reach in _REACHES if reach <= subcarriers // 8)
    return np.arange(-reach, reach + 1)


def tap_responses(frequencies: Array, delays: Array) -> Array:
    """[frequency, tap]"""
    return np.exp(-2j * np.pi * np.outer(frequencies, delays))


class Bands:
    """Neighbouring subcarriers taken together, as an imbalance hardly differs between them.

    The products here are written so that BLAS starts no threads, which would cost more than they.
    """

    def __init__(self, subcarriers: int, frequency: float = 0) -> None:
        self.delays = tap_delays(subcarriers)
        self._subcarriers, self._firsts = (
            subcarriers,
            np.arange(0, subcarriers, -(-subcarriers // _BANDS)),
        )
        middles = (self._firsts + np.append(self._firsts[1:], subcarriers) - 1) / 2
        steps = np.exp(-2j * np.pi * (middles / subcarriers - 0.5 + frequency))
        ahead = np.vander(steps, len(self.delays), increasing=True)
        self._by_lag = np.hstack([ahead[:, :0:-1].conj(), ahead])
        self._middle = len(self.delays) - 1
        self.basis = self._by_lag[:, self._middle + self.delays]
        """[band, tap]"""
        self._lowest = np.exp(-2j * np.pi * (frequency - 0.5) * self.delays)

    def sums(self, rows: Sequence[Array]) -> Array:
        return np.add.reduceat(rows, self._firsts, axis=1)

    def gram(self, weights: Array, left: int = -1, right: int = 1) -> Array:
        """The weighted sum of basis[:, d]**left basis[:, e]**right, for powers of 1 or -1."""
        lags = np.add.outer(left * self.delays, right * self.delays)
        return np.einsum("b,bl->l", weights, self._by_lag)[self._middle + lags]

    def response(self, taps: Array) -> Array:
        """On every subcarrier."""
        padded = np.zeros(self._subcarriers, complex)
        padded[self.delays] = taps * self._lowest
        return np.fft.fft(padded)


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
