# SPDX-License-Identifier: GPL-3.0-or-later
import math
from typing import Any

import pmt

from ..mac import Arq
from ..mac.arq import MOST_WAITING
from ..waveform import Waveform
from ._mac_block import TX_CAPACITY, MacBlock

_PATIENCE = 60.0  # seconds


class arq(MacBlock):
    """Selective-repeat ARQ: PDUs reach the peer's `arq` in order and once each, or are counted.

    In: PDUs from the application on `app_in`, and from a `receiver` or `rate_adapter` on `link_in`.
    Out: PDUs for a `transmitter` or `rate_adapter` on `link_out`, and for the application on
    `app_out`.

    After an EOF, or the end of a source, it ends once all is acknowledged and the peer is quiet, or
    once the peer has been silent for a minute. The arguments are those of `mac.Arq`.
    """

    def __init__(
        self,
        wf: Waveform,
        window: int | None = None,
        retries: int = 100,
        max_waiting: int = MOST_WAITING,
    ) -> None:
        super().__init__()
        self._arq = Arq(wf, window, retries, max_waiting, warn=self.warn_once)
        self._linger = max(32 * wf.burst_time, 2.5)  # longer than the peer waits between probes

    def acknowledged_count(self) -> int:
        """How many PDUs the peer has delivered."""
        return self._arq.sender.acknowledged

    def given_up_count(self) -> int:
        """How many used up their retries, or were in flight when the peer restarted."""
        return self._arq.sender.given_up

    def waiting_count(self) -> int:
        """How many are queued or in flight."""
        return self.nmsgs(pmt.intern("app_in")) + len(self._arq.sender)

    def dropped_count(self) -> int:
        return super().dropped_count() + self._arq.dropped

    def retransmitted_count(self) -> int:
        return self._arq.sender.retransmitted

    def delivered_count(self) -> int:
        """How many PDUs went to `app_out`."""
        return self._arq.receiver.delivered

    def skipped_count(self) -> int:
        """How many are missing among those, because the peer gave them up."""
        return self._arq.receiver.skipped

    def foreign_count(self) -> int:
        """How many PDUs on `link_in` were not of ARQ, or were this block's own."""
        return self._arq.foreign

    def round_trip(self) -> float | None:
        """The smoothed round trip in seconds, once there has been one."""
        return self._arq.sender.round_trip.mean

    def send_down(self, packet: bytes, now: float) -> None:
        self._arq.send(packet)

    def send_up(self, packet: bytes, metadata: Any, now: float) -> None:
        if pmt.is_integer(capacity := pmt.dict_ref(metadata, TX_CAPACITY, pmt.PMT_NIL)):
            self._arq.sender.capacity = max(pmt.to_long(capacity), 1)
        for delivery in self._arq.receive(packet, now, metadata):
            self.publish_pdu("app_out", *delivery)

    def poll(self, now: float) -> float:
        for packet in self._arq.poll(now):
            self.publish_pdu("link_out", packet)
        return self._arq.deadline

    def ending_time(self, source_ended_at: float) -> float:
        wait = self._linger if self._arq.deadline == math.inf else max(_PATIENCE, self._linger)
        return max(source_ended_at, self._arq.heard_at) + wait
