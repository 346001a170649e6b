# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of a real radio: samples in, in any pieces; packets and reports out."""

from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import count_extremes
from ..arrays import Complex, as_complex
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform
from .frames import FrameLog, RxFrame
from .preamble_search import THRESHOLD, can_acquire, search_of
from .preamble_timing import Timing, lock_on
from .receiver import Receiver
from .sample_history import SampleHistory, Waiting
from .sfo_tracking import LAST_SYMBOLS, capture_burst


def _clipping(wf: Waveform, samples: Complex) -> float:
    """The share of I and Q values that sit at the extreme, whatever the full scale was."""
    after_preamble = samples[(wf.preamble_symbols * wf.symbol_len) :][: 2**16]
    some = after_preamble if len(after_preamble) else samples
    at_the_top = count_extremes(some)
    # The prefix and the design rules repeat any peak a few times.
    return at_the_top / (2 * len(some)) if at_the_top > 16 else 0.0


class StreamReceiver(FrameLog):
    """Finds bursts from their preamble, and decodes them.

    It follows any gain, DC, a carrier offset of 4.5 subcarriers or 6 ppm, and a clock offset of
    60 ppm. Use `push` on a stream, or `receive_at` on bursts whose start is known.

    Args:
        receiver: `paper` or `joint`, in place of the waveform's.
    """

    def __init__(self, wf: Waveform, receiver: str | None = None) -> None:
        self._wf, self._link = wf, Receiver(wf, receiver)
        super().__init__(self._link, wf.burst_len)
        self._found: list[RxFrame] = []
        self._position = self._needed = 0
        self._restart()

    def push(self, samples: ArrayLike) -> list[RxFrame]:
        """The bursts that these samples complete."""
        return self._take(samples, may_leave_some=False)[0]

    def offer(self, samples: ArrayLike) -> tuple[list[RxFrame], int]:
        """The same, and how many of the last samples must come again, which saves copying them."""
        return self._take(samples, may_leave_some=True)

    def finish(self) -> list[RxFrame]:
        """Ends the stream, as if silence followed. Another may then start, from sample 0."""
        end, found = self._stream.end, []
        while self._position < end:
            found += self.push(np.zeros(self._needed - self._stream.end, np.complex64))
        self._restart()
        return found

    def receive_at(self, sample_start: int, samples: ArrayLike) -> RxFrame:
        """One burst's samples, as `Receiver.receive` takes them."""
        burst = checks.shaped("samples", as_complex(samples), (self._wf.burst_len,))
        report = {"sample_start": sample_start, "clipping": _clipping(self._wf, burst)}
        return self.frame_of(report, lambda: self._link.receive(burst, report))

    def _take(self, samples: ArrayLike, may_leave_some: bool) -> tuple[list[RxFrame], int]:
        if not can_acquire(self._wf):
            raise InputError(
                "wf has too small a preamble to be found: "
                "it must have more subcarriers or preamble_symbols"
            )
        with self._stream.extended(np.require(as_complex(samples).ravel(), requirements="A")):
            while self._stream.end >= self._needed:
                self._needed = next(self._work)
            left = self._stream.give_back() if may_leave_some and self._found else 0
        found, self._found = self._found, []
        return found, left

    def _restart(self) -> None:
        self._stream = SampleHistory()
        self._work = self._search()
        self._position = self._needed = 0

    def _search(self) -> Waiting[NoReturn]:
        wf, stream, search = self._wf, self._stream, search_of(self._wf)
        looks_back = 2 * (wf.preamble_symbols + 1) * wf.symbol_len
        latest = taken = -wf.burst_len - looks_back
        while True:
            stream.forget_before(self._position - looks_back)
            yield self._position + search.span
            count = max(stream.at_hand(self._position) - search.span, 0) // search.hop + 1
            hit = search.best_window(
                (yield from stream.read(self._position, (count - 1) * search.hop + search.span)),
                search.hop,
                enough=THRESHOLD,
            )
            if hit.score < THRESHOLD:
                self._position += count * search.hop
                continue

            self._position += hit.start
            stream.forget_before(self._position - looks_back)
            timing = yield from lock_on(wf, stream, self._position, taken)
            following = self._position + search.hop
            if timing and abs(timing.start - latest) >= wf.symbol_len * 3 // 4:
                latest = timing.start
                frame, reaches_its_end = yield from self._receive(timing)
                self._found.append(frame)
                # Another burst may start within this one, unless this one is seen to the end.
                if reaches_its_end:
                    seen = max(wf.symbols - LAST_SYMBOLS, wf.preamble_symbols) * wf.symbol_len
                    taken = timing.start + seen
                    following = max(following, taken)
            self._position = following

    def _receive(self, timing: Timing) -> Waiting[tuple[RxFrame, bool]]:
        report: dict[str, Any] = {"sample_start": max(timing.start, 0)}
        report["cfo_hz"] = timing.frequency * self._wf.sample_rate
        try:
            burst, reaches_its_end = yield from capture_burst(self._wf, self._stream, timing)
        except SpoiledBurst as reason:
            return self.spoiled_frame(report, reason), False
        report.update(clock_ppm=burst.clock_ppm, clipping=_clipping(self._wf, burst.samples))
        frame = self.frame_of(report, lambda: self._link.receive_capture(burst, report))
        return frame, reaches_its_end
