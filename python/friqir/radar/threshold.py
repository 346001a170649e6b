# SPDX-License-Identifier: GPL-3.0-or-later
"""The threshold at which noise gives a chosen number of detections for each cell.

A false alarm is a cell that tops its eight neighbours, and T times the noise estimate Z. Given the
cell's value, the neighbours are a share of it plus Gaussian noise of their own, so each draw of
that noise has a power S from which on the cell is the highest. The cell's power is exponential, and
the reference cells are chosen to be independent, so the rate is the mean of exp(-max(S, T Z)).
The mean power of N antennas with independent noise has a gamma distribution instead, and the
regularised incomplete gamma function Q(N, N x) takes the place of exp(-x).
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from .point_response import PointResponse

METHODS = ("ordered-statistic", "cell-averaging")

_RANK = 0.6  # as a share of the reference cells
_DRAWS = 2**13
# Cells that are more alike than this hold the same peaks as fewer would, which take fewer draws.
_LEAST_DECORRELATION = 0.03


class Threshold(NamedTuple):
    """`cfar::settings` in cfar.h explains the fields."""

    factor: float
    rank: int
    to_mean: float
    dip: float


def threshold_for(
    false_alarm: float,
    method: str,
    references: int,
    rows: PointResponse,
    columns: PointResponse,
    antennas: int = 1,
) -> Threshold:
    rank = math.ceil(_RANK * references) if method == "ordered-statistic" else 0
    estimates, chances, to_mean = _noise_estimates(max(references, 1), rank, antennas)
    steps = [max(1, math.sqrt(_LEAST_DECORRELATION / axis.curvature)) for axis in (rows, columns)]
    summits = _summit_powers(rows, columns, steps, antennas)
    beyond = np.append(np.cumsum(_tail(summits[::-1], antennas))[::-1], 0)

    def alarms(factor: float) -> Array:
        """The rate that each of the estimates contributes."""
        under = np.searchsorted(summits, factor * estimates)
        passing = under * _tail(factor * estimates, antennas) + beyond[under]
        return np.asarray(chances * passing / (_DRAWS * math.prod(steps)))

    low, high = 1e-2, 1e16
    while high > 1.001 * low:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if alarms(middle).sum() > false_alarm else (low, middle)
    shares = np.cumsum(alarms(high))
    dip = estimates[np.searchsorted(shares, 0.01 * shares[-1])]
    return Threshold(high, rank, to_mean, 0.85 * float(dip))


def _tail(powers: Array, antennas: int) -> Array:
    """The chances that noise of power 1 tops these."""
    if antennas == 1:
        return np.exp(-powers)
    from scipy.special import gammaincc

    return np.asarray(gammaincc(antennas, antennas * powers))


def _noise_estimates(count: int, rank: int, antennas: int) -> tuple[Array, Array, float]:
    """Values of Z in noise of power 1, their chances, and the factor that gave them a mean of 1."""
    count *= 1 if rank else antennas
    values = np.geomspace(1e-18 ** (1 / (rank or count)) / 20, 40, 2000)
    if rank:
        density = (rank - 1) * np.log(-np.expm1(-values)) - (count - rank + 1) * values
    else:
        density = (count - 1) * np.log(values) - count * values
    chances = values * np.exp(density - density.max())
    chances /= chances.sum()
    if rank and antennas > 1:  # a rank is the same quantile of any distribution
        from scipy.special import gammainccinv

        values = gammainccinv(antennas, np.exp(-values)) / antennas
    to_mean = 1 / float(chances @ values)
    return values * to_mean, chances, to_mean


def _summit_powers(
    rows: PointResponse, columns: PointResponse, steps: list[float], antennas: int
) -> Array:
    """Draws of S, in ascending order."""
    down, along = rows.neighbourhood(steps[0]), columns.neighbourhood(steps[1])
    others = np.delete(np.kron(down, along), 4, axis=0)
    share = np.clip(others[:, 4], -1 + 1e-9, 1 - 1e-9)
    variances, directions = np.linalg.eigh(np.delete(others, 4, axis=1) - np.outer(share, share))
    mixing = directions * np.sqrt(np.maximum(variances, 0) / 2)
    rng = np.random.default_rng(0)
    real, imaginary = rng.standard_normal((2, _DRAWS, 8)) @ mixing.T
    # In a basis in which the cell lies on one antenna, the others add only their noise's energy.
    energy = real**2 + imaginary**2 + _energies(mixing, 2 * (antennas - 1), rng)

    # The amplitude a at which |share a + noise| = a.
    pull, room = share * real, 1 - share**2
    amplitudes = (pull + np.sqrt(pull**2 + room * energy)) / room
    return np.sort(amplitudes.max(axis=1) ** 2) / antennas


def _energies(mixing: Array, count: int, rng: np.random.Generator) -> Array:
    """Draws of the squares of `count` mixed normal vectors, summed: by Bartlett's decomposition."""
    total = np.zeros((_DRAWS, len(mixing)))
    for index in range(min(count, len(mixing))):
        column = rng.standard_normal(total.shape) * (np.arange(len(mixing)) > index)
        column[:, index] = np.sqrt(rng.chisquare(count - index, _DRAWS))
        total += (column @ mixing.T) ** 2
    return total
