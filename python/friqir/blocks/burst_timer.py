# SPDX-License-Identifier: GPL-3.0-or-later
import math
from collections import deque
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
import pmt

from .. import checks
from ..radar.path_lock import probes_of
from ..waveform import Waveform
from ._radio_time import Scheduled, actual_rate, time_from_pmt, time_to_pmt
from .runtime import BurstBlock, Piece, Port, sample_port

LENGTH_TAG = "burst_len"

# A USRP takes a timed burst for late if it starts as the one before ends.
_LEAST_PAUSE = 10e-6
_DEFAULT_PAUSE = 20e-6

# UHD's sink goes on sending `async_msgs` after its flowgraph has stopped, and aborts the process if
# their reader is gone. So the C++ blocks of the last timers that ran outlive their flowgraphs.
_RETIRED: deque[object] = deque(maxlen=2)


class burst_timer(BurstBlock):
    """Gives each burst a time to go out, for a `uhd.usrp_sink` whose length tag is `burst_len`.

    In: samples; optionally the sink's `async_msgs`, and `rx_time` from a `burst_cutter`.
    Out: the bursts between zeros, tagged `tx_time` and `burst_len`; `schedule`, for the cutter.

    Args:
        clock: returns the radio's time in seconds.
        period: seconds from one burst's start to the next. `None` leaves a pause of 20 µs.
        lead: the least time from stamping a burst to sending it. A host that falls behind
            skips periods, so that its bursts are not late.
        padding: zeros before and after each burst, for the radio to settle.
        sample_rate: the radio's actual rate, which may be 1 ppm off the waveform's.
    """

    def __init__(
        self,
        wf: Waveform,
        clock: Callable[[], float],
        period: float | None = None,
        lead: float = 0.1,
        padding: int = 512,
        sample_rate: float | None = None,
    ) -> None:
        port = sample_port(wf)
        if not callable(clock):
            raise checks.refusal("clock", clock, "a function that returns the radio's time")
        self._lead = self._first_lead = checks.real("lead", lead, 0, 10)
        self._padding = checks.integer("padding", padding, 0, 2**20)
        self._wf, self._rate = wf, actual_rate(wf, sample_rate)
        length = wf.burst_len + 2 * self._padding
        self._period = length + max(round(_DEFAULT_PAUSE * wf.sample_rate), 4)
        if period is not None:
            self._period = round(checks.real("period", period, 0, 3600) * wf.sample_rate)
        if self._period < length:
            allowed = f"no shorter than a burst with its padding, {length / wf.sample_rate:.9g} s"
            raise checks.refusal("period", period, allowed)
        messages = {"listens": ["rx_time", "async_msgs"], "publishes": ["schedule"]}
        super().__init__([port], [Port(np.complex64, length)], **messages)
        # No period is skipped only if those of one lead can wait for the sink.
        waiting = math.ceil(self._lead * wf.sample_rate / self._period) * length
        self.set_min_output_buffer(0, min(waiting, 2**23) + 2 * length + 2)

        self._clock = clock
        self._late = self._underflows = 0
        self._objection = _objection_to(self._period, length, wf.sample_rate)
        self.start()

    def set_sample_rate(self, sample_rate: float) -> None:
        """Takes the radio's actual rate, before the flowgraph starts."""
        self._rate = actual_rate(self._wf, sample_rate)

    def set_first_lead(self, first_lead: float) -> None:
        """Holds each run's first burst for so many seconds, if the receiver is slow to start."""
        self._first_lead = max(checks.real("first_lead", first_lead, 0, 10), self._lead)

    def sent_count(self) -> int:
        """How many bursts have had their time on the air. `burst_count` includes waiting ones."""
        now = self._clock() * self._rate
        stamped = self._bursts
        return next((before for end, before in list(self._ends) if end > now), stamped)

    def late_count(self) -> int:
        """How often the sink reported that samples came too late. One burst may do so often."""
        return self._late

    def underflow_count(self) -> int:
        """How often the sink reported that it ran out of samples within a burst."""
        return self._underflows

    def start(self) -> None:
        self._free_from: int | None = None
        self._ends: deque[tuple[int, int]] = deque()  # time, and how many bursts came before
        self._grid_offset = Fraction(0)

    def stop(self) -> None:
        if self._core not in _RETIRED:
            _RETIRED.append(self._core)

    def on_rx_time(self, message: Any) -> None:
        try:
            ticks = time_from_pmt(message) * self._rate
            self._grid_offset = ticks - round(ticks)
        except Exception:
            self.warn_once("ignored a message on rx_time that is no time")

    def on_async_msgs(self, message: Any) -> None:
        events = pmt.write_string(message)
        self._late += "time_error" in events
        self._underflows += "underflow" in events  # `underflow_in_packet` too

    def _next_start(self) -> int:
        now = self._clock()
        while self._ends and self._ends[0][0] <= now * self._rate:
            self._ends.popleft()
        lead = self._first_lead if self._free_from is None else self._lead
        earliest = math.ceil((now + lead) * self._rate) + 1
        start = earliest if self._free_from is None else self._free_from
        start += max(-((start - earliest) // self._period), 0) * self._period
        self._free_from = start + self._period
        self._ends.append((start + self._outputs[0].items - self._padding, self._bursts))
        return start

    def work(self, batch: list[list[Piece]]) -> None:
        ((burst,),) = batch
        if self._objection:
            self.warn_once(self._objection)
        padded, zeros = self.room_for(self._outputs[0].items), np.zeros(self._padding, np.complex64)
        np.concatenate([zeros, burst.items, zeros], out=padded)
        start = self._next_start() + self._grid_offset
        time = (start + self._padding) / self._rate
        probes = probes_of(self._wf, burst.items)
        self.publish("schedule", Scheduled(burst.number, time, probes).to_pmt())
        tags = {"tx_time": time_to_pmt(start / self._rate), LENGTH_TAG: pmt.from_long(len(padded))}
        self.emit(padded, tags=tags)
        self._bursts += 1


def _objection_to(period: int, length: int, rate: float) -> str:
    """Why bursts of `length` samples may be late at this period, if so."""
    if period - length > _LEAST_PAUSE * rate:
        return ""
    return (
        f"period leaves {(period - length) / rate * 1e6:.3g} us between bursts, and a USRP takes "
        "one that starts as the last one ends for late: make period longer than "
        f"{length / rate + _LEAST_PAUSE:.9g} s"
    )
