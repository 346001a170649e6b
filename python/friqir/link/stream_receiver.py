# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of a real radio: samples in, in any pieces; packets and reports out."""

from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import count_extremes
from ..arrays import Complex, as_complex
from ..errors import InputError
from ..waveform import Waveform
from .capture import Capture
from .frames import FrameLog, RxFrame
from .receiver import Receiver
from .sync.acquisition import acquire
from .sync.faults import likely_causes
from .sync.pilot_reader import PilotReader
from .sync.preamble_search import Watch, can_acquire, is_conjugated
from .sync.preamble_timing import lock_on
from .sync.sample_history import Conjugated, SampleHistory, Waiting


def _clipping(wf: Waveform, samples: Complex) -> float:
    """The share of I and Q values that sit at the extreme, whatever the full scale was."""
    after_preamble = samples[(wf.preamble_symbols * wf.symbol_len) :][: 2**16]
    some = after_preamble if len(after_preamble) else samples
    at_the_top = count_extremes(some)
    # The prefix and the design rules repeat any peak a few times.
    return at_the_top / (2 * len(some)) if at_the_top > 16 else 0.0


class StreamReceiver(FrameLog):
    """Finds bursts from their preamble, and decodes them.

    It follows any gain, DC, swapped I and Q, and crystals up to 60 ppm apart, and finds its place
    again where samples are missing. Use `push` on a stream, or `receive_at` on bursts whose start
    is known.

    Args:
        receiver: `paper` or `joint`, in place of the waveform's.
        on_burst: is called with each burst found in a stream, while its samples are at hand.
    """

    def __init__(
        self,
        wf: Waveform,
        receiver: str | None = None,
        on_burst: Callable[[RxFrame, Capture], None] | None = None,
    ) -> None:
        self._wf, self._link, self._on_burst = wf, Receiver(wf, receiver), on_burst
        super().__init__(self._link, wf.burst_len)
        self._found: list[RxFrame] = []
        self._needed = 0
        self._restart()

    @property
    def constellation(self) -> Complex:
        """Some data symbols of the last burst that was equalised, for a display."""
        return self._link.constellation

    @property
    def wanted(self) -> int:
        """How many more samples may gather before the next call, without delaying any burst."""
        return max(self._needed, self._watch.deadline) - self._stream.end

    @property
    def needed_from(self) -> int:
        """The index of the earliest sample that a burst which is yet to be given may hold."""
        return self._stream.needed_from

    def push(self, samples: ArrayLike) -> list[RxFrame]:
        """The bursts that these samples complete."""
        return self._take(samples, may_leave_some=False)[0]

    def offer(self, samples: ArrayLike) -> tuple[list[RxFrame], int]:
        """The same, and how many of the last samples must come again, which saves copying them."""
        return self._take(samples, may_leave_some=True)

    def finish(self) -> list[RxFrame]:
        """Ends the stream, as if silence followed. Another may then start, from sample 0."""
        end, found = self._stream.end, []
        while self._watch.position < end:
            found += self.push(np.zeros(self._needed - self._stream.end, np.complex64))
        self._restart()
        return found

    def receive_at(self, sample_start: int, samples: ArrayLike) -> RxFrame:
        """One burst's samples, as `Receiver.receive` takes them."""
        burst = checks.shaped("samples", as_complex(samples), (self._wf.burst_len,))
        report = {"sample_start": sample_start, "clipping": _clipping(self._wf, burst)}
        if is_conjugated(self._wf, burst):
            burst, report["iq_swapped"] = burst.conj(), True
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
        self._watch = Watch(self._wf, self._stream)
        self._work, self._needed = self._search(), 0

    def _search(self) -> Waiting[NoReturn]:
        seen_to = -self._wf.burst_len
        while True:
            hit = yield from self._watch.next_hit()
            if reader := (yield from lock_on(self._wf, self._stream, hit, seen_to)):
                frame, seen_to = yield from self._receive(reader)
                self._found.append(frame)
            self._watch.move_on(seen_to)

    def _receive(self, reader: PilotReader) -> Waiting[tuple[RxFrame, int]]:
        """The burst, and the index before which no other starts."""
        wf, timing = self._wf, reader.timing
        report: dict[str, Any] = {"sample_start": max(timing.start, 0)}
        report["cfo_hz"] = timing.frequency * wf.sample_rate
        if isinstance(reader.source, Conjugated):
            report["iq_swapped"] = True
        if timing.missing:
            report["missing_first_symbols"] = timing.missing
        burst, faults, seen_to = yield from acquire(reader)
        report.update(faults, clock_ppm=burst.clock_ppm, clipping=_clipping(wf, burst.samples))
        frame = self.frame_of(report, lambda: self._link.receive_capture(burst, report))
        if "reason" in frame.report:
            frame.report["reason"] = "; ".join([frame.report["reason"], *likely_causes(report)])
        if self._on_burst:
            self._on_burst(frame, burst)
        return frame, seen_to
