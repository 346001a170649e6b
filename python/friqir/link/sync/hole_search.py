# SPDX-License-Identifier: GPL-3.0-or-later
"""Finding a burst's place again after samples have vanished from it, or were inserted.

Each group of symbols is compared with the channel of the last group but one, so fading is followed
and any hole lies between two that are compared. Where the fit drops, the prefixes show where the
symbols now start, the pilots which symbols they are, and the channel the last few samples. A fade
or an interferer turns out to have moved nothing.
"""

from typing import NamedTuple

import numpy as np

from ..._kernels import estimate_sfo
from ...arrays import Array
from ...waveform import Waveform
from .pilot_fit import (
    SHARE_OF_USUAL_FIT,
    advances,
    channel_of,
    fits_under,
    group_size,
    is_surely_better,
    judge_groups,
    pilot_frequencies,
    symbol_number,
)
from .pilot_reader import PilotReader
from .preamble_search import THRESHOLD, WIDEST_CLOCK_OFFSET, search_of
from .prefix_match import likely_delays, prefix_match
from .sample_history import Waiting

_LEAST_GROUPS, _MOST_GROUPS = 4, 32
_SFO_LAG = 4  # symbols
_LEAST_PROBE = 3  # symbols
_PILOTS_OVER_CHANCE = 25
_WHOLE_SYMBOL = 0.7  # of the usual fit


class Run(NamedTuple):
    """The symbols from `first` to before `end` lie `shift` samples later than is due."""

    first: int
    end: int
    shift: int


def _even(number: int) -> int:
    return number // 2 * 2


def _gains(fits: Array, usual: float) -> Array:
    """For each n: by how much the first n fits exceed the least of a whole symbol, in sum.

    It peaks after the last symbol that is in place.
    """
    return np.cumsum(np.append(0, fits - _WHOLE_SYMBOL * usual))


def _step_fits(wf: Waveform, responses: Array, delays: list[int]) -> Array:
    """[symbol, delay]: how well each of some symbols in a row foretells the next but one."""
    return fits_under(responses[2:] * responses[:-2].conj(), advances(wf, np.array(delays)))


class HoleSearch:
    """Walks through one burst.

    Attributes:
        runs: what `walk` has found. The last one ends early if the burst does.
        sfo: a rough one, from symbols that lie close together, which holes do not mislead.
    """

    def __init__(self, reader: PilotReader) -> None:
        self._reader, self._wf = reader, reader.wf
        self._size = min(group_size(self._wf), _even(self._wf.symbols - self._wf.preamble_symbols))
        self._steps = np.zeros_like(pilot_frequencies(self._wf), complex)
        self.runs = [Run(_even(reader.timing.missing), self._wf.preamble_symbols, 0)]
        self.sfo = 0.0
        self._groups_at_once = _MOST_GROUPS

    def walk(self) -> Waiting[None]:
        wf, first = self._wf, self.runs[0].first
        if self._size < _LEAST_PROBE:
            self._extend(wf.symbols)
            return
        head = np.arange(first, min(first + 4 * _SFO_LAG, wf.symbols))
        self._refine_sfo((yield from self._reader.responses(head, 0)))
        while self.runs[-1].end < wf.symbols - 1:
            probe = yield from self._follow()
            if probe is not None and not (yield from self._regain(probe)):
                return
        self._extend(wf.symbols)

    def _extend(self, end: int) -> None:
        self.runs[-1] = self.runs[-1]._replace(end=end)

    def _refine_sfo(self, responses: Array) -> None:
        """From symbols in a row, which were read under the SFO so far."""
        wf, elapsed = self._wf, np.array([1.0 * _SFO_LAG * self._wf.symbol_len])
        steps = (responses[_SFO_LAG:] * responses[:-_SFO_LAG].conj()).sum(axis=0)
        self._steps += steps * advances(wf, -self.sfo * elapsed)[0] * wf.pilots
        reach = WIDEST_CLOCK_OFFSET * elapsed
        self.sfo = estimate_sfo(self._steps[None], elapsed, pilot_frequencies(wf), 0, reach)

    def _latest(self) -> Array:
        """The last symbols that are in place: whole pairs, and up to two groups."""
        run = self.runs[-1]
        return np.arange(max(_even(run.first + 1), _even(run.end) - 2 * self._size), _even(run.end))

    def _follow(self) -> Waiting[int | None]:
        """Extends the last run by some groups. If one does not fit, says where to look next."""
        wf, size, run = self._wf, self._size, self.runs[-1]
        before = self._latest()
        firsts = np.arange(_even(run.end), _even(wf.symbols), size)[: self._groups_at_once]
        groups = np.minimum(firsts, _even(wf.symbols) - size)[:, None] + np.arange(size)
        first, end = int(min(before[0], groups[0, 0])), int(groups[-1, -1]) + 1
        responses = yield from self._reader.responses(np.arange(first, end), self.sfo, run.shift)

        # Each group against the channel, and the mean fit, of the last group but one.
        grouped = responses[groups - first]
        channel, weights = channel_of(responses[before - first])
        channels = np.concatenate([[channel, channel], channel_of(grouped)[0]])[:-2]
        fits, in_place = judge_groups(wf, grouped * np.tile(channels.conj(), (1, size // 2, 1)))
        means = fits.mean(axis=1)
        usual = np.append([weights.mean()] * 2, means)[:-2]
        in_place &= means > SHARE_OF_USUAL_FIT * usual
        # A hole takes the whole loss of fit in one step, and fading spreads it over many.
        steps = _step_fits(wf, responses, [0])[:, 0]
        spans = np.add.outer(groups[:, -1] - first - 2, -np.arange(3 * size)).clip(0)
        in_place |= 2 * (1 - steps[spans].min(axis=1)) < 1 - means

        probe, self._groups_at_once = None, min(2 * len(groups), _MOST_GROUPS)
        if not in_place.all():
            self._groups_at_once = _LEAST_GROUPS
            # The run ends in the first group that is out of place, or in the one before.
            lost = int(in_place.argmin())
            both = slice(max(lost - 1, 0), lost + 1)
            ends = np.append(groups[both.start, 0], groups[both] + 1).clip(run.end)
            last = int(_gains(fits[both].ravel(), usual[lost]).argmax())
            end, probe = int(ends[last]), int(ends[last]) + 1
            if last >= len(ends) - 2:  # they have moved by a delay that the pilots hardly show
                end, probe = int(ends[0]), max(min(end, wf.symbols - 1 - size), int(ends[0]) + 1)
        self._extend(end)
        self._refine_sfo(responses[: end - first])
        return probe

    def _regain(self, probe: int) -> Waiting[bool]:
        """Whether this burst's symbols turn up from symbol `probe` on, before a new preamble."""
        wf, run = self._wf, self.runs[-1]
        # After a hole in the preamble, its own end may lie where the first data symbol is due.
        searched = earliest = max(run.end, wf.preamble_symbols + 1)
        candidates = np.arange(max(run.end - 1, wf.preamble_symbols), wf.symbols - _LEAST_PROBE)
        expected = int((yield from self._prefixes(self._latest())).argmax())
        while (count := min(self._size, wf.symbols - 1 - probe)) >= _LEAST_PROBE:
            if (yield from self._has_preamble(searched, probe)):
                return False
            symbols = np.arange(probe, probe + count)
            shifts = run.shift + likely_delays(wf, (yield from self._prefixes(symbols)), expected)
            cells = yield from self._reader.cells(symbols, self.sfo, int(shifts[0]))
            number, score = symbol_number(wf, cells, candidates)
            if score > _PILOTS_OVER_CHANCE:
                shifts += round((probe - number) * wf.symbol_len * (1 + self.sfo))
                yield from self._resume(np.arange(number, min(number + count, wf.symbols)), shifts)
                return True
            searched = max(probe - wf.preamble_symbols // 2, earliest)
            probe += max(self._size // 2, (probe - run.end) // 4)
        return False

    def _place(self, symbol: int) -> int:
        """Where it starts in the stream, if it belongs to the last run."""
        offset = round(float(self._reader.offsets(symbol, self.sfo)))
        return self._reader.timing.start + self.runs[-1].shift + offset

    def _has_preamble(self, first: int, end: int) -> Waiting[bool]:
        """Where those symbols are due."""
        search, count = search_of(self._wf), (end - first) * self._wf.symbol_len
        if count < search.span:
            return False
        samples = yield from self._reader.source.read(self._place(first), count)
        return search.best_window(samples, search.hop, THRESHOLD).score >= THRESHOLD

    def _prefixes(self, symbols: Array) -> Waiting[Array]:
        """Their match where some symbols in a row are due."""
        count = len(symbols) * self._wf.symbol_len
        samples = yield from self._reader.source.read(self._place(int(symbols[0])), count)
        return prefix_match(self._wf, samples)

    def _resume(self, symbols: Array, shifts: Array) -> Waiting[None]:
        """Goes on with these symbols, which have one of those shifts: about the first."""
        wf, reader, run = self._wf, self._reader, self.runs[-1]
        before = yield from reader.responses(self._latest(), self.sfo, run.shift)
        channel, weights = channel_of(before)
        usual = float(np.median(weights))

        responses = yield from reader.responses(symbols, self.sfo, int(shifts[0]))
        matches = responses * channel.conj()[symbols % 2]
        rotations = advances(wf, np.append(shifts, run.shift) - shifts[0])
        *fits, unmoved = fits_under(matches, rotations).mean(axis=0)
        best, end = int(np.argmax(fits)), int(symbols[-1]) + 1
        # A channel that has changed fits best at the distance between two of its paths.
        is_clear = fits[best] > SHARE_OF_USUAL_FIT * usual
        is_sure = is_clear and is_surely_better(fits[best], unmoved, matches.size)
        is_near = abs(shifts[0] - run.shift) <= wf.cp_len // 2
        new = Run(int(symbols[0]), end, int(shifts[best]))
        if (run.shift in shifts and not is_sure) or (
            is_near and not (is_clear and (yield from self._is_sudden(new)))
        ):
            self._extend(end)
        else:
            yield from self._split(new, channel, min(usual, fits[best]))

    def _is_sudden(self, new: Run) -> Waiting[bool]:
        """Whether any one step from the last run's symbols to the new one's shows the move."""
        old = self.runs[-1]
        symbols = np.arange(self._latest()[0], new.end)
        responses = yield from self._reader.responses(symbols, self.sfo, old.shift)
        unmoved, moved = _step_fits(self._wf, responses, [0, new.shift - old.shift]).T
        return bool(np.any(moved >= unmoved))

    def _split(self, new: Run, channel: Array, usual: float) -> Waiting[None]:
        """Ends the last run and starts the new one where, together, they explain the most."""
        wf, old = self._wf, self.runs[-1]
        vanished = max(old.shift - new.shift, 0) // wf.symbol_len
        first = max(old.end - 2 * self._size, old.first + 2, wf.preamble_symbols)
        first = min(first, new.first - vanished)
        earlier = np.arange(first, new.end - vanished)
        gains = []
        for symbols, shift in (earlier, old.shift), (earlier + vanished, new.shift):
            responses = yield from self._reader.responses(symbols, self.sfo, shift)
            matches = responses * channel.conj()[symbols % 2]
            gains.append(_gains(np.abs(matches.sum(axis=1)) ** 2, usual))
        totals = np.maximum.accumulate(gains[0]) - gains[1]
        resumes = int(totals[:-_LEAST_PROBE].argmax())
        self._extend(first + int(gains[0][: resumes + 1].argmax()))
        self.runs.append(new._replace(first=first + vanished + resumes))
