# SPDX-License-Identifier: GPL-3.0-or-later
"""A radar's two recordings: what it sent and what it received."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .. import checks
from ..arrays import Complex, finite
from ..errors import InputError, SpoiledBurst
from ..radar import Cpi, MapSpec, RangeDoppler, floor_db
from ..radar.alignment import Match, find_delay
from ..radar.common_signal import Correction, Fit, View, best_fit, fit_at
from ..radar.dc import without_dc
from ..radar.fractional_delay import path_delay
from ..radar.symbol_timing import find_timing
from ..waveform import demodulate
from .bursts import burst_at
from .captures import capture_at, index_at, instant_of
from .reader import Recording
from .sent_bursts import SentBursts, fitting_flags
from .shared_clock import PairClock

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

    A `slip` is how many whole samples later than `offset` says a burst lies, in another round of a
    loop or after samples were lost unmarked. `Pairing` finds those.

    Args:
        carrier_offset: in Hz, to come off the received samples once any `swap_iq` is done.
        say: is told what was corrected, and what is amiss with the sent recording.

    Attributes:
        path_hz: the `carrier_offset` that would bring the aligned path to rest, or 0 if it is.
    """

    def __init__(
        self,
        spec: MapSpec,
        sent: Recording,
        received: Recording,
        delay: float = 0,
        carrier_offset: float = 0,
        swap_iq: bool = False,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        wf = spec.wf
        if len(sent) < wf.burst_len:
            raise InputError(
                f"{sent.name} has {len(sent)} samples, and one burst has {wf.burst_len}: "
                f"check subcarriers, cp_len and symbols{fitting_flags(sent, wf)}"
            )
        self.clock = PairClock(sent, received, wf.sample_rate)
        sent, received = self.clock.sent, self.clock.received
        self._wf, self.spec, self.sent, self.received = wf, spec, sent, received
        most = wf.sample_rate / 2
        cfo = checks.real("carrier_offset", carrier_offset, -most, most) / wf.sample_rate
        self.correction = Correction(checks.flag("swap_iq", swap_iq), cfo)
        self.is_aligned, self.path_hz, self._say = False, 0.0, say
        self._fits: dict[Correction, Fit | None] = {}
        self._antennas = [received]
        if isinstance(received.channel, tuple):
            self._antennas = [received.select(channel) for channel in received.channel]
        self._latest: dict[Recording, tuple[int, Complex]] = {}
        self._reference = self._antennas[0]
        self._others = {
            one.name: other_tunings_of(one, wf.carrier_freq) for one in (sent, received)
        }
        self._shift_by(checks.real("delay", delay, -1e15, 1e15))
        self.cut = SentBursts(sent, wf)
        for remark in self.cut.remarks:
            say(remark)

    @property
    def antennas(self) -> int:
        """How many receive."""
        return len(self._antennas)

    def starts(self) -> Iterator[int]:
        """Where each burst starts in the sent recording."""
        return iter(self.cut.starts)

    def burst_at(self, start: int, slip: int = 0) -> tuple[Complex, Complex]:
        """The received samples and the sent grid. Raises `SpoiledBurst`."""
        grid = demodulate(self._wf, self.sent_at(start))
        return self._received(self.received, start, slip), grid

    def cpi_at(self, start: int, slip: int = 0, later: int = 0) -> Cpi:
        """The same with its time and tuning. Raises `SpoiledBurst`.

        `later` is how many samples after a loop's first round this burst's round began.
        """
        heard, rate = self.heard_at(start, slip), self._wf.sample_rate
        time_s = self.clock.seconds(start, heard)
        if later:
            counted = instant_of(self.received.metadata.captures, heard) / rate
            paused = self.clock.received_seconds(heard) - counted
            time_s = (self.instant_of(start) + later) / rate + paused
        return Cpi(*self.burst_at(start, slip), time_s, self._carrier_at(start, slip))

    def sent_at(self, start: int) -> Complex:
        """A sent burst's samples. Raises `SpoiledBurst`."""
        return self._burst(self.sent, start)

    def reference_at(self, start: int, slip: int = 0) -> Complex:
        """What one antenna received of it: that which `align` went by. Raises `SpoiledBurst`."""
        return self._received(self._reference, start, slip)

    def read(self, first: int, count: int) -> Complex:
        """So many of that antenna's samples from an index on.

        Their mean stands in where there are none, since zeros would make a step of a receiver's DC.
        """
        samples = self._reference[max(first, 0) : max(first + count, 0)]
        if len(samples) < count:
            missing = min(max(-first, 0), count)
            level = finite(samples).mean() if len(samples) else 0
            widths = missing, count - missing - len(samples)
            samples = np.pad(samples, widths, constant_values=level)
        return self._corrected(samples, first)

    def heard_at(self, start: int, slip: int = 0) -> int:
        """The index at which the received burst is cut. Raises `SpoiledBurst`."""
        instant = self.instant_of(start) + self.offset + slip - self._lead
        heard = index_at(self.received.metadata.captures, instant)
        if heard is None:
            raise SpoiledBurst(f"{self.received.name} lost samples of the burst")
        return heard

    def index_near(self, start: int, slip: int) -> int:
        """The same, or if that sample was lost, the index of the next that was not."""
        captures = self.received.metadata.captures
        instant = self.instant_of(start) + self.offset + slip - self._lead
        if (heard := index_at(captures, instant)) is not None:
            return heard
        return captures[bisect_right(captures, instant, key=lambda it: it.start + it.lost)].start

    def slip_to(self, start: int, heard: int) -> int:
        """The inverse of `heard_at`."""
        instant = instant_of(self.received.metadata.captures, heard)
        return instant - self.instant_of(start) - self.offset + self._lead

    def instant_of(self, start: int) -> int:
        """A place in the sent recording, with the samples counted that it lost before."""
        return instant_of(self.sent.metadata.captures, start)

    @property
    def other_tunings(self) -> list[float]:
        """The frequencies whose bursts are left out, as one velocity axis cannot serve them too."""
        return sorted(set.union(*self._others.values()))

    def _carrier_at(self, start: int, slip: int) -> float:
        """The waveform's, unless a recording states a retune by then."""
        for recording, index in (self.received, self.heard_at(start, slip)), (self.sent, start):
            first, now = (capture_at(recording.metadata.captures, at) for at in (0, index))
            if now.frequency and now.frequency != first.frequency:
                return now.frequency
        return self._wf.carrier_freq

    def align(self) -> bool:
        """Puts the strongest path at range zero. Returns whether any path stands out of noise.

        A carrier offset that hides the path is taken off.
        """
        if self._align_by_any(is_last_try=False):
            return True
        fit, spacing = self.best_fit(), 1 / self._wf.subcarriers
        if fit and fit.correction.is_swapped:
            return False
        if fit and abs(cfo := fit.correction.cfo) > spacing / 2:
            self.correction = self.correction._replace(cfo=self.correction.cfo + cfo)
            self._say(
                f"took a carrier offset of {self.correction.cfo * self._wf.sample_rate:.6g} Hz off "
                f"{self.received.name}, so velocities count from its strongest path"
            )
        return self._align_by_any(is_last_try=True)

    def best_fit(self) -> Fit | None:
        """The best copy of a sent burst anywhere in the received recording, however altered.

        Its `start` is how many samples later than in the sent recording that lies.
        """
        if self.correction not in self._fits:
            fits, whole = [], View(self.read, 0, len(self.received))
            candidates = self._candidates()
            for start in dict.fromkeys(candidates[:1] + candidates[-2:]):
                with suppress(SpoiledBurst):
                    if fit := best_fit(self._wf, self.sent_at(start), whole):
                        late = instant_of(self.received.metadata.captures, fit.start)
                        fits.append(fit._replace(start=late - self.instant_of(start)))
                if fits and fits[-1].share > _UNMISTAKABLE_SHARE:
                    break
            self._fits[self.correction] = max(fits, default=None)
        return self._fits[self.correction]

    def is_altered(self, start: int, index: int) -> bool:
        """Whether a burst's match at that index is what a swap or a carrier offset leaves of it."""
        wf, burst, whole = self._wf, self.sent_at(start), View(self.read, 0, len(self.received))
        plain = fit_at(burst, whole, index)
        for half in (0, -1, 1) if wf.rule == "iqir" else (0,):  # its image is half an FFT away
            swapped = fit_at(burst, whole, index + half * wf.subcarriers // 2, is_swapped=True)
            if swapped and swapped.share > 1.3 * (plain.share if plain else 0):
                return True
        return plain is not None and abs(plain.correction.cfo) > 0.5 / wf.subcarriers

    def shows_symbols(self, first: int) -> bool:
        """Whether OFDM symbols of this size, anyone's, top the noise from that index on."""
        wf = self._wf
        samples = self.read(first, min(wf.symbols, 32) * wf.symbol_len)
        return bool(wf.cp_len) and find_timing(samples, wf.subcarriers, wf.cp_len) is not None

    def _align_by_any(self, is_last_try: bool) -> bool:
        self.is_aligned = any(self._align_by(one, is_last_try) for one in self._antennas)
        if not self.is_aligned:
            self._reference = self._antennas[0]
        return self.is_aligned

    def _align_by(self, antenna: Recording, is_last_try: bool) -> bool:
        wf, self._reference = self._wf, antenna
        for start, match in self._matches():
            heard = instant_of(self.received.metadata.captures, match.start)
            self._shift_by(heard - self.instant_of(start))
            # Of all ranges, as the path may lie just before range zero.
            whole = RangeDoppler.of(replace(self.spec, range_cells=None), self.delay)
            try:
                sent, received = demodulate(wf, self.sent_at(start)), self.reference_at(start)
                received = without_dc(wf, received, sent)
                power = whole(received, sent)
            except SpoiledBurst:
                continue
            peak = whole.axes.peak(power)
            # Noise alone tops its median by about log2(cells). Thrice that is no accident.
            if peak.power_db - floor_db(power) > 10 * math.log10(3 * math.log2(power.size)):
                if not is_last_try and self._is_a_trace(start, match):
                    return False
                rest = math.remainder(peak.range_m / wf.range_resolution, wf.subcarriers)
                doppler = peak.velocity_mps / wf.velocity_resolution / wf.symbols
                phases = -2 * np.pi * doppler * np.arange(wf.symbols)
                exact = path_delay(demodulate(wf, received), sent, phases, self.delay + rest)
                self._shift_by(self.offset - self._lead + exact)
                self.path_hz = self._frequency_of(start, match) if peak.velocity_mps else 0.0
                return True
        return False

    def _frequency_of(self, start: int, match: Match) -> float:
        fit = fit_at(self.sent_at(start), View(self.read, 0, len(self.received)), match.start)
        return (fit.correction.cfo + self.correction.cfo) * self._wf.sample_rate if fit else 0.0

    def _is_a_trace(self, start: int, match: Match) -> bool:
        """A signal that is altered beyond recognition may still match by its pilots."""
        if self.is_altered(start, match.start):
            return True
        if match.share > _UNMISTAKABLE_SHARE or not self.shows_symbols(match.start):
            return False
        wf, first = self._wf, max(match.start - self._wf.symbol_len, 0)
        near = View(self.read, first, first + wf.burst_len + 2 * wf.symbol_len)
        fit = best_fit(wf, self.sent_at(start), near)
        return fit is not None and fit.share > 4 * match.share

    @property
    def exact_offset(self) -> float:
        """`offset` with its fraction of a sample."""
        return self.offset + (self.delay - self._lead)

    def _received(self, recording: Recording, start: int, slip: int) -> Complex:
        heard = self.heard_at(start, slip)
        return self._corrected(self._burst(recording, heard), heard)

    def _corrected(self, samples: Complex, first: int) -> Complex:
        return self.correction(samples, instant_of(self.received.metadata.captures, first))

    def _burst(self, recording: Recording, start: int) -> Complex:
        """The latest is kept, so that checking a burst and mapping it take one read."""
        if (latest := self._latest.get(recording)) and latest[0] == start:
            return latest[1]
        self._latest.pop(recording, None)
        others = self._others[recording.name]
        for index in start, start + self._wf.burst_len - 1:
            if capture_at(recording.metadata.captures, index).frequency in others:
                raise SpoiledBurst(f"{recording.name} was tuned to another frequency")
        self._latest[recording] = start, burst_at(recording, start, self._wf)
        return self._latest[recording][1]

    def _shift_by(self, delay: float) -> None:
        self.offset = round(delay)
        # The FFT starts a little early, to keep what filters send ahead of a path in its symbol.
        self._lead = min(self._wf.cp_len // 8, 32) if delay else 0
        self.delay = delay - self.offset + self._lead

    def _matches(self) -> Iterator[tuple[int, Match]]:
        """Sent bursts and their places in the other recording, the most convincing first."""
        doubtful, whole = [], View(self.read, 0, len(self.received))
        for start in self._candidates():
            try:
                match = find_delay(self._wf, self.sent_at(start), whole)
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
