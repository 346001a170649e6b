# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's IQ imbalance, as the radar learns and undoes it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Array, Complex, as_complex
from ..errors import InputError
from ..waveform import Waveform
from ..waveform.ofdm import image_of

TERMS = 17
STRONGEST_IMAGE = 0.9  # at 1, a radio has lost one of its branches

_SAME_TUNING = 1e-6  # a radio tunes to the nearest value that it can


@lru_cache(maxsize=8)
def basis(subcarriers: int) -> Array:
    """[term, subcarrier]: the Legendre polynomials from -fs/2 to fs/2."""
    return legendre.legvander(2 * np.arange(subcarriers) / subcarriers - 1, TERMS - 1).T


def _bounded(image: Array) -> Array:
    """A series is free to grow where nothing was sent."""
    return image / np.maximum(abs(image) / STRONGEST_IMAGE, 1)


def undoing_factors(series: Array, subcarriers: int) -> Complex:
    """The factors of `_kernels.undo_imbalance`, for a receiver's and a transmitter's series."""
    receiver, transmitter = _bounded(series @ basis(subcarriers))
    gain = 1 / (1 - receiver * image_of(receiver))  # keeps an object's power
    return as_complex([gain, -gain * receiver, transmitter])


@dataclass(frozen=True)
class Calibration:
    """The image that each side adds, g(f) in X(f) + g(f) conj(X(-f)), at one tuning.

    `receiver` and `transmitter` are Legendre series over the band from -fs/2 to fs/2, so a
    calibration serves any waveform of the same `carrier_freq` and `sample_rate`.
    """

    carrier_freq: float
    sample_rate: float
    receiver: Sequence[complex] = ()
    transmitter: Sequence[complex] = ()

    def __post_init__(self) -> None:
        for name in "carrier_freq", "sample_rate":
            object.__setattr__(self, name, checks.real(name, getattr(self, name), 1, 1e15))
        for name in "receiver", "transmitter":
            terms = checks.taps(name, getattr(self, name), real_only=False, least=0)
            if len(terms) > TERMS or np.any(abs(terms) > 1e3):
                raise checks.refusal(name, terms.tolist(), f"at most {TERMS} terms, all under 1000")
            object.__setattr__(self, name, tuple(terms.tolist()))

    @property
    def series(self) -> Array:
        """[receiver or transmitter, term]."""
        sides = self.receiver, self.transmitter
        return np.array([[*side, *[0] * (TERMS - len(side))] for side in sides], complex)

    def images(self, frequencies: ArrayLike) -> tuple[Array, Array]:
        """The receiver's and the transmitter's g(f), at frequencies in cycles per sample."""
        receiver, transmitter = legendre.legval(2 * np.asarray(frequencies), self.series.T)
        return _bounded(receiver), _bounded(transmitter)

    def check_tuning(self, wf: Waveform) -> None:
        """Raises `InputError` if this was learnt at another tuning."""
        for name in "carrier_freq", "sample_rate":
            ours, theirs = getattr(self, name), getattr(wf, name)
            if not same_tuning(ours, theirs):
                tunings = f"{ours:.12g}, not {theirs:.12g}"
                raise InputError(f"the calibration is for a {name} of {tunings}")


def same_tuning(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME_TUNING)
