# SPDX-License-Identifier: GPL-3.0-or-later
"""The receiver of a real radio: samples in, in any pieces; packets and reports out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from .._kernels import count_extremes
from ..arrays import Complex, as_complex
from ..errors import InputError, SpoiledBurst
from ..waveform import Waveform
from .burst_format import BurstFormat, DecodedBurst
from .losses import Losses
from .preamble_search import THRESHOLD, can_acquire, search_of
from .preamble_timing import Timing, lock_on
from .receiver import Receiver
from .sample_history import SampleHistory, Waiting
from .sfo_tracking import LAST_SYMBOLS, capture_burst
from .transceiver import Packet, sent_grid


@dataclass(frozen=True)
class RxFrame:
    """One burst that was found: what was measured on it, and the packets that it completed.

    `report` always has `sample_start` and `crc_ok`. It has `snr_db`, `cfo_hz`, `clock_ppm`,
    `clipping`, `modulation`, `code_rate`, `evm_db` and `sequence` as far as the receiver got, and
    a `reason` unless all is whole. An LDPC burst that is not still has the packets that survive.
    """

    report: dict[str, Any]
    packets: list[Packet] = field(default_factory=list)
    is_within_a_packet: bool = False
    decoded: DecodedBurst | None = field(default=None, kw_only=True, repr=False, compare=False)

    @cached_property
    def grid(self) -> Complex:
        """What was sent, encoded again, at the receiver's `wf.amplitude`. Raises `SpoiledBurst`."""
        if (burst := self.decoded) is None:
            reason = self.report.get("reason", "it has no payload")
            raise SpoiledBurst(f"a burst that was not decoded has no sent grid: {reason}")
        symbols = BurstFormat(burst.wf).encode(burst.payload, burst.sequence, burst.header.packets)
        return sent_grid(burst.wf, symbols)


Reception = RxFrame


def _clipping(wf: Waveform, samples: Complex) -> float:
    """The share of I and Q values that sit at the extreme, whatever the full scale was."""
    after_preamble = samples[(wf.preamble_symbols * wf.symbol_len) :][: 2**16]
    some = after_preamble if len(after_preamble) else samples
    at_the_top = count_extremes(some)
    # The prefix and the design rules repeat any peak a few times.
    return at_the_top / (2 * len(some)) if at_the_top > 16 else 0.0


def _scheme_in(burst: DecodedBurst) -> dict[str, str]:
    return {"modulation": burst.header.modulation, "code_rate": burst.header.code_rate}


class StreamReceiver:
    """Finds bursts from their preamble, and decodes them.

    It follows any gain, DC, a carrier offset of 4.5 subcarriers or 6 ppm, and a clock offset of
    60 ppm. Use `push` on a stream, or `receive_at` on bursts whose start is known.

    Args:
        receiver: `paper` or `joint`, in place of the waveform's.

    Attributes:
        good, spoiled: the bursts found that were decoded whole, and that were not.
        packets: how many were delivered.
    """

    def __init__(self, wf: Waveform, receiver: str | None = None) -> None:
        self._wf, self._link = wf, Receiver(wf, receiver)
        self.good = self.spoiled = self.packets = 0
        self._losses = Losses(wf.burst_len)
        self._found: list[RxFrame] = []
        self._position = self._needed = 0
        self._restart()

    @property
    def missed(self) -> int:
        """The bursts never found, as the sequence numbers of the others show."""
        return self._losses.missed

    @property
    def lost_packets(self) -> int | None:
        """Up to the last burst whose header was read. `None` unless LDPC bursts have come."""
        return self._losses.packets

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
        return self._decode(report, lambda: self._link.receive(burst, report))

    def count_spoiled(self) -> None:
        """Counts a burst that did not get this far."""
        self.spoiled += 1
        self._losses.note_unnumbered()
        self._link.interrupt()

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
            return self._spoil(report, reason), False
        report.update(clock_ppm=burst.clock_ppm, clipping=_clipping(self._wf, burst.samples))
        frame = self._decode(report, lambda: self._link.receive_capture(burst, report))
        return frame, reaches_its_end

    def _decode(self, report: dict[str, Any], receive: Callable[[], list[Packet]]) -> RxFrame:
        link, packets = self._link, []
        link.latest = None
        try:
            packets = receive()
        except SpoiledBurst as reason:
            if link.latest:
                report.update(_scheme_in(link.latest))
            if "sequence" not in report:
                return self._spoil(report, reason)
        burst = link.latest
        assert burst is not None
        lost = self._losses.note(burst.header, report["sample_start"], len(packets))
        report = {**report, **_scheme_in(burst), "crc_ok": not burst.damage}
        if burst.header.code == "ldpc":
            report["packets_lost"] = lost
        self.packets += len(packets)
        if burst.damage:
            self.spoiled += 1
            return RxFrame({**report, "reason": burst.damage}, packets, link.is_within_a_packet)
        self.good += 1
        return RxFrame(report, packets, link.is_within_a_packet, decoded=burst)

    def _spoil(self, report: dict[str, Any], reason: SpoiledBurst) -> RxFrame:
        self.count_spoiled()
        return RxFrame({**report, "crc_ok": False, "reason": str(reason)})
