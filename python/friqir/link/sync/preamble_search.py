# SPDX-License-Identifier: GPL-3.0-or-later
"""Spotting the preamble in an endless stream, at any gain and carrier offset.

The preamble repeats with a period of one symbol, or two under FRIQIR. Any window of one period
within it therefore has the period's own spectrum X, times the channel, a phase slope for the
window's place, and a shift for the carrier offset. In Y(k) conj(Y(k+1)) the channel's phase cancels
and the slope becomes a constant, so one correlation along k with the same product of X tries every
offset at once. One window in several symbols is enough, which keeps the load low and constant.

Only the phases of Y are used, so the gain does not matter. A tone or DC makes the product smooth
along k, and any symbol's prefix gives it a ripple, so the reference has both removed. Under noise
the score is exponential with mean 1. The channel must be short against the period, as one within
the prefix usually is.

Swapping I and Q conjugates the signal, which reverses the product along k. So a second correlation,
with the reference reversed, finds that too. A design rule makes the conjugate a relative of the
signal: under FRIQIR every odd symbol is negated, and under IQIR each is rotated by half its body.
The wrong one of the two then scores as well, but only about a quarter as much.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ... import _kernels
from ...arrays import Complex, as_complex, mean_power
from ...waveform import Waveform, layout_of, modulate
from .sample_history import SampleHistory, Waiting

THRESHOLD = 16
WIDEST_CLOCK_OFFSET = 60e-6
"""Between two crystals, each of which sets a carrier and a sample clock."""

_OFFSET_SUBCARRIERS, _WIDEST_OFFSET = 4.5, 1 / 4  # the second is in cycles per sample
_OFFSET_WITH_KNOWN_TIMING = 6e-6
_ENOUGH_SAMPLES = 800  # shorter periods are added up
_SAMPLES_FOR_POWER, _MOST_WINDOWS = 128, 256


class Window(NamedTuple):
    """`frequency` is the carrier offset that gave the score, in cycles per sample.

    If the samples' conjugate gave the score, it is the conjugate's offset.
    """

    start: int
    score: float
    frequency: float
    is_conjugate: bool


class PreambleSearch:
    """A window has `span` samples, and one every `hop` samples is sure to lie in each preamble.

    Attributes:
        period, power: one period of the preamble as samples, and their mean power.
        periods: how many a preamble has.
        widest_offset: the carrier offset, in cycles per sample, up to which a burst whose start is
            given is tried. The search itself looks up to `WIDEST_CLOCK_OFFSET` of the carrier.
        best_score: that of a clean preamble.
        matcher: the kernel, which also times the preamble.
    """

    def __init__(self, wf: Waveform) -> None:
        from scipy import fft, ndimage

        self._fft = fft  # or the first burst would wait for its import
        self.period = modulate(wf, layout_of(wf).preamble[: 2 if wf.rule == "friqir" else 1])
        length, self.power = len(self.period), mean_power(self.period)
        self.periods = wf.preamble_symbols * wf.symbol_len // length
        added = max(min(-(-_ENOUGH_SAMPLES // length), self.periods // 2), 1)
        self.span = added * length
        self.hop = max((self.periods - added) * length // 2, length // 4)

        spectrum = np.fft.fft(self.period.astype(complex))
        self._matched_filter = as_complex(spectrum.conj())
        products = spectrum * np.roll(spectrum, -1).conj()
        by_lag = np.fft.fft(products - ndimage.uniform_filter1d(products, 9, mode="wrap"))
        repeats = np.arange(1, wf.cp_len // wf.subcarriers + 2) * wf.subcarriers
        lags = np.add.outer(np.append(repeats, -repeats), [-1, 0, 1])
        by_lag[lags % length] = 0
        # Two bins for each of the period's catch the offsets that fall between.
        reference = np.zeros(2 * length, complex)
        reference[::2] = np.fft.ifft(by_lag)
        reference /= max(np.linalg.norm(reference), 1e-30) * np.sqrt(added)

        def offset_for(clock_offset: float) -> float:
            of_carrier = clock_offset * wf.carrier_freq / wf.sample_rate
            return min(max(_OFFSET_SUBCARRIERS / wf.subcarriers, of_carrier), _WIDEST_OFFSET)

        self.widest_offset = offset_for(_OFFSET_WITH_KNOWN_TIMING)
        most = round(offset_for(WIDEST_CLOCK_OFFSET) * 2 * length)
        self.matcher = _kernels.PreambleMatcher(self.period, as_complex(reference), added, most)
        self.best_score = self.best_window(np.tile(self.period, added)).score

    def best_window(self, samples: Complex, hop: int = 1, enough: float = np.inf) -> Window:
        """Of the windows that start `hop` apart, the first that scores `enough`, or the best."""
        return Window(*self.matcher.best_window(samples, hop, enough))

    def strongest_path(self, periods: Complex) -> int:
        """Its delay, in samples, in some periods [period, sample] without their carrier offset."""
        taps = self._fft.ifft(self._fft.fft(periods) * self._matched_filter)
        return int(np.square(np.abs(taps)).sum(axis=0).argmax())


search_of = lru_cache(maxsize=8)(PreambleSearch)


class Watch:
    """Goes through a stream, a window every hop. `position` is where the next one starts.

    What a late transmitter leaves of a preamble may lie between two windows. So where the power
    rises from one to the next, all that lies between them is searched too.
    """

    def __init__(self, wf: Waveform, stream: SampleHistory) -> None:
        self._wf, self._stream = wf, stream
        self._looks_back = 2 * (wf.preamble_symbols + 2) * wf.symbol_len
        self._power = np.inf
        self.position = 0

    def next_hit(self) -> Waiting[int]:
        """Where the next window that scores starts. It stays there until `move_on`."""
        search, stream = search_of(self._wf), self._stream
        span, hop, for_power = search.span, search.hop, min(_SAMPLES_FOR_POWER, search.span)
        while True:
            stream.forget_before(self.position - self._looks_back)
            yield self.position + span
            count = min(max(stream.at_hand(self.position) - span, 0) // hop + 1, _MOST_WINDOWS)
            samples = yield from stream.read(self.position, (count - 1) * hop + span)
            onset = count
            if hop > span:
                starts, before = samples[: (count - 1) * hop + for_power], self._power
                onset, self._power = _kernels.first_onset(starts, for_power, hop, before)
            hit = search.best_window(samples[: onset * hop + span], hop, THRESHOLD)
            if hit.score < THRESHOLD and onset < count:
                between = yield from stream.read(self.position + (onset - 1) * hop, hop + span)
                hit = search.best_window(between, span // 2)
                hit = hit._replace(start=hit.start + (onset - 1) * hop)
            if hit.score >= THRESHOLD:
                self.position += hit.start
                stream.forget_before(self.position + hop - self._looks_back)
                return self.position
            self.position += min(onset + 1, count) * hop

    @property
    def deadline(self) -> int:
        """A burst that is found when the stream has come this far still has a third to go."""
        return self.position + (self._wf.burst_len - self._looks_back) * 2 // 3

    def move_on(self, earliest: int) -> None:
        self.position, self._power = max(self.position + search_of(self._wf).hop, earliest), np.inf


def can_acquire(wf: Waveform) -> bool:
    """Whether the preamble is long and wide enough to be found with no help."""
    return search_of(wf).best_score >= 5 * THRESHOLD


def is_conjugated(wf: Waveform, burst: Complex) -> bool:
    """Whether the preamble of a burst whose start is known shows I and Q to be swapped."""
    search, end = search_of(wf), wf.preamble_symbols * wf.symbol_len
    window = search.best_window(np.require(burst[end - search.span : end], requirements="A"))
    return window.is_conjugate and window.score > 2 * THRESHOLD
