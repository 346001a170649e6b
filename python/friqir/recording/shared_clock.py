# SPDX-License-Identifier: GPL-3.0-or-later
"""What the pauses of two recordings mean for the pairing of their samples."""

import copy
from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise

from .captures import instant_of
from .reader import Recording
from .timeline import Timeline

Gaps = dict[int, int]
"""By the index of the first sample after each pause, the samples of all pauses up to there."""

_MOST_SAMPLES = 2**53  # that a float counts exactly


def timeline_of(recording: Recording, sample_rate: float) -> Timeline:
    return Timeline(recording.metadata.captures, len(recording), sample_rate, recording.name)


def _gaps_that_pair(
    sent: Recording, tx: Timeline, received: Recording, rx: Timeline, rate: float
) -> tuple[Gaps, Gaps] | None:
    """The pauses of both in samples, if they pair by time.

    A date is seldom right to a sample, so by default they pair as they are stored. They pair by
    time if they resume together, but at other indices; or if pauses that are known to a sample
    account for the difference of their lengths.
    """
    tx_gaps, rx_gaps = ({at: round(seconds * rate) for at, seconds in t.pauses} for t in (tx, rx))
    tx_total, rx_total = (max(gaps.values(), default=0) for gaps in (tx_gaps, rx_gaps))
    if tx_gaps.keys() == rx_gaps.keys() or max(tx_total, rx_total) > _MOST_SAMPLES:
        return None
    if together := _resuming_together(sent, tx_gaps, received, rx_gaps):
        rx_gaps = together
        is_by_time = not together.items() <= tx_gaps.items()
    else:
        excess = _instant(sent, len(sent)) - _instant(received, len(received))
        rest = abs(excess + tx_total - rx_total)
        is_by_time = rest < abs(excess) / 2 and (rest <= 1 or (tx.is_exact and rx.is_exact))
    return (tx_gaps, rx_gaps) if is_by_time else None


def _instant(recording: Recording, index: int) -> int:
    return instant_of(recording.metadata.captures, index)


def _resuming_together(
    sent: Recording, tx_gaps: Gaps, received: Recording, rx_gaps: Gaps
) -> Gaps | None:
    """The received one's gaps, made to end exactly with the sent one's, if all nearly do."""
    if not tx_gaps:
        return None
    ends = [_instant(sent, at) + gap for at, gap in tx_gaps.items()]
    near = min(after - before for before, after in pairwise([0, *tx_gaps.values()])) / 4
    exact = {}
    for at, gap in rx_gaps.items():
        counted = _instant(received, at)
        place = bisect_left(ends, counted + gap - near)
        if place == len(ends) or ends[place] > counted + gap + near:
            return None
        exact[at] = ends[place] - counted
    return exact if all(a <= b for a, b in pairwise([0, *exact.values()])) else None


def _with_lost(recording: Recording, gaps: Gaps) -> Recording:
    captures, gap = [], 0
    for capture in recording.metadata.captures:
        gap = gaps.get(capture.start, gap)
        captures.append(capture._replace(lost=capture.lost + gap, datetime=None))
    other = copy.copy(recording)
    other.metadata = replace(recording.metadata, captures=tuple(captures))
    return other


class PairClock:
    """The time of a burst, by the sent recording, unless the received one paused far longer.

    Attributes:
        sent, received: the recordings, with their pauses as lost samples if they pair by time.
        warnings: what is wrong with the times of either.
    """

    def __init__(self, sent: Recording, received: Recording, sample_rate: float) -> None:
        tx, rx = timeline_of(sent, sample_rate), timeline_of(received, sample_rate)
        self.warnings = [*dict.fromkeys(tx.warnings + rx.warnings)]
        if gaps := _gaps_that_pair(sent, tx, received, rx, sample_rate):
            sent, received = map(_with_lost, (sent, received), gaps)
            tx, rx = timeline_of(sent, sample_rate), timeline_of(received, sample_rate)
        self.sent, self.received, self._tx, self._rx = sent, received, tx, rx
        self._goes_by_received = rx.paused(len(received)) > 2 * tx.paused(len(sent))

    def seconds(self, start: int, heard: int) -> float:
        """Of the burst that is at `start` in the sent recording, and at `heard` in the other."""
        return self._rx.seconds(heard) if self._goes_by_received else self._tx.seconds(start)

    def received_seconds(self, heard: int) -> float:
        """From the received recording's first sample to this one."""
        return self._rx.seconds(heard)
