# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's two recordings: what it sent and what it received."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .. import checks
from ..arrays import Complex
from ..errors import InputError, SpoiledBurst
from ..radar import Cpi, MapSpec, RangeDoppler, floor_db
from ..radar.alignment import Match, find_delay
from ..radar.fractional_delay import path_delay
from ..radar.path_lock import PathLock, Sighting, probes_of
from ..waveform import demodulate
from .bursts import burst_at, burst_starts
from .captures import capture_at, index_at, instant_of
from .reader import Recording

_UNMISTAKABLE_SHARE = 0.3
_SAME_FREQUENCY = 1e-2


def other_tunings_of(recording: Recording, carrier_freq: float) -> set[float]:
    """Those far from the carrier or, if the recording was never near that, from its first."""
    tunings = [capture.frequency for capture in recording.metadata.captures if capture.frequency]
    for mapped in carrier_freq, *tunings[:1]:
        far = {hz for hz in tunings if not math.isclose(hz, mapped, rel_tol=_SAME_FREQUENCY)}
        if far != set(tunings):
            return far
    return set()


class RadarPair:
    """Bursts from two recordings that start at the same instant, unless `align` is called.

    The given `delay`, in samples, is to come off every range. Bursts are cut that much later, but
    for the rest in the attribute `delay`, which is for the maps.
    `offset` is how many whole samples later a burst is in the received recording than in the sent.
    It counts the samples that either says it lost, so a gap does not shift the pairing.

    If `received` reads several channels, each is an antenna. All are shifted alike, by what `align`
    finds in the first that shows a path, so the phases between them are kept.
    """

    def __init__(
        self, spec: MapSpec, sent: Recording, received: Recording, delay: float = 0
    ) -> None:
        wf = spec.wf
        if len(sent) < wf.burst_len:
            raise InputError(
                f"{sent.name} has {len(sent)} samples, and one burst has {wf.burst_len}: "
                "check subcarriers, cp_len and symbols"
            )
        self._wf, self.spec, self.sent, self.received = wf, spec, sent, received
        self._lock = PathLock(wf)
        channels = received.channel if isinstance(received.channel, tuple) else [received.channel]
        self._antennas = [received.select(channel) for channel in channels]
        self._reference = self._antennas[0]
        self._others = {
            one.name: other_tunings_of(one, wf.carrier_freq) for one in (sent, received)
        }
        self._shift_by(checks.real("delay", delay, -1e15, 1e15))

    @property
    def antennas(self) -> int:
        """How many receive."""
        return len(self._antennas)

    def starts(self) -> Iterator[int]:
        """Where each burst starts in the sent recording."""
        return burst_starts(self.sent, self._wf)

    def burst_at(self, start: int) -> tuple[Complex, Complex]:
        """The received samples and the sent grid. Raises `SpoiledBurst`."""
        grid = demodulate(self._wf, self._burst(self.sent, start))
        return self._burst(self.received, self._heard_at(start)), grid

    def cpi_at(self, start: int) -> Cpi:
        """The same with its time and tuning. Raises `SpoiledBurst`."""
        time_s = self.instant_of(start) / self._wf.sample_rate
        return Cpi(*self.burst_at(start), time_s, self._carrier_at(start))

    def instant_of(self, start: int) -> int:
        """A place in the sent recording, with the samples counted that it lost before."""
        return instant_of(self.sent.metadata.captures, start)

    @property
    def other_tunings(self) -> list[float]:
        """The frequencies whose bursts are left out, as one velocity axis cannot serve them too."""
        return sorted(set.union(*self._others.values()))

    def _carrier_at(self, start: int) -> float:
        """The waveform's, unless a recording states a retune by then."""
        for recording, index in (self.received, self._heard_at(start)), (self.sent, start):
            first, now = (capture_at(recording.metadata.captures, at) for at in (0, index))
            if now.frequency and now.frequency != first.frequency:
                return now.frequency
        return self._wf.carrier_freq

    def align(self) -> bool:
        """Puts the strongest path at range zero. Returns whether any path stands out of noise."""
        return any(self._align_by(antenna) for antenna in self._antennas)

    def _align_by(self, antenna: Recording) -> bool:
        wf, self._reference = self._wf, antenna
        for start, match in self._matches():
            heard = instant_of(self.received.metadata.captures, match.start)
            self._shift_by(heard - self.instant_of(start))
            # Of all ranges, as the path may lie just before range zero.
            whole = RangeDoppler.of(replace(self.spec, range_cells=None), self.delay)
            try:
                sent = demodulate(wf, self._burst(self.sent, start))
                received = self._burst(antenna, self._heard_at(start))
                power = whole(received, sent)
            except SpoiledBurst:
                continue
            peak = whole.axes.peak(power)
            # Noise alone tops its median by about log2(cells). Thrice that is no accident.
            if peak.power_db - floor_db(power) > 10 * math.log10(3 * math.log2(power.size)):
                rest = math.remainder(peak.range_m / wf.range_resolution, wf.subcarriers)
                doppler = peak.velocity_mps / wf.velocity_resolution / wf.symbols
                phases = -2 * np.pi * doppler * np.arange(wf.symbols)
                exact = path_delay(demodulate(wf, received), sent, phases, self.delay + rest)
                self._shift_by(self.offset - self._lead + exact)
                sighting = self._sighting(start)
                self._lock.profile = sighting.profile if sighting.in_place.any() else None
                return True
        return False

    @property
    def exact_offset(self) -> float:
        """`offset` with its fraction of a sample."""
        return self.offset + (self.delay - self._lead)

    def has_slipped(self, start: int) -> bool:
        """Whether the path that `align` found is missing from range zero in some of a burst.

        It is never so for a path too weak to be seen in single symbols.
        """
        return self._lock.profile is not None and not self._sighting(start).is_whole

    def _sighting(self, start: int) -> Sighting:
        probes = probes_of(self._wf, self._burst(self.sent, start))
        return self._lock.check(probes, self._read, self._heard_at(start) + self.delay)

    def _read(self, first: int, count: int) -> Complex:
        missing = min(max(-first, 0), count)
        samples = self._reference[max(first, 0) : max(first + count, 0)]
        return np.pad(samples, (missing, count - missing - len(samples)))

    def _heard_at(self, start: int) -> int:
        instant = self.instant_of(start) + self.offset - self._lead
        heard = index_at(self.received.metadata.captures, instant)
        if heard is None:
            raise SpoiledBurst(f"{self.received.name} lost samples of the burst")
        return heard

    def _burst(self, recording: Recording, start: int) -> Complex:
        others = self._others[recording.name]
        for index in start, start + self._wf.burst_len - 1:
            if capture_at(recording.metadata.captures, index).frequency in others:
                raise SpoiledBurst(f"{recording.name} was tuned to another frequency")
        return burst_at(recording, start, self._wf)

    def _shift_by(self, delay: float) -> None:
        self.offset = round(delay)
        # The FFT starts a little early, to keep what filters send ahead of a path in its symbol.
        self._lead = min(self._wf.cp_len // 8, 32) if delay else 0
        self.delay = delay - self.offset + self._lead

    def _matches(self) -> Iterator[tuple[int, Match]]:
        """Sent bursts and their places in the other recording, the most convincing first."""
        doubtful = []
        for start in self._candidates():
            try:
                match = find_delay(self._wf, self._burst(self.sent, start), self._reference)
            except SpoiledBurst:
                continue
            if match and match.share > _UNMISTAKABLE_SHARE:
                yield start, match
            elif match:
                doubtful.append((start, match))
        yield from sorted(doubtful, key=lambda found: -found[1].share)[:3]

    def _candidates(self) -> list[int]:
        """Enough bursts that the received recording holds one of them, whichever part it holds."""
        length = self._wf.burst_len
        starts = [start for start in self.starts() if 0 <= start <= len(self.sent) - length]
        chosen = starts[:2]
        for start, following in pairwise(starts):
            if following - chosen[-1] > len(self.received) - length:
                chosen.append(start)
        return list(dict.fromkeys(chosen + starts[len(starts) // 2 :][:1] + starts[-1:]))
