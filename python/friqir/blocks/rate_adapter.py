# SPDX-License-Identifier: GPL-3.0-or-later
import math
from collections import deque
from typing import Any

import pmt

from .._runtime import to_python
from ..mac import RateAdapter, Scheme
from ..waveform import Waveform
from ._mac_block import TX_CAPACITY, MacBlock
from ._queue_limit import QueueLimit

_BURSTS_AHEAD = 2  # at the transmitter: its next one, and one in case this block is late


class _Backlog:
    """The packets that wait at a transmitter. None do, if it has never told how many.

    It tells only after a burst. If it has not by the `deadline`, they were lost on their way to it.
    """

    def __init__(self, patience: float) -> None:
        self.bytes = self.taken_data = 0
        self.deadline, self._patience, self._is_told = math.inf, patience, False
        self._packets: deque[tuple[int, bool]] = deque()

    def add(self, length: int, has_data: bool, now: float) -> None:
        if not self._is_told:
            self.taken_data += has_data
            return
        self.deadline = min(self.deadline, now + self._patience)
        self._packets.append((length, has_data))
        self.bytes += length

    def cut_to(self, count: int, now: float) -> None:
        self._is_told = True
        while len(self._packets) > max(count, 0):
            length, has_data = self._packets.popleft()
            self.bytes -= length
            self.taken_data += has_data
        self.deadline = now + self._patience if self._packets else math.inf


class rate_adapter(MacBlock):
    """Sets the `transmitter`'s modulation and code rate from the SNR that the peer measures.

    In: PDUs from the application or `arq` on `app_in`; the `receiver`'s PDUs on `link_in`, and its
    `reports`; the `transmitter`'s `waiting`.
    Out: PDUs for the `transmitter` on `link_out`, and its `scheme`; PDUs for the application or
    `arq` on `app_out`.

    PDUs wait here, and get their feedback only when `waiting` shows that the transmitter is about
    to need them. After an EOF, or the end of a source, it ends once the peer is quiet.

    Args:
        timeout: that of `mac.RateAdapter`.
        queue_time: PDUs that would wait longer than these seconds are dropped.
    """

    def __init__(
        self, wf: Waveform, timeout: float | None = None, queue_time: float | None = None
    ) -> None:
        super().__init__(listens=["reports", "waiting"], publishes=["scheme"])
        self._wf, self._adapter = wf, RateAdapter(wf, timeout, warn=self.warn_once)
        self._limit = QueueLimit(wf, queue_time)
        self._published: Scheme | None = None
        self._capacity = self._adapter.scheme.capacity(wf)
        self._queue: deque[bytes] = deque()
        self._waiting_bytes = 0
        self._backlog = _Backlog(self._adapter.timeout)

    def scheme(self) -> Scheme:
        """The `modulation` and `code_rate` that this end sends with."""
        return self._adapter.scheme

    def peer_snr_db(self) -> float | None:
        """The SNR at which the peer hears this end, once it has told."""
        return self._adapter.peer_snr_db

    def change_count(self) -> int:
        return self._adapter.changes

    def packet_count(self) -> int:
        """How many PDUs from `app_in` the transmitter has taken."""
        return self._backlog.taken_data

    def waiting_count(self) -> int:
        """How many wait, here or in the transmitter."""
        untaken = self._adapter.sent - self._backlog.taken_data
        return self.nmsgs(pmt.intern("app_in")) + len(self._queue) + untaken

    def lost_packet_count(self) -> int:
        """How many of the peer's never came. Its next packet or feedback tells."""
        return self._adapter.lost

    def foreign_count(self) -> int:
        """How many PDUs on `link_in` were not from a rate adapter, or were this block's own."""
        return self._adapter.foreign

    def send_down(self, packet: bytes, now: float) -> None:
        waiting_bursts = (self._waiting_bytes + self._backlog.bytes) / self._capacity
        size = self._waiting_bytes + len(packet)
        if objection := self._limit.objection(len(self._queue), waiting_bursts, size):
            self.drop(objection)
        else:
            self._queue.append(packet)
            self._waiting_bytes += len(packet)

    def send_up(self, packet: bytes, metadata: Any, now: float) -> None:
        data = self._adapter.receive(packet, now, lambda: to_python(metadata) or {})
        if data is not None:
            self._publish_scheme()
            capacity = pmt.from_long(self._capacity)
            self.publish_pdu("app_out", data, pmt.dict_add(metadata, TX_CAPACITY, capacity))

    def on_reports(self, message: Any, now: float) -> None:
        try:
            self._adapter.report(dict(to_python(message)), now)
        except (KeyError, TypeError, ValueError):
            self.drop("dropped a message that is not a receiver's report")

    def on_waiting(self, message: Any, now: float) -> None:
        if pmt.is_integer(message):
            self._backlog.cut_to(pmt.to_long(message), now)
        else:
            self.drop("dropped a message that is not a transmitter's count")

    def poll(self, now: float) -> float:
        if now >= self._backlog.deadline:
            self._backlog.cut_to(0, now)
        packets = self._adapter.poll(now)
        self._publish_scheme()
        for packet in packets:
            self._send(packet, now, has_data=False)
        self._release(_BURSTS_AHEAD * self._capacity, now)
        return min(self._adapter.deadline, self._backlog.deadline)

    def flush(self, now: float) -> None:
        self._release(math.inf, now)

    def ending_time(self, source_ended_at: float) -> float:
        return max(source_ended_at, self._adapter.heard_at) + self._adapter.timeout

    def _release(self, most_bytes: float, now: float) -> None:
        while self._queue and self._backlog.bytes < most_bytes:
            packet = self._queue.popleft()
            self._waiting_bytes -= len(packet)
            self._send(self._adapter.send(packet, now), now, has_data=True)

    def _send(self, packet: bytes, now: float, has_data: bool) -> None:
        self._backlog.add(len(packet), has_data, now)
        self.publish_pdu("link_out", packet)

    def _publish_scheme(self) -> None:
        if self._adapter.scheme != self._published:
            self._published = scheme = self._adapter.scheme
            self._capacity = scheme.capacity(self._wf)
            self.publish("scheme", pmt.to_pmt(scheme._asdict()))
