# SPDX-License-Identifier: GPL-3.0-or-later
"""What tells a transmitter when its next burst is due, so that no packet waits in a buffer."""

import math
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

from gnuradio import gr

from .. import checks
from .._runtime import items_read_by
from ..waveform import Waveform
from .burst_timer import burst_timer

_LEAST_LEAD = 0.002  # seconds
_LEAST_QUEUE = 2**15  # samples
_LONGEST_QUEUE = 20 * 2**17  # samples that a HackRF's driver can hold
_STANDSTILL = 0.1  # seconds
_TIMER_LEAD = 0.1  # seconds, a `burst_timer`'s default


def lead_of(wf: Waveform, lead: float | None) -> float:
    """In seconds. By default a quarter of a burst, which is time enough to encode one."""
    if lead is None:
        return max(wf.burst_time / 4, _LEAST_LEAD)
    return checks.real("lead", lead, 0, 10)


def _clock_of(sink: Any) -> Callable[[], float] | None:
    if hasattr(sink, "get_time_now"):
        return lambda: sink.get_time_now().get_real_secs()
    if hasattr(sink, "has_hardware_time") and sink.has_hardware_time(""):
        return lambda: sink.get_hardware_time("") / 1e9
    return None


def _items_read_of(sink: Any) -> Callable[[], int]:
    if isinstance(sink, gr.gr_python.block):
        return items_read_by(sink)
    return lambda: sink.nitems_read(0)


class Pacer(ABC):
    pause: float  # the seconds after which to ask it again

    @abstractmethod
    def start(self) -> None: ...

    @abstractmethod
    def is_due(self) -> bool: ...

    @abstractmethod
    def add_burst(self) -> None: ...

    def take_silence(self) -> int:
        """How many zeros must go out now, if `is_due` was true and there is no burst."""
        return 0

    def is_topped_up(self) -> bool:
        """Whether nothing can be due for a `pause` after that silence."""
        return False

    def unsent_bursts(self) -> int:
        """Those that silence has yet to push through the radio's buffers."""
        return 0


class StreamPacer(Pacer):
    """Keeps an unbroken stream `lead` seconds ahead of a radio.

    With the radio's clock it follows when the radio will run dry, so what waits in the driver
    counts too. Time that was missed in a stall is not made up. With no clock it keeps `lead`
    ahead of the sink, and the driver's own queue adds to that.

    Args:
        queue: the samples that the radio surely holds before a write blocks, if that is known.
    """

    def __init__(
        self, wf: Waveform, sink: Any, lead: float | None = None, queue: int | None = None
    ) -> None:
        self._queue = queue or _LEAST_QUEUE
        self._wf, self._items_read, self._clock = wf, _items_read_of(sink), _clock_of(sink)
        self._lead = max(round(lead_of(wf, lead) * wf.sample_rate), 4)
        self.start()

    def start(self) -> None:
        self._written = self._taken = self._shortfall = 0
        self._burst_ends: deque[int] = deque()
        self._now = self._runs_dry = -math.inf  # in samples, by the radio's clock
        self._moved_at = 0.0

    def is_due(self) -> bool:
        self._shortfall = self._lead - self._ahead()
        # The radio's clock foretells the next need, once the sink has taken all.
        is_foreseen = self._clock is not None and self._taken == self._written
        self.pause = max(self._lead / 8, -self._shortfall / 2 * is_foreseen) / self._wf.sample_rate
        return self._shortfall >= 0

    def add_burst(self) -> None:
        self._read_clock()  # as encoding took time
        self._add(self._wf.burst_len)
        self._burst_ends.append(self._written)

    def take_silence(self) -> int:
        count = min(self._shortfall, self._wf.burst_len) if 4 * self._shortfall >= self._lead else 0
        self._add(count)
        return count

    def is_topped_up(self) -> bool:
        return self._clock is not None and self._shortfall <= self._wf.burst_len

    def unsent_bursts(self) -> int:
        return len(self._burst_ends)

    def _ahead(self) -> int:
        """The samples that wait between the transmitter and the antenna, as far as is known."""
        taken = self._items_read()
        untaken, handed_over, self._taken = self._written - taken, taken - self._taken, taken
        self._read_clock()
        if self._clock is None:
            return int(untaken)
        if handed_over:  # they start no sooner than the sink wrote them, however late that was
            waiting = min(handed_over, self._queue) + untaken
            self._runs_dry = max(self._runs_dry, self._now + waiting)
        return int(max(self._runs_dry - self._now, untaken))

    def _add(self, count: int) -> None:
        self._written += count
        self._runs_dry = max(self._runs_dry, self._now) + count
        under_way = 2 * self._lead + (self._wf.burst_len if self._clock else _LONGEST_QUEUE)
        while self._burst_ends and self._burst_ends[0] + under_way <= self._written:
            self._burst_ends.popleft()

    def _read_clock(self) -> None:
        """One that stands still is of no use: it waits for samples, or runs only on reception."""
        if self._clock is None:
            return
        asked_at, before = time.monotonic(), self._now
        self._now = self._clock() * self._wf.sample_rate
        if self._now != before:
            self._moved_at = time.monotonic()
        elif asked_at - self._moved_at > _STANDSTILL:
            self._clock = None


class TimerPacer(Pacer):
    """Lets only as many bursts be under way as a `burst_timer` needs to skip no period.

    Args:
        lead: the seconds by which a burst is made before the timer must stamp it.
        timer_lead, period: the timer's.
    """

    def __init__(
        self,
        wf: Waveform,
        timer: burst_timer,
        lead: float | None = None,
        timer_lead: float = _TIMER_LEAD,
        period: float | None = None,
    ) -> None:
        self._timer, lead = timer, lead_of(wf, lead)
        self._most = math.ceil((timer_lead + lead) / (period or wf.burst_time)) + 1
        self.pause = lead / 8
        self.start()

    def start(self) -> None:
        self._made = self._timer.burst_count()

    def is_due(self) -> bool:
        return self._made - self._timer.sent_count() < self._most

    def add_burst(self) -> None:
        self._made += 1


def pacer_of(wf: Waveform, paced_by: Any, lead: float | None) -> Pacer | None:
    lead = lead_of(wf, lead)
    if paced_by is None or isinstance(paced_by, Pacer):
        return paced_by
    if isinstance(paced_by, burst_timer):
        return TimerPacer(wf, paced_by, lead)
    if not hasattr(paced_by, "nitems_read"):
        raise checks.refusal("paced_by", paced_by, "a radio's sink, a burst_timer or None")
    return StreamPacer(wf, paced_by, lead)
