# SPDX-License-Identifier: GPL-3.0-or-later
"""Following the strongest path through a pair of recordings, to tell where each burst lies."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..arrays import Array, Complex, finite
from ..errors import SpoiledBurst
from ..radar.alignment import Match, centred, find_delay, strongest_copies
from ..radar.common_signal import Evidence, View
from ..radar.path_lock import EVERY, PathLock, energies, probe_symbols
from ..radar.strongest_path import Path, PathFinder
from ..waveform import demodulate
from .radar_pair import RadarPair

_STEADY = 2  # the margin of a path that noise does not hide in any burst
_ENDS = [0, -3, -2]  # of the probes. A delayed path's last one would take another read
_MOST_SEARCHES = 8
_SETTLED = 0.1  # samples
_NEAR = 2**13  # samples within which a burst is looked for first


class Place(NamedTuple):
    """A burst, by its start in the sent recording and its slip in the received one."""

    start: int
    slip: int


class Found(NamedTuple):
    """The slip at which a burst keeps its ranges, and whether its scene is the same as before."""

    slip: int
    is_alike: bool


class PathFollower:
    """Checks bursts by a few symbols if the path shows in those, and otherwise by their maps.

    Attributes:
        path: as it was last measured, or None while there is none.
        evidence: of any echo at all, from the bursts in which a path was looked for.
    """

    def __init__(self, pair: RadarPair) -> None:
        self._pair, self._wf = pair, pair.spec.wf
        self._finder, self._lock = PathFinder(self._wf), PathLock(self._wf)
        self._least_share = min(3 * self._lock.least_share, 0.45)
        self._symbols = probe_symbols(self._wf)
        self.evidence = Evidence()
        self.path: Path | None = None
        self._measured = self._seen = Place(0, 0)
        self._coherence = self._power = 0.0
        self._kept: tuple[Place, Complex, Complex] | None = None

    @property
    def is_steady(self) -> bool:
        """Whether the path is so strong that a burst without it means something."""
        return self.path is not None and (self.shows_in_symbols or self.path.margin > _STEADY)

    @property
    def shows_in_symbols(self) -> bool:
        return self._coherence**2 > self._least_share

    def take(self, place: Place) -> bool:
        """Follows that burst's strongest path from now on, if it has one. Raises `SpoiledBurst`."""
        path = self._path_at(place)
        if path is None:
            return False
        # A map cannot tell lags that are an FFT apart.
        lags = (path.lag, path.lag + self._wf.subcarriers) if path.lag < 0 else (path.lag,)
        self._coherence, lag = max(
            (float(np.median(self._coherences(place, lag)[1])), lag) for lag in lags
        )
        self.path, self._lock.profile = path._replace(lag=lag), None
        self._measured = self._seen = place
        self._power = float(energies(self._signals(place)[0])) / self._wf.burst_len
        return True

    def lag_of_head(self, place: Place) -> int | None:
        """That of a path which only starts the burst just taken, as when samples are lost in it."""
        wf, pair = self._wf, self._pair
        if self.path is None:
            return None
        probes = self._probes(place)
        sounding = energies(probes) > energies(probes).max() / 100
        lag = round(self.path.lag)
        there = self._coherences(place, lag)[1]
        if not sounding[0] or there[sounding].min() > there.max() / 2:
            return None
        if there[0] < there.max() / 2:
            first = pair.heard_at(*place) - wf.cp_len // 4
            heard = centred(pair.read(first, wf.symbol_len + wf.cp_len + 1), wf.symbol_len)
            lag = int(strongest_copies(probes[0], heard, 1)[0]) - wf.cp_len // 4
            there = self._coherences(place, lag)[1]
        is_torn = there[0] ** 2 > 2 * self._least_share and there[sounding][-1] < there[0] / 2
        return lag if is_torn else None

    def has_both_ends(self, place: Place) -> bool:
        """Whether the first and the last symbol of the burst just taken show the path alike."""
        if self.path is None:
            return True
        probes = self._probes(place)
        there = self._coherences(place, self.path.lag)[1]
        there = there[energies(probes) > energies(probes).max() / 100]
        return there.max() ** 2 < 2 * self._least_share or min(there[[0, -1]]) > there.max() / 4

    def lags_around_step(self, place: Place, following: Place) -> tuple[float, float] | None:
        """The path's before and after a slip in the burst just taken, if that is within its width.

        In an oversampled signal, such a slip leaves the path in every symbol. Close paths that beat
        move the lag too, but go on moving it in the following burst.
        """
        if self.path is None or self._coherence**2 < 2 * self._least_share:
            return None
        head, tail = self._end_lags(place, self.path.lag, self.path.doppler)
        if abs(tail - head) <= self.reach(place):
            return None
        try:
            later = self._end_lags(following, tail, self.path.doppler)
        except SpoiledBurst:
            return None
        return (head, tail) if max(abs(lag - tail) for lag in later) < _SETTLED else None

    def slip_by(self, place: Place, lag: int) -> int | None:
        """The slip, within half a burst, that puts that burst's strongest path at the lag."""
        match = self._match_near(place)
        if match is None or match.share < self._least_share:
            return None
        return self._pair.slip_to(place.start, match.start - lag)

    def is_outshone(self, following: Place) -> bool:
        """Whether the burst just taken shows hardly a path, and the following one a clear one."""
        if self.shows_in_symbols:
            return False
        try:
            match = self._match_near(following)
        except SpoiledBurst:
            return False
        return match is not None and match.share > max(2 * self._least_share, 0.5)

    def _match_near(self, place: Place) -> Match | None:
        pair, half = self._pair, self._wf.burst_len // 2
        first = max(pair.heard_at(*place) - half, 0)
        near = View(pair.read, first, min(first + 4 * half, len(pair.received)))
        match = find_delay(self._wf, pair.sent_at(place.start), near)
        return match and match._replace(start=first + match.start)

    def is_a_trace(self, place: Place) -> bool:
        """Whether the echo just found may be what is left of a burst that is not really there."""
        pair = self._pair
        if not self.shows_in_symbols and pair.shows_symbols(pair.heard_at(*place)):
            return True
        if self.path is None:
            return False
        # IQIR and FRIQIR put a swapped signal half way along the ranges or the velocities.
        wf, (lag, doppler, *_) = self._wf, self.path
        is_clear = self._coherence**2 > 0.5
        if is_clear and max(abs(lag) / wf.subcarriers, abs(doppler) * wf.symbol_len) < 0.25:
            return False
        if pair.is_altered(place.start, pair.heard_at(*place) + round(lag)):
            return True
        return not is_clear and not self._finder.is_throughout(self.path, *self._signals(place))

    def is_at(self, place: Place) -> bool:
        """Whether the path is in its place throughout that burst. Raises `SpoiledBurst`."""
        if self.path is None:
            return False
        if self.shows_in_symbols:
            is_there = self._is_whole(place, self.path.lag)
        else:
            path = self._path_at(place)
            is_there = path is not None and not self._has_changed(path, place)
        if is_there:
            self._seen = place
        return is_there

    def find_near(self, place: Place) -> Found | None:
        """The burst, if it is whole at or near that place."""
        if self._seen != self._measured:  # the path may have crept, or changed its speed
            self.take(self._seen)
        try:
            return self._confirmed(place, place.slip + self.shift_of_end(place))
        except SpoiledBurst:
            return None

    def find_between(self, place: Place, first: int, stop: int) -> Found | None:
        """The first whole copy of the burst between two indices of the received recording."""
        pair, lag = self._pair, round(self.path.lag) if self.path else 0
        try:
            burst = pair.sent_at(place.start)
        except SpoiledBurst:
            return None
        for begin, end in self._loud_spans(max(first, 0), min(stop, len(pair.received))):
            while match := find_delay(self._wf, burst, View(pair.read, begin, end)):
                slip = pair.slip_to(place.start, begin + match.start - lag)
                with suppress(SpoiledBurst):
                    if found := self._confirmed(place, slip):
                        return found
                if match.share < self._least_share:
                    break
                begin += match.start + self._wf.burst_len // 2  # past a copy that is torn
        return None

    def shift_of_end(self, place: Place) -> int:
        """How far from its place a burst's last symbols are, if they show nearby."""
        if self.path is None or not self.shows_in_symbols:
            return 0
        pair, lock, near = self._pair, self._locked(), min(_NEAR, self._wf.burst_len // 2)
        probes = self._probes(place)
        due = pair.heard_at(*place) + self.path.lag
        found = lock.search(probes, pair.read, due, near, near)
        is_there = lock.check(probes, pair.read, found, was_searched=True).in_place[-1]
        return round(found - due) if is_there else 0

    def is_loud(self, first: int, stop: int) -> bool:
        """Whether any of those samples are strong enough to hold the path."""
        return next(self._loud_spans(first, stop), None) is not None

    def reach(self, place: Place) -> float:
        """How many samples the path can have moved by itself since it was last seen."""
        wf, pair = self._wf, self._pair
        begins, began = (
            pair.clock.seconds(start, pair.index_near(start, slip)) * wf.sample_rate + slip
            for start, slip in (place, self._seen)
        )
        blur, doppler = (self.path.blur, self.path.doppler) if self.path else (0, 0)
        doppler = abs(doppler) + 1 / wf.burst_len
        cycles = doppler * (abs(begins - began) + wf.burst_len)
        return blur + 1.5 * cycles * wf.sample_rate / wf.carrier_freq

    def _confirmed(self, due: Place, slip: int) -> Found | None:
        """The burst near that slip. One that moved no more than an object can is not shifted."""
        known, place = self.path, Place(due.start, slip)
        if known is None or (path := self._path_at(place)) is None:
            return None
        shift = path.shift_from(known)
        if abs(shift) > 1:  # measure again, where the prefix covers it
            place = Place(due.start, slip + shift)
            if (path := self._path_at(place)) is None:
                return None
            shift = path.shift_from(known)
        lag = self._lag_in(path, shift, place)
        is_alike = path.is_like(known, shift)
        if not (self._is_whole(place, lag) if self.shows_in_symbols else is_alike):
            return None
        if self._step_within(place, lag, path.doppler) > self.reach(due):
            return None
        jump = place.slip - due.slip + lag - known.lag
        if abs(jump) <= self.reach(due):
            return Found(due.slip, is_alike)
        is_alike = is_alike and not path.has_taken_over(known, shift, round(jump))
        return Found(due.slip + round(jump), is_alike)

    def _step_within(self, place: Place, lag: float, doppler: float) -> float:
        """Across a slip of one sample, a burst's mean lag is one at which all of it seems to be."""
        head, tail = self._end_lags(place, lag, doppler)
        return abs(tail - head)

    def _end_lags(self, place: Place, lag: float, doppler: float) -> tuple[float, float]:
        """Those near `lag` in a burst's first and last third."""
        received, sent = self._signals(place)
        count = self._wf.symbols // 3
        samples = count * self._wf.symbol_len
        first = self._top_from(lag, doppler, received[:samples], sent[:count])
        return first, self._top_from(lag, doppler, received[-samples:], sent[-count:])

    def _top_from(self, lag: float, doppler: float, received: Complex, sent: Complex) -> float:
        """An oversampled path is wider than the sample that one search reaches."""
        for _ in range(_MOST_SEARCHES):
            start, lag = lag, self._finder.lag_near(lag, doppler, received, sent)
            if abs(lag - start) < 1:
                break
        return lag

    def _lag_in(self, path: Path, shift: int, place: Place) -> float:
        """That of the known path, which need not be the strongest any more."""
        assert self.path is not None
        near = self.path.lag + shift
        turned = (path.lag - near + 2) % self._wf.subcarriers - 2
        if abs(turned) < 1.5:
            return near + turned
        return self._finder.lag_near(near, self.path.doppler, *self._signals(place))

    def _has_changed(self, path: Path, place: Place) -> bool:
        if self.path is None or not path.is_like(self.path, 0):
            return True
        lag = self._lag_in(path, 0, place)
        step = max(abs(lag - self.path.lag), self._step_within(place, lag, path.doppler))
        return step > self.path.blur

    def _probes(self, place: Place, asked: list[int] | slice = EVERY) -> Complex:
        symbols = self._pair.sent_at(place.start).reshape(self._wf.symbols, -1)
        return finite(symbols[self._symbols[asked]])

    def _signals(self, place: Place) -> tuple[Complex, Complex]:
        """The received samples and the sent grid. Subcarrier 0 is given up, to be rid of DC."""
        if self._kept is None or self._kept[0] != place:
            sent, received = self._pair.sent_at(place.start), self._pair.reference_at(*place)
            if not np.isfinite(received).all():
                raise SpoiledBurst("the received burst holds NaN")
            self._kept = place, centred(received, self._wf.symbol_len), demodulate(self._wf, sent)
        return self._kept[1:]

    def _path_at(self, place: Place) -> Path | None:
        signals = self._signals(place)
        power = self._finder.power(*signals)
        path = self._finder.path_in(power, *signals)
        self.evidence.is_enough |= path is not None
        self.evidence.add(power)
        return path

    def _is_whole(self, place: Place, lag: float) -> bool:
        early, there, late = self._coherences(place, lag, _ENDS)
        if (there > np.maximum(1.02 * np.maximum(early, late), 0.75 * self._coherence)).all():
            return True
        pair, probes = self._pair, self._probes(place)
        sounding = energies(probes) > energies(probes).max() / 100
        sighting = self._locked().check(probes, pair.read, pair.heard_at(*place) + lag)
        return bool(sighting.in_place[sounding].all())

    def _coherences(self, place: Place, lag: float, asked: list[int] | slice = EVERY) -> Array:
        """Each probe's with what was received a sample before that lag, at it, and after it."""
        pair, length = self._pair, self._wf.symbol_len
        probes, symbols = self._probes(place, asked), self._symbols[asked]
        cut, burst = pair.heard_at(*place), pair.reference_at(*place)
        heard = np.empty((len(probes), length + 2), np.complex64)
        for row, at in zip(heard, (symbols * length + round(lag) - 1).tolist(), strict=True):
            is_inside = 0 <= at <= len(burst) - len(row)
            row[:] = burst[at : at + len(row)] if is_inside else pair.read(cut + at, len(row))
        heard = finite(heard)
        heard -= heard.mean(axis=1, keepdims=True)
        gains = [np.correlate(row, probe) for row, probe in zip(heard, probes, strict=True)]
        return np.abs(gains).T / np.sqrt(energies(probes) * energies(heard))

    def _locked(self) -> PathLock:
        """Its profile is measured only when needed, which in a clean recording is never."""
        if self._lock.profile is None and self.path is not None:
            pair, place = self._pair, self._measured
            due = pair.heard_at(*place) + self.path.lag
            self._lock.profile = self._lock.check(self._probes(place), pair.read, due).profile
        return self._lock

    def _loud_spans(self, first: int, stop: int) -> Iterator[tuple[int, int]]:
        """Spans that overlap by a burst, but for those that are too quiet to hold the path."""
        wf, pair = self._wf, self._pair
        least = self._power * max(self._coherence**2, 0.1) / 2
        step, piece = max(wf.burst_len, 2**16), wf.burst_len // 4
        for begin in range(first, stop - wf.burst_len + wf.cp_len + 1, step):
            end = min(begin + step + wf.burst_len, stop)
            heard = centred(pair.read(begin, (end - begin) // piece * piece), wf.symbol_len)
            if len(heard) and energies(heard.reshape(-1, piece)).max() > least * piece:
                yield begin, end
