# SPDX-License-Identifier: GPL-3.0-or-later
"""From a burst whose preamble was found to its `Capture`, with any holes filled."""

from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...waveform import Waveform
from ..capture import Capture, dc_offset
from .hole_search import HoleSearch, Run
from .pilot_fit import SHARE_OF_USUAL_FIT, chance_fit, group_size
from .pilot_reader import PilotReader
from .sample_history import Segment, Spliced, Waiting
from .sfo_tracking import Clock, first_stage_end, track_sfo


class Acquired(NamedTuple):
    """`faults` has a report's keys for what was amiss. No other burst starts before `seen_to`."""

    capture: Capture
    faults: dict[str, Any]
    seen_to: int


def _spliced(reader: PilotReader, runs: list[Run], sfo: float) -> PilotReader:
    """Reads each run where it is due. The cuts lie halfway between two FFTs."""
    wf = reader.wf

    def cut(symbol: int) -> int:
        return reader.timing.window + wf.cp_len // 2 + round(float(reader.offsets(symbol, sfo)))

    firsts = [cut(-1), *(cut(run.first) for run in runs[1:])]
    ends = [*(cut(run.end) for run in runs[:-1]), cut(2 * wf.symbols)]
    segments = list(map(Segment, firsts, ends, (run.shift for run in runs)))
    return replace(reader, source=Spliced(reader.source, segments, reader.dc), dc=0)


def _reaches_its_end(wf: Waveform, clock: Clock) -> bool:
    """Whether its last symbols fit about as well as any. The search can lose a weak burst."""
    least = max(SHARE_OF_USUAL_FIT * clock.fits.max(), chance_fit(wf, group_size(wf), 4))
    return bool(clock.fits[-1] > least)


def _mended(reader: PilotReader, clock: Clock) -> Waiting[tuple[PilotReader, Clock, list[Run]]]:
    """A reader that skips the holes of a burst, the clock that it gives, and the runs between."""
    wf, search = reader.wf, HoleSearch(reader)
    whole = reader, clock, [Run(0, wf.symbols, 0)]
    # Two pilots in noise fit little better than by chance, and would lead the search astray.
    is_blind = max(clock.fits.max(), SHARE_OF_USUAL_FIT) < chance_fit(wf, group_size(wf), 6)
    if is_blind and _reaches_its_end(wf, clock):
        return whole
    yield from search.walk()
    runs, end = search.runs, search.runs[-1].end
    if len(runs) == 1 and _reaches_its_end(wf, clock):
        return whole
    if wf.preamble_symbols < end < wf.symbols:  # what follows would mislead it
        clock = yield from track_sfo(reader, end)
    if len(runs) > 1:
        spliced = _spliced(reader, runs, search.sfo)
        better = yield from track_sfo(spliced, end)
        # Across a long fade, an error in the rough SFO looks like a hole of a sample or two.
        if better.fits.mean() > clock.fits.mean() or any(abs(run.shift) > 2 for run in runs):
            return spliced, better, runs
    return reader, clock, [Run(0, end, 0)]


def _faults(wf: Waveform, runs: list[Run]) -> dict[str, int]:
    steps = [later.shift - earlier.shift for earlier, later in pairwise(runs)]
    unseen = wf.symbols - runs[-1].end
    counts = {
        "missing_samples": -sum(step for step in steps if step < 0),
        "inserted_samples": sum(step for step in steps if step > 0),
        "missing_last_symbols": unseen if unseen > group_size(wf) else 0,  # or too few to tell
    }
    return {key: count for key, count in counts.items() if count}


def acquire(reader: PilotReader) -> Waiting[Acquired]:
    """Only a burst whose pilots are not all in place is searched for holes."""
    wf = reader.wf
    reader = yield from reader.without_dc(first_stage_end(reader, wf.symbols))
    clock, runs = (yield from track_sfo(reader, wf.symbols)), [Run(0, wf.symbols, 0)]
    if not clock.in_place.all():
        reader, clock, runs = yield from _mended(reader, clock)
    burst = yield from reader.capture(np.arange(wf.symbols), clock.sfo)
    burst = burst._replace(dc=dc_offset(wf, burst.samples), missing=reader.timing.missing)

    # A group passes though its last symbols are already another burst's.
    sure = max(runs[-1].end - group_size(wf), runs[-1].first, wf.preamble_symbols)
    seen_to = reader.timing.start + runs[-1].shift + int(reader.offsets(sure, clock.sfo))
    return Acquired(burst, _faults(wf, runs), seen_to)
