# SPDX-License-Identifier: GPL-3.0-or-later
"""Placing bursts by the cross-talk from a radio's transmitter to its own receiver."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Complex, finite
from ..errors import SpoiledBurst
from ..radar.alignment import strongest_copies
from ..radar.fractional_delay import LEAST_FRACTION, Interpolator
from ..radar.path_lock import FIRST, LAST, PathLock, Sighting, energies, probes_of
from ..waveform import Waveform
from ._history import History

_LATE = "a burst was late, and lost its start"
_SLIPPED = "samples of a burst vanished, or were inserted, with no rx_time tag"
_UNHEARD = "a burst was not heard: it was late or cut, or the cross-talk is weak"
_TOO_FAR = "a burst came later than max_delay allows"
_INDEPENDENT_SAMPLES = 64  # so many never have a tenth of their usual power by chance
NEAR = 2**13  # samples within which a burst is looked for first: four of a USRP's packets


class Unheard(SpoiledBurst):
    """A burst's end is not where it should be, nor near there."""


class Expected(NamedTuple):
    """A burst's probes, and the stream's index at the time that it was sent."""

    probes: Complex
    start: int


class Crosstalk:
    """Measures the delay on the first whole burst, and follows the stream's slips from there.

    Attributes:
        histories: each antenna's received samples, which its owner appends.
        history: the first antenna's, by which the bursts of all are placed.
        delay: from transmitter to receiver, in samples. A slip does not change it.
        excess_delay: in whole samples, if it was found only beyond `max_delay`.
        slipped: how many samples have vanished since the last time stamp.
        slips: how often that has changed.
    """

    def __init__(
        self, wf: Waveform, max_delay: int, warn: Callable[[str], None], antennas: int = 1
    ) -> None:
        self._wf, self._max_delay, self._warn, self._antennas = wf, max_delay, warn, antennas
        self._lock, self._interpolator = PathLock(wf), Interpolator(wf)
        self._stretch = _INDEPENDENT_SAMPLES * wf.subcarriers // (wf.subcarriers - 2 * wf.guard)
        # A coherence that no other lag can match. Over it, a burst needs no search of the lags.
        self._plain = max(0.85, (1 + np.sinc(1 - 2 * wf.guard / wf.subcarriers)) / 2)
        self.slips = 0
        self.restart()

    def restart(self) -> None:
        # Whenever a burst is due, this holds a whole one, wherever they have slipped to.
        wf = self._wf
        capacity = 2 * (wf.burst_len + self._max_delay + wf.symbol_len + NEAR)
        self.histories = [History(capacity) for _ in range(self._antennas)]
        self.history = self.histories[0]
        self.slipped = self._searched = 0
        self._resumed = -math.inf
        self.excess_delay: int | None = None
        self.forget_delay()

    def forget_delay(self) -> None:
        self.delay: float | None = None
        self._offset: float | None = None  # the delay, as far as it can be told from slips
        self._first: tuple[Complex, Complex] | None = None  # the first start, sent and heard
        self._lock.profile = None
        self._is_stale = self._is_plain = False

    def restamp(self, slipped: int) -> None:
        """A time stamp has come, and with it perhaps a retune. `slipped` is what it leaves."""
        if self.delay is None:
            self.forget_delay()
        self.slipped, self._is_stale, self._resumed = slipped, True, -math.inf

    def due(self, index: int) -> int:
        """How far the stream must have come to cut the burst that was sent at `index`."""
        needed = round(self._offset or 0) + self._interpolator.margin
        return index - self.slipped + self._wf.burst_len + max(self._max_delay, needed)

    def is_past(self, index: int) -> bool:
        """Whether a later burst than that of `index` was the first to be found after a slip."""
        return self._place(index) < self._resumed

    def cut(self, burst: Expected, outs: Sequence[Complex]) -> None:
        """Writes each antenna's samples, from the cross-talk's start. Raises `SpoiledBurst`."""
        out = outs[0]
        was_plain, self._is_plain = self._is_plain and not self._is_stale, False
        profile = self._lock.profile
        coherences = self._copy(burst, out) if was_plain else np.zeros(1)
        if not coherences.min() > self._plain:
            profile = self._locate(burst)
            coherences = self._copy(burst, out)
        self._searched = round(self._place(burst.start)) + len(out) // 2
        if _has_a_hole(out, self._stretch):
            raise SpoiledBurst("a burst has a hole: the transmitter ran out of samples")
        if not self._has_its_ends(burst.probes, out, float(np.median(coherences))):
            raise SpoiledBurst("a burst's first or last samples are wrong: is its padding enough?")
        self._lock.profile, self._is_plain = profile, coherences.min() > self._plain
        for history, other in zip(self.histories[1:], outs[1:], strict=True):
            self._read(history, burst, other)

    def _copy(self, burst: Expected, out: Complex) -> Array:
        """From where it should be. Returns each probe's coherence with what was received."""
        self._read(self.history, burst, out)
        return _coherence(burst.probes, probes_of(self._wf, out))

    def _read(self, history: History, burst: Expected, out: Complex) -> None:
        place, margin = self._place(burst.start), self._interpolator.margin
        heard = history.read(round(place) - margin, len(out) + 2 * margin)
        self._interpolator(heard, round(place - round(place), 4), out)

    def _locate(self, burst: Expected) -> Array:
        """Makes sure that it is whole at its place, which may move. Returns its profile."""
        place, slips, sighting = self._place(burst.start), self.slips, None
        if self._first is None:
            self._keep_start(burst)
        if self._offset is not None and not self._is_stale:
            sighting = self._lock.check(burst.probes, self.history.read, place)
        if sighting is None or not sighting.in_place[-1]:
            sighting = self._relock(burst, place, NEAR, NEAR + self._max_delay)
        if sighting is None:
            raise Unheard(_UNHEARD if self.excess_delay is None else _TOO_FAR)
        if not sighting.is_whole:
            self._searched = round(self._place(burst.start)) + self._wf.burst_len // 2
            raise SpoiledBurst(_LATE if slips == self.slips else _SLIPPED)
        return sighting.profile

    def find(self, bursts: Sequence[Expected]) -> bool:
        """Looks for any of them in all that has not been searched. Returns whether one has slipped.

        All bursts share their first symbol, which shows where one may start. The last tells which.
        """
        wf, read = self._wf, self.history.read
        first, end = max(self._searched, self.history.first), self.history.end - wf.burst_len + 1
        if end <= first:
            return False
        self._searched, slips = end, self.slips
        heard = read(first, end - first + wf.symbol_len - 1)
        lasts = np.array([burst.probes[-1] for burst in bursts])
        lasts /= np.linalg.norm(lasts, axis=1, keepdims=True) + np.float32(1e-30)
        places = np.array([self._place(burst.start) for burst in bursts])
        for start in first + strongest_copies(bursts[-1].probes[0], heard, 2 * wf.preamble_symbols):
            last = finite(read(start + wf.burst_len - wf.symbol_len, wf.symbol_len))
            matches = np.abs(lasts @ last.conj()) ** 2
            if not matches.max() > self._lock.least_share * np.vdot(last, last).real:
                continue
            # Of bursts that are alike, the one that has slipped least.
            best = np.where(matches > 0.9 * matches.max(), abs(places - start), np.inf).argmin()
            near = places[best] + round(start - places[best])
            if self._relock(bursts[best], near, wf.symbol_len, wf.symbol_len, only_whole=True):
                self._resumed = start - wf.burst_len // 2
                return self.slips != slips
        return False

    def _place(self, index: int) -> float:
        return index - self.slipped + (self._offset or 0)

    def _relock(
        self, burst: Expected, near: float, before: int, after: int, only_whole: bool = False
    ) -> Sighting | None:
        """Moves to where the burst ends, if it is found there."""
        lock, read = self._lock, self.history.read
        place = lock.search(burst.probes, read, near, before, after)
        if not lock.check(burst.probes, read, place, was_searched=True).in_place.any():
            return None  # which spares noise the measurement
        place = self._measured(burst, place)
        sighting = lock.check(burst.probes, read, place)
        shift = place - self._place(burst.start)
        if not sighting.is_whole:
            # An underflow puts off the rest of its own burst, and no other.
            if (
                only_whole
                or self._offset is None
                or shift > 0.5
                or not sighting.in_place[-3:].all()
            ):
                return None
            shift = round(shift)
        if self._offset is None:
            return sighting if self._take_delay(shift, sighting) else None
        self._take_shift(shift)
        return sighting

    def _measured(self, burst: Expected, place: float) -> float:
        measure = partial(self._lock.measure, burst.probes, self.history.read)
        exact = measure(place)
        # Clutter and leakage are learnt over bursts, so the fraction changes only if it must.
        if self._offset is not None and abs(exact - place) <= 2 * LEAST_FRACTION:
            return place
        # Across a slip of one sample, the probes' mean lies where all of them seem in place.
        start, end = measure(exact, FIRST), measure(exact, LAST)
        return end if abs(end - start) > 0.7 else exact

    def _keep_start(self, burst: Expected) -> None:
        margin, length = self._interpolator.margin, self._wf.symbol_len
        first = burst.start - self.slipped - margin
        heard = self.history.read(first, self._max_delay + 2 * (length + margin))
        self._first = burst.probes[0, : max(length // 4, 2 * self._stretch)], finite(heard.copy())

    def _vanished_since_first(self, delay: float) -> int:
        """By how much the first burst's very start came later than `delay`, if it did."""
        wf, whole = self._wf, round(delay)
        end = whole + wf.subcarriers  # from there on, the prefix or the next symbol may match
        if self._first is None or end <= 0:
            return 0
        sent, kept = self._first
        heard = np.empty(len(kept) - 2 * self._interpolator.margin, np.complex64)
        self._interpolator(kept, round(delay - whole, 4), heard)
        first = max(whole, 0)
        (lag,) = strongest_copies(sent, heard[first : end - 1 + len(sent)], 1)
        start = min(first + int(lag), end - 1)
        there, here = (_coherence(sent, heard[at:][: len(sent)]) ** 2 for at in (start, first))
        least = 2 * self._lock.least_share * wf.symbol_len / len(sent)
        has_left = whole < 0 or here < there / 4  # or else it is an echo that is as strong
        delays = np.arange(1, wf.tx_antennas) * wf.tx_delay
        has_left &= whole < 0 or all(abs(start - whole - delays) > 1)  # or another antenna's copy
        return start - whole if there > least and has_left else 0

    def _take_delay(self, delay: float, sighting: Sighting) -> bool:
        self.excess_delay = excess = round(delay) if round(delay) > self._max_delay else None
        if excess is not None:
            self._warn(f"the delay is {excess} samples: raise max_delay from {self._max_delay}")
            return False
        vanished = self._vanished_since_first(delay)
        if round(delay) + vanished < 0:  # so some have vanished, and nothing tells how many
            vanished = -round(delay)
        else:
            self.delay = delay + vanished
        self._offset, self._lock.profile = delay + vanished, sighting.profile
        self._take_shift(-vanished)
        return True

    def _take_shift(self, shift: float) -> None:
        whole, self._is_stale = round(shift), False
        if abs(shift - whole) > LEAST_FRACTION and self._offset is not None:
            self._offset = round(self._offset + shift - whole, 6)
            self.delay = None if self.delay is None else self._offset
        if whole:
            self.slipped, self.slips = self.slipped - whole, self.slips + 1
            self._warn("the received stream slipped: samples vanished or came with no rx_time tag")

    def _has_its_ends(self, probes: Complex, samples: Complex, usual: float) -> bool:
        """A probe passes with a part of it missing, so the burst's very ends are asked again."""
        count = min(max(self._stretch, self._wf.symbol_len // 16), self._wf.symbol_len)
        independent = _INDEPENDENT_SAMPLES * count / self._stretch
        least = 0.7 * usual - 2.5 * math.sqrt(max(1 - usual**2, 0) / independent)
        first = _coherence(probes[0, :count], finite(samples[:count]))
        return bool(min(first, _coherence(probes[-1, -count:], finite(samples[-count:]))) >= least)


def _coherence(sent: Complex, heard: Complex) -> Array:
    """Of each row, without the receiver's DC."""
    heard = heard - heard.mean(axis=-1, keepdims=True)
    return np.abs(np.sum(sent.conj() * heard, axis=-1)) / np.sqrt(energies(sent) * energies(heard))


def _has_a_hole(burst: Complex, stretch: int) -> bool:
    parts = energies(burst[: len(burst) // stretch * stretch].reshape(-1, stretch))
    return bool(len(parts) and parts.min() < np.median(parts) / 10)
