# SPDX-License-Identifier: GPL-3.0-or-later
"""The time-cluster channel model that the paper uses.

After Samimi and Rappaport (IEEE Trans. Microw. Theory Techn., 2016), with the values of NYU's
simulator of that year. Times here are in nanoseconds.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import checks
from ..arrays import Array


class _Environment(NamedTuple):
    most_exponent: float
    mean_pause: float
    cluster_decay: float
    cluster_spread_db: float
    path_decay: float
    path_spread_db: float


ENVIRONMENTS = {
    "los": _Environment(0.2, 123, 25.9, 1, 16.9, 6),
    "nlos": _Environment(0.5, 83, 56.0, 3, 15.3, 6),  # at 73 GHz
}

_MOST_CLUSTERS, _MOST_PATHS = 6, 30
_PATH_SPACING, _LEAST_PAUSE, _KEPT_TIME = 2.5, 25, 256


def _shares(delays: Array, decay: float, spread_db: float, rng: np.random.Generator) -> Array:
    powers = np.exp(-delays / decay) * 10 ** (rng.normal(0, spread_db, len(delays)) / 10)
    return powers / powers.sum()


def cluster_paths(environment: str, rng: np.random.Generator) -> tuple[Array, Array]:
    """The delays in seconds and the complex gains of one channel, whose powers sum to 1."""
    model = ENVIRONMENTS[checks.choice("environment", environment, ENVIRONMENTS)]
    count = rng.integers(1, _MOST_CLUSTERS, endpoint=True)
    clusters = [
        (_PATH_SPACING * np.arange(paths)) ** (1 + rng.uniform(0, model.most_exponent))
        for paths in rng.integers(1, _MOST_PATHS, count, endpoint=True)
    ]
    pauses = np.sort(rng.exponential(model.mean_pause, count))
    steps = [within[-1] for within in clusters[:-1]] + (_LEAST_PAUSE + pauses[1:] - pauses[0])
    starts = np.append(0, np.cumsum(steps))

    delays, powers = [], []
    shares = _shares(starts, model.cluster_decay, model.cluster_spread_db, rng)
    for start, share, within in zip(starts, shares, clusters, strict=True):
        delays.append(start + within)
        powers.append(share * _shares(within, model.path_decay, model.path_spread_db, rng))
    magnitudes = np.sqrt(np.concatenate(powers))
    phases = rng.uniform(0, 2 * np.pi, len(magnitudes))
    return np.concatenate(delays) * 1e-9, magnitudes * np.exp(1j * phases)


def cluster_taps(environment: str, rng: np.random.Generator, sample_rate: float = 1e9) -> Array:
    """One channel's first 256 ns as an impulse response of unit energy."""
    count = math.ceil(checks.real("sample_rate", sample_rate, 1, 2.56e11) * _KEPT_TIME / 1e9)
    delays, gains = cluster_paths(environment, rng)
    nearest = np.rint(delays * sample_rate).astype(int)
    taps = np.zeros(count, complex)
    np.add.at(taps, nearest[nearest < count], gains[nearest < count])
    return taps / np.linalg.norm(taps)
