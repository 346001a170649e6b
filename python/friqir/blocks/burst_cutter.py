# SPDX-License-Identifier: GPL-3.0-or-later
import math
from collections import deque
from collections.abc import Sequence
from fractions import Fraction
from itertools import islice
from typing import Any

import numpy as np
import pmt

from .. import BURST_TAG, checks
from ..arrays import Array, finite
from ..display.levels import CLIPPING, FULL_SCALE
from ..errors import SpoiledBurst
from ..radar.cpi import MAX_ANTENNAS
from ..radar.path_lock import probe_symbols
from ..waveform import Waveform
from ._crosstalk import NEAR, Crosstalk, Expected, Unheard
from ._radio_time import Scheduled, actual_rate, time_from_pmt, time_to_pmt
from .runtime import Block, Piece, grid_port, sample_port, stream_port
from .runtime.block import waiting_bursts

LONGEST_DELAY = 2**17  # samples

_MOST_WAITING = 4096
_WATCHED = 2**13  # samples of each burst, for clipping
_MOST_SEARCHED = 128  # bursts, on each side of the one that is missing
_LEAST_CHUNK = 2**15  # a radio hands over a packet at a time, and a call into Python is dear


class burst_cutter(Block):
    """Cuts the bursts that a `burst_timer` sent out of the same radio's received stream.

    In: each antenna's stream from one `uhd.usrp_source`, tagged `rx_time`; the timer's `schedule`.
    Out: for each antenna, one burst for each that was sent, under the same number; `rx_time`, for
    the timer.

    The strongest path, normally the cross-talk, is put at range zero. The fraction of a sample in
    its delay comes off in a linear filter, and nothing else is done to the samples. A burst that
    was late, has a hole, or met an overflow or a slip leaves as zeros with a `spoiled` tag. An
    `rx_freq` tag moves to the start of the burst that it falls in, or of the next. A receiver that
    clips gets a warning.

    Args:
        max_delay: the longest delay from transmitter to receiver to look for, in samples.
        sample_rate: the radio's actual rate, which may be 1 ppm off the waveform's.
        antennas: the receiver's channels. The first one's tags and cross-talk place the bursts,
            and all are cut and filtered alike, which keeps the phases between them.
    """

    def __init__(
        self,
        wf: Waveform,
        max_delay: int = 1024,
        sample_rate: float | None = None,
        antennas: int = 1,
    ) -> None:
        count = checks.integer("antennas", antennas, 1, MAX_ANTENNAS)
        # With room for every burst whose grid can wait, a slow radar holds up the transmitter,
        # which then skips periods, and not this block, which would overflow the radio.
        bursts = waiting_bursts(grid_port(wf)) + 1
        port = sample_port(wf)._replace(buffer=bursts * wf.burst_len + 2, is_prefaulted=True)
        self._max_delay = checks.integer("max_delay", max_delay, 1, LONGEST_DELAY)
        room = 4 * max(wf.burst_len + self._max_delay, 2**19)  # for what arrives meanwhile
        inputs = [stream_port(room, _LEAST_CHUNK)._replace(is_prefaulted=True)] * count
        super().__init__(inputs, [port] * count, listens=["schedule"], publishes=["rx_time"])
        self._wf, self._rate = wf, actual_rate(wf, sample_rate)
        self._crosstalk = Crosstalk(wf, self._max_delay, self.warn_once, count)
        self._bursts = self._spoiled = self._overflows = 0
        self._has_clipped = False

    def set_sample_rate(self, sample_rate: float) -> None:
        """Takes the radio's actual rate, before the flowgraph starts."""
        self._rate = actual_rate(self._wf, sample_rate)

    def burst_count(self) -> int:
        """How many bursts were cut out whole."""
        return self._bursts

    def spoiled_count(self) -> int:
        """How many bursts were late, unheard, holed or touched by an overflow or a slip."""
        return self._spoiled

    def overflow_count(self) -> int:
        """How many gaps the received stream had."""
        return self._overflows

    def slip_count(self) -> int:
        """How often samples vanished from the stream, or came into it, with no `rx_time` tag."""
        return self._crosstalk.slips

    def delay(self) -> int | None:
        """`exact_delay` to the nearest sample."""
        exact = self.exact_delay()
        return None if exact is None else round(exact)

    def exact_delay(self) -> float | None:
        """The delay from transmitter to receiver in samples, once it has been measured."""
        return self._crosstalk.delay

    def excess_delay(self) -> int | None:
        """The delay in whole samples, if it was found only beyond `max_delay`."""
        return self._crosstalk.excess_delay

    def has_clipped(self) -> bool:
        """Whether I or Q has been at full scale in the middle of a burst."""
        return self._has_clipped

    def start(self) -> None:
        self._waiting: deque[Scheduled] = deque()
        self._gone: deque[Scheduled] = deque(maxlen=_MOST_SEARCHED)  # unheard, and may yet come
        self._origin: Fraction | None = None  # the time of the stream's index 0, in samples
        self._tuning: dict[str, Any] = {}
        self._grid_offset = 0.0
        self._misses = self._next_search = self._gap = self._grace = 0
        self._crosstalk.restart()

    def on_schedule(self, message: Any) -> None:
        try:
            scheduled = Scheduled.from_pmt(message)
        except Exception:
            return self.warn_once("ignored a message on schedule that is not from a burst_timer")
        if len(self._waiting) == _MOST_WAITING:
            return self.warn_once("too many bursts wait to be received")
        shape = len(probe_symbols(self._wf)), self._wf.symbol_len
        if scheduled.probes.size != math.prod(shape):
            self.warn_once("the burst_timer has another waveform, so no burst can be found")
            scheduled.probes.fill(0)
        return self._waiting.append(scheduled._replace(probes=np.resize(scheduled.probes, shape)))

    def work(self, batch: list[list[Piece]]) -> None:
        """A burst is announced before it is sent, so all that these samples can hold are known."""
        (pieces,) = batch
        piece, streams = pieces[0], [one.items for one in pieces]
        samples, taken, waiting = streams[0], 0, len(self._waiting)
        stamps, tunings, rates = (
            {offset: value for offset, key, value in piece.tags if key == wanted}
            for wanted in ("rx_time", "rx_freq", "rx_rate")
        )
        for rate in rates.values():
            self._compare_rate(rate)
        while taken < len(samples) and len(self._waiting) == waiting:  # one burst leaves at a time
            if taken in stamps:
                self._set_time(stamps.pop(taken))
            if taken in tunings:
                self._tuning = {"rx_freq": tunings.pop(taken)}
            end = min((at for at in (*stamps, *tunings) if at > taken), default=len(samples))
            taken += self._take([stream[taken:end] for stream in streams])
        piece.unread = len(samples) - taken

    def finish(self) -> None:
        if self._grace:
            self._lose("the stream ended, and its last burst was not heard")

    def _compare_rate(self, tag: Any) -> None:
        if pmt.is_real(tag) and not math.isclose(pmt.to_double(tag), self._rate, rel_tol=1e-13):
            self.warn_once(
                f"the radio's rate is {pmt.to_double(tag)!r}, so the bursts will drift: "
                "give that to burst_timer and burst_cutter as sample_rate"
            )

    def _set_time(self, stamp: Any) -> None:
        crosstalk = self._crosstalk
        try:
            origin = time_from_pmt(stamp) * self._rate - crosstalk.history.end
        except Exception:
            return self.warn_once("ignored an rx_time tag that is no time")
        jump = math.inf if self._origin is None else float(origin - self._origin)
        if abs(jump) > 0.5 and abs(jump - crosstalk.slipped) > 0.5:
            self._overflows += self._origin is not None
            self._gap = crosstalk.history.end
            for history in crosstalk.histories:
                history.clear()
        crosstalk.restamp(crosstalk.slipped if abs(jump) <= 0.5 else 0)
        self._origin = origin
        return self.publish("rx_time", stamp)

    def _exact_index(self, sent: Scheduled) -> Fraction:
        return sent.time * self._rate - (self._origin or 0)

    def _expected(self, sent: Scheduled) -> Expected:
        return Expected(sent.probes, round(self._exact_index(sent)))

    def _keep(self, streams: Sequence[Array], count: int | None = None) -> int:
        for history, samples in zip(self._crosstalk.histories, streams, strict=True):
            history.append(kept := samples[:count])
        return len(kept)

    def _take(self, streams: Sequence[Array]) -> int:
        """Takes samples with no gap among them, until there is more to do. Returns how many."""
        crosstalk, history = self._crosstalk, self._crosstalk.history
        if not self._waiting:
            return self._keep(streams)
        index = self._expected(self._waiting[0]).start
        if self._origin is None:
            self._lose("the samples have no rx_time tag, so no burst can be placed")
        elif crosstalk.is_past(index):
            self._lose("a burst was lost in a slip")
        elif index - crosstalk.slipped < self._gap:
            self._lose("an overflow touched a burst")
        else:
            due = crosstalk.due(index) + self._grace
            stop = min(due, self._next_search) if self._is_searching() else due
            taken = self._keep(streams, max(stop - history.end, 0))
            if history.end >= due:
                self._cut()
            elif history.end >= stop:
                self._search()
            return taken
        return 0

    def _cut(self) -> None:
        sent = self._waiting[0]
        grid_offset = float(self._exact_index(sent) - self._expected(sent).start)
        if abs(grid_offset - self._grid_offset) > 0.02:  # the timer or the receiver has moved
            self._grid_offset = grid_offset
            self._crosstalk.forget_delay()
        self._look_for_clipping(self._expected(sent).start)
        bursts = [self.room_for(port.items, output) for output, port in enumerate(self._outputs)]
        try:
            self._crosstalk.cut(self._expected(sent), bursts)
        except Unheard as reason:
            if not self._grace:  # inserted samples may have put its end off
                self._grace = NEAR
                return
            self._misses += 1
            if not (self._is_searching() and self._search()):  # or else it gets another try
                self._gone.append(sent)
                self._lose(str(reason))
        except SpoiledBurst as reason:
            self._misses = 0
            self._lose(str(reason))
        else:
            self._misses, self._bursts = 0, self._bursts + 1
            self._gone.clear()
            self._finish(bursts)

    def _look_for_clipping(self, index: int) -> None:
        """In the raw samples, as the filter hides it and a clipped burst may not be found."""
        crosstalk, length = self._crosstalk, self._wf.burst_len
        count = min(_WATCHED, length)
        first = index - crosstalk.slipped + (length - count) // 2
        heard = np.concatenate([history.read(first, count) for history in crosstalk.histories])
        if not self._has_clipped and (abs(finite(heard).view(np.float32)) >= FULL_SCALE).any():
            self._has_clipped = True
            self.warn_once(CLIPPING)

    def _is_searching(self) -> bool:
        """Searching every sample is dear, so a radio that hears nothing does it now and then."""
        return self._misses > 0 and (self._misses <= 4 or self._misses % 7 == 0)

    def _search(self) -> bool:
        """Returns whether the bursts were found at another place."""
        self._next_search = self._crosstalk.history.end + self._wf.burst_len
        bursts = *self._gone, *islice(self._waiting, _MOST_SEARCHED)
        has_slipped = self._crosstalk.find([self._expected(sent) for sent in bursts])
        if has_slipped:
            self._misses = 0
        return has_slipped

    def _lose(self, reason: str) -> None:
        self._spoiled += 1
        self.warn_once(reason)
        self._finish([self._outputs[0].zeros()] * len(self._outputs), spoiled=pmt.PMT_T)

    def _finish(self, bursts: Sequence[Array], **tags: Any) -> None:
        sent, self._grace = self._waiting.popleft(), 0
        own = {BURST_TAG: pmt.from_uint64(sent.number), "tx_time": time_to_pmt(sent.time)}
        self.emit(*bursts, tags=own | self._tuning | tags)
        self._tuning = {}
