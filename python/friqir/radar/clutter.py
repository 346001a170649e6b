# SPDX-License-Identifier: GPL-3.0-or-later
"""Removing the echoes of what stands still."""

from functools import lru_cache

import numpy as np

from .. import _kernels, checks
from ..arrays import Array, Complex, Floats, as_complex, as_floats
from ..waveform import Waveform
from ..waveform.ofdm import image_of
from .cleaning import CleaningStep
from .echoes import Echoes
from .windows import Window, checked_window, taper

_BENDS = 5
_SLOWEST, _FASTEST, _STEP = 1.0, 12.0, 0.05  # in velocity cells
_ROUNDS = 8
_COLUMNS = 64
_LEAST_SYMBOLS = 32
_MOST_NOISE_GAIN = 2.5


class ClutterRemover(CleaningStep):
    """Subtracts static objects and cross-talk from a received grid, with their ghosts.

    On each subcarrier a static scene gives a s(k) + b conj(s(-k)), whatever the imbalance. Both
    factors are fitted under weights that keep moving objects from leaking into them.

    Args:
        memory: over about how many bursts the clutter is averaged. 1 follows any drift, and keeps
            objects from 1.5 velocity cells up. More keeps slower ones, on a radio whose gain and
            phase hold still.
        window: that of the map.
    """

    def __init__(self, wf: Waveform, memory: int = 1, window: Window = "chebyshev") -> None:
        super().__init__(wf)
        self._memory = checks.integer("memory", memory, 1, 10**6)
        self._window = checked_window(window)
        self.forget()

    def forget(self) -> None:
        self._factors = np.zeros((2, self._wf.subcarriers), complex)
        self._bursts = 0

    def clean(self, echoes: Echoes) -> Complex:
        self._bursts = min(self._bursts + 1, self._memory)
        self._factors += (self._fit(echoes) - self._factors) / self._bursts
        return _kernels.subtract_static(echoes.received, echoes.sent, *as_complex(self._factors))

    def _fit(self, echoes: Echoes) -> Array:
        """Regresses q = received / sent on p = conj(s(-k)) / s(k)."""
        weights = _rest_weights(echoes, self._window)
        sums = _kernels.static_moments(echoes.received, echoes.sent, weights, echoes.empty_below)
        q, p, pq, pp, qq = sums[1:] * echoes.occupied / np.maximum(sums[0].real, 1e-30)
        spread = (pp - abs(p) ** 2).real
        # Where p never changes, as under IQIR, the first factor holds the image too.
        varies = spread > 1e-3 * np.maximum(pp.real, 1e-2)
        image = np.where(varies, pq - p.conj() * q, 0) / np.where(varies, spread, 1)

        # Where p is random, as in standard OFDM, all that moves is noise in this fit. Subtracting
        # an image that is mostly that noise would raise the floor.
        explained = abs(image) ** 2 * spread
        unexplained = ((qq - abs(q) ** 2).real - explained)[varies].sum()
        chance = np.sum(weights**2) / np.sum(weights) ** 2
        if not _image_alternates(echoes.sent) and explained.sum() < 2 * chance * unexplained:
            image[:] = 0
        return np.array([q - image * p, image])


def _image_alternates(sent: Complex) -> bool:
    """Whether the last two symbols obey FRIQIR's rule. A foreign signal's waveform may not say."""
    before, last = sent[-2:].astype(complex)
    change, sent_on = image_of(last) * before + image_of(before) * last, last != 0
    return bool(last.any() and np.median(abs(change[sent_on]) / abs(last[sent_on]) ** 2) < 1e-2)


@lru_cache(maxsize=4)
def _beams(window: Window, symbols: int) -> tuple[Array, Array, Array]:
    """The window times cosines and then sines, and their responses at rest and in motion."""
    t = 2 * np.pi * (np.arange(symbols) - (symbols - 1) / 2) / symbols
    orders = np.arange(_BENDS + 1)[:, None]
    beams = np.vstack([np.cos(orders * t), np.sin(orders[1:] * t)]) * taper(window, symbols)
    beams /= beams[0].sum()
    speeds = np.arange(_SLOWEST, _FASTEST, _STEP)
    return beams, beams.sum(axis=1), beams @ np.exp(1j * np.outer(t, np.append(-speeds, speeds)))


def _rest_weights(echoes: Echoes, window: Window) -> Floats:
    """Weights over a burst's symbols that pass what is at rest, and stop what moves.

    The Doppler window stops all outside its main lobe. A slower object would leak through, and
    subtracting that leak would leave a copy on the other side of zero. So the slow objects'
    spectrum is estimated, with all at rest projected out, and the window is bent to null them.
    """
    symbols = len(echoes.sent)
    if symbols < _LEAST_SYMBOLS:
        return taper(window, symbols)
    beams, at_rest, moving = _beams(window, symbols)
    columns = np.flatnonzero(echoes.occupied)
    columns = columns[:: -(-len(columns) // _COLUMNS)]
    sent = echoes.sent[:, columns]
    divisors = np.where(abs(sent) ** 2 > echoes.empty_below, sent, np.inf)
    quotients = echoes.received[:, columns] / divisors
    blocking = np.eye(len(beams))[1:] - np.outer(at_rest[1:], np.eye(len(beams))[0])
    seen = blocking @ beams @ quotients
    scale = np.mean(abs(seen) ** 2)
    if not scale > 0:
        return taper(window, symbols)
    powers = _spectrum(seen @ seen.conj().T / (scale * len(columns)), blocking @ moving)

    # Even weights are real, and null each object's ghost at the opposite velocity too.
    even = slice(_BENDS + 1)
    leaks = ((moving[even] * powers) @ moving[even].conj().T).real
    nearness = np.diag([0] + [1] * _BENDS)
    for caution in 10.0 ** np.arange(-12, 7):
        loaded = leaks + caution * nearness + 1e-13 * np.eye(_BENDS + 1)
        bends = np.linalg.solve(loaded, at_rest[even])
        weights = bends @ beams[even] / (bends @ at_rest[even])
        if weights @ weights < _MOST_NOISE_GAIN * (beams[0] @ beams[0]):
            break
    return as_floats(weights)


def _spectrum(covariance: Array, responses: Array) -> Array:
    """The power at each velocity, by the iterative adaptive approach (IAA)."""
    model = np.eye(len(covariance))
    for _ in range(_ROUNDS):
        filters = np.linalg.solve(model, responses)
        filters /= np.sum(responses.conj() * filters, axis=0).real
        powers = np.maximum(np.sum(filters.conj() * (covariance @ filters), axis=0).real, 0)
        model = (responses * powers) @ responses.conj().T
        model += 1e-12 * np.trace(model).real * np.eye(len(model))
    return powers
