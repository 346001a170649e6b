# SPDX-License-Identifier: GPL-3.0-or-later
"""When a burst was sent."""

import math
from collections.abc import Callable

import pmt

from .. import checks
from ..waveform import Waveform
from ._radio_time import time_from_pmt
from .runtime import Piece


class BurstClock:
    """Takes the time that came with a burst: a radio's `tx_time`, or a simulation's `scene_time`.

    Failing those it is the burst's number times `period`. With no period, bursts follow each other
    apart from the pauses that their samples had.
    """

    def __init__(self, wf: Waveform, period: float | None, warn: Callable[[str], None]) -> None:
        self._period = None if period is None else checks.real("period", period, wf.burst_time, 1e6)
        self._warn = warn
        self._number, self._start, self._pauses = math.inf, 0, 0.0

    def seconds(self, wf: Waveform, burst: Piece, sample_start: int | None = None) -> float:
        tags, number = burst.first_tags(), burst.number
        if "tx_time" in tags:
            return float(time_from_pmt(tags["tx_time"]))
        if "scene_time" in tags:
            seconds = pmt.to_double(tags["scene_time"])
            if self._period and not math.isclose(seconds, number * self._period):
                self._warn(
                    "the bursts come with another period, which is used in place of this one"
                )
            return seconds
        if self._period:
            return number * self._period
        if sample_start is None:
            stamp = tags.get("sample_start")
            sample_start = number * wf.burst_len if stamp is None else pmt.to_uint64(stamp)
        pause = sample_start - self._start - (number - self._number) * wf.burst_len
        self._pauses = self._pauses + max(pause, 0) if number > self._number else 0
        self._number, self._start = number, sample_start
        return number * wf.burst_time + self._pauses / wf.sample_rate
