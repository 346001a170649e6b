# SPDX-License-Identifier: GPL-3.0-or-later
"""A radio's IQ imbalance and its array's gains, as the radar learns and undoes them."""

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

    Args:
        others: the same for each receiver after the first.
        gains: the complex gain of each antenna of the virtual array, from a reflector.
        array_spacing: the spacing in metres that those were found with.
    """

    carrier_freq: float
    sample_rate: float
    receiver: Sequence[complex] = ()
    transmitter: Sequence[complex] = ()
    others: Sequence[Calibration] = ()
    gains: Sequence[complex] = ()
    array_spacing: float | None = None

    def __post_init__(self) -> None:
        for name in "carrier_freq", "sample_rate":
            object.__setattr__(self, name, checks.real(name, getattr(self, name), 1, 1e15))
        for name in "receiver", "transmitter":
            terms = checks.taps(name, getattr(self, name), real_only=False, least=0)
            if len(terms) > TERMS or np.any(abs(terms) > 1e3):
                raise checks.refusal(name, terms.tolist(), f"at most {TERMS} terms, all under 1000")
            object.__setattr__(self, name, tuple(terms.tolist()))
        if not isinstance(self.others, list | tuple) or not all(map(self._is_other, self.others)):
            raise checks.refusal("others", self.others, "one-antenna calibrations of this tuning")
        gains, receivers = tuple(checked_gains(self.gains).tolist()), 1 + len(self.others)
        if len(gains) % receivers:
            allowed = f"as many for each of the {receivers} receivers"
            raise checks.refusal("the number of gains", len(gains), allowed)
        spacing = checks.real("array_spacing", self.array_spacing, 1e-9, 1e9) if gains else None
        vars(self).update(others=tuple(self.others), gains=gains, array_spacing=spacing)

    def _is_other(self, other: object) -> bool:
        if not isinstance(other, Calibration) or other.others or other.gains:
            return False
        return same_tuning(other.carrier_freq, self.carrier_freq) and same_tuning(
            other.sample_rate, self.sample_rate
        )

    @property
    def antennas(self) -> tuple[Calibration, ...]:
        """The imbalance that each receiver sees."""
        first = Calibration(self.carrier_freq, self.sample_rate, self.receiver, self.transmitter)
        return first, *self.others

    @property
    def has_imbalance(self) -> bool:
        return any(antenna.series.any() for antenna in (self, *self.others))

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

    def check_receivers(self, count: int) -> None:
        """Raises `InputError` if this is for another number."""
        if count != (ours := 1 + len(self.others)):
            raise InputError(f"the calibration is for {ours} receive channels, not {count}")

    def check_array(self, array_spacing: float, tx_antennas: int) -> None:
        """Raises `InputError` if the gains are for another array."""
        senders = len(self.gains) // (1 + len(self.others))
        if senders != tx_antennas:
            raise InputError(f"the calibration is for {senders} tx_antennas, not {tx_antennas}")
        if not math.isclose(self.array_spacing or 0, array_spacing, rel_tol=1e-3):
            spacings = f"{self.array_spacing:g}, not {array_spacing:g}"
            raise InputError(f"the calibration is for an array_spacing of {spacings}")


def checked_gains(gains: ArrayLike) -> Array:
    values = checks.taps("gains", gains, real_only=False, least=0)
    if np.any(abs(values) < 1e-6):
        raise checks.refusal("gains", values.tolist(), "complex numbers, none of them near 0")
    return values


def same_tuning(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=_SAME_TUNING)
