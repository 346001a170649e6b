# SPDX-License-Identifier: GPL-3.0-or-later
"""Holding on to one path, normally the cross-talk, from burst to burst."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Complex, as_complex, finite
from ..waveform import Waveform, demodulate
from .fractional_delay import path_delay

Reader = Callable[[int, int], Complex]
"""So many received samples from an index on, padded where there are none."""

FIRST, LAST, EVERY = slice(1), slice(-1, None), slice(None)  # of the probes
_TAIL = 4  # probes that follow each other at a burst's end
_SURE = 14  # a log-likelihood ratio that noise does not reach


def probe_symbols(wf: Waveform) -> Array:
    """The symbols that a burst is known by: the first, some on the way, and the last few."""
    on_the_way = [wf.preamble_symbols, *(wf.symbols * np.arange(4) // 4)]
    return np.union1d(on_the_way, np.arange(wf.symbols)[-_TAIL:])


def probes_of(wf: Waveform, burst: Complex) -> Complex:
    """Their samples, as [probe, sample]."""
    return finite(burst.reshape(wf.symbols, -1)[probe_symbols(wf)])


class Sighting(NamedTuple):
    """What was found where a burst should be.

    Args:
        in_place: for each probe, whether it is there, to the sample.
        profile: the channel's amplitude by lag, with the place itself in the middle.
    """

    in_place: Array
    profile: Array

    @property
    def is_whole(self) -> bool:
        return bool(self.in_place.all())


class PathLock:
    """Finds, measures and checks a burst's place by its probes. Places are in samples.

    Each probe is correlated by itself, so Doppler, phase noise and a change of gain do no harm.
    Several transmit antennas give a copy of the path each. The place is that of the first one's,
    though another's may be stronger.

    Attributes:
        profile: that of a sighting to trust. Without one, the path is the strongest.
        least_share: the share of the received power that a path needs to be found.
    """

    def __init__(self, wf: Waveform) -> None:
        self._wf, self._offsets = wf, probe_symbols(wf) * wf.symbol_len
        self._independent = wf.symbol_len * (1 - 2 * wf.guard / wf.subcarriers)
        self.least_share = min(8 / self._independent, 0.5)  # noise has 1 / independent
        self.profile: Array | None = None

    def search(self, probes: Complex, read: Reader, place: float, before: int, after: int) -> float:
        """Where the burst fits best, up to so many samples before and after `place`.

        With a profile, that is a whole number of samples away, and only the burst's end is asked,
        since a slip may lie within it.
        """
        from scipy import fft

        def powers(asked: slice, at: float) -> Array:
            gains, _ = self._correlate(probes[asked], self._offsets[asked], read, at, before, after)
            return np.square(np.abs(gains), dtype=float).sum(axis=0)

        if self.profile is None:  # a path between two lags would lose to a weaker one
            halves = self._of_all_antennas(np.array([powers(EVERY, place + h) for h in (0, 0.5)]))
            return place + int(halves.T.argmax()) / 2 - before
        score = powers(slice(-_TAIL, None), place)
        pattern = np.where(self.profile > self.profile.max() / 3, self.profile**2, 0)
        size, middle = fft.next_fast_len(len(score) + len(pattern)), len(pattern) // 2
        matched = fft.irfft(fft.rfft(score, size) * fft.rfft(pattern[::-1], size), size)
        return place + int(matched[middle : middle + len(score)].argmax()) - before

    def measure(self, probes: Complex, read: Reader, place: float, asked: slice = EVERY) -> float:
        """The exact place of the path that is within a sample of `place`, by the `asked` probes."""
        wf, probes, offsets = self._wf, probes[asked], self._offsets[asked]
        early = min(wf.cp_len // 8, 32)  # clear of what filters send ahead of the next symbol
        first = round(place) - early
        heard = np.concatenate([read(first + at, wf.symbol_len) for at in offsets])
        grids = demodulate(wf, finite(heard)), demodulate(wf, probes.ravel())
        gains, _ = self._correlate(probes, offsets, read, place, 0, 0)
        return first + path_delay(*grids, np.angle(gains[:, 0]), place - first)

    def check(
        self, probes: Complex, read: Reader, place: float, was_searched: bool = False
    ) -> Sighting:
        """A known path may be weaker at the one place that it is due than at the best of many."""
        middle = self._wf.symbol_len
        least = self.least_share / (1 if was_searched or self.profile is None else 2)
        gains, ratios = self._correlate(probes, self._offsets, read, place, middle, middle)
        powers = np.square(np.abs(gains), dtype=float)
        noise = np.maximum(ratios - powers.max(axis=1), 0) / self._independent
        in_place = self._heard(powers[:, middle], ratios, least)
        profile = np.sqrt(powers.mean(axis=0))
        known = profile if self.profile is None else self.profile
        powers, known = self._of_all_antennas(powers), np.sqrt(self._of_all_antennas(known**2))
        if self.profile is None:
            in_place &= known[middle] > 0.85 * known.max()  # a prefix matches less well
        in_place &= ~self._moved(powers, noise, known)
        # Together, the last probes show a slip that noise hides from each.
        tail = powers[-_TAIL:].sum(axis=0, keepdims=True), noise[-_TAIL:].mean(keepdims=True)
        in_place[-1] &= ~self._moved(*tail, known)[0]
        return Sighting(in_place, profile)

    def _of_all_antennas(self, powers: Array) -> Array:
        """At each lag, the last axis, the sum of the powers that a path there has from each one."""
        joint = powers.copy()
        for antenna in range(1, self._wf.tx_antennas):
            later = powers[..., antenna * self._wf.tx_delay :]
            joint[..., : later.shape[-1]] += later
        return joint

    def _heard(self, powers: Array, ratios: Array, least_share: float) -> Array:
        """Whether each probe is about as strong as the best, or as clear.

        Another burst's probe matches in part, by its pilots, and the preamble tells it apart.
        """
        shares = np.minimum(powers / ratios, 1)
        if not shares.mean() > least_share:
            return np.zeros(len(shares), bool)
        best = shares.argmax()
        spread = np.sqrt((1 - shares[best]) / self._independent / shares[best])
        least = max(0.7 - 2.5 * spread, 0) ** 2
        return (shares >= least * shares[best]) | (powers >= least * powers[best])

    def _moved(self, powers: Array, noise: Array, profile: Array) -> Array:
        """For each row of powers by lag, whether the channel of `profile` has moved as a whole."""
        middle, usual = len(profile) // 2, int(profile.argmax())
        strongest, peaks = powers.argmax(axis=1), powers.max(axis=1)
        has_moved = peaks - powers[:, usual] > _SURE * noise + peaks / 50
        # An echo may have outgrown the path. That leaves the path, where a slip leaves another lag.
        relative = profile / (profile[usual] + 1e-30)
        shifted = relative[np.clip(middle - strongest + usual, 0, 2 * middle)]
        error = np.abs(np.sqrt(powers[:, middle]) - np.sqrt(peaks) * shifted)
        spread = np.sqrt(noise + peaks / self._independent)  # a probe's sidelobes are random too
        return has_moved & (error < np.sqrt(peaks) * relative[middle] / 5 + 1.5 * spread)

    def _correlate(
        self, probes: Complex, offsets: Array, read: Reader, place: float, before: int, after: int
    ) -> tuple[Array, Array]:
        """Each probe's gain by lag, and the energy received in its place over its own."""
        from scipy import fft

        length, first = self._wf.symbol_len, round(place)
        span = before + length + after
        heard = finite(np.array([read(first + at - before, span) for at in offsets]))
        heard -= heard[:, before : before + length].mean(axis=1, keepdims=True)  # DC
        size = fft.next_fast_len(span)
        spectra = fft.fft(heard, size) * fft.fft(probes, size).conj()
        spectra *= _advance(size, round(place - first, 4))
        sent = energies(probes)
        spectra *= (1 / sent[:, None]).astype(np.float32)
        gains = fft.ifft(spectra, overwrite_x=True)[:, : before + after + 1]
        # In silence, what the FFT spreads from the samples beside it must not pass for a match.
        least = energies(heard) * length / span / 10
        return gains, np.maximum(energies(heard[:, before : before + length]), least) / sent


@lru_cache(maxsize=8)
def _advance(size: int, fraction: float) -> Complex:
    return as_complex(np.exp(2j * np.pi * fraction * np.fft.fftfreq(size)))


def energies(rows: Complex) -> Array:
    """Of each row. They are never quite zero, so they can divide."""
    parts = rows.view(np.float32)
    return np.einsum("...i,...i->...", parts, parts).astype(float) + 1e-30
