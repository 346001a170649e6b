# SPDX-License-Identifier: GPL-3.0-or-later
"""From a window that scored, to the burst's start and its carrier offset.

Each period of the preamble is matched by itself, at unit power, so that neither an AGC's overshoot
nor an interferer outweighs the rest. If just as many match in a row as a preamble has, they are the
preamble. Otherwise the pilots tell where the data starts. If samples have vanished from the
preamble or were inserted, its later part counts.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, Complex
from ...waveform import Waveform
from ..equalizer import phase_slope
from .path_profile import timing_of
from .pilot_fit import symbol_number
from .pilot_reader import PilotReader, Timing
from .preamble_search import THRESHOLD, WIDEST_CLOCK_OFFSET, search_of
from .sample_history import Conjugated, SampleHistory, Source, Waiting

_PERIOD_OVER_CHANCE, _PREAMBLE_OVER_CHANCE, _PILOTS_OVER_CHANCE = 10, 45, 20
_WEAKEST_PERIOD, _HEARD_BEFORE, _WHOLE_PERIOD = 0.15, 0.3, 0.7  # against the strongest
_MOST_DATA_SYMBOLS = 64
_ENOUGH_SYMBOLS = 3  # of a preamble, to prefer them to the more that came before a hole


class _Periods(NamedTuple):
    """Some periods in a row from `first` on.

    `matches` is [period, delay, half]. `scores` has each period's best, of mean 1 by chance.
    """

    first: int
    levelled: Complex
    matches: Array
    scores: Array

    def heard(self) -> Array:
        return self.scores > max(_PERIOD_OVER_CHANCE, _WEAKEST_PERIOD * self.scores.max())


class _Lock:
    """One attempt. What lies before `earliest` is an earlier burst, which would match as well."""

    def __init__(self, wf: Waveform, source: Source, frequency: float, earliest: int) -> None:
        self._wf, self._source, self._frequency, self._earliest = wf, source, frequency, earliest
        self._search = search_of(wf)
        self._length, self._periods = len(self._search.period), self._search.periods
        # By how many samples, either way, a clock offset can move a path within the preamble.
        self._drift = 1 + int(WIDEST_CLOCK_OFFSET * wf.preamble_symbols * wf.symbol_len)

    def timing(self, window: int) -> Waiting[Timing | None]:
        """Of the burst whose preamble fills most of that window."""
        wf, length, periods = self._wf, self._length, self._periods
        anchor = yield from self._period_in(window)
        before = yield from self._match(anchor - (periods - 1) * length, periods)
        start = anchor - int(np.cumprod(before.heard()[-2::-1]).sum()) * length
        # One more period shows that the preamble ends, unless the burst is too short to have it.
        count = periods + ((periods + 1) * length < wf.burst_len)
        run = yield from self._match(start, count)
        heard = run.heard()
        if heard[:periods].all() and not heard[periods:].any():
            return (yield from self._measure(run))
        timing, around = yield from self._placed_around(anchor)
        if not (heard := around.heard()).any():
            return None
        end = around.first + (int(np.flatnonzero(heard)[-1]) + 1) * length
        unheard = periods - int(heard.sum())
        if unheard < 0 or (timing and end > timing.start + periods * length - length // 2):
            return timing
        rest = yield from self._after_hole(end, unheard + 1)
        if rest and wf.preamble_symbols - rest.missing >= _ENOUGH_SYMBOLS:
            return rest
        return timing or rest

    def _placed_around(self, anchor: int) -> Waiting[tuple[Timing | None, _Periods]]:
        """From any one period of the preamble, and all that may belong with it."""
        periods = self._periods
        around = yield from self._match(anchor - periods * self._length, 2 * periods + 1)
        timing = yield from self._measure(around)
        return timing and (yield from self._placed_by_pilots(timing, around)), around

    def _after_hole(self, end: int, count: int) -> Waiting[Timing | None]:
        """From the rest of a preamble that breaks off at `end`, if it goes on in so many periods.

        The data is in step with that rest, and what came before counts as missing.
        """
        search, length = self._search, self._length
        first = end - length // 2
        samples = yield from self._source.read(first, count * length + search.span)
        rest = search.best_window(samples, length // 2)
        if rest.score < THRESHOLD:
            return None
        anchor = yield from self._period_in(first + rest.start)
        # A path that takes over from a fading one was there before the break.
        back = max((anchor - end + length // 2) // length, 0) + 2
        scores = (yield from self._match(anchor - back * length, back + 1)).scores
        if scores[0] > _HEARD_BEFORE * scores.max():
            return None
        lock = _Lock(self._wf, self._source, self._frequency, end)
        return (yield from lock._placed_around(anchor))[0]

    def _period_in(self, window: int) -> Waiting[int]:
        """Where the period in the window's middle starts, on its strongest path."""
        search, length = self._search, self._length
        samples = yield from self._source.read(window, search.span)
        levelled = search.matcher.match(samples, self._frequency, 0)[0]
        place = search.strongest_path(levelled)
        return window + place + (search.span // 2 - place) // length * length

    def _match(self, first: int, count: int) -> Waiting[_Periods]:
        search, length = self._search, self._length
        samples = yield from self._source.read(first, count * length)
        levelled, matches = search.matcher.match(samples, self._frequency, self._drift)
        scores = np.abs(matches.sum(axis=2)).max(axis=1) ** 2 / (length * search.power)
        scores[: max((self._earliest - first + length // 2) // length, 0)] = 0
        return _Periods(first, levelled, matches, scores)

    def _measure(self, found: _Periods) -> Waiting[Timing | None]:
        """As if the burst began with the first of these periods, from those that are heard."""
        search, length = self._search, self._length
        heard = found.heard()
        if not heard.any():
            return None
        first, last = np.flatnonzero(heard)[[0, -1]].tolist()
        heard = heard[first : last + 1]
        matches = found.matches[first : last + 1] * heard[:, None, None]
        delay = int(np.abs(matches.sum(axis=2)).sum(axis=0).argmax())
        # The phase from one half period to the next refines the carrier offset, and whole periods
        # do so without bias.
        frequency = self._frequency + phase_slope(matches[:, delay].ravel(), 1) / (np.pi * length)

        start = found.first + delay - self._drift
        samples = yield from self._source.read(start + first * length, len(heard) * length)
        levelled, matches = search.matcher.match(samples, frequency, 0)
        by_chance = search.power * length * heard.sum()
        if abs(matches[heard].sum()) ** 2 < _PREAMBLE_OVER_CHANCE * by_chance:
            return None
        timing = timing_of(self._wf, levelled[heard].mean(axis=0), frequency)
        return timing and timing.later(start)

    def _placed_by_pilots(self, timing: Timing, around: _Periods) -> Waiting[Timing | None]:
        """Moves the timing on by whole periods, to where a preamble must have begun."""
        wf, periods = self._wf, self._periods
        known, step = wf.preamble_symbols, self._length // wf.symbol_len
        moves = np.arange(periods + 2)
        # Samples past the earliest burst's end are waited for only as far as the latest needs them.
        latest = known + step * (periods + 1)
        end = min(max(wf.symbols, latest + 3), latest + _MOST_DATA_SYMBOLS)
        reader = yield from PilotReader(wf, self._source, timing).without_dc(end)
        cells = yield from reader.cells(np.arange(known, end), 0)
        number, score = symbol_number(wf, cells, known - step * moves)
        heard, move = around.heard(), (known - number) // step
        if score < _PILOTS_OVER_CHANCE:  # then only a preamble that is nearly all there is placed
            move = int(np.convolve(around.scores, np.ones(periods), "valid").argmax())
            if not (heard[move] and heard[move + periods - 1]):
                move = int(heard.argmax())
                if heard[move : move + periods].sum() < 0.75 * periods:
                    return None
        if not heard[move : move + periods].any():
            return None
        missing = int(heard[move:].argmax())
        scores = around.scores[move + missing : move + periods]
        if missing and scores[0] < _WHOLE_PERIOD * scores.max():
            missing += 1
        return timing.later(move * self._length)._replace(missing=step * missing)


def lock_on(
    wf: Waveform, stream: SampleHistory, at: int, earliest: int
) -> Waiting[PilotReader | None]:
    """The burst whose preamble overlaps the window at `at`, or None if the score was by chance.

    It starts no sooner than `earliest`. Its source is `Conjugated` if I and Q are swapped.
    """
    search = search_of(wf)
    # That window may hold little of the preamble, and so misjudge the carrier offset and the swap.
    first = max(at - search.span, min(earliest, at))
    near_by = yield from stream.read(first, at + 2 * search.span - first)
    best = search.best_window(near_by, search.span // 2)
    source = Conjugated(stream) if best.is_conjugate else stream
    timing = yield from _Lock(wf, source, best.frequency, earliest).timing(first + best.start)
    return timing and PilotReader(wf, source, timing)
